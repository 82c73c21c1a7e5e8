//! Making a set of sequences cheaper, with no detected fault lost: prefixes first, and then edits.

use crate::cost::{Cost, Selection};
use crate::trimmer::{FIRST_COVERING, Trimmer, with_responses};
use crate::weights::{adjacent_fill, held};
use atpg_sat_flow::{Fill, Generated, Job, Stages, TestSet};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{LogicMatrix, Patterns, Verdict};
use atpg_sat_sim::Plan;
use index_vec::{IndexVec, index_vec};
use std::time::Instant;

/// A cheaper set.
#[derive(Clone, Debug)]
pub struct Trimmed {
    /// The sequences, and what they detect.
    pub set: TestSet,
    /// How their prefixes were chosen, unless every cycle was to stay.
    pub selection: Option<Selection>,
}

fn run(
    job: Job,
    sequences: Vec<LogicMatrix>,
    known: IndexVec<FaultId, Verdict>,
    cost: Cost,
    stages: &mut Stages,
) -> Trimmed {
    let (plan, held) = (Plan::new(job.model, job.options.isa), held(job.model));
    let candidates: Vec<FaultId> = job.target_ids().into_iter().filter(|&fault| !known[fault].is_proof()).collect();
    let sequences = if cost == Cost::Bits {
        sequences
    } else {
        sequences.iter().map(|sequence| adjacent_fill(sequence, &held)).collect()
    };
    let (start, is_ungraded) = (Instant::now(), known.iter().all(|verdict| verdict.pattern().is_none()));
    let mut trimmer = stages.time("simulate", || Trimmer::new(job, &plan, sequences, &candidates, cost));
    let (simulation, is_refilled) = (start.elapsed(), cost == Cost::Bits || job.options.fill != Fill::Random);
    if job.options.last_call().has_passed() {
        let set = TestSet { is_late: true, is_ungraded, is_unfilled: is_refilled, ..trimmer.into_set(known) };
        return Trimmed { set, selection: None };
    }
    // The last simulation takes about as long as the first, and the fill gets its share of the time.
    let sooner = job.options.sooner_by(simulation);
    let editing = sooner.before_refill(is_refilled);
    trimmer.job.options = &editing;
    let selection = (cost != Cost::Bits).then(|| stages.time("cover", || trimmer.choose_prefixes(FIRST_COVERING)));
    if let Some(selection) = selection {
        log::info!("cover: {} sequences cost {}", trimmer.len(), selection.cost_after);
        stages.time("edit", || trimmer.improve());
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
pub fn trim(job: Job, patterns: &Patterns, cost: Cost, stages: &mut Stages) -> Trimmed {
    run(job, patterns.sequences(), index_vec![Verdict::Undetected; job.faults.len()], cost, stages)
}

/// Few cycles that detect all that the search has found a sequence for.
pub fn finish(job: Job, Generated { stimuli: sequences, classes, .. }: Generated, stages: &mut Stages) -> TestSet {
    let known = classes.verdicts;
    if job.options.is_out_of_time() {
        // Each verdict is already true of the sequences as they are.
        let set = with_responses(job, &sequences, known);
        return TestSet { is_late: true, is_unfilled: job.options.fill != Fill::Random, ..set };
    }
    run(job, sequences, known, Cost::Cycles, stages).set
}
