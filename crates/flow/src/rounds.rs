//! The deterministic phase: search for a batch of faults, pack the cubes, drop what they detect.

use crate::cover::cover;
use crate::engines::Pool;
use crate::pack::Packer;
use crate::state::{State, first_lane};
use atpg_sat_model::{Cube, Fault, FaultId, Outcome, has_passed};
use atpg_sat_netlist::Verdict;
use std::cmp::Reverse;
use std::time::{Duration, Instant};

/// The first batch is this fraction of the faults. Its tests drop the most, so it is the smallest.
const FIRST_SHARE: usize = 32;
/// A smaller batch would cost more to simulate than it saves in searches.
const LEAST_BATCH: usize = 128;
/// The most faults of one region that share a search's learning.
const ITEM: usize = 6;

/// Until when the tests that were found in time may still be simulated. Without it the deadline would
/// cost a whole batch.
#[derive(Clone, Copy)]
pub(crate) struct Grace(pub(crate) Option<Instant>);

impl Grace {
    /// Half of what a time limit keeps back for writing.
    pub(crate) fn after(deadline: Option<Instant>) -> Self {
        let extra = |end: Instant| (end.saturating_duration_since(Instant::now()) / 40).min(Duration::from_secs(2));
        Self(deadline.and_then(|end| end.checked_add(extra(end))))
    }

    fn is_over(self) -> bool {
        has_passed(self.0)
    }
}

/// Gives every open fault to one kind of search, unless a pattern detects it first.
pub(crate) fn run(state: &mut State, pool: &Pool, grace: Grace) {
    let mut waiting = state.open.clone();
    let mut size = (waiting.len() / FIRST_SHARE).max(LEAST_BATCH);
    while !waiting.is_empty() && !state.options.is_out_of_time() {
        let items = next_batch(state, &mut waiting, size);
        let tests = search(state, pool, items);
        commit(state, tests, grace);
        waiting.retain(|&fault| state.verdicts[fault].pattern().is_none());
        log::debug!("{}: {} faults open, {} patterns", pool.name, state.open.len(), state.patterns.rows());
        state.report(pool.name);
        size += size / 3;
    }
}

/// Takes work items from all over the model: distant faults pack well, and near ones are likely
/// to be detected on the way.
fn next_batch(state: &State, waiting: &mut Vec<FaultId>, size: usize) -> Vec<Vec<FaultId>> {
    let stem = |fault: &FaultId| state.model.stem(state.faults.get(*fault)[0].node);
    let stride = (waiting.len() / size).max(1);
    let items = waiting.chunk_by(|a, b| stem(a) == stem(b)).flat_map(|region| region.chunks(ITEM));
    let (mut batch, mut rest) = (Vec::new(), Vec::with_capacity(waiting.len()));
    for (position, item) in items.enumerate() {
        if position % stride == 0 { batch.push(item.to_vec()) } else { rest.extend(item) }
    }
    *waiting = rest;
    batch
}

/// Records the faults that get no test, and returns the others with their cubes.
fn search(state: &mut State, pool: &Pool, items: Vec<Vec<FaultId>>) -> Vec<(FaultId, Cube)> {
    let faults: Vec<Vec<&Fault>> =
        items.iter().map(|item| item.iter().map(|&fault| state.faults.get(fault)).collect()).collect();
    let mut tests = Vec::new();
    for (fault, outcome) in items.into_iter().flatten().zip(pool.search(&faults, state.options)) {
        match outcome {
            Some(Outcome::Test(cube)) => tests.push((fault, cube)),
            Some(Outcome::NoTest(proof)) => state.verdicts[fault] = Verdict::Redundant(proof),
            Some(Outcome::GaveUp(limit)) => state.verdicts[fault] = Verdict::Aborted(limit),
            None => {}
        }
    }
    state.drop_settled();
    tests
}

/// Packs the cubes, largest first, and simulates them a word at a time.
fn commit(state: &mut State, mut tests: Vec<(FaultId, Cube)>, grace: Grace) {
    tests.sort_by_key(|(_, cube)| Reverse(cube.0.len()));
    while !tests.is_empty() && !grace.is_over() {
        let mut packer = Packer::new(state.model.inputs().len());
        let mut packed: Vec<FaultId> =
            tests.extract_if(.., |(_, cube)| packer.add(cube)).map(|(fault, _)| fault).collect();
        packed.sort_unstable();
        let needed = packer.used();
        let word = packer.finish(state.random_word());
        state.simulator.load(&word);
        let candidates = if state.options.drop { &state.open } else { &packed };
        let found = state.simulator.detect(state.faults, candidates, needed, |lanes| *lanes);
        let kept = cover(needed, &found);
        state.keep(&word, kept, found.iter().map(|&(fault, lanes)| (fault, first_lane(&(lanes & kept)))));
        state.drop_settled();
        let is_detected = |fault: &FaultId| state.verdicts[*fault].pattern().is_some();
        assert!(packed.iter().all(is_detected) || grace.is_over(), "simulation refutes a test that a search found");
        tests.retain(|(fault, _)| !is_detected(fault));
    }
}
