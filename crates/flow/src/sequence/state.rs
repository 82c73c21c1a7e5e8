//! The sequences and classes of a run so far.
//!
//! Invariant: a fault is `Detected` at a cycle of the sequences, laid end to end, that detects it.

use super::trial::Trials;
use super::weights::held;
use crate::{Classes, Job};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{LogicMatrix, Verdict};
use atpg_sat_sim::Plan;

pub(super) struct State<'a> {
    pub(super) job: Job<'a>,
    pub(super) trials: Trials<'a>,
    pub(super) held: Vec<Option<bool>>,
    pub(super) classes: Classes,
    /// The targets that are neither detected nor proved to have no test, in order.
    pub(super) open: Vec<FaultId>,
    pub(super) sequences: Vec<LogicMatrix>,
}

impl<'a> State<'a> {
    pub(super) fn new(job: Job<'a>, plan: &'a Plan<'a>, classes: Classes) -> Self {
        let open = job.target_ids().into_iter().filter(|&fault| classes.is_open(fault)).collect();
        Self { job, trials: Trials::new(plan, job.faults), held: held(job.model), classes, open, sequences: Vec::new() }
    }

    pub(super) fn drop_settled(&mut self) {
        self.open.retain(|&fault| self.classes.is_open(fault));
    }

    /// Whether no fault is open, or no time is left.
    pub(super) fn is_over(&self) -> bool {
        self.open.is_empty() || self.job.options.is_out_of_time()
    }

    pub(super) fn cycles(&self) -> usize {
        self.sequences.iter().map(LogicMatrix::rows).sum()
    }

    /// Keeps a sequence up to its last detection of an open fault, and gives that length.
    pub(super) fn adopt(&mut self, sequence: &LogicMatrix) -> usize {
        let (record, first) = (self.trials.record(&self.open, sequence), self.cycles() as u32);
        for &(fault, cycle) in &record.detections {
            self.classes.verdicts[fault] = Verdict::Detected(first + cycle);
        }
        self.sequences.extend((record.useful() > 0).then(|| sequence.select(0..record.useful())));
        self.drop_settled();
        record.useful()
    }

    pub(super) fn report(&self, stage: &'static str) {
        self.job.report(stage, self.open.len(), &self.sequences, &self.classes);
    }
}
