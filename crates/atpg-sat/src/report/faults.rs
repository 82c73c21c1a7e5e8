//! The list of the faults that are not detected, which the page's script unpacks and searches.
//!
//! It is gzipped text. The first line is a JSON list of kinds, each a class, a reason and its meaning.
//! Every further line is a fault: a letter for its kind, the value at which it is stuck, and its site. A
//! cell-aware fault has its row after the site.

use super::page::Page;
use crate::Coverage;
use crate::reasons::why;
use atpg_sat_netlist::{Class, Condition, Verdict};
use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::{Compression, write::GzEncoder};
use std::io::{self, Write};

pub(super) fn add(page: &mut Page, coverage: &Coverage) -> io::Result<()> {
    let (design, mut kinds, mut lines) = (coverage.circuit.design(), Vec::<Verdict>::new(), String::new());
    let faults = coverage.classes().map(|(fault, class)| (fault, coverage.verdicts[class]));
    // A run that writes no patterns detects nothing, and so misses no testable fault.
    let found = if coverage.counts().detected > 0 { Class::Detected } else { Class::Testable };
    for (fault, verdict) in faults.filter(|(_, verdict)| verdict.class() != found) {
        let kind = kinds.iter().position(|&kind| kind == verdict).unwrap_or(kinds.len());
        kinds.extend((kind == kinds.len()).then_some(verdict));
        lines.extend(['\n', char::from(b'A' + kind as u8), if fault.value { '1' } else { '0' }]);
        design.push_site_name(&mut lines, fault.site);
        if fault.condition != Condition::Always {
            lines.extend(["/", &design.fault_kind(fault)]);
        }
    }
    page.section("Faults that are not detected");
    if kinds.is_empty() {
        page.note("None.");
        return Ok(());
    }
    let meaning = |verdict: Verdict| {
        why(verdict).filter(|_| verdict != Verdict::Undetected).unwrap_or(if verdict == Verdict::Testable {
            "it has a test, which was not written"
        } else {
            "no pattern detects it, and nothing is proved"
        })
    };
    let kinds: Vec<[&str; 3]> =
        kinds.into_iter().map(|verdict| [verdict.class().name(), verdict.reason(), meaning(verdict)]).collect();
    let mut packer = GzEncoder::new(Vec::new(), Compression::default());
    serde_json::to_writer(&mut packer, &kinds)?;
    packer.write_all(lines.as_bytes())?;
    page.fault_list(&BASE64_STANDARD.encode(packer.finish()?));
    Ok(())
}
