//! How often a set of patterns detects each of some faults, and which faults depend on a group of its patterns.

use atpg_sat_flow::lanes::first_lane;
use atpg_sat_model::{FaultId, FaultList};
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::{Block, LANES, Simulator, Word};

/// One fault's detections.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Detections {
    /// Exact below the limit of the counting.
    pub(crate) count: u32,
    /// The first pattern, if there is any.
    pub(crate) first: u32,
}

pub(crate) fn matrix<'r>(width: usize, rows: impl IntoIterator<Item = &'r Vec<Logic>>) -> LogicMatrix {
    let mut matrix = LogicMatrix::new(width);
    rows.into_iter().for_each(|row| matrix.push(row));
    matrix
}

/// The detections of each of `faults`, which are in rising order. Counting may end at `limit`.
pub(crate) fn count_detections(
    simulator: &mut Simulator,
    list: &FaultList,
    patterns: &LogicMatrix,
    faults: &[FaultId],
    limit: u32,
) -> Vec<Detections> {
    let mut all = vec![Detections::default(); faults.len()];
    for first in (0..patterns.rows()).step_by(LANES) {
        let positions: Vec<usize> = (0..faults.len()).filter(|&position| all[position].count < limit).collect();
        let open: Vec<FaultId> = positions.iter().map(|&position| faults[position]).collect();
        simulator.load(&Word::from_rows(patterns, first));
        let enough = if limit == 1 { Block::ALL } else { Block::NONE };
        let mut positions = positions.into_iter();
        for (fault, (count, lane)) in simulator.detect(list, &open, enough, |lanes| (lanes.count(), first_lane(lanes)))
        {
            let position = positions.find(|&position| faults[position] == fault);
            let detections = &mut all[position.expect("detections come in the order of their faults")];
            if detections.count == 0 {
                detections.first = (first + lane) as u32;
            }
            detections.count += count as u32;
        }
    }
    all
}

/// A pattern that may change now.
#[derive(Debug)]
pub struct Turn {
    /// Its position in the set.
    pub row: usize,
    /// The targets that it must go on detecting.
    pub faults: Vec<FaultId>,
}

/// The patterns of a group, which may change side by side. Each must keep the targets that it is the first of the group
/// to detect, and that no pattern outside the group does.
pub fn take_turn(
    simulator: &mut Simulator,
    list: &FaultList,
    targets: &[FaultId],
    stimuli: &LogicMatrix,
    is_in_group: impl Fn(usize) -> bool,
) -> Vec<Turn> {
    let (inside, outside): (Vec<usize>, Vec<usize>) = (0..stimuli.rows()).partition(|&row| is_in_group(row));
    let elsewhere = count_detections(simulator, list, &stimuli.select(outside), targets, 1);
    let needed: Vec<FaultId> =
        targets.iter().zip(elsewhere).filter(|(_, found)| found.count == 0).map(|(&fault, _)| fault).collect();
    let mut turns: Vec<Turn> = inside.iter().map(|&row| Turn { row, faults: Vec::new() }).collect();
    for (&fault, found) in needed.iter().zip(count_detections(simulator, list, &stimuli.select(inside), &needed, 1)) {
        if found.count > 0 {
            turns[found.first as usize].faults.push(fault);
        }
    }
    turns
}
