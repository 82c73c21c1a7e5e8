//! A slow, plain simulator of a design's own cells.
//!
//! It uses neither the model nor the fast simulator, so a lowering cannot certify itself.
//! Internal to `atpg-sat`: this interface may change in any release.

use atpg_sat_netlist::{CellId, CellKind, Design, Driver, Logic, NetId, Site, StuckAt, TruthTable};
use index_vec::{IndexVec, index_vec};

/// The value of every net under one full-scan stimulus, with or without a fault.
#[derive(Clone, Debug)]
pub struct Machine<'a> {
    design: &'a Design,
    fault: Option<StuckAt>,
    values: IndexVec<NetId, Logic>,
}

impl<'a> Machine<'a> {
    /// Applies a stimulus: the inputs, then the flip-flops.
    pub fn run(design: &'a Design, stimulus: &[Logic], fault: Option<StuckAt>) -> Self {
        assert_eq!(stimulus.len(), design.inputs().len() + design.flip_flops().len());
        let mut machine = Self { design, fault, values: index_vec![Logic::X; design.nets().len()] };
        for (net, &value) in design.inputs().iter().copied().chain(design.state_nets()).zip(stimulus) {
            machine.values[net] = value;
        }
        for &net in design.order() {
            let value = match design.driver(net) {
                Driver::Cell(cell) => machine.evaluate(cell),
                Driver::Input | Driver::Floating => machine.values[net],
            };
            machine.values[net] = machine.past(Site::Stem(net), value);
        }
        machine
    }

    /// The value on a net's stem.
    pub fn net(&self, net: NetId) -> Logic {
        self.values[net]
    }

    /// The value that a cell sees on an input pin.
    pub fn pin(&self, cell: CellId, pin: usize) -> Logic {
        let net = self.design.cell_inputs(cell)[pin];
        self.past(Site::Branch(cell, pin as u32), self.values[net])
    }

    /// The outputs, then the flip-flops' next values.
    pub fn response(&self) -> Vec<Logic> {
        let outputs = self.design.outputs().iter().map(|&net| self.past(Site::OutputBranch(net), self.values[net]));
        outputs.chain(self.design.flip_flops().iter().map(|&cell| self.pin(cell, 0))).collect()
    }

    /// The first response column that is 0 in one machine and 1 in the other.
    pub fn first_difference(&self, other: &Self) -> Option<usize> {
        self.response().into_iter().zip(other.response()).position(|(a, b)| a.contradicts(b))
    }

    fn past(&self, site: Site, value: Logic) -> Logic {
        match self.fault {
            Some(fault) if fault.site == site => Logic::from(fault.value),
            _ => value,
        }
    }

    fn evaluate(&self, cell: CellId) -> Logic {
        let pins = || (0..self.design.cell_inputs(cell).len()).map(|pin| self.pin(cell, pin));
        let all = || pins().fold(Logic::One, |a, b| a & b);
        let any = || pins().fold(Logic::Zero, |a, b| a | b);
        let parity = || pins().fold(Logic::Zero, |a, b| a ^ b);
        let record = &self.design.cells()[cell];
        match &record.kind {
            CellKind::Constant(value) => Logic::from(*value),
            CellKind::Buf | CellKind::And => all(),
            CellKind::Not | CellKind::Nand => !all(),
            CellKind::Or => any(),
            CellKind::Nor => !any(),
            CellKind::Xor => parity(),
            CellKind::Xnor => !parity(),
            CellKind::Table(table) => look_up(table, &pins().collect::<Vec<Logic>>()),
            CellKind::FlipFlop => self.values[record.output],
        }
    }
}

/// The value on which all rows that fit the known inputs agree, or X.
fn look_up(table: &TruthTable, inputs: &[Logic]) -> Logic {
    let fits =
        |row: usize| inputs.iter().enumerate().all(|(pin, value)| !value.contradicts(Logic::from(row >> pin & 1 == 1)));
    let values = table.rows().iter().enumerate().filter(|&(row, _)| fits(row));
    values.map(|(_, &value)| Logic::from(value)).reduce(|a, b| if a == b { a } else { Logic::X }).unwrap_or(Logic::X)
}

/// Whether a stimulus makes some response bit 0 in one machine and 1 in the other.
pub fn detects(design: &Design, stimulus: &[Logic], fault: StuckAt) -> bool {
    let good = Machine::run(design, stimulus, None);
    good.first_difference(&Machine::run(design, stimulus, Some(fault))).is_some()
}
