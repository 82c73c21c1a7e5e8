//! One full-scan pattern through a design, net by net. It is the slowest and plainest way, and the oracle of many tests.

use crate::lanes::Lanes;
use crate::{Algebra, Evaluator, Point, Source};
use atpg_sat_netlist::{CellId, Column, Design, Driver, Logic, NetId, Site, StuckAt, TruthTable};
use index_vec::{IndexVec, index_vec};

/// The value of every net under one full-scan stimulus, with or without a fault.
#[derive(Clone, Debug)]
pub struct Machine<'a> {
    design: &'a Design,
    fault: Option<StuckAt>,
    nets: IndexVec<NetId, Logic>,
    response: Vec<Logic>,
    may_fight: bool,
}

struct Values<'a> {
    design: &'a Design,
    stimulus: &'a [Logic],
    nets: IndexVec<NetId, Logic>,
}

impl Algebra for Values<'_> {
    type Value = Logic;

    fn constant(&mut self, value: bool) -> Logic {
        value.into()
    }

    fn source(&mut self, source: Source) -> Logic {
        self.stimulus[self.design.columns().stimulus(match source {
            // It was put there before any net was evaluated.
            Source::Input(net) => return self.nets[net],
            Source::Register(position) => Column::Register(position),
            Source::Driving(port) => Column::Drive(port),
            Source::Driven(port) => Column::Input(self.design.bidirectional()[port]),
            Source::Latch(..) | Source::Pin(..) | Source::Unknown(..) => return Logic::X,
        })]
    }

    fn net(&mut self, net: NetId) -> Logic {
        self.nets[net]
    }

    fn and(&mut self, values: &[Logic]) -> Logic {
        values.iter().fold(Logic::One, |all, &value| all & value)
    }

    fn xor(&mut self, a: Logic, b: Logic) -> Logic {
        a ^ b
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Logic]) -> Logic {
        Lanes::look_up(table, &inputs.iter().copied().map(Lanes::all).collect::<Vec<Lanes>>()).get(0)
    }
}

impl<'a> Machine<'a> {
    /// Applies a stimulus.
    pub fn run(design: &'a Design, stimulus: &[Logic], fault: Option<StuckAt>) -> Self {
        assert_eq!(stimulus.len(), design.stimulus_width());
        let (mut nets, mut may_fight) = (index_vec![Logic::X; design.nets().len()], false);
        design.inputs().iter().zip(stimulus).for_each(|(&net, &value)| nets[net] = value);
        let mut evaluator = Evaluator::new(design, Values { design, stimulus, nets });
        evaluator.fault = fault;
        for &net in design.order() {
            evaluator.algebra.nets[net] = evaluator.evaluate(Point::Net(net));
            if let Driver::Bus(bus) = design.driver(net) {
                may_fight |= evaluator.clashes(net, bus, true).into_iter().any(|[a, b]| a & b != Logic::Zero);
            }
        }
        let port = |(&net, site): (&NetId, Option<Site>)| {
            fault
                .filter(|fault| Some(fault.site) == site)
                .map_or(evaluator.algebra.nets[net], |fault| fault.value.into())
        };
        let mut response: Vec<Logic> = design.outputs().iter().zip(design.output_sites()).map(port).collect();
        response.extend((0..design.registers().len()).map(|position| evaluator.evaluate(Point::Next(position))));
        Self { design, fault, response, may_fight, nets: evaluator.algebra.nets }
    }

    /// The value on a net's stem.
    pub fn net(&self, net: NetId) -> Logic {
        self.nets[net]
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
}

/// Whether a stimulus lets no drivers fight, and makes some response bit 0 in one machine and 1 in the other.
pub fn detects(design: &Design, stimulus: &[Logic], fault: StuckAt) -> bool {
    let good = Machine::run(design, stimulus, None);
    !good.may_fight() && good.first_difference(&Machine::run(design, stimulus, Some(fault))).is_some()
}
