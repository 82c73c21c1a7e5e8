//! Parsing expressions: those over wires, and the integers of ranges and indices.

use super::lexer::Kind;
use super::number::Constant;
use super::reader::Reader;
use super::syntax::{Comparison, Expr, too_wide};
use crate::remedies::not_gate_level;
use atpg_sat_netlist::{CellKind, Problem, Span};

/// The binary operators, from the loosest. The first two take each operand as one truth value.
const LEVELS: [(&[&str], &CellKind); 6] = [
    (&["||"], &CellKind::Or),
    (&["&&"], &CellKind::And),
    (&["|"], &CellKind::Or),
    (&["^", "~^", "^~"], &CellKind::Xor),
    (&["&"], &CellKind::And),
    (&["==", "!=", "===", "!=="], &CellKind::Xnor),
];
/// The level of the comparisons.
const COMPARISON: usize = LEVELS.len() - 1;
const REDUCTIONS: [(&str, &CellKind); 8] = [
    ("!", &CellKind::Nor),
    ("&", &CellKind::And),
    ("|", &CellKind::Or),
    ("^", &CellKind::Xor),
    ("~&", &CellKind::Nand),
    ("~|", &CellKind::Nor),
    ("~^", &CellKind::Xnor),
    ("^~", &CellKind::Xnor),
];
const ARITHMETIC: [&str; 10] = ["+", "-", "*", "/", "%", "<", ">", "<=", "<<", ">>"];

/// `~(a & b)` is one gate.
fn invert(expr: Expr) -> Expr {
    match expr {
        Expr::Bitwise(CellKind::And, operands) => Expr::Bitwise(&CellKind::Nand, operands),
        Expr::Bitwise(CellKind::Or, operands) => Expr::Bitwise(&CellKind::Nor, operands),
        Expr::Bitwise(CellKind::Xor, operands) => Expr::Bitwise(&CellKind::Xnor, operands),
        other => Expr::Bitwise(&CellKind::Not, vec![other]),
    }
}

impl Reader<'_> {
    pub(super) fn expression(&mut self) -> Result<Expr, Problem> {
        let first = self.operand()?;
        if self.is(")") || self.is(",") {
            return Ok(first);
        }
        let value = self.operators(first, 0)?;
        if self.token.kind == Kind::Symbol && ARITHMETIC.contains(&self.token.text) {
            return Err(not_gate_level(&format!("the operator `{}`", self.token.text)));
        }
        if !self.accept("?")? {
            return Ok(value);
        }
        let high = self.nested(Self::expression)?;
        self.expect(":")?;
        Ok(Expr::Choice(Box::new([value, high, self.nested(Self::expression)?])))
    }

    fn level(&self) -> Option<usize> {
        LEVELS.iter().position(|(symbols, _)| symbols.iter().any(|symbol| self.is(symbol)))
    }

    /// Goes on from an operand over all operators of this level or a tighter one.
    fn operators(&mut self, mut left: Expr, loosest: usize) -> Result<Expr, Problem> {
        while let Some(level) = self.level().filter(|&level| level >= loosest) {
            if level == COMPARISON {
                left = self.comparison(left)?;
                continue;
            }
            let (mut operands, mut is_inverted, kind) = (vec![left], false, LEVELS[level].1);
            while self.level() == Some(level) {
                is_inverted ^= self.advance()?.text.contains('~');
                let right = self.operand()?;
                operands.push(self.operators(right, level + 1)?);
            }
            left = if level < 2 {
                let truths = operands.into_iter().map(|operand| Expr::Reduce(&CellKind::Or, Box::new(operand)));
                Expr::Reduce(kind, Box::new(Expr::Concat(truths.collect())))
            } else {
                Expr::Bitwise(if is_inverted { &CellKind::Xnor } else { kind }, operands)
            };
        }
        Ok(left)
    }

    fn comparison(&mut self, left: Expr) -> Result<Expr, Problem> {
        let (symbol, right) = (self.advance()?.text, self.operand()?);
        let comparison = Comparison { is_equal: symbol.starts_with('='), is_case: symbol.len() == "===".len() };
        match self.level() {
            Some(COMPARISON) => Err(not_gate_level("a comparison of a comparison")),
            _ => Ok(Expr::Compare(comparison, Box::new([left, right]))),
        }
    }

    pub(super) fn operand(&mut self) -> Result<Expr, Problem> {
        match self.token.kind {
            Kind::Word | Kind::Escaped => return self.reference(),
            Kind::Number | Kind::Based => {
                let constant = Box::new(self.constant()?);
                return Ok(if self.accept(">>")? {
                    Expr::Lookup(constant, Box::new(self.nested(Self::operand)?))
                } else {
                    Expr::Constant(constant)
                });
            }
            _ => {}
        }
        if let Some(&(_, kind)) = REDUCTIONS.iter().find(|(symbol, _)| self.is(symbol)) {
            self.advance()?;
            Ok(Expr::Reduce(kind, Box::new(self.nested(Self::operand)?)))
        } else if self.accept("~")? {
            // `~` binds before `>>`, so it would invert the table and not its output.
            let is_bare = !self.is("(");
            match self.nested(Self::operand)? {
                Expr::Lookup(..) if is_bare => Err(not_gate_level("the operator `>>`")),
                inner => Ok(invert(inner)),
            }
        } else if self.accept("(")? {
            let inner = self.nested(Self::expression)?;
            self.expect(")").map(|()| inner)
        } else if self.accept("{")? {
            self.nested(Self::concatenation)
        } else if self.is("-") || self.is("+") {
            Err(not_gate_level("arithmetic"))
        } else {
            Err(self.expected("a wire or a constant"))
        }
    }

    /// Follows the opening brace.
    fn concatenation(&mut self) -> Result<Expr, Problem> {
        let mut parts = vec![self.expression()?];
        if let ([Expr::Constant(count)], true) = (&parts[..], self.is("{")) {
            let count = count.integer().map_or(usize::MAX, |count| count as usize);
            let repeated = Expr::Repeat(count, Box::new(self.operand()?));
            return self.expect("}").map(|()| repeated);
        }
        while self.accept(",")? {
            parts.push(self.expression()?);
        }
        self.expect("}").map(|()| Expr::Concat(parts))
    }

    fn reference(&mut self) -> Result<Expr, Problem> {
        let (line, name) = (self.line, self.name("a wire")?);
        if self.is("(") || self.is(".") || self.draft.parameters.contains_key(name) {
            return Err(not_gate_level(&format!("the use of {} as a value", Problem::quote(name))));
        }
        let wire = self.draft.wire(name, line);
        if !self.accept("[")? {
            return Ok(Expr::Wire(wire));
        }
        let left = self.integer()?;
        let right = if self.accept(":")? { self.integer()? } else { left };
        if self.is("+:") || self.is("-:") {
            return Err(not_gate_level("an indexed part select"));
        }
        self.expect("]").map(|()| Expr::Select(wire, Span { left, right }))
    }

    fn constant(&mut self) -> Result<Constant, Problem> {
        let size = if self.token.kind == Kind::Number { Some(self.advance()?.text) } else { None };
        let constant = Constant::parse(size, Some(self.token.text).filter(|_| self.token.kind == Kind::Based))?;
        if self.token.kind == Kind::Based {
            self.advance()?;
        }
        Ok(constant)
    }

    /// A range in brackets, if one comes next.
    pub(super) fn span(&mut self) -> Result<Option<Span>, Problem> {
        if !self.accept("[")? {
            return Ok(None);
        }
        let left = self.integer()?;
        self.expect(":")?;
        let span = Span { left, right: self.integer()? };
        if span.width() > Span::MAX_WIDTH {
            return Err(too_wide());
        }
        self.expect("]").map(|()| Some(span))
    }

    pub(super) fn integer(&mut self) -> Result<i32, Problem> {
        self.integer_from(0)
    }

    fn integer_from(&mut self, level: usize) -> Result<i32, Problem> {
        const OPERATORS: [&[&str]; 3] = [&["<<"], &["+", "-"], &["*", "/"]];
        let Some(symbols) = OPERATORS.get(level) else { return self.nested(Self::integer_operand) };
        let mut value = self.integer_from(level + 1)?;
        while symbols.iter().any(|symbol| self.is(symbol)) {
            let result = match (self.advance()?.text, self.integer_from(level + 1)?) {
                ("+", other) => value.checked_add(other),
                ("-", other) => value.checked_sub(other),
                ("*", other) => value.checked_mul(other),
                ("/", other) => value.checked_div(other),
                (_, other) => 2_i32.checked_pow(other as u32).and_then(|factor| value.checked_mul(factor)),
            };
            value = result.ok_or_else(too_wide)?;
        }
        Ok(value)
    }

    fn integer_operand(&mut self) -> Result<i32, Problem> {
        if self.accept("-")? {
            self.nested(Self::integer_operand)?.checked_neg().ok_or_else(too_wide)
        } else if self.accept("(")? {
            self.open_parentheses += 1;
            let inner = self.integer()?;
            self.expect(")")?;
            self.open_parentheses -= 1;
            Ok(inner)
        } else if matches!(self.token.kind, Kind::Word | Kind::Escaped) {
            let name = self.advance()?.text;
            self.draft
                .parameters
                .get(name)
                .copied()
                .flatten()
                .ok_or_else(|| not_gate_level(&format!("the use of {} as a number", Problem::quote(name))))
        } else if self.token.kind == Kind::Number {
            let digits = self.advance()?.text;
            match self.token.kind {
                Kind::Based => Constant::parse(Some(digits), Some(self.advance()?.text))?.integer(),
                _ => digits.parse().ok(),
            }
            .ok_or_else(too_wide)
        } else {
            Err(self.expected("a number"))
        }
    }
}
