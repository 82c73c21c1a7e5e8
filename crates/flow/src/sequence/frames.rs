//! Searching ever more time frames, with the fault in each.

use super::campaign::Campaign;
use super::style::steadied;
use crate::Options;
use crate::engines::{Pool, Work};
use atpg_sat_model::{Cube, Fault, FaultId, Frames, Injection, Outcome, Testability};
use atpg_sat_netlist::{Limit, LogicMatrix, Verdict};

/// The faults that are searched before their tests are simulated.
const BATCH: usize = 16;
/// The solver's conflicts for one fault and depth, unless the options say.
const CONFLICTS: u64 = 2000;
/// This many conflicts take about as long as loading the frames.
const CONFLICTS_PER_LOAD: u64 = 50;
/// The most nodes of the frames.
const MOST_NODES: usize = 4_000_000;

/// Searches each of the depths until `budget`, in nodes, is spent.
pub(super) fn search(campaign: &mut Campaign, depths: &[usize], mut budget: u64, work: &mut Work) {
    let (job, given) = (campaign.job, campaign.job.options);
    let options =
        Options { conflicts: given.conflicts.or(given.solver.can_stop().then_some(CONFLICTS)), ..given.clone() };
    for &depth in depths.iter().take_while(|&&depth| depth.saturating_mul(job.model.nodes().len()) <= MOST_NODES) {
        // A batch cannot be cut short, so the budget must hold a few faults that use all their conflicts.
        let dearest = (depth * job.model.nodes().len()) as u64 * (1 + CONFLICTS / CONFLICTS_PER_LOAD);
        if campaign.open.is_empty() || budget < 2 * dearest || options.is_out_of_time() {
            return;
        }
        let frames = Frames::new(job.model, depth);
        let costs = Testability::new(&frames.model);
        let (mut pools, mut spent) = (Pool::chain(&frames.model, &costs, &options, None), 0);
        let mut waiting = campaign.open.clone().into_iter();
        while spent < budget && !options.is_out_of_time() {
            let batch: Vec<FaultId> =
                waiting.by_ref().filter(|&own| !options.drop || campaign.is_open(own)).take(BATCH).collect();
            if batch.is_empty() {
                break;
            }
            let placed: Vec<Vec<Injection>> = batch.iter().map(|&fault| frames.place(job.faults.get(fault))).collect();
            let before: u64 = pools.iter_mut().filter_map(Pool::backtracks).sum();
            let outcomes = Pool::search_in_turn(
                &pools,
                &frames.model,
                &placed.iter().map(|sites| sites[..].into()).collect::<Vec<Fault>>(),
                &options,
                None,
            );
            let backtracks = pools.iter_mut().filter_map(Pool::backtracks).sum::<u64>() - before;
            spent += frames.model.nodes().len() as u64 * (batch.len() as u64 + backtracks / CONFLICTS_PER_LOAD);
            for (&fault, outcome) in batch.iter().zip(outcomes) {
                match outcome {
                    _ if !campaign.is_open(fault) => {}
                    Outcome::Test(cube) => {
                        campaign.adopt(&steadied(&cycles(&cube, depth, campaign.held.len()), &campaign.held));
                        assert!(!campaign.is_open(fault), "simulation refutes a test");
                    }
                    Outcome::NoTest(_) => campaign.verdicts[fault] = Verdict::Aborted(Limit::Frames),
                    Outcome::GaveUp(limit) => campaign.verdicts[fault] = Verdict::Aborted(limit),
                }
            }
            campaign.report("frames");
        }
        budget = budget.saturating_sub(spent);
        pools.into_iter().for_each(|pool| pool.close(work));
        log::debug!("frames: {} faults left after {depth}, {spent} of work", campaign.open.len());
    }
}

fn cycles(cube: &Cube, depth: usize, ports: usize) -> LogicMatrix {
    let mut sequence = LogicMatrix::unknown(ports, depth);
    cube.0
        .iter()
        .for_each(|bit| sequence.set(bit.column as usize / ports, bit.column as usize % ports, bit.value.into()));
    sequence
}
