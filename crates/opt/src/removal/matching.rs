//! Finding a library cell that computes what is left of another.

use super::reduce::Functions;
use atpg_sat_netlist::{CellType, Design, Direction, Logic, TruthTable};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// Every order of this many pins is tried.
const MOST_PINS: usize = 6;

/// A cell, and how to connect it.
#[derive(Clone, Debug)]
pub(super) struct CellMatch {
    pub(super) cell: Arc<CellType>,
    /// For each of its inputs, the position of a net.
    pub(super) inputs: Vec<usize>,
    /// For each function, the position of the output that gives it.
    pub(super) outputs: Vec<usize>,
}

pub(super) struct CellMatcher {
    /// Those that the design already uses come first, and otherwise the smallest.
    cells: Vec<Arc<CellType>>,
    known: HashMap<(String, Vec<TruthTable>), Option<CellMatch>>,
}

fn supplies(cell: &CellType) -> Vec<&str> {
    let ports = cell.ports.iter().filter(|port| matches!(port.direction, Direction::Power(_)));
    let mut names: Vec<&str> = ports.map(|port| port.name.as_str()).collect();
    names.sort_unstable();
    names
}

fn orders(count: usize) -> Vec<Vec<usize>> {
    (0..count).fold(vec![Vec::new()], |shorter, _| {
        let longer = |start: &Vec<usize>| {
            (0..count)
                .filter(|next| !start.contains(next))
                .map(|next| [&start[..], &[next]].concat())
                .collect::<Vec<_>>()
        };
        shorter.iter().flat_map(longer).collect()
    })
}

impl CellMatcher {
    pub(super) fn new(design: &Design) -> Self {
        let used: HashSet<&str> =
            design.cells().iter().filter_map(|cell| Some(cell.kind.typed()?.name.as_str())).collect();
        let mut cells = design.spare_cells().to_vec();
        cells.sort_by_key(|cell| !used.contains(cell.name.as_str()));
        Self { cells, known: HashMap::default() }
    }

    /// A cell of `old`'s kind and supplies that has these functions, and no other input.
    pub(super) fn find(&mut self, old: &CellType, functions: &Functions) -> Option<CellMatch> {
        let pins = Some(functions.nets.len()).filter(|&pins| pins <= MOST_PINS)?;
        let search = || {
            let orders = orders(pins);
            let is_like = |cell: &&Arc<CellType>| {
                cell.inputs.len() == pins && cell.provenance == old.provenance && supplies(cell) == supplies(old)
            };
            let mut cells: Vec<&Arc<CellType>> = self.cells.iter().filter(is_like).collect();
            // An output that nothing reads would be redundant.
            cells.sort_by_key(|cell| cell.outputs.len());
            cells.into_iter().find_map(|cell| orders.iter().find_map(|order| connect(cell, order, &functions.tables)))
        };
        self.known.entry((old.name.clone(), functions.tables.clone())).or_insert_with(search).clone()
    }
}

fn connect(cell: &Arc<CellType>, order: &[usize], tables: &[TruthTable]) -> Option<CellMatch> {
    let mut outputs = Vec::new();
    for table in tables {
        let gives = |&output: &usize| {
            let value = |row: usize| {
                cell.outputs[output].function.evaluate(&|pin| (row >> order[pin] & 1 == 1).into(), &|_| Logic::X)
            };
            !outputs.contains(&output)
                && table.rows().iter().enumerate().all(|(row, &wanted)| value(row) == wanted.into())
        };
        let output = (0..cell.outputs.len()).find(gives)?;
        outputs.push(output);
    }
    Some(CellMatch { cell: cell.clone(), inputs: order.to_vec(), outputs })
}
