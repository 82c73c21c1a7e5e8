//! Where a fault may break the chains.

use super::Shifter;
use super::gates::{Pin, Placed, Store};
use super::mode::Effect;
use atpg_sat_netlist::Logic;

/// The stretch of a chain outside which every cell shifts as it should. The output counts as one cell past the last.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub(super) chain: usize,
    pub(super) first: usize,
    pub(super) last: usize,
}

#[derive(Debug)]
pub(super) struct Breaks {
    pub(super) fault: Placed,
    /// In shift.
    pub(super) effect: Effect,
    /// Each chain and position that may not shift, rising.
    pub(super) places: Vec<(usize, usize)>,
    /// One for each chain among those.
    pub(super) spans: Vec<Span>,
}

impl Breaks {
    pub(super) fn new(shifter: &Shifter, fault: Placed) -> Self {
        let gates = &shifter.gates;
        let effect = shifter.shift.effect(gates, &fault);
        let ends = effect.outputs(gates).filter_map(|output| gates.ends.get(&output)).flatten();
        let mut places: Vec<(usize, usize)> = ends.map(|&chain| (chain, gates.chains[chain].len())).collect();
        places.extend(effect.pins(gates).filter_map(|(store, ..)| store.place));
        places.sort_unstable();
        places.dedup();
        let span = |all: &[(usize, usize)]| Span { chain: all[0].0, first: all[0].1, last: all[all.len() - 1].1 };
        let spans = places.chunk_by(|a, b| a.0 == b.0).map(span).collect();
        Self { fault, effect, places, spans }
    }

    pub(super) fn span(&self, chain: usize) -> Option<&Span> {
        self.spans.binary_search_by_key(&chain, |span| span.chain).ok().map(|position| &self.spans[position])
    }

    /// Whether the next cell surely takes what this one holds between pulses. A leading-edge cell is read before the
    /// pulse can do anything to it.
    pub(super) fn is_read_at_rest(&self, shifter: &Shifter, store: &Store) -> bool {
        !store.is_trailing() || self.is_tame(shifter, store)
    }

    /// Whether a cell's clock and resets are in shift as without the fault, or else never move.
    pub(super) fn is_tame(&self, shifter: &Shifter, store: &Store) -> bool {
        let is_tame =
            |node: usize| !self.effect.changes(node) || shifter.shift.faulty_value(&self.effect, node) != Logic::X;
        Pin::CONTROLS.iter().all(|&pin| is_tame(store.pin(pin)))
    }
}

/// What a fault does while no port pulses, and the others change.
#[derive(Debug)]
pub(super) struct Rest<'a> {
    shifter: &'a Shifter,
    clocks_off: Effect,
    resets_off: Effect,
}

impl<'a> Rest<'a> {
    pub(super) fn new(shifter: &'a Shifter, fault: &Placed) -> Self {
        let [clocks_off, resets_off] =
            [&shifter.clocks_off, &shifter.resets_off].map(|mode| mode.effect(&shifter.gates, fault));
        Self { shifter, clocks_off, resets_off }
    }

    /// Whether the clock and the resets of some storage stay as they are.
    pub(super) fn leaves_alone(&self, store: &Store) -> bool {
        let Shifter { clocks_off, resets_off, .. } = self.shifter;
        clocks_off.faulty_value(&self.clocks_off, store.pin(Pin::Clock)) != Logic::X
            && Pin::RESETS.iter().all(|&pin| resets_off.faulty_value(&self.resets_off, store.pin(pin)) != Logic::X)
    }

    /// Whether every cell of the chains that keeps its value without the fault keeps it with the fault too.
    pub(super) fn keeps_chains(&self) -> bool {
        let gates = &self.shifter.gates;
        let clocks = self.clocks_off.pins(gates).filter(|&(_, pin, _)| pin == Pin::Clock);
        let resets = self.resets_off.pins(gates).filter(|(_, pin, _)| Pin::RESETS.contains(pin));
        clocks.chain(resets).all(|(store, _, value)| store.place.is_none() || value != Logic::X)
    }
}
