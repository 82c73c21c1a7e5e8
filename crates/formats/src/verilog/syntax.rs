//! One module as it is written.

use super::number::Constant;
use atpg_sat_netlist::{CellKind, Direction, Span};
use foldhash::HashMap;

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

#[derive(Debug)]
pub(super) enum Statement<'a> {
    Assign(Expr, Expr),
    Initial(Expr, Expr),
    /// Each edge is a signal and whether it rises. A latch has none.
    Always(Vec<(Expr, bool)>, Action),
    Instance {
        of: &'a str,
        is_primitive: bool,
        name: Option<&'a str>,
        span: Option<Span>,
        connections: Vec<Connection<'a>>,
        sets_parameters: bool,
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
    pub(super) parameters: HashMap<&'a str, Option<i32>>,
    /// Each with its line.
    pub(super) statements: Vec<(u32, Statement<'a>)>,
}

impl<'a> Draft<'a> {
    /// The wire with this name. It is one bit wide unless it is declared otherwise, before or after.
    pub(super) fn wire(&mut self, name: &'a str, line: u32) -> usize {
        *self.positions.entry(name).or_insert_with(|| {
            self.wires.push(Wire { name, span: None, direction: None, is_signed: false, line });
            self.wires.len() - 1
        })
    }
}
