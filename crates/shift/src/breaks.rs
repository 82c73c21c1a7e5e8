//! Where a fault may break the chains.

use crate::gates::{Element, Injection};
use crate::mode::Effect;
use crate::modes::Modes;
use crate::node::Pin;
use atpg_sat_netlist::Logic;

/// The stretch of a chain outside which every cell shifts as it should. The output counts as one cell past the last.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(crate) chain: usize,
    pub(crate) first: usize,
    pub(crate) last: usize,
}

#[derive(Debug)]
pub(crate) struct Breaks {
    pub(crate) fault: Injection,
    /// In shift.
    pub(crate) effect: Effect,
    /// Each chain and position that may not shift, rising.
    pub(crate) places: Vec<(usize, usize)>,
    /// One for each chain among those.
    pub(crate) spans: Vec<Span>,
}

impl Breaks {
    pub(crate) fn new(modes: &Modes, fault: Injection) -> Self {
        let gates = &modes.gates;
        let effect = modes.shift.effect(gates, &fault);
        let ends = effect.outputs(gates).filter_map(|output| gates.ends.get(&output)).flatten();
        let mut places: Vec<(usize, usize)> = ends.map(|&chain| (chain, gates.chains[chain].len())).collect();
        places.extend(effect.pins(gates).filter_map(|(element, ..)| element.place));
        places.sort_unstable();
        places.dedup();
        let span = |all: &[(usize, usize)]| Span { chain: all[0].0, first: all[0].1, last: all[all.len() - 1].1 };
        let spans = places.chunk_by(|a, b| a.0 == b.0).map(span).collect();
        Self { fault, effect, places, spans }
    }

    pub(crate) fn span(&self, chain: usize) -> Option<&Span> {
        self.spans.binary_search_by_key(&chain, |span| span.chain).ok().map(|position| &self.spans[position])
    }

    /// Whether the fault turns a level that holds throughout shift, such as the scan enable, or reaches a clock or a reset.
    pub(crate) fn upset_control(&self, modes: &Modes) -> bool {
        self.fault.corrupts_init
            || self.fault.nodes.clone().any(|node| modes.shift.value(node) != Logic::X)
            || self.effect.pins(&modes.gates).any(|(_, pin, _)| Pin::CONTROLS.contains(&pin))
    }

    /// Whether the fault leaves unknown those constants on which the clock of each chain's last break depends. A run
    /// from power-up would then see nothing but X, and at the cost of the whole design.
    pub(crate) fn loses_a_clock(&self, modes: &Modes) -> bool {
        let is_lost = |span: &Span| {
            let cells = &modes.gates.chains[span.chain];
            let clock = modes.gates.elements[cells[span.last.min(cells.len() - 1)]].pin(Pin::Clock);
            self.effect.changes(clock) && modes.shift.faulty_value(&self.effect, clock) == Logic::X
        };
        self.fault.corrupts_init && !self.spans.is_empty() && self.spans.iter().all(is_lost)
    }

    /// Whether the next cell surely takes what this one holds between pulses. A leading-edge cell is read before the
    /// pulse can do anything to it.
    pub(crate) fn is_read_at_rest(&self, modes: &Modes, element: &Element) -> bool {
        !element.is_trailing() || self.has_steady_controls(modes, element)
    }

    /// Whether a cell's clock and resets are in shift as without the fault, or else never move.
    pub(crate) fn has_steady_controls(&self, modes: &Modes, element: &Element) -> bool {
        let has_steady_controls =
            |node: usize| !self.effect.changes(node) || modes.shift.faulty_value(&self.effect, node) != Logic::X;
        Pin::CONTROLS.iter().all(|&pin| has_steady_controls(element.pin(pin)))
    }
}

/// What a fault does while no port pulses, and the others change.
#[derive(Debug)]
pub(crate) struct IdleEffect<'a> {
    modes: &'a Modes,
    clocks_off: Effect,
    resets_off: Effect,
}

impl<'a> IdleEffect<'a> {
    pub(crate) fn new(modes: &'a Modes, fault: &Injection) -> Self {
        let [clocks_off, resets_off] =
            [&modes.clocks_off, &modes.resets_off].map(|mode| mode.effect(&modes.gates, fault));
        Self { modes, clocks_off, resets_off }
    }

    /// Whether the clock and the resets of some storage stay as they are.
    pub(crate) fn leaves_alone(&self, element: &Element) -> bool {
        let Modes { clocks_off, resets_off, .. } = self.modes;
        clocks_off.faulty_value(&self.clocks_off, element.pin(Pin::Clock)) != Logic::X
            && Pin::RESETS.iter().all(|&pin| resets_off.faulty_value(&self.resets_off, element.pin(pin)) != Logic::X)
    }

    /// Whether every cell of the chains that keeps its value without the fault keeps it with the fault too.
    pub(crate) fn keeps_chains(&self) -> bool {
        let gates = &self.modes.gates;
        let clocks = self.clocks_off.pins(gates).filter(|&(_, pin, _)| pin == Pin::Clock);
        let resets = self.resets_off.pins(gates).filter(|(_, pin, _)| Pin::RESETS.contains(pin));
        clocks.chain(resets).all(|(element, _, value)| element.place.is_none() || value != Logic::X)
    }
}
