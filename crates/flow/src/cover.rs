//! Choosing few lanes of a word that detect given faults.

use atpg_sat_model::FaultId;
use atpg_sat_sim::{Block, LANES};

/// A fault with more lanes than this has no say in which lanes are best.
const FEW: usize = 16;

/// Adds lanes to `kept` until it has one of each fault's. The faults with the fewest lanes choose
/// first, and each takes the lane that is worth most to the others.
pub(crate) fn cover(mut kept: Block, detections: &[(FaultId, Block)]) -> Block {
    let mut by_count: Vec<Vec<&Block>> = vec![Vec::new(); FEW + 1];
    for (_, lanes) in detections.iter().filter(|(_, lanes)| (*lanes & kept).is_empty()) {
        by_count[lanes.count().min(FEW + 1) - 1].push(lanes);
    }
    by_count[0].iter().for_each(|&&only| kept |= only);
    let mut worth = [0_usize; LANES];
    for (count, faults) in (1..=FEW).zip(&by_count) {
        for lanes in faults.iter().filter(|&&&lanes| (lanes & kept).is_empty()) {
            lanes.lanes().for_each(|lane| worth[lane] += 1024 / count);
        }
    }
    for &&lanes in by_count.iter().flatten() {
        if (lanes & kept).is_empty() {
            kept.insert(lanes.lanes().max_by_key(|&lane| worth[lane]).expect("only detections are reported"));
        }
    }
    kept
}
