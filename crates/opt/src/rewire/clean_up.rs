//! What every move of a window ends with.

use super::subcircuit::{SLOTS, Set, Subcircuit, members};

/// Sweeps, absorbs and flattens after a move, and gives the gates their shorter form. Returns all
/// gates that have other pins than before.
pub(super) fn clean_up(trial: &mut Subcircuit, before: &Subcircuit, mut changed: Set) -> Set {
    trial.sweep(changed | members(changed).fold(0, |nodes, gate| nodes | before.pins[gate].nodes()));
    let gone = before.gates & !trial.gates;
    let mut due = members(changed | gone).fold(changed, |nodes, gate| nodes | before.pins[gate].nodes());
    while let Some(gate) = members(due & trial.gates).next() {
        due &= !(1 << gate);
        let (pins, readers) = (trial.pins[gate], trial.readers[gate]);
        let reader = readers.trailing_zeros() as usize % SLOTS;
        if let (1, Some(only)) = (pins.count(), pins.literals().next()) {
            trial.replace(gate, only);
        } else if readers.count_ones() == 1
            && (trial.seen | trial.pins[reader].0[1]) >> gate & 1 == 0
            && flattens(trial, gate, reader)
        {
            trial.write(reader, trial.pins[reader].without((gate, false)).combine(pins, |a, b| a | b));
        } else {
            continue;
        }
        trial.sweep(1 << gate);
        (changed, due) = (changed | readers, due | readers | pins.nodes());
    }
    for gate in members(changed & trial.gates) {
        let lines = trial.lines;
        trial.flip(gate);
        if trial.lines >= lines {
            trial.flip(gate);
        }
    }
    changed
}

/// Whether a gate can go into its one reader without a NOT more: the two have one form, or the
/// gate's pins are the only readers of gates, which drive what they need.
fn flattens(subcircuit: &Subcircuit, gate: usize, reader: usize) -> bool {
    let has_one_use =
        |node: usize| subcircuit.sources >> node & 1 == 0 && subcircuit.uses[node][0] + subcircuit.uses[node][1] == 1;
    let is_free = |gate: usize| members(subcircuit.pins[gate].nodes()).all(has_one_use);
    (subcircuit.nors >> gate ^ subcircuit.nors >> reader) & 1 == 0 || is_free(gate) || is_free(reader)
}
