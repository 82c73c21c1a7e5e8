//! The order of the methods that classify the faults of a sequential model.

use crate::explore::{Budget, Explorer};
use crate::prove::{LAST_ATTEMPTS, Prover, USUAL_ATTEMPTS};
use crate::state::State;
use crate::weights::adjacent_fill;
use crate::{extend, frames};
use atpg_sat_flow::{Generated, Job, Options, Stages, Work};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Limit, LogicMatrix, Verdict};
use atpg_sat_sim::Plan;
use index_vec::IndexVec;
use std::cell::OnceCell;
use std::collections::VecDeque;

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

/// Under a time limit, an early method gets one of so many parts of the time that is left, so that the later ones have
/// their turn. One that this cuts short runs again in the end.
const PROOF_PARTS: usize = 4;
const SEARCH_PARTS: usize = 2;
/// The number of methods with such a share.
const SHARED_METHODS: usize = 3;

#[derive(Clone, Copy)]
enum Method<'a> {
    Explore(Budget),
    Induction,
    LastInduction,
    /// These depths, within this work.
    Frames(&'a [usize], u64),
    Extend,
}

impl Method<'_> {
    fn name(self) -> &'static str {
        match self {
            Self::Explore(_) => "explore",
            Self::Induction | Self::LastInduction => "induction",
            Self::Frames(..) => "frames",
            Self::Extend => "extend",
        }
    }
}

/// Settles the targets that `known` leaves undetected, by the `given` sequences first. Every detected one gets a sequence.
pub fn classify(job: Job, known: IndexVec<FaultId, Verdict>, given: &[LogicMatrix], stages: &mut Stages) -> Generated {
    let (options, plan, mut work) = (job.options, Plan::new(job.model, job.options.isa), Work::default());
    let shares: [OnceCell<Options>; SHARED_METHODS] = Default::default();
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

    let (mut explorer, mut shares) = (Explorer::new(job.faults.len()), shares.iter());
    let mut due = VecDeque::from([
        (Method::Explore(FIRST_SEARCH), 1),
        (Method::Induction, PROOF_PARTS),
        (Method::Frames(shallow, limited(SHALLOW_WORK)), PROOF_PARTS),
        (Method::Explore(LONG_SEARCH), SEARCH_PARTS),
        (Method::Extend, 1),
        (Method::Frames(deep, limited(DEEP_WORK)), 1),
        (Method::LastInduction, 1),
    ]);
    while let Some((method, parts)) = due.pop_front() {
        let share = if parts > 1 { shares.next() } else { None };
        state.job.options = share.map_or(options, |share| share.get_or_init(|| options.in_one_part_of_the_time(parts)));
        let (name, open) = (method.name(), state.open.len());
        stages.time(name, || match method {
            Method::Explore(budget) => explorer.run(&mut state, budget),
            Method::Induction => Prover::new(job.model, state.job.options).run(&mut state, USUAL_ATTEMPTS),
            Method::LastInduction => Prover::new(job.model, state.job.options).run(&mut state, LAST_ATTEMPTS),
            Method::Frames(depths, budget) => frames::search(&mut state, depths, budget, &mut work),
            Method::Extend => extend::run(&mut state),
        });
        let (left, sequences) = (state.open.len(), state.sequences.len());
        log::info!("{name}: {left} faults left, {sequences} sequences, {} cycles", state.cycles());
        if state.job.options.is_out_of_time() && !options.is_out_of_time() {
            due.push_back((method, 1));
        } else if matches!(method, Method::Extend) && left < open {
            // The first inductions have spent much of their work on faults that only needed a long test.
            due.retain(|(method, _)| !matches!(method, Method::Induction));
            due.push_front((Method::Induction, 1));
        }
    }

    let State { mut classes, sequences, open, .. } = state;
    for fault in open.into_iter().filter(|_| !options.is_out_of_time()) {
        if classes.verdicts[fault] == Verdict::Undetected {
            classes.verdicts[fault] = Verdict::Aborted(Limit::Frames);
        }
    }
    Generated { stimuli: sequences, classes, work }
}
