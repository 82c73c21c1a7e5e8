//! The same search, for one pattern that tests several faults.

use super::EffortLimit;
use super::solver::Solver;
use atpg_sat_model::{Fault, Lit, Model, Outcome, Testability};
use std::borrow::Cow;

/// An incremental search over one good circuit and a faulty copy for each origin.
pub struct JointSearch<'a>(Solver<'a>);

impl<'a> JointSearch<'a> {
    /// A search that starts with these costs.
    pub fn new(model: &'a Model, costs: Testability) -> Self {
        Self(Solver::new(model, Cow::Owned(costs)))
    }

    /// The costs that steer its choices. A change counts from the next [`Self::forget`] on.
    #[inline]
    pub fn costs(&mut self) -> &mut Testability {
        self.0.costs()
    }

    /// Drops all faulty copies and learned clauses. It must be called before there are 256 copies.
    pub fn forget(&mut self) {
        self.0.forget();
    }

    /// A cube that detects all of the faults, or the proof that no pattern does.
    pub fn solve(&mut self, faults: &[Fault], effort: EffortLimit) -> Outcome {
        self.0.solve_all(faults, effort)
    }

    /// Literals that every test of a fault makes 1 in the good circuit. It forgets all else.
    pub fn necessary(&mut self, fault: Fault) -> Vec<Lit> {
        self.0.necessary(fault)
    }

    /// All its work so far, in implications.
    pub fn work(&self) -> u64 {
        self.0.work()
    }
}
