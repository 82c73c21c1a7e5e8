//! Making a set of sequences cheaper, with no detected fault lost: prefixes first, and then edits.

use super::covering::{self, Entry};
use super::grade::Record;
use super::polish::Polisher;
use super::style::{held, steadied};
use super::trial::Trials;
use crate::dice::Dice;
use crate::{Effort, Fill, Job, Progress, Stages, TestSet};
use atpg_sat_model::{FaultId, FaultList};
use atpg_sat_netlist::{Logic, LogicMatrix, Patterns, Verdict};
use atpg_sat_sim::Plan;
use index_vec::{IndexVec, index_vec};
use rayon::prelude::*;
use std::time::{Duration, Instant};

/// The work of one choice of prefixes, in entries looked at.
const COVERING_BUDGET: u64 = 300_000_000;
/// This many sequences are changed side by side.
const TOGETHER: usize = 4;

/// What is to be made small.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cost {
    /// The cycles.
    Cycles,
    /// The changes of gate outputs between 0 and 1.
    Transitions,
    /// The bits that are not X. Every cycle stays.
    Bits,
}

/// How the prefixes of the given sequences were chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    /// The faults and the sequences of the covering matrix.
    pub matrix: [usize; 2],
    /// What the three rules have left of them.
    pub core: [usize; 2],
    /// Whether branch and bound has proved that no other prefixes cost less.
    pub is_optimal: bool,
    /// The cost of the given sequences, with any X filled.
    pub cost_before: u64,
    /// That of the prefixes.
    pub cost_after: u64,
}

/// A cheaper set.
#[derive(Clone, Debug)]
pub struct Trimmed {
    /// The sequences, and what they detect.
    pub set: TestSet,
    /// How their prefixes were chosen, unless every cycle was to stay.
    pub selection: Option<Selection>,
}

struct Member {
    sequence: LogicMatrix,
    record: Record,
    /// The fewest of the given sequences that detect one of its faults. With 1, it is essential.
    interacting_clocks: usize,
}

struct Trimmer<'a> {
    job: Job<'a>,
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
    fn new(job: Job<'a>, plan: &'a Plan<'a>, sequences: Vec<LogicMatrix>, candidates: &[FaultId], cost: Cost) -> Self {
        let trials = Trials::new(plan, job.faults);
        let last_call = job.options.last_call();
        let record = |sequence: &LogicMatrix| trials.record_until(candidates, sequence, &last_call);
        let member = |sequence: LogicMatrix| Member { record: record(&sequence), sequence, interacting_clocks: 0 };
        let members = sequences.into_par_iter().with_max_len(1).map(member).collect();
        let mut this = Self { job, trials, cost, targets: Vec::new(), members };
        let counts = this.counts();
        this.targets = candidates.iter().copied().filter(|&fault| counts[fault] > 0).collect();
        for member in &mut this.members {
            member.interacting_clocks =
                member.record.detections.iter().map(|&(fault, _)| counts[fault]).min().unwrap_or(usize::MAX);
        }
        this
    }

    /// How many sequences detect each fault.
    fn counts(&self) -> IndexVec<FaultId, usize> {
        let mut counts = index_vec![0; self.job.faults.len()];
        self.members.iter().flat_map(|own| &own.record.detections).for_each(|&(fault, _)| counts[fault] += 1);
        counts
    }

    fn total(&self) -> u64 {
        self.members.iter().map(|own| own.cost(self.cost, own.sequence.rows())).sum()
    }

    /// Keeps the prefixes that cost least, and of those the shortest.
    fn choose_prefixes(&mut self, budget: u64) -> Selection {
        let (matrix, cost_before) = ([self.targets.len(), self.members.len()], self.total());
        // With the cycles as the last digit, no two prefixes of a sequence cost the same.
        let unit = self.members.iter().map(|own| own.sequence.rows() as u64).sum::<u64>() + 1;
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
            .for_each(|(own, level)| own.truncate((level.unwrap_or(0) % unit) as usize));
        self.members.retain(|own| own.sequence.rows() > 0);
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
        let mut order: Vec<usize> = (0..self.members.len()).collect();
        let (cost, options, start) = (self.cost, self.job.options, self.trials.spent());
        let weight = |own: &Member| (own.sequence.rows() as u64 + 2).pow(2);
        order.sort_by_cached_key(|&own| {
            let member = &self.members[own];
            (member.interacting_clocks, std::cmp::Reverse(member.cost(cost, member.sequence.rows())))
        });
        let ports: Vec<usize> =
            held(self.job.model).iter().zip(0..).filter(|(held, _)| held.is_none()).map(|(_, port)| port).collect();
        let (mut counts, mut spent, whole) = (self.counts(), 0, self.members.iter().map(weight).sum::<u64>());
        for group in order.chunks(TOGETHER).take_while(|_| !options.is_out_of_time()) {
            let detections = |own: usize| self.members[own].record.detections.iter().map(|&(fault, _)| fault);
            group.iter().flat_map(|&own| detections(own)).for_each(|fault| counts[fault] -= 1);
            // A fault that no sequence outside the group detects is left to the last one inside that does.
            let mut pin_constraints: Vec<(usize, Vec<FaultId>)> = Vec::new();
            for &own in group.iter().rev() {
                pin_constraints.push((own, detections(own).filter(|&fault| counts[fault] == 0).collect()));
                pin_constraints[pin_constraints.len() - 1].1.iter().for_each(|&fault| counts[fault] = 1);
            }
            pin_constraints.iter().flat_map(|(_, faults)| faults).for_each(|&fault| counts[fault] = 0);
            let (trials, members, targets) = (&self.trials, &self.members, &self.targets);
            let edit = |(own, faults): &(usize, Vec<FaultId>)| {
                let (old, faults) = (&members[*own], faults.iter().map(|&fault| (fault, 0)).collect());
                let share = (u128::from(budget) * u128::from(weight(old)) / u128::from(whole)) as u64;
                let mut polisher =
                    Polisher { trials: Trials::new(trials.plan, trials.list), options, cost, faults, budget: share };
                // Cycles that break a hold stay as they are.
                let mut sequence = polisher.polish(
                    &old.sequence.select(0..old.record.valid.min(old.sequence.rows())),
                    &ports,
                    &mut Dice::new(options.seed, round << 32 | *own as u64),
                );
                sequence.append(&old.sequence.select(old.record.valid..old.sequence.rows()));
                let record =
                    if sequence == old.sequence { old.record.clone() } else { trials.record(targets, &sequence) };
                (Member { record, sequence, interacting_clocks: old.interacting_clocks }, polisher.trials.spent())
            };
            let edited: Vec<(Member, u64)> = pin_constraints.par_iter().with_max_len(1).map(edit).collect();
            for (&(own, _), (member, work)) in pin_constraints.iter().zip(edited) {
                member.record.detections.iter().for_each(|&(fault, _)| counts[fault] += 1);
                (self.members[own], spent) = (member, spent + work);
            }
        }
        spent + self.trials.spent() - start
    }

    /// Edits and chooses prefixes in turn, for as long as that pays.
    fn improve(&mut self, budget: u64) {
        let (mut spent, mut idle) = (0, 0);
        for round in 0.. {
            let before = self.total();
            if spent >= budget || before == 0 || idle >= 2 || self.job.options.is_out_of_time() {
                return;
            }
            spent += self.edit_all(round, (budget - spent).min(budget / 3));
            self.choose_prefixes(COVERING_BUDGET / 10);
            idle = if (before - self.total()) * 300 > before { 0 } else { idle + 1 };
            log::debug!("edit: {} sequences cost {} after {spent} of work", self.members.len(), self.total());
            (self.job.progress)(Progress { stage: "edit", done: spent.min(budget), total: budget });
        }
    }

    /// Turns the bits that no fault needs into X, and fills them as the options say.
    fn refill(&mut self) {
        let (options, held) = (self.job.options, held(self.job.model));
        self.cost = Cost::Bits;
        self.edit_all(0, budget(Effort::Normal, Cost::Transitions) * 2);
        let mut dice = Dice::new(options.seed, 2);
        for Member { sequence, .. } in &mut self.members {
            for (cycle, port) in (0..sequence.rows()).flat_map(|cycle| (0..held.len()).map(move |port| (cycle, port))) {
                let value = match (options.fill, held[port]) {
                    (Fill::Adjacent | Fill::With(Logic::X), _) => Logic::X,
                    (_, Some(value)) => value.into(),
                    (Fill::With(value), _) => value,
                    (Fill::Random, _) => dice.one_in(2).into(),
                };
                if sequence.get(cycle, port) == Logic::X {
                    sequence.set(cycle, port, value);
                }
            }
            if options.fill == Fill::Adjacent {
                *sequence = steadied(sequence, &held);
            }
        }
    }

    /// The set with what its records say, and what else was `known` of the faults.
    fn into_set(self, mut known: IndexVec<FaultId, Verdict>) -> TestSet {
        let mut first = self.members.iter().map(|own| own.sequence.rows()).sum::<usize>() as u32;
        for Member { sequence, record, .. } in self.members.iter().rev() {
            first -= sequence.rows() as u32;
            record.detections.iter().for_each(|&(fault, cycle)| known[fault] = Verdict::Detected(first + cycle));
        }
        let sequences: Vec<LogicMatrix> = self.members.into_iter().map(|own| own.sequence).collect();
        with_responses(self.job, &sequences, known)
    }
}

fn with_responses(job: Job, sequences: &[LogicMatrix], verdicts: IndexVec<FaultId, Verdict>) -> TestSet {
    let widths = [job.model.split_inputs().0.len(), job.model.split_outputs().0.len()];
    let graded = Job { faults: &FaultList::default(), ..job }.grade(&Patterns::joined(sequences, widths, true), true);
    TestSet::new(graded.patterns.expect("they were asked for"), verdicts)
}

fn budget(effort: Effort, cost: Cost) -> u64 {
    let normal = if cost == Cost::Cycles { 2_000_000_000 } else { 6_000_000_000 };
    match effort {
        Effort::Fast | Effort::Brisk => 0,
        Effort::Normal => normal,
        Effort::Max => 8 * normal,
    }
}

fn run(
    job: Job,
    sequences: Vec<LogicMatrix>,
    known: IndexVec<FaultId, Verdict>,
    cost: Cost,
    stages: &mut Stages,
) -> Trimmed {
    let (plan, held) = (Plan::new(job.model, job.options.isa), held(job.model));
    let is_candidate = |&fault: &FaultId| !matches!(known[fault], Verdict::Redundant(_) | Verdict::Untestable(_));
    let candidates: Vec<FaultId> = known.indices().filter(is_candidate).collect();
    let sequences =
        if cost == Cost::Bits { sequences } else { sequences.iter().map(|own| steadied(own, &held)).collect() };
    let (start, is_ungraded) = (Instant::now(), known.iter().all(|own| own.pattern().is_none()));
    let trimmer = stages.time("simulate", || Trimmer::new(job, &plan, sequences, &candidates, cost));
    let (simulation, is_refilled) = (start.elapsed(), cost == Cost::Bits || job.options.fill != Fill::Random);
    if job.options.last_call().has_passed() {
        let set = TestSet { is_late: true, is_ungraded, is_unfilled: is_refilled, ..trimmer.into_set(known) };
        return Trimmed { set, selection: None };
    }
    // The last simulation takes about as long as the first, and the fill gets its share of the time.
    let sooner = job.options.sooner_by(simulation);
    let editing = sooner.sooner_by(if is_refilled { sooner.time_left() / 3 } else { Duration::ZERO });
    let mut trimmer = Trimmer { job: Job { options: &editing, ..job }, ..trimmer };
    let selection = (cost != Cost::Bits).then(|| stages.time("cover", || trimmer.choose_prefixes(COVERING_BUDGET)));
    if let Some(selection) = selection {
        log::info!("cover: {} sequences cost {}", trimmer.members.len(), selection.cost_after);
        stages.time("edit", || trimmer.improve(budget(job.options.effort, cost)));
    }
    let is_late = selection.is_some() && editing.is_out_of_time();
    if is_refilled {
        trimmer.job.options = &sooner;
        stages.time("relax", || trimmer.refill());
    }
    let is_unfilled = is_refilled && sooner.is_out_of_time();
    let (mut set, has_time) =
        (trimmer.into_set(known), simulation.saturating_sub(job.options.grace) <= job.options.time_left());
    if has_time {
        let verdicts = stages.time("simulate", || job.grade(&set.patterns, false)).verdicts;
        set = TestSet::new(set.patterns, verdicts).keeping(&set.verdicts);
    }
    Trimmed { set: TestSet { is_late: is_late || is_unfilled || !has_time, is_unfilled, ..set }, selection }
}

/// Cheaper sequences that detect all that these do.
pub(crate) fn trim(job: Job, patterns: &Patterns, cost: Cost, stages: &mut Stages) -> Trimmed {
    run(job, patterns.sequences(), index_vec![Verdict::Undetected; job.faults.len()], cost, stages)
}

/// Few cycles that detect all that the search has found a sequence for.
pub(crate) fn finish(
    job: Job,
    sequences: Vec<LogicMatrix>,
    known: IndexVec<FaultId, Verdict>,
    stages: &mut Stages,
) -> TestSet {
    if job.options.is_out_of_time() {
        // Each verdict is already true of the sequences as they are.
        let set = with_responses(job, &sequences, known);
        return TestSet { is_late: true, is_unfilled: job.options.fill != Fill::Random, ..set };
    }
    run(job, sequences, known, Cost::Cycles, stages).set
}
