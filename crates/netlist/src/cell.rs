//! Cells and their functions.

use crate::ids::Place;
use crate::names::NameId;
use crate::{CellType, Expr, Logic};
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

/// A function of a few inputs. The first input is the lowest bit of a row's number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TruthTable {
    rows: Vec<bool>,
}

impl TruthTable {
    /// The most inputs that a table may have. Its prime implicants number up to `3^n / n`.
    pub const MAX_INPUTS: usize = 10;

    /// Tabulates `function` over every row.
    ///
    /// # Panics
    /// If there are more than [`Self::MAX_INPUTS`] inputs.
    pub fn new(inputs: usize, function: impl FnMut(usize) -> bool) -> Self {
        assert!(inputs <= Self::MAX_INPUTS);
        Self { rows: (0..1 << inputs).map(function).collect() }
    }

    /// `select ? a : b` over the inputs `(select, a, b)`.
    pub fn mux() -> Self {
        Self::new(3, |row| row & if row & 1 == 1 { 2 } else { 4 } != 0)
    }

    /// The number of inputs.
    pub fn inputs(&self) -> usize {
        self.rows.len().ilog2() as usize
    }

    /// The function as an OR with an AND for each row that is 1.
    pub fn minterms(&self) -> Expr {
        let term =
            |row: usize| Expr::And((0..self.inputs()).map(|pin| Expr::Pin(pin).active(row >> pin & 1 == 1)).collect());
        Expr::Or((0..self.rows.len()).filter(|&row| self.rows[row]).map(term).collect())
    }

    /// The output for each row.
    pub fn rows(&self) -> &[bool] {
        &self.rows
    }
}

/// What a cell computes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum CellKind {
    /// A constant, with no input.
    Constant(bool),
    /// An unknown value, with no input.
    Unknown,
    /// Its input.
    Buf,
    /// Its input, inverted.
    Not,
    /// 1 when all inputs are.
    And,
    /// 0 when all inputs are 1.
    Nand,
    /// 0 when all inputs are.
    Or,
    /// 1 when all inputs are 0.
    Nor,
    /// Odd parity.
    Xor,
    /// Even parity.
    Xnor,
    /// Any function. Its output is X only where the unknown inputs could change it.
    Table(Box<TruthTable>),
    /// A D flip-flop on the one implicit clock.
    FlipFlop,
    /// A cell with named pins, which may have several outputs and hold state.
    Typed(Arc<CellType>),
}

impl CellKind {
    /// The conventional name. Fingerprints are made of these, so they never change.
    pub fn name(&self) -> &str {
        match self {
            Self::Constant(false) => "VSS",
            Self::Constant(true) => "VDD",
            Self::Buf => "BUF",
            Self::Not => "NOT",
            Self::And => "AND",
            Self::Nand => "NAND",
            Self::Or => "OR",
            Self::Nor => "NOR",
            Self::Xor => "XOR",
            Self::Xnor => "XNOR",
            Self::Table(_) => "LUT",
            Self::FlipFlop => "DFF",
            Self::Unknown => "X",
            Self::Typed(cell) => &cell.name,
        }
    }

    /// Its type, unless it is a primitive.
    pub fn typed(&self) -> Option<&CellType> {
        if let Self::Typed(cell) = self { Some(cell) } else { None }
    }

    /// What a primitive gate with this many inputs computes.
    pub fn function(&self, inputs: usize) -> Option<Expr> {
        let pins = (0..inputs).map(Expr::Pin).collect();
        Some(match self {
            &Self::Constant(value) => Expr::Constant(value),
            Self::Unknown => Expr::Unknown,
            Self::Buf | Self::And => Expr::And(pins),
            Self::Not | Self::Nand => !Expr::And(pins),
            Self::Or => Expr::Or(pins),
            Self::Nor => !Expr::Or(pins),
            Self::Xor => Expr::Xor(pins),
            Self::Xnor => !Expr::Xor(pins),
            Self::Table(table) => table.minterms(),
            Self::FlipFlop | Self::Typed(_) => return None,
        })
    }

    /// Whether it holds any state.
    pub fn has_storage(&self) -> bool {
        self.typed().map_or(*self == Self::FlipFlop, |typed| !typed.storage.is_empty())
    }

    /// Whether it stands for a constant in the netlist's text.
    pub fn is_tie(&self) -> bool {
        matches!(self, Self::Constant(_) | Self::Unknown)
    }

    /// Whether an output can be switched off, and so may share its net.
    pub fn is_three_state(&self, output: usize) -> bool {
        self.typed().is_some_and(|cell| cell.outputs[output].off.is_some())
    }

    /// How many inputs such a cell may have.
    pub fn arity(&self) -> RangeInclusive<usize> {
        match self {
            Self::Constant(_) | Self::Unknown => 0..=0,
            Self::Typed(cell) => cell.inputs.len()..=cell.inputs.len(),
            Self::Buf | Self::Not | Self::FlipFlop => 1..=1,
            Self::Table(table) => table.inputs()..=table.inputs(),
            _ => 1..=usize::MAX,
        }
    }
}

/// One instance.
#[derive(Clone, Debug)]
pub struct Cell {
    /// What it computes.
    pub kind: CellKind,
    /// The state that the netlist starts it in. No test relies on it.
    pub initial: Logic,
    pub(crate) instance: Option<NameId>,
    pub(crate) place: Place,
    pub(crate) pins: Range<u32>,
    pub(crate) outputs: Range<u32>,
}

impl Cell {
    /// The numbers of its input pins among all input pins of the design.
    pub fn pins(&self) -> Range<usize> {
        self.pins.start as usize..self.pins.end as usize
    }
}
