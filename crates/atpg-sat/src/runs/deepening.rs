//! Tests of more cycles than the fewest, for the faults that need storage off the chains.
//!
//! One more cycle is added at a time, so each fault gets the fewest that serve.

use super::checkpoint::{PartSaver, Saver};
use super::stock::Stock;
use crate::target::Target;
use atpg_sat_flow::{self as flow, EngineKind, Generated, Job, Progress, Stages};
use atpg_sat_generate::{search, search_while_fruitful};
use atpg_sat_model::{Cycle, FaultId};
use atpg_sat_netlist::{Limit, LogicMatrix, Schedule, Verdict};
use index_vec::IndexVec;
use std::collections::BTreeMap;

/// By default, no load has more cycles than this.
const USUAL_CYCLES: usize = 12;

/// Work is counted in implications. The search in one depth ends after so much without a test.
const PATIENCE: u64 = 4_000_000;

/// It has this many times as much if the options say how deep to go.
const GIVEN_DEPTH_FACTOR: u64 = 8;

/// By default no further depth is tried after so much work since the last one that has paid, or after so much in all. Both
/// grow with the design, by so much for each fault.
const FRUITLESS_WORK: [u64; 2] = [25_000_000, 200];
const ALL_WORK: [u64; 2] = [1_000_000_000, 20_000];

/// A depth pays if it finds tests for one in this many of all faults.
const PAYING_SHARE: usize = 2000;

/// Building a node of a model takes about as long as so many implications.
const WORK_PER_NODE: u64 = 50;

/// For each longer schedule, the faults that its stimuli detect, each with the position of one.
pub(super) type Deeper = BTreeMap<Schedule, Vec<(FaultId, u32)>>;

#[derive(Clone, Copy)]
pub(super) struct Deepening<'a> {
    pub(super) target: &'a Target,
    pub(super) options: &'a flow::Options,
    pub(super) progress: &'a dyn Fn(Progress),
    pub(super) saver: Option<&'a Saver<'a>>,
}

impl Deepening<'_> {
    /// Those of some faults without a shortest test that are not proved to have none of any length.
    pub(super) fn hopeful(&self, mut faults: Vec<FaultId>) -> Vec<FaultId> {
        let Self { target, options, .. } = *self;
        faults.retain(|&class| !target.disturbs(class));
        let Some(protocol) = target.setup.protocol().filter(|_| !faults.is_empty() && !options.is_out_of_time()) else {
            return faults;
        };
        let view = target.view_of(
            Cycle::FromAnyState(protocol, target.setup.shortest_schedule(), &target.setup.exceptions),
            |class| faults.binary_search(&class).is_ok(),
        );
        let options = &flow::Options { random: true, drop: true, ..options.clone() };
        let job = Job { targets: Some(&faults), ..view.job(options, &|_| {}) };
        let proofs = search(job, None, &mut Stages::default()).classes.proofs;
        faults.retain(|class| !proofs.contains_key(class));
        faults
    }

    /// Searches for the hopeful faults in ever longer schedules, and puts the stimuli into the stock. A fault with a test
    /// becomes `Testable`.
    pub(super) fn run(
        &self,
        mut open: Vec<FaultId>,
        verdicts: &mut IndexVec<FaultId, Verdict>,
        stock: &mut Stock,
    ) -> Deeper {
        let (Self { target, options, progress, saver }, mut schedule) = (*self, self.target.setup.shortest_schedule());
        let [most_fruitless, most_work] =
            [FRUITLESS_WORK, ALL_WORK].map(|[least, per_fault]| least + per_fault * verdicts.len() as u64);
        let mut deeper = Deeper::new();
        let inherited = stock.parts.keys().map(|schedule| schedule.cycles).max().unwrap_or(0);
        let (most, mut work, mut fruitless) = (options.cycles.unwrap_or(USUAL_CYCLES.max(inherited)), 0, 0);
        open.iter().for_each(|&class| verdicts[class] = Verdict::Aborted(Limit::Cycles(schedule.cycles as u8)));
        while !open.is_empty() && schedule.cycles < most {
            if options.is_out_of_time() {
                return deeper;
            } else if options.cycles.is_none()
                && schedule.cycles >= inherited
                && (work > most_work || fruitless > most_fruitless)
            {
                break;
            }
            let refuted = Verdict::Aborted(Limit::Cycles(schedule.cycles as u8));
            schedule.cycles += 1;
            let (view, checkpoint) =
                (target.view(Cycle::of(&target.setup, schedule)), PartSaver { saver, stock, schedule });
            let job = Job { targets: Some(&open), checkpoint: &checkpoint, ..view.job(options, progress) };
            let (found, searched) = search_depth(job, stock.part(schedule).first());
            let mut detected = Vec::new();
            for &class in &open {
                if let Some(row) = found.classes.verdicts[class].pattern() {
                    verdicts[class] = Verdict::Testable;
                    detected.push((class, row as u32));
                } else if verdicts[class] == refuted && found.classes.proofs.contains_key(&class) {
                    verdicts[class] = Verdict::Aborted(Limit::Cycles(schedule.cycles as u8));
                }
            }
            open.retain(|&class| verdicts[class] != Verdict::Testable);
            let spent = searched + WORK_PER_NODE * view.model.nodes().len() as u64;
            work += spent;
            fruitless = if detected.len() * PAYING_SHARE >= verdicts.len() { 0 } else { fruitless + spent };
            log::info!(
                "{} cycles: {} nodes, {} faults detected, {} left",
                schedule.cycles,
                view.model.nodes().len(),
                detected.len(),
                open.len()
            );
            stock.parts.insert(schedule, found.stimuli);
            deeper.insert(schedule, detected);
        }
        stock.parts.retain(|other, _| other.cycles <= schedule.cycles);
        deeper
    }
}

/// The search in one depth, and its work. A classic engine and the other solvers count no such work, and run in full.
fn search_depth(job: Job, known: Option<&LogicMatrix>) -> (Generated, u64) {
    let options = job.options;
    let patience = PATIENCE * if options.cycles.is_some() { GIVEN_DEPTH_FACTOR } else { 1 };
    if !matches!(options.engine, EngineKind::Classic(_)) && options.solver.can_stop() {
        search_while_fruitful(job, known, patience)
    } else {
        (search(job, known, &mut Stages::default()), patience)
    }
}
