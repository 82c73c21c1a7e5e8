//! The pattern that a search has to fit its test into.

use atpg_sat_model::{Lit, NodeId};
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
        self.is_among(self.page.line(node).fixed).then(|| Lit::new(node, !self.sets(node.into())))
    }

    /// The cost of making a literal 1, which is `cost` without the pattern.
    #[inline(always)]
    pub(super) fn cost(self, lit: Lit, cost: f32) -> f32 {
        match (self.sets(lit), self.needs(lit.node())) {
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

    /// Whether the pattern makes a literal 1.
    #[inline(always)]
    pub(super) fn sets(self, lit: Lit) -> bool {
        self.is_among(self.page.ones(lit))
    }

    /// Whether a fixed value rests on a node.
    #[inline(always)]
    pub(super) fn needs(self, node: NodeId) -> bool {
        self.is_among(self.page.line(node).needed)
    }
}
