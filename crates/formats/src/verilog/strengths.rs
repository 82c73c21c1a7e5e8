//! Drive strengths, and the drivers that are not strong at both levels.

use super::compile::Compiler;
use super::reader::Reader;
use super::syntax::{STRONG, Strength, Strengths};
use crate::logic::{any, unknown_while};
use atpg_sat_netlist::{CellKind, CellType, Expr, Problem, Provenance};

const NAMES: [(&str, Strength); 5] = [
    ("supply", Strength::Strong),
    ("strong", Strength::Strong),
    ("pull", Strength::Weak),
    ("weak", Strength::Weak),
    ("highz", Strength::Off),
];

impl Reader<'_> {
    /// The level and the strength that the next token names, if it names one.
    pub(super) fn strength(&self) -> Option<(usize, Strength)> {
        let (name, level) = self.token.text.split_at_checked(self.token.text.len().checked_sub(1)?)?;
        let level = ["0", "1"].iter().position(|&digit| digit == level).filter(|_| self.is(self.token.text))?;
        NAMES.iter().find(|(known, _)| *known == name).map(|&(_, strength)| (level, strength))
    }

    /// Follows the opening parenthesis. A level that is not named keeps its strength.
    pub(super) fn strength_list(&mut self, mut strengths: Strengths) -> Result<Strengths, Problem> {
        loop {
            let (level, strength) = self.strength().ok_or_else(|| self.expected("a strength such as `strong0`"))?;
            strengths[level] = strength;
            self.advance()?;
            if !self.accept(",")? {
                return self.expect(")").map(|()| strengths);
            }
        }
    }

    /// The strengths of an assignment.
    pub(super) fn strengths(&mut self) -> Result<Strengths, Problem> {
        if self.accept("(")? { self.strength_list(STRONG) } else { Ok(STRONG) }
    }
}

impl Compiler<'_, '_> {
    /// A buffer with these strengths. If it has an enable, that is its second input, and is on at the given level.
    pub(super) fn driver(&mut self, strengths: Strengths, enable: Option<bool>) -> CellKind {
        let mut cell = CellType::new("driver", Provenance::Statement);
        let data = cell.input("in1");
        let is_disabled = any(enable.map(|level| cell.input("in2").active(!level)));
        let while_not = |wanted: fn(Strength) -> bool| match strengths.map(wanted) {
            [true, true] => is_disabled.clone(),
            [false, false] => Expr::Constant(true),
            [at_zero, _] => any([is_disabled.clone(), data.clone().active(at_zero)]),
        };
        let (is_weak, floats) = (strengths.contains(&Strength::Weak), while_not(|strength| strength != Strength::Off));
        let is_exact = !is_weak || floats == Expr::Constant(false);
        let function = if is_exact { data.clone() } else { unknown_while(floats, data.clone()) };
        cell.output("out", function, Some(while_not(|strength| strength == Strength::Strong)));
        cell.outputs[0].is_weak = is_weak;
        self.typed(cell)
    }

    pub(super) fn pull(&mut self, level: bool) -> CellKind {
        let mut cell = CellType::new(if level { "pullup" } else { "pulldown" }, Provenance::Statement);
        cell.output("out", Expr::Constant(level), Some(Expr::Constant(true)));
        cell.outputs[0].is_weak = true;
        self.typed(cell)
    }
}
