//! The cycles between a load and an unload, and one shift.

use super::measured::{Measured, Unrolled, unloaded};
use super::timeline::{CyclePorts, Timeline};
use crate::Line;
use crate::cells::{Cells, Fights, View};
use crate::step::Unroller;
use crate::time::{Behaviour, Frame, Lateness, Period, Ports, Stage};
use atpg_sat_netlist::{Driver, Exceptions, Protocol, Role, Schedule, StateBit, StorageKind, lock_ups};
use foldhash::HashMap;

/// The cycles of a schedule, from a load to its unload.
pub(super) fn capture<'a>(
    mut cells: Cells<'a>,
    protocol: &Protocol,
    exceptions: &Exceptions,
    schedule: Schedule,
    all_pulse: bool,
) -> Unrolled<'a> {
    let timeline = Timeline::new(&mut cells, protocol, schedule, all_pulse);
    let behaviours = loaded(&mut cells, protocol, &timeline);
    Cycles::run(Unroller::new(cells, timeline.shift.clone(), behaviours), protocol, exceptions, schedule, &timeline)
        .unload(protocol, &timeline)
}

/// The same cycles from any state that earlier ones may have left. After slow cycles, that state is observed too. A fault
/// without a test here never makes the two circuits differ, and so has no test of any length.
pub(super) fn from_any_state<'a>(
    mut cells: Cells<'a>,
    protocol: &Protocol,
    exceptions: &Exceptions,
    schedule: Schedule,
) -> Unrolled<'a> {
    let (design, timeline) = (cells.design, Timeline::new(&mut cells, protocol, schedule, false));
    let (mut behaviours, carried) = (loaded(&mut cells, protocol, &timeline), protocol.carried_state(design));
    behaviours.extend(carried.iter().map(|&bit| (bit, Behaviour::Clocked(cells.gates.builder.input(None)))));
    let ports = timeline.any_ports(&mut cells, protocol);
    let mut cycles = Cycles::run(Unroller::new(cells, ports, behaviours), protocol, exceptions, schedule, &timeline);
    let scanned = protocol.scanned().into_iter().map(|register| design.registers()[register].bit());
    for bit in scanned.chain(carried).filter(|_| schedule.at_speed.is_none()) {
        let held = cycles.last.unroller.ask(cycles.end, |levels| {
            // What an open latch shows is not carried on.
            let latch = design.storage(bit).filter(|storage| storage.kind != StorageKind::FlipFlop);
            let is_open = latch.map_or(Ok(Line::FALSE), |latch| levels.function(bit.0, &latch.clock))?;
            let state = if is_open == Line::TRUE { Line::FALSE } else { levels.state(bit)? };
            Ok(levels.cells().gates.and(&[!is_open, state]))
        });
        cycles.last.observe(held, None);
    }
    cycles.unload(protocol, &timeline)
}

/// One shift, under a protocol that holds the ports as shifting does.
pub(super) fn shift<'a>(mut cells: Cells<'a>, protocol: &Protocol) -> Unrolled<'a> {
    let (design, timeline) = (cells.design, Timeline::new(&mut cells, protocol, Schedule::SINGLE, true));
    let (mut behaviours, ports) = (loaded(&mut cells, protocol, &timeline), &timeline.cycles[0]);
    // A lock-up latch that stays shut holds some value, and the chain test has both.
    let is_latch = |bit: StateBit| design.storage(bit).is_some_and(|latch| latch.kind != StorageKind::FlipFlop);
    for bit in lock_ups(&protocol.chains).into_iter().filter(|&bit| is_latch(bit)) {
        behaviours.entry(bit).and_modify(|behaviour| *behaviour = Behaviour::Clocked(Line::TRUE));
    }
    let mut cycle = apply(Unroller::new(cells, ports.rest.clone(), behaviours), ports, Period::Slow);
    measure(&mut cycle, protocol, &ports.rest).into_iter().for_each(|line| observe(&mut cycle, line));
    let end = pulse(&mut cycle.unroller, ports, [Period::Slow; 2]);
    observe_cells(&mut cycle, protocol, end);
    cycle.finish()
}

/// The storage after a load.
fn loaded(cells: &mut Cells, protocol: &Protocol, timeline: &Timeline) -> HashMap<StateBit, Behaviour> {
    let (registers, mut behaviours) = (cells.design.registers(), unloaded(cells));
    for register in protocol.scanned() {
        behaviours.insert(registers[register].bit(), Behaviour::Clocked(timeline.loads[register]));
    }
    for (&bit, role) in &protocol.roles {
        if let &Role::Constant(value) = role {
            behaviours.insert(bit, Behaviour::Fixed(value.into()));
        }
    }
    behaviours
}

/// A schedule up to the end of its last pulse. The outputs of its last cycle are observed.
struct Cycles<'a> {
    last: Measured<'a>,
    end: Frame,
    /// The outputs that are measured in earlier cycles.
    early: Vec<Option<Line>>,
    later_states: Vec<Vec<Line>>,
}

impl<'a> Cycles<'a> {
    fn run(
        mut unroller: Unroller<'a>,
        protocol: &Protocol,
        exceptions: &Exceptions,
        schedule: Schedule,
        timeline: &Timeline,
    ) -> Self {
        let (mut early, mut later_states, mut position) = (Vec::new(), Vec::new(), 0);
        loop {
            let (ports, [before, during, after]) = (&timeline.cycles[position], Period::of(schedule, position));
            let mut cycle = apply(unroller, ports, before);
            if before == Period::Launch {
                let design = cycle.unroller.cells.design;
                cycle.unroller.launch(Lateness::new(design, exceptions, &ports.rest, cycle.frame.step));
            }
            if position > 0 {
                let frame = cycle.frame;
                later_states.push(
                    scan_cells(&mut cycle, protocol, frame).iter().map(|line| line.unwrap_or(Line::FALSE)).collect(),
                );
            }
            if schedule.is_too_fast_for_ports(position) {
                (0..cycle.outputs.len()).for_each(|_| cycle.skip());
            } else if position == schedule.last() {
                measure(&mut cycle, protocol, &ports.rest).into_iter().for_each(|line| observe(&mut cycle, line));
            } else if schedule.measures_early {
                early.extend(measure(&mut cycle, protocol, &ports.rest));
            }
            let end = pulse(&mut cycle.unroller, ports, [during, after]);
            cycle.forbid_fights();
            [end.at(Stage::Race), end]
                .into_iter()
                .for_each(|frame| forbid_fights_with_tester(&mut cycle.unroller, frame));
            if position == schedule.last() {
                return Self { last: cycle, end, early, later_states };
            }
            (unroller, position) = (cycle.unroller, position + 1);
        }
    }

    fn unload(mut self, protocol: &Protocol, timeline: &Timeline) -> Unrolled<'a> {
        let end = self.last.unroller.step(&timeline.shift, false);
        observe_cells(&mut self.last, protocol, end);
        self.early.into_iter().for_each(|line| observe(&mut self.last, line));
        Unrolled { later_states: self.later_states, ..self.last.finish() }
    }
}

/// Applies the inputs of a cycle.
fn apply<'a>(mut unroller: Unroller<'a>, ports: &CyclePorts, period: Period) -> Measured<'a> {
    let frame = unroller.step(&ports.rest, false);
    unroller.enter(period);
    Measured::new(unroller, frame)
}

/// Turns its clocks on and off, and gives the frame after that.
fn pulse(unroller: &mut Unroller, ports: &CyclePorts, [during, after]: [Period; 2]) -> Frame {
    unroller.step(&ports.pulse, false);
    unroller.enter(during);
    let end = unroller.step(&ports.rest, false);
    unroller.enter(after);
    end
}

/// What the tester sees of each output, if it ever does.
fn measure(cycle: &mut Measured, protocol: &Protocol, ports: &Ports) -> Vec<Option<Line>> {
    let Cells { design, gates, .. } = &mut cycle.unroller.cells;
    let seen = |(output, &line): (usize, &Line)| {
        // A tester's pin either drives or measures.
        let is_driven = design.output_as_bidirectional(output).map_or(Line::FALSE, |port| ports.drives[port]);
        match is_driven.constant() {
            _ if protocol.mask.contains(&output) => None,
            Some(is_driven) => (!is_driven).then_some(line),
            None => {
                let unknown = gates.builder.unknown();
                Some(gates.choose(is_driven, unknown, line))
            }
        }
    };
    cycle.outputs.iter().enumerate().map(seen).collect()
}

/// What each register holds in a frame, if it is on a chain.
fn scan_cells(cycle: &mut Measured, protocol: &Protocol, frame: Frame) -> Vec<Option<Line>> {
    let registers = cycle.unroller.cells.design.registers();
    let mut lines = vec![None; registers.len()];
    for register in protocol.scanned() {
        lines[register] = Some(cycle.unroller.ask(frame, |levels| levels.state(registers[register].bit())));
    }
    lines
}

fn observe_cells(cycle: &mut Measured, protocol: &Protocol, frame: Frame) {
    for (register, line) in scan_cells(cycle, protocol, frame).into_iter().enumerate() {
        observe(cycle, line.filter(|_| !protocol.masked_cells.contains(&register)));
    }
}

fn observe(cycle: &mut Measured, line: Option<Line>) {
    match line {
        Some(line) => cycle.observe(line, None),
        None => cycle.skip(),
    }
}

fn forbid_fights_with_tester(unroller: &mut Unroller, frame: Frame) {
    let design = unroller.cells.design;
    for net in design.bidirectional().iter().map(|&input| design.inputs()[input]) {
        let Driver::Bus(bus) = design.driver(net) else { continue };
        let (_, Fights { with_tester, .. }) = unroller.ask(frame, |levels| levels.resolve(net, bus));
        let possible = with_tester.into_iter().filter(|&fight| fight != Line::FALSE);
        possible.for_each(|fight| unroller.cells.gates.builder.constrain(!fight));
    }
}
