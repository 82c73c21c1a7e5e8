//! A set of sequences under change: choosing their prefixes, editing them, and filling their bits.

use crate::cost::{Cost, Selection};
use crate::covering::{self, Entry};
use crate::polish::Polisher;
use crate::record::Record;
use crate::trial::{Required, SETUP_CYCLES, Trials};
use crate::weights::{adjacent_fill, held};
use atpg_sat_flow::random::{Draw, stream};
use atpg_sat_flow::{Effort, Fill, Job, Progress, TestSet};
use atpg_sat_model::{FaultId, FaultList};
use atpg_sat_netlist::{Logic, LogicMatrix, Patterns, Verdict};
use atpg_sat_sim::Plan;
use index_vec::{IndexVec, index_vec};
use rayon::prelude::*;

/// The work of the first choice of prefixes, in entries looked at; and of one after edits, which change little.
pub(crate) const FIRST_COVERING: u64 = 300_000_000;
const LATER_COVERING: u64 = FIRST_COVERING / 10;
/// The work of editing at normal effort. Transitions have more, since they have far more edits to try.
const WORK_FOR_CYCLES: u64 = 2_000_000_000;
const WORK_FOR_TRANSITIONS: u64 = 6_000_000_000;
/// Max effort has this many times as much.
const MAX_FACTOR: u64 = 8;
/// The work of relaxing at any effort. It is one round, which has to reach every bit.
const WORK_FOR_BITS: u64 = 12_000_000_000;
/// One round of edits takes at most one part in this many of the work, so that new prefixes are chosen in between.
const ROUND_SHARE: u64 = 3;
/// Editing ends after this many rounds in a row that each save no more than one part in so many.
const IDLE_ROUNDS: usize = 2;
const IDLE_SHARE: u64 = 300;
/// A longer sequence is only cut short. No budget would hold more than a few of its edits, and they would fill the memory.
const LONGEST_EDITED: usize = 1 << 15;
/// This many sequences are changed side by side.
const TOGETHER: usize = 4;
const FILL_STREAM: u64 = 2;

struct Member {
    sequence: LogicMatrix,
    record: Record,
    /// The fewest of the given sequences that detect one of its faults. With 1, it is essential.
    rarest: usize,
}

pub(crate) struct Trimmer<'a> {
    pub(crate) job: Job<'a>,
    trials: Trials<'a>,
    cost: Cost,
    /// The faults to keep, in order.
    targets: Vec<FaultId>,
    members: Vec<Member>,
}

impl Member {
    /// The cost of its first cycles.
    fn cost(&self, cost: Cost, cycles: usize) -> u64 {
        match cost {
            Cost::Cycles => cycles as u64,
            Cost::Transitions => cycles.checked_sub(1).map_or(0, |last| self.record.transitions[last]),
            Cost::Bits => self.sequence.select(0..cycles).specified_bits() as u64,
        }
    }

    fn truncate(&mut self, cycles: usize) {
        self.sequence.truncate(cycles);
        self.record.detections.retain(|&(_, cycle)| (cycle as usize) < cycles);
    }
}

impl<'a> Trimmer<'a> {
    pub(crate) fn new(
        job: Job<'a>,
        plan: &'a Plan<'a>,
        sequences: Vec<LogicMatrix>,
        candidates: &[FaultId],
        cost: Cost,
    ) -> Self {
        let trials = Trials::new(plan, job.faults);
        let last_call = job.options.last_call();
        let record = |sequence: &LogicMatrix| trials.record_until(candidates, sequence, &last_call);
        let member = |sequence: LogicMatrix| Member { record: record(&sequence), sequence, rarest: 0 };
        let members = sequences.into_par_iter().with_max_len(1).map(member).collect();
        let mut this = Self { job, trials, cost, targets: Vec::new(), members };
        let counts = this.counts();
        this.targets = candidates.iter().copied().filter(|&fault| counts[fault] > 0).collect();
        for member in &mut this.members {
            member.rarest =
                member.record.detections.iter().map(|&(fault, _)| counts[fault]).min().unwrap_or(usize::MAX);
        }
        this
    }

    /// The number of sequences.
    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    /// How many sequences detect each fault.
    fn counts(&self) -> IndexVec<FaultId, usize> {
        let mut counts = index_vec![0; self.job.faults.len()];
        self.members.iter().flat_map(|member| &member.record.detections).for_each(|&(fault, _)| counts[fault] += 1);
        counts
    }

    fn total(&self) -> u64 {
        self.members.iter().map(|member| member.cost(self.cost, member.sequence.rows())).sum()
    }

    /// Keeps the prefixes that cost least, and of those the shortest.
    pub(crate) fn choose_prefixes(&mut self, budget: u64) -> Selection {
        let (matrix, cost_before) = ([self.targets.len(), self.members.len()], self.total());
        // With the cycles as the last digit, no two prefixes of a sequence cost the same.
        let unit = self.members.iter().map(|member| member.sequence.rows() as u64).sum::<u64>() + 1;
        let mut rows: IndexVec<FaultId, Vec<Entry>> = index_vec![Vec::new(); self.job.faults.len()];
        for (member, column) in self.members.iter().zip(0..) {
            for (fault, cycles) in member.record.detections.iter().map(|&(fault, cycle)| (fault, cycle as usize + 1)) {
                rows[fault].push((column, member.cost(self.cost, cycles) * unit + cycles as u64));
            }
        }
        let budget = if self.job.options.is_out_of_time() { 0 } else { budget };
        let solution = covering::solve(rows.into_iter().filter(|row| !row.is_empty()).collect(), matrix[1], budget);
        self.members
            .iter_mut()
            .zip(solution.levels)
            .for_each(|(member, level)| member.truncate((level.unwrap_or(0) % unit) as usize));
        self.members.retain(|member| member.sequence.rows() > 0);
        Selection {
            matrix,
            core: solution.core,
            is_optimal: solution.is_optimal,
            cost_before,
            cost_after: self.total(),
        }
    }

    /// Edits every sequence once: the essential ones first, then the more difficult, and then the dearer.
    /// Gives the work that it took.
    fn edit_all(&mut self, round: u64, budget: u64) -> u64 {
        let is_short = |&at: &usize| self.members[at].sequence.rows() <= LONGEST_EDITED;
        let mut order: Vec<usize> = (0..self.members.len()).filter(is_short).collect();
        let (cost, options, start) = (self.cost, self.job.options, self.trials.spent());
        // Both the number of edits and the time for each grow with the length.
        let weight = |member: &Member| (member.sequence.rows() as u64 + SETUP_CYCLES).pow(2);
        order.sort_by_cached_key(|&at| {
            let member = &self.members[at];
            (member.rarest, std::cmp::Reverse(member.cost(cost, member.sequence.rows())))
        });
        let model = self.job.model;
        let mut ports: Vec<usize> =
            held(model).iter().zip(0..).filter(|(held, _)| held.is_none()).map(|(_, port)| port).collect();
        if cost == Cost::Bits {
            // No pulse and no drive is ever X.
            ports.retain(|&port| model.pulse_columns().iter().all(|&(pulse, _)| pulse != port));
            ports.retain(|&port| model.twin_columns().iter().all(|&[_, drive]| drive != port));
        }
        let (mut counts, mut spent, whole) =
            (self.counts(), 0, order.iter().map(|&at| weight(&self.members[at])).sum::<u64>());
        for group in order.chunks(TOGETHER).take_while(|_| !options.is_out_of_time()) {
            let detections = |at: usize| self.members[at].record.detections.iter().map(|&(fault, _)| fault);
            group.iter().flat_map(|&at| detections(at)).for_each(|fault| counts[fault] -= 1);
            // A fault that no sequence outside the group detects is left to the last one inside that does.
            let mut turns: Vec<(usize, Vec<FaultId>)> = Vec::new();
            for &at in group.iter().rev() {
                let faults: Vec<FaultId> = detections(at).filter(|&fault| counts[fault] == 0).collect();
                faults.iter().for_each(|&fault| counts[fault] = 1);
                turns.push((at, faults));
            }
            turns.iter().flat_map(|(_, faults)| faults).for_each(|&fault| counts[fault] = 0);
            let (trials, members, targets) = (&self.trials, &self.members, &self.targets);
            let edit = |(at, faults): &(usize, Vec<FaultId>)| {
                let (old, faults) =
                    (&members[*at], faults.iter().map(|&fault| Required { fault, misses: 0 }).collect());
                let share = (u128::from(budget) * u128::from(weight(old)) / u128::from(whole)) as u64;
                let mut polisher =
                    Polisher { trials: Trials::new(trials.plan, trials.list), options, cost, faults, budget: share };
                // Cycles that break a hold or a constraint stay as they are.
                let mut sequence = polisher.polish(
                    &old.sequence.select(0..old.record.valid.min(old.sequence.rows())),
                    &ports,
                    &mut stream(options.seed, round << 32 | *at as u64),
                );
                sequence.append(&old.sequence.select(old.record.valid..old.sequence.rows()));
                let record =
                    if sequence == old.sequence { old.record.clone() } else { trials.record(targets, &sequence) };
                (Member { record, sequence, rarest: old.rarest }, polisher.trials.spent())
            };
            let edited: Vec<(Member, u64)> = turns.par_iter().with_max_len(1).map(edit).collect();
            for (&(at, _), (member, work)) in turns.iter().zip(edited) {
                member.record.detections.iter().for_each(|&(fault, _)| counts[fault] += 1);
                (self.members[at], spent) = (member, spent + work);
            }
        }
        spent + self.trials.spent() - start
    }

    /// Edits and chooses prefixes in turn, for as long as that pays.
    pub(crate) fn improve(&mut self) {
        let normal = if self.cost == Cost::Cycles { WORK_FOR_CYCLES } else { WORK_FOR_TRANSITIONS };
        let budget = match self.job.options.effort {
            Effort::Fast | Effort::Light | Effort::Brisk => 0,
            Effort::Normal => normal,
            Effort::Max => MAX_FACTOR * normal,
        };
        let (mut spent, mut idle) = (0, 0);
        for round in 0.. {
            let before = self.total();
            if spent >= budget || before == 0 || idle >= IDLE_ROUNDS || self.job.options.is_out_of_time() {
                return;
            }
            spent += self.edit_all(round, (budget - spent).min(budget / ROUND_SHARE));
            self.choose_prefixes(LATER_COVERING);
            idle = if (before - self.total()) * IDLE_SHARE > before { 0 } else { idle + 1 };
            log::debug!("edit: {} sequences cost {} after {spent} of work", self.members.len(), self.total());
            (self.job.progress)(Progress { stage: "edit", done: spent.min(budget), total: budget });
        }
    }

    /// Turns the bits that no fault needs into X, and fills them as the options say.
    pub(crate) fn refill(&mut self) {
        let (options, held) = (self.job.options, held(self.job.model));
        self.cost = Cost::Bits;
        self.edit_all(0, WORK_FOR_BITS);
        let mut rng = stream(options.seed, FILL_STREAM);
        for Member { sequence, .. } in &mut self.members {
            for (cycle, port) in (0..sequence.rows()).flat_map(|cycle| (0..held.len()).map(move |port| (cycle, port))) {
                let value = match (options.fill, held[port]) {
                    (Fill::Adjacent | Fill::With(Logic::X), _) => Logic::X,
                    (_, Some(value)) => value.into(),
                    (Fill::With(value), _) => value,
                    (Fill::Random, _) => rng.one_in(2).into(),
                };
                if sequence.get(cycle, port) == Logic::X {
                    sequence.set(cycle, port, value);
                }
            }
            if options.fill == Fill::Adjacent {
                *sequence = adjacent_fill(sequence, &held);
            }
        }
    }

    /// The set with what its records say, and what else was `known` of the faults.
    pub(crate) fn into_set(self, mut known: IndexVec<FaultId, Verdict>) -> TestSet {
        let mut first = self.members.iter().map(|member| member.sequence.rows()).sum::<usize>() as u32;
        for Member { sequence, record, .. } in self.members.iter().rev() {
            first -= sequence.rows() as u32;
            record.detections.iter().for_each(|&(fault, cycle)| known[fault] = Verdict::Detected(first + cycle));
        }
        let sequences: Vec<LogicMatrix> = self.members.into_iter().map(|member| member.sequence).collect();
        with_responses(self.job, &sequences, known)
    }
}

pub(crate) fn with_responses(job: Job, sequences: &[LogicMatrix], verdicts: IndexVec<FaultId, Verdict>) -> TestSet {
    let widths = [job.model.split_inputs().0.len(), job.model.split_outputs().0.len()];
    let graded = Job { faults: &FaultList::default(), targets: None, ..job }
        .grade(&Patterns::joined(sequences, widths, true), true);
    TestSet::new(graded.patterns.expect("they were asked for"), verdicts)
}
