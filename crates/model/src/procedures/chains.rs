//! A capture between a load and an unload, and one shift.

use super::measured::{Measured, Unrolled, unloaded};
use crate::Line;
use crate::cells::{Cells, Fights, View};
use crate::step::Unroller;
use crate::time::{Behaviour, Frame, Ports, Stage};
use atpg_sat_netlist::{Applied, Driver, PinConstraint, Protocol, Role, StateBit, StorageKind, lock_ups};

/// The ports in the parts of a cycle through chains.
#[derive(Default)]
struct Timeline {
    shift: Ports,
    rest: Ports,
    pulse: Ports,
}

impl Timeline {
    /// Makes the columns of the inputs.
    fn new(cells: &mut Cells, protocol: &Protocol, all_pulse: bool) -> Self {
        let (mut ports, gates, mut pulses) = (Self::default(), &mut cells.gates, Vec::new());
        for &constraint in &protocol.pin_constraints {
            let fixed =
                constraint.fixed().or((all_pulse && matches!(constraint, PinConstraint::Clock(_))).then_some(true));
            let column = gates.builder.input(fixed);
            let column = if constraint == PinConstraint::Unknown {
                gates.builder.unknown()
            } else {
                fixed.map_or(column, Line::from)
            };
            if constraint.off().is_some() && fixed.is_none() {
                gates.declare_binary(column);
            }
            let rest = constraint.off().map_or(column, Line::from);
            ports.shift.levels.push(match constraint {
                PinConstraint::Data { shift, .. } => {
                    shift.and_then(|level| level.known()).map_or_else(|| gates.builder.unknown(), Line::from)
                }
                _ => rest,
            });
            ports.rest.levels.push(rest);
            ports.pulse.levels.push(constraint.off().map_or(column, |off| column ^ off));
            pulses.push(column);
        }
        for pair in &protocol.interacting_clocks {
            let both = gates.and(&pair.map(|input| pulses[input]));
            gates.builder.constrain(!both);
        }
        ports
    }

    /// Makes the columns that say whether the tester drives each bidirectional port.
    fn add_drives(&mut self, cells: &mut Cells, protocol: &Protocol) {
        for &input in cells.design.bidirectional() {
            let fixed = match protocol.pin_constraints[input] {
                PinConstraint::Data { capture: None, .. } => None,
                constraint => Some(constraint != PinConstraint::Unknown),
            };
            let column = cells.gates.builder.input(fixed);
            self.shift.drives.push(Line::from(protocol.in_shift(cells.design, input) != Applied::Undriven));
            self.rest.drives.push(fixed.map_or(column, Line::from));
        }
        self.pulse.drives.clone_from(&self.rest.drives);
    }
}

pub(super) fn through_chains<'a>(
    mut cells: Cells<'a>,
    protocol: &Protocol,
    is_shift: bool,
    all_pulse: bool,
) -> Unrolled<'a> {
    let design = cells.design;
    let mut ports = Timeline::new(&mut cells, protocol, all_pulse);
    let columns: Vec<Line> = design.registers().iter().map(|_| cells.gates.builder.input(None)).collect();
    ports.add_drives(&mut cells, protocol);
    let (mut loads, scanned) = (unloaded(&mut cells), protocol.scanned());
    loads.extend(
        scanned.iter().map(|&register| (design.registers()[register].bit(), Behaviour::Clocked(columns[register]))),
    );
    for (&bit, role) in &protocol.roles {
        if let &Role::Constant(value) = role {
            loads.insert(bit, Behaviour::Fixed(value.into()));
        }
    }
    // A lock-up latch that stays shut holds some value, and the chain test has both.
    let stale = lock_ups(&protocol.chains).into_iter().filter(|bit| is_shift && loads.contains_key(bit));
    let stale: Vec<StateBit> =
        stale.filter(|&bit| design.storage(bit).is_some_and(|latch| latch.kind != StorageKind::FlipFlop)).collect();
    loads.extend(stale.into_iter().map(|bit| (bit, Behaviour::Clocked(Line::TRUE))));

    let mut unroller = Unroller::new(cells, if is_shift { &ports.rest } else { &ports.shift }.clone(), loads);
    let measure = unroller.step(&ports.rest, false);
    let mut cycle = Measured::new(unroller, measure);
    for (output, mut line) in std::mem::take(&mut cycle.outputs).into_iter().enumerate() {
        // A tester's pin either drives or measures.
        let is_driven = design.output_as_bidirectional(output).map_or(Line::FALSE, |port| ports.rest.drives[port]);
        let (is_hidden, gates) =
            (if protocol.mask.contains(&output) { Line::TRUE } else { is_driven }, &mut cycle.unroller.cells.gates);
        if is_hidden != Line::FALSE {
            let unknown = gates.builder.unknown();
            line = gates.choose(is_hidden, unknown, line);
        }
        cycle.observe(line, None);
    }
    cycle.unroller.step(&ports.pulse, false);
    let mut end = cycle.unroller.step(&ports.rest, false);
    if !is_shift {
        cycle.forbid_fights();
        [end.at(Stage::Race), end].into_iter().for_each(|frame| forbid_fights_with_tester(&mut cycle.unroller, frame));
        end = cycle.unroller.step(&ports.shift, false);
    }
    for (position, register) in design.registers().iter().enumerate() {
        let next = match scanned.binary_search(&position) {
            Ok(_) => cycle.unroller.ask(end, |levels| levels.state(register.bit())),
            Err(_) => cycle.unroller.cells.gates.builder.unknown(),
        };
        cycle.observe(next, None);
    }
    cycle.finish()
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
