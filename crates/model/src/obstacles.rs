//! What stands in the way of a test through chains, as parts of a full-scan model that can be lifted.
//!
//! What that test leaves out only from caution is not in the way here.

use atpg_sat_netlist::{CellId, Design, Protocol, Role, StateBit, StorageKind, lock_ups};
use foldhash::HashSet;

/// What becomes of the latches that are open between pulses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Latches {
    /// Each is an input and an output, as under full scan. Only this model can show that a fault is redundant.
    Cut,
    /// Each passes its data, so that what hides a fault on its far side is found too.
    Passed,
}

/// How the model of the obstacles reaches a bit of state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    /// It is set and read.
    Direct,
    /// It passes its data.
    Passed,
    /// It is held at this value.
    Held(bool),
    /// It is X, and not read.
    Unknown,
}

pub(crate) fn access(protocol: &Protocol, latches: Latches) -> impl Fn(StateBit) -> Access {
    let lock_ups = lock_ups(&protocol.chains);
    move |bit: StateBit| match protocol.roles.get(&bit) {
        Some(Role::Open) if latches == Latches::Passed => Access::Passed,
        _ if lock_ups.contains(&bit) || protocol.unsure.contains(&bit) => Access::Direct,
        None | Some(Role::Closed) => Access::Unknown,
        Some(&Role::Constant(value)) => Access::Held(value),
        Some(_) => Access::Direct,
    }
}

/// The storage that is X from caution, and the latches and clock gates that its clocks and resets follow.
pub(crate) fn cautious_cells(design: &Design, protocol: &Protocol) -> HashSet<CellId> {
    let uncontrolled = protocol.roles.iter().filter(|(_, role)| role.is_uncontrolled());
    let mut cautious: HashSet<CellId> =
        uncontrolled.map(|(bit, _)| bit).chain(&protocol.unsure).map(|bit| bit.0).collect();
    let controls = |cell: CellId| design.control_pins(cell).map(move |pin| design.cell_inputs(cell)[pin]);
    let (mut due, mut seen) =
        (cautious.iter().flat_map(|&cell| controls(cell)).collect::<Vec<_>>(), HashSet::default());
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
                design.driving_cells(net).filter(|&cell| has_latch(cell) && cautious.insert(cell)).flat_map(controls),
            );
        }
    }
    cautious
}
