//! Where a fault's effect stands, and where it can still go.

use super::lines::{BOTH, Conflict, Lines, Link, Rules};
use atpg_sat_model::{Lit, Model, NodeId, Op};
use index_vec::{IndexVec, index_vec};

pub(super) struct Paths {
    /// The number of the walk that last passed each node.
    walked: IndexVec<NodeId, u64>,
    walk: u64,
    stack: Vec<NodeId>,
    /// The D-frontier: the gates that the effect has reached, and has neither passed nor died at.
    pub(super) frontier: Vec<NodeId>,
    /// The last X-path that was found, from its start to an output.
    route: Vec<(NodeId, usize)>,
}

impl Paths {
    pub(super) fn new(model: &Model) -> Self {
        Self {
            walked: index_vec![0; model.nodes().len()],
            walk: 0,
            stack: Vec::new(),
            frontier: Vec::new(),
            route: Vec::new(),
        }
    }

    /// Whether the present walk comes to a node for the first time.
    #[inline(always)]
    fn visit(&mut self, node: NodeId) -> bool {
        std::mem::replace(&mut self.walked[node], self.walk) != self.walk
    }

    /// Follows the effect from `tip`, or else from the origin. Gives an output that shows it, or
    /// else leaves the whole frontier, easiest gate first.
    pub(super) fn find_frontier<R: Rules>(&mut self, lines: &Lines<R>, tip: Option<NodeId>) -> Option<NodeId> {
        self.walk += 1;
        self.frontier.clear();
        self.stack.clear();
        match tip {
            Some(tip) => self.stack.push(tip),
            None => self.stack.extend(lines.origin.nodes()),
        }
        let mut seen = None;
        while let Some(node) = self.stack.pop() {
            if lines.agrees(node) || !self.visit(node) {
                continue;
            } else if !lines.differs(node) {
                self.frontier.push(node);
            } else if lines.model.node(node).is_observed() {
                seen = Some(node);
            } else {
                self.stack.extend(lines.model.fanouts(node).iter().map(|reader| reader.node()));
            }
        }
        if seen.is_none() {
            self.frontier.sort_unstable_by(|&a, &b| effort(lines, a).total_cmp(&effort(lines, b)).then(b.cmp(&a)));
        }
        self.walk += 1;
        seen
    }

    /// Whether a path of lines that may yet differ leads from a frontier gate to an output. Lines
    /// that have failed since [`Self::find_frontier`] are not tried again.
    pub(super) fn has_x_path<R: Rules>(
        &mut self,
        lines: &Lines<R>,
        gate: NodeId,
        is_open: impl Fn(NodeId) -> bool,
    ) -> bool {
        self.route.clear();
        if self.visit(gate) {
            self.route.push((gate, 0));
        }
        while let Some((node, tried)) = self.route.last_mut() {
            if lines.model.node(*node).is_observed() {
                return true;
            }
            // Later readers tend to lie nearer the outputs.
            let next = lines.model.fanouts(*node).iter().rev().nth(*tried).map(|reader| reader.node());
            *tried += 1;
            match next {
                None => _ = self.route.pop(),
                Some(next) if !lines.agrees(next) && is_open(next) && self.visit(next) => self.route.push((next, 0)),
                Some(_) => {}
            }
        }
        false
    }

    /// The easiest gate of the frontier that has an X-path.
    pub(super) fn easiest<R: Rules>(&mut self, lines: &Lines<R>) -> Option<NodeId> {
        (0..self.frontier.len())
            .find_map(|position| Some(self.frontier[position]).filter(|&gate| self.has_x_path(lines, gate, |_| true)))
    }

    /// Unique sensitization: opens each gate that all paths from the frontier must pass. Unless the
    /// frontier `is_whole`, the effect may also come to a gate's side by a path that is not driven.
    pub(super) fn sensitize<R: Rules>(&mut self, lines: &mut Lines<R>, is_whole: bool) -> Result<(), Conflict> {
        let (model, mut reached) = (lines.model, Vec::new());
        self.walk += 1;
        self.stack.clone_from(&self.frontier);
        while let Some(node) = self.stack.pop() {
            if !lines.agrees(node) && self.visit(node) {
                reached.push(node);
                self.stack.extend(model.fanouts(node).iter().map(|reader| reader.node()));
            }
        }
        reached.sort_unstable();
        self.walk += 1;
        for &node in reached.iter().rev() {
            if model.node(node).is_observed()
                || model.fanouts(node).iter().any(|reader| self.walked[reader.node()] == self.walk)
            {
                self.visit(node);
            }
        }
        // A live gate is passed by all paths if none of them starts after it or leaps over it.
        let is_live = |node: &NodeId| self.walked[*node] == self.walk;
        let mut farthest = self.frontier.iter().copied().filter(is_live).max();
        for node in reached.into_iter().filter(is_live) {
            if farthest == Some(node) && model.node(node).op() == Op::And && !lines.states[node].is_site {
                for &side in model.node(node).fanins() {
                    let is_shared = lines.states[side.node()].link == Link::Same;
                    let is_spared = is_whole && !is_live(&side.node()) && !lines.differs(side.node());
                    if is_shared || (is_spared && !model.node(side.node()).may_be_unknown()) {
                        lines.assign(side, BOTH)?;
                    }
                }
            }
            if model.node(node).is_observed() {
                break;
            }
            farthest = farthest.max(model.fanouts(node).iter().map(|reader| reader.node()).rfind(is_live));
        }
        self.walk += 1;
        Ok(())
    }

    /// A node that `is_wanted`, among `roots` and the lines without a whole value that feed them.
    pub(super) fn find_behind<R: Rules>(
        &mut self,
        lines: &Lines<R>,
        roots: impl Iterator<Item = NodeId>,
        mut is_wanted: impl FnMut(NodeId) -> bool,
    ) -> Option<NodeId> {
        self.walk += 1;
        self.stack.clear();
        self.stack.extend(roots);
        while let Some(node) = self.stack.pop() {
            if lines.value(node.into()).known() != BOTH && self.visit(node) {
                if is_wanted(node) {
                    return Some(node);
                }
                self.stack.extend(lines.model.node(node).fanins().iter().map(|fanin| fanin.node()));
            }
        }
        None
    }
}

/// SCOAP's estimate for carrying the effect through a gate and on to an output.
fn effort<R: Rules>(lines: &Lines<R>, gate: NodeId) -> f32 {
    let node = lines.model.node(gate);
    let sides = node.fanins().iter().filter(|&&side| lines.value(side).known() != BOTH);
    let open = |&side: &Lit| lines.costs.control(if node.op() == Op::Xor { lines.easier(side) } else { side });
    lines.costs.observe(gate) + sides.map(open).sum::<f32>()
}
