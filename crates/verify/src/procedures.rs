//! The graphs of the cycles that tests are made of. Each is a plan for the step, and says what is seen.

use crate::graph::{Edge, Graph, Leaf};
use crate::part::Part;
use crate::plan::{Faults, Level, Phase, Plan, SETTLED, Start, Time};
use crate::step::Unroller;
use crate::structure::Structure;
use crate::{Algebra, Source};
use atpg_sat_netlist::{
    Applied, Claim, Column, Design, DesignFault, Driver, PinConstraint, Protocol, ResponseColumn, StateBit,
};
use foldhash::HashSet;

/// Positions in the order of their names, so that no formula depends on the order of a netlist's statements.
pub(crate) fn by_name<N: Ord>(count: usize, name: impl Fn(usize) -> N) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..count).collect();
    positions.sort_by_cached_key(|&position| name(position));
    positions
}

/// The columns of a response: the outputs by name, and then the registers by name.
fn response_order(design: &Design) -> Vec<usize> {
    by_name(design.response_width(), |position| match design.columns().in_response(position) {
        ResponseColumn::Output(output) => (false, design.output_name(output)),
        ResponseColumn::Register(register) => (true, design.registers()[register].name.as_str()),
    })
}

pub(crate) fn column(design: &Design, column: Column) -> Leaf {
    Leaf::Column(design.columns().stimulus(column))
}

pub(crate) fn input_of(design: &Design, port: Column) -> usize {
    if let Column::Drive(port) = port { design.bidirectional()[port] } else { design.columns().stimulus(port) }
}

pub(crate) const X: Level = Level::Of(Leaf::Race, false);

impl Unroller<'_> {
    /// The values on these output ports at the measure.
    pub(crate) fn measure(&mut self, design: &Design, phase: Phase, outputs: impl Iterator<Item = usize>) -> Vec<Edge> {
        let mut sites = None;
        let measure = |output: usize| {
            let site = sites.get_or_insert_with(|| design.output_sites())[output];
            self.ask((phase, SETTLED), |at| match (at.algebra.net(design.outputs()[output]), at.fault) {
                (_, Some(fault)) if Some(fault.site) == site => Edge::TRUE.is(fault.value),
                (stem, _) => site.map_or(stem, |site| at.algebra.site(site, stem)).first,
            })
        };
        outputs.map(measure).collect()
    }

    /// That no driver fights the tester, nor another driver if that is asked.
    pub(crate) fn peace(&mut self, design: &Design, moment: (Phase, Time), among_drivers: bool) -> Vec<Edge> {
        let buses = design
            .nets()
            .filter_map(|net| if let Driver::Bus(bus) = design.driver(net) { Some((net, bus)) } else { None });
        let mut buses: Vec<_> = buses.filter(|&(_, bus)| among_drivers || design.buses()[bus].port.is_some()).collect();
        buses.sort_by_key(|&(net, _)| design.net_name(net));
        let clashes: Vec<_> = buses
            .into_iter()
            .flat_map(|(net, bus)| self.ask(moment, |at| at.clashes(net, bus, among_drivers)))
            .collect();
        clashes.into_iter().map(|[a, b]| !self.gates.and(&[a.first, b.first])).collect()
    }
}

/// What a cycle through chains does with the ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Cycle {
    Shift,
    /// A capture in which nothing pulses.
    Idle,
    Capture,
    /// A cycle of the `init` sequence, in which any port may pulse.
    Init,
}

impl Structure<'_> {
    /// Full scan. For redundancy nothing is held or constrained, and the control pins are outputs too.
    pub(crate) fn full_scan(&self, claim: Claim) -> Graph {
        let (design, is_free) = (self.design, claim == Claim::Redundant);
        let port = |_: Phase, port: Column| match self.setup.held(input_of(design, port)).filter(|_| !is_free) {
            Some(value) => Level::Known(value || matches!(port, Column::Drive(_))),
            None => Level::Of(column(design, port), false),
        };
        let start = |bit: StateBit| {
            design
                .register_of(bit)
                .map_or(Start::Wild, |register| Start::Ideal(column(design, Column::Register(register))))
        };
        let plan = Plan {
            port: &port,
            start: &start,
            faults: Faults::Placed(&|_| false),
            pulses_any_port: false,
            starts_at_measure: false,
        };
        let (mut unroller, moment) = (Unroller::new(self, &plan), (Phase::MEASURE, SETTLED));
        // In this order no evaluation goes deep.
        design.order().iter().for_each(|&net| _ = unroller.ask(moment, |at| at.algebra.net(net)));
        let (mut outputs, mut order) =
            (unroller.measure(design, Phase::MEASURE, 0..design.outputs().len()), response_order(design));
        outputs.extend(design.registers().iter().map(|register| unroller.state(Phase::PULSE_ON, register.bit())));
        if !is_free {
            let constraints = unroller.peace(design, moment, true);
            return unroller.gates.finish(&outputs, &constraints, &order);
        }
        let mut pins: Vec<_> =
            design.cells().indices().flat_map(|cell| design.control_pins(cell).map(move |pin| (cell, pin))).collect();
        pins.sort_by_cached_key(|&(cell, pin)| (design.cell_name(cell), pin));
        order.extend(outputs.len()..outputs.len() + pins.len());
        outputs.extend(pins.into_iter().map(|(cell, pin)| unroller.ask(moment, |at| at.pin(cell, pin).first)));
        unroller.gates.finish(&outputs, &[], &order)
    }

    /// Storage that no load reaches.
    pub(crate) fn unloaded(&self, bit: StateBit, leaf: Leaf) -> Start {
        if self.design.storage(bit).is_none() || self.looped.contains(&bit) { Start::Wild } else { Start::Pins(leaf) }
    }

    /// What is on a port in a cycle through chains. `shifting` is what it has in the shifts before and after.
    fn port(
        &self,
        protocol: &Protocol,
        cycle: Cycle,
        (phase, port): (Phase, Column),
        shifting: impl Fn(usize) -> Level,
    ) -> Level {
        let (design, input) = (self.design, input_of(self.design, port));
        let (constraint, given) = (protocol.pin_constraints[input], Level::Of(column(design, port), false));
        let (position, is_shift) = (design.columns().stimulus(port), matches!(phase, Phase::BEFORE | Phase::AFTER));
        match (cycle, port, constraint.off()) {
            (Cycle::Init, ..) if phase == Phase::BEFORE => Level::Of(Leaf::Earlier(position), false),
            (Cycle::Init, ..) if phase == Phase::PULSE_ON => Level::Of(Leaf::During(position), false),
            (Cycle::Init, ..) => given,
            (_, Column::Drive(_), _) => match constraint {
                PinConstraint::Data { capture: None, .. } if !is_shift && cycle != Cycle::Shift => given,
                _ if is_shift || cycle == Cycle::Shift => {
                    Level::Known(protocol.in_shift(design, input) != Applied::Undriven)
                }
                _ => Level::Known(constraint != PinConstraint::Unknown),
            },
            (Cycle::Shift, _, Some(off)) => {
                Level::Known(off != (phase == Phase::PULSE_ON && constraint == PinConstraint::Clock(off)))
            }
            (Cycle::Capture, _, Some(off)) if phase == Phase::PULSE_ON => Level::Of(Leaf::Pulse(position), off),
            (.., Some(off)) => Level::Known(off),
            _ if constraint == PinConstraint::Unknown => {
                Level::Of(Leaf::Unknown(Source::Input(design.inputs()[input])), false)
            }
            _ if is_shift || cycle == Cycle::Shift => match shifting(input) {
                Level::Of(Leaf::Earlier(_), _) if phase == Phase::AFTER => Level::Of(Leaf::Later(position), false),
                Level::Of(Leaf::Earlier(_), _) if cycle == Cycle::Shift => given,
                level => level,
            },
            _ => constraint.fixed().map_or(given, Level::Known),
        }
    }

    /// The outputs at the measure of a capture. The tester does not measure what it masks or drives.
    fn measure_capture(&self, protocol: &Protocol, unroller: &mut Unroller, outputs: &[usize]) -> Vec<Edge> {
        let (design, race) = (self.design, unroller.gates.leaf(Leaf::Race));
        let values = unroller.measure(design, Phase::MEASURE, outputs.iter().copied());
        let seen = |(&output, value): (&usize, Edge)| match design.output_as_bidirectional(output) {
            _ if protocol.mask.contains(&output) => race,
            Some(port) => {
                let is_driven =
                    unroller.ask((Phase::MEASURE, SETTLED), |at| at.algebra.source(Source::Driving(port)).first);
                unroller.gates.choose(is_driven, race, value)
            }
            None => value,
        };
        outputs.iter().zip(values).map(seen).collect()
    }

    /// A capture between a load and an unload that go as they should. In shift, a port of which the set-up says
    /// nothing may have any level.
    pub(crate) fn capture(&self, protocol: &Protocol, faults: Faults) -> Graph {
        let (design, scanned) = (self.design, protocol.scanned());
        let shifting = |input: usize| match protocol.pin_constraints[input] {
            PinConstraint::Held(value) => Level::Known(value),
            PinConstraint::Data { shift: Some(level), .. } => level.known().map_or(X, Level::Known),
            _ => X,
        };
        let port = |phase: Phase, port: Column| self.port(protocol, Cycle::Capture, (phase, port), shifting);
        let start = |bit: StateBit| match (
            design.register_of(bit).filter(|register| scanned.binary_search(register).is_ok()),
            self.constants.get(&bit),
        ) {
            (_, Some(&value)) => Start::Constant(value),
            (Some(register), _) => Start::Pins(column(design, Column::Register(register))),
            _ => self.unloaded(bit, Leaf::Race),
        };
        let plan = Plan { port: &port, start: &start, faults, pulses_any_port: false, starts_at_measure: false };
        let mut unroller = Unroller::new(self, &plan);
        let mut outputs =
            self.measure_capture(protocol, &mut unroller, &(0..design.outputs().len()).collect::<Vec<usize>>());
        outputs.resize(design.response_width(), unroller.gates.leaf(Leaf::Race));
        for &register in &scanned {
            outputs[design.columns().response(ResponseColumn::Register(register))] =
                unroller.state(Phase::AFTER, design.registers()[register].bit());
        }
        let name = |input: usize| design.input_name(input);
        let mut pairs: Vec<[usize; 2]> =
            protocol.interacting_clocks.iter().map(|&[a, b]| if name(a) < name(b) { [a, b] } else { [b, a] }).collect();
        pairs.sort_by_key(|pair| pair.map(name));
        let mut constraints: Vec<Edge> = Vec::new();
        for pair in pairs {
            let pulses =
                pair.map(|input| unroller.gates.leaf(Leaf::Pulse(design.columns().stimulus(Column::Input(input)))));
            constraints.push(!unroller.gates.and(&pulses));
        }
        constraints.extend(unroller.peace(design, (Phase::MEASURE, SETTLED), true));
        for time in [Time::PortsRace, SETTLED] {
            constraints.extend(unroller.peace(design, (Phase::PULSE_OFF, time), false));
        }
        unroller.gates.finish(&outputs, &constraints, &response_order(design))
    }

    /// Part of a cycle through chains, from any state. `is_followed` picks the storage that joins when it is read.
    pub(crate) fn part(
        &self,
        protocol: &Protocol,
        cycle: Cycle,
        circuit: Faulty,
        wanted: (&[usize], &[StateBit]),
        is_followed: impl Fn(StateBit) -> bool,
    ) -> Part {
        let (design, (ports, bits)) = (self.design, wanted);
        let shifting = |input: usize| match protocol.in_shift(design, input) {
            _ if protocol.chains.iter().any(|chain| chain.input == input) => Level::Of(Leaf::Earlier(input), false),
            Applied::Level(level) => level.known().map_or(X, Level::Known),
            _ => X,
        };
        let port = |phase: Phase, port: Column| self.port(protocol, cycle, (phase, port), shifting);
        let start =
            |bit: StateBit| match self.constants.get(&bit).filter(|_| circuit.has_constants && cycle != Cycle::Init) {
                Some(&value) => Start::Constant(value),
                None => self.unloaded(bit, Leaf::State(bit)),
            };
        let plan = Plan {
            port: &port,
            start: &start,
            faults: Faults::Built(circuit.fault),
            pulses_any_port: cycle == Cycle::Init,
            starts_at_measure: cycle == Cycle::Shift,
        };
        let mut unroller = Unroller::new(self, &plan);
        let (mut outputs, end) = match cycle {
            Cycle::Init => (Vec::new(), Phase::PULSE_OFF),
            Cycle::Shift => (unroller.measure(design, Phase::MEASURE, ports.iter().copied()), Phase::AFTER),
            Cycle::Idle | Cycle::Capture => (self.measure_capture(protocol, &mut unroller, ports), Phase::AFTER),
        };
        let (mut seen, mut bits): (HashSet<StateBit>, Vec<StateBit>) = (bits.iter().copied().collect(), bits.to_vec());
        let (mut guesses, mut checks, mut mark, first) = (Vec::new(), Vec::new(), 0, outputs.len());
        loop {
            for leaf in unroller.gates.leaves_since(&mut mark) {
                match leaf {
                    Leaf::State(bit) if is_followed(bit) && seen.insert(bit) => bits.push(bit),
                    Leaf::Late(guess) => guesses.push(guess),
                    _ => {}
                }
            }
            match (bits.get(outputs.len() - first), guesses.get(checks.len())) {
                (Some(&bit), _) => outputs.push(unroller.state(end, bit)),
                (_, Some(guess)) => checks.push(unroller.late_change(Phase(guess.phase), guess.bit, guess.falls)),
                _ => break,
            }
        }
        let graph = unroller.gates.finish(&outputs, &checks, &(0..outputs.len()).collect::<Vec<usize>>());
        Part { graph, bits, guesses: guesses.into_iter().zip(0..).collect() }
    }
}

/// A design with one fault, or with none.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Faulty {
    pub(crate) fault: Option<DesignFault>,
    /// Whether the registers that the set-up calls constant are so.
    pub(crate) has_constants: bool,
}
