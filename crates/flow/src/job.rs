//! What every step of a run needs, and the simulation that ends each.

use crate::grade::Grader;
use crate::{Checkpoint, Classes, Grade, Options, Progress, Snapshot, Stimuli, TestSet};
use atpg_sat_model::{Deadline, FaultId, FaultList, Model};
use atpg_sat_netlist::{LogicMatrix, Patterns};

/// A model with its faults, and what a run on them may do.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// The circuit.
    pub model: &'a Model,
    /// Its faults.
    pub faults: &'a FaultList,
    /// The faults to work on, in rising order, if not all. The others are neither searched for nor simulated.
    pub targets: Option<&'a [FaultId]>,
    /// What the run may do.
    pub options: &'a Options,
    /// Is told how far the run is.
    pub progress: &'a dyn Fn(Progress),
    /// Is offered the work so far, often.
    pub checkpoint: &'a dyn Checkpoint,
}

impl<'a> Job<'a> {
    /// A job on all faults, with no checkpoints.
    pub fn new(model: &'a Model, faults: &'a FaultList, options: &'a Options, progress: &'a dyn Fn(Progress)) -> Self {
        Self { model, faults, targets: None, options, progress, checkpoint: &() }
    }

    /// The faults to work on, in rising order.
    pub fn target_ids(self) -> Vec<FaultId> {
        self.targets.map_or_else(|| self.faults.ids().collect(), <[FaultId]>::to_vec)
    }

    /// Tells how many faults a stage has left `open`, and offers the work so far to the checkpoint.
    pub fn report(self, stage: &'static str, open: usize, stimuli: &[LogicMatrix], classes: &Classes) {
        let total = self.faults.len() as u64;
        (self.progress)(Progress { stage, done: total - open as u64, total });
        self.checkpoint.offer(Snapshot { stimuli, classes: Some(classes) });
    }

    /// Grades patterns. After the last call it misses detections, but still has every response.
    pub fn grade(self, patterns: &Patterns, record: bool) -> Grade {
        Job { progress: &|_| {}, ..self }.grade_until(Stimuli::Given(patterns), record, &self.last_call())
    }

    /// Until when patterns are graded. Sequences are graded to their end, since the steps that make them leave the time.
    pub fn last_call(self) -> Deadline {
        if self.model.is_sequential() { Deadline::default() } else { self.options.last_call() }
    }

    /// Grades patterns, and simulates no fault after a deadline. Given or recorded patterns still get every response.
    pub fn grade_until(self, stimuli: Stimuli, record: bool, deadline: &Deadline) -> Grade {
        let Self { model, faults, options, progress, .. } = self;
        Grader { model, faults, targets: &self.target_ids(), isa: options.isa, progress, deadline }.run(stimuli, record)
    }

    /// Some stimuli with the circuit's responses.
    pub fn respond(self, stimuli: LogicMatrix) -> Patterns {
        Job { faults: &FaultList::default(), targets: None, ..self }.simulate(stimuli).patterns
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
    pub fn confirm(self, stimuli: LogicMatrix, before: TestSet) -> Result<TestSet, Box<TestSet>> {
        match self.simulate(stimuli) {
            TestSet { is_late: true, .. } => Err(Box::new(TestSet { is_late: true, ..before })),
            new => {
                let TestSet { patterns, verdicts, .. } = new.keeping(&before.verdicts);
                Ok(TestSet { patterns, verdicts, ..before })
            }
        }
    }
}
