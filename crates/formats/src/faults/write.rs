//! Writing the fault list.

use super::analysis;
use super::kind::TableKind;
use crate::notes::{write_at_speed, write_fault_model};
use atpg_sat_netlist::{Class, Design, DesignFault, FaultModel, Proof, Setup, Verdict, push_name};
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

/// The title of the column that tells a fault from the others on its site.
pub(crate) fn fault_column(model: FaultModel) -> &'static str {
    if model == FaultModel::StuckAt { "stuck_at" } else { "fault" }
}

/// The lines that open each of our tables.
pub(crate) fn write_stamp(out: &mut dyn Write, kind: TableKind, design: &Design, setup: &Setup) -> io::Result<()> {
    let mut name = String::new();
    push_name(&mut name, design.name());
    writeln!(out, "# atpg-sat {}, format {}", kind.name(), kind.format(setup.fault_model))?;
    writeln!(out, "# circuit: {name}\n# scan: {}", setup.scan())?;
    write_fault_model(out, '#', setup.fault_model)?;
    if setup.is_at_speed() {
        write_at_speed(out, '#', setup.at_speed)?;
    }
    writeln!(out, "# circuit-hash: {}\n# setup-hash: {}", design.fingerprint(), setup.fingerprint(design))
}

/// Writes a fault list of `count` rows. It goes through them twice, since the header tells of them.
pub fn write<Rows: Iterator<Item = Row>>(
    out: &mut dyn Write,
    design: &Design,
    setup: &Setup,
    count: usize,
    rows: impl Fn() -> Rows,
) -> io::Result<()> {
    let (mut text, mut digits) = (String::new(), itoa::Buffer::new());
    write_stamp(out, TableKind::Faults, design, setup)?;
    writeln!(out, "# faults: {count}")?;
    let untestable = rows().filter(|row| row.verdict.class() == Class::Untestable).map(|row| row.fault);
    if let Some(note) = analysis::note(design, untestable) {
        writeln!(out, "# analysis: {note}")?;
    }
    writeln!(out, "site\t{}\tclass\treason\tpattern\trepresentative", fault_column(setup.fault_model))?;
    for Row { fault, verdict, pattern, representative } in rows() {
        text.clear();
        design.push_site_name(&mut text, fault.site);
        text.push('\t');
        design.push_fault_kind(&mut text, fault);
        let pattern = pattern.map_or("", |number| digits.format(number));
        text.extend(["\t", verdict.class().name(), "\t", verdict.reason(), "\t", pattern, "\t"]);
        design.push_site_name(&mut text, representative.site);
        text.push('/');
        design.push_fault_kind(&mut text, representative);
        text.push('\n');
        out.write_all(text.as_bytes())?;
    }
    Ok(())
}

/// Writes stuck-at or transition faults as commercial tools list them: `sa0 DS inst/pin`.
pub fn write_commercial(
    out: &mut dyn Write,
    design: &Design,
    model: FaultModel,
    rows: impl Iterator<Item = Row>,
) -> io::Result<()> {
    let mut text = String::new();
    for Row { fault, verdict, .. } in rows {
        let class = match verdict {
            Verdict::Detected(_) | Verdict::Shifted(_) => "DS",
            Verdict::Redundant(Proof::Unobservable) => "UU",
            Verdict::Redundant(_) => "UR",
            Verdict::Untestable(_) => "AN",
            Verdict::Testable | Verdict::Aborted(_) | Verdict::Undetected => "NO",
        };
        text.replace_range(.., if model == FaultModel::StuckAt { "sa" } else { "" });
        design.push_fault_kind(&mut text, fault);
        text.extend([" ", class, " "]);
        design.push_site_name(&mut text, fault.site);
        writeln!(out, "{text}")?;
    }
    Ok(())
}
