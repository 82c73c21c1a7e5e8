//! Event-driven simulation of the faulty circuit, on top of the good one.

use crate::Block;
use crate::rails::{Rails, Values};
use atpg_sat_model::{Injection, Lit, Model, NodeId};
use std::hint::select_unpredictable;

/// Nodes waiting to be evaluated, as a two-level bit set. They come out in rising order, which is
/// topological, and nothing is added below the last one taken.
#[derive(Debug)]
struct Queue {
    nodes: Vec<u64>,
    /// One bit for each word of `nodes` that may hold a node.
    words: Vec<u64>,
    /// No word before this one holds a node.
    cursor: usize,
}

impl Queue {
    #[inline(always)]
    fn push(&mut self, node: NodeId) {
        let word = node.index() / 64;
        self.nodes[word] |= 1 << (node.index() % 64);
        self.words[word / 64] |= 1 << (word % 64);
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<NodeId> {
        while self.nodes[self.cursor] == 0 {
            self.advance()?;
        }
        let bits = self.nodes[self.cursor];
        self.nodes[self.cursor] = bits & (bits - 1);
        Some(NodeId::new(64 * self.cursor + bits.trailing_zeros() as usize))
    }

    /// Moves the cursor to the next word that may hold a node.
    #[inline(always)]
    fn advance(&mut self) -> Option<()> {
        let mut group = self.cursor / 64;
        self.words[group] &= !(1 << (self.cursor % 64));
        while *self.words.get(group)? == 0 {
            group += 1;
        }
        self.cursor = 64 * group + self.words[group].trailing_zeros() as usize;
        Some(())
    }

    #[inline(always)]
    fn clear(&mut self) {
        for (group, words) in self.words.iter_mut().enumerate().skip(self.cursor / 64) {
            while *words != 0 {
                self.nodes[64 * group + words.trailing_zeros() as usize] = 0;
                *words &= *words - 1;
            }
        }
    }
}

/// One thread's room for faulty values. It is empty between uses.
#[derive(Debug)]
pub(crate) struct Overlay<const R: usize> {
    queue: Queue,
    /// For each node, its place in `values`, or 0 if it has its good value.
    slots: Vec<u32>,
    values: Vec<Rails<R>>,
    changed: Vec<NodeId>,
}

impl<const R: usize> Overlay<R> {
    pub(crate) fn new(model: &Model) -> Self {
        let nodes = model.nodes().len();
        Self {
            queue: Queue { nodes: vec![0; nodes.div_ceil(64)], words: vec![0; nodes.div_ceil(64 * 64)], cursor: 0 },
            slots: vec![0; nodes],
            values: vec![Rails::ONE],
            changed: Vec::new(),
        }
    }
}

/// The faulty circuit while one effect travels through it.
pub(crate) struct Faulty<'a, const R: usize> {
    pub(crate) model: &'a Model,
    pub(crate) good: &'a [Rails<R>],
    pub(crate) overlay: &'a mut Overlay<R>,
}

impl<const R: usize> Values<R> for Faulty<'_, R> {
    #[inline(always)]
    fn read(&self, lit: Lit) -> Rails<R> {
        let slot = self.overlay.slots[lit.node().index()] as usize;
        select_unpredictable(slot == 0, &self.good[lit.node().index()], &self.overlay.values[slot]).through(lit)
    }
}

impl<const R: usize> Faulty<'_, R> {
    /// Starts an effect: `node` has the other value in `lanes`.
    #[inline(always)]
    pub(crate) fn flip(&mut self, node: NodeId, lanes: Block) {
        self.overlay.queue.cursor = node.index() / 64;
        self.set(node, self.good[node.index()].flip(lanes));
    }

    /// Goes on to the next output that shows the effect in any of `care`, and gives those lanes.
    /// Other lanes are not followed, so `care` may only shrink.
    #[inline(always)]
    pub(crate) fn next_output(&mut self, care: Block) -> Option<Block> {
        while let Some(id) = self.overlay.queue.pop() {
            let node = self.model.node(id);
            let (value, good) = (Rails::gate(node, self.pins(node)), self.good[id.index()]);
            if !(value.differs(good) & care).is_empty() {
                self.set(id, value);
                if node.is_observed() {
                    return Some(value.contradicts(good) & care);
                }
            }
        }
        None
    }

    /// The lanes of `care` in which the effect flips a node that dominates its start.
    #[inline(always)]
    pub(crate) fn reach(&mut self, dominator: NodeId, care: Block) -> Block {
        while let Some(id) = self.overlay.queue.pop() {
            let node = self.model.node(id);
            let (value, good) = (Rails::gate(node, self.pins(node)), self.good[id.index()]);
            if id == dominator {
                // Every path passes this node, so the effect need not be followed further.
                return value.contradicts(good) & care;
            }
            if !(value.differs(good) & care).is_empty() {
                self.set(id, value);
            }
        }
        Block::NONE
    }

    /// The lanes of `care` in which an output shows any number of forced values.
    #[inline(always)]
    pub(crate) fn inject(&mut self, sites: &[Injection], care: Block) -> Block {
        self.overlay.queue.cursor = 0;
        sites.iter().for_each(|site| self.overlay.queue.push(site.node));
        let mut seen = Block::NONE;
        while let Some(id) = self.overlay.queue.pop() {
            let (node, good) = (self.model.node(id), self.good[id.index()]);
            let mut pins = self.pins(node);
            let mut forced = None;
            for site in sites.iter().filter(|site| site.node == id) {
                match site.pin {
                    Some(pin) => pins[usize::from(pin)] = Rails::constant(site.value),
                    None => forced = Some(Rails::constant(site.value)),
                }
            }
            let value = forced.unwrap_or(Rails::gate(node, pins));
            if !(value.differs(good) & care).is_empty() {
                self.set(id, value);
                seen |= value.contradicts(good) & Block::splat(node.is_observed());
            }
        }
        seen & care
    }

    /// The nodes that the effect has changed in any of `care`, in rising order, each with those lanes.
    pub(crate) fn changes(&self, care: Block) -> Vec<(NodeId, Block)> {
        let lanes = |node: NodeId| self.read(node.into()).differs(self.good[node.index()]) & care;
        self.overlay.changed.iter().map(|&node| (node, lanes(node))).collect()
    }

    /// Ends the effect.
    #[inline(always)]
    pub(crate) fn restore(&mut self) {
        let overlay = &mut *self.overlay;
        overlay.queue.clear();
        for node in overlay.changed.drain(..) {
            overlay.slots[node.index()] = 0;
        }
        overlay.values.truncate(1);
    }

    #[inline(always)]
    fn set(&mut self, node: NodeId, value: Rails<R>) {
        let overlay = &mut *self.overlay;
        overlay.slots[node.index()] = overlay.values.len() as u32;
        overlay.values.push(value);
        overlay.changed.push(node);
        for reader in self.model.fanouts(node) {
            overlay.queue.push(reader.node());
        }
    }
}
