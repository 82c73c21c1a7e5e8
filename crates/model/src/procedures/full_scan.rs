//! Full scan: every register is set, takes its data once in each cycle, and is read.

use super::measured::{Measured, Unrolled};
use crate::Line;
use crate::cells::{Cells, View};
use crate::signal::Signal;
use crate::step::Unroller;
use crate::time::{Behaviour, Frame, Lateness, Period, Ports};
use atpg_sat_netlist::{Choice, Column, Launch, Register, Schedule, Setup};

/// One cycle, with a place for the faults on the pins that it does not see.
pub(super) fn full_scan<'a>(mut cells: Cells<'a>, setup: &Setup, sees_scan_pins: bool) -> Unrolled<'a> {
    let (ports, loads) = first_columns(&mut cells, setup, Schedule::SINGLE);
    let (mut cycle, end) = tick(cells, &ports, &loads, Period::Slow, None);
    cycle.observe_state(end, 0..loads.len());
    cycle.note_unseen_pins(|_| false);
    if sees_scan_pins {
        cycle.observe_scan_pins();
    }
    cycle.finish()
}

/// Several cycles.
pub(super) fn full_scan_cycles<'a>(mut cells: Cells<'a>, setup: &Setup, schedule: Schedule) -> Unrolled<'a> {
    let (design, (first, mut state)) = (cells.design, first_columns(&mut cells, setup, schedule));
    let mut ports = vec![first];
    for cycle in 1..schedule.cycles {
        let mut lines = design.columns().ports().map(|port| match setup.choice(design, schedule, cycle, port) {
            Choice::Free => cells.gates.builder.input(None),
            Choice::Fixed(value) => cells.gates.builder.input(Some(value)),
            Choice::Kept => {
                cells.gates.builder.input(Some(false));
                ports[cycle - 1].line(port)
            }
        });
        let levels = lines.by_ref().take(design.inputs().len()).collect();
        let drives = lines.collect();
        ports.push(Ports { levels, drives });
    }
    let shift = schedule.at_speed.map(|at_speed| shift_columns(&mut cells, at_speed.launch));
    let (mut later_states, mut early, mut lateness) = (Vec::new(), Vec::new(), None);
    for (position, ports) in ports[..schedule.last()].iter().enumerate() {
        let (mut cycle, end) = tick(cells, ports, &state, Period::of(schedule, position)[0], None);
        let shift = shift.filter(|_| schedule.launch_cycle() == Some(position));
        if schedule.launch_cycle() == Some(position) {
            let held = || design.registers().iter().map(Register::bit).zip(state.iter().copied()).collect();
            lateness = Lateness::new(design, &setup.exceptions, ports, 0).map(|new| Lateness { state: held(), ..new });
        }
        let [shifts, shifted_in] = shift.unwrap_or([Line::FALSE; 2]);
        let next = |(register, shifted): (&Register, Line)| {
            let mut captured = || cycle.unroller.ask(end, |levels| levels.state(register.bit()));
            match shifts.constant() {
                Some(true) => shifted,
                Some(false) => captured(),
                None => {
                    let captured = captured();
                    Line::mux(&mut cycle.unroller.cells.gates, shifts, shifted, captured)
                }
            }
        };
        state = design.registers().iter().zip([shifted_in].into_iter().chain(state)).map(next).collect();
        later_states.push(state.clone());
        early.extend(cycle.outputs.iter().filter(|_| schedule.measures_early));
        cells = cycle.unroller.cells;
    }
    let (mut cycle, end) =
        tick(cells, &ports[schedule.last()], &state, Period::of(schedule, schedule.last())[0], lateness);
    if schedule.is_too_fast_for_ports(schedule.last()) {
        std::mem::take(&mut cycle.outputs).into_iter().for_each(|_| cycle.skip());
    }
    cycle.observe_state(end, 0..state.len());
    early.into_iter().for_each(|line| cycle.observe(line, None));
    Unrolled { later_states, ..cycle.finish() }
}

/// Makes the columns of the first cycle, and gives its ports and what is loaded.
fn first_columns(cells: &mut Cells, setup: &Setup, schedule: Schedule) -> (Ports, Vec<Line>) {
    let (design, builder) = (cells.design, &mut cells.gates.builder);
    let mut column = |column: Column| builder.input(setup.choice(design, schedule, 0, column).fixed());
    let levels = (0..design.inputs().len()).map(Column::Input).map(&mut column).collect();
    let loads = (0..design.registers().len()).map(Column::Register).map(&mut column).collect();
    (Ports { levels, drives: (0..design.bidirectional().len()).map(Column::Drive).map(column).collect() }, loads)
}

/// Makes the columns that say whether a shift launches, and what it shifts in.
fn shift_columns(cells: &mut Cells, launch: Launch) -> [Line; 2] {
    let (builder, fixed) = (&mut cells.gates.builder, (launch != Launch::Any).then_some(launch == Launch::Shift));
    let shifts = builder.input(fixed);
    [fixed.map_or(shifts, Line::from), builder.input(fixed.filter(|&shifts| !shifts))]
}

/// One cycle from a state, and the frame in which the registers have taken their data.
fn tick<'a>(
    cells: Cells<'a>,
    ports: &Ports,
    state: &[Line],
    period: Period,
    lateness: Option<Lateness>,
) -> (Measured<'a>, Frame) {
    let registers = cells.design.registers().iter().zip(state);
    let loads = registers.map(|(register, &line)| (register.bit(), Behaviour::Ideal(line))).collect();
    let mut unroller = Unroller::new(cells, ports.clone(), loads);
    unroller.enter(period);
    unroller.launch(lateness);
    let mut cycle = Measured::new(unroller, Frame::START);
    cycle.forbid_fights();
    let end = cycle.unroller.step(ports, true);
    (cycle, end)
}
