//! A test set under change, with the essential faults of each pattern and the faults that none covers.
//!
//! A fault that only one pattern detects is essential to it, and is kept through its changes. A
//! fault that several detect may be lost by chance; the next fault simulation finds it uncovered.

use super::context::{Complete, Context};
use super::merge::{Merged, Merger};
use super::pattern::Pattern;
use super::tuning::*;
use crate::detections::{Detections, count_detections, matrix};
use crate::scatter::scatter;
use atpg_sat_model::FaultId;
use atpg_sat_netlist::LogicMatrix;
use atpg_sat_sim::{LANES, Simulator, spread};
use foldhash::HashSet;
use index_vec::{IndexVec, index_vec};
use std::cell::RefCell;
use std::cmp::Reverse;
use thread_local::ThreadLocal;

/// Which uncovered faults each pattern of a batch is offered.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Offers {
    /// A share of its own.
    Share,
    /// That, and then the others' shares.
    All,
}

pub(super) struct WorkingSet<'a> {
    context: &'a Context<'a>,
    simulator: Simulator<'a>,
    mergers: ThreadLocal<RefCell<Merger<'a>>>,
    /// The targets that are not safe, in rising order.
    watched: Vec<FaultId>,
    pub(super) patterns: Vec<Pattern>,
    /// The hardest come first.
    pub(super) uncovered: Vec<FaultId>,
    /// For each fault, one more than the number of passes that left it uncovered.
    weights: IndexVec<FaultId, u32>,
    /// For each fault, a number that is lower the harder it is to detect.
    ease: IndexVec<FaultId, u32>,
    pub(super) best: Complete,
    passes: usize,
    pub(super) work: u64,
}

impl<'a> WorkingSet<'a> {
    /// The patterns must be fully specified.
    pub(super) fn new(context: &'a Context<'a>, best: Complete) -> Self {
        let mut set = Self {
            context,
            simulator: Simulator::new(context.model, context.options.isa),
            mergers: ThreadLocal::new(),
            watched: Vec::new(),
            patterns: Vec::new(),
            uncovered: Vec::new(),
            weights: index_vec![1; context.faults.len()],
            ease: index_vec![0; context.faults.len()],
            best,
            passes: 0,
            work: 0,
        };
        // A simulation that is cut short misses detections, and so takes no set for complete that is not.
        set.simulator.stop_at(&context.options.deadline);
        assert!(set.best.detections.iter().all(|found| found.count > 0), "the patterns detect their targets");
        context.targets.iter().zip(&set.best.detections).for_each(|(&fault, found)| set.ease[fault] = found.count);
        set.restore_best();
        set
    }

    fn count(&mut self, stimuli: &LogicMatrix, faults: &[FaultId], limit: u32) -> Vec<Detections> {
        let word = WORD_WORK_PER_NODE * self.context.model.nodes().len() + WORD_WORK_PER_FAULT * faults.len();
        self.work += (stimuli.rows().div_ceil(LANES) * word) as u64;
        count_detections(&mut self.simulator, self.context.faults, stimuli, faults, limit)
    }

    fn stimuli(&self, first: usize) -> LogicMatrix {
        matrix(self.context.model.inputs().len(), self.patterns[first..].iter().map(|pattern| &pattern.bits))
    }

    /// Starts again from the best complete set.
    pub(super) fn restore_best(&mut self) {
        let stimuli = &self.best.stimuli;
        self.patterns = (0..stimuli.rows()).map(|row| Pattern::new(stimuli.row(row).collect(), Vec::new())).collect();
        self.assign_all(&self.best.detections.clone());
    }

    fn assign_all(&mut self, detections: &[Detections]) {
        let all = self.context.targets.iter().zip(detections);
        self.watched = all.filter(|(_, found)| found.count < SAFE).map(|(&fault, _)| fault).collect();
        self.assign(self.context.targets, detections);
    }

    /// Makes the faults with one detection essential, and those with none uncovered.
    fn assign(&mut self, faults: &[FaultId], detections: &[Detections]) {
        let mut essentials: Vec<Vec<FaultId>> = vec![Vec::new(); self.patterns.len()];
        self.uncovered.clear();
        for (&fault, found) in faults.iter().zip(detections) {
            match found.count {
                0 => self.uncovered.push(fault),
                1 => essentials[found.first as usize].push(fault),
                _ => {}
            }
        }
        self.patterns.iter_mut().zip(essentials).for_each(|(pattern, faults)| pattern.set_essentials(&faults));
        self.uncovered.sort_by_key(|&fault| (Reverse(self.weights[fault]), self.ease[fault], scatter(fault.raw())));
    }

    /// Simulates the patterns as they are now, and tells whether they are complete.
    pub(super) fn simulate(&mut self) -> bool {
        let (stimuli, watched) = (self.stimuli(0), std::mem::take(&mut self.watched));
        let detections = self.count(&stimuli, &watched, 2);
        self.assign(&watched, &detections);
        self.watched = watched;
        if !self.uncovered.is_empty() {
            return false;
        }
        let detections = self.count(&stimuli, self.context.targets, SAFE);
        self.assign_all(&detections);
        if self.uncovered.is_empty() && stimuli.rows() <= self.best.stimuli.rows() {
            self.best = Complete { stimuli, detections };
        }
        self.uncovered.is_empty()
    }

    /// Removes the patterns whose essential faults weigh least.
    pub(super) fn remove(&mut self, count: usize) {
        let weight = |pattern: &Pattern| {
            pattern.essentials.iter().map(|essential| u64::from(self.weights[essential.fault])).sum::<u64>()
        };
        self.patterns.sort_by_cached_key(|pattern| Reverse(weight(pattern)));
        self.patterns.truncate(self.patterns.len() - count);
    }

    /// Offers the uncovered faults to every pattern once. Every other pass starts somewhere in the middle.
    pub(super) fn pass(&mut self, limits: Limits) {
        self.passes += 1;
        let (count, mut order): (usize, Vec<usize>) = (self.patterns.len(), (0..self.patterns.len()).collect());
        if count > 0 && !self.passes.is_multiple_of(2) {
            order.rotate_left(scatter(self.passes as u32) as usize % count);
        }
        for batch in order.chunks((count / BATCH_SHARE).clamp(BATCH, MOST_BATCH)) {
            if self.uncovered.is_empty() || self.context.options.is_out_of_time() {
                break;
            }
            let is_few = self.uncovered.len() <= FEW_UNCOVERED.max(count / PATTERNS_PER_UNCOVERED);
            self.merge(batch, limits, if is_few { Offers::All } else { Offers::Share });
        }
        self.uncovered.iter().for_each(|&fault| self.weights[fault] += 1);
    }

    /// Gives each pattern of a batch its turn.
    fn merge(&mut self, batch: &[usize], limits: Limits, offers: Offers) {
        let Self { context, mergers, patterns, uncovered, weights, passes, .. } = &*self;
        let merge = |(position, &row): (usize, &usize)| {
            let turns = 0..if offers == Offers::All { batch.len() } else { 1 };
            let shares = turns.map(|turn| (position + turn + passes) % batch.len());
            let offered = shares.flat_map(|share| uncovered.iter().copied().skip(share).step_by(batch.len()));
            mergers.get_or(|| RefCell::new(Merger::new(context))).borrow_mut().merge(
                &patterns[row],
                offered,
                weights,
                limits,
            )
        };
        let results: Vec<Merged> = spread(batch.iter().enumerate().collect(), merge);
        let (mut added, mut displaced): (HashSet<FaultId>, Vec<FaultId>) = Default::default();
        for (&row, merged) in batch.iter().zip(results) {
            self.work += merged.work;
            if let Some(mut pattern) = merged.pattern {
                if merged.added.iter().all(|fault| added.contains(fault)) {
                    continue;
                }
                if merged.displaced.is_empty() {
                    pattern.rejected = std::mem::take(&mut self.patterns[row].rejected);
                }
                self.patterns[row] = pattern;
                added.extend(merged.added.iter().filter(|fault| !merged.displaced.contains(fault)));
                displaced.extend(merged.displaced.iter().filter(|fault| !merged.added.contains(fault)));
            }
            if offers == Offers::All || self.uncovered.len() < MANY_UNCOVERED {
                self.patterns[row].rejected.extend(merged.rejected);
            }
        }
        if !added.is_empty() {
            self.uncovered.retain(|fault| !added.contains(fault));
        }
        self.uncovered.extend(displaced);
    }

    /// Opens new patterns until the set is complete. Each is for a hardest fault, and then for as many others as fit. It
    /// gives up if the set cannot be smaller than the best. Once the work
    /// has reached `end`, the new patterns stay as they were in the best set.
    pub(super) fn reopen(&mut self, limits: Limits, end: u64) -> bool {
        let weights = std::mem::replace(&mut self.weights, index_vec![1; self.context.faults.len()]);
        let mut is_complete = self.simulate();
        while !is_complete && self.patterns.len() < self.best.stimuli.rows() && !self.context.options.is_out_of_time() {
            let (first, is_spent, left) = (self.patterns.len(), self.work >= end, self.uncovered.len());
            let opened =
                if is_spent { COPIED_AT_ONCE } else { (left / UNCOVERED_PER_OPENING).clamp(LEAST_OPENED, BATCH) };
            for primary in self.uncovered.drain(..left.min(opened)) {
                let row = self.best.detections[self.context.targets.partition_point(|&other| other < primary)].first;
                self.patterns.push(Pattern::new(self.best.stimuli.row(row as usize).collect(), vec![primary.into()]));
            }
            if !is_spent {
                let batch: Vec<usize> = (first..self.patterns.len()).collect();
                self.merge(&batch, limits, Offers::Share);
            }
            let mut sorted = self.uncovered.clone();
            sorted.sort_unstable();
            let detections = self.count(&self.stimuli(first), &sorted, 1);
            self.uncovered.retain(|fault| detections[sorted.partition_point(|other| other < fault)].count == 0);
            if self.uncovered.is_empty() && !self.simulate() && !is_spent {
                self.pass(limits);
                self.simulate();
            }
            is_complete = self.uncovered.is_empty();
        }
        self.weights = weights;
        is_complete
    }
}
