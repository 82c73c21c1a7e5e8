//! The deterministic phase: search for a batch of faults, pack the cubes, drop what they detect.

use crate::engines::{Done, Pool};
use crate::pack::Packer;
use crate::state::State;
use atpg_sat_flow::lanes::{self, cover, first_lane};
use atpg_sat_flow::{Job, Snapshot};
use atpg_sat_model::{Cube, Fault, FaultId, Outcome};
use atpg_sat_netlist::Verdict;
use atpg_sat_sim::Word;
use std::cmp::Reverse;

/// The first batch is one in this many of the faults. Its tests drop the most, so it is the smallest.
const FIRST_SHARE: usize = 32;
/// Each batch is larger than the last by one in this many, since ever fewer faults are dropped.
const GROWTH_SHARE: usize = 3;
/// After an easy batch of nothing but proofs, the next is so many times as large, since only tests drop faults.
const BARREN_GROWTH: usize = 4;
/// A smaller batch would cost more to simulate than it saves in searches.
const LEAST_BATCH: usize = 128;
/// Even the smallest batch has about this many work items. The faults of one lie in one region, and share a search's learning.
const LEAST_ITEMS: usize = 16;
/// About the most conflicts of one batch, since the budget is looked at only between batches.
const BATCH_CONFLICTS: u64 = 130_000;
/// The same where the first batch that settles nothing ends the search, and is all waste.
const TRIAL_CONFLICTS: u64 = BATCH_CONFLICTS / 8;
/// A batch has this many faults however dear they are.
const LEAST_DEAR_BATCH: u64 = 4;
/// The first batch of a search that may end with any.
const FIRST_SAMPLE: usize = 16;

/// A search is stuck if it gives up this many faults of a batch, and those are one in `STUCK_SHARE` or more.
const LEAST_STUCK: usize = 64;
const STUCK_SHARE: usize = 3;
/// A search that is stuck is futile if it settles no more than one fault in this many.
const FUTILE_SHARE: usize = 20;

/// When one kind of search ends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Until {
    /// When every open fault has had its turn.
    Done,
    /// Or when it finds the circuit hard.
    Stuck,
    /// Or when a batch settles next to nothing.
    Futile,
    /// Or when a solver with so many conflicts for each fault has spent so many propagations.
    Spent { conflicts: u64, propagations: u64 },
    /// Or at that, or when a batch settles nothing.
    Fruitless { conflicts: u64, propagations: u64 },
    /// Or when so many propagations in a row have given no test.
    Barren { propagations: u64 },
}

/// Gives every open fault to one kind of search, unless a pattern detects it first. Tells whether each had its turn.
pub(crate) fn run(state: &mut State, pool: &mut Pool, until: Until) -> bool {
    let (per_fault, per_batch, propagations) = match until {
        Until::Done | Until::Stuck | Until::Futile | Until::Barren { .. } => (0, BATCH_CONFLICTS, u64::MAX),
        Until::Spent { conflicts, propagations } => (conflicts, BATCH_CONFLICTS, propagations),
        Until::Fruitless { conflicts, propagations } => (conflicts, TRIAL_CONFLICTS, propagations),
    };
    // A batch of this size stays within its conflicts even if it gives up on every fault.
    let cautious = match until {
        Until::Barren { .. } => FIRST_SAMPLE,
        _ => (per_batch / per_fault.max(1)).clamp(LEAST_DEAR_BATCH, LEAST_BATCH as u64) as usize,
    };
    let mut fruitful_until = 0;
    let (mut waiting, is_hard) = (state.open.clone(), cautious < LEAST_BATCH || state.is_hard);
    let mut size = if is_hard { cautious } else { (waiting.len() / FIRST_SHARE).max(LEAST_BATCH) };
    while !waiting.is_empty() && !state.job.options.is_out_of_time() && pool.propagations() < propagations {
        let items = next_batch(state.job, &mut waiting, size, cautious.div_ceil(LEAST_ITEMS));
        let (count, before) = (items.iter().map(Vec::len).sum::<usize>(), pool.backtracks().unwrap_or(0));
        let (tests, given_up) = search(state, pool, items);
        let has_tests = !tests.is_empty();
        if has_tests {
            fruitful_until = pool.propagations();
        }
        commit(state, tests, pool.background());
        waiting.retain(|&fault| !state.is_detected(fault));
        log::debug!("{}: {} faults open, {} patterns", pool.search.name(), state.open.len(), state.patterns.rows());
        state.report(pool.search.name());
        let is_stuck = given_up >= LEAST_STUCK && STUCK_SHARE * given_up >= count;
        state.is_hard |= is_stuck && until == Until::Stuck;
        match until {
            Until::Stuck if is_stuck => break,
            Until::Futile if is_stuck && FUTILE_SHARE * (count - given_up) <= count => break,
            Until::Fruitless { .. } if given_up == count => break,
            Until::Barren { propagations } if pool.propagations() - fruitful_until > propagations => break,
            _ => {}
        }
        let is_dear = per_fault > 0 && pool.backtracks().unwrap_or(0) - before > per_batch;
        size = if is_dear || (is_stuck && is_hard) {
            (size / 2).max(cautious)
        } else if has_tests || is_hard || given_up > 0 || until != Until::Stuck {
            size + size / GROWTH_SHARE
        } else {
            size * BARREN_GROWTH
        };
    }
    waiting.is_empty()
}

/// Takes work items from all over the model: distant faults pack well, and near ones are likely
/// to be detected on the way.
fn next_batch(job: Job, waiting: &mut Vec<FaultId>, size: usize, item: usize) -> Vec<Vec<FaultId>> {
    let stem = |fault: &FaultId| job.model.stem(job.faults.get(*fault).sites[0].node);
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
    let State { job: Job { model, faults, options, checkpoint, .. }, patterns, classes, .. } = &*state;
    let placed: Vec<Vec<Fault>> =
        items.iter().map(|item| item.iter().map(|&fault| faults.get(fault)).collect()).collect();
    // A batch may take long, so what it has found so far is shown too.
    let show = |done: &[Done]| {
        if checkpoint.is_due() {
            let (mut patterns, mut classes, mut tests) = (patterns.clone(), classes.clone(), Vec::new());
            for (&fault, outcome) in items
                .iter()
                .zip(done)
                .flat_map(|(item, outcomes)| item.iter().zip(outcomes.get().into_iter().flatten()))
            {
                match outcome {
                    Outcome::Test(cube) => tests.push((fault, cube.clone())),
                    Outcome::NoTest(proof) => classes.set_no_test(fault, *proof),
                    Outcome::GaveUp(_) => {}
                }
            }
            while !tests.is_empty() {
                let (packer, _) = pack(model.inputs().len(), &mut tests);
                let lanes = packer.used();
                patterns.append(&packer.finish(pool.background(), Word::random(model, options.seed, 0)).rows(lanes));
            }
            checkpoint.save(Snapshot { stimuli: &[patterns], classes: Some(&classes) });
        }
    };
    let (outcomes, mut tests, mut given_up) = (pool.run(&placed, &show), Vec::new(), 0);
    for (fault, outcome) in items.into_iter().flatten().zip(outcomes) {
        match outcome {
            Some(Outcome::Test(cube)) => tests.push((fault, cube)),
            Some(Outcome::NoTest(proof)) => state.classes.set_no_test(fault, proof),
            Some(Outcome::GaveUp(limit)) => {
                (state.classes.verdicts[fault], given_up) = (Verdict::Aborted(limit), given_up + 1)
            }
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
fn commit(state: &mut State, mut tests: Vec<(FaultId, Cube)>, background: Option<&Cube>) {
    tests.sort_by_key(|(_, cube)| Reverse(cube.0.len()));
    let last_call = state.job.options.last_call();
    while !tests.is_empty() && !last_call.has_passed() {
        let (packer, packed) = pack(state.job.model.inputs().len(), &mut tests);
        let needed = packer.used();
        let word = packer.finish(background, state.random_word());
        state.simulator.load(&word);
        let candidates = if state.job.options.drop { &state.open } else { &packed };
        let found = state.simulator.detect(state.job.faults, candidates, needed, |lanes| *lanes);
        let kept = cover(needed, &found);
        let credits = found.iter().map(|&(fault, lanes)| (fault, first_lane(&(lanes & kept))));
        lanes::append(&mut state.patterns, &mut state.classes.verdicts, &word, kept, credits);
        state.drop_settled();

        assert!(
            packed.iter().all(|&fault| state.is_detected(fault)) || last_call.has_passed(),
            "simulation refutes a test that a search found"
        );
        tests.retain(|&(fault, _)| !state.is_detected(fault));
    }
}
