//! Making a complete set smaller: dynamic compaction, then removing patterns by moving their faults.

mod bound;
mod descent;
mod town;
mod worker;

use crate::survey::{Detections, survey};
use crate::{Effort, Job, Options, Progress, TestSet};
use atpg_sat_model::{Cube, FaultId, FaultList, InputValue, Lit, Model, Testability};
use atpg_sat_netlist::{Logic, LogicMatrix, Verdict};
use atpg_sat_sim::{Probe, Readers, Simulator};
use atpg_sat_structural::JointSearch;
use descent::Descent;
use std::sync::{Arc, OnceLock};
use town::{Complete, Town};
use worker::Zeal;

/// Faults with more detections than this are all equally easy.
const MOST_COUNTED: u32 = 64;

const BRISK: Zeal = Zeal { conflicts: 10, group: 3, failures: 2, repeats: false };
const QUICK: Zeal = Zeal { conflicts: 30, group: 8, failures: 20, repeats: false };
const NORMAL: Zeal = Zeal { conflicts: 60, group: 5, failures: 10, repeats: false };
const THOROUGH: Zeal = Zeal { conflicts: 200, group: 30, failures: 100, repeats: true };
/// Normal effort may simulate each pattern about this often, but never work more than that for each fault.
const NORMAL_SWEEPS: u64 = 50;
const NORMAL_WORK_PER_FAULT: u64 = 22_000;
/// A few minutes on two cores. A small circuit gets less, and a very large one more.
const MAX_WORK: u64 = 20_000_000_000;

/// What all threads share.
struct Context<'a> {
    model: &'a Model,
    faults: &'a FaultList,
    options: &'a Options,
    readers: Readers,
    costs: Testability,
    necessary: Vec<OnceLock<Box<[Lit]>>>,
    /// The set that it started from, and for each target a pattern of that which detects it.
    origin: (&'a LogicMatrix, Vec<u32>),
    known_tests: Vec<OnceLock<Cube>>,
}

impl Context<'_> {
    /// A cube of a target's pattern in the first set. It stands in where the search gives up.
    fn known_test(&self, fault: FaultId, probe: &mut Probe) -> &Cube {
        self.known_tests[fault.index()].get_or_init(|| {
            let bits: Vec<Logic> = self.origin.0.row(self.origin.1[fault.index()] as usize).collect();
            probe.load(&bits);
            let columns =
                probe.support(self.faults.get(fault), &self.costs).expect("the patterns detect their targets");
            Cube(
                columns
                    .into_iter()
                    .map(|column| InputValue { column, value: bits[column as usize] == Logic::One })
                    .collect(),
            )
        })
    }

    /// Literals that every test of a fault makes 1.
    fn necessary(&self, fault: FaultId, search: &mut JointSearch) -> &[Lit] {
        self.necessary[fault.index()].get_or_init(|| search.necessary(self.faults.get(fault)).into())
    }
}

/// A fault that a pattern must go on detecting.
#[derive(Clone, Debug)]
struct Resident {
    fault: FaultId,
    /// Columns whose present values are enough for that, once they have been traced.
    columns: Option<Arc<[u32]>>,
}

/// A fully specified pattern.
#[derive(Clone, Debug)]
struct Host {
    bits: Vec<Logic>,
    residents: Vec<Resident>,
    /// Faults that found no room, each with the least weight that it would have to outdo.
    refused: foldhash::HashMap<FaultId, u32>,
}

impl Host {
    fn new(bits: Vec<Logic>) -> Self {
        Self { bits, residents: Vec::new(), refused: Default::default() }
    }

    /// `faults` are in rising order.
    fn set_residents(&mut self, faults: &[FaultId]) {
        self.residents.sort_by_key(|resident| resident.fault);
        let known = |&fault: &FaultId| {
            self.residents
                .binary_search_by_key(&fault, |resident| resident.fault)
                .ok()
                .map(|position| self.residents[position].clone())
        };
        if faults.iter().filter_map(known).count() < self.residents.len() {
            self.refused.clear();
        }
        self.residents =
            faults.iter().map(|fault| known(fault).unwrap_or(Resident { fault: *fault, columns: None })).collect();
    }
}

/// Fewer patterns that detect all that a set does, and at max effort a number below which there are none.
pub(crate) fn shrink(job: Job, mut set: TestSet) -> TestSet {
    let (targets, mut simulator) = (set.detected(), Simulator::new(job.model, job.options.isa));
    simulator.stop_at(&job.options.deadline);
    let detections = survey(&mut simulator, job.faults, &set.patterns.stimuli, &targets, MOST_COUNTED);
    if job.options.is_out_of_time() {
        return set;
    }
    drop(simulator);
    let (best, lower_bound) = search(job, &targets, &set.patterns.stimuli, detections);
    targets.iter().zip(best.detections).for_each(|(&fault, own)| set.verdicts[fault] = Verdict::Detected(own.first));
    TestSet { patterns: job.respond(best.stimuli), lower_bound, ..set }
}

fn search(
    job: Job,
    targets: &[FaultId],
    stimuli: &LogicMatrix,
    detections: Vec<Detections>,
) -> (Complete, Option<usize>) {
    let Job { model, faults, options, progress, .. } = job;
    let mut firsts = vec![0; faults.len()];
    targets.iter().zip(&detections).for_each(|(fault, own)| firsts[fault.index()] = own.first);
    let context = Context {
        model,
        faults,
        options,
        readers: Readers::new(model),
        costs: Testability::new(model),
        necessary: faults.ids().map(|_| OnceLock::new()).collect(),
        origin: (stimuli, firsts),
        known_tests: faults.ids().map(|_| OnceLock::new()).collect(),
    };
    let mut town = Town::new(&context, targets, Complete { stimuli: stimuli.clone(), detections });
    progress(Progress { stage: "shrink", done: 0, total: 100 });
    town.clear();
    let size = targets.len() as u64;
    // The more patterns a circuit needs, the fewer of its faults fit together, and the longer it takes to find those.
    let (zeal, least) = match options.effort {
        Effort::Brisk => (BRISK, 8),
        _ => (Zeal { failures: QUICK.failures.max(stimuli.rows() / 20), ..QUICK }, 2),
    };
    if !town.build(zeal, least, NORMAL_WORK_PER_FAULT * size) {
        town.go_back();
    }
    log::info!("dynamic compaction: {} patterns", town.hosts.len());

    if options.effort == Effort::Brisk {
        return (town.best, None);
    }
    // Work is counted in about the time of simulating one gate.
    let sweep = (town.hosts.len() * (model.nodes().len() + 1500)) as u64;
    let work = (NORMAL_SWEEPS * sweep).min(NORMAL_WORK_PER_FAULT * size);
    Descent { job, zeal: NORMAL, least: 1, work, patience: Some(30) }.run(&mut town);
    if options.effort != Effort::Max {
        return (town.best, None);
    }
    let bound = bound::lower_bound(&context, targets, &town.best, progress);
    log::info!("lower bound: {bound} patterns");
    let work = (2000 * size).saturating_mul(size).min(MAX_WORK.max(10 * NORMAL_WORK_PER_FAULT * size));
    Descent { job, zeal: THOROUGH, least: bound.max(1), work, patience: None }.run(&mut town);
    (town.best, Some(bound))
}
