//! One cycle of a test without scan.
//!
//! Its first constraints belong to the bidirectional ports, one to each.

use super::measured::{Measured, Unrolled, unloaded};
use crate::cells::{Cells, Fights, View};
use crate::step::Unroller;
use crate::time::{Behaviour, Frame, Ports};
use crate::{Line, StatePair};
use atpg_sat_netlist::{Clocking, Column, Driver, NetId, Setup};

/// The ports at the end of the cycle before, at the measure, and during the pulse.
#[derive(Default)]
struct Timeline {
    before: Ports,
    rest: Ports,
    pulse: Ports,
    /// The column of each input.
    columns: Vec<Line>,
}

impl Timeline {
    /// Makes the columns of the ports.
    fn new(cells: &mut Cells, setup: &Setup, clocking: &Clocking) -> Self {
        let (mut ports, design, gates) = (Self::default(), cells.design, &mut cells.gates);
        for input in 0..design.inputs().len() {
            let (held, off) = (setup.held(input), clocking.off(input));
            let column = gates.builder.input(held.or(off.filter(|_| !clocking.chooses_pulses).map(|_| true)));
            let level = off.map_or(column, Line::from);
            ports.before.levels.push(if held.or(off).is_some() { level } else { gates.builder.unknown() });
            ports.rest.levels.push(level);
            ports.pulse.levels.push(match off {
                Some(off) if clocking.chooses_pulses => {
                    gates.declare_binary(column);
                    column ^ off
                }
                Some(off) => Line::from(!off),
                None => level,
            });
            ports.columns.push(column);
        }
        for &input in design.bidirectional() {
            let is_held = setup.held(input).is_some();
            let column = gates.builder.input(is_held.then_some(true));
            ports.before.drives.push(if is_held { column } else { gates.builder.unknown() });
            ports.rest.drives.push(column);
        }
        ports.pulse.drives.clone_from(&ports.rest.drives);
        ports
    }
}

pub(super) fn without_scan<'a>(mut cells: Cells<'a>, setup: &Setup, clocking: &Clocking) -> Unrolled<'a> {
    let design = cells.design;
    let mut ports = Timeline::new(&mut cells, setup, clocking);
    let columns: Vec<Line> = clocking.storage(design).map(|_| cells.gates.builder.input(None)).collect();
    for &port in &clocking.remembered_ports {
        let earlier = cells.gates.builder.input(None);
        match port {
            Column::Drive(port) => ports.before.drives[port] = earlier,
            Column::Input(input) | Column::Register(input) => ports.before.levels[input] = earlier,
        }
    }
    let mut loads = unloaded(&mut cells);
    loads.extend(clocking.storage(design).zip(columns).map(|(bit, column)| {
        (bit, if design.storage(bit).is_some() { Behaviour::Clocked(column) } else { Behaviour::Ideal(column) })
    }));

    let mut unroller = Unroller::new(cells, ports.before.clone(), loads);
    let measure = unroller.step(&ports.rest, false);
    let mut cycle = Measured::new(unroller, measure);
    let pulse = cycle.unroller.step(&ports.pulse, true);
    let end = cycle.unroller.step(&ports.rest, false);
    for (output, mut line) in std::mem::take(&mut cycle.outputs).into_iter().enumerate() {
        // A tester's pin either drives or measures.
        if let Some(port) = design.output_as_bidirectional(output) {
            let gates = &mut cycle.unroller.cells.gates;
            let unknown = gates.builder.unknown();
            line = gates.choose(ports.rest.drives[port], unknown, line);
        }
        cycle.observe(line, None);
    }
    let mut state: Vec<Line> =
        clocking.storage(design).map(|bit| cycle.unroller.ask(end, |levels| levels.state(bit))).collect();
    state.extend(clocking.remembered_ports.iter().map(|&port| ports.rest.line(port)));
    let widths = Clocking::columns(design);
    for (pair, next) in state.into_iter().enumerate() {
        cycle.observe(next, None);
        let pair = StatePair { next: widths.response_width() + pair, present: widths.stimulus_width() + pair };
        cycle.unroller.cells.gates.builder.pair(pair);
    }
    constrain(&mut cycle.unroller, clocking, &ports, [measure, pulse, end]);
    cycle.finish()
}

/// Rules out fights in these frames, and pulses of clocks that interact.
fn constrain(unroller: &mut Unroller, clocking: &Clocking, ports: &Timeline, frames: [Frame; 3]) {
    let design = unroller.cells.design;
    let mut fights = |net: NetId, kind: fn(Fights<Line>) -> Vec<Line>| {
        let Driver::Bus(bus) = design.driver(net) else { return Vec::new() };
        frames.into_iter().flat_map(|frame| kind(unroller.ask(frame, |levels| levels.resolve(net, bus)).1)).collect()
    };
    let with_tester = design.bidirectional().iter().map(|&input| design.inputs()[input]);
    let mut breaches: Vec<Vec<Line>> = with_tester.map(|net| fights(net, |all| all.with_tester)).collect();
    breaches.extend(clocking.guarded_nets.iter().map(|&net| fights(net, |all| all.among_drivers)));
    let gates = &mut unroller.cells.gates;
    for (port, &input) in design.bidirectional().iter().enumerate() {
        // A file has no place for the value of an undriven port, and the next cycle may depend on it.
        breaches[port].push(gates.and(&[ports.columns[input], !ports.rest.drives[port]]));
    }
    breaches.extend(clocking.interacting_clocks.iter().map(|pair| vec![gates.and(&pair.map(|at| ports.columns[at]))]));
    for ways in breaches {
        let breach = gates.or(&ways);
        gates.builder.constrain(!breach);
    }
}
