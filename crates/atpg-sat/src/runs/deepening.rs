//! Tests of more cycles than the fewest, for the faults that need storage off the chains.
//!
//! One more cycle is added at a time, so each fault gets the fewest that serve.

use super::checkpoint::{PartSaver, Saver};
use super::stock::Stock;
use crate::target::Target;
use atpg_sat_flow::{self as flow, Job, Progress, Stages};
use atpg_sat_generate::search;
use atpg_sat_model::{Cycle, FaultId};
use atpg_sat_netlist::{Limit, Schedule, Verdict};
use index_vec::IndexVec;
use std::collections::BTreeMap;

/// The solver's conflicts for one fault in each depth, unless the options say. A harder one may be easy in the next.
const CONFLICTS: u64 = 1000;

/// By default, no load has more cycles than this.
const USUAL_CYCLES: usize = 12;

/// The work of a depth is the nodes of its model, times the faults that it is left without a test for. So much may be
/// spent in all, and so much since the last depth that has paid.
const WORK: u64 = 20_000_000_000;
const FRUITLESS_WORK: u64 = 300_000_000;

/// A depth pays if it finds tests for one in this many of all faults.
const PAYING_SHARE: usize = 2000;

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
        let view = target.view(Cycle::FromAnyState(protocol, target.setup.shortest_schedule()), Some(&faults));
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
        let conflicts = options.conflicts.or(options.solver.can_stop().then_some(CONFLICTS));
        let (limited, mut deeper) = (&flow::Options { conflicts, ..options.clone() }, Deeper::new());
        let inherited = stock.parts.keys().map(|schedule| schedule.cycles).max().unwrap_or(0);
        let (most, mut work, mut fruitless) = (options.cycles.unwrap_or(USUAL_CYCLES.max(inherited)), 0, 0);
        open.iter().for_each(|&class| verdicts[class] = Verdict::Aborted(Limit::Cycles(schedule.cycles as u8)));
        while !open.is_empty() && schedule.cycles < most {
            if options.is_out_of_time() {
                return deeper;
            } else if options.cycles.is_none()
                && schedule.cycles >= inherited
                && (work > WORK || fruitless > FRUITLESS_WORK)
            {
                break;
            }
            let refuted = Verdict::Aborted(Limit::Cycles(schedule.cycles as u8));
            schedule.cycles += 1;
            let (view, checkpoint) =
                (target.view(Cycle::of(&target.setup, schedule), Some(&open)), PartSaver { saver, stock, schedule });
            let job = Job { targets: Some(&open), checkpoint: &checkpoint, ..view.job(limited, progress) };
            let found = search(job, stock.part(schedule).first(), &mut Stages::default());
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
            let spent = (view.model.nodes().len() * open.len()) as u64;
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
