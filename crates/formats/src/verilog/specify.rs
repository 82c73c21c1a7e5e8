//! `specify` blocks. Their delays and checks change no logic, but a check may drive a delayed copy of its signals.

use super::compile::Compiler;
use super::reader::Reader;
use super::syntax::Expr;
use crate::hierarchy::{Bit, Body, Part};
use atpg_sat_netlist::Problem;
use foldhash::HashSet;

/// The checks that have delayed nets. Those are their last two arguments, and follow the first two.
const DELAYING: [&str; 2] = ["$setuphold", "$recrem"];
/// The two limits, the notifier and the two conditions.
const ARGUMENTS_BETWEEN: usize = 5;

impl Reader<'_> {
    pub(super) fn specify(&mut self) -> Result<(), Problem> {
        loop {
            self.skip_to(&["endspecify", "endmodule", DELAYING[0], DELAYING[1]])?;
            if !DELAYING.iter().any(|check| self.is(check)) {
                return self.expect("endspecify");
            }
            self.advance()?;
            self.expect("(")?;
            let signals = [self.event()?, self.event()?];
            (0..ARGUMENTS_BETWEEN).try_for_each(|_| self.end_argument())?;
            for signal in signals {
                if !self.is(",") && !self.is(")") {
                    let delayed = (self.line, self.operand()?, signal);
                    self.draft.delayed.push(delayed);
                }
                self.end_argument()?;
            }
        }
    }

    fn end_argument(&mut self) -> Result<(), Problem> {
        self.skip_to(&[",", ")"])?;
        self.accept(",").map(|_| ())
    }

    /// The signal of `posedge CK &&& condition`.
    fn event(&mut self) -> Result<Expr, Problem> {
        if self.accept("edge")? && self.is("[") {
            self.skip_to(&["]"])?;
        }
        if ["posedge", "negedge", "]"].iter().any(|word| self.is(word)) {
            self.advance()?;
        }
        let signal = self.operand()?;
        self.end_argument().map(|()| signal)
    }
}

impl Compiler<'_, '_> {
    /// Lets each delayed net follow its signal, unless the model drives it itself.
    pub(super) fn delayed_nets(&mut self, delayed: &[(u32, Expr, Expr)]) -> Result<(), Problem> {
        if delayed.is_empty() || !matches!(self.module.body, Body::Parts) {
            return Ok(());
        }
        let driven = self.module.parts.iter().filter_map(|(_, part)| match part {
            Part::Gate { bits, .. } => Some(self.module.bits[bits.end - 1]),
            &Part::Assign(target, _) => Some(target),
            _ => None,
        });
        let (mut driven, mut seen): (HashSet<Bit>, HashSet<usize>) = (driven.collect(), HashSet::default());
        for (line, net, signal) in
            delayed.iter().filter(|(_, net, _)| !matches!(*net, Expr::Wire(wire) if !seen.insert(wire)))
        {
            self.line = *line;
            let pairs = self.targets(net)?.into_iter().zip(self.targets(signal)?);
            let new = pairs.filter(|&(net, _)| driven.insert(net));
            self.module.parts.extend(new.map(|(net, signal)| (*line, Part::Assign(net, signal))));
        }
        Ok(())
    }
}
