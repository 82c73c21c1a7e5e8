//! The deterministic phase: search for a batch of faults, pack the cubes, drop what they detect.

use crate::Kept;
use crate::cover::cover;
use crate::engines::{Done, Pool};
use crate::pack::Packer;
use crate::state::{State, first_lane};
use atpg_sat_model::{Cube, Fault, FaultId, Outcome};
use atpg_sat_netlist::Verdict;
use atpg_sat_sim::Word;
use std::cmp::Reverse;

/// The first batch is this fraction of the faults. Its tests drop the most, so it is the smallest.
const FIRST_SHARE: usize = 32;
/// A smaller batch would cost more to simulate than it saves in searches.
const LEAST_BATCH: usize = 128;
/// The most faults of one region that share a search's learning.
const ITEM: usize = 6;
/// About the most conflicts of one batch, which still has this many faults.
const BATCH_CONFLICTS: u64 = 130_000;
const LEAST_ITEMS: u64 = 4;
/// With fewer faults given up in a batch, the circuit is not hard.
const LEAST_STUCK: usize = 64;

/// When one kind of search ends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Until {
    /// When every open fault has had its turn.
    Done,
    /// Or when it finds the circuit hard.
    Stuck,
    /// Or when a batch settles next to nothing.
    Futile,
    /// Or when its solver has spent so many propagations.
    Spent(u64),
    /// Or at that, or when a batch settles nothing.
    Barren(u64),
}

/// Gives every open fault to one kind of search, unless a pattern detects it first. A solver has `each` conflicts for one.
pub(crate) fn run(state: &mut State, pool: &mut Pool, until: Until, each: u64) {
    let all = if let Until::Spent(all) | Until::Barren(all) = until { all } else { u64::MAX };
    // A batch that gives up on every fault must not take long, since the budget is looked at only between batches.
    let conflicts = if matches!(until, Until::Barren(_)) { BATCH_CONFLICTS / 8 } else { BATCH_CONFLICTS };
    let cautious = (conflicts / each.max(1)).clamp(LEAST_ITEMS, LEAST_BATCH as u64) as usize;
    let (mut waiting, is_hard) = (state.open.clone(), cautious < LEAST_BATCH || state.is_hard);
    let mut size = if is_hard { cautious } else { (waiting.len() / FIRST_SHARE).max(LEAST_BATCH) };
    while !waiting.is_empty() && !state.options.is_out_of_time() && pool.propagations() < all {
        let items = next_batch(state, &mut waiting, size, ITEM.min(cautious.div_ceil(16)));
        let (count, before) = (items.iter().map(Vec::len).sum::<usize>(), pool.backtracks().unwrap_or(0));
        let (tests, given_up) = search(state, pool, items);
        commit(state, tests);
        waiting.retain(|&fault| state.verdicts[fault].pattern().is_none());
        log::debug!("{}: {} faults open, {} patterns", pool.name, state.open.len(), state.patterns.rows());
        state.report(pool.name);
        let is_stuck = given_up >= LEAST_STUCK && 3 * given_up >= count;
        state.is_hard |= is_stuck && until == Until::Stuck;
        match until {
            Until::Stuck if is_stuck => return,
            Until::Futile if is_stuck && 20 * given_up >= 19 * count => return,
            Until::Barren(_) if given_up == count => return,
            _ => {}
        }
        let is_dear = each > 0 && pool.backtracks().unwrap_or(0) - before > conflicts;
        size = if is_dear || (is_stuck && is_hard) { (size / 2).max(cautious) } else { size + size / 3 };
    }
}

/// Takes work items from all over the model: distant faults pack well, and near ones are likely
/// to be detected on the way.
fn next_batch(state: &State, waiting: &mut Vec<FaultId>, size: usize, item: usize) -> Vec<Vec<FaultId>> {
    let stem = |fault: &FaultId| state.model.stem(state.faults.get(*fault).sites[0].node);
    let stride = (waiting.len() / size).max(1);
    let items = waiting.chunk_by(|a, b| stem(a) == stem(b)).flat_map(|region| region.chunks(item));
    let (mut batch, mut rest) = (Vec::new(), Vec::with_capacity(waiting.len()));
    for (position, item) in items.enumerate() {
        if position % stride == 0 { batch.push(item.to_vec()) } else { rest.extend(item) }
    }
    *waiting = rest;
    batch
}

/// Records the faults that get no test, and returns the others with their cubes. It also counts those that it gave up.
fn search(state: &mut State, pool: &Pool, items: Vec<Vec<FaultId>>) -> (Vec<(FaultId, Cube)>, usize) {
    let faults: Vec<Vec<Fault>> =
        items.iter().map(|item| item.iter().map(|&fault| state.faults.get(fault)).collect()).collect();
    let State { model, options, patterns, verdicts, keep, .. } = &*state;
    // A batch may take long, so what it has found so far is shown too.
    let show = |done: &[Done]| {
        if keep.is_due() {
            let (mut patterns, mut verdicts, mut tests) = (patterns.clone(), verdicts.clone(), Vec::new());
            for (&fault, outcome) in
                items.iter().zip(done).flat_map(|(item, own)| item.iter().zip(own.get().into_iter().flatten()))
            {
                match outcome {
                    Outcome::Test(cube) => tests.push((fault, cube.clone())),
                    Outcome::NoTest(proof) => verdicts[fault] = Verdict::Redundant(*proof),
                    Outcome::GaveUp(_) => {}
                }
            }
            while !tests.is_empty() {
                let (packer, _) = pack(model.inputs().len(), &mut tests);
                let lanes = packer.used();
                patterns.append(&packer.finish(Word::random(model, options.seed, 0)).rows(lanes));
            }
            keep.keep(Kept { stimuli: &[patterns], verdicts: Some(&verdicts) });
        }
    };
    let (outcomes, mut tests, mut given_up) = (pool.search(&faults, options, &show), Vec::new(), 0);
    for (fault, outcome) in items.into_iter().flatten().zip(outcomes) {
        match outcome {
            Some(Outcome::Test(cube)) => tests.push((fault, cube)),
            Some(Outcome::NoTest(proof)) => state.verdicts[fault] = Verdict::Redundant(proof),
            Some(Outcome::GaveUp(limit)) => (state.verdicts[fault], given_up) = (Verdict::Aborted(limit), given_up + 1),
            None => {}
        }
    }
    state.drop_settled();
    (tests, given_up)
}

/// Takes as many tests as fit into a word, and gives their faults in order.
fn pack(columns: usize, tests: &mut Vec<(FaultId, Cube)>) -> (Packer, Vec<FaultId>) {
    let mut packer = Packer::new(columns);
    let mut packed: Vec<FaultId> = tests.extract_if(.., |(_, cube)| packer.add(cube)).map(|(fault, _)| fault).collect();
    packed.sort_unstable();
    (packer, packed)
}

/// Packs the cubes, largest first, and simulates them a word at a time.
fn commit(state: &mut State, mut tests: Vec<(FaultId, Cube)>) {
    tests.sort_by_key(|(_, cube)| Reverse(cube.0.len()));
    let last_call = state.options.last_call();
    while !tests.is_empty() && !last_call.has_passed() {
        let (packer, packed) = pack(state.model.inputs().len(), &mut tests);
        let needed = packer.used();
        let word = packer.finish(state.random_word());
        state.simulator.load(&word);
        let candidates = if state.options.drop { &state.open } else { &packed };
        let found = state.simulator.detect(state.faults, candidates, needed, |lanes| *lanes);
        let kept = cover(needed, &found);
        state.keep(&word, kept, found.iter().map(|&(fault, lanes)| (fault, first_lane(&(lanes & kept)))));
        state.drop_settled();
        let is_detected = |fault: &FaultId| state.verdicts[*fault].pattern().is_some();
        assert!(
            packed.iter().all(is_detected) || last_call.has_passed(),
            "simulation refutes a test that a search found"
        );
        tests.retain(|(fault, _)| !is_detected(fault));
    }
}
