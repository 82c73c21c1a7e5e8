//! The graph of the cycles between a load and an unload that go as they should.

use crate::graph::{Edge, Leaf};
use crate::linked::Linked;
use crate::plan::{Faults, Level, Phase, Plan, SETTLED, Start, Time};
use crate::procedures::{X, by_name, column, input_of};
use crate::step::Unroller;
use crate::structure::Structure;
use crate::{Algebra, Source};
use atpg_sat_netlist::{Applied, Choice, Column, PinConstraint, Protocol, Schedule, StateBit, StorageKind};
use foldhash::HashSet;

/// What comes before the first cycle of a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The load. The ports are as in shift, and the storage off the chains is X.
    Load,
    /// The load or any cycle. The data ports and the storage that carries values have any levels.
    AnyCycle,
}

impl Structure<'_> {
    /// What is on a port while no clock of a shift pulses. `data` gives the level of a data port.
    pub(crate) fn port_between_shifts(&self, protocol: &Protocol, port: Column, data: impl FnOnce() -> Level) -> Level {
        let (design, input) = (self.design, input_of(self.design, port));
        match (port, protocol.pin_constraints[input]) {
            (Column::Drive(_), _) => Level::Known(protocol.in_shift(design, input) != Applied::Undriven),
            (_, PinConstraint::Clock(level) | PinConstraint::Reset(level) | PinConstraint::Held(level)) => {
                Level::Known(level)
            }
            (_, PinConstraint::Unknown) => Level::Of(Leaf::Unknown(Source::Input(design.inputs()[input])), false),
            (_, PinConstraint::Data { .. }) => data(),
        }
    }

    /// What is on a port in one of a schedule's cycles.
    pub(crate) fn port_in_capture(&self, protocol: &Protocol, schedule: Schedule, phase: Phase, port: Column) -> Level {
        let (design, cycle) = (self.design, phase.cycle());
        let (constraint, choice) =
            (protocol.pin_constraints[input_of(design, port)], self.setup.choice(design, schedule, cycle, port));
        let position = |cycle: usize| self.setup.unrolled_columns(design, schedule).stimulus(cycle, port);
        match (port, constraint, choice) {
            (_, PinConstraint::Data { .. }, Choice::Fixed(value)) => Level::Known(value),
            (_, PinConstraint::Data { .. }, Choice::Free) => Level::Of(Leaf::Column(position(cycle)), false),
            (_, PinConstraint::Data { .. }, Choice::Kept) => Level::Of(Leaf::Column(position(cycle - 1)), false),
            (Column::Drive(_), ..) => Level::Known(constraint != PinConstraint::Unknown),
            (_, PinConstraint::Clock(off) | PinConstraint::Reset(off), Choice::Free)
                if phase.kind() == Phase::PULSE_ON =>
            {
                Level::Of(Leaf::Pulse(position(cycle)), off)
            }
            _ => self.port_between_shifts(protocol, port, || X),
        }
    }

    /// The outputs at the measure of a capture cycle. The tester does not measure what it masks or drives.
    pub(crate) fn measure_capture(
        &self,
        protocol: &Protocol,
        unroller: &mut Unroller,
        cycle: usize,
        outputs: &[usize],
    ) -> Vec<Edge> {
        let (design, race, phase) = (self.design, unroller.gates.leaf(Leaf::Race), Phase::MEASURE.in_cycle(cycle));
        let values = unroller.measure(design, phase, outputs.iter().copied());
        let seen = |(&output, value): (&usize, Edge)| match design.output_as_bidirectional(output) {
            _ if protocol.mask.contains(&output) => race,
            Some(port) => {
                let is_driven = unroller.ask((phase, SETTLED), |at| at.algebra.source(Source::Driving(port)).first);
                unroller.gates.choose(is_driven, race, value)
            }
            None => value,
        };
        outputs.iter().zip(values).map(seen).collect()
    }

    /// The cycles of a schedule. In shift, a port of which the set-up says nothing may have any level.
    pub(crate) fn capture(&self, protocol: &Protocol, schedule: Schedule, origin: Origin, faults: Faults) -> Linked {
        let (design, scanned, end) = (self.design, protocol.scanned(), Phase::AFTER.in_cycle(schedule.last()));
        let port = |phase: Phase, port: Column| match protocol.pin_constraints[input_of(design, port)] {
            _ if phase != Phase::BEFORE && phase != end => self.port_in_capture(protocol, schedule, phase, port),
            PinConstraint::Data { .. } if phase == Phase::BEFORE && origin == Origin::AnyCycle => {
                Level::Of(Leaf::Earlier(design.columns().stimulus(port)), false)
            }
            PinConstraint::Data { shift: Some(level), .. } => {
                self.port_between_shifts(protocol, port, || level.known().map_or(X, Level::Known))
            }
            _ => self.port_between_shifts(protocol, port, || X),
        };
        let carried = if origin == Origin::AnyCycle { protocol.carried_state(design) } else { Vec::new() };
        let is_carried: HashSet<StateBit> = carried.iter().copied().collect();
        let start = |bit: StateBit| match (
            design.register_of(bit).filter(|register| scanned.binary_search(register).is_ok()),
            self.constants.get(&bit),
        ) {
            (_, Some(&value)) => Start::Constant(value),
            (Some(register), _) => Start::Pins(column(design, Column::Register(register))),
            _ => self.unloaded(bit, if is_carried.contains(&bit) { Leaf::State(bit) } else { Leaf::Race }),
        };
        let plan = Plan { port: &port, start: &start, faults, pulses_any_port: false, starts_at_measure: false };
        let (mut unroller, ports) = (Unroller::new(self, &plan), Vec::from_iter(0..design.outputs().len()));
        unroller.obey_exceptions(schedule);
        let measure = |cycle: usize| {
            let is_measured = schedule.measures_early || cycle == schedule.last();
            self.measure_capture(protocol, &mut unroller, cycle, if is_measured { &ports } else { &[] })
        };
        let measured: Vec<Vec<Edge>> = (0..schedule.cycles).map(measure).collect();
        let mut unloaded = vec![unroller.gates.leaf(Leaf::Race); design.registers().len()];
        for register in protocol.compared() {
            unloaded[register] = unroller.state(end, design.registers()[register].bit());
        }
        let mut outputs = unroller.response(schedule, measured, unloaded);
        // A fault that acts in every cycle can also pass its effect on to the next.
        if origin == Origin::AnyCycle && schedule.at_speed.is_none() {
            let cells = scanned.iter().map(|&register| design.registers()[register].bit());
            outputs.extend(self.passed_on(&mut unroller, schedule.last(), &cells.chain(carried).collect::<Vec<_>>()));
        }
        let constraints = self.capture_constraints(protocol, schedule, &mut unroller);
        unroller.link(design, faults, &outputs, constraints)
    }

    /// What some storage holds once the pulse of a cycle has ended, by name. An open latch holds nothing of its own.
    fn passed_on(&self, unroller: &mut Unroller, cycle: usize, bits: &[StateBit]) -> Vec<Edge> {
        let (design, phase) = (self.design, Phase::PULSE_OFF.in_cycle(cycle));
        let held = |bit: StateBit| {
            let value = unroller.state(phase, bit);
            if design.storage(bit).is_none_or(|storage| storage.kind == StorageKind::FlipFlop) {
                return value;
            }
            let is_open = unroller.ask((phase, SETTLED), |at| at.controls(bit)[0].first);
            unroller.gates.and(&[value, !is_open])
        };
        let order = by_name(bits.len(), |position| (design.cell_name(bits[position].0), bits[position].1));
        order.into_iter().map(|position| bits[position]).map(held).collect()
    }

    /// That clocks which interact keep apart, and that nothing fights in any cycle.
    fn capture_constraints(&self, protocol: &Protocol, schedule: Schedule, unroller: &mut Unroller) -> Vec<Edge> {
        let (design, columns) = (self.design, self.setup.unrolled_columns(self.design, schedule));
        let name = |(cycle, input): (usize, usize)| (cycle, design.input_name(input));
        let ordered = |[a, b]: [(usize, usize); 2]| if name(a) < name(b) { [a, b] } else { [b, a] };
        let mut pairs: Vec<[(usize, usize); 2]> = schedule.excluded_pulses(protocol).map(ordered).collect();
        pairs.sort_by_key(|pair| pair.map(name));
        let mut constraints: Vec<Edge> = Vec::new();
        for pair in pairs {
            let pulse =
                |(cycle, input)| unroller.gates.leaf(Leaf::Pulse(columns.stimulus(cycle, Column::Input(input))));
            let pulses = pair.map(pulse);
            constraints.push(!unroller.gates.and(&pulses));
        }
        for cycle in 0..schedule.cycles {
            constraints.extend(unroller.peace(design, (Phase::MEASURE.in_cycle(cycle), SETTLED), true));
            for time in [Time::PortsRace, SETTLED] {
                constraints.extend(unroller.peace(design, (Phase::PULSE_OFF.in_cycle(cycle), time), false));
            }
        }
        constraints
    }
}
