//! Parsing `always` and `initial`.

use super::lexer::Kind;
use super::reader::Reader;
use super::spell::is_keyword;
use super::syntax::{Action, Expr, Statement};
use crate::remedies::{not_gate_level, not_synthesizable, unread_keyword};
use atpg_sat_netlist::{self as netlist, Problem};

impl Reader<'_> {
    pub(super) fn edges(&mut self) -> Result<Vec<(Expr, bool)>, Problem> {
        let mut edges = Vec::new();
        if !self.accept("@")? || self.accept("*")? {
            return Ok(edges);
        }
        self.expect("(")?;
        while self.is("posedge") || self.is("negedge") {
            let rises = self.advance()?.text == "posedge";
            edges.push((self.operand()?, rises));
            let _ = self.accept(",")? || self.accept("or")?;
        }
        if edges.is_empty() {
            self.skip_to(&[")"])?;
        }
        self.expect(")").map(|()| edges)
    }

    pub(super) fn action(&mut self) -> Result<Action, Problem> {
        if self.depth > netlist::Expr::MAX_DEPTH {
            Err(Problem::limit("the nesting of a process", netlist::Expr::MAX_DEPTH))
        } else if self.accept("begin")? {
            let mut actions = Vec::new();
            while !self.accept("end")? {
                actions.push(self.nested(Self::action)?);
            }
            Ok(Action::Block(actions))
        } else if self.accept("if")? {
            let (condition, then) = (self.operand()?, self.nested(Self::action)?);
            let otherwise = if self.accept("else")? { self.nested(Self::action)? } else { Action::Block(Vec::new()) };
            Ok(Action::If(condition, Box::new([then, otherwise])))
        } else if self.is("#") || self.is("@") || self.token.kind == Kind::Word && self.token.text.starts_with('$') {
            Err(not_synthesizable(&format!("{} in a process", Problem::quote(self.token.text))))
        } else if self.is(":") || self.token.kind == Kind::Word && is_keyword(self.token.text) {
            Err(unread_keyword(self.token.text, " in a process"))
        } else {
            let (target, is_blocking) = (self.operand()?, self.accept("=")?);
            if !is_blocking {
                self.expect("<=")?;
            }
            self.overrides()?;
            let value = self.expression()?;
            self.expect(";").map(|()| Action::Assign { target, value, is_blocking })
        }
    }

    pub(super) fn initial(&mut self) -> Result<(), Problem> {
        let line = self.line;
        self.advance()?;
        let mut actions = vec![self.action()?];
        while let Some(action) = actions.pop() {
            match action {
                Action::Assign { target, value, .. } => {
                    self.draft.statements.push((line, Statement::Initial(target, value)))
                }
                Action::Block(inner) => actions.extend(inner),
                Action::If(..) => return Err(not_gate_level("a condition in an `initial`")),
            }
        }
        Ok(())
    }
}
