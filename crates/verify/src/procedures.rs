//! What the graphs of all procedures share, and the graphs of single cycles through chains with a fault built in.

use crate::Algebra;
use crate::graph::{Edge, Leaf, Place};
use crate::linked::{Launched, Linked};
use crate::part::Part;
use crate::plan::{Faults, Level, Phase, Plan, SETTLED, Start, Time};
use crate::step::Unroller;
use crate::structure::Structure;
use atpg_sat_netlist::{
    Applied, Column, Design, DesignFault, Driver, PinConstraint, Protocol, ResponseColumn, Schedule, Site, StateBit,
};
use foldhash::HashSet;

/// Positions in the order of their names, so that no formula depends on the order of a netlist's statements.
pub(crate) fn by_name<N: Ord>(count: usize, name: impl Fn(usize) -> N) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..count).collect();
    positions.sort_by_cached_key(|&position| name(position));
    positions
}

/// The columns of a response: the outputs by name, and then the registers by name.
pub(crate) fn response_order(design: &Design) -> Vec<usize> {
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
            self.ask((phase, SETTLED), |at| {
                let wave = match (at.algebra.net(design.outputs()[output]), at.fault) {
                    (_, Some(fault)) if Some(fault.site) == site => Edge::TRUE.is(fault.value).into(),
                    (stem, _) => site.map_or(stem, |site| at.algebra.site(site, stem)),
                };
                at.algebra.output_in_time(output, wave).first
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

    /// The columns of a response, from the outputs of each cycle and what is unloaded.
    pub(crate) fn response(
        &mut self,
        schedule: Schedule,
        mut measured: Vec<Vec<Edge>>,
        unloaded: Vec<Edge>,
    ) -> Vec<Edge> {
        let mut last = measured.pop().unwrap_or_default();
        if schedule.is_too_fast_for_ports(schedule.last()) {
            last.fill(self.gates.leaf(Leaf::Race));
        }
        let early = measured.into_iter().flatten().filter(|_| schedule.measures_early);
        last.into_iter().chain(unloaded).chain(early).collect()
    }

    /// The graph of some outputs that start with a response. It also has what decides whether a slow site acts.
    pub(crate) fn link(mut self, design: &Design, faults: Faults, outputs: &[Edge], mut roots: Vec<Edge>) -> Linked {
        let order: Vec<usize> =
            response_order(design).into_iter().chain(design.response_width()..outputs.len()).collect();
        let (constraints, mut sites) = (roots.len(), Vec::new());
        if let Faults::Slow(Some(launch), _) = faults {
            let places = self.gates.places_before(order.iter().map(|&position| outputs[position]));
            let is_lingering =
                |place: &Place| matches!(place, Place::Lingering(_) | Place::Arrival { is_after: false, .. });
            let lingering: HashSet<Site> = places.iter().copied().filter(is_lingering).map(Place::site).collect();
            let mut seen = HashSet::default();
            sites.extend(places.into_iter().map(Place::site).filter(|&site| seen.insert(site)));
            for &site in &sites {
                let mut levels = |phase: Phase| {
                    self.ask((phase.in_cycle(launch), SETTLED), |at| at.entering(site).map(|wave| wave.first))
                };
                roots.extend(levels(Phase::MEASURE));
                roots.extend(if lingering.contains(&site) { levels(Phase::PULSE_ON) } else { [Edge::FALSE; 2] });
            }
        }
        let mut graph = self.gates.finish(outputs, &roots, &order);
        let levels = graph.constraints.split_off(constraints);
        let launched = |levels: &[Edge]| Launched { before: [levels[0], levels[1]], after: [levels[2], levels[3]] };
        let mut linked = Linked::new(graph);
        linked.launches = sites.into_iter().zip(levels.chunks(4).map(launched)).collect();
        linked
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
    /// Storage that no load reaches.
    pub(crate) fn unloaded(&self, bit: StateBit, leaf: Leaf) -> Start {
        if self.design.storage(bit).is_none() || self.looped.contains(&bit) { Start::Wild } else { Start::Pins(leaf) }
    }

    /// What is on a port in a cycle through chains.
    fn port(&self, protocol: &Protocol, cycle: Cycle, phase: Phase, port: Column) -> Level {
        let (design, input) = (self.design, input_of(self.design, port));
        let (constraint, given) = (protocol.pin_constraints[input], Level::Of(column(design, port), false));
        let position = design.columns().stimulus(port);
        let is_shift = cycle == Cycle::Shift || matches!(phase, Phase::BEFORE | Phase::AFTER);
        match (cycle, port, constraint) {
            (Cycle::Init, ..) if phase == Phase::BEFORE => Level::Of(Leaf::Earlier(position), false),
            (Cycle::Init, ..) if phase == Phase::PULSE_ON => Level::Of(Leaf::During(position), false),
            (Cycle::Init, ..) => given,
            (Cycle::Shift, Column::Input(_), PinConstraint::Clock(off)) => {
                Level::Known(off != (phase == Phase::PULSE_ON))
            }
            (Cycle::Idle, ..) if !is_shift => self.port_in_capture(protocol, Schedule::SINGLE, Phase::MEASURE, port),
            _ if !is_shift => self.port_in_capture(protocol, Schedule::SINGLE, phase, port),
            _ => self.port_between_shifts(protocol, port, || match protocol.in_shift(design, input) {
                _ if protocol.chains.iter().any(|chain| chain.input == input) => match phase {
                    Phase::AFTER => Level::Of(Leaf::Later(position), false),
                    _ if cycle == Cycle::Shift => given,
                    _ => Level::Of(Leaf::Earlier(input), false),
                },
                Applied::Level(level) => level.known().map_or(X, Level::Known),
                _ => X,
            }),
        }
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
        let port = |phase: Phase, port: Column| self.port(protocol, cycle, phase, port);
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
            Cycle::Idle | Cycle::Capture => (self.measure_capture(protocol, &mut unroller, 0, ports), Phase::AFTER),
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
