//! `==` and `!=`. A chip has no X, so `===` and `!==` are the same.

use super::compile::Compiler;
use super::syntax::Expr;
use crate::hierarchy::Bit;
use atpg_sat_netlist::{CellKind, Problem};

impl Compiler<'_, '_> {
    /// A bit, and the level that it has just if a comparison holds. That of one bit with a constant needs no gate.
    pub(super) fn compare(&mut self, is_equal: bool, [left, right]: &[Expr; 2]) -> Result<(Bit, bool), Problem> {
        let (width, is_signed) =
            (self.width(left)?.max(self.width(right)?), self.is_signed(left) && self.is_signed(right));
        let mut pairs: Vec<(Bit, Bit)> =
            self.extended(left, width, is_signed)?.into_iter().zip(self.extended(right, width, is_signed)?).collect();
        if pairs.iter().any(|&(a, b)| a.known().zip(b.known()).is_some_and(|(a, b)| a != b)) {
            return Ok((Bit::ZERO, is_equal));
        }
        pairs.retain(|&(a, b)| a.known().zip(b.known()).is_none());
        pairs.dedup();
        let agreeing = |(a, b): (Bit, Bit)| match (a.known(), b.known()) {
            (Some(level), _) => (b, level),
            (_, Some(level)) => (a, level),
            _ => (self.gate(CellKind::Xnor, &[a, b]), true),
        };
        Ok(match pairs.into_iter().map(agreeing).collect::<Vec<(Bit, bool)>>()[..] {
            [] => (Bit::ONE, is_equal),
            [(bit, level)] => (bit, level == is_equal),
            ref several => {
                let inputs: Vec<Bit> = several
                    .iter()
                    .map(|&(bit, level)| if level { bit } else { self.gate(CellKind::Not, &[bit]) })
                    .collect();
                (self.gate(if is_equal { CellKind::And } else { CellKind::Nand }, &inputs), true)
            }
        })
    }
}
