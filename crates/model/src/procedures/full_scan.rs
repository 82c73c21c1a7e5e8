//! Full scan: every register is set, takes its data and is read.

use super::measured::{Measured, Unrolled};
use crate::cells::Cells;
use crate::step::Unroller;
use crate::time::{Behaviour, Frame, Ports};
use atpg_sat_netlist::Setup;

pub(super) fn full_scan<'a>(mut cells: Cells<'a>, setup: &Setup, sees_scan_pins: bool) -> Unrolled<'a> {
    let (design, builder) = (cells.design, &mut cells.gates.builder);
    let levels = (0..design.inputs().len()).map(|input| builder.input(setup.held(input))).collect();
    let loads =
        design.registers().iter().map(|register| (register.bit(), Behaviour::Ideal(builder.input(None)))).collect();
    let drives = design.bidirectional().iter().map(|&input| builder.input(setup.held(input).map(|_| true))).collect();
    let ports = Ports { levels, drives };

    let mut cycle = Measured::new(Unroller::new(cells, ports.clone(), loads), Frame::START);
    cycle.forbid_fights();
    let end = cycle.unroller.step(&ports, true);
    cycle.observe_state(end, 0..design.registers().len());
    cycle.note_unseen_pins(|_| false);
    if sees_scan_pins {
        cycle.observe_scan_pins();
    }
    cycle.finish()
}
