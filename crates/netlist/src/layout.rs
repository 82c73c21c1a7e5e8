//! What scan insertion and the layout tools tell each other.

use crate::CellId;

/// A place on the die, in micrometres.
pub type Point = [f64; 2];

/// A cell that a chain passes, from the input at one position to the output at another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passage {
    /// The cell.
    pub cell: CellId,
    /// Where the chain enters it.
    pub input: usize,
    /// Where it leaves.
    pub output: usize,
    /// The flip-flops between the two.
    pub bits: usize,
}

/// A part of a chain whose cells take the same edge of one clock, so that a placer may put them in any order.
#[derive(Clone, Debug)]
pub struct Segment {
    /// The position of its chain.
    pub chain: usize,
    /// Segments with the same number may exchange cells too.
    pub partition: usize,
    /// Each scan cell, or each multiplexer with its flip-flop.
    pub elements: Vec<Vec<Passage>>,
    /// The input pin that the last of them feeds.
    pub stop: (CellId, usize),
}
