//! The search for one fault, or for one test of several.
//!
//! Level 0 holds what is true of the miter itself, and level 1 the fault's objectives. So what is
//! learned for one fault holds for the next one of the same origin.

use super::analysis::Analyzer;
use super::effort::{BEFORE_NECESSARY, CONE_NODES_PER_IMPLICATION, EffortLimit, MOST_NECESSARY};
use super::frontier::{Checkpoint, Frontier};
use super::graph::{Gate, Graph, Reason, Signal};
use super::implication::{Conflict, Implier, check};
use super::lemmas::{Lemma, Lemmas};
use super::repairs::Repairs;
use super::unfold::{Tables, Unfolder};
use atpg_sat_model::{Cube, Event, Fault, Lit, Model, Observer, Origin, Outcome, Testability};
use atpg_sat_netlist::{Limit, Proof};
use std::borrow::Cow;

/// A solver's tables and buffers, which outlast what it borrows.
#[derive(Debug, Default)]
pub(super) struct Memory {
    tables: Tables,
    graph: Graph,
    implier: Implier,
    frontier: Frontier,
    analyzer: Analyzer,
    repairs: Repairs,
}

impl Memory {
    pub(super) fn new(model: &Model) -> Self {
        Self { tables: Tables::new(model), ..Self::default() }
    }

    pub(super) fn work(&self) -> u64 {
        self.implier.work
    }
}

/// Why a search has no test.
pub(super) enum Failure {
    Refuted(Conflict),
    Spent,
}

pub(super) struct Solver<'a> {
    pub(super) graph: Graph,
    pub(super) unfolder: Unfolder<'a>,
    implier: Implier,
    frontier: Frontier,
    pub(super) analyzer: Analyzer,
    pub(super) repairs: Repairs,
    /// The lemmas that it has yet to report.
    learned: Vec<Lemma>,
    pub(super) objectives: Vec<Signal>,
    /// The trail's length and the frontier before each level above 0.
    levels: Vec<(usize, Checkpoint)>,
    /// Whether the graph holds anything that the next fault may use.
    is_warm: bool,
    /// The work on all cones so far, in implications. Each is rounded by itself, so no search pays for an earlier one.
    cone_work: u64,
    pub(super) backtracks: u64,
    pub(super) observer: Observer<'a>,
}

impl<'a> Solver<'a> {
    pub(super) fn new(model: &'a Model, costs: Cow<'a, Testability>) -> Self {
        Self::with_memory(model, costs, Memory::new(model))
    }

    pub(super) fn with_memory(model: &'a Model, costs: Cow<'a, Testability>, memory: Memory) -> Self {
        let Memory { tables, graph, implier, frontier, analyzer, repairs } = memory;
        Self {
            graph,
            unfolder: Unfolder::new(model, costs, tables),
            implier,
            frontier,
            analyzer,
            objectives: Vec::new(),
            repairs,
            learned: Vec::new(),
            levels: Vec::new(),
            is_warm: false,
            cone_work: 0,
            backtracks: 0,
            observer: None,
        }
    }

    pub(super) fn into_memory(self) -> Memory {
        let Self { mut graph, unfolder, implier, frontier, analyzer, repairs, .. } = self;
        Memory { tables: unfolder.into_tables(&mut graph), graph, implier, frontier, analyzer, repairs }
    }

    /// Searches with some lemmas, and reports its own.
    pub(super) fn sharing<T>(&mut self, lemmas: Option<&Lemmas>, searches: impl FnOnce(&mut Self) -> T) -> T {
        self.unfolder.lemmas = lemmas.map(Lemmas::known);
        let answer = searches(self);
        self.unfolder.lemmas = None;
        lemmas.inspect(|lemmas| lemmas.report(&mut self.learned));
        answer
    }

    /// Makes the next search independent of all earlier ones.
    pub(super) fn forget(&mut self) {
        self.is_warm = false;
    }

    pub(super) fn costs(&mut self) -> &mut Testability {
        self.unfolder.costs.to_mut()
    }

    pub(super) fn work(&self) -> u64 {
        self.implier.work + self.cone_work
    }

    /// Keeps what was learned if the fault has the origin of the last one.
    pub(super) fn solve(&mut self, fault: Fault, effort: EffortLimit) -> Outcome {
        self.is_warm &= self.unfolder.has(&Origin::of(self.unfolder.model(), fault));
        self.solve_all(&[fault], effort)
    }

    pub(super) fn solve_all(&mut self, faults: &[Fault], effort: EffortLimit) -> Outcome {
        self.aim_at(faults, self.unfolder.model().constraints());
        self.conclude(effort)
    }

    pub(super) fn justify(&mut self, goals: &[Lit], effort: EffortLimit) -> Outcome {
        self.aim_at(&[], &[]);
        self.objectives.extend(goals.iter().map(|&goal| self.unfolder.good(&mut self.graph, goal)));
        self.conclude(effort)
    }

    fn conclude(&mut self, effort: EffortLimit) -> Outcome {
        let result = self.search(effort).map(|()| self.cube());
        self.backjump(0);
        match result {
            Ok(cube) => Outcome::Test(cube),
            Err(Failure::Refuted(_)) => Outcome::NoTest(Proof::Search),
            Err(Failure::Spent) => Outcome::GaveUp(Limit::Backtracks),
        }
    }

    /// Literals that every test of a fault makes 1 in the good circuit, as far as implication shows.
    pub(super) fn necessary(&mut self, fault: Fault) -> Vec<Lit> {
        self.forget();
        self.aim_at(&[fault], &[]);
        // After a conflict of level 1 there is no test, of which anything is true.
        let _ = self.search(BEFORE_NECESSARY);
        let implied = self.graph.trail.iter().filter(|signal| self.graph.vars[signal.var()].level <= 1);
        let literals = implied
            .filter_map(|&signal| self.unfolder.good_literal(&self.graph, signal))
            .take(MOST_NECESSARY)
            .collect();
        self.backjump(0);
        self.forget();
        literals
    }

    pub(super) fn aim_at(&mut self, faults: &[Fault], constraints: &[Lit]) {
        if !std::mem::replace(&mut self.is_warm, true) {
            self.unfolder.restart(&mut self.graph);
            self.implier.clear();
        }
        self.objectives.clear();
        for fault in faults {
            self.cone_work += self.unfolder.objectives(&mut self.graph, *fault, constraints, &mut self.objectives)
                as u64
                / CONE_NODES_PER_IMPLICATION;
        }
    }

    pub(super) fn search(&mut self, effort: EffortLimit) -> Result<(), Failure> {
        let (mut backtracks, start) = (0, self.implier.work);
        let mut told = 0;
        loop {
            let implied = self.implier.propagate(&mut self.graph, &mut self.unfolder);
            if let Some(observer) = self.observer {
                self.tell(observer, std::mem::replace(&mut told, self.graph.trail.len()), implied.is_err());
            }
            if let Err(conflict) = implied {
                if conflict.level(&self.graph) <= 1 {
                    return Err(Failure::Refuted(conflict));
                }
                let is_spent = match effort {
                    EffortLimit::Backtracks(limit) => backtracks >= limit,
                    EffortLimit::Implications(limit) => self.implier.work - start >= limit,
                };
                if is_spent {
                    return Err(Failure::Spent);
                }
                backtracks += 1;
                self.backtracks += 1;
                self.learn(conflict);
                told = self.graph.trail.len() - 1;
                self.observer.inspect(|observer| observer(Event::Backtrack(self.graph.level as usize - 1)));
            } else if self.graph.level == 0 {
                self.assume_objectives().map_err(Failure::Refuted)?;
            } else if let Some(choice) = self.frontier.next_choice(&mut self.graph) {
                self.decide(choice);
            } else if !self.repairs.require_lost(&mut self.graph, &mut self.unfolder, &mut self.frontier) {
                return Ok(());
            }
        }
    }

    #[cold]
    fn tell(&self, observer: &dyn Fn(Event), from: usize, has_failed: bool) {
        let mut is_decision_due = false;
        for &signal in &self.graph.trail[from..] {
            let record = &self.graph.vars[signal.var()];
            is_decision_due |= matches!(record.reason, Reason::Chosen) && record.level > 1;
            if let Some(line) = self.unfolder.meaning(&self.graph, signal) {
                observer(if std::mem::take(&mut is_decision_due) { Event::Decide(line) } else { Event::Imply(line) });
            }
        }
        if has_failed {
            observer(Event::Conflict(None));
        }
    }

    fn assume_objectives(&mut self) -> Result<(), Conflict> {
        self.open_level();
        for &objective in &self.objectives {
            match self.graph.value(objective) {
                Some(false) => return Err(Conflict::Pair(objective.var(), objective.var())),
                Some(true) => {}
                None => self.graph.assign(objective, Reason::Chosen),
            }
            self.frontier.require(&mut self.graph, objective.var());
        }
        Ok(())
    }

    /// Tries a signal as 1, unless a look at its own fanins implies something.
    fn decide(&mut self, choice: Signal) {
        let (var, trail) = (choice.var(), self.graph.trail.len());
        if matches!(self.graph.vars[var].gate, Gate::Folded | Gate::FoldedPath) {
            self.unfolder.unfold(&mut self.graph, var);
        }
        // A lemma of a new fanin may have given any variable a value.
        if self.graph.trail.len() == trail {
            check(&mut self.graph, var).expect("a gate with an open output has no conflict");
        }
        if self.graph.trail.len() == trail {
            self.open_level();
            self.graph.assign(choice, Reason::Chosen);
        }
    }

    fn open_level(&mut self) {
        self.levels.push((self.graph.trail.len(), self.frontier.checkpoint()));
        self.graph.level += 1;
    }

    /// Takes back only the conflict's own level. Most conflicts are a poor choice with a shallow
    /// cause, and a jump to the level of that cause would undo dozens of good choices.
    fn learn(&mut self, conflict: Conflict) {
        self.backjump(conflict.level(&self.graph));
        let mut analyzer = std::mem::take(&mut self.analyzer);
        let clause = analyzer.analyze(&mut self.graph, conflict);
        if let (&[a, b], Some(_)) = (clause, &self.unfolder.lemmas) {
            self.learned.extend(Unfolder::lemma(&self.graph, [a, b]));
        }
        self.backjump(self.graph.level - 1);
        self.implier.learn(&mut self.graph, clause);
        self.analyzer = analyzer;
    }

    pub(super) fn backjump(&mut self, level: u32) {
        if let Some(&(trail, checkpoint)) = self.levels.get(level as usize) {
            self.graph.undo(level, trail);
            self.implier.rewind(trail);
            self.frontier.restore(&mut self.graph, checkpoint);
            self.levels.truncate(level as usize);
        }
    }

    pub(super) fn cube(&self) -> Cube {
        let inputs = self.frontier.required().iter().filter(|&&var| self.graph.vars[var].gate == Gate::Free);
        Cube(inputs.map(|&var| self.unfolder.input_value(&self.graph, var)).collect())
    }
}
