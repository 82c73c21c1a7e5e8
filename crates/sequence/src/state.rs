//! The sequences and classes of a run so far.
//!
//! Invariant: a fault is `Detected` at a cycle of the sequences, laid end to end, that detects it.

use crate::trial::Trials;
use crate::weights::held;
use atpg_sat_flow::{Classes, Job};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{LogicMatrix, Verdict};
use atpg_sat_sim::Plan;

pub(crate) struct State<'a> {
    pub(crate) job: Job<'a>,
    pub(crate) trials: Trials<'a>,
    pub(crate) held: Vec<Option<bool>>,
    pub(crate) classes: Classes,
    /// The targets that are neither detected nor proved to have no test, in order.
    pub(crate) open: Vec<FaultId>,
    pub(crate) sequences: Vec<LogicMatrix>,
}

impl<'a> State<'a> {
    pub(crate) fn new(job: Job<'a>, plan: &'a Plan<'a>, classes: Classes) -> Self {
        let open = job.target_ids().into_iter().filter(|&fault| classes.is_open(fault)).collect();
        Self { job, trials: Trials::new(plan, job.faults), held: held(job.model), classes, open, sequences: Vec::new() }
    }

    pub(crate) fn drop_settled(&mut self) {
        self.open.retain(|&fault| self.classes.is_open(fault));
    }

    /// Whether no fault is open, or no time is left.
    pub(crate) fn is_over(&self) -> bool {
        self.open.is_empty() || self.job.options.is_out_of_time()
    }

    pub(crate) fn cycles(&self) -> usize {
        self.sequences.iter().map(LogicMatrix::rows).sum()
    }

    /// Keeps a sequence up to its last detection of an open fault, and gives that length.
    pub(crate) fn adopt(&mut self, sequence: &LogicMatrix) -> usize {
        let (record, first) = (self.trials.record(&self.open, sequence), self.cycles() as u32);
        for &(fault, cycle) in &record.detections {
            self.classes.verdicts[fault] = Verdict::Detected(first + cycle);
        }
        self.sequences.extend((record.useful() > 0).then(|| sequence.select(0..record.useful())));
        self.drop_settled();
        record.useful()
    }

    pub(crate) fn report(&self, stage: &'static str) {
        self.job.report(stage, self.open.len(), &self.sequences, &self.classes);
    }
}
