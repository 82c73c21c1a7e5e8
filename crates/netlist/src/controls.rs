//! The wiring that leads to clocks and resets, and the loops among latches.

use crate::{CellId, Design, Expr, NetId, StateBit, Storage, StorageKind};
use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;
use std::collections::BTreeSet;

/// The latches that no order of the nets can follow: those that read their own state, and those that lie on a loop
/// through latches or on the way from one such loop to another.
pub fn looped_latches(design: &Design) -> HashSet<StateBit> {
    let latches = || design.state_bits().filter(|(_, storage)| storage.kind != StorageKind::FlipFlop);
    let is_state = |leaf: &Expr| matches!(leaf, Expr::State(_) | Expr::InverseState(_));
    let reads_state = |storage: &Storage| storage.expressions().flat_map(Expr::leaves).any(is_state);
    let mut read: HashMap<CellId, Vec<NetId>> = HashMap::default();
    for ((cell, _), storage) in latches().filter(|(_, storage)| !reads_state(storage)) {
        read.entry(cell).or_default().extend(storage.pins().into_iter().map(|pin| design.cell_inputs(cell)[pin]));
    }
    let sources = |net: NetId| {
        design.sources(net).chain(design.driving_cells(net).filter_map(|cell| read.get(&cell)).flatten().copied())
    };
    // The nets of a loop are left when those without sources, and those without readers, are taken away one by one.
    let nets = if read.is_empty() { 0 } else { design.nets().len() };
    let mut neighbours: Vec<[Vec<NetId>; 2]> = vec![Default::default(); nets];
    for (net, source) in design.nets().take(nets).flat_map(|net| sources(net).map(move |source| (net, source))) {
        neighbours[net.index()][0].push(source);
        neighbours[source.index()][1].push(net);
    }
    let mut left: Vec<[usize; 2]> = neighbours.iter().map(|sides| [sides[0].len(), sides[1].len()]).collect();
    let mut due: Vec<NetId> = design.nets().take(nets).filter(|net| left[net.index()].contains(&0)).collect();
    while let Some(net) = due.pop() {
        for side in 0..2 {
            for &neighbour in &neighbours[net.index()][side] {
                let counts = &mut left[neighbour.index()];
                due.extend((!counts.contains(&0) && counts[1 - side] == 1).then_some(neighbour));
                counts[1 - side] -= 1;
            }
        }
    }
    let is_looped = |cell: CellId| design.cell_outputs(cell).iter().any(|net| !left[net.index()].contains(&0));
    latches().filter(|&(bit, storage)| reads_state(storage) || is_looped(bit.0)).map(|(bit, _)| bit).collect()
}

/// Whether gates lead from each net to a clock, a set or a reset.
pub fn control_nets(design: &Design) -> IndexVec<NetId, bool> {
    design.fan_in(design.state_bits().flat_map(|((cell, _), storage)| {
        let pins = storage.controls().chain([&storage.clock]).flat_map(Expr::pins);
        pins.map(move |pin| design.cell_inputs(cell)[pin])
    }))
}

/// The flip-flops with named pins from which gates and latches lead to a clock, a set or a reset, by name.
pub fn controlling_flip_flops(design: &Design) -> Vec<StateBit> {
    let nets = |cell: CellId, pins: Vec<usize>| pins.into_iter().map(move |pin| design.cell_inputs(cell)[pin]);
    let controls = |((cell, _), storage): (StateBit, &Storage)| {
        nets(cell, storage.controls().chain([&storage.clock]).flat_map(Expr::pins).collect())
    };
    let (mut due, mut seen, mut found): (Vec<NetId>, _, _) =
        (design.state_bits().flat_map(controls).collect(), HashSet::default(), BTreeSet::new());
    while let Some(net) = due.pop() {
        if !seen.insert(net) {
            continue;
        }
        due.extend(design.sources(net));
        for cell in design.driving_cells(net) {
            for (position, storage) in
                design.cells()[cell].kind.typed().iter().flat_map(|typed| &typed.storage).enumerate()
            {
                match storage.kind {
                    StorageKind::FlipFlop => _ = found.insert((design.cell_name(cell), cell, position)),
                    _ => due.extend(nets(cell, storage.next.pins())),
                }
            }
        }
    }
    found.into_iter().map(|(_, cell, position)| (cell, position)).collect()
}
