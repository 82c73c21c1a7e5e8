//! Telling a flip-flop or a latch, with its set and reset, from what each change of an input does to a bit of state.

use super::algebra::{any, defined_part, replaced};
use super::cover::{cover, cover_with_unknowns};
use atpg_sat_netlist::{CellType, Expr, Logic, Storage, StorageKind};

/// An input, and a level of it.
type Literal = (usize, bool);

fn holds((pin, level): Literal, row: usize) -> bool {
    (row >> pin & 1 == 1) == level
}

/// A row is a level for each input, with the first input in the lowest bit.
struct Table {
    pins: Vec<Expr>,
    /// By row and input: what 0 and 1 become when a change of that input leads to that row.
    changes: Vec<Vec<[Logic; 2]>>,
    /// What each row makes of any state, however it is reached.
    forced: Vec<Option<Logic>>,
}

/// The storage with these inputs and this state. `step` gives the state after a change, from the row after it, the input
/// that has changed, and the state before.
pub(crate) fn recognize(
    inputs: &[Expr],
    state: &Expr,
    step: impl Fn(usize, usize, bool) -> Logic,
) -> Result<Storage, &'static str> {
    let into = |row: usize| (0..inputs.len()).map(|pin| [false, true].map(|state| step(row, pin, state))).collect();
    let changes: Vec<Vec<[Logic; 2]>> = (0..1 << inputs.len()).map(into).collect();
    let forced = |into: &Vec<[Logic; 2]>| {
        into.first().map(|first| first[0]).filter(|&value| into.iter().all(|&next| next == [value; 2]))
    };
    let table = Table {
        pins: (0..inputs.len()).map(Expr::Pin).collect(),
        forced: changes.iter().map(forced).collect(),
        changes,
    };
    let storage = table.storage()?;
    if !table.is_forced_as_by(&storage) {
        return Err("its sets and resets have an order of precedence that no flip-flop or latch has");
    }
    let placed = |expr: &Expr| {
        let leaf = |leaf: &Expr| leaf.as_pin().map_or(state, |(pin, _)| &inputs[pin]).clone();
        replaced(expr, leaf)
    };
    let [clear, preset] = [&storage.clear, &storage.preset].map(|control| control.as_ref().map(placed));
    Ok(Storage { clock: placed(&storage.clock), next: placed(&storage.next), clear, preset, ..storage })
}

impl Table {
    fn rows(&self) -> std::ops::Range<usize> {
        0..self.forced.len()
    }

    fn literals(&self) -> impl Iterator<Item = Literal> {
        (0..self.pins.len()).flat_map(|pin| [(pin, true), (pin, false)])
    }

    /// What a change makes of a state, unless the row decides alone or the state cannot have been that.
    fn next(&self, row: usize, pin: usize, state: bool) -> Option<Logic> {
        let is_possible =
            self.forced[row].is_none() && self.forced[row ^ 1 << pin].is_none_or(|before| before == state.into());
        is_possible.then(|| self.changes[row][pin][usize::from(state)])
    }

    /// The one edge that writes, if any does.
    fn clock(&self) -> Result<Option<Literal>, &'static str> {
        let gives = |edge: Literal, is_meant: fn(Logic, Logic) -> bool| {
            let mut cases = self.rows().filter(|&row| holds(edge, row)).flat_map(|row| [(row, false), (row, true)]);
            cases.any(|(row, state)| self.next(row, edge.0, state).is_some_and(|next| is_meant(next, state.into())))
        };
        let mut writing = self.literals().filter(|&edge| gives(edge, Logic::contradicts));
        let clock = writing.next();
        if writing.next().is_some() {
            Err("more than one edge writes its state")
        } else if self.literals().any(|edge| Some(edge) != clock && gives(edge, |next, _| next == Logic::X)) {
            Err("a change that writes nothing leaves its state X")
        } else {
            Ok(clock)
        }
    }

    /// The inputs that set or reset by themselves, each with the value that it gives while none before it acts.
    fn controls(&self) -> Vec<(Literal, bool)> {
        let mut controls: Vec<(Literal, bool)> = Vec::new();
        loop {
            let gives = |literal: Literal| {
                let rows =
                    self.rows().filter(|&row| holds(literal, row) && !controls.iter().any(|&(on, _)| holds(on, row)));
                let values = rows.map(|row| self.forced[row]).collect::<Option<Vec<Logic>>>()?;
                let value = values.iter().find_map(|value| value.known())?;
                (!values.contains(&(!value).into())).then_some((literal, value))
            };
            let Some(control) = self.literals().find_map(gives) else { return controls };
            controls.push(control);
        }
    }

    fn storage(&self) -> Result<Storage, &'static str> {
        let (clock, controls) = (self.clock()?, self.controls());
        let is_free = |row: usize| !controls.iter().any(|&(literal, _)| holds(literal, row));
        let spelled = |(pin, level): Literal| Expr::Pin(pin).active(level);
        let storage = match clock {
            Some(edge) => {
                let (leaves, all_pins) = ([&self.pins[..], &[Expr::State(0)]].concat(), self.forced.len() - 1);
                let next = |row: usize| self.next(row & all_pins, edge.0, row > all_pins).filter(|_| holds(edge, row));
                Storage::new(StorageKind::FlipFlop, spelled(edge), cover_with_unknowns(&leaves, next))
            }
            None => match cover(&self.pins, |row| is_free(row).then_some(self.forced[row].is_some())) {
                shut @ Expr::Constant(false) => Storage::new(StorageKind::Latch, shut, Expr::State(0)),
                enable => {
                    let data = cover_with_unknowns(&self.pins, |row| self.forced[row].filter(|_| is_free(row)));
                    Storage::new(StorageKind::Latch, enable, data)
                }
            },
        };
        let [clear, preset] = [false, true].map(|value| {
            // In a flip-flop, any other level that writes is an asynchronous load.
            let loads = |row: usize| match self.forced[row] {
                Some(forced) if clock.is_some() && forced != (!value).into() => is_free(row).then_some(true),
                _ => Some(false),
            };
            let plain = controls.iter().filter(|control| control.1 == value).map(|control| spelled(control.0));
            Some(any(plain.chain([cover(&self.pins, loads)]))).filter(|control| *control != Expr::Constant(false))
        });
        let both = self.rows().find(|&row| is_on(&clear, row) && is_on(&preset, row));
        let wins = both.and_then(|row| self.forced[row]).unwrap_or(Logic::Zero);
        Ok(Storage { clear, preset, when_both: [wins, !wins], ..storage })
    }

    fn is_forced_as_by(&self, storage: &Storage) -> bool {
        self.rows().all(|row| {
            self.forced[row]
                == match (is_on(&storage.clear, row), is_on(&storage.preset, row)) {
                    (true, true) => Some(storage.when_both[0]),
                    (false, false) => {
                        let is_open = storage.kind == StorageKind::Latch && value(&storage.clock, row) == Logic::One;
                        is_open.then(|| value(&storage.next, row))
                    }
                    (_, is_set) => Some(is_set.into()),
                }
        })
    }
}

fn value(expr: &Expr, row: usize) -> Logic {
    expr.evaluate(&|pin| holds((pin, true), row).into(), &|_| Logic::X)
}

fn is_on(control: &Option<Expr>, row: usize) -> bool {
    control.as_ref().is_some_and(|control| value(control, row) == Logic::One)
}

/// Whether an output combines the storage at this position with that storage's own clock, as that of a clock gate does.
pub(crate) fn gates_its_clock(cell: &CellType, position: usize) -> bool {
    let is_own = |leaf: &Expr| matches!(*leaf, Expr::State(state) | Expr::InverseState(state) if state == position);
    let clock = cell.storage[position].clock.pins();
    let mut functions = cell.outputs.iter().map(|output| defined_part(&output.function));
    functions.any(|function| {
        function.leaves().into_iter().any(is_own) && function.pins().iter().any(|pin| clock.contains(pin))
    })
}
