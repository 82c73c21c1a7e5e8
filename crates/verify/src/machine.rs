//! One pattern through a design.

use crate::lanes::{Lanes, Values};
use atpg_sat_netlist::{CellId, Design, Logic, NetId, Site, StuckAt};
use index_vec::IndexVec;

/// The value of every net under one full-scan stimulus, with or without a fault.
#[derive(Clone, Debug)]
pub struct Machine<'a> {
    design: &'a Design,
    fault: Option<StuckAt>,
    nets: IndexVec<NetId, Lanes>,
    response: Vec<Logic>,
    may_fight: bool,
}

impl<'a> Machine<'a> {
    /// Applies a stimulus: the inputs, the registers, and whether each bidirectional port is driven.
    pub fn run(design: &'a Design, stimulus: &[Logic], fault: Option<StuckAt>) -> Self {
        let mut values = Values::settle(design, stimulus.iter().copied().map(Lanes::all).collect(), fault);
        let response = values.response().into_iter().map(|value| value.get(0)).collect();
        Self { design, fault, response, may_fight: values.fights() != 0, nets: values.algebra.nets }
    }

    /// The value on a net's stem.
    pub fn net(&self, net: NetId) -> Logic {
        self.nets[net].get(0)
    }

    /// The outputs, then the registers' next values.
    pub fn response(&self) -> Vec<Logic> {
        self.response.clone()
    }

    /// The first response column that is 0 in one machine and 1 in the other.
    pub fn first_difference(&self, other: &Self) -> Option<usize> {
        self.response.iter().zip(&other.response).position(|(a, &b)| a.contradicts(b))
    }

    /// Whether two drivers may fight, or the tester may drive a port beside the chip.
    pub fn may_fight(&self) -> bool {
        self.may_fight
    }

    /// The value that arrives at an input pin.
    pub fn pin(&self, cell: CellId, pin: usize) -> Logic {
        match self.fault {
            Some(fault) if fault.site == Site::Branch(cell, pin as u32) => fault.value.into(),
            _ => self.net(self.design.cell_inputs(cell)[pin]),
        }
    }

    /// What a cell sees there.
    pub(crate) fn operand(&self, cell: CellId, pin: usize) -> Logic {
        if self.design.is_cut(cell, pin) { Logic::X } else { self.pin(cell, pin) }
    }
}

/// Whether a stimulus lets no drivers fight, and makes some response bit 0 in one machine and 1 in the other.
pub fn detects(design: &Design, stimulus: &[Logic], fault: StuckAt) -> bool {
    let good = Machine::run(design, stimulus, None);
    !good.may_fight() && good.first_difference(&Machine::run(design, stimulus, Some(fault))).is_some()
}
