//! Proving faults untestable without scan.

use super::campaign::Campaign;
use super::grade::Record;
use super::style::{Style, held};
use crate::Options;
use crate::dice::Dice;
use atpg_sat_miter::{Induction, Samples};
use atpg_sat_model::{Fault, FaultId, Model};
use atpg_sat_netlist::{Blocker, Invariant, Logic, LogicMatrix, Verdict};
use atpg_sat_sim::{Block, Level, Machines, Plan, Timeline};
use rayon::prelude::*;
use std::sync::OnceLock;

/// What can be proved is no matter of the user's seed, and a certificate can be made without it.
const SEED: u64 = 1;
/// The cycles of each sampled run.
const SAMPLED: usize = 256;
/// The faults between two looks at the budget.
const BATCH: usize = 16;
/// An induction ends after this much work without a proof.
const PATIENCE: u64 = 100_000_000;
/// The work of the inductions from a known state, and from the unknown one.
const BUDGETS: [(Blocker, u64); 2] = [(Blocker::State, 300_000_000), (Blocker::Unknown, 400_000_000)];

/// An induction, after the state that it starts in.
type Started<'a> = (Vec<Logic>, Induction<'a>);

/// The two inductions of a sequential model. One starts in a known state, and shows that a fault is
/// hidden in all that follow. The other starts in the unknown state, and shows that X hides it.
pub struct Prover<'a> {
    model: &'a Model,
    options: &'a Options,
    inductions: [OnceLock<Option<Started<'a>>>; 2],
}

/// Runs every lane in a style of its own, and shows each state on the way.
fn wander(machines: &mut Machines, dice: &mut Dice, mut watch: impl FnMut(&[Level])) {
    let mut sparse =
        |halvings: usize| Block(std::array::from_fn(|_| (0..halvings).fold(u64::MAX, |all, _| all & dice.bits())));
    // In some lanes an input leans to one value, and in some of those it never leaves it.
    let leanings: Vec<[Block; 3]> = machines.inputs.iter().map(|_| [sparse(1), sparse(1), sparse(1)]).collect();
    for cycle in 0..SAMPLED {
        watch(&machines.state);
        for (input, &[leans, stays, value]) in machines.inputs.iter_mut().zip(&leanings) {
            let strays = if cycle < 4 { sparse(1) } else { (sparse(1) & !leans) | (sparse(4) & leans & !stays) };
            *input = Level { ones: value ^ strays, zeros: !(value ^ strays) };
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
            let (plan, mut dice) = (Plan::new(self.model, self.options.isa), Dice::new(SEED, 0));
            let mut machines: Machines = Machines::new(&plan, 1, []);
            if blocker == Blocker::State {
                // Any state will do, and one that a long run ends in leads to few others.
                machines.state.fill(Level::splat(Logic::Zero));
                wander(&mut machines, &mut dice, |_| {});
            }
            let start: Vec<Logic> = machines.state.iter().map(|level| level.get(0)).collect();
            machines.state = start.iter().map(|&value| Level::splat(value)).collect();
            let mut samples = Samples { columns: vec![Default::default(); start.len()], start };
            wander(&mut machines, &mut dice, |state| {
                for ([zeros, ones], level) in samples.columns.iter_mut().zip(state) {
                    zeros.extend(level.zeros.0);
                    ones.extend(level.ones.0);
                }
            });
            Induction::new(self.model, &samples, &self.options.deadline).map(|induction| (samples.start, induction))
        };
        self.inductions[usize::from(blocker == Blocker::State)].get_or_init(make).as_ref()
    }

    /// The invariant of a fault that was found untestable for this reason, unless the time is up.
    pub fn invariant(&self, fault: Fault, blocker: Blocker) -> Option<Invariant> {
        self.induction(blocker)?.1.prove(fault).0
    }

    /// Settles the open faults that it can.
    pub(super) fn run(&self, campaign: &mut Campaign) {
        for (blocker, budget) in BUDGETS {
            if campaign.open.is_empty() || self.options.is_out_of_time() {
                return;
            }
            let Some((start, induction)) = self.induction(blocker) else { continue };
            let (list, mut spent, mut last) = (campaign.job.faults, 0, 0);
            let mut suspects = campaign.open.clone();
            if blocker == Blocker::State {
                let shown = self.shown_from(campaign, start);
                suspects.retain(|fault| shown.binary_search(fault).is_err());
            }
            // Neighbours fare alike, so each batch comes from all over the circuit.
            Dice::new(SEED, 2).shuffle(&mut suspects);
            for batch in suspects.chunks(BATCH) {
                if spent > budget || spent - last > PATIENCE || self.options.is_out_of_time() {
                    break;
                }
                let open = campaign.open.len();
                let prove = |&fault: &FaultId| induction.prove(list.get(fault));
                let found: Vec<(Option<Invariant>, u64)> = batch.par_iter().with_max_len(1).map(prove).collect();
                for (&fault, (invariant, work)) in batch.iter().zip(found) {
                    invariant.inspect(|_| campaign.verdicts[fault] = Verdict::Untestable(blocker));
                    spent += work;
                }
                campaign.drop_settled();
                last = if campaign.open.len() < open { spent } else { last };
                campaign.report("induction");
            }
            log::debug!("induction: {} faults left after {spent} of work", campaign.open.len());
        }
    }

    /// The open faults that some random cycles show from a state, in order. No invariant hides those.
    fn shown_from(&self, campaign: &Campaign, start: &[Logic]) -> Vec<FaultId> {
        let (held, mut dice) = (held(self.model), Dice::new(SEED, 1));
        let mut sequence = LogicMatrix::new(held.len());
        (0..16).for_each(|_| Style::new(held.len(), &mut dice).extend(&mut sequence, 32, &held, &mut dice));
        let timeline = Timeline::new(campaign.trials.plan, campaign.job.faults, campaign.open.iter().copied());
        let record = Record::of(timeline.from_state(start.to_vec()), &sequence, &Default::default());
        let mut shown: Vec<FaultId> = record.detections.into_iter().map(|(fault, _)| fault).collect();
        shown.sort_unstable();
        shown
    }
}
