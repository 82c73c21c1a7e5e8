//! Dropping patterns by reverse-order simulation.
//!
//! The words are simulated last to first. A word must cover only those faults that were credited
//! to it and that no kept pattern has detected: an earlier word stands ready for all others.

use atpg_sat_flow::lanes::{self, cover, first_lane};
use atpg_sat_flow::{Job, TestSet};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{LogicMatrix, Patterns, Verdict};
use atpg_sat_sim::{Block, LANES, Simulator, Word};
use index_vec::IndexVec;

/// A pattern is prolific if it is credited with one in so many of the faults, and with at least so many.
const PROLIFIC_SHARE: usize = 400;
const LEAST_PROLIFIC: usize = 50;

/// What becomes of the prolific patterns, which as a rule are the first few of a search.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Prolific {
    /// They stay. That costs a few patterns, and spares most faults a simulation.
    Kept,
    /// They may go like any other.
    Judged,
}

/// A subset of the stimuli that detects all the faults that are credited to them, if there is time to find it.
pub(crate) fn run(
    job: Job,
    old: &LogicMatrix,
    credits: &IndexVec<FaultId, Verdict>,
    prolific: Prolific,
) -> Option<TestSet> {
    let Job { model, faults, options, .. } = job;
    if options.is_out_of_time() {
        return None;
    }
    let mut simulator = Simulator::new(model, options.isa);
    simulator.stop_at(&options.last_call());
    let (mut stimuli, mut responses) = (LogicMatrix::new(old.width()), LogicMatrix::new(model.outputs().len()));
    let mut verdicts = credits.clone();
    // An aborted fault is simulated too, so that its class is true of the written patterns.
    let is_wanted = |fault: &FaultId| matches!(credits[*fault], Verdict::Detected(_) | Verdict::Aborted(_));
    let mut missing: Vec<FaultId> = job.target_ids().into_iter().filter(is_wanted).collect();
    let mut counts = vec![0; old.rows()];
    missing.iter().filter_map(|&fault| credits[fault].pattern()).for_each(|row| counts[row] += 1);
    let is_kept =
        |row: usize| prolific == Prolific::Kept && counts[row] >= LEAST_PROLIFIC.max(faults.len() / PROLIFIC_SHARE);
    let safe = missing.extract_if(.., |fault| credits[*fault].pattern().is_some_and(is_kept));
    let mut safe: Vec<(FaultId, usize)> = safe.filter_map(|fault| Some((fault, credits[fault].pattern()?))).collect();
    // The last word meets the most faults, so it is a full one.
    for end in (1..=old.rows()).rev().step_by(LANES) {
        let first = end.saturating_sub(LANES);
        let word = Word::from_range(old, first, end - first);
        simulator.load(&word);
        let is_due = |fault: &FaultId| matches!(credits[*fault], Verdict::Detected(row) if row as usize >= first);
        let (due, mut later): (Vec<FaultId>, Vec<FaultId>) = missing.iter().partition(|fault| is_due(fault));
        let detections = simulator.detect(faults, &due, Block::NONE, |lanes| *lanes);
        if options.last_call().has_passed() {
            return None;
        }
        assert_eq!(detections.len(), due.len(), "a pattern no longer detects its fault");
        let (mut kept, here) =
            (Block::NONE, safe.extract_if(.., |&mut (_, row)| row >= first).map(|(fault, row)| (fault, row - first)));
        word.lanes.lanes().filter(|lane| is_kept(first + lane)).for_each(|lane| kept.insert(lane));
        let kept = cover(kept, &detections);
        simulator.restrict(kept);
        let found = simulator.detect(faults, &later, Block::ALL, first_lane);
        let mut gone = found.iter().map(|&(fault, _)| fault).peekable();
        later.retain(|fault| gone.next_if_eq(fault).is_none());
        missing = later;
        let covered = detections.iter().map(|&(fault, lanes)| (fault, first_lane(&(lanes & kept))));
        lanes::append(&mut stimuli, &mut verdicts, &word, kept, covered.chain(found).chain(here));
        responses.append(&simulator.responses().rows(kept));
    }
    Some(TestSet::new(Patterns::new(stimuli, responses), verdicts))
}
