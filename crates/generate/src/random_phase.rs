//! The random phase.

use crate::state::State;

/// A word pays while it detects one in this many of the open faults. Faults that are rarer than
/// that are found sooner by search, whose cubes also share patterns.
const LEAST_YIELD: usize = 5;

/// Simulates words of random patterns for as long as that is cheaper than searching.
pub(crate) fn run(state: &mut State) {
    while !state.open.is_empty() {
        let (word, open) = (state.random_word(), state.open.len());
        let pays = state.take_useful(&word) * LEAST_YIELD > open;
        state.report("random");
        if !pays || state.is_hard || state.job.options.is_out_of_time() {
            return;
        }
    }
}
