//! LRAT proofs.
//!
//! Each clause that batsat learns follows from the earlier ones by unit propagation. Doing that
//! propagation again gives its hints, and only the steps that the empty clause needs are kept.

use crate::solvers::{ClauseEvent, Unrefuted, learned_clauses};
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Cnf, Limit, Literal};
use foldhash::HashMap;
use smallvec::SmallVec;
use std::ops::Range;

/// A clause, and the numbers of the clauses that it follows from. Those of a formula count from 1,
/// and the steps go on from there.
pub type Step = (Vec<Literal>, Vec<usize>);

/// Replaying a clause often costs less than a look at the clock, so this many share one.
const CLAUSES_PER_CLOCK_CHECK: usize = 256;

/// The steps of a proof that a formula is unsatisfiable. The last one is the empty clause.
pub fn refute(cnf: &Cnf, conflicts: u64, deadline: &Deadline) -> Result<Vec<Step>, Unrefuted> {
    let mut replay = Replay::new(cnf);
    cnf.clauses().for_each(|clause| replay.store(clause, Vec::new()));
    let given = replay.clauses.len();
    (0..given).for_each(|clause| replay.attach(clause));
    replay.settle();
    if !replay.is_refuted {
        let mut learned: HashMap<Vec<Literal>, usize> = HashMap::default();
        for (count, event) in learned_clauses(cnf, conflicts, deadline)?.into_iter().enumerate() {
            if (count + 1) % CLAUSES_PER_CLOCK_CHECK == 0 && deadline.has_passed() {
                return Err(Unrefuted::GaveUp(Limit::Time));
            }
            match event {
                _ if replay.is_refuted => break,
                ClauseEvent::Learned(clause) => learned.extend(replay.derive(&clause).map(|id| (clause, id))),
                ClauseEvent::Deleted(clause) => {
                    learned.remove(&clause).into_iter().for_each(|id| replay.clauses[id].is_live = false)
                }
            }
        }
    }
    assert!(replay.is_refuted, "unit propagation ends every proof of the solver");
    Ok(replay.needed_steps(given))
}

struct Clause {
    /// The first two are watched.
    literals: Range<usize>,
    hints: Vec<usize>,
    is_live: bool,
}

#[derive(Clone, Copy, Default)]
struct Variable {
    /// The literal that is true, or 0.
    value: Literal,
    /// The clause that implied it. For a fact, that is a unit clause.
    reason: Option<usize>,
    is_marked: bool,
}

/// Between steps, the trail holds only facts.
struct Replay {
    literals: Vec<Literal>,
    clauses: Vec<Clause>,
    watches: Vec<SmallVec<[usize; 4]>>,
    variables: Vec<Variable>,
    trail: Vec<Literal>,
    followed: usize,
    facts: usize,
    conflict: Option<usize>,
    is_refuted: bool,
}

fn slot(literal: Literal) -> usize {
    2 * literal.unsigned_abs() as usize + usize::from(literal < 0)
}

impl Replay {
    fn new(cnf: &Cnf) -> Self {
        let variables = cnf.variables();
        Self {
            literals: Vec::with_capacity(cnf.literals().len()),
            clauses: Vec::with_capacity(cnf.literals().len() / 2),
            watches: vec![SmallVec::new(); 2 * variables + 2],
            variables: vec![Variable::default(); variables + 1],
            trail: Vec::new(),
            followed: 0,
            facts: 0,
            conflict: None,
            is_refuted: false,
        }
    }

    fn variable(&mut self, literal: Literal) -> &mut Variable {
        &mut self.variables[slot(literal) / 2]
    }

    fn is_true(&self, literal: Literal) -> bool {
        self.variables[slot(literal) / 2].value == literal
    }

    fn store(&mut self, literals: &[Literal], hints: Vec<usize>) {
        let range = self.literals.len()..self.literals.len() + literals.len();
        self.literals.extend(literals);
        self.clauses.push(Clause { literals: range, hints, is_live: true });
    }

    /// Watches a clause. Its first two literals are open, or have yet to be followed.
    fn attach(&mut self, clause: usize) {
        match self.literals[self.clauses[clause].literals.clone()] {
            [] => self.conflict = Some(clause),
            [only] => self.imply(only, clause),
            [first, second, ..] => {
                [first, second].into_iter().for_each(|watched| self.watches[slot(watched)].push(clause))
            }
        }
    }

    fn assign(&mut self, literal: Literal, reason: Option<usize>) {
        *self.variable(literal) = Variable { value: literal, reason, is_marked: false };
        self.trail.push(literal);
    }

    fn imply(&mut self, literal: Literal, clause: usize) {
        if self.is_true(-literal) {
            self.conflict.get_or_insert(clause);
        } else if !self.is_true(literal) {
            self.assign(literal, Some(clause));
        }
    }

    fn propagate(&mut self) {
        while let Some(&literal) = self.trail.get(self.followed).filter(|_| self.conflict.is_none()) {
            self.followed += 1;
            let mut watchers = std::mem::take(&mut self.watches[slot(-literal)]);
            watchers.retain(|&mut clause| self.conflict.is_some() || self.visit(clause, -literal));
            self.watches[slot(-literal)] = watchers;
        }
    }

    /// Tells whether the clause goes on watching the literal that has become false.
    fn visit(&mut self, clause: usize, falsified: Literal) -> bool {
        let Clause { literals: Range { start, end }, is_live, .. } = self.clauses[clause];
        if !is_live {
            return false;
        }
        if self.literals[start] == falsified {
            self.literals.swap(start, start + 1);
        }
        if self.is_true(self.literals[start]) {
            return true;
        }
        let Some(open) = (start + 2..end).find(|&position| !self.is_true(-self.literals[position])) else {
            self.imply(self.literals[start], clause);
            return true;
        };
        self.literals.swap(start + 1, open);
        self.watches[slot(self.literals[start + 1])].push(clause);
        false
    }

    /// The unit clauses that make the other literals of a clause false, and then that clause.
    fn unit_hints(&self, clause: usize, but: Literal) -> Vec<usize> {
        let others = self.literals[self.clauses[clause].literals.clone()].iter().filter(|&&other| other != but);
        others.filter_map(|&other| self.variables[slot(other) / 2].reason).chain([clause]).collect()
    }

    /// Finds all facts, and gives each a unit clause.
    fn settle(&mut self) {
        self.propagate();
        for position in self.facts..self.trail.len() {
            let fact = self.trail[position];
            if let Some(reason) = self.variable(fact).reason.filter(|&reason| self.clauses[reason].literals.len() > 1) {
                self.variable(fact).reason = Some(self.clauses.len());
                self.store(&[fact], self.unit_hints(reason, fact));
            }
        }
        self.facts = self.trail.len();
        if let Some(conflict) = self.conflict {
            self.store(&[], self.unit_hints(conflict, 0));
            self.is_refuted = true;
        }
    }

    /// Adds a clause that unit propagation implies, unless a fact satisfies it.
    fn derive(&mut self, clause: &[Literal]) -> Option<usize> {
        if clause.iter().any(|&literal| self.is_true(literal)) {
            return None;
        }
        let open: Vec<Literal> = clause.iter().copied().filter(|&literal| !self.is_true(-literal)).collect();
        open.iter().for_each(|&literal| self.assign(-literal, None));
        self.propagate();
        let conflict = self.conflict.take().expect("unit propagation implies each learned clause");
        let hints = self.hints(conflict);
        for position in self.facts..self.trail.len() {
            self.variable(self.trail[position]).value = 0;
        }
        self.trail.truncate(self.facts);
        self.followed = self.facts;
        let id = self.clauses.len();
        self.store(&open, hints);
        self.attach(id);
        self.settle();
        Some(id)
    }

    /// The reasons that a conflict rests on, each after those that it needs.
    fn hints(&mut self, conflict: usize) -> Vec<usize> {
        let (mut hints, mut marked) = (Vec::new(), Vec::new());
        let mut path = vec![(conflict, self.clauses[conflict].literals.clone())];
        while let Some((clause, rest)) = path.last_mut() {
            let Some(literal) = rest.next().map(|position| self.literals[position]) else {
                hints.push(*clause);
                path.pop();
                continue;
            };
            if !std::mem::replace(&mut self.variable(literal).is_marked, true) {
                marked.push(literal);
                path.extend(
                    self.variable(literal).reason.map(|reason| (reason, self.clauses[reason].literals.clone())),
                );
            }
        }
        marked.into_iter().for_each(|literal| self.variable(literal).is_marked = false);
        hints
    }

    fn needed_steps(self, given: usize) -> Vec<Step> {
        let mut is_needed = vec![false; self.clauses.len()];
        is_needed[self.clauses.len() - 1] = true;
        for clause in (given..self.clauses.len()).rev() {
            if is_needed[clause] {
                self.clauses[clause].hints.iter().for_each(|&hint| is_needed[hint] = true);
            }
        }
        let (mut numbers, mut steps): (Vec<usize>, Vec<Step>) = ((1..=self.clauses.len()).collect(), Vec::new());
        for (id, clause) in self.clauses.into_iter().enumerate().skip(given).filter(|&(id, _)| is_needed[id]) {
            steps.push((
                self.literals[clause.literals].to_vec(),
                clause.hints.into_iter().map(|hint| numbers[hint]).collect(),
            ));
            numbers[id] = given + steps.len();
        }
        steps
    }
}
