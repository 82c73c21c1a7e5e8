//! How far the open faults get under the patterns so far.

use crate::state::State;
use atpg_sat_flow::random::{self, Draw};
use atpg_sat_miter::Anchors;
use atpg_sat_model::{FaultId, NodeId};
use atpg_sat_sim::{Block, LANES, Word};
use index_vec::IndexVec;
use rayon::prelude::*;
use std::cmp::Reverse;

/// A fault that changes more nodes is not local.
const LOCAL: usize = 8;
/// The latest patterns are looked at, up to this many words.
const WORDS: usize = 8;
/// The responses that are tried for one fault, and the patterns that they are chosen from.
const ANCHORS: usize = 3;
const CANDIDATES: usize = 12;

/// The first rows of those words.
fn latest(state: &State) -> impl Iterator<Item = usize> + use<> {
    (0..state.patterns.rows()).step_by(LANES).rev().take(WORDS)
}

/// The nodes that each open fault changes in the loaded word, unless those are many.
fn local_changes(state: &State) -> Vec<Option<Vec<NodeId>>> {
    let (simulator, faults, options) = (&state.simulator, state.job.faults, state.job.options);
    let nodes = |&fault: &FaultId| {
        let changes = (!options.is_out_of_time()).then(|| simulator.changes(faults.get(fault)))?;
        (changes.len() <= LOCAL).then(|| changes.into_iter().map(|(node, _)| node).collect())
    };
    state.open.par_iter().map(nodes).collect()
}

/// The open faults whose effect dies nearby in nearly all patterns, each with the nodes that it changes there.
pub(crate) fn local_spreads(state: &mut State) -> Vec<(FaultId, Vec<NodeId>)> {
    let word = state.random_word();
    state.simulator.load(&word);
    let mut spreads = local_changes(state);
    for first in latest(state) {
        state.simulator.load(&Word::from_rows(&state.patterns, first));
        for (spread, more) in spreads.iter_mut().zip(local_changes(state)) {
            if let Some((spread, more)) = spread.as_mut().zip(more) {
                spread.extend(more);
                spread.sort_unstable();
                spread.dedup();
            }
        }
    }
    state.open.iter().zip(spreads).filter_map(|(&fault, spread)| Some((fault, spread?))).collect()
}

/// For each open fault, the responses of some patterns in which it gets furthest. Each `stream` gives other ones.
pub(crate) fn anchors<'a>(state: &mut State<'a>, levels: &IndexVec<NodeId, u32>, stream: u64) -> Anchors<'a> {
    let (faults, options) = (state.job.faults, state.job.options);
    let mut best: Vec<Vec<(u32, usize)>> = vec![Vec::new(); state.open.len()];
    for first in latest(state) {
        state.simulator.load(&Word::from_rows(&state.patterns, first));
        let simulator = &state.simulator;
        best.par_iter_mut().zip(&state.open).filter(|_| !options.is_out_of_time()).for_each(|(best, &fault)| {
            let mut changes = simulator.changes(faults.get(fault));
            changes.sort_by_key(|&(node, _)| Reverse(levels[node]));
            let (mut seen, before) = (Block::NONE, best.len());
            for (node, lanes) in changes {
                let room = before + CANDIDATES - best.len();
                best.extend((lanes & !seen).lanes().take(room).map(|lane| (levels[node], first + lane)));
                seen |= lanes;
            }
        });
    }
    let mut rng = random::stream(options.seed, stream);
    let mut choose = |mut rows: Vec<(u32, usize)>| {
        rows.sort_by_key(|&candidate| Reverse(candidate));
        rows.truncate(CANDIDATES);
        rng.shuffle(&mut rows);
        rows.into_iter().take(ANCHORS).map(|(_, row)| row).collect()
    };
    let rows = state.open.iter().zip(best).filter(|(_, candidates)| !candidates.is_empty());
    let rows = rows.map(|(&fault, candidates)| (faults.get(fault), choose(candidates))).collect();
    Anchors { responses: state.job.respond(state.patterns.clone()).responses, rows }
}
