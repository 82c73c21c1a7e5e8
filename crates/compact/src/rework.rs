//! Improving a set of patterns, ours or anyone's, with no detected fault lost.
//!
//! Each step starts from a set whose verdicts are true of it, and a deadline leaves the last such set. A step that ends
//! with a simulation stops early enough for that, as far as an earlier simulation tells how long it takes.

use crate::cubes::{Relaxed, relax_stimuli};
use crate::dynamic::{Limits, rebuild};
use crate::guides::Guides;
use crate::reverse::{self, Prolific};
use crate::shrink::{may_shrink, shrink};
use atpg_sat_flow::{Fill, Generated, Job, Options, Progress, Snapshot, Stages, TestSet, fill};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Logic, LogicMatrix, Verdict};
use index_vec::IndexVec;
use std::cell::LazyCell;
use std::time::{Duration, Instant};

/// The last simulation is left this many times as long as an earlier one took, since it tries every fault.
const RESERVE: u32 = 2;

/// Few patterns that detect all the faults that a search has found a test for.
pub fn finish(job: Job, Generated { mut stimuli, classes, .. }: Generated, stages: &mut Stages) -> TestSet {
    improve(job, stimuli.pop().expect("a search leaves one set"), classes.verdicts, Prolific::Kept, stages)
}

/// Fewer patterns that detect all that these do. An invalid one detects nothing, and is dropped.
pub fn compact(job: Job, stimuli: &LogicMatrix, stages: &mut Stages) -> TestSet {
    let TestSet { patterns, verdicts, is_ungraded, .. } =
        stages.time("simulate", || job.simulate(fill(job.model, stimuli, Fill::Random, job.options.seed)));
    TestSet { is_ungraded, ..improve(job, patterns.stimuli, verdicts, Prolific::Judged, stages) }
}

/// The same patterns, with the bits that no detected fault needs filled as the options say.
pub fn relax(job: Job, stimuli: &LogicMatrix, stages: &mut Stages) -> TestSet {
    let start = Instant::now();
    let before = stages.time("simulate", || job.simulate(stimuli.clone()));
    refill(job, before, start.elapsed(), stages)
}

/// Takes fully specified patterns through all that the effort and the fill ask for.
fn improve(
    job: Job,
    stimuli: LogicMatrix,
    verdicts: IndexVec<FaultId, Verdict>,
    prolific: Prolific,
    stages: &mut Stages,
) -> TestSet {
    let (options, start) = (job.options, Instant::now());
    let is_refilled = options.fill != Fill::Random;
    let report = |stimuli: &LogicMatrix, done: u64| {
        (job.progress)(Progress { stage: "compact", done, total: 1 });
        job.checkpoint.offer(Snapshot { stimuli: std::slice::from_ref(stimuli), classes: None });
    };
    report(&stimuli, 0);
    let Some(mut set) = stages.time("compact", || reverse::run(job, &stimuli, &verdicts, prolific)) else {
        return TestSet { is_late: true, is_unfilled: is_refilled, ..TestSet::new(job.respond(stimuli), verdicts) };
    };
    drop((stimuli, verdicts));
    let simulation = start.elapsed();
    log::info!("compact: {} patterns", set.patterns.stimuli.rows());
    report(&set.patterns.stimuli, 1);
    let sooner = options.before_refill(is_refilled).sooner_by(RESERVE * simulation);
    let hurried = Job { options: &sooner, ..job };
    let guides = LazyCell::new(|| Guides::new(job.model));
    if let Some(limits) = Limits::of(options.effort, job.faults) {
        let (stimuli, verdicts) = stages.time("rebuild", || rebuild(hurried, &guides, &set, limits));
        let rebuilt = stages.time("compact", || reverse::run(job, &stimuli, &verdicts, Prolific::Judged));
        set = rebuilt.filter(|new| new.patterns.stimuli.rows() < set.patterns.stimuli.rows()).unwrap_or(set);
        set.is_late = sooner.is_out_of_time();
        log::info!("rebuild: {} patterns", set.patterns.stimuli.rows());
        report(&set.patterns.stimuli, 1);
    }
    if may_shrink(job, &set) {
        set = stages.time("shrink", || shrink(hurried, &guides, set));
        set.is_late = sooner.is_out_of_time();
        if !is_refilled {
            let stimuli = set.patterns.stimuli.clone();
            return stages.time("simulate", || job.confirm(stimuli, set)).unwrap_or_else(|late| *late);
        }
    }
    if is_refilled { refill(job, set, simulation, stages) } else { set }
}

fn refill(job: Job, set: TestSet, simulation: Duration, stages: &mut Stages) -> TestSet {
    let (sooner, &Options { fill: wanted, seed, .. }) = (job.options.sooner_by(RESERVE * simulation), job.options);
    let Relaxed { cubes, is_complete } =
        stages.time("relax", || relax_stimuli(Job { options: &sooner, ..job }, &set.detected(), &set.patterns.stimuli));
    let set = TestSet { is_late: set.is_late || sooner.is_out_of_time(), is_unfilled: !is_complete, ..set };
    // Even a held bit stays as it was, so that relaxing changes bits only to X.
    let filled = if wanted == Fill::With(Logic::X) { cubes } else { fill(job.model, &cubes, wanted, seed) };
    stages.time("simulate", || job.confirm(filled, set)).unwrap_or_else(|late| TestSet { is_unfilled: true, ..*late })
}
