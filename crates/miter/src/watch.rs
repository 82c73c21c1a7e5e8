//! Following batsat's search from outside, as a theory that never objects.
//!
//! It sees the trail only once propagation has ended without a conflict, so a decision that fails at
//! once shows as that conflict alone.

use atpg_sat_model::{Assignment, Event};
use atpg_sat_netlist::Literal;
use batsat::{Lit, Theory, TheoryArg};
use foldhash::HashMap;

pub(crate) fn literal(lit: Lit) -> Literal {
    (lit.var().idx() as Literal + 1) * if lit.sign() { 1 } else { -1 }
}

pub(crate) struct Watcher<'a> {
    observer: &'a dyn Fn(Event),
    /// What each literal says of the circuit, if it says anything.
    meanings: HashMap<Literal, Assignment>,
    /// The first levels hold the assumptions, which are no choices.
    assumptions: usize,
    /// The trail's length at the start of each level, and how much of it has been told.
    starts: Vec<usize>,
    told: usize,
    is_decision_due: bool,
    is_backtrack_due: bool,
}

impl<'a> Watcher<'a> {
    pub(crate) fn new(observer: &'a dyn Fn(Event), meanings: HashMap<Literal, Assignment>, assumptions: usize) -> Self {
        Self {
            observer,
            meanings,
            assumptions,
            starts: Vec::new(),
            told: 0,
            is_decision_due: false,
            is_backtrack_due: false,
        }
    }
}

impl Theory for Watcher<'_> {
    fn partial_check(&mut self, state: &mut TheoryArg) {
        if std::mem::take(&mut self.is_backtrack_due) {
            (self.observer)(Event::Conflict(None));
            (self.observer)(Event::Backtrack(self.starts.len().saturating_sub(self.assumptions)));
        }
        let new = state.model()[self.told..].iter().filter_map(|&lit| self.meanings.get(&literal(lit)));
        for &line in new {
            (self.observer)(if std::mem::take(&mut self.is_decision_due) {
                Event::Decide(line)
            } else {
                Event::Imply(line)
            });
        }
        self.told = state.model().len();
    }

    fn final_check(&mut self, _: &mut TheoryArg) {}

    fn create_level(&mut self) {
        self.starts.push(self.told);
        self.is_decision_due = self.starts.len() > self.assumptions;
    }

    fn pop_levels(&mut self, count: usize) {
        let kept = self.starts.len() - count;
        self.told = self.starts.drain(kept..).next().unwrap_or(self.told);
        (self.is_decision_due, self.is_backtrack_due) = (false, true);
    }

    fn n_levels(&self) -> usize {
        self.starts.len()
    }

    fn explain_propagation(&mut self, _: Lit) -> &[Lit] {
        unreachable!("it propagates nothing")
    }
}
