//! Proving faults untestable without scan.

use crate::record::Record;
use crate::state::State;
use crate::weights::WeightSet;
use atpg_sat_flow::Options;
use atpg_sat_flow::random::{Draw, Generator, stream};
use atpg_sat_miter::{Induction, Samples};
use atpg_sat_model::{Fault, FaultId, Model};
use atpg_sat_netlist::{Blocker, Invariant, Logic, LogicMatrix, Verdict};
use atpg_sat_sim::{Block, Level, Machines, Plan, Timeline};
use rayon::prelude::*;
use std::sync::OnceLock;

/// What can be proved is no matter of the user's seed, and a certificate can be made without it.
const SEED: u64 = 1;
const SAMPLE_STREAM: u64 = 0;
const SCREEN_STREAM: u64 = 1;
const ORDER_STREAM: u64 = 2;
/// The cycles of each sampled run.
const SAMPLED: usize = 256;
/// Its first cycles have even bits, which are likely to reset the circuit.
const EVEN_CYCLES: usize = 4;
/// After those, an input that leans to one value leaves it with a chance of one half to this power.
const LEANING: usize = 4;
/// The random cycles that spare a fault its induction: so many weight sets, each for so many cycles.
const SCREEN_WEIGHT_SETS: usize = 16;
const SCREEN_CYCLES: usize = 32;
/// The faults between two looks at the budget.
const BATCH: usize = 16;
/// An induction ends after this much work without a proof.
const PATIENCE: u64 = 100_000_000;

/// A way to prove: the reason that it gives, whether the faulty circuit starts with nothing known, and its work.
pub(crate) type Attempt = (Blocker, bool, u64);
/// The inductions from a known state, and from the unknown one.
pub(crate) const USUAL_ATTEMPTS: &[Attempt] =
    &[(Blocker::State, false, 300_000_000), (Blocker::Unknown, false, 400_000_000)];
/// The dearer one, for the faults that every search has left.
pub(crate) const LAST_ATTEMPTS: &[Attempt] = &[(Blocker::Unknown, true, 50_000_000)];

/// An induction with the state that it starts in.
struct Started<'a> {
    start: Vec<Logic>,
    induction: Induction<'a>,
}

/// The two inductions of a sequential model. One starts in a known state, and shows that a fault is
/// hidden in all that follow. The other starts in the unknown state, and shows that X hides it.
pub struct Prover<'a> {
    model: &'a Model,
    options: &'a Options,
    inductions: [OnceLock<Option<Started<'a>>>; 2],
}

/// Runs every lane on weighted random inputs, and shows each state on the way.
fn random_walk(machines: &mut Machines, rng: &mut Generator, mut watch: impl FnMut(&[Level])) {
    let mut sparse = |halvings: usize| Block(std::array::from_fn(|_| rng.sparse_bits(halvings)));
    // In some lanes an input leans to one value, and in some of those it never leaves it.
    let leanings: Vec<[Block; 3]> = machines.inputs.iter().map(|_| [sparse(1), sparse(1), sparse(1)]).collect();
    for cycle in 0..SAMPLED {
        watch(&machines.state);
        for (input, &[leans, stays, value]) in machines.inputs.iter_mut().zip(&leanings) {
            let flips =
                if cycle < EVEN_CYCLES { sparse(1) } else { (sparse(1) & !leans) | (sparse(LEANING) & leans & !stays) };
            *input = Level { ones: value ^ flips, zeros: !(value ^ flips) };
        }
        machines.cycle(&[]);
    }
}

impl<'a> Prover<'a> {
    /// A prover that has done nothing yet.
    pub fn new(model: &'a Model, options: &'a Options) -> Self {
        Self { model, options, inductions: Default::default() }
    }

    fn induction(&self, blocker: Blocker) -> Option<&Started<'a>> {
        let make = || {
            let (plan, mut rng) = (Plan::new(self.model, self.options.isa), stream(SEED, SAMPLE_STREAM));
            let mut machines: Machines = Machines::new(&plan, 1, []);
            if blocker == Blocker::State {
                // Any state will do, and one that a long run ends in leads to few others.
                machines.state.fill(Level::splat(Logic::Zero));
                random_walk(&mut machines, &mut rng, |_| {});
            }
            let start: Vec<Logic> = machines.state.iter().map(|level| level.get(0)).collect();
            machines.state = start.iter().map(|&value| Level::splat(value)).collect();
            let mut samples = Samples { columns: vec![Default::default(); start.len()], start };
            random_walk(&mut machines, &mut rng, |state| {
                for ([zeros, ones], level) in samples.columns.iter_mut().zip(state) {
                    zeros.extend(level.zeros.0);
                    ones.extend(level.ones.0);
                }
            });
            Induction::new(self.model, &samples, &self.options.deadline)
                .map(|induction| Started { start: samples.start, induction })
        };
        self.inductions[usize::from(blocker == Blocker::State)].get_or_init(make).as_ref()
    }

    /// The invariant of a fault that was found untestable for this reason, unless the time is up.
    pub fn invariant(&self, fault: Fault, blocker: Blocker) -> Option<Invariant> {
        let induction = &self.induction(blocker)?.induction;
        induction
            .prove(fault)
            .0
            .or_else(|| (blocker == Blocker::Unknown).then(|| induction.prove_from_nothing(fault).0)?)
    }

    /// Settles the open faults that it can.
    pub(crate) fn run(&self, state: &mut State, attempts: &[Attempt]) {
        for &(blocker, is_from_nothing, budget) in attempts {
            if state.is_over() {
                return;
            }
            let Some(Started { start, induction }) = self.induction(blocker) else { continue };
            let (list, mut spent, mut last) = (state.job.faults, 0, 0);
            let mut suspects = state.open.clone();
            if blocker == Blocker::State {
                let shown = self.shown_from(state, start);
                suspects.retain(|fault| shown.binary_search(fault).is_err());
            }
            // Neighbours fare alike, so each batch comes from all over the circuit.
            stream(SEED, ORDER_STREAM).shuffle(&mut suspects);
            for batch in suspects.chunks(BATCH) {
                if spent > budget || spent - last > PATIENCE || self.options.is_out_of_time() {
                    break;
                }
                let open = state.open.len();
                let way = if is_from_nothing { Induction::prove_from_nothing } else { Induction::prove };
                let prove = |&fault: &FaultId| way(induction, list.get(fault));
                let found: Vec<(Option<Invariant>, u64)> = batch.par_iter().with_max_len(1).map(prove).collect();
                for (&fault, (invariant, work)) in batch.iter().zip(found) {
                    invariant.inspect(|_| state.classes.verdicts[fault] = Verdict::Untestable(blocker));
                    spent += work;
                }
                state.drop_settled();
                last = if state.open.len() < open { spent } else { last };
                state.report("induction");
            }
            log::debug!("induction: {} faults left after {spent} of work", state.open.len());
        }
    }

    /// The open faults that some random cycles show from a state, in order. No invariant hides those.
    fn shown_from(&self, state: &State, start: &[Logic]) -> Vec<FaultId> {
        let (held, mut rng) = (&state.held, stream(SEED, SCREEN_STREAM));
        let mut sequence = LogicMatrix::new(held.len());
        (0..SCREEN_WEIGHT_SETS)
            .for_each(|_| WeightSet::new(held.len(), &mut rng).extend(&mut sequence, SCREEN_CYCLES, held, &mut rng));
        let timeline = Timeline::new(state.trials.plan, state.job.faults, state.open.iter().copied());
        let record = Record::of(timeline.from_state(start.to_vec()), &sequence, &Default::default());
        let mut shown: Vec<FaultId> = record.detections.into_iter().map(|(fault, _)| fault).collect();
        shown.sort_unstable();
        shown
    }
}
