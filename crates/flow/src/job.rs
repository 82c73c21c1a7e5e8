//! What every step of a run needs, and the simulation that ends each.

use crate::grade::grade_until;
use crate::{Grade, Keep, Options, Progress, Stimuli, TestSet};
use atpg_sat_model::{FaultList, Model};
use atpg_sat_netlist::{LogicMatrix, Patterns};

/// A model with its faults, and what a run on them may do.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// The circuit.
    pub model: &'a Model,
    /// Its faults.
    pub faults: &'a FaultList,
    /// What the run may do.
    pub options: &'a Options,
    /// Is told how far the run is.
    pub progress: &'a dyn Fn(Progress),
    /// Is offered the work so far, often.
    pub keep: &'a dyn Keep,
}

impl<'a> Job<'a> {
    /// A job whose work nobody keeps.
    pub fn new(model: &'a Model, faults: &'a FaultList, options: &'a Options, progress: &'a dyn Fn(Progress)) -> Self {
        Self { model, faults, options, progress, keep: &() }
    }

    /// Grades patterns. After the last call it misses detections, but still has every response.
    pub fn grade(self, patterns: &Patterns, record: bool) -> Grade {
        let Options { isa, .. } = *self.options;
        grade_until(self.model, self.faults, Stimuli::Given(patterns), record, isa, &|_| {}, &self.options.last_call())
    }

    /// Some stimuli with the circuit's responses.
    pub fn respond(self, stimuli: LogicMatrix) -> Patterns {
        Job { faults: &FaultList::default(), ..self }.simulate(stimuli).patterns
    }

    /// The same, with the first of them that detects each fault.
    pub fn simulate(self, stimuli: LogicMatrix) -> TestSet {
        let unknown = LogicMatrix::unknown(self.model.outputs().len(), stimuli.rows());
        let Grade { patterns, verdicts, .. } = self.grade(&Patterns::new(stimuli, unknown), true);
        let is_late = self.options.last_call().has_passed();
        TestSet { is_late, is_ungraded: is_late, ..TestSet::new(patterns.expect("they were asked for"), verdicts) }
    }

    /// Simulates stimuli that are to replace a set, and keeps what else was known of the faults that they miss. If there
    /// is no time for that, it gives the set back.
    pub(crate) fn confirm(self, stimuli: LogicMatrix, before: TestSet) -> Result<TestSet, Box<TestSet>> {
        match self.simulate(stimuli) {
            TestSet { is_late: true, .. } => Err(Box::new(TestSet { is_late: true, ..before })),
            new => {
                let TestSet { patterns, verdicts, .. } = new.keeping(&before.verdicts);
                Ok(TestSet { patterns, verdicts, ..before })
            }
        }
    }
}
