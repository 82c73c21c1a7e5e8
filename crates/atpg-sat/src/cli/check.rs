//! `atpg-sat check`.

use super::options::Netlist;
use super::session::Session;
use super::summary::{Structure, Summary};
use crate::load::needs_chains;
use crate::{Circuit, Coverage, LoadOptions, Scan};
use atpg_sat_netlist::{CellType, Problem, Provenance, Severity, StorageKind};
use std::collections::BTreeMap;

pub(super) fn run(args: &Netlist, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let (design, options) = (session.read(args)?, args.options());
    if let Some(problem) = needs_chains(&design).filter(|_| options.scan == Scan::Auto) {
        session.report(Problem { severity: Severity::Warning, ..problem });
    }
    let circuit = session.lower(design, LoadOptions { scan: Scan::Full, ..options })?;
    Ok(Summary { structure: Some(structure(&circuit)), ..session.finish(&Coverage::unknown(&circuit), 0) })
}

fn structure(circuit: &Circuit) -> Structure {
    let design = circuit.design();
    let mut types: BTreeMap<&str, (usize, Option<&CellType>)> = BTreeMap::new();
    for cell in design.cells().iter().filter(|cell| cell.kind.typed().is_some() || design.is_logic(&cell.kind)) {
        types.entry(cell.kind.name()).or_insert((0, cell.kind.typed())).0 += 1;
    }
    let count = |is_one: &dyn Fn(&CellType) -> bool| {
        types.values().filter(|(_, typed)| typed.is_some_and(is_one)).map(|(count, _)| count).sum()
    };
    let holds = |kind: StorageKind| count(&|typed| typed.storage.iter().any(|storage| storage.kind == kind));
    Structure {
        top: design.module().map(str::to_owned),
        sites: if design.has_pin_sites() { "pins" } else { "nets" },
        cells: types.iter().map(|(&name, &(count, _))| (name.to_owned(), count)).collect(),
        scan_cells: count(&CellType::is_scan_cell),
        latches: holds(StorageKind::Latch),
        clock_gates: holds(StorageKind::ClockGate),
        black_boxes: count(&|typed| typed.provenance == Provenance::BlackBox),
        physical_cells: count(&CellType::is_physical),
        three_state_nets: design.buses().len(),
        depth: design.depth(),
        circuit_hash: design.fingerprint().to_string(),
        setup_hash: circuit.setup().fingerprint(design).to_string(),
    }
}
