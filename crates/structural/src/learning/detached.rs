//! The same search, on a model that changes between questions.

use super::EffortLimit;
use super::solver::Solver;
use super::unfold::Tables;
use atpg_sat_model::{Fault, Lit, Model, Outcome, Testability};
use std::borrow::Cow;

/// Keeps only the tables that are as large as the model, so a question costs what it touches.
#[derive(Debug)]
pub struct DetachedSearch(Tables);

impl DetachedSearch {
    /// A search for this model, and for what ties and merges make of it.
    pub fn new(model: &Model) -> Self {
        Self(Tables::new(model))
    }

    /// A test for a fault, or the proof that it has none.
    pub fn test(&mut self, model: &Model, costs: &Testability, fault: Fault, effort: EffortLimit) -> Outcome {
        self.ask(model, costs, |solver| solver.solve(fault, effort))
    }

    /// A cube that makes these literals 1 in the good circuit, or the proof that none does.
    pub fn justify(&mut self, model: &Model, costs: &Testability, goals: &[Lit], effort: EffortLimit) -> Outcome {
        self.ask(model, costs, |solver| solver.justify(goals, effort))
    }

    fn ask(&mut self, model: &Model, costs: &Testability, question: impl FnOnce(&mut Solver) -> Outcome) -> Outcome {
        let mut solver = Solver::with_tables(model, Cow::Borrowed(costs), std::mem::take(&mut self.0));
        let outcome = question(&mut solver);
        self.0 = solver.into_tables();
        outcome
    }
}
