//! The random phase.

use crate::state::{State, first_lane};
use atpg_sat_sim::Block;

/// A word pays while it detects one in this many of the open faults. Faults that are rarer than
/// that are found sooner by search, whose cubes also share patterns.
const LEAST_YIELD: usize = 5;

/// Simulates words of random patterns for as long as that is cheaper than searching.
pub(crate) fn run(state: &mut State) {
    while !state.open.is_empty() {
        let word = state.random_word();
        state.simulator.load(&word);
        let found = state.simulator.detect(state.faults, &state.open, Block::ALL, first_lane);
        let pays = found.len() * LEAST_YIELD > state.open.len();
        let mut useful = Block::NONE;
        found.iter().for_each(|&(_, lane)| useful.insert(lane));
        state.keep(&word, useful, found);
        state.drop_settled();
        state.report("random");
        if !pays || state.options.is_out_of_time() {
            return;
        }
    }
}
