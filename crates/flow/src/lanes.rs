//! Turning the lanes of a simulated word into patterns.

use atpg_sat_model::FaultId;
use atpg_sat_netlist::{LogicMatrix, Verdict};
use atpg_sat_sim::{Block, LANES, Word};
use index_vec::IndexVec;

/// A fault with more lanes than this has no say in which lanes are best.
const FEW: usize = 16;
/// A fault shares this worth among its lanes. It is large enough that the shares differ after rounding.
const WORTH: usize = 1024;

/// The lowest of the lanes that detect a fault.
#[inline]
pub fn first_lane(lanes: &Block) -> usize {
    lanes.lowest().expect("only detections are reported")
}

/// Adds some lanes of a word to the patterns, and credits faults to the lanes that detect them.
pub fn append(
    patterns: &mut LogicMatrix,
    verdicts: &mut IndexVec<FaultId, Verdict>,
    word: &Word,
    lanes: Block,
    credits: impl IntoIterator<Item = (FaultId, usize)>,
) {
    let mut rows = [u32::MAX; LANES];
    lanes.lanes().zip(patterns.rows() as u32..).for_each(|(lane, row)| rows[lane] = row);
    for (fault, lane) in credits {
        assert!(lanes.contains(lane));
        verdicts[fault] = Verdict::Detected(rows[lane]);
    }
    patterns.append(&word.rows(lanes));
}

/// Adds lanes to `kept` until it has one of each fault's. The faults with the fewest lanes choose
/// first, and each takes the lane that is worth most to the others.
pub fn cover(mut kept: Block, detections: &[(FaultId, Block)]) -> Block {
    let mut by_count: Vec<Vec<&Block>> = vec![Vec::new(); FEW + 1];
    for (_, lanes) in detections.iter().filter(|(_, lanes)| (*lanes & kept).is_empty()) {
        by_count[lanes.count().min(FEW + 1) - 1].push(lanes);
    }
    by_count[0].iter().for_each(|&&only| kept |= only);
    let mut worth = [0_usize; LANES];
    for (count, faults) in (1..=FEW).zip(&by_count) {
        for lanes in faults.iter().filter(|&&&lanes| (lanes & kept).is_empty()) {
            lanes.lanes().for_each(|lane| worth[lane] += WORTH / count);
        }
    }
    for &&lanes in by_count.iter().flatten() {
        if (lanes & kept).is_empty() {
            kept.insert(lanes.lanes().max_by_key(|&lane| worth[lane]).expect("only detections are reported"));
        }
    }
    kept
}
