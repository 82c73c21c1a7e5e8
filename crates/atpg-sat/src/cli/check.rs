//! `atpg-sat check`.

use super::args::Netlist;
use super::session::Session;
use super::summary::{Structure, Summary};
use crate::Coverage;
use atpg_sat_netlist::{CellKind, Design, Driver, Fingerprint, Problem, Verdict};
use index_vec::index_vec;
use std::collections::BTreeMap;

pub(super) fn run(args: &Netlist, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let circuit = session.load(args)?;
    let design = circuit.design();
    let mut cells = BTreeMap::new();
    design.cells().iter().for_each(|cell| *cells.entry(cell.kind.name()).or_default() += 1);
    let structure = Structure {
        cells,
        depth: depth(design),
        circuit_hash: design.fingerprint().to_string(),
        setup_hash: Fingerprint::full_scan_setup().to_string(),
    };
    let coverage = Coverage {
        circuit: circuit.clone(),
        verdicts: index_vec![Verdict::Undetected; circuit.lowering().faults.len()],
        numbers: Vec::new(),
    };
    Ok(Summary {
        structure: Some(structure),
        ..session.finish(&circuit, coverage.counts(), coverage.collapsed_counts(), 0)
    })
}

/// The most gates on a path.
fn depth(design: &Design) -> usize {
    let mut levels = index_vec![0; design.nets().len()];
    for &net in design.order() {
        if let Driver::Cell(cell) = design.driver(net)
            && design.cells()[cell].kind != CellKind::FlipFlop
        {
            levels[net] = design.cell_inputs(cell).iter().map(|&input| levels[input] + 1).max().unwrap_or(0);
        }
    }
    levels.into_iter().max().unwrap_or(0)
}
