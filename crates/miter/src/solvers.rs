//! The embedded solvers behind one trait.

use crate::watch::{Watcher, literal};
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Cnf, Limit, Literal};
use batsat::{SolverInterface, lbool};
use varisat::ExtendFormula;

/// Easy conflicts cost little more than a look at the clock, so this many share one.
const CONFLICTS_PER_CLOCK_CHECK: u64 = 64;

/// An embedded solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SolverKind {
    /// The fastest, and the only one that can stop at a number of conflicts or at a time.
    #[default]
    Batsat,
    /// Always runs to an answer.
    Varisat,
    /// Always runs to an answer, and starts afresh for each fault.
    Splr,
}

impl SolverKind {
    /// Whether it can stop at a number of conflicts or at a time.
    pub fn can_stop(self) -> bool {
        self == Self::Batsat
    }

    pub(crate) fn load<'a>(self, cnf: &'a Cnf, conflicts: Option<u64>, deadline: &Deadline) -> Box<dyn Solver + 'a> {
        match self {
            Self::Batsat => Box::new(Batsat::new(cnf, Budget::new(conflicts.unwrap_or(u64::MAX), deadline))),
            Self::Varisat => Box::new(Varisat::new(cnf)),
            Self::Splr => Box::new(Splr { cnf }),
        }
    }
}

/// batsat, deciding only some variables. Any that those leave open is 1 in a solution, which must satisfy the formula.
pub(crate) fn deciding_only(
    cnf: &Cnf,
    variables: &mut dyn Iterator<Item = Literal>,
    conflicts: u64,
    deadline: &Deadline,
) -> impl Solver + use<> {
    let mut may_decide = vec![false; cnf.variables()];
    variables.for_each(|variable| may_decide[variable as usize - 1] = true);
    Batsat::deciding(cnf, &[], Budget::new(conflicts, deadline), |at| may_decide[at])
}

/// batsat, with some literals as facts. Unlike assumptions, they simplify the formula and outlast a restart.
pub(crate) fn with_facts(cnf: &Cnf, facts: &[Literal], conflicts: u64, deadline: &Deadline) -> impl Solver + use<> {
    Batsat::deciding(cnf, facts, Budget::new(conflicts, deadline), |_| true)
}

pub(crate) enum Answer {
    /// One value for each variable.
    Satisfiable(Vec<bool>),
    Unsatisfiable,
    Unknown(Limit),
}

/// A solver that holds a formula.
pub(crate) trait Solver {
    fn solve(&mut self, assumptions: &[Literal]) -> Answer;

    /// The same, in sight of a watcher if the solver allows one.
    fn solve_watched(&mut self, assumptions: &[Literal], _: Watcher) -> Answer {
        self.solve(assumptions)
    }

    /// The conflicts of the last call, if the solver tells them.
    fn conflicts(&self) -> Option<u64> {
        None
    }

    /// The propagations of all calls, likewise.
    fn propagations(&self) -> u64 {
        0
    }
}

/// A change to the clauses that a solver has learned. The literals are sorted.
pub(crate) enum ClauseEvent {
    Learned(Vec<Literal>),
    Deleted(Vec<Literal>),
}

/// Why a formula has no proof.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unrefuted {
    /// It is satisfiable.
    Satisfiable,
    /// A limit was reached.
    GaveUp(Limit),
}

/// What batsat learns on its way to refuting a formula.
pub(crate) fn learned_clauses(cnf: &Cnf, limit: u64, deadline: &Deadline) -> Result<Vec<ClauseEvent>, Unrefuted> {
    let mut batsat = Batsat::new(cnf, Budget { events: Some(Vec::new()), ..Budget::new(limit, deadline) });
    match batsat.solve(&[]) {
        Answer::Unsatisfiable => Ok(batsat.solver.cb_mut().events.take().unwrap_or_default()),
        Answer::Satisfiable(_) => Err(Unrefuted::Satisfiable),
        Answer::Unknown(limit) => Err(Unrefuted::GaveUp(limit)),
    }
}

/// batsat reports each learned clause, which is one for each conflict, and asks whether to stop.
struct Budget {
    spent: u64,
    limit: u64,
    deadline: Deadline,
    is_late: bool,
    events: Option<Vec<ClauseEvent>>,
}

impl Budget {
    fn new(limit: u64, deadline: &Deadline) -> Self {
        Self { spent: 0, limit, deadline: deadline.clone(), is_late: false, events: None }
    }

    fn record(&mut self, event: fn(Vec<Literal>) -> ClauseEvent, clause: &[batsat::Lit]) {
        if let Some(events) = &mut self.events {
            let mut literals: Vec<Literal> = clause.iter().copied().map(literal).collect();
            literals.sort_unstable();
            events.push(event(literals));
        }
    }
}

impl batsat::Callbacks for Budget {
    fn on_new_clause(&mut self, clause: &[batsat::Lit], kind: batsat::ClauseKind) {
        if matches!(kind, batsat::ClauseKind::Learnt) {
            self.spent += 1;
            self.record(ClauseEvent::Learned, clause);
        }
        self.is_late |= (self.spent + 1).is_multiple_of(CONFLICTS_PER_CLOCK_CHECK) && self.deadline.has_passed();
    }

    fn on_delete_clause(&mut self, clause: &[batsat::Lit]) {
        self.record(ClauseEvent::Deleted, clause);
    }

    fn stop(&self) -> bool {
        self.spent > self.limit || self.is_late
    }
}

struct Batsat {
    solver: batsat::Solver<Budget>,
    variables: Vec<batsat::Var>,
    buffer: Vec<batsat::Lit>,
}

impl Batsat {
    fn new(cnf: &Cnf, budget: Budget) -> Self {
        Self::deciding(cnf, &[], budget, |_| true)
    }

    /// `may_decide` is asked for each variable, counted from 0.
    fn deciding(cnf: &Cnf, facts: &[Literal], budget: Budget, may_decide: impl Fn(usize) -> bool) -> Self {
        let mut solver = batsat::Solver::new(batsat::SolverOpts::default(), budget);
        let variables = (0..cnf.variables()).map(|at| solver.new_var(lbool::UNDEF, may_decide(at))).collect();
        let mut this = Self { solver, variables, buffer: Vec::new() };
        for clause in facts.chunks(1).chain(cnf.clauses()) {
            this.translate(clause);
            // A contradiction is remembered, and answers every later call.
            this.solver.add_clause_reuse(&mut this.buffer);
        }
        this
    }

    fn translate(&mut self, literals: &[Literal]) {
        let translated =
            |&literal: &Literal| batsat::Lit::new(self.variables[literal.unsigned_abs() as usize - 1], literal > 0);
        self.buffer.clear();
        self.buffer.extend(literals.iter().map(translated));
    }

    fn run(&mut self, assumptions: &[Literal], mut theory: impl batsat::Theory) -> Answer {
        self.translate(assumptions);
        self.solver.cb_mut().spent = 0;
        let result = self.solver.solve_limited_th(&mut theory, &self.buffer);
        if result == lbool::TRUE {
            Answer::Satisfiable(self.solver.get_model().iter().map(|&value| value != lbool::FALSE).collect())
        } else if result == lbool::FALSE {
            Answer::Unsatisfiable
        } else {
            Answer::Unknown(if self.solver.cb().is_late { Limit::Time } else { Limit::Conflicts })
        }
    }
}

impl Solver for Batsat {
    fn solve(&mut self, assumptions: &[Literal]) -> Answer {
        self.run(assumptions, batsat::EmptyTheory::new())
    }

    fn solve_watched(&mut self, assumptions: &[Literal], watcher: Watcher) -> Answer {
        self.run(assumptions, watcher)
    }

    fn conflicts(&self) -> Option<u64> {
        Some(self.solver.cb().spent)
    }

    fn propagations(&self) -> u64 {
        self.solver.num_propagations()
    }
}

struct Varisat {
    solver: varisat::Solver<'static>,
    variables: usize,
}

impl Varisat {
    fn new(cnf: &Cnf) -> Self {
        let mut solver = varisat::Solver::new();
        cnf.clauses().for_each(|clause| solver.add_clause(&Self::translate(clause)));
        Self { solver, variables: cnf.variables() }
    }

    fn translate(literals: &[Literal]) -> Vec<varisat::Lit> {
        literals.iter().map(|&literal| varisat::Lit::from_dimacs(literal as isize)).collect()
    }
}

impl Solver for Varisat {
    fn solve(&mut self, assumptions: &[Literal]) -> Answer {
        self.solver.assume(&Self::translate(assumptions));
        match (self.solver.solve(), self.solver.model()) {
            (Ok(true), Some(model)) => {
                let mut solution = vec![false; self.variables];
                model.into_iter().for_each(|literal| solution[literal.index()] = literal.is_positive());
                Answer::Satisfiable(solution)
            }
            (Ok(false), _) => Answer::Unsatisfiable,
            _ => Answer::Unknown(Limit::Solver),
        }
    }
}

/// splr takes no assumptions, so they become unit clauses of a new instance.
struct Splr<'a> {
    cnf: &'a Cnf,
}

impl Solver for Splr<'_> {
    fn solve(&mut self, assumptions: &[Literal]) -> Answer {
        use splr::{Certificate, SolveIF, SolverError};
        let clauses: Vec<&[Literal]> = self.cnf.clauses().chain(assumptions.chunks(1)).collect();
        // Its own time limit is put out of reach, since the clock must not affect a result.
        let config = splr::Config { c_timeout: 1e12, quiet_mode: true, ..splr::Config::default() };
        match splr::Solver::try_from((config, &clauses[..])).map_or_else(|early| early, |mut solver| solver.solve()) {
            Ok(Certificate::SAT(model)) => {
                let mut solution = vec![false; self.cnf.variables()];
                model.into_iter().for_each(|literal| solution[literal.unsigned_abs() as usize - 1] = literal > 0);
                Answer::Satisfiable(solution)
            }
            // A contradiction that it meets while loading is reported as an error.
            Ok(Certificate::UNSAT) | Err(SolverError::EmptyClause | SolverError::RootLevelConflict(_)) => {
                Answer::Unsatisfiable
            }
            Err(_) => Answer::Unknown(Limit::Solver),
        }
    }
}
