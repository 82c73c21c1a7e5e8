//! The deterministic phase: search for a batch of faults, pack the cubes, drop what they detect.

use crate::engines::Pool;
use crate::pack::Packer;
use crate::state::{State, first_lane};
use atpg_sat_model::{Cube, Fault, FaultId, Outcome};
use atpg_sat_netlist::Verdict;
use atpg_sat_sim::Block;
use std::cmp::Reverse;

/// Gives every open fault to one kind of search, unless a pattern detects it first.
pub(crate) fn run(state: &mut State, pool: &Pool) {
    let mut waiting = state.open.clone();
    while !waiting.is_empty() {
        let items = next_batch(state, &mut waiting);
        let faults: Vec<Vec<&Fault>> =
            items.iter().map(|item| item.iter().map(|&fault| state.faults.get(fault)).collect()).collect();
        let mut tests = Vec::new();
        let t0 = std::time::Instant::now();
        for (fault, outcome) in items.into_iter().flatten().zip(pool.search(&faults)) {
            match outcome {
                Outcome::Test(cube) => tests.push((fault, cube)),
                Outcome::NoTest(proof) => state.verdicts[fault] = Verdict::Redundant(proof),
                Outcome::GaveUp(limit) => state.verdicts[fault] = Verdict::Aborted(limit),
            }
        }
        let t1 = t0.elapsed();
        let (n, bits) = (tests.len(), tests.iter().map(|t| t.1.0.len()).sum::<usize>());
        state.drop_settled();
        commit(state, tests);
        waiting.retain(|&fault| !matches!(state.verdicts[fault], Verdict::Detected(_)));
        log::debug!(
            "{}: {} targets {} tests {} bits {:?} {:?}; {} faults open, {} patterns",
            pool.name,
            faults.iter().map(Vec::len).sum::<usize>(),
            n,
            bits / n.max(1),
            t1,
            t0.elapsed() - t1,
            state.open.len(),
            state.patterns.rows()
        );
        state.report(pool.name);
    }
}

/// Takes work items from all over the model: distant faults pack well, and near ones are likely
/// to be detected on the way.
fn next_batch(state: &State, waiting: &mut Vec<FaultId>) -> Vec<Vec<FaultId>> {
    let stem = |fault: &FaultId| state.model.stem(state.faults.get(*fault)[0].node);
    let stride = (waiting.len() / crate::tune("MINB", 128)).clamp(1, crate::tune("STRIDE", 12));
    let item = crate::tune("ITEM", 8);
    let items = waiting.chunk_by(|a, b| stem(a) == stem(b)).flat_map(|region| region.chunks(item));
    let (mut batch, mut rest) = (Vec::new(), Vec::with_capacity(waiting.len()));
    for (position, item) in items.enumerate() {
        if position % stride == 0 { batch.push(item.to_vec()) } else { rest.extend(item) }
    }
    *waiting = rest;
    batch
}

fn commit(state: &mut State, mut tests: Vec<(FaultId, Cube)>) {
    tests.sort_by_key(|(_, cube)| Reverse(cube.0.len()));
    while !tests.is_empty() {
        let mut packer = Packer::new(state.model.inputs().len());
        let mut packed: Vec<FaultId> =
            tests.extract_if(.., |(_, cube)| packer.add(cube)).map(|(fault, _)| fault).collect();
        packed.sort_unstable();
        let word = packer.finish(state.random_word());
        state.simulator.load(&word);
        let candidates = if state.options.drop { &state.open } else { &packed };
        let found = state.simulator.detect(state.faults, candidates, Block::ALL, first_lane);
        state.keep(&word, word.lanes, found);
        state.drop_settled();
        let is_detected = |fault: &FaultId| matches!(state.verdicts[*fault], Verdict::Detected(_));
        assert!(packed.iter().all(is_detected), "simulation refutes a test that a search found");
        tests.retain(|(fault, _)| !is_detected(fault));
    }
}
