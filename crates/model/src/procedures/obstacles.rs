//! Full scan with what is in the way of a test through chains.

use super::measured::{Measured, Unrolled};
use crate::cells::{Cells, View};
use crate::obstacles::{Access, Latches, access, cautious_cells};
use crate::step::Unroller;
use crate::time::{Behaviour, Frame, Ports};
use atpg_sat_netlist::{Blocker, PinConstraint, Protocol, StateBit};
use foldhash::HashMap;

pub(super) fn obstacles<'a>(mut cells: Cells<'a>, protocol: &Protocol, latches: Latches) -> Unrolled<'a> {
    let (design, builder, access) = (cells.design, &mut cells.gates.builder, access(protocol, latches));
    let level = |constraint: &PinConstraint| match constraint {
        PinConstraint::Unknown => builder.unknown(),
        _ => builder.input(constraint.fixed()),
    };
    let levels = protocol.pin_constraints.iter().map(level).collect();
    let passed = design.state_bits().filter(|&(bit, _)| access(bit) == Access::Passed);
    let mut loads: HashMap<StateBit, Behaviour> = passed.map(|(bit, _)| (bit, Behaviour::Transparent)).collect();
    for bit in design.registers().iter().map(|register| register.bit()) {
        let start = match access(bit) {
            Access::Passed => continue,
            Access::Direct => builder.input(None),
            Access::Held(value) => builder.input(Some(value)),
            Access::Unknown => builder.unknown(),
        };
        loads.insert(bit, Behaviour::Ideal(start));
    }
    let drive = |&input: &usize| builder.input(protocol.pin_constraints[input].fixed().map(|_| true));
    let ports = Ports { levels, drives: design.bidirectional().iter().map(drive).collect() };

    let mut cycle = Measured::new(Unroller::new(cells, ports.clone(), loads), Frame::START);
    cycle.forbid_fights();
    for (output, line) in std::mem::take(&mut cycle.outputs).into_iter().enumerate() {
        cycle.observe(line, protocol.mask.contains(&output).then_some(Blocker::Unknown));
    }
    let end = cycle.unroller.step(&ports, true);
    for (position, bit) in design.registers().iter().map(|register| register.bit()).enumerate() {
        let blocker = match access(bit) {
            Access::Passed => continue,
            Access::Direct if protocol.masked_cells.contains(&position) => Some(Blocker::Unknown),
            Access::Direct => None,
            Access::Held(_) => Some(Blocker::Held),
            Access::Unknown => Some(Blocker::Unknown),
        };
        let next = cycle.unroller.ask(end, |levels| levels.state(bit));
        cycle.observe(next, blocker);
    }
    let cautious = cautious_cells(design, protocol);
    cycle.note_unseen_pins(|cell| cautious.contains(&cell));
    cycle.finish()
}
