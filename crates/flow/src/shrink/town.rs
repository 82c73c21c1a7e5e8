//! A set of patterns in the making: who lives in which, and who in none.
//!
//! A fault that only one pattern detects is a resident of it, and is kept through its changes. A
//! fault that several detect may be lost by chance; the next census finds it homeless.

use super::worker::{Visit, Worker, Zeal};
use super::{Context, Host, Resident};
use crate::survey::{Detections, matrix, survey};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::Simulator;
use rayon::prelude::*;
use std::cell::RefCell;
use thread_local::ThreadLocal;

/// A fault with this many detections is checked only when all others have a home.
const SAFE: u32 = 6;
/// The patterns that are worked on at once, unless there are hundreds. More would use more cores, and more often take the same fault.
const BATCH: usize = 8;

/// When no more than these are homeless, each pattern is offered them all.
const FEW: usize = 64;

/// A set that detects every target.
pub(super) struct Complete {
    pub(super) stimuli: LogicMatrix,
    /// For each target.
    pub(super) detections: Vec<Detections>,
}

pub(super) struct Town<'a> {
    context: &'a Context<'a>,
    simulator: Simulator<'a>,
    workers: ThreadLocal<RefCell<Worker<'a>>>,
    targets: &'a [FaultId],
    /// The targets that are not safe, in rising order.
    watched: Vec<FaultId>,
    pub(super) hosts: Vec<Host>,
    /// The hardest come first.
    pub(super) homeless: Vec<FaultId>,
    /// For each fault, one more than the number of sweeps that left it homeless.
    weights: Vec<u32>,
    /// For each fault, a number that is lower the harder it is to detect.
    ease: Vec<u32>,
    pub(super) best: Complete,
    sweeps: usize,
    pub(super) work: u64,
}

impl<'a> Town<'a> {
    /// The patterns must be fully specified.
    pub(super) fn new(context: &'a Context<'a>, targets: &'a [FaultId], best: Complete) -> Self {
        let mut town = Self {
            context,
            simulator: Simulator::new(context.model, context.options.isa),
            workers: ThreadLocal::new(),
            targets,
            watched: Vec::new(),
            hosts: Vec::new(),
            homeless: Vec::new(),
            weights: vec![1; context.faults.len()],
            ease: vec![0; context.faults.len()],
            best,
            sweeps: 0,
            work: 0,
        };
        // A census that is cut short misses detections, and so takes no set for complete that is not.
        town.simulator.stop_at(&context.options.deadline);
        assert!(town.best.detections.iter().all(|own| own.count > 0), "the patterns detect their targets");
        targets.iter().zip(&town.best.detections).for_each(|(fault, own)| town.ease[fault.index()] = own.count);
        town.go_back();
        town
    }

    fn survey(&mut self, stimuli: &LogicMatrix, faults: &[FaultId], limit: u32) -> Vec<Detections> {
        let words = stimuli.rows().div_ceil(atpg_sat_sim::LANES);
        self.work += (words * (2 * self.context.model.nodes().len() + 20 * faults.len())) as u64;
        survey(&mut self.simulator, self.context.faults, stimuli, faults, limit)
    }

    fn stimuli(&self, first: usize) -> LogicMatrix {
        matrix(self.context.model.inputs().len(), self.hosts[first..].iter().map(|host| &host.bits))
    }

    /// Starts again from the best complete set.
    pub(super) fn go_back(&mut self) {
        self.hosts = (0..self.best.stimuli.rows()).map(|row| Host::new(self.best.stimuli.row(row).collect())).collect();
        let detections = self.best.detections.clone();
        self.watch(&detections);
        self.assign(self.targets, &detections);
    }

    fn watch(&mut self, detections: &[Detections]) {
        self.watched =
            self.targets.iter().zip(detections).filter(|(_, own)| own.count < SAFE).map(|(&fault, _)| fault).collect();
    }

    /// Makes the faults with one detection residents, and those with none homeless.
    fn assign(&mut self, faults: &[FaultId], detections: &[Detections]) {
        let mut newcomers: Vec<Vec<FaultId>> = vec![Vec::new(); self.hosts.len()];
        self.homeless.clear();
        for (&fault, own) in faults.iter().zip(detections) {
            match own.count {
                0 => self.homeless.push(fault),
                1 => newcomers[own.first as usize].push(fault),
                _ => {}
            }
        }
        self.hosts.iter_mut().zip(newcomers).for_each(|(host, faults)| host.set_residents(&faults));
        self.homeless.sort_by_key(|fault| {
            (
                std::cmp::Reverse(self.weights[fault.index()]),
                self.ease[fault.index()],
                fault.raw().wrapping_mul(0x9e37_79b9),
            )
        });
    }

    /// Simulates the patterns as they are now, and tells whether they are complete.
    pub(super) fn census(&mut self) -> bool {
        let (stimuli, watched) = (self.stimuli(0), std::mem::take(&mut self.watched));
        let detections = self.survey(&stimuli, &watched, 2);
        self.assign(&watched, &detections);
        self.watched = watched;
        if !self.homeless.is_empty() {
            return false;
        }
        let detections = self.survey(&stimuli, self.targets, SAFE);
        self.watch(&detections);
        self.assign(self.targets, &detections);
        if self.homeless.is_empty() && stimuli.rows() <= self.best.stimuli.rows() {
            self.best = Complete { stimuli, detections };
        }
        self.homeless.is_empty()
    }

    /// Removes the patterns whose residents weigh least.
    pub(super) fn remove(&mut self, count: usize) {
        let load = |host: &Host| {
            host.residents.iter().map(|resident| u64::from(self.weights[resident.fault.index()])).sum::<u64>()
        };
        self.hosts.sort_by_cached_key(|host| std::cmp::Reverse(load(host)));
        self.hosts.truncate(self.hosts.len() - count);
    }

    /// Offers the homeless to every pattern once.
    pub(super) fn sweep(&mut self, zeal: Zeal) {
        self.sweeps += 1;
        let (count, mut order): (usize, Vec<usize>) = (self.hosts.len(), (0..self.hosts.len()).collect());
        order.rotate_left(if count == 0 || self.sweeps.is_multiple_of(2) {
            0
        } else {
            self.sweeps.wrapping_mul(0x9e37_79b9) % count
        });
        for batch in order.chunks((count / 24).clamp(BATCH, 4 * BATCH)) {
            if self.homeless.is_empty() || self.context.options.is_out_of_time() {
                break;
            }
            self.visit(batch, zeal, self.homeless.len() <= FEW.max(count / 4));
        }
        self.homeless.iter().for_each(|fault| self.weights[fault.index()] += 1);
    }

    /// Each pattern is offered its own share of the homeless; and after that the others', if `shares_all`.
    fn visit(&mut self, batch: &[usize], zeal: Zeal, shares_all: bool) {
        let Self { context, workers, hosts, homeless, weights, sweeps, .. } = &*self;
        let visit = |(position, &host): (usize, &usize)| {
            let shares =
                (0..if shares_all { batch.len() } else { 1 }).map(|turn| (position + turn + sweeps) % batch.len());
            let offers = shares.flat_map(|share| homeless.iter().copied().skip(share).step_by(batch.len()));
            workers.get_or(|| RefCell::new(Worker::new(context))).borrow_mut().visit(
                &hosts[host],
                offers,
                weights,
                zeal,
            )
        };
        let visits: Vec<Visit> = batch.par_iter().enumerate().with_max_len(1).map(visit).collect();
        let (mut placed, mut evicted): (foldhash::HashSet<FaultId>, Vec<FaultId>) =
            (foldhash::HashSet::default(), Vec::new());
        for (&position, visit) in batch.iter().zip(visits) {
            self.work += visit.work;
            let is_useful = visit.placed.iter().any(|fault| !placed.contains(fault));
            if let Some(host) = visit.host {
                if !is_useful {
                    continue;
                }
                let refused = if visit.evicted.is_empty() {
                    std::mem::take(&mut self.hosts[position].refused)
                } else {
                    Default::default()
                };
                self.hosts[position] = Host { refused, ..host };
                placed.extend(visit.placed.iter().filter(|fault| !visit.evicted.contains(fault)));
                evicted.extend(visit.evicted.iter().filter(|fault| !visit.placed.contains(fault)));
            }
            if shares_all || self.homeless.len() < 1000 {
                self.hosts[position].refused.extend(visit.refused);
            }
        }
        if !placed.is_empty() {
            self.homeless.retain(|fault| !placed.contains(fault));
        }
        self.homeless.extend(evicted);
    }

    /// Removes all patterns. Until the set is complete again, no fault is safe.
    pub(super) fn clear(&mut self) {
        self.hosts.clear();
        self.watched = self.targets.to_vec();
    }

    /// Dynamic compaction: opens new patterns, each for a hardest fault and then for as many others
    /// as fit, until the set is complete. Gives up if it cannot be smaller than the best. Once the
    /// work has reached `end`, the new patterns stay as they were in the best set. At `least` so many are opened at once.
    pub(super) fn build(&mut self, zeal: Zeal, least: usize, end: u64) -> bool {
        let weights = std::mem::replace(&mut self.weights, vec![1; self.context.faults.len()]);
        let mut is_complete = self.census();
        while !is_complete && self.hosts.len() < self.best.stimuli.rows() && !self.context.options.is_out_of_time() {
            let first = self.hosts.len();
            let is_spent = self.work >= end;
            let batch = if is_spent { 8 * BATCH } else { (self.homeless.len() / 1000).min(BATCH).max(least) };
            for &founder in &self.homeless[..self.homeless.len().min(batch)] {
                let row = self.best.detections[self.targets.partition_point(|&other| other < founder)].first;
                let bits: Vec<Logic> = self.best.stimuli.row(row as usize).collect();
                self.hosts
                    .push(Host { residents: vec![Resident { fault: founder, columns: None }], ..Host::new(bits) });
            }
            self.homeless.drain(..self.hosts.len() - first);
            if !is_spent {
                self.visit(&(first..self.hosts.len()).collect::<Vec<usize>>(), zeal, false);
            }
            let mut left = self.homeless.clone();
            left.sort_unstable();
            let detections = self.survey(&self.stimuli(first), &left, 1);
            self.homeless.retain(|fault| detections[left.partition_point(|other| other < fault)].count == 0);
            if self.homeless.is_empty() && !self.census() && !is_spent {
                self.sweep(zeal);
                self.census();
            }
            is_complete = self.homeless.is_empty();
        }
        self.weights = weights;
        is_complete
    }
}
