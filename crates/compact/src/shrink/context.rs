//! What the threads of compaction share.

use super::tuning::{SURVEY_SAMPLE, WORK_PER_IMPLICATION};
use crate::detections::Detections;
use crate::guides::Guides;
use atpg_sat_flow::{Job, Options};
use atpg_sat_model::{Cube, FaultId, FaultList, Lit, Model};
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::Probe;
use atpg_sat_structural::JointSearch;
use index_vec::{IndexVec, index_vec};
use std::sync::OnceLock;

/// A set that detects every target.
pub(super) struct Complete {
    pub(super) stimuli: LogicMatrix,
    /// For each target.
    pub(super) detections: Vec<Detections>,
}

pub(super) struct Context<'a> {
    pub(super) model: &'a Model,
    pub(super) faults: &'a FaultList,
    /// The faults to keep, in rising order.
    pub(super) targets: &'a [FaultId],
    pub(super) options: &'a Options,
    pub(super) guides: &'a Guides,
    necessary: IndexVec<FaultId, OnceLock<Box<[Lit]>>>,
    /// The set that it started from, and for each target a pattern of that which detects it.
    origin: &'a LogicMatrix,
    origin_rows: IndexVec<FaultId, u32>,
    known_tests: IndexVec<FaultId, OnceLock<Cube>>,
}

impl<'a> Context<'a> {
    pub(super) fn new(
        job: Job<'a>,
        guides: &'a Guides,
        targets: &'a [FaultId],
        origin: &'a LogicMatrix,
        found: &[Detections],
    ) -> Self {
        let Job { model, faults, options, .. } = job;
        let mut origin_rows = index_vec![0; faults.len()];
        targets.iter().zip(found).for_each(|(&fault, found)| origin_rows[fault] = found.first);
        Self {
            model,
            faults,
            targets,
            options,
            guides,
            necessary: faults.ids().map(|_| OnceLock::new()).collect(),
            origin,
            origin_rows,
            known_tests: faults.ids().map(|_| OnceLock::new()).collect(),
        }
    }

    /// A cube of a target's pattern in the first set.
    pub(super) fn known_test(&self, fault: FaultId, probe: &mut Probe) -> &Cube {
        self.known_tests[fault].get_or_init(|| {
            let bits: Vec<Logic> = self.origin.row(self.origin_rows[fault] as usize).collect();
            self.guides.test_within(&bits, self.faults.get(fault), probe)
        })
    }

    /// About the work of one search for each essential fault, which their necessary values take.
    pub(super) fn survey_work(&self, detections: &[Detections]) -> u64 {
        let essential = self.targets.iter().zip(detections).filter(|(_, found)| found.count == 1);
        let essential: Vec<FaultId> = essential.map(|(&fault, _)| fault).collect();
        let (mut search, step) =
            (JointSearch::new(self.model, self.guides.costs.clone()), essential.len().div_ceil(SURVEY_SAMPLE).max(1));
        essential.iter().step_by(step).for_each(|&fault| _ = self.necessary(fault, &mut search));
        WORK_PER_IMPLICATION * search.work() * step as u64
    }

    /// Literals that every test of a fault makes 1.
    pub(super) fn necessary(&self, fault: FaultId, search: &mut JointSearch) -> &[Lit] {
        self.necessary[fault].get_or_init(|| search.necessary(self.faults.get(fault)).into())
    }
}
