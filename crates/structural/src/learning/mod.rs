//! PODEM grown a justification frontier and clause learning: the pre-pass.
//!
//! Like PODEM it walks from an objective towards the inputs, and testability measures choose the
//! way. Unlike PODEM it assigns each line on that way, implies in both directions, and learns from
//! a conflict in place of flipping the last input. It touches a gate only when the gate's output
//! gets a value, so a test costs about as much as the lines that justify it.

mod analysis;
mod background;
mod detached;
mod effort;
mod fit;
mod frontier;
mod given;
mod graph;
mod implication;
mod joint;
mod lemmas;
mod repairs;
mod solver;
mod unfold;

pub use background::Background;
pub use detached::DetachedSearch;
pub use effort::EffortLimit;
pub use fit::{Misfit, Test};
pub use given::Given;
pub use joint::JointSearch;
pub use lemmas::Lemmas;

use atpg_sat_model::{Engine, Fault, Model, Observer, Outcome, Testability};
use atpg_sat_netlist::{Limit, Proof};
use solver::Solver;
use std::borrow::Cow;

/// The engine.
pub struct LearningPodem<'a> {
    solver: Solver<'a>,
    effort: EffortLimit,
    lemmas: Option<&'a Lemmas>,
    background: Option<&'a Background>,
}

impl<'a> LearningPodem<'a> {
    /// An engine for one model.
    pub fn new(model: &'a Model, costs: &'a Testability, effort: EffortLimit, observer: Observer<'a>) -> Self {
        let mut solver = Solver::new(model, Cow::Borrowed(costs));
        solver.observer = observer;
        Self { solver, effort, lemmas: None, background: None }
    }

    /// The same engine, which uses some lemmas and reports its own. With a background, its cubes need that to be tests.
    #[must_use]
    pub fn with(self, lemmas: Option<&'a Lemmas>, background: Option<&'a Background>) -> Self {
        Self { lemmas, background, ..self }
    }
}

impl<'a> Engine for LearningPodem<'a> {
    fn search(&mut self, faults: &[Fault]) -> Vec<Outcome> {
        self.solver.forget();
        let Self { effort, background, .. } = *self;
        let solve = |solver: &mut Solver<'a>, fault: Fault| match background
            .map(|over| solver.fit(fault, over.given(), effort))
        {
            None => solver.solve(fault, effort),
            Some(Ok(test)) => Outcome::Test(test.bits),
            Some(Err(Misfit::Blocked { .. })) => Outcome::NoTest(Proof::Search),
            Some(Err(Misfit::GaveUp)) => Outcome::GaveUp(Limit::Backtracks),
        };
        self.solver.sharing(self.lemmas, |solver| faults.iter().map(|&fault| solve(solver, fault)).collect())
    }

    fn backtracks(&self) -> Option<u64> {
        Some(self.solver.backtracks)
    }

    fn propagations(&self) -> u64 {
        self.solver.work()
    }
}
