//! Writing the fault list.

use super::analysis;
use atpg_sat_netlist::{Class, Design, DesignFault, Setup, Verdict, push_name};
use std::io::{self, Write};

/// One row.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    /// The fault.
    pub fault: DesignFault,
    /// Its class and reason.
    pub verdict: Verdict,
    /// The number of a pattern that detects it.
    pub pattern: Option<u64>,
    /// The fault that stands for its equivalence class.
    pub representative: DesignFault,
}

/// The lines that open each of our tables.
pub(crate) fn write_stamp(out: &mut dyn Write, kind: &str, design: &Design, setup: &Setup) -> io::Result<()> {
    let mut name = String::new();
    push_name(&mut name, design.name());
    writeln!(out, "# atpg-sat {kind}, format 1\n# circuit: {name}\n# scan: {}", setup.scan())?;
    writeln!(out, "# circuit-hash: {}\n# setup-hash: {}", design.fingerprint(), setup.fingerprint(design))
}

/// Writes a fault list of `count` rows in format 1. It goes through them twice, since the header tells of them.
pub fn write<Rows: Iterator<Item = Row>>(
    out: &mut dyn Write,
    design: &Design,
    setup: &Setup,
    count: usize,
    rows: impl Fn() -> Rows,
) -> io::Result<()> {
    let mut text = String::new();
    write_stamp(out, "faults", design, setup)?;
    writeln!(out, "# faults: {count}")?;
    let untestable = rows().filter(|row| row.verdict.class() == Class::Untestable).map(|row| row.fault);
    if let Some(note) = analysis::note(design, untestable) {
        writeln!(out, "# analysis: {note}")?;
    }
    writeln!(out, "site\tstuck_at\tclass\treason\tpattern\trepresentative")?;
    let digit = |fault: DesignFault| if fault.value { "1" } else { "0" };
    for Row { fault, verdict, pattern, representative } in rows() {
        text.clear();
        design.push_site_name(&mut text, fault.site);
        let pattern = pattern.map(|number| number.to_string()).unwrap_or_default();
        text.extend(["\t", digit(fault), "\t", verdict.class().name(), "\t", verdict.reason(), "\t", &pattern, "\t"]);
        design.push_site_name(&mut text, representative.site);
        text.extend(["/", digit(representative), "\n"]);
        out.write_all(text.as_bytes())?;
    }
    Ok(())
}
