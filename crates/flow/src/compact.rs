//! Dropping patterns by reverse-order simulation.
//!
//! The words are simulated last to first. A word must cover only those faults that were credited
//! to it and that no kept pattern has detected: an earlier word stands ready for all others.

use crate::state::{State, first_lane};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{LogicMatrix, Verdict};
use atpg_sat_sim::{Block, LANES, Word};

/// Replaces the patterns by a subset that detects the same faults, and returns its responses.
pub(crate) fn run(state: &mut State) -> LogicMatrix {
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
        assert_eq!(detections.len(), due.len(), "a pattern no longer detects its fault");
        let kept = cover(&detections);
        state.simulator.restrict(kept);
        let found = state.simulator.detect(state.faults, &later, Block::ALL, first_lane);
        let mut gone = found.iter().map(|&(fault, _)| fault).peekable();
        later.retain(|fault| gone.next_if_eq(fault).is_none());
        missing = later;
        let covered = detections.iter().map(|&(fault, lanes)| (fault, first_lane(&(lanes & kept))));
        state.keep(&word, kept, covered.chain(found));
        responses.append(&state.simulator.responses().rows(kept));
    }
    responses
}

/// Few lanes that include one of each fault's.
fn cover(detections: &[(FaultId, Block)]) -> Block {
    // A fault with more lanes than this has no say in which lanes are best.
    const FEW: usize = 16;
    let mut by_count: Vec<Vec<&Block>> = vec![Vec::new(); FEW + 1];
    detections.iter().for_each(|(_, lanes)| by_count[lanes.count().min(FEW + 1) - 1].push(lanes));
    let mut kept = by_count[0].iter().fold(Block::NONE, |kept, &&lanes| kept | lanes);
    let mut worth = [0_u32; LANES];
    let weigh = |worth: &mut [u32; LANES], lanes: &Block, count: usize| {
        lanes.lanes().for_each(|lane| worth[lane] += 1024 / count as u32)
    };
    for (count, faults) in (1..=FEW).zip(&by_count) {
        faults.iter().filter(|&&&lanes| (lanes & kept).is_empty()).for_each(|lanes| weigh(&mut worth, lanes, count));
    }
    for &&lanes in by_count.iter().flatten() {
        if (lanes & kept).is_empty() {
            kept.insert(lanes.lanes().max_by_key(|&lane| worth[lane]).expect("only detections are reported"));
        }
    }
    kept
}
