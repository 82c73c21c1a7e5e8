//! Choosing a decision by trying some out. It is slow, and so kept for the faults that resist many starts.
//!
//! It only chooses. A value that fails in a trial is then decided, and so counts as a backtrack.

use super::context::Context;
use super::lines::{BOTH, GOOD, Rules};
use super::tuning::{FEWEST_TRIALS, MOST_TRIALS};
use atpg_sat_model::{Lit, NodeId};
use foldhash::HashSet;

impl<R: Rules> Context<'_, R> {
    /// Late starts look ahead for their first decision, and every other one for all.
    pub(super) fn is_time_to_look_ahead(&self, depth: usize) -> bool {
        self.restarts >= self.first_lookahead && (depth == 0 || self.restarts.is_multiple_of(2))
    }

    /// Of the open lines nearest the two frontiers, a value that fails at once, or else the line whose
    /// two values imply the most.
    pub(super) fn look_ahead(&mut self, depth: usize) -> Option<Lit> {
        let mut best = (0, None);
        for line in self.nearest_decidable(FEWEST_TRIALS.max(MOST_TRIALS / (1 + depth))) {
            let mut product = 1;
            for lit in [Lit::from(line), !Lit::from(line)] {
                let Some(implied) = self.trial(lit) else { return Some(lit) };
                product *= implied as u64;
            }
            if product > best.0 {
                best = (product, Some(self.lines.easier(line.into())));
            }
        }
        best.1
    }

    fn nearest_decidable(&mut self, most: usize) -> Vec<NodeId> {
        self.paths.find_frontier(&self.lines, self.tip);
        self.update_unjustified();
        // Implication leaves out what reaches no output, so the lines behind such a site are not to be trusted.
        let frontier = self.paths.frontier.iter().filter(|&&gate| self.lines.model.node(gate).is_observable());
        let mut queue: Vec<NodeId> = self.unjustified().iter().chain(frontier).copied().collect();
        let mut seen: HashSet<NodeId> = queue.iter().copied().collect();
        let (lines, mut found, mut next) = (&self.lines, Vec::new(), 0);
        while let Some(&node) = queue.get(next).filter(|_| found.len() < most) {
            let open = lines.model.node(node).fanins().iter().filter(|&&fanin| lines.value(fanin).known() != BOTH);
            queue.extend(open.map(|fanin| fanin.node()).filter(|&fanin| seen.insert(fanin)));
            found.extend(lines.is_decidable(node).then_some(node));
            next += 1;
        }
        found
    }

    /// How many changes a value implies, unless it fails.
    fn trial(&mut self, lit: Lit) -> Option<usize> {
        let (mark, lines, paths) = (self.lines.trail.len(), &mut self.lines, &mut self.paths);
        let holds = lines.assign(lit, GOOD).and_then(|()| lines.propagate()).is_ok()
            && (paths.find_frontier(lines, self.tip).is_some()
                || (paths.easiest(lines).is_some()
                    && paths.sensitize(lines, self.tip.is_none()).and_then(|()| lines.propagate()).is_ok()));
        let implied = lines.trail.len() - mark;
        lines.undo(mark);
        holds.then_some(implied)
    }
}
