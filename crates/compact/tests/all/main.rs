//! Generation and compaction against exhaustive simulation.

mod cells;
mod classes;
mod deadlines;
mod hard;
mod justify;
mod sets;

use atpg_sat_compact::finish;
use atpg_sat_flow::{Job, Options, Stages, TestSet};
use atpg_sat_generate::classify;
use atpg_sat_model::{FaultList, Model};

fn generate(model: &Model, faults: &FaultList, options: &Options) -> TestSet {
    let (job, mut stages) = (Job::new(model, faults, options, &|_| {}), Stages::default());
    finish(job, classify(job, None, &mut stages), &mut stages)
}
