//! Grading patterns: which faults they detect, and whether their expected responses are right.

mod grader;
mod patterns;
mod sequences;

pub(crate) use grader::Grader;
pub use grader::{Grade, Mismatch, Stimuli};

use crate::Progress;
use atpg_sat_model::{Deadline, FaultId, FaultList, Model};
use atpg_sat_sim::Isa;

/// Simulates every fault against the patterns.
pub fn grade(
    model: &Model,
    faults: &FaultList,
    stimuli: Stimuli,
    record: bool,
    isa: Isa,
    progress: &dyn Fn(Progress),
) -> Grade {
    grade_until(model, faults, stimuli, record, isa, progress, &Deadline::default())
}

/// The same, but that no fault is simulated after a deadline. Given or recorded patterns still get every response.
pub fn grade_until(
    model: &Model,
    faults: &FaultList,
    stimuli: Stimuli,
    record: bool,
    isa: Isa,
    progress: &dyn Fn(Progress),
    deadline: &Deadline,
) -> Grade {
    let targets: Vec<FaultId> = faults.ids().collect();
    Grader { model, faults, targets: &targets, isa, progress, deadline }.run(stimuli, record)
}

impl Grader<'_> {
    pub(crate) fn run(self, stimuli: Stimuli, record: bool) -> Grade {
        let grade = if self.model.is_sequential() { sequences::grade } else { patterns::grade };
        grade(self, stimuli, record)
    }
}
