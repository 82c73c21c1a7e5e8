//! The clauses of a certificate's operators, as `docs/certificates.md` defines them.

use crate::graph::{Node, Operator};
use atpg_sat_netlist::{Cnf, Literal};
use smallvec::SmallVec;
use std::ops::Not;

const TRUE: Literal = 1;

/// The literals that say "surely 1" and "surely 0".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Value(pub(crate) Literal, pub(crate) Literal);

impl Value {
    pub(crate) const X: Self = Self(-TRUE, -TRUE);

    pub(crate) fn of(literal: Literal) -> Self {
        Self(literal, -literal)
    }

    pub(crate) fn constant(level: bool) -> Self {
        Self::of(if level { TRUE } else { -TRUE })
    }

    /// The literal that says that it surely has this level.
    pub(crate) fn surely(self, level: bool) -> Literal {
        if level { self.0 } else { self.1 }
    }

    fn is_binary(self) -> bool {
        self.0 == -self.1
    }
}

impl Not for Value {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.1, self.0)
    }
}

#[derive(Debug)]
pub(crate) struct Formula(pub(crate) Cnf);

impl Formula {
    pub(crate) fn new() -> Self {
        let mut cnf = Cnf::default();
        cnf.add_variable();
        cnf.add([TRUE]);
        Self(cnf)
    }

    /// A value that may be 0 or 1.
    pub(crate) fn free(&mut self) -> Value {
        Value::of(self.0.add_variable())
    }

    /// A new variable that says that one value is 0 and the other 1.
    pub(crate) fn difference(&mut self, good: Value, faulty: Value) -> Literal {
        let differs = self.0.add_variable();
        self.0.add_distinct([-differs, good.0, faulty.0]);
        self.0.add_distinct([-differs, good.1, faulty.1]);
        differs
    }

    fn all(&mut self, literals: impl IntoIterator<Item = Literal>) -> Literal {
        let literals: SmallVec<[Literal; 4]> = literals.into_iter().filter(|&literal| literal != TRUE).collect();
        if literals.contains(&-TRUE) {
            return -TRUE;
        } else if literals.len() <= 1 {
            return literals.first().copied().unwrap_or(TRUE);
        }
        let output = self.0.add_variable();
        literals.iter().for_each(|&literal| self.0.add_distinct([-output, literal]));
        self.0.add_distinct([output].into_iter().chain(literals.iter().map(|literal| -literal)));
        output
    }

    fn any(&mut self, literals: impl IntoIterator<Item = Literal>) -> Literal {
        -self.all(literals.into_iter().map(|literal| -literal))
    }

    /// Whether one is surely 1 and the other surely 0.
    fn contradiction(&mut self, a: Value, b: Value) -> Literal {
        let ways = [[a.0, b.1], [a.1, b.0]].map(|way| self.all(way));
        self.any(ways)
    }

    /// What is `level` where `entering` is, or where `is_stuck` is 1, and X elsewhere.
    pub(crate) fn slow(&mut self, entering: Value, level: bool, is_stuck: Value) -> Value {
        let one = Value(self.any([entering.surely(level), is_stuck.0]), -TRUE);
        if level { one } else { !one }
    }

    /// The values of a gate's operands, given those of the nodes.
    pub(crate) fn operands(node: &Node, value: impl Fn(usize) -> Value) -> SmallVec<[Value; 4]> {
        node.operands.iter().map(|edge| edge.of(value(edge.node()))).collect()
    }

    /// The value of a node other than a leaf.
    pub(crate) fn gate(&mut self, operator: Operator, operands: &[Value]) -> Value {
        match (operator, operands, operands.iter().all(|operand| operand.is_binary())) {
            (Operator::Xor, &[Value(a, _), Value(b, _)], true) if a.abs() != TRUE && b.abs() != TRUE => {
                let output = self.0.add_variable();
                for clause in [[-output, a, b], [-output, -a, -b], [output, -a, b], [output, a, -b]] {
                    self.0.add_distinct(clause);
                }
                Value::of(output)
            }
            (Operator::Xor, &[a, b], _) => Value(self.contradiction(a, b), self.contradiction(a, !b)),
            (.., is_binary) => {
                let one = self.all(operands.iter().map(|operand| operand.0));
                Value(one, if is_binary { -one } else { self.any(operands.iter().map(|operand| operand.1)) })
            }
        }
    }
}
