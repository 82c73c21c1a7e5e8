//! A lower bound on the number of patterns: faults of which no two share a test.
//!
//! Only `pairs` decides that. Everything else chooses which pairs are worth asking about.

mod clique;
mod growth;
mod pairs;

use super::context::{Complete, Context};
use crate::scatter::scatter;
use atpg_sat_flow::Progress;
use atpg_sat_model::FaultId;
use atpg_sat_sim::spread;
use clique::{Set, largest_clique};
use pairs::{BATCH, Candidate, Pairs};
use rayon::prelude::*;

/// The most faults that may join the clique, and that are all compared with each other.
const MOST_CANDIDATES: usize = 30_000;
const MOST_IN_PAIRS: usize = 6000;
/// The most implications for those pairs.
const MOST_WORK: u64 = 300_000_000;
/// A fault with more detections in a small set is compatible with too many others to be worth comparing.
const MOST_DETECTIONS: u32 = 3;

pub(super) fn lower_bound<'a>(context: &'a Context<'a>, set: &Complete, progress: &dyn Fn(Progress)) -> usize {
    let (pairs, most) = (Pairs::new(context), set.stimuli.rows());
    let hardest = hardest(context.targets, set).into_par_iter().take(MOST_CANDIDATES);
    let candidates: Vec<Candidate> = hardest.filter_map(|(fault, pattern)| pairs.candidate(fault, pattern)).collect();
    let rows = compare_all(&pairs, &candidates[..candidates.len().min(MOST_IN_PAIRS)], progress);
    let clique = largest_clique(&rows, most, context.options);
    log::debug!("lower bound: {} among {} of {} faults", clique.len(), rows.len(), candidates.len());
    growth::grow(&pairs, &candidates, clique, most, progress).len().max(usize::from(!context.targets.is_empty()))
}

/// A pattern detects at most one fault of the bound, so the faults with the fewest detections come
/// first, and among them those that share their pattern with the fewest others.
fn hardest(targets: &[FaultId], set: &Complete) -> Vec<(FaultId, u32)> {
    let mut faults: Vec<_> =
        targets.iter().zip(&set.detections).filter(|(_, found)| found.count <= MOST_DETECTIONS).collect();
    faults.sort_by_key(|(fault, found)| (found.count, scatter(fault.raw())));
    let mut seen = vec![0_usize; set.stimuli.rows()];
    let mut ranked: Vec<_> = faults
        .into_iter()
        .map(|(&fault, found)| {
            seen[found.first as usize] += 1;
            (found.count, seen[found.first as usize], fault, found.first)
        })
        .collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, _, fault, pattern)| (fault, pattern)).collect()
}

/// For as many of the first candidates as the work allows, those of them that are incompatible with each.
fn compare_all(pairs: &Pairs, candidates: &[Candidate], progress: &dyn Fn(Progress)) -> Vec<Set> {
    let compare = |position: usize| {
        let (mut comparison, mut row) = (pairs.with(&candidates[position]), Set::new(candidates.len()));
        (0..position)
            .filter(|&earlier| comparison.is_incompatible(&candidates[earlier]))
            .for_each(|earlier| row.insert(earlier));
        (row, comparison.work())
    };
    let (mut rows, mut work): (Vec<Set>, u64) = (Vec::new(), 0);
    while rows.len() < candidates.len() && work < MOST_WORK && !pairs.context.options.is_out_of_time() {
        for (row, cost) in spread((rows.len()..candidates.len().min(rows.len() + BATCH)).collect(), compare) {
            let position = rows.len();
            rows.iter_mut()
                .enumerate()
                .filter(|&(earlier, _)| row.has(earlier))
                .for_each(|(_, earlier)| earlier.insert(position));
            rows.push(row);
            work += cost;
        }
        progress(Progress { stage: "bound", done: rows.len() as u64, total: candidates.len() as u64 });
    }
    rows
}
