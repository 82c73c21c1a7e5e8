//! What a change on the ports does to flip-flops and latches, in 64 lanes.
//!
//! A change on a port gets through all gates before any storage answers it: that is the hold time which every scan
//! test needs. Nothing else is assumed of delays, so what hangs on a race or a glitch becomes X.

use crate::cone::{Cell, Cone};
use crate::lanes::Lanes;
use crate::node::{Leaf, Pin};
use crate::wave::Wave;
use crate::waves::Waves;
use atpg_sat_netlist::Logic;

/// Between steps every leaf and every state is steady.
#[derive(Debug)]
pub(crate) struct Machine {
    cone: Cone,
    waves: Waves,
    /// For each cell in a step: its state's wave, and the lanes in which it has surely been clocked.
    written: Vec<(Wave, u64)>,
    /// The gates and cells of each round, whether or not they had to be evaluated.
    pub(crate) work: u64,
}

impl Machine {
    pub(crate) fn new(cone: Cone) -> Self {
        Self { waves: Waves::new(&cone), cone, written: Vec::new(), work: 0 }
    }

    /// Its gates and cells.
    pub(crate) fn size(&self) -> u64 {
        (self.cone.nodes.len() + self.cone.cells.len()) as u64
    }

    pub(crate) fn leaves(&self) -> impl Iterator<Item = Leaf> {
        self.cone.leaves.iter().map(|&(leaf, _)| leaf)
    }

    /// Each element that it simulates, with what that holds.
    pub(crate) fn states(&self) -> impl Iterator<Item = (usize, Lanes)> {
        self.cone.cells.iter().map(|cell| (cell.element, self.waves[cell.state].after))
    }

    /// What the outputs of its cone show.
    pub(crate) fn outputs(&self) -> impl Iterator<Item = Lanes> {
        self.cone.outputs.iter().map(|&output| self.waves.read(output).after)
    }

    /// Gives every leaf and every state a value. A state that is X takes what its resets or its open latch say.
    pub(crate) fn load(&mut self, mut value: impl FnMut(Leaf) -> Lanes) {
        let states = self.cone.cells.iter().map(|cell| (Leaf::State(cell.element as u32), cell.state));
        for (leaf, node) in self.cone.leaves.iter().copied().chain(states) {
            self.waves.set(node, Wave::steady(value(leaf)));
        }
        self.settle();
    }

    /// Gives the cell at this position a value, in the lanes in which it is X.
    pub(crate) fn assume(&mut self, cell: usize, value: Lanes) {
        let node = self.cone.cells[cell].state;
        let held = self.waves[node].after;
        self.waves.set(node, Wave::steady(value.overlaid(held.one | held.zero, held)));
    }

    /// Gives some leaves new values. The ports among them change first, and the states with the storage that answers.
    pub(crate) fn step(&mut self, change: impl Fn(Leaf) -> Option<Lanes>) {
        self.move_leaves(|leaf| if matches!(leaf, Leaf::State(_)) { None } else { change(leaf) });
        self.take_edges();
        self.rest_leaves();
        self.move_leaves(|leaf| if matches!(leaf, Leaf::State(_)) { change(leaf) } else { None });
        self.take_late_changes();
        self.rest_leaves();
        for cell in &self.cone.cells {
            self.waves.rest(cell.state);
        }
        self.settle();
    }

    fn move_leaves(&mut self, change: impl Fn(Leaf) -> Option<Lanes>) {
        for &(leaf, node) in &self.cone.leaves {
            change(leaf).inspect(|&value| _ = self.waves.set(node, Wave::change(self.waves[node].after, value)));
        }
    }

    fn rest_leaves(&mut self) {
        for &(_, node) in &self.cone.leaves {
            self.waves.rest(node);
        }
    }

    fn pins(&self, cell: &Cell) -> [Wave; 4] {
        cell.pins.map(|pin| self.waves.read(pin))
    }

    fn count(&mut self, gates: usize) {
        self.work += (gates + self.cone.cells.len()) as u64 + 1;
    }

    fn evaluate_data_if_clocked(&mut self) {
        if self
            .cone
            .cells
            .iter()
            .any(|cell| !cell.is_latch && self.waves.read(cell.pins[Pin::Clock as usize]).rises != 0)
        {
            let gates = self.waves.evaluate_data(&self.cone.nodes);
            self.count(gates);
        }
    }

    /// Applies a rule to every cell, with the controls evaluated before each round, until no state changes.
    fn repeat(&mut self, mut prepare: impl FnMut(&mut Self), rule: impl Fn(&Self, usize, &Cell, Wave) -> Wave) {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            let gates = self.waves.evaluate_control(&self.cone.nodes);
            self.count(gates);
            prepare(self);
            for position in 0..self.cone.cells.len() {
                let cell = self.cone.cells[position];
                let state = rule(self, position, &cell, self.waves[cell.state]);
                has_changed |= self.waves.set(cell.state, state);
            }
        }
    }

    /// What the change on the ports does by itself. It passes the latches that are open.
    fn take_edges(&mut self) {
        self.repeat(
            |_| {},
            |this, _, cell, state| {
                if !cell.is_latch {
                    return state;
                }
                let [clock, next, ..] = this.pins(cell);
                state.disturbed(!clock.before.zero & next.moves(), Lanes::X)
            },
        );
        self.evaluate_data_if_clocked();
        let mut written = std::mem::take(&mut self.written);
        written.clear();
        written.extend(self.cone.cells.iter().map(|cell| {
            let (pins @ [clock, next, clear, preset], mut state) = (self.pins(cell), self.waves[cell.state]);
            let is_left_alone = clear.during().zero & preset.during().zero;
            let fires = if cell.is_latch { 0 } else { clock.before.zero & clock.after.one & is_left_alone };
            if fires != 0 {
                let Wave { rises, falls, .. } = Wave::change(state.before, next.during());
                let after = state.after.overlaid(fires, next.during());
                state = Wave { after, rises: rises & fires, falls: falls & fires, ..state };
            }
            (disturbed(cell, state, pins, !fires), fires)
        }));
        self.cone.cells.iter().zip(&written).for_each(|(cell, &(state, _))| _ = self.waves.set(cell.state, state));
        self.written = written;
    }

    /// What the storage that has changed does to other storage. None of that is sure.
    fn take_late_changes(&mut self) {
        self.repeat(Self::evaluate_data_if_clocked, |this, position, cell, state| {
            let pins = this.pins(cell);
            // A pulse that is cut short may have been too short.
            let is_cut_short = this.written[position].1 & pins[Pin::Clock as usize].moves();
            disturbed(cell, state.disturbed(is_cut_short, state.before), pins, u64::MAX)
        });
    }

    /// Gives each unknown state what a reset or an open latch surely gives it.
    fn settle(&mut self) {
        self.repeat(
            |_| {},
            |this, _, cell, state| {
                let unknown = !(state.after.one | state.after.zero);
                if unknown == 0 {
                    return state;
                }
                let [clock, next, clear, preset] = this.pins(cell).map(Wave::during);
                let passed = next.within(if cell.is_latch { clock.one } else { 0 });
                let sure = Lanes {
                    one: clear.zero & (preset.one | passed.one),
                    zero: preset.zero & (clear.one | passed.zero),
                };
                Wave::steady(state.after.overlaid(unknown, sure))
            },
        );
    }
}

/// A state with all that its pins may do to it. Its clock counts only in `lanes`.
#[inline(always)]
fn disturbed(cell: &Cell, mut state: Wave, [clock, next, clear, preset]: [Wave; 4], lanes: u64) -> Wave {
    let [clear, preset] = [clear, preset].map(Wave::during);
    let may_take = if cell.is_latch { !clock.during().zero } else { clock.rises };
    let ways = [
        (lanes & may_take & !clear.one & !preset.one, next.during()),
        (!clear.zero, Lanes::all(Logic::Zero)),
        (!preset.zero, Lanes::all(Logic::One)),
    ];
    for (lanes, value) in ways.into_iter().filter(|&(lanes, _)| lanes != 0) {
        state = state.disturbed(lanes, value);
    }
    state
}
