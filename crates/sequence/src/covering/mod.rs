//! Choosing how much of each sequence to keep, so that every fault is detected at the least cost.
//!
//! A row is a fault and a column a sequence. An entry is what the sequence costs up to that fault's
//! detection. A column that is kept up to some level costs that level, and covers the rows at or below it.

mod matrix;
mod rules;
mod search;
#[cfg(test)]
mod tests;

pub(super) use matrix::Entry;
use matrix::{Levels, Matrix};

/// A choice, and how it was found.
#[derive(Clone, Debug)]
pub(super) struct Solution {
    pub(super) levels: Levels,
    /// The rows and columns that the three rules have left.
    pub(super) core: [usize; 2],
    /// Whether it is proved that no choice costs less.
    pub(super) is_optimal: bool,
}

/// Covers rows of which none is empty. `budget` bounds the work, in entries looked at.
pub(super) fn solve(rows: Vec<Vec<Entry>>, columns: usize, budget: u64) -> Solution {
    let (mut matrix, mut left) = (Matrix { rows, levels: vec![None; columns] }, budget);
    matrix.reduce(&mut left);
    let core = [matrix.rows.len(), matrix.columns().iter().filter(|rows| !rows.is_empty()).count()];
    let (levels, is_optimal) = search::branch_and_bound(matrix, left);
    Solution { levels, core, is_optimal }
}
