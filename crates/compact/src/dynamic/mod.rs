//! Dynamic compaction: each fault gets its test in a pattern that is already there, if any has room.
//!
//! The patterns are built a word at a time, so a fault is screened against hundreds at once. A new pattern starts as
//! one of the old set, which is a test that no search has to find again.

mod fit;
mod open_word;
mod sweep;
mod tuning;

use crate::guides::Guides;
use crate::scatter::scatter;
use atpg_sat_flow::{Job, Progress, TestSet, lanes};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{LogicMatrix, Verdict};
use atpg_sat_sim::Block;
use index_vec::{IndexVec, index_vec};
use open_word::OpenWord;
use rayon::prelude::*;
use sweep::Sweeper;
pub(crate) use tuning::Limits;

/// Other stimuli that detect all that a set does, with the one that detects each fault. They are fewer as a rule.
pub(crate) fn rebuild(
    job: Job,
    guides: &Guides,
    old: &TestSet,
    limits: Limits,
) -> (LogicMatrix, IndexVec<FaultId, Verdict>) {
    let (mut stimuli, mut verdicts) = (LogicMatrix::new(job.model.inputs().len()), old.verdicts.clone());
    let (mut open, mut credited) = (old.detected(), vec![0; old.patterns.stimuli.rows()]);
    let mut sweeper = Sweeper::new(job, guides, old, limits, open.len() as u64);
    open.iter().for_each(|&fault| credited[sweeper.old_row(fault)] += 1);
    let kept: Vec<FaultId> =
        open.extract_if(.., |fault| credited[sweeper.old_row(*fault)] >= limits.kept_from).collect();
    let total = open.len() as u64;
    while !open.is_empty() && !sweeper.is_over() {
        (job.progress)(Progress { stage: "rebuild", done: total - open.len() as u64, total });
        let mut word = OpenWord::new(job.model, stimuli.rows());
        let credits = fill(job, &mut sweeper, &mut word, &open);
        let found = open.extract_if(.., |fault| credits[*fault].is_some());
        let found = found.filter_map(|fault| Some((fault, usize::from(credits[fault]?))));
        lanes::append(&mut stimuli, &mut verdicts, word.stimuli(), word.lanes(), found);
    }
    let mut copies = foldhash::HashMap::default();
    for fault in open.into_iter().chain(kept) {
        let copy = *copies.entry(sweeper.old_row(fault)).or_insert_with_key(|&row| {
            stimuli.append(&old.patterns.stimuli.select([row]));
            stimuli.rows() as u32 - 1
        });
        verdicts[fault] = Verdict::Detected(copy);
    }
    (stimuli, verdicts)
}

/// Offers faults to a word until it detects them all or is full, and gives the lane that detects each.
///
/// A fault that a pattern detects by chance fixes nothing, and so may be lost again. Then the next sweep has it.
fn fill(job: Job, sweeper: &mut Sweeper, word: &mut OpenWord, faults: &[FaultId]) -> IndexVec<FaultId, Option<u16>> {
    let (mut missing, mut credits) = (faults.to_vec(), index_vec![None; job.faults.len()]);
    while !missing.is_empty() && word.room() > 0 && !sweeper.is_over() {
        // Taking the hardest faults first measured no better, since chance leaves mostly those anyway.
        missing.par_sort_unstable_by_key(|fault| scatter(fault.raw()));
        let changed = sweeper.sweep(word, &missing);
        missing.clear();
        for &fault in faults {
            credits[fault].take_if(|lane: &mut u16| changed.contains(usize::from(*lane)));
            missing.extend(credits[fault].is_none().then_some(fault));
        }
        // Tests go to the lowest lane that has room, so a credit for the highest lasts longest.
        let highest = |lanes: &Block| lanes.highest().map(|lane| lane as u16);
        sweeper.simulator.load(word.stimuli());
        for (fault, lane) in sweeper.simulator.detect(job.faults, &missing, Block::ALL, highest) {
            credits[fault] = lane;
        }
        missing.retain(|&fault| credits[fault].is_none());
        log::debug!("rebuild: {} patterns, {} faults left", word.all_patterns(), missing.len());
    }
    credits
}
