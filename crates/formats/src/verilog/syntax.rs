//! One module as it is written.

use super::number::Constant;
use crate::hierarchy::{Defparam, Markup, Parameter, Template};
use atpg_sat_netlist::{CellKind, Direction, Problem, Span};
use foldhash::HashMap;
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub(super) enum Expr {
    Wire(usize),
    Select(usize, Span),
    Constant(Box<Constant>),
    /// The most significant part comes first.
    Concat(Vec<Expr>),
    Repeat(usize, Box<Expr>),
    /// A gate for each bit: NOT, or an AND, OR or XOR or their inverses.
    Bitwise(&'static CellKind, Vec<Expr>),
    /// One gate over all bits.
    Reduce(&'static CellKind, Box<Expr>),
    /// `a == b` and its like.
    Compare(Comparison, Box<[Expr; 2]>),
    /// `a ? b : c`.
    Choice(Box<[Expr; 3]>),
    /// `table >> inputs`, which is how Yosys writes a look-up table.
    Lookup(Box<Constant>, Box<Expr>),
}

/// The body of an `always`.
#[derive(Debug)]
pub(super) enum Action {
    Assign { target: Expr, value: Expr, is_blocking: bool },
    If(Expr, Box<[Action; 2]>),
    Block(Vec<Action>),
}

/// A pin's name if it has one, and what is connected if anything is.
pub(super) type Connection<'a> = (Option<&'a str>, Option<Expr>);

/// How hard a level is driven. The strengths within each of the first two kinds are not told apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strength {
    Strong,
    Weak,
    Off,
}

/// Those of 0 and of 1.
pub(super) type Strengths = [Strength; 2];

pub(super) const STRONG: Strengths = [Strength::Strong; 2];

#[derive(Debug)]
pub(super) enum Statement<'a> {
    Assign(Expr, Expr, Strengths),
    Initial(Expr, Expr),
    /// Each edge is a signal and whether it rises. A latch has none.
    Always(Vec<(Expr, bool)>, Action, Option<Rc<Markup<'a>>>),
    Instance {
        of: &'a str,
        is_primitive: bool,
        strengths: Strengths,
        name: Option<&'a str>,
        span: Option<Span>,
        connections: Vec<Connection<'a>>,
        markup: Option<Rc<Markup<'a>>>,
    },
}

#[derive(Debug)]
pub(super) struct Wire<'a> {
    pub(super) name: &'a str,
    pub(super) span: Option<Span>,
    pub(super) direction: Option<Direction>,
    pub(super) is_signed: bool,
    pub(super) line: u32,
}

#[derive(Debug, Default)]
pub(super) struct Draft<'a> {
    /// In the order in which they are first named.
    pub(super) wires: Vec<Wire<'a>>,
    pub(super) positions: HashMap<&'a str, usize>,
    pub(super) ports: Vec<usize>,
    /// Each with its value if that is an integer.
    pub(super) parameters: HashMap<&'a str, Option<i32>>,
    /// The same as they are written, in their order.
    pub(super) declared_parameters: Vec<Parameter<'a>>,
    pub(super) defparams: Vec<Defparam<'a>>,
    pub(super) wire_attributes: BTreeMap<usize, Vec<String>>,
    /// The ranges of ports that read a parameter, by the positions of their wires.
    pub(super) ranges: HashMap<usize, Template>,
    /// Each wire that is declared `supply0` or `supply1`, with its line and its level.
    pub(super) supplies: Vec<(usize, u32, bool)>,
    /// Each wire that is pulled or wired, with its line and its net type.
    pub(super) resolved: Vec<(usize, u32, &'a str)>,
    /// Each port that the header gives as an expression: a wire that stands for it, and that expression.
    pub(super) port_expressions: Vec<(usize, Expr)>,
    /// The delayed nets of the timing checks, each with its line and the signal that it follows.
    pub(super) delayed: Vec<(u32, Expr, Expr)>,
    /// Each with its line.
    pub(super) statements: Vec<(u32, Statement<'a>)>,
}

impl<'a> Draft<'a> {
    /// Adds attributes to the wires that an expression names as targets.
    pub(super) fn mark_up(&mut self, target: &Expr, attributes: &[String]) {
        match target {
            _ if attributes.is_empty() => {}
            &Expr::Wire(wire) | &Expr::Select(wire, _) => {
                let known = self.wire_attributes.entry(wire).or_default();
                let new: Vec<String> = attributes.iter().filter(|new| !known.contains(new)).cloned().collect();
                known.extend(new);
            }
            Expr::Concat(parts) => parts.iter().for_each(|part| self.mark_up(part, attributes)),
            _ => {}
        }
    }

    /// The wire with this name. It is one bit wide unless it is declared otherwise, before or after.
    pub(super) fn wire(&mut self, name: &'a str, line: u32) -> usize {
        *self.positions.entry(name).or_insert_with(|| {
            self.wires.push(Wire { name, span: None, direction: None, is_signed: false, line });
            self.wires.len() - 1
        })
    }
}

pub(super) fn too_wide() -> Problem {
    Problem::limit("the width of a vector, or an index of it,", Span::MAX_WIDTH)
}

/// One of `==`, `!=`, `===` and `!==`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Comparison {
    pub(super) is_equal: bool,
    /// Whether `x` and `z` are compared as values of their own.
    pub(super) is_case: bool,
}
