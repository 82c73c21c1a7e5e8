//! The order of the methods that classify the faults of a sequential model.

use crate::explore::{Budget, Explorer};
use crate::prove::Prover;
use crate::state::State;
use crate::weights::adjacent_fill;
use crate::{extend, frames};
use atpg_sat_flow::{Generated, Job, Stages, Work};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Limit, LogicMatrix, Verdict};
use atpg_sat_sim::Plan;
use index_vec::IndexVec;

/// The deepest expansion, unless the options say.
const FRAMES: usize = 32;
/// Up to this depth, expansion comes before the long search, since its tests are the shortest.
const SHALLOW: usize = 8;
/// The first guided search takes the easy faults away from the proofs. The long one has the rest to itself.
const FIRST_SEARCH: Budget = Budget { idle_cycles: 5_000, work: 300_000_000 };
const LONG_SEARCH: Budget = Budget { idle_cycles: 1_000_000, work: 10_000_000_000 };
/// The work of the shallow expansions, and of the deep ones, which seldom find what the long search has missed.
const SHALLOW_WORK: u64 = 40_000_000;
const DEEP_WORK: u64 = 10_000_000;

/// Settles the targets that `known` leaves undetected, by the `given` sequences first. Every detected one gets a sequence.
pub fn classify(job: Job, known: IndexVec<FaultId, Verdict>, given: &[LogicMatrix], stages: &mut Stages) -> Generated {
    let (options, plan, mut work) = (job.options, Plan::new(job.model, job.options.isa), Work::default());
    let mut state = State::new(job, &plan, known.into());
    for sequence in given {
        state.adopt(&adjacent_fill(sequence, &state.held));
    }

    let deepest = options.frames.unwrap_or(FRAMES);
    let mut depths: Vec<usize> =
        (0..usize::BITS).map(|power| 1 << power).take_while(|&depth| depth < deepest).collect();
    depths.extend((deepest > 0).then_some(deepest));
    let (shallow, deep) = depths.split_at(depths.partition_point(|&depth| depth <= SHALLOW));
    // A depth that was asked for is searched, whatever it takes.
    let limited = |budget: u64| options.frames.map_or(budget, |_| u64::MAX);

    let (mut explorer, prover, mut is_deep) = (Explorer::new(job.faults.len()), Prover::new(job.model, options), false);
    let mut stage = |name: &'static str, method: &mut dyn FnMut(&mut State)| {
        stages.time(name, || method(&mut state));
        let (open, sequences) = (state.open.len(), state.sequences.len());
        log::info!("{name}: {open} faults left, {sequences} sequences, {} cycles", state.cycles());
    };
    stage("explore", &mut |state| explorer.run(state, FIRST_SEARCH));
    stage("induction", &mut |state| prover.run(state));
    stage("frames", &mut |state| frames::search(state, shallow, limited(SHALLOW_WORK), &mut work));
    stage("explore", &mut |state| explorer.run(state, LONG_SEARCH));
    stage("extend", &mut |state| is_deep = extend::run(state));
    if is_deep {
        // The first inductions have spent much of their work on faults that only needed a long test.
        stage("induction", &mut |state| prover.run(state));
    }
    stage("frames", &mut |state| frames::search(state, deep, limited(DEEP_WORK), &mut work));

    let State { mut classes, sequences, open, .. } = state;
    for fault in open.into_iter().filter(|_| !options.is_out_of_time()) {
        if classes.verdicts[fault] == Verdict::Undetected {
            classes.verdicts[fault] = Verdict::Aborted(Limit::Frames);
        }
    }
    Generated { stimuli: sequences, classes, work }
}
