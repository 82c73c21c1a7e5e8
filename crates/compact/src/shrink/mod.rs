//! Making a complete set smaller, by pruning patterns and moving their essential faults into others.

mod bound;
mod context;
mod merge;
mod pattern;
mod prune;
mod tuning;
mod working_set;

use crate::detections::count_detections;
use crate::guides::Guides;
use atpg_sat_flow::{Effort, Job, Progress, TestSet};
use atpg_sat_netlist::Verdict;
use atpg_sat_sim::Simulator;
use context::{Complete, Context};
use prune::Pruning;
use tuning::*;
use working_set::WorkingSet;

/// Whether the effort asks for pruning, and its first work would be enough for a step.
pub(crate) fn may_shrink(job: Job, set: &TestSet) -> bool {
    let pass = (set.patterns.stimuli.rows() * (job.model.nodes().len() + WORK_PER_PATTERN)) as u64;
    match job.options.effort {
        Effort::Fast | Effort::Light | Effort::Brisk => false,
        Effort::Normal => {
            LEAST_PASSES * pass
                <= first_work(set.verdicts.iter().filter_map(|verdict| verdict.pattern()).count() as u64)
        }
        Effort::Max => true,
    }
}

fn first_work(faults: u64) -> u64 {
    FIRST_WORK + FIRST_WORK_PER_FAULT * faults
}

/// Fewer patterns that detect all that a set does, and at max effort a number below which there are none.
pub(crate) fn shrink(job: Job, guides: &Guides, mut set: TestSet) -> TestSet {
    let (targets, mut simulator) = (set.detected(), Simulator::new(job.model, job.options.isa));
    simulator.stop_at(&job.options.deadline);
    let detections = count_detections(&mut simulator, job.faults, &set.patterns.stimuli, &targets, SAFE);
    if job.options.is_out_of_time() {
        return set;
    }
    drop(simulator);
    let (best, lower_bound) = {
        let context = Context::new(job, guides, &targets, &set.patterns.stimuli, &detections);
        if job.options.effort == Effort::Normal
            && context.survey_work(&detections) > MOST_SURVEYS * first_work(targets.len() as u64)
        {
            return set;
        }
        let mut working = WorkingSet::new(&context, Complete { stimuli: set.patterns.stimuli.clone(), detections });
        let lower_bound = improve(job, &context, &mut working);
        (working.best, lower_bound)
    };
    targets
        .iter()
        .zip(best.detections)
        .for_each(|(&fault, found)| set.verdicts[fault] = Verdict::Detected(found.first));
    TestSet { patterns: job.respond(best.stimuli), lower_bound, ..set }
}

/// Does all that the effort asks for, and gives the lower bound if that is part of it.
fn improve<'a>(job: Job, context: &'a Context<'a>, set: &mut WorkingSet) -> Option<usize> {
    let (effort, faults) = (job.options.effort, context.targets.len() as u64);
    (job.progress)(Progress { stage: "shrink", done: 0, total: 100 });
    let reward = REWARD + REWARD_PER_FAULT * faults / set.patterns.len().max(1) as u64;
    Pruning { job, limits: NORMAL, least: 1, work: first_work(faults), reward, limit: Some(NORMAL_PATIENCE) }.run(set);
    if effort != Effort::Max {
        return None;
    }

    let bound = bound::lower_bound(context, &set.best, job.progress);
    log::info!("lower bound: {bound} patterns");
    let work = (MAX_WORK_PER_PAIR * faults).saturating_mul(faults).min(MAX_WORK.max(MAX_WORK_PER_FAULT * faults));
    Pruning { job, limits: THOROUGH, least: bound.max(1), work, reward: 0, limit: None }.run(set);
    Some(bound)
}
