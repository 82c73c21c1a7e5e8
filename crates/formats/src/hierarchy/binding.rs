//! Which pins of a cell each of its ports leads to.

use atpg_sat_netlist::{CellType, Direction};
use foldhash::HashMap;
use std::rc::Rc;
use std::sync::Arc;

/// Where one bit of a port goes.
#[derive(Clone, Debug)]
pub(super) enum Slot {
    /// To an input, an output, or for a bidirectional pin to both.
    Signal(Option<usize>, Option<usize>),
    /// To a pin that carries no signal.
    Passive(Rc<str>, Direction),
}

#[derive(Debug)]
pub(super) struct Binding {
    pub(super) cell: Arc<CellType>,
    /// By port and by single bit, from the least significant.
    slots: HashMap<String, Vec<Slot>>,
}

impl Binding {
    pub(super) fn new(cell: Arc<CellType>) -> Self {
        let inputs: HashMap<&String, usize> = cell.inputs.iter().zip(0..).collect();
        let outputs: HashMap<&String, usize> = cell.outputs.iter().map(|output| &output.name).zip(0..).collect();
        let mut slots = HashMap::default();
        for port in &cell.ports {
            let names = port.bit_names();
            let slot = |name: &String| match (inputs.get(name).copied(), outputs.get(name).copied()) {
                (None, None) => Slot::Passive(name.as_str().into(), port.direction),
                (input, output) => Slot::Signal(input, output),
            };
            slots.extend(names.iter().map(|name| (name.clone(), vec![slot(name)])));
            slots.insert(port.name.clone(), names.iter().rev().map(slot).collect());
        }
        Self { cell: cell.clone(), slots }
    }

    pub(super) fn slots(&self, port: &str) -> Option<&[Slot]> {
        self.slots.get(port).map(Vec::as_slice)
    }
}
