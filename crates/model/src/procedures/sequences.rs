//! One cycle of a test without scan.

use super::measured::{Measured, Unrolled, unloaded};
use crate::Line;
use crate::cells::Cells;
use crate::step::Unroller;
use crate::time::{Behaviour, Ports};
use atpg_sat_netlist::{Clocking, Setup};

pub(super) fn without_scan<'a>(mut cells: Cells<'a>, setup: &Setup, clocking: &Clocking) -> Unrolled<'a> {
    let (design, gates, mut before, mut rest) = (cells.design, &mut cells.gates, Ports::default(), Ports::default());
    for input in 0..design.inputs().len() {
        let off = clocking.clock.filter(|&(clock, _)| clock == input).map(|(_, off)| off);
        let column = gates.builder.input(setup.held(input).or(off.map(|_| true)));
        let level = off.map_or(column, Line::from);
        before.levels.push(if setup.held(input).or(off).is_some() { level } else { gates.builder.unknown() });
        rest.levels.push(level);
    }
    let columns: Vec<Line> = clocking.ticking.iter().map(|_| gates.builder.input(None)).collect();
    let mut loads = unloaded(&mut cells);
    for (&register, column) in clocking.ticking.iter().zip(columns) {
        let bit = design.registers()[register].bit();
        loads.insert(
            bit,
            if design.storage(bit).is_some() { Behaviour::Clocked(column) } else { Behaviour::Ideal(column) },
        );
    }
    let mut pulse = rest.clone();
    clocking.clock.inspect(|&(clock, off)| pulse.levels[clock] = Line::from(!off));

    let mut unroller = Unroller::new(cells, before, loads);
    let measure = unroller.step(&rest, false);
    let mut cycle = Measured::new(unroller, measure);
    cycle.unroller.step(&pulse, true);
    let end = cycle.unroller.step(&rest, false);
    cycle.observe_state(end, clocking.ticking.iter().copied());
    cycle.finish()
}
