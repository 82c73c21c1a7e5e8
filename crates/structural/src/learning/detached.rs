//! The same search, on a model or on cubes that change between questions.

use super::EffortLimit;
use super::fit::{Misfit, Test};
use super::given::Given;
use super::lemmas::Lemmas;
use super::solver::{Memory, Solver};
use atpg_sat_model::{Fault, Lit, Model, Outcome, Testability};
use std::borrow::Cow;

/// Keeps only the tables that are as large as the model, so a question costs what it touches.
#[derive(Debug)]
pub struct DetachedSearch(Memory);

impl DetachedSearch {
    /// A search for this model, and for what ties and merges make of it.
    pub fn new(model: &Model) -> Self {
        Self(Memory::new(model))
    }

    /// A test for a fault, or the proof that it has none.
    pub fn test(&mut self, model: &Model, costs: &Testability, fault: Fault, effort: EffortLimit) -> Outcome {
        self.ask(model, costs, |solver| solver.solve(fault, effort))
    }

    /// A cube that makes these literals 1 in the good circuit, or the proof that none does.
    pub fn justify(&mut self, model: &Model, costs: &Testability, goals: &[Lit], effort: EffortLimit) -> Outcome {
        self.ask(model, costs, |solver| solver.justify(goals, effort))
    }

    /// A test for a fault within a pattern. The pattern's fixed values stand in for the model's constraints.
    pub fn fit(
        &mut self,
        model: &Model,
        costs: &Testability,
        fault: Fault,
        given: Given,
        effort: EffortLimit,
        lemmas: &Lemmas,
    ) -> Result<Test, Misfit> {
        self.ask(model, costs, |solver| solver.sharing(Some(lemmas), |solver| solver.fit(fault, given, effort)))
    }

    /// Literals that every test of a fault makes 1 in the good circuit, whatever the constraints.
    pub fn necessary(&mut self, model: &Model, costs: &Testability, fault: Fault, lemmas: &Lemmas) -> Vec<Lit> {
        self.ask(model, costs, |solver| solver.sharing(Some(lemmas), |solver| solver.necessary(fault)))
    }

    /// All its work so far, in implications.
    pub fn work(&self) -> u64 {
        self.0.work()
    }

    fn ask<'a, T>(
        &mut self,
        model: &'a Model,
        costs: &'a Testability,
        question: impl FnOnce(&mut Solver<'a>) -> T,
    ) -> T {
        let mut solver = Solver::with_memory(model, Cow::Borrowed(costs), std::mem::take(&mut self.0));
        let answer = question(&mut solver);
        self.0 = solver.into_memory();
        answer
    }
}
