//! The gates that an editor can add.

use atpg_sat_netlist::{CellKind, TruthTable};

/// The functions that new logic has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Gate {
    /// This level, with no operand.
    Tie(bool),
    /// Its operand.
    Buf,
    /// The inverse of its operand.
    Not,
    /// 0 when both operands are 1.
    Nand,
    /// 0 when all operands are.
    Or,
    /// 1 when all operands are.
    And,
    /// 1 when its two operands differ.
    Xor,
    /// Its operands are the select, and what it passes at 1 and at 0.
    Mux,
}

impl Gate {
    pub(super) fn primitive(self) -> CellKind {
        match self {
            Self::Tie(level) => CellKind::Constant(level),
            Self::Buf => CellKind::Buf,
            Self::Not => CellKind::Not,
            Self::Nand => CellKind::Nand,
            Self::Or => CellKind::Or,
            Self::And => CellKind::And,
            Self::Xor => CellKind::Xor,
            Self::Mux => CellKind::Table(Box::new(TruthTable::mux())),
        }
    }
}
