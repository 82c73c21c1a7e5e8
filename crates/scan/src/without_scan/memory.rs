//! What a cycle must leave to the next, besides the registers. Whatever is left out is X there, which is always safe.

use super::wiring::{Wiring, nets_of};
use crate::clock_path::{net_on, trace_back};
use atpg_sat_netlist::{CellId, Column, Logic, NetId, StateBit, StorageKind, control_nets};
use foldhash::HashSet;
use std::collections::BTreeSet;

/// The latches of the clock gates that clock something, and may be shut between two cycles.
pub(super) fn clock_gates(wiring: &Wiring) -> impl Iterator<Item = StateBit> {
    let (design, is_control) = (wiring.design, control_nets(wiring.design));
    let gates = design.state_bits().filter(move |&(bit, storage)| {
        design.register_of(bit).is_none()
            && design.cell_outputs(bit.0).iter().any(|&net| is_control[net])
            && wiring.level(bit.0, &storage.clock) != Logic::One
    });
    gates.map(|(bit, _)| bit)
}

/// The ports that can make an edge on a clock pin of this storage, or a glitch on a set or reset; those that such an
/// edge could race with; and those that set or reset a latch.
pub(super) fn remembered_ports(wiring: &Wiring, bits: impl Iterator<Item = StateBit>) -> Vec<Column> {
    let design = wiring.design;
    let (mut clocks, mut racing, mut resets) = (Vec::new(), Vec::new(), Vec::new());
    for (cell, storage) in bits.filter_map(|bit| Some((bit.0, design.storage(bit)?))) {
        if wiring.level(cell, &storage.clock) == Logic::X {
            clocks.extend(nets_of(design, cell, &storage.clock));
            racing.extend(storage.expressions().flat_map(|expr| nets_of(design, cell, expr)));
        }
        for expr in storage.controls() {
            // One port behind buffers makes no glitch, whatever it had before. But a latch obeys the level that it had.
            let root = expr.sole_pin().and_then(|(pin, _)| trace_back(design, cell, pin, false).1);
            let port = root.and_then(|net| wiring.ports[net]);
            if storage.kind != StorageKind::FlipFlop
                || port.is_none_or(|input| design.as_bidirectional(input).is_some())
            {
                resets.extend(nets_of(design, cell, expr));
            }
        }
    }
    if !ports_behind(wiring, clocks).is_empty() {
        resets.extend(racing);
    }
    let inputs = ports_behind(wiring, resets);
    let drives = inputs.iter().filter_map(|&input| design.as_bidirectional(input)).map(Column::Drive);
    inputs.iter().copied().map(Column::Input).chain(drives).collect()
}

/// The inputs whose change can get to these nets through gates and latches, while the clocks are off.
fn ports_behind(wiring: &Wiring, mut due: Vec<NetId>) -> BTreeSet<usize> {
    let (design, mut seen, mut found) = (wiring.design, HashSet::default(), BTreeSet::new());
    let latch_inputs = |cell: CellId| {
        let storage = design.cells()[cell].kind.typed().into_iter().flat_map(|typed| &typed.storage);
        let latches = storage.filter(|storage| storage.kind != StorageKind::FlipFlop);
        latches.flat_map(|latch| latch.pins()).filter_map(move |pin| net_on(design, cell, pin))
    };
    while let Some(net) = due.pop() {
        if wiring.at_rest[net] == Logic::X && seen.insert(net) {
            found.extend(wiring.ports[net]);
            due.extend(design.sources(net).chain(design.driving_cells(net).flat_map(latch_inputs)));
        }
    }
    found
}
