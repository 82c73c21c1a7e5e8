//! Cells and their functions.

use crate::NetId;
use std::ops::{Range, RangeInclusive};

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
}

impl CellKind {
    /// The conventional name. Fingerprints are made of these, so they never change.
    pub fn name(&self) -> &'static str {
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
        }
    }

    /// How many inputs such a cell may have.
    pub fn arity(&self) -> RangeInclusive<usize> {
        match self {
            Self::Constant(_) => 0..=0,
            Self::Buf | Self::Not | Self::FlipFlop => 1..=1,
            Self::Table(table) => table.inputs()..=table.inputs(),
            _ => 1..=usize::MAX,
        }
    }
}

/// One instance. It is named by the net that it drives.
#[derive(Clone, Debug)]
pub struct Cell {
    /// What it computes.
    pub kind: CellKind,
    /// The net that it drives.
    pub output: NetId,
    /// Where it was defined; 0 if it was not read from a file.
    pub line: u32,
    pub(crate) pins: Range<u32>,
}

impl Cell {
    /// The numbers of its input pins among all pins of the design.
    pub fn pins(&self) -> Range<usize> {
        self.pins.start as usize..self.pins.end as usize
    }
}
