//! Test search by SAT.

use crate::solvers::{Answer, Solver, deciding_only};
use crate::watch::Watcher;
use crate::{Encoder, SolverKind};
use atpg_sat_model::Deadline;
use atpg_sat_model::{Cube, Engine, Fault, Lit, Model, Observer, Origin, Outcome};
use atpg_sat_netlist::Proof;

/// The conflicts of a search that decides only inputs.
const INPUT_CONFLICTS: u64 = 200;

/// Solves one incremental instance for each run of faults from one region.
pub struct SatEngine<'a> {
    model: &'a Model,
    encoder: Encoder<'a>,
    solver: SolverKind,
    conflicts: Option<u64>,
    deadline: Deadline,
    observer: Observer<'a>,
    expects_easy_faults: bool,
    all_conflicts: Option<u64>,
    propagations: u64,
}

impl<'a> SatEngine<'a> {
    /// An engine that gives a fault up after `conflicts`, if the solver can.
    pub fn new(model: &'a Model, solver: SolverKind, conflicts: Option<u64>) -> Self {
        Self {
            model,
            encoder: Encoder::new(model),
            solver,
            conflicts,
            deadline: Deadline::default(),
            observer: None,
            expects_easy_faults: false,
            all_conflicts: solver.can_stop().then_some(0),
            propagations: 0,
        }
    }

    /// The same engine, which also gives up at this time, if the solver can.
    #[must_use]
    pub fn until(self, deadline: &Deadline) -> Self {
        Self { deadline: deadline.clone(), ..self }
    }

    /// The same engine, which tells its steps if the solver shows them.
    #[must_use]
    pub fn watched(self, observer: Observer<'a>) -> Self {
        Self { observer, ..self }
    }

    /// The same engine for faults of which most are easy, if its solver can stop. It first decides only inputs, from which
    /// all gates follow, and the D-chains can be 1 wherever those leave them open.
    #[must_use]
    pub fn for_easy_faults(self) -> Self {
        Self { expects_easy_faults: self.solver.can_stop(), ..self }
    }

    /// A cube that makes these literals 1 in the good circuit, or the proof that none does.
    pub fn justify(&mut self, goals: &[Lit]) -> Outcome {
        let miter = self.encoder.encode_goals(goals);
        let answer = self.solver.load(miter.cnf(), self.conflicts, &self.deadline).solve(miter.assumptions(0));
        outcome(answer, |solution| miter.cube_of(miter.assumptions(0).iter().copied(), solution))
    }
}

impl Engine for SatEngine<'_> {
    fn search(&mut self, faults: &[Fault]) -> Vec<Outcome> {
        let mut outcomes = Vec::with_capacity(faults.len());
        for faults in faults.chunk_by(|a, b| Origin::of(self.model, *a) == Origin::of(self.model, *b)) {
            let miter = self.encoder.encode(faults);
            let conflicts = self.conflicts.map_or(INPUT_CONFLICTS, |most| most.min(INPUT_CONFLICTS));
            let mut inputs = miter.inputs().iter().map(|&(_, variable)| variable);
            let mut quick =
                self.expects_easy_faults.then(|| deciding_only(miter.cnf(), &mut inputs, conflicts, &self.deadline));
            let mut full = None;
            for (position, fault) in faults.iter().enumerate() {
                let assumptions = miter.assumptions(position);
                let mut ask = |solver: &mut dyn Solver| {
                    let answer = match self.observer {
                        Some(observer) => solver.solve_watched(
                            assumptions,
                            Watcher::new(observer, self.encoder.meanings(*fault), assumptions.len()),
                        ),
                        None => solver.solve(assumptions),
                    };
                    self.all_conflicts = self.all_conflicts.zip(solver.conflicts()).map(|(all, last)| all + last);
                    answer
                };
                let load = || self.solver.load(miter.cnf(), self.conflicts, &self.deadline);
                let settled =
                    quick.as_mut().map(|solver| ask(solver)).filter(|answer| !matches!(answer, Answer::Unknown(_)));
                let answer = settled.unwrap_or_else(|| ask(&mut **full.get_or_insert_with(load)));
                outcomes.push(outcome(answer, |solution| miter.cube(position, solution)));
            }
            self.propagations +=
                quick.map_or(0, |solver| solver.propagations()) + full.map_or(0, |solver| solver.propagations());
        }
        outcomes
    }

    fn backtracks(&self) -> Option<u64> {
        self.all_conflicts
    }

    fn propagations(&self) -> u64 {
        self.propagations
    }
}

fn outcome(answer: Answer, cube: impl FnOnce(&[bool]) -> Cube) -> Outcome {
    match answer {
        Answer::Satisfiable(solution) => Outcome::Test(cube(&solution)),
        Answer::Unsatisfiable => Outcome::NoTest(Proof::Sat),
        Answer::Unknown(limit) => Outcome::GaveUp(limit),
    }
}
