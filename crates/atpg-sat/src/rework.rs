//! Compacting and relaxing anyone's patterns.

use crate::task::{after_chain_tests, job};
use crate::{Patterns, Tests};
use atpg_sat_flow::{self as flow, Cost, Job, Power, Progress, Selection, Stages, TestSet, Trimmed};
use atpg_sat_netlist::LogicMatrix;

/// A new set, with what its method has to report.
pub(crate) struct Reworked {
    pub(crate) tests: Tests,
    /// Without scan: how the prefixes were chosen.
    pub(crate) selection: Option<Selection>,
    /// With scan: the transitions before and after, if they were the aim.
    pub(crate) power: Option<[Power; 2]>,
}

impl Reworked {
    pub(crate) fn plain(given: &Patterns, set: TestSet, options: &flow::Options) -> Self {
        Self { tests: Tests::new(&given.circuit, set, options), selection: None, power: None }
    }

    pub(crate) fn trimmed(given: &Patterns, job: Job, cost: Cost, stages: &mut Stages) -> Self {
        let Trimmed { set, selection } = job.trim(&given.rows, cost, stages);
        Self { selection, ..Self::plain(given, set, job.options) }
    }
}

/// Keeps the patterns that test the shift, and gives the other patterns to `method`.
fn rework(
    patterns: &Patterns,
    job: Job,
    stages: &mut Stages,
    method: impl FnOnce(&LogicMatrix, &mut Stages) -> TestSet,
) -> TestSet {
    let stimuli = &patterns.rows.stimuli;
    let first = stages
        .time("chain-test", || patterns.circuit.target().shifting_patterns(&patterns.rows, &job.options.deadline));
    let set = if first == 0 { method(stimuli, stages) } else { method(&stimuli.select(first..stimuli.rows()), stages) };
    after_chain_tests(&patterns.circuit, job, (&stimuli.select(0..first), patterns.chain_tests()), set, stages)
}

pub(crate) fn run_compact(
    patterns: &Patterns,
    options: &flow::Options,
    stages: &mut Stages,
    progress: &dyn Fn(Progress),
) -> Reworked {
    let job = job(&patterns.circuit, options, progress);
    if job.model.is_sequential() {
        return Reworked::trimmed(patterns, job, Cost::Cycles, stages);
    }
    Reworked::plain(patterns, rework(patterns, job, stages, |stimuli, stages| job.compact(stimuli, stages)), options)
}

pub(crate) fn run_relax(
    patterns: &Patterns,
    options: &flow::Options,
    stages: &mut Stages,
    progress: &dyn Fn(Progress),
) -> Reworked {
    let job = job(&patterns.circuit, options, progress);
    let mut set = match job.model.is_sequential() {
        true => job.trim(&patterns.rows, Cost::Bits, stages).set,
        false => rework(patterns, job, stages, |stimuli, stages| job.relax(stimuli, stages)),
    };
    set.patterns.numbers.clone_from(&patterns.rows.numbers);
    Reworked::plain(patterns, set, options)
}
