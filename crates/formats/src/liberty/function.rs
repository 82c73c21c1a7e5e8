//! Liberty's Boolean expressions. From the tightest: NOT, XOR, AND, OR.

use atpg_sat_netlist::{Expr, Problem};

/// Reads an expression. `meaning` gives what a name stands for.
pub(super) fn parse(text: &str, meaning: &dyn Fn(&str) -> Option<Expr>) -> Result<Expr, String> {
    let mut parser = Parser { rest: text, meaning };
    let parsed =
        parser.or(0).and_then(|expr| if parser.peek().is_none() { Ok(expr) } else { Err(parser.unexpected()) });
    parsed.map_err(|cause| format!("in {}, {cause}", Problem::quote(text)))
}

/// The names and constants in an expression.
pub(super) fn names(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !is_name(c)).filter(|name| !name.is_empty())
}

struct Parser<'a> {
    rest: &'a str,
    meaning: &'a dyn Fn(&str) -> Option<Expr>,
}

fn is_name(c: char) -> bool {
    !c.is_whitespace() && !"()!'&*|+^\\\"".contains(c)
}

fn join(mut operands: Vec<Expr>, operator: fn(Vec<Expr>) -> Expr) -> Expr {
    if operands.len() == 1 { operands.remove(0) } else { operator(operands) }
}

impl Parser<'_> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, '\\' | '"'));
        self.rest.chars().next()
    }

    fn accept(&mut self, symbols: &str) -> bool {
        let is_next = self.peek().is_some_and(|next| symbols.contains(next));
        self.rest = &self.rest[usize::from(is_next)..];
        is_next
    }

    fn unexpected(&self) -> String {
        if self.rest.is_empty() {
            "the end comes too early".to_owned()
        } else {
            format!("{} is out of place", Problem::quote(self.rest))
        }
    }

    fn or(&mut self, depth: usize) -> Result<Expr, String> {
        let mut terms = vec![self.and(depth)?];
        while self.accept("|+") {
            terms.push(self.and(depth)?);
        }
        Ok(join(terms, Expr::Or))
    }

    fn and(&mut self, depth: usize) -> Result<Expr, String> {
        let mut factors = vec![self.xor(depth)?];
        while self.accept("&*") || self.peek().is_some_and(|next| is_name(next) || matches!(next, '(' | '!')) {
            factors.push(self.xor(depth)?);
        }
        Ok(join(factors, Expr::And))
    }

    fn xor(&mut self, depth: usize) -> Result<Expr, String> {
        let mut operands = vec![self.operand(depth)?];
        while self.accept("^") {
            operands.push(self.operand(depth)?);
        }
        Ok(join(operands, Expr::Xor))
    }

    fn operand(&mut self, depth: usize) -> Result<Expr, String> {
        let mut is_plain = true;
        while self.accept("!") {
            is_plain = !is_plain;
        }
        let inner = if !self.accept("(") {
            self.name()?
        } else if depth == Expr::MAX_DEPTH {
            return Err(format!("the nesting is past the limit of {}", Expr::MAX_DEPTH));
        } else {
            let inner = self.or(depth + 1)?;
            self.accept(")").then_some(inner).ok_or_else(|| self.unexpected())?
        };
        while self.accept("'") {
            is_plain = !is_plain;
        }
        Ok(inner.active(is_plain))
    }

    fn name(&mut self) -> Result<Expr, String> {
        let (name, rest) = self.rest.split_at(self.rest.find(|c| !is_name(c)).unwrap_or(self.rest.len()));
        let expr = match name {
            "" => return Err(self.unexpected()),
            "0" | "1" => Expr::Constant(name == "1"),
            _ => (self.meaning)(name)
                .ok_or_else(|| format!("{} is neither an input nor a state", Problem::quote(name)))?,
        };
        self.rest = rest;
        Ok(expr)
    }
}
