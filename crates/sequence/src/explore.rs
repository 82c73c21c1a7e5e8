//! The search that simulation guides.
//!
//! A sequence that brings a fault's effect into a flip-flop that it has never reached is kept as a prefix
//! for that fault. Further sequences go on from the prefixes, with weights like those that have worked.

use crate::state::State;
use crate::trial::{MOST_TOGETHER, Trials, group, leaders};
use crate::weights::WeightSet;
use atpg_sat_flow::random::{Draw, Generator, stream};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::LogicMatrix;
use atpg_sat_sim::{Block, LANES};
use index_vec::{IndexVec, index_vec};
use rayon::prelude::*;
use std::sync::Arc;

/// The sequences of one round, unless more are needed to fill so many words.
const ROUND: usize = 32;
const LEAST_WORDS: usize = 2;
/// The most cycles that a round adds to a prefix: at first, and in the end. Short tests are tried first.
const FIRST_REACH: usize = 4;
const MOST_REACH: usize = 1024;
/// After a round that finds nothing, the reach grows by one part in this many.
const GROWTH_SHARE: usize = 4;
/// A round takes the reach at one of so many halvings, but not below so many cycles.
const REACH_HALVINGS: usize = 5;
const LEAST_HALVED: usize = 16;
/// The most cycles of a prefix.
const LONGEST_PREFIX: usize = 2048;
/// A fault keeps this many of its latest prefixes.
const PREFIXES: usize = 6;
/// A new sequence takes after one of the latest that have detected a fault: at least so many, and up to so many more.
const LEAST_RECENT: usize = 3;
const MORE_RECENT: usize = 64;
/// The most cycles that are to reset the circuit at the start of a sequence.
const RESET_CYCLES: usize = 16;
/// A round takes at most this many faults, in turn.
const MOST_FAULTS: usize = 64 * MOST_TOGETHER;
/// To draw a bit and to apply it takes about as long as a gate, and a cycle as long as this many more.
const WORK_PER_CYCLE: usize = 8;

/// Skimming ends with this many faults open, after this many sequences in a row that detect none, or after this work.
const MANY_FAULTS: usize = 2000;
const SKIM_MISSES: usize = 32;
const SKIM_WORK: u64 = 3_000_000_000;
/// It adds so many cycles to a sequence, at one of so many doublings.
const SKIM_CYCLES: usize = 32;
const SKIM_DOUBLINGS: usize = 4;
const SKIM_STREAM: u64 = 3;

/// When a search ends.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    /// After the work of simulating this many cycles without a detection.
    pub(crate) idle_cycles: u64,
    /// Or after this much in all.
    pub(crate) work: u64,
}

/// A sequence with the weights of its end.
#[derive(Debug)]
struct Attempt {
    sequence: LogicMatrix,
    weights: WeightSet,
}

/// The first cycles of an attempt.
#[derive(Clone, Debug)]
struct Prefix {
    attempt: Arc<Attempt>,
    cycles: usize,
}

/// How far a fault's effect has come.
#[derive(Clone, Debug, Default)]
struct Propagation {
    /// Twice each flip-flop that has held the effect, plus its good value then.
    reached: Vec<u32>,
    prefixes: Vec<Prefix>,
}

/// A fault's effect in a flip-flop that it had not reached.
struct Advance {
    attempt: usize,
    cycle: usize,
    fault: FaultId,
    place: u32,
}

/// What one run of some faults showed.
#[derive(Default)]
struct Findings {
    /// An attempt, and a fault that it detects.
    detections: Vec<(usize, FaultId)>,
    advances: Vec<Advance>,
}

pub(crate) struct Explorer {
    propagations: IndexVec<FaultId, Propagation>,
    successes: Vec<Prefix>,
    /// The most cycles that the next round adds. It grows when a round finds nothing.
    reach: usize,
    rounds: u64,
}

impl Explorer {
    pub(crate) fn new(faults: usize) -> Self {
        Self {
            propagations: index_vec![Propagation::default(); faults],
            successes: Vec::new(),
            reach: FIRST_REACH,
            rounds: 0,
        }
    }

    /// While many faults are open, grades one long sequence after another on them all. That follows
    /// each effect only as far as it reaches, which in a large circuit is much less work than a round.
    fn skim(&mut self, state: &mut State) {
        let (mut rng, end, mut misses) =
            (stream(state.job.options.seed, SKIM_STREAM), state.trials.spent() + SKIM_WORK, 0);
        while state.open.len() > MANY_FAULTS && misses < SKIM_MISSES && state.trials.spent() < end {
            if state.job.options.is_out_of_time() {
                return;
            }
            let mut attempt =
                self.attempt(&state.open, SKIM_CYCLES << rng.below(SKIM_DOUBLINGS), &state.held, &mut rng);
            state.trials.make_safe(None, &mut [&mut attempt.sequence]);
            let useful = state.adopt(&attempt.sequence);
            misses = if useful == 0 { misses + 1 } else { 0 };
            self.successes.extend((useful > 0).then(|| Prefix { attempt: Arc::new(attempt), cycles: useful }));
            state.report("explore");
        }
    }

    /// Skims, and then searches in rounds, unless the options rule out random patterns.
    pub(crate) fn run(&mut self, state: &mut State, budget: Budget) {
        if !state.job.options.random {
            return;
        }
        self.skim(state);
        let (start, limit) = (state.trials.spent(), budget.idle_cycles * state.trials.plan.size());
        let mut last = start;
        while !state.is_over() {
            let (before, spent) = (state.open.len(), state.trials.spent());
            if spent - last > limit || spent - start > budget.work {
                return;
            }
            self.round(state);
            match state.open.len() < before {
                true => last = state.trials.spent(),
                false => self.reach = (self.reach + self.reach / GROWTH_SHARE).min(MOST_REACH),
            }
            state.report("explore");
        }
    }

    fn round(&mut self, state: &mut State) {
        self.rounds += 1;
        let turns = state.open.len().div_ceil(MOST_FAULTS);
        let faults: Vec<FaultId> =
            state.open.iter().copied().skip(self.rounds as usize % turns).step_by(turns).collect();
        let parts: Vec<&[FaultId]> =
            faults.chunks(faults.len().div_ceil(faults.len().div_ceil(MOST_TOGETHER))).collect();
        let count = ROUND.max(LEAST_WORDS * LANES / group(parts[0].len()));
        let (seed, held) = (state.job.options.seed, &state.held);
        let mut rng = stream(seed, self.rounds << 16);
        let most = (self.reach >> rng.below(REACH_HALVINGS)).max(self.reach.min(LEAST_HALVED));
        let attempt = |number: u64| self.attempt(&faults, most, held, &mut stream(seed, self.rounds << 16 | number));
        let mut attempts: Vec<Attempt> = (1..=count as u64).into_par_iter().map(attempt).collect();
        state.trials.make_safe(None, &mut attempts.iter_mut().map(|attempt| &mut attempt.sequence).collect::<Vec<_>>());
        let mut attempts: Vec<Arc<Attempt>> = attempts.into_iter().map(Arc::new).collect();
        attempts.sort_by_key(|attempt| attempt.sequence.rows());
        state
            .trials
            .add(attempts.iter().map(|attempt| (attempt.sequence.rows() * (held.len() + WORK_PER_CYCLE)) as u64).sum());

        let runs = parts
            .iter()
            .flat_map(|&part| (0..count).step_by(LANES / group(part.len())).map(move |first| (part, first)));
        let trials = &state.trials;
        let run = |(part, first): (&[FaultId], usize)| self.try_out(trials, part, &attempts, first);
        let findings: Vec<Findings> = runs.collect::<Vec<_>>().into_par_iter().with_max_len(1).map(run).collect();

        let mut detected: Vec<Vec<FaultId>> = vec![Vec::new(); count];
        for Findings { detections, advances } in findings {
            detections.into_iter().for_each(|(attempt, fault)| detected[attempt].push(fault));
            for Advance { attempt, cycle, fault, place } in advances {
                self.propagations[fault]
                    .advance(place, Prefix { attempt: attempts[attempt].clone(), cycles: cycle + 1 });
            }
        }
        let gain =
            |state: &State, at: usize| detected[at].iter().filter(|&&fault| state.classes.is_open(fault)).count();
        while let Some(best) = (0..count).rev().max_by_key(|&at| gain(state, at)).filter(|&at| gain(state, at) > 0) {
            let useful = state.adopt(&attempts[best].sequence);
            self.successes.push(Prefix { attempt: attempts[best].clone(), cycles: useful });
        }
    }

    fn attempt(&self, faults: &[FaultId], most: usize, held: &[Option<bool>], rng: &mut Generator) -> Attempt {
        let prefixes = &self.propagations[*rng.pick(faults)].prefixes;
        let recent =
            &self.successes[self.successes.len().saturating_sub(rng.log_uniform(MORE_RECENT) + LEAST_RECENT)..];
        let success = (!recent.is_empty()).then(|| rng.pick(recent));
        // Half go on from a prefix of some fault, a quarter from part of a success, and the rest start anew.
        let (origin, cycles) = match (rng.below(4), success) {
            (0 | 1, _) if !prefixes.is_empty() => {
                let prefix = rng.pick(prefixes);
                (Some(prefix), prefix.cycles)
            }
            (2, Some(prefix)) => (Some(prefix), rng.below(prefix.cycles + 1)),
            _ => (success, 0),
        };
        let mut sequence = origin.map_or(LogicMatrix::new(held.len()), |prefix| {
            prefix.attempt.sequence.select(0..cycles.min(LONGEST_PREFIX))
        });
        // Half vary the weights of their origin, a quarter those of a success, and the rest draw new ones.
        let weights = match (rng.below(4), origin, success) {
            (0 | 1, Some(prefix), _) | (2, _, Some(prefix)) => prefix.attempt.weights.varied(rng),
            _ => WeightSet::new(held.len(), rng),
        };
        // A few even cycles are likely to reset the circuit, which the weights themselves may never do.
        if cycles == 0 && rng.one_in(2) {
            WeightSet::new(held.len(), rng).extend(&mut sequence, rng.log_uniform(most.min(RESET_CYCLES)), held, rng);
        }
        weights.extend(&mut sequence, most - rng.below(most / 2), held, rng);
        Attempt { sequence, weights }
    }

    /// Runs some faults on as many attempts as fit, from `first` on.
    fn try_out(&self, trials: &Trials, part: &[FaultId], attempts: &[Arc<Attempt>], first: usize) -> Findings {
        let (group, mut findings) = (group(part.len()), Findings::default());
        let sequences: Vec<&LogicMatrix> =
            attempts[first..].iter().take(LANES / group).map(|attempt| &attempt.sequence).collect();
        let every = leaders(group);
        let mut fresh = vec![u64::MAX; 2 * trials.plan.model.state_pairs().len()];
        for (&fault, member) in part.iter().zip(1..) {
            self.propagations[fault].reached.iter().for_each(|&place| fresh[place as usize] &= !(every << member));
        }
        let firsts = trials.run(part, &sequences, |cycle, machines, undecided| {
            for (register, level) in machines.state.iter().enumerate() {
                let [low, high] = [0, 1].map(|value| Block([fresh[2 * register + value]; LANES / 64]));
                let effects = level.contradicts(level.of_good_machines(group))
                    & undecided
                    & ((level.ones & low) | (level.zeros & high));
                for lane in Some(effects).filter(|lanes| !lanes.is_empty()).into_iter().flat_map(Block::lanes) {
                    let place = 2 * register + usize::from(level.zeros.contains(lane));
                    fresh[place] &= !(every << (lane % group));
                    let (attempt, fault) = (first + lane / group, part[lane % group - 1]);
                    findings.advances.push(Advance { attempt, cycle, fault, place: place as u32 });
                }
            }
        });
        let detected = (0..LANES).filter(|&lane| firsts[lane].is_some());
        findings.detections = detected.map(|lane| (first + lane / group, part[lane % group - 1])).collect();
        findings
    }
}

impl Propagation {
    fn advance(&mut self, place: u32, prefix: Prefix) {
        if !self.reached.contains(&place) {
            self.reached.push(place);
            self.prefixes
                .retain(|other| !Arc::ptr_eq(&other.attempt, &prefix.attempt) || other.cycles != prefix.cycles);
            self.prefixes.drain(..self.prefixes.len().saturating_sub(PREFIXES - 1));
            self.prefixes.push(prefix);
        }
    }
}
