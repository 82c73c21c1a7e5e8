//! Dropping patterns by reverse-order simulation.
//!
//! The words are simulated last to first. A word must cover only those faults that were credited
//! to it and that no kept pattern has detected: an earlier word stands ready for all others.

use crate::cover::cover;
use crate::state::{State, first_lane};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{LogicMatrix, Verdict};
use atpg_sat_sim::{Block, LANES, Word};

/// Replaces the patterns by a subset that detects the same faults, and returns its responses. If there is no
/// time for that, they stay as they are.
pub(crate) fn run(state: &mut State) -> Option<LogicMatrix> {
    if state.options.is_out_of_time() {
        return None;
    }
    let old = std::mem::replace(&mut state.patterns, LogicMatrix::new(state.model.inputs().len()));
    let credits = state.verdicts.clone();
    let mut responses = LogicMatrix::new(state.model.outputs().len());
    // An aborted fault is simulated too, so that its class is true of the written patterns.
    let is_wanted = |fault: &FaultId| matches!(credits[*fault], Verdict::Detected(_) | Verdict::Aborted(_));
    let mut missing: Vec<FaultId> = state.faults.ids().filter(is_wanted).collect();
    for first in (0..old.rows()).step_by(LANES).rev() {
        let word = Word::from_rows(&old, first);
        state.simulator.load(&word);
        let is_due = |fault: &FaultId| matches!(credits[*fault], Verdict::Detected(row) if row as usize >= first);
        let (due, mut later): (Vec<FaultId>, Vec<FaultId>) = missing.iter().partition(|fault| is_due(fault));
        let detections = state.simulator.detect(state.faults, &due, Block::NONE, |lanes| *lanes);
        if state.options.last_call().has_passed() {
            (state.patterns, state.verdicts) = (old, credits);
            return None;
        }
        assert_eq!(detections.len(), due.len(), "a pattern no longer detects its fault");
        let kept = cover(Block::NONE, &detections);
        state.simulator.restrict(kept);
        let found = state.simulator.detect(state.faults, &later, Block::ALL, first_lane);
        let mut gone = found.iter().map(|&(fault, _)| fault).peekable();
        later.retain(|fault| gone.next_if_eq(fault).is_none());
        missing = later;
        let covered = detections.iter().map(|&(fault, lanes)| (fault, first_lane(&(lanes & kept))));
        state.keep(&word, kept, covered.chain(found));
        responses.append(&state.simulator.responses().rows(kept));
    }
    Some(responses)
}
