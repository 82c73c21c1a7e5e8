//! The pattern that a search has to fit its test into.

use atpg_sat_model::{InputValue, Lit, Model, NodeId, Op};
use atpg_sat_sim::{Page, Readers};

/// The factors on the cost of a value, where changing a line that nothing needs has 1.
const KEEPING_NEEDED: f32 = 0.05;
const KEEPING_FREE: f32 = 0.3;
const CHANGING_NEEDED: f32 = 10.0;

/// One pattern of a page.
#[derive(Clone, Copy, Debug)]
pub struct Given<'a> {
    pub(super) page: &'a Page,
    pub(super) position: usize,
    pub(super) readers: &'a Readers,
    /// Whether it only satisfies the constraints. Its free values then mean nothing, and the search must be complete.
    pub(super) is_background: bool,
}

impl<'a> Given<'a> {
    /// The pattern at a position of a page.
    pub fn new(page: &'a Page, position: usize, readers: &'a Readers) -> Self {
        Self { page, position, readers, is_background: false }
    }

    #[inline(always)]
    fn is_among(self, patterns: u64) -> bool {
        patterns >> self.position & 1 == 1
    }

    /// The literal of a node that is 1, if the node is fixed.
    #[inline(always)]
    pub(super) fn fixed(self, node: NodeId) -> Option<Lit> {
        self.is_among(self.page.line(node).fixed).then(|| Lit::new(node, !self.is_among(self.page.ones(node.into()))))
    }

    /// The cost of making a literal 1, which is `cost` without the pattern.
    #[inline(always)]
    pub(super) fn cost(self, lit: Lit, cost: f32) -> f32 {
        match (self.is_among(self.page.ones(lit)), self.is_among(self.page.line(lit.node()).needed)) {
            (true, true) => cost * KEEPING_NEEDED,
            (true, false) if self.is_background => cost,
            (true, false) => cost * KEEPING_FREE,
            (false, false) => cost,
            (false, true) => cost * CHANGING_NEEDED,
        }
    }

    /// Whether the search gives up the paths through a node, since the fixed values block each by itself.
    #[inline(always)]
    pub(super) fn blocks(self, node: NodeId) -> bool {
        !self.is_background && !self.is_among(self.page.line(node).unblocked)
    }

    /// Finds the fixed nodes whose justification a bit undoes. `undone` has the nodes that earlier bits have reached.
    pub(super) fn undo(self, model: &Model, bit: InputValue, undone: &mut Marks, lost: &mut Vec<NodeId>) {
        let input = model.inputs()[bit.column as usize];
        let is_needed = |node: NodeId| self.is_among(self.page.line(node).needed);
        if !is_needed(input) || self.is_among(self.page.ones(Lit::new(input, !bit.value))) || !undone.insert(input) {
            return;
        }
        let mut stack = vec![input];
        while let Some(source) = stack.pop() {
            for &reader in self.readers.of(source).iter().filter(|&&reader| is_needed(reader)) {
                let fanins = model.node(reader).fanins();
                let is_low = |fanin: &&Lit| self.is_among(self.page.ones(!**fanin));
                let rests_on_it = model.node(reader).op() == Op::Xor
                    || self.is_among(self.page.ones(reader.into()))
                    || (fanins.iter().filter(is_low).any(|low| low.node() == source)
                        && fanins.iter().filter(is_low).all(|low| self.fixed(low.node()).is_none()));
                if rests_on_it && undone.insert(reader) {
                    if self.fixed(reader).is_some() { lost.push(reader) } else { stack.push(reader) }
                }
            }
        }
    }
}

/// A set of nodes that is emptied in the time that it took to fill.
#[derive(Debug, Default)]
pub(super) struct Marks {
    is_marked: Vec<bool>,
    nodes: Vec<NodeId>,
}

impl Marks {
    /// Tells whether the node is new.
    fn insert(&mut self, node: NodeId) -> bool {
        if self.is_marked.len() <= node.index() {
            self.is_marked.resize(node.index() + 1, false);
        }
        let is_new = !std::mem::replace(&mut self.is_marked[node.index()], true);
        self.nodes.extend(is_new.then_some(node));
        is_new
    }

    pub(super) fn clear(&mut self) {
        self.nodes.drain(..).for_each(|node| self.is_marked[node.index()] = false);
    }
}
