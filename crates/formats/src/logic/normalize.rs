//! Giving a cell's state the form that a Liberty file would give it, however its model holds it.

use super::algebra::replaced;
use super::cover::retabulated;
use super::storage::gates_its_clock;
use atpg_sat_netlist::{CellType, Expr, Logic, Storage, StorageKind};
use std::collections::BTreeMap;

/// The most pins of a set and a reset together for which an output is told to be the state or its inverse.
const MOST_CONTROL_PINS: usize = 6;

fn states(expr: &Expr) -> impl Iterator<Item = usize> {
    expr.leaves().into_iter().filter_map(|leaf| if let Expr::State(state) = *leaf { Some(state) } else { None })
}

/// Completes a cell whose outputs are known. `storage` gives what each of their states is, and those that these read. There is
/// no cell if it has none for one, or if there are more than `most`.
pub(crate) fn normalize(
    mut cell: CellType,
    most: usize,
    mut storage: impl FnMut(usize) -> Option<Storage>,
) -> Option<CellType> {
    let mut due: Vec<usize> =
        cell.outputs.iter().flat_map(|output| output.off.iter().chain([&output.function])).flat_map(states).collect();
    let mut found: BTreeMap<usize, Storage> = BTreeMap::new();
    while let Some(state) = due.pop() {
        if !found.contains_key(&state) {
            let mut bit = storage(state).filter(|_| found.len() < most)?;
            if let (StorageKind::Latch, [master]) = (bit.kind, &states(&bit.next).collect::<Vec<usize>>()[..]) {
                bit = storage(*master).and_then(|master| flip_flop(&master, &bit)).unwrap_or(bit);
            }
            due.extend(bit.expressions().flat_map(states));
            found.insert(state, bit);
        }
    }
    // Each state gets its position, and is turned over if it holds the inverse of its data.
    let places: BTreeMap<usize, Expr> =
        found.iter().zip(0..).map(|((&state, bit), at)| (state, Expr::State(at).active(!is_inverting(bit)))).collect();
    let placed = |expr: &Expr| {
        let leaf = |leaf: &Expr| if let Expr::State(state) = leaf { places[state].clone() } else { leaf.clone() };
        replaced(expr, leaf)
    };
    for (position, bit) in found.values().enumerate() {
        let (mut next, mut controls, mut wins) = (
            placed(&bit.next),
            [&bit.clear, &bit.preset].map(|control| control.as_ref().map(placed)),
            bit.when_both[0],
        );
        if is_inverting(bit) {
            (next, wins) = (inverse(next), !wins);
            controls.reverse();
        }
        let ([clear, preset], name) =
            (controls, if found.len() == 1 { bit.name.clone() } else { format!("state{position}") });
        let plain = Storage::new(bit.kind, placed(&bit.clock), retabulated(next));
        cell.storage.push(Storage { name, clear, preset, when_both: [wins, !wins], ..plain });
    }
    for output in std::mem::take(&mut cell.outputs) {
        let function = placed(&output.function);
        let function = shown_state(&function, &mut cell.storage).unwrap_or(function);
        cell.add_output(&output.name, function, output.off.as_ref().map(placed), output.twin).is_weak = output.is_weak;
    }
    for position in 0..cell.storage.len() {
        if cell.storage[position].kind == StorageKind::Latch && gates_its_clock(&cell, position) {
            cell.storage[position].kind = StorageKind::ClockGate;
        }
    }
    Some(cell)
}

/// The inverse, with the inversion moved to the pins.
fn inverse(expr: Expr) -> Expr {
    match expr {
        Expr::And(all) => Expr::Or(all.into_iter().map(inverse).collect()),
        Expr::Or(all) => Expr::And(all.into_iter().map(inverse).collect()),
        other => !other,
    }
}

/// Whether it takes 1 while all its pins are 0, and 0 while all are 1.
fn is_inverting(bit: &Storage) -> bool {
    [Logic::Zero, Logic::One].into_iter().all(|level| bit.next.evaluate(&|_| level, &|_| !level) == !level)
}

/// The flip-flop that two latches are, if the second takes the first on the other phase of its clock.
fn flip_flop(master: &Storage, slave: &Storage) -> Option<Storage> {
    let is_plain = match (&slave.next, slave.next.operands()) {
        (Expr::State(_), _) => true,
        (Expr::Not(_), [Expr::State(_)]) => false,
        _ => return None,
    };
    let (controls, wins) = if is_plain {
        ([&master.clear, &master.preset], master.when_both[0])
    } else {
        ([&master.preset, &master.clear], !master.when_both[0])
    };
    let is_alike =
        controls == [&slave.clear, &slave.preset] && (slave.controls().count() < 2 || wins == slave.when_both[0]);
    (master.kind == StorageKind::Latch && master.clock == !slave.clock.clone() && is_alike).then(|| Storage {
        kind: StorageKind::FlipFlop,
        next: master.next.clone().active(is_plain),
        ..slave.clone()
    })
}

/// The state or its second output, if a function is one of those. What the second has under both set and reset is noted.
fn shown_state(function: &Expr, storage: &mut [Storage]) -> Option<Expr> {
    let position = states(function).next().filter(|&first| states(function).all(|state| state == first))?;
    let bit = &mut storage[position];
    let pins = Expr::And(bit.controls().cloned().collect()).pins();
    (pins.len() <= MOST_CONTROL_PINS).then_some(())?;
    // Whether it differs from the state, and its values while both act.
    let (mut differs, mut under_both) = (Vec::new(), Vec::new());
    for row in 0..1_usize << pins.len() {
        let level = |pin: usize| pins.binary_search(&pin).map_or(Logic::X, |at| (row >> at & 1 == 1).into());
        let value = |expr: &Expr, state: Logic| expr.evaluate(&level, &|_| state);
        let [is_cleared, is_set] = [&bit.clear, &bit.preset]
            .map(|control| control.as_ref().is_some_and(|control| value(control, Logic::X) == Logic::One));
        let possible = [(Logic::Zero, !is_set), (Logic::One, !is_cleared)].into_iter().filter(|state| state.1);
        differs.extend(possible.map(|(state, _)| value(function, state) ^ state));
        under_both.extend((is_cleared && is_set).then(|| value(function, bit.when_both[0])));
    }
    let the_only = |values: &[Logic]| values.first().copied().filter(|first| values.iter().all(|value| value == first));
    let both = if under_both.is_empty() { None } else { Some(the_only(&under_both)?) };
    if the_only(&differs)?.known()? {
        bit.when_both[1] = both.unwrap_or(bit.when_both[1]);
        Some(Expr::InverseState(position))
    } else {
        both.is_none_or(|both| both == bit.when_both[0]).then_some(Expr::State(position))
    }
}
