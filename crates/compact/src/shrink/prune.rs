//! Pruning: removing patterns, many at a time while that is easy, and in the end one by one.

use super::tuning::*;
use super::working_set::WorkingSet;
use atpg_sat_flow::{Job, Progress, Snapshot};

pub(super) struct Pruning<'a> {
    pub(super) job: Job<'a>,
    pub(super) limits: Limits,
    /// No set is smaller.
    pub(super) least: usize,
    /// The work that it has from the start, and that it earns with each pattern that it removes.
    pub(super) work: u64,
    pub(super) reward: u64,
    /// It ends when one removal has got no nearer for this many passes.
    pub(super) limit: Option<usize>,
}

impl Pruning<'_> {
    /// Starts and ends with the working set at its best.
    pub(super) fn run(&self, set: &mut WorkingSet) {
        let mut end = set.work + self.work;
        let mut step = if self.limit.is_some() { (set.patterns.len() / FIRST_SHARE).min(MOST_AT_FIRST) } else { 1 };
        while set.patterns.len() > self.least && !self.is_over(set, end) {
            let before = set.patterns.len();
            step = step.clamp(1, before - self.least);
            set.remove(step);
            let passes = self.recover(set, step, end);
            let is_complete =
                passes.is_some() || (step > 1 && set.reopen(self.limits, end + self.work / OVERDRAFT_SHARE));
            if !is_complete || set.patterns.len() > before {
                set.restore_best();
            }
            log::debug!("pruning: {} patterns after a step of {step}", set.patterns.len());
            end += self.reward * (before - set.patterns.len()) as u64;
            step = match (before - set.patterns.len(), passes) {
                (0, _) if step == 1 && self.limit.is_some() => break,
                (gain, _) if POOR_SHARE * gain <= step => step / 2,
                (_, Some(0..=EASY_PASSES)) => step + step / 2 + 1,
                _ => step,
            };
        }
        log::info!("pruning: {} patterns", set.patterns.len());
    }

    fn is_over(&self, set: &WorkingSet, end: u64) -> bool {
        set.work >= end || self.job.options.is_out_of_time()
    }

    /// The number of passes that made the set complete, unless it is better to open patterns for the faults that are left.
    fn recover(&self, set: &mut WorkingSet, step: usize, end: u64) -> Option<usize> {
        let cutoff = if step < LARGE_STEP { SMALL_STEP_CUTOFF } else { LARGE_STEP_CUTOFF };
        let (mut passes, mut fewest, mut stalled) = (0, usize::MAX, 0);
        while !set.simulate() {
            let left = set.uncovered.len();
            (fewest, stalled) = if left < fewest { (left, 0) } else { (fewest, stalled + 1) };
            let is_stuck = match step {
                // Another pattern may be easier to do without.
                1 => stalled >= self.limit.unwrap_or(MAX_PATIENCE),
                _ => stalled >= cutoff.stalled || (passes >= cutoff.passes && cutoff.removed_per_fault * left <= step),
            };
            if is_stuck || self.is_over(set, end) {
                return None;
            }
            set.pass(self.limits);
            passes += 1;
            self.job.checkpoint.offer(Snapshot { stimuli: std::slice::from_ref(&set.best.stimuli), classes: None });
            let done = 100 * set.work.min(end) / end;
            (self.job.progress)(Progress { stage: "shrink", done, total: 100 });
        }
        Some(passes)
    }
}
