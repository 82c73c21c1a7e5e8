//! Proofs from the values that can occur together, carried through the circuit from its inputs on.
//!
//! A divider's remainder is always below the divisor. No gate says so, and clauses over the gates can say it only at
//! exponential length, so a fault that needs that fact defeats a SAT solver. A decision diagram says it in a few nodes
//! for each bit. So a cut is moved through the circuit gate by gate, with the set of all values that it can have.
//!
//! Invariant: the set holds every assignment of the cut that some pattern gives. Where it grows too large, variables are
//! forgotten, which only adds assignments.

mod numbering;
mod plan;
mod trellis;
mod tuning;

use atpg_sat_model::Deadline;
use atpg_sat_model::{Cube, Gate, InputValue, Lit, MergedMiter, NodeId};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use plan::Plan;
use std::cmp::Reverse;
use trellis::{TooWide, Trellis};
use tuning::*;

/// For each escape of a miter, the input values that it needs to be 1, as far as a sweep shows them; or `None` if it
/// is never 1. The sweep ends after it has visited about `most_work` nodes of its diagrams.
pub fn necessary_inputs(miter: &MergedMiter, most_work: u64, deadline: &Deadline) -> Vec<Option<Cube>> {
    let is_possible = |escape: &Lit| (*escape != !Lit::TRUE).then(Cube::default);
    let mut needs: Vec<Option<Cube>> = miter.escapes().iter().map(is_possible).collect();
    let mut questions: HashMap<NodeId, Vec<usize>> = HashMap::default();
    (0..needs.len()).for_each(|escape| questions.entry(miter.escapes()[escape].node()).or_default().push(escape));
    let plan = Plan::new(miter);
    let (mut sweep, mut last_gain) = (Sweep::new(miter, &plan), 0);
    while let Some(&node) = plan.order.get(sweep.step) {
        if sweep.cut.work > most_work.min(last_gain + MOST_IDLE) || sweep.losses > MOST_LOSSES || deadline.has_passed()
        {
            break;
        }
        sweep.save();
        if questions.contains_key(&node) || !sweep.is_left_over(node) {
            sweep.compute(node);
        }
        for &position in questions.get(&node).into_iter().flatten() {
            needs[position] = needs[position].take().and_then(|_| sweep.inputs_for(position));
            // A few inputs are just those beside the fault.
            if needs[position].as_ref().is_none_or(|cube| cube.0.len() > NEAR) {
                last_gain = sweep.cut.work;
            }
        }
        match sweep.tidy(node) {
            Ok(()) => sweep.step += 1,
            Err(TooWide) if sweep.go_back() => {}
            Err(TooWide) => sweep.give_way(|node| questions.contains_key(node)),
        }
    }
    needs
}

struct Sweep<'a> {
    miter: &'a MergedMiter,
    plan: &'a Plan,
    step: usize,
    cut: Trellis,
    /// Where the last gate went, and the size after the last reordering.
    latest: usize,
    sifted: usize,
    /// For each node, the last step that used it so far.
    used: IndexVec<NodeId, usize>,
    saved: Vec<(usize, Trellis)>,
    /// The furthest step at which the diagram grew too wide, and how often it has gone back for that.
    furthest: usize,
    retries: u32,
    losses: usize,
    /// The level at which it last went on after dense logic.
    resumed: u32,
}

impl<'a> Sweep<'a> {
    fn new(miter: &'a MergedMiter, plan: &'a Plan) -> Self {
        let (cut, used, saved) = (Trellis::default(), index_vec![0; miter.gates().len()], Vec::new());
        Self {
            miter,
            plan,
            step: 0,
            cut,
            latest: 0,
            sifted: 0,
            used,
            saved,
            furthest: 0,
            retries: 0,
            losses: 0,
            resumed: 0,
        }
    }

    fn column(&self, node: NodeId) -> Option<u32> {
        if let Gate::Input(column) = self.miter.gates()[node] { Some(column) } else { None }
    }

    fn save(&mut self) {
        if self.step.is_multiple_of(STRETCH) {
            self.saved.drain(..(self.saved.len() + 1).saturating_sub(MOST_SAVED));
            self.saved.push((self.step, self.cut.clone()));
        }
    }

    /// Whether a gate is an early one of the dense logic that was skipped, and has only waited for its reader.
    fn is_left_over(&self, node: NodeId) -> bool {
        self.miter.level(node) < self.resumed / 2 && self.plan.time(self.step) < self.resumed + self.resumed / 2
    }

    /// Adds a gate to the cut. A fanin that is not there, being an input, left out or forgotten, may have any value.
    fn compute(&mut self, node: NodeId) {
        let sources = || self.plan.fanins[node].iter().map(|fanin| fanin.node());
        let mut position = sources().filter_map(|source| self.cut.position(source)).max().unwrap_or(self.latest);
        let mut missing: Vec<NodeId> = sources().filter(|&source| self.cut.position(source).is_none()).collect();
        missing.sort_by_key(|&source| self.column(source));
        for source in missing {
            position = (position + 1).min(self.cut.vars().len());
            self.cut.add_free(source, position);
        }
        sources().chain([node]).for_each(|used| self.used[used] = self.step);
        self.cut.add_gate(node, &self.plan.fanins[node], matches!(self.miter.gates()[node], Gate::Xor(_)));
    }

    fn inputs_for(&self, escape: usize) -> Option<Cube> {
        let implied = self.cut.implied_by(self.miter.escapes()[escape])?.into_iter();
        Some(Cube(
            implied
                .filter_map(|lit| Some(InputValue { column: self.column(lit.node())?, value: !lit.is_inverted() }))
                .collect(),
        ))
    }

    /// Puts a new gate in its place, and takes what is no longer needed out of the cut.
    fn tidy(&mut self, node: NodeId) -> Result<(), TooWide> {
        let (plan, step) = (self.plan, self.step);
        if step > self.furthest + RECOVERY {
            self.retries = 0;
        }
        let sources = || plan.fanins[node].iter().map(|fanin| fanin.node());
        // It belongs to the bit slice of the fanin with the fewest readers. One with many is a select for a whole word.
        let nearest = sources().min_by_key(|&source| (plan.readers[source], Reverse(self.cut.position(source))));
        if let (Some(from), Some(to), true) =
            (self.cut.position(node), nearest.and_then(|source| self.cut.position(source)), plan.last_use[node] > step)
        {
            self.cut.shift(from, to + 1);
        }
        for done in [node].into_iter().chain(sources()).filter(|&used| plan.last_use[used] == step) {
            self.forget(done)?;
        }
        self.cut.position(node).into_iter().for_each(|position| self.cut.sift(position, NEAR));
        self.latest = self.cut.position(node).unwrap_or(self.latest);
        if self.cut.size() > (REORDER_GROWTH * self.sifted).max(LEAST_SIFTED) {
            self.reorder();
        }
        let widest = if self.retries >= NARROW_RETRIES || self.saved.len() <= FEW_SAVED { WIDEST } else { WIDE };
        if self.cut.width() > widest { Err(TooWide) } else { Ok(()) }
    }

    fn forget(&mut self, node: NodeId) -> Result<(), TooWide> {
        self.cut.position(node).map_or(Ok(()), |position| self.cut.drop(position, WIDEST_UNION))
    }

    /// Sifts each variable, the youngest first. On the way to a place where that has failed, each try has another order.
    fn reorder(&mut self) {
        let scramble = if self.step <= self.furthest { 0x9e37_79b9_u32.wrapping_pow(self.retries) } else { 1 };
        let mut vars: Vec<NodeId> = self.cut.vars().collect();
        vars.sort_by_key(|var| Reverse(var.raw().wrapping_mul(scramble)));
        for var in vars {
            self.cut.position(var).into_iter().for_each(|position| self.cut.sift(position, usize::MAX));
        }
        self.sifted = self.cut.size();
    }

    /// Sifting can fold the order of a word's bits, which shows only later and which it cannot undo. So a sweep that has
    /// come a long way goes back, further each time. Tells whether it did.
    fn go_back(&mut self) -> bool {
        self.furthest = self.furthest.max(self.step);
        if self.retries == MOST_RETRIES || self.saved.len() <= if self.retries == 0 { TOO_FEW_SAVED } else { 0 } {
            return false;
        }
        self.retries += 1;
        let (step, cut) = self.saved.split_off(self.saved.len().saturating_sub(1 << self.retries)).swap_remove(0);
        self.cut.replace(cut);
        (self.step, self.sifted) = (step, 0);
        true
    }

    /// Forgets what it has not used for the longest. If dense logic lies before the next escape, it forgets everything and
    /// goes on after that.
    fn give_way(&mut self, is_escape: impl Fn(&NodeId) -> bool) {
        let rest = &self.plan.order[self.step + 1..];
        let next = rest.iter().position(is_escape).unwrap_or(rest.len());
        let skipped = (0..next).rfind(|ahead| self.plan.is_dense(self.step + 1 + ahead)).unwrap_or(0);
        let skipped = skipped.saturating_sub(LEAD);
        let mut vars: Vec<NodeId> = self.cut.vars().collect();
        vars.sort_by_key(|&var| Reverse(self.used[var]));
        while let Some(oldest) = vars.pop().filter(|_| skipped > 0 || self.cut.width() > RELIEVED_WIDTH) {
            // If that fails too, nothing is left.
            _ = self.forget(oldest);
        }
        self.saved.clear();
        self.resumed = if skipped > 0 { self.plan.time(self.step + skipped) } else { self.resumed };
        self.step += 1 + skipped;
        (self.sifted, self.retries, self.losses) = (self.cut.size(), 0, self.losses + 1);
    }
}
