//! A full-scan model that has what stands in the way of a test through chains as parts that can be lifted.
//!
//! What that test leaves out only from caution is not in the way here.

use crate::Lowered;
use crate::lowerer::Lowerer;
use atpg_sat_netlist::{Blocker, CellId, Design, PinConstraint, Protocol, Role, StateBit, StorageKind, lock_ups};
use foldhash::HashSet;

/// What becomes of the latches that are open between pulses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Latches {
    /// Each is an input and an output, as under full scan. Only this model can show that a fault is redundant.
    Cut,
    /// Each passes its data, so that what hides a fault on its far side is found too.
    Passed,
}

impl Lowered {
    /// The model of a protocol's obstacles.
    pub fn obstacles(design: &Design, protocol: &Protocol, latches: Latches) -> Self {
        let (mut lowerer, lock_ups) = (Lowerer::new(design), lock_ups(&protocol.chains));
        let is_passed = |bit: StateBit| latches == Latches::Passed && protocol.roles.get(&bit) == Some(&Role::Open);
        let role = |bit: StateBit| match lock_ups.contains(&bit) || protocol.unsure.contains(&bit) {
            true => Some(Role::Open),
            false => protocol.roles.get(&bit).copied(),
        };
        for (&constraint, &net) in protocol.pin_constraints.iter().zip(design.inputs()) {
            let builder = &mut lowerer.builder;
            lowerer.sheet.stems[net] = if constraint == PinConstraint::Unknown {
                builder.unknown()
            } else {
                builder.input(constraint.fixed())
            };
        }
        for (position, register) in design.registers().iter().enumerate() {
            let state = match role(register.bit()) {
                None | Some(Role::Closed) => lowerer.builder.unknown(),
                Some(Role::Constant(value)) => lowerer.builder.input(Some(value)),
                Some(_) => lowerer.builder.input(None),
            };
            lowerer.set_register(position, state);
        }
        lowerer.lower_testers(|input| protocol.pin_constraints[input].fixed());
        for &net in &protocol.order {
            for cell in design.driving_cells(net) {
                let storage = design.cells()[cell].kind.typed().map_or(&[][..], |typed| &typed.storage);
                for (position, latch) in storage.iter().enumerate().filter(|&(position, _)| is_passed((cell, position)))
                {
                    let data = lowerer.function(cell, &latch.next);
                    lowerer.sheet.states.insert((cell, position), data);
                }
            }
            lowerer.lower_net(net);
        }
        let ports = lowerer.lower_ports();
        for (position, &line) in ports.iter().enumerate() {
            match protocol.mask.contains(&position) {
                true => lowerer.builder.unseen_output(line, Blocker::Unknown),
                false => lowerer.builder.output(line),
            }
        }
        for (position, register) in
            design.registers().iter().enumerate().filter(|(_, register)| !is_passed(register.bit()))
        {
            let next = lowerer.next_state(position);
            match role(register.bit()) {
                None | Some(Role::Closed) => lowerer.builder.unseen_output(next, Blocker::Unknown),
                Some(Role::Constant(_)) => lowerer.builder.unseen_output(next, Blocker::Held),
                Some(_) => lowerer.builder.output(next),
            }
        }
        let doubted = doubted_cells(design, protocol);
        lowerer.lower_unseen_pins(|cell| doubted.contains(&cell));
        Self::finish(design, lowerer.builder, vec![lowerer.sheet], ports, None)
    }
}

/// The storage that is X from caution, and the latches and clock gates that its clocks and resets follow.
fn doubted_cells(design: &Design, protocol: &Protocol) -> HashSet<CellId> {
    let unruly = protocol.roles.iter().filter(|(_, role)| role.is_uncontrolled());
    let mut doubted: HashSet<CellId> = unruly.map(|(bit, _)| bit).chain(&protocol.unsure).map(|bit| bit.0).collect();
    let controls = |cell: CellId| design.control_pins(cell).map(move |pin| design.cell_inputs(cell)[pin]);
    let (mut due, mut seen) = (doubted.iter().flat_map(|&cell| controls(cell)).collect::<Vec<_>>(), HashSet::default());
    let has_latch = |cell: CellId| {
        design.cells()[cell]
            .kind
            .typed()
            .is_some_and(|typed| typed.storage.iter().any(|bit| bit.kind != StorageKind::FlipFlop))
    };
    while let Some(net) = due.pop() {
        if seen.insert(net) {
            due.extend(design.sources(net));
            due.extend(
                design.driving_cells(net).filter(|&cell| has_latch(cell) && doubted.insert(cell)).flat_map(controls),
            );
        }
    }
    doubted
}
