//! Three-valued logic for 64 patterns at once.

use crate::{Algebra, Evaluator, Point, Source};
use atpg_sat_netlist::{Design, Driver, Logic, NetId, Site, StateBit, StuckAt, TruthTable};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use std::ops::Not;

/// The patterns in which a value is surely 1, and those in which it is surely 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lanes {
    pub(crate) one: u64,
    pub(crate) zero: u64,
}

impl Lanes {
    pub(crate) const X: Self = Self { one: 0, zero: 0 };

    pub(crate) fn all(value: Logic) -> Self {
        let every = |of: Logic| if value == of { u64::MAX } else { 0 };
        Self { one: every(Logic::One), zero: every(Logic::Zero) }
    }

    pub(crate) fn get(self, lane: usize) -> Logic {
        if (self.one | self.zero) >> lane & 1 == 1 { Logic::from(self.one >> lane & 1 == 1) } else { Logic::X }
    }

    /// The lanes in which one is 0 and the other 1.
    pub(crate) fn contradicts(self, other: Self) -> u64 {
        (self.one & other.zero) | (self.zero & other.one)
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self { one: self.one & other.one, zero: self.zero | other.zero }
    }

    pub(crate) fn xor(self, other: Self) -> Self {
        Self { one: self.contradicts(other), zero: self.contradicts(!other) }
    }

    /// What both are sure of.
    pub(crate) fn common(self, other: Self) -> Self {
        Self { one: self.one & other.one, zero: self.zero & other.zero }
    }

    /// Itself in these lanes, and X in the others.
    pub(crate) fn within(self, lanes: u64) -> Self {
        Self { one: self.one & lanes, zero: self.zero & lanes }
    }

    /// The other in these lanes, and itself in the rest.
    pub(crate) fn overlaid(self, lanes: u64, other: Self) -> Self {
        let (old, new) = (self.within(!lanes), other.within(lanes));
        Self { one: old.one | new.one, zero: old.zero | new.zero }
    }

    /// `self ? high : low`, which is known under an unknown select if the two agree.
    pub(crate) fn choose(self, high: Self, low: Self) -> Self {
        let sure = |high: u64, low: u64| (self.one & high) | (self.zero & low) | (high & low);
        Self { one: sure(high.one, low.one), zero: sure(high.zero, low.zero) }
    }

    /// A table has a value where the inputs rule out every row with the other one.
    pub(crate) fn look_up(table: &TruthTable, inputs: &[Lanes]) -> Lanes {
        let mut output = Lanes { one: u64::MAX, zero: u64::MAX };
        for (row, &value) in table.rows().iter().enumerate() {
            let against = |(pin, input): (usize, &Lanes)| if row >> pin & 1 == 1 { input.zero } else { input.one };
            let ruled_out = inputs.iter().enumerate().map(against).fold(0, |a, b| a | b);
            *if value { &mut output.zero } else { &mut output.one } &= ruled_out;
        }
        output
    }
}

impl Not for Lanes {
    type Output = Self;
    fn not(self) -> Self {
        Self { one: self.zero, zero: self.one }
    }
}

/// A stimulus, and the value of every net under it.
#[derive(Clone, Debug)]
pub(crate) struct Values<'a> {
    design: &'a Design,
    stimulus: Vec<Lanes>,
    /// The latches of clock gates that are not X.
    latches: HashMap<StateBit, Lanes>,
    pub(crate) nets: IndexVec<NetId, Lanes>,
}

impl<'a> Values<'a> {
    /// Evaluates every net. A stimulus is the inputs, the registers, and whether each
    /// bidirectional port is driven.
    pub(crate) fn settle(design: &'a Design, stimulus: Vec<Lanes>, fault: Option<StuckAt>) -> Evaluator<'a, Self> {
        Self::settle_with(design, stimulus, HashMap::default(), fault)
    }

    /// The same, with values for the latches of clock gates.
    pub(crate) fn settle_with(
        design: &'a Design,
        stimulus: Vec<Lanes>,
        latches: HashMap<StateBit, Lanes>,
        fault: Option<StuckAt>,
    ) -> Evaluator<'a, Self> {
        assert_eq!(stimulus.len(), design.stimulus_width());
        let mut nets = index_vec![Lanes::X; design.nets().len()];
        design.inputs().iter().zip(&stimulus).for_each(|(&net, &value)| nets[net] = value);
        let mut evaluator = Evaluator::new(design, Self { design, stimulus, latches, nets });
        evaluator.fault = fault;
        for &net in design.order() {
            evaluator.algebra.nets[net] = evaluator.evaluate(Point::Net(net));
        }
        evaluator
    }
}

impl Evaluator<'_, Values<'_>> {
    /// The outputs, then the registers' next values.
    pub(crate) fn response(&mut self) -> Vec<Lanes> {
        let design = self.algebra.design;
        let port = |(&net, site): (&NetId, Option<Site>)| match self.fault {
            Some(fault) if Some(fault.site) == site => Lanes::all(fault.value.into()),
            _ => self.algebra.nets[net],
        };
        let mut response: Vec<Lanes> = design.outputs().iter().zip(design.output_sites()).map(port).collect();
        response.extend((0..design.registers().len()).map(|position| self.evaluate(Point::Next(position))));
        response
    }

    /// The lanes in which two drivers may fight, or the tester may drive a port beside the chip.
    pub(crate) fn fights(&mut self) -> u64 {
        let (design, mut lanes) = (self.algebra.design, 0);
        for net in design.nets() {
            if let Driver::Bus(bus) = design.driver(net) {
                self.clashes(net, bus, true).into_iter().for_each(|[a, b]| lanes |= !(a.zero | b.zero));
            }
        }
        lanes
    }
}

impl Algebra for Values<'_> {
    type Value = Lanes;

    fn constant(&mut self, value: bool) -> Lanes {
        Lanes::all(value.into())
    }

    fn source(&mut self, source: Source) -> Lanes {
        let ports = self.design.bidirectional();
        match source {
            // It was put there before any net was evaluated.
            Source::Input(net) => self.nets[net],
            Source::Register(position) => self.stimulus[self.design.inputs().len() + position],
            Source::Driving(port) => self.stimulus[self.stimulus.len() - ports.len() + port],
            Source::Driven(port) => self.stimulus[ports[port]],
            Source::Latch(cell, storage) => self.latches.get(&(cell, storage)).copied().unwrap_or(Lanes::X),
            Source::Pin(..) | Source::Unknown(..) => Lanes::X,
        }
    }

    fn net(&mut self, net: NetId) -> Lanes {
        self.nets[net]
    }

    fn and(&mut self, values: &[Lanes]) -> Lanes {
        values.iter().copied().fold(Lanes::all(Logic::One), Lanes::and)
    }

    fn xor(&mut self, a: Lanes, b: Lanes) -> Lanes {
        a.xor(b)
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Lanes]) -> Lanes {
        Lanes::look_up(table, inputs)
    }
}
