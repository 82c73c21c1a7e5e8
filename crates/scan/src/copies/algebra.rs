//! A cell's expression over values of any kind: rows of simulated bits, or the lines of a model.

use atpg_sat_model::{Line, ModelBuilder};
use atpg_sat_netlist::Expr;
use std::ops::Not;

pub(super) trait Algebra {
    type Value: Copy + Not<Output = Self::Value>;

    fn and(&mut self, operands: &[Self::Value]) -> Self::Value;

    fn xor(&mut self, operands: &[Self::Value]) -> Self::Value;

    fn constant(&mut self, level: bool) -> Self::Value {
        if level { self.and(&[]) } else { !self.and(&[]) }
    }

    /// `leaf` gives the pins, the states and X.
    fn evaluate(&mut self, expr: &Expr, leaf: &mut impl FnMut(&mut Self, &Expr) -> Self::Value) -> Self::Value {
        let mut operands: Vec<Self::Value> =
            expr.operands().iter().map(|operand| self.evaluate(operand, leaf)).collect();
        match *expr {
            Expr::Constant(level) => self.constant(level),
            Expr::Unknown | Expr::Pin(_) | Expr::State(_) | Expr::InverseState(_) => leaf(self, expr),
            Expr::Not(_) => !operands[0],
            Expr::And(_) => self.and(&operands),
            Expr::Xor(_) => self.xor(&operands),
            Expr::Or(_) => {
                operands.iter_mut().for_each(|operand| *operand = !*operand);
                !self.and(&operands)
            }
            Expr::Mux(_) => {
                let [select, high, low] = [0, 1, 2].map(|part| operands[part]);
                let ways = [[select, high], [!select, low], [high, low]].map(|way| !self.and(&way));
                !self.and(&ways)
            }
        }
    }
}

/// A value in each of 128 cases. Where neither bit is set, it is X.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Rows {
    ones: u128,
    zeros: u128,
}

impl Rows {
    pub(super) const X: Self = Self { ones: 0, zeros: 0 };

    pub(super) fn known(ones: u128) -> Self {
        Self { ones, zeros: !ones }
    }
}

impl Not for Rows {
    type Output = Self;

    fn not(self) -> Self {
        Self { ones: self.zeros, zeros: self.ones }
    }
}

/// Three-valued simulation.
pub(super) struct Simulation;

impl Algebra for Simulation {
    type Value = Rows;

    fn and(&mut self, operands: &[Rows]) -> Rows {
        operands.iter().fold(Rows::known(!0), |a, b| Rows { ones: a.ones & b.ones, zeros: a.zeros | b.zeros })
    }

    fn xor(&mut self, operands: &[Rows]) -> Rows {
        let differ = |a: Rows, b: Rows| (a.ones & b.zeros) | (a.zeros & b.ones);
        operands.iter().fold(Rows::known(0), |a, &b| Rows { ones: differ(a, b), zeros: differ(a, !b) })
    }
}

impl Algebra for ModelBuilder {
    type Value = Line;

    fn and(&mut self, operands: &[Line]) -> Line {
        ModelBuilder::and(self, operands)
    }

    fn xor(&mut self, operands: &[Line]) -> Line {
        ModelBuilder::xor(self, operands)
    }
}
