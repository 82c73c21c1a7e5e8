//! A formula, with the gates that its variables stand for.

use atpg_sat_model::Lit;
use atpg_sat_netlist::{Cnf, Literal};
use std::ops::Range;

/// Variable 1, which a unit clause makes true.
pub(crate) const TRUE: Literal = 1;

#[derive(Clone, Debug)]
enum Definition {
    Free,
    And(Range<usize>),
    Xor(Literal, Literal),
}

/// A formula that remembers its gates, so that a solution can be cut down to the inputs it needs.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub(crate) cnf: Cnf,
    /// One for each variable.
    definitions: Vec<Definition>,
    operands: Vec<Literal>,
}

fn position(literal: Literal) -> usize {
    literal.unsigned_abs() as usize - 1
}

/// The value of a model's literal, given that of its node.
pub(crate) fn signed(node: Literal, lit: Lit) -> Literal {
    if lit.is_inverted() { -node } else { node }
}

/// The value of a literal in a solution, which holds one value for each variable.
pub(crate) fn holds(solution: &[bool], literal: Literal) -> bool {
    solution[position(literal)] == (literal > 0)
}

impl Formula {
    pub(crate) fn new() -> Self {
        let mut formula = Self { cnf: Cnf::default(), definitions: Vec::new(), operands: Vec::new() };
        let constant = formula.free();
        formula.cnf.add([constant]);
        formula
    }

    pub(crate) fn free(&mut self) -> Literal {
        self.define(Definition::Free)
    }

    fn define(&mut self, definition: Definition) -> Literal {
        self.definitions.push(definition);
        self.cnf.add_variable()
    }

    pub(crate) fn and(&mut self, operands: impl IntoIterator<Item = Literal>) -> Literal {
        let start = self.operands.len();
        self.operands.extend(operands.into_iter().filter(|&operand| operand != TRUE));
        let simple = match self.operands[start..] {
            [] => Some(TRUE),
            [only] => Some(only),
            ref several => several.contains(&-TRUE).then_some(-TRUE),
        };
        if let Some(output) = simple {
            self.operands.truncate(start);
            return output;
        }
        let output = self.define(Definition::And(start..self.operands.len()));
        for &operand in &self.operands[start..] {
            self.cnf.add([-output, operand]);
        }
        self.cnf.add(self.operands[start..].iter().map(|operand| -operand).chain([output]));
        output
    }

    pub(crate) fn or(&mut self, operands: impl IntoIterator<Item = Literal>) -> Literal {
        -self.and(operands.into_iter().map(|operand| -operand))
    }

    /// `xor(a, a)` is not folded to 0, since three-valued simulation needs a value for `a`.
    pub(crate) fn xor(&mut self, a: Literal, b: Literal) -> Literal {
        let output = self.define(Definition::Xor(a, b));
        for clause in [[-output, a, b], [-output, -a, -b], [output, -a, b], [output, a, -b]] {
            self.cnf.add(clause);
        }
        output
    }

    /// Marks enough variables to give `goals` their values in `solution`, gate by gate.
    pub(crate) fn support(
        &self,
        solution: &[bool],
        goals: impl IntoIterator<Item = Literal>,
    ) -> impl Fn(Literal) -> bool {
        let mut needed = vec![false; self.definitions.len()];
        goals.into_iter().for_each(|goal| needed[position(goal)] = true);
        for (variable, definition) in self.definitions.iter().enumerate().rev() {
            match definition {
                _ if !needed[variable] => {}
                Definition::Free => {}
                Definition::Xor(a, b) => (needed[position(*a)], needed[position(*b)]) = (true, true),
                Definition::And(operands) => {
                    let operands = self.operands[operands.clone()].iter().copied();
                    let lows = operands.clone().filter(|&operand| !holds(solution, operand));
                    // Of the inputs that decide the gate: one that is needed anyway, or the shallowest.
                    match lows.min_by_key(|&low| (!needed[position(low)], position(low))) {
                        Some(low) => needed[position(low)] = true,
                        None => operands.for_each(|operand| needed[position(operand)] = true),
                    }
                }
            }
        }
        move |literal| needed[position(literal)]
    }
}
