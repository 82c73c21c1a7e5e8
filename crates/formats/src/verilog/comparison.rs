//! `==`, `!=`, `===` and `!==`. A net of a chip is 0 or 1, so it is never identical to `x` or `z`.

use super::compile::Compiler;
use super::syntax::{Comparison, Expr};
use crate::hierarchy::Bit;
use atpg_sat_netlist::{CellKind, Problem};

impl Compiler<'_, '_> {
    /// A bit, and the level that it has just if a comparison holds. That of one bit with a constant needs no gate.
    pub(super) fn compare(
        &mut self,
        Comparison { is_equal, is_case }: Comparison,
        [left, right]: &[Expr; 2],
    ) -> Result<(Bit, bool), Problem> {
        let (width, is_signed) =
            (self.width(left)?.max(self.width(right)?), self.is_signed(left) && self.is_signed(right));
        let mut pairs: Vec<(Bit, Bit)> =
            self.extended(left, width, is_signed)?.into_iter().zip(self.extended(right, width, is_signed)?).collect();
        let is_decided = |&(a, b): &(Bit, Bit)| {
            a.known().zip(b.known()).is_some() || (is_case && [a, b].iter().any(|bit| [Bit::X, Bit::Z].contains(bit)))
        };
        if pairs.iter().any(|pair| is_decided(pair) && pair.0 != pair.1) {
            return Ok((Bit::ZERO, is_equal));
        }
        pairs.retain(|pair| !is_decided(pair));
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
