//! Three-valued logic as AND gates, of which a query loads only those that it needs.

use super::tuning::{CONFLICT_COST, CONFLICTS, LOAD_COST};
use crate::SolverKind;
use crate::encode::Value;
use crate::formula::{TRUE, holds};
use crate::solvers::Answer;
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Cnf, Literal, Logic};

/// A variable's operands, filled up with the constant. A free one has nothing else.
type Gate = [Literal; 4];

/// Gates that may go on from those of another graph, which is shared.
#[derive(Debug)]
pub(super) struct Graph<'a> {
    shared: &'a [Gate],
    added: Vec<Gate>,
}

/// What a step of an induction asks: which of some literals can be true.
pub(super) struct Query<'a> {
    /// Each is literals that are not all true.
    pub(super) excluded: Vec<&'a [Literal]>,
    /// If this can be true, there is no answer.
    pub(super) fatal: Literal,
    pub(super) suspects: Vec<Literal>,
    pub(super) deadline: Deadline,
}

impl<'a> Graph<'a> {
    pub(super) fn new() -> Self {
        Self { shared: &[], added: vec![[TRUE; 4]] }
    }

    /// A graph that goes on from one that [`Self::new`] has started.
    pub(super) fn after(other: &'a Graph) -> Self {
        Self { shared: &other.added, added: Vec::new() }
    }

    fn push(&mut self, gate: Gate) -> Literal {
        self.added.push(gate);
        (self.shared.len() + self.added.len()) as Literal
    }

    pub(super) fn and(&mut self, operands: impl IntoIterator<Item = Literal>) -> Literal {
        let (mut gate, mut count) = ([TRUE; 4], 0);
        for operand in operands {
            if operand == -TRUE || gate.contains(&-operand) {
                return -TRUE;
            } else if operand != TRUE && !gate.contains(&operand) {
                if count == gate.len() {
                    (gate, count) = ([self.push(gate), TRUE, TRUE, TRUE], 1);
                }
                gate[count] = operand;
                count += 1;
            }
        }
        if count <= 1 { gate[0] } else { self.push(gate) }
    }

    pub(super) fn or(&mut self, operands: impl IntoIterator<Item = Literal>) -> Literal {
        -self.and(operands.into_iter().map(|operand| -operand))
    }

    /// A value that can be any of these, and no other.
    pub(super) fn any_of(&mut self, can_be: impl Fn(Logic) -> bool) -> Value {
        let mut choice = |yes: bool, no: bool| match (yes, no) {
            (true, true) => self.push([TRUE; 4]),
            (true, false) => TRUE,
            (false, _) => -TRUE,
        };
        let is_known = choice(can_be(Logic::One) || can_be(Logic::Zero), can_be(Logic::X));
        let is_one = choice(can_be(Logic::One), can_be(Logic::Zero));
        Value { one: self.and([is_known, is_one]), zero: self.and([is_known, -is_one]) }
    }

    pub(super) fn is(&mut self, value: Value, wanted: Logic) -> Literal {
        match wanted.known() {
            Some(level) => value.inverted_if(!level).one,
            None => self.and([-value.one, -value.zero]),
        }
    }

    pub(super) fn contradiction(&mut self, a: Value, b: Value) -> Literal {
        let ways = [self.and([a.one, b.zero]), self.and([a.zero, b.one])];
        self.or(ways)
    }

    pub(super) fn gate(&mut self, is_xor: bool, pins: [Value; 4]) -> Value {
        let one = if is_xor { self.contradiction(pins[0], pins[1]) } else { self.and(pins.map(|pin| pin.one)) };
        let zero = match is_xor {
            _ if pins.iter().all(|pin| pin.one == -pin.zero) => -one,
            true => self.contradiction(pins[0], pins[1].inverted_if(true)),
            false => self.or(pins.map(|pin| pin.zero)),
        };
        Value { one, zero }
    }

    /// The clauses of the gates under some literals, and the variable that each of those gates has there.
    fn load(&self, roots: impl Iterator<Item = Literal>) -> (Cnf, Vec<Literal>) {
        let gate = |at: usize| self.shared.get(at - 1).unwrap_or_else(|| &self.added[at - 1 - self.shared.len()]);
        let (mut cnf, mut names) = (Cnf::default(), vec![0; self.shared.len() + self.added.len() + 1]);
        let (mut stack, mut found): (Vec<Literal>, Vec<usize>) = (roots.chain([TRUE]).collect(), Vec::new());
        while let Some(at) = stack.pop().map(|literal| literal.unsigned_abs() as usize) {
            if names[at] == 0 {
                names[at] = cnf.add_variable();
                found.push(at);
                stack.extend(gate(at));
            }
        }
        cnf.add([names[1]]);
        for at in found.into_iter().filter(|&at| gate(at)[0] != TRUE) {
            let operands = gate(at).iter().filter(|&&operand| operand != TRUE).map(|&operand| named(&names, operand));
            operands.clone().for_each(|operand| cnf.add([-names[at], operand]));
            cnf.add(operands.map(|operand| -operand).chain([names[at]]));
        }
        (cnf, names)
    }

    /// Whether each suspect can be true. Adds what it took, in literals of the formula, to `work`.
    pub(super) fn answer(&self, query: &Query, work: &mut u64, most_work: u64) -> Option<Vec<bool>> {
        let mut found = vec![false; query.suspects.len()];
        let live: Vec<usize> = (0..found.len()).filter(|&suspect| query.suspects[suspect] != -TRUE).collect();
        if live.is_empty() && query.fatal == -TRUE {
            return Some(found);
        }
        let roots = query.excluded.iter().flat_map(|cube| cube.iter()).chain(&query.suspects).chain([&query.fatal]);
        let (mut cnf, names) = self.load(roots.copied());
        query.excluded.iter().for_each(|cube| cnf.add(cube.iter().map(|&literal| -named(&names, literal))));
        // One of the flags is up, and says that its suspect is true. A suspect that was found has its flag held down.
        let (is_sought, flags) =
            (cnf.add_variable(), live.iter().map(|_| cnf.add_variable()).collect::<Vec<Literal>>());
        live.iter().zip(&flags).for_each(|(&suspect, &flag)| cnf.add([-flag, named(&names, query.suspects[suspect])]));
        cnf.add(flags.iter().copied().chain([-is_sought]));

        let mut solver = SolverKind::Batsat.load(&cnf, Some(CONFLICTS), &query.deadline);
        *work += LOAD_COST * cnf.literals().len() as u64;
        let mut solve = |assumptions: &[Literal]| {
            let answer = solver.solve(assumptions);
            *work += cnf.literals().len() as u64 + CONFLICT_COST * solver.conflicts().unwrap_or(0);
            (*work <= most_work).then_some(answer)
        };
        if !matches!(solve(&[named(&names, query.fatal)])?, Answer::Unsatisfiable) {
            return None;
        }
        let mut assumptions = vec![is_sought];
        loop {
            let solution = match solve(&assumptions)? {
                Answer::Satisfiable(solution) => solution,
                Answer::Unsatisfiable => return Some(found),
                Answer::Unknown(_) => return None,
            };
            for (&suspect, &flag) in live.iter().zip(&flags) {
                if !found[suspect] && holds(&solution, named(&names, query.suspects[suspect])) {
                    found[suspect] = true;
                    assumptions.push(-flag);
                }
            }
        }
    }
}

fn named(names: &[Literal], literal: Literal) -> Literal {
    names[literal.unsigned_abs() as usize] * literal.signum()
}
