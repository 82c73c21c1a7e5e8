//! Searching ever more time frames, with the fault in each.

use crate::state::State;
use crate::weights::adjacent_fill;
use atpg_sat_flow::{Options, Work};
use atpg_sat_generate::Cascade;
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
pub(crate) fn search(state: &mut State, depths: &[usize], mut budget: u64, work: &mut Work) {
    let (job, given) = (state.job, state.job.options);
    let options =
        Options { conflicts: given.conflicts.or(given.solver.can_stop().then_some(CONFLICTS)), ..given.clone() };
    for &depth in depths.iter().take_while(|&&depth| depth.saturating_mul(job.model.nodes().len()) <= MOST_NODES) {
        // A batch cannot be cut short, so the budget must hold two faults that use all their conflicts.
        let dearest = (depth * job.model.nodes().len()) as u64 * (1 + CONFLICTS / CONFLICTS_PER_LOAD);
        if state.is_over() || budget < 2 * dearest {
            return;
        }
        let frames = Frames::new(job.model, depth);
        let costs = Testability::new(&frames.model);
        let (mut cascade, mut spent) = (Cascade::new(&frames.model, &costs, &options, None), 0);
        let mut waiting = state.open.clone().into_iter();
        while spent < budget && !options.is_out_of_time() {
            let batch: Vec<FaultId> =
                waiting.by_ref().filter(|&fault| !options.drop || state.classes.is_open(fault)).take(BATCH).collect();
            if batch.is_empty() {
                break;
            }
            let placed: Vec<Vec<Injection>> = batch.iter().map(|&fault| frames.place(job.faults.get(fault))).collect();
            let before = cascade.backtracks();
            let outcomes = cascade.search(&placed.iter().map(|sites| sites[..].into()).collect::<Vec<Fault>>());
            let backtracks = cascade.backtracks() - before;
            spent += frames.model.nodes().len() as u64 * (batch.len() as u64 + backtracks / CONFLICTS_PER_LOAD);
            for (&fault, outcome) in batch.iter().zip(outcomes) {
                match outcome {
                    _ if !state.classes.is_open(fault) => {}
                    Outcome::Test(cube) => {
                        state.adopt(&adjacent_fill(&cycles(&cube, depth, state.held.len()), &state.held));
                        assert!(!state.classes.is_open(fault), "simulation refutes a test");
                    }
                    Outcome::NoTest(_) => state.classes.verdicts[fault] = Verdict::Aborted(Limit::Frames),
                    Outcome::GaveUp(limit) => state.classes.verdicts[fault] = Verdict::Aborted(limit),
                }
            }
            state.report("frames");
        }
        budget = budget.saturating_sub(spent);
        cascade.close(work);
        log::debug!("frames: {} faults left after {depth}, {spent} of work", state.open.len());
    }
}

fn cycles(cube: &Cube, depth: usize, ports: usize) -> LogicMatrix {
    let mut sequence = LogicMatrix::unknown(ports, depth);
    cube.0
        .iter()
        .for_each(|bit| sequence.set(bit.column as usize / ports, bit.column as usize % ports, bit.value.into()));
    sequence
}
