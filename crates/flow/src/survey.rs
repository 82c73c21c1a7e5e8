//! How often a set of patterns detects each of some faults.

use atpg_sat_model::{FaultId, FaultList};
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::{Block, LANES, Simulator, Word};

/// One fault's detections.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Detections {
    /// Exact below the limit of the survey.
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
pub(crate) fn survey(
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
        for (fault, (count, lane)) in
            simulator.detect(list, &open, enough, |lanes| (lanes.count(), crate::state::first_lane(lanes)))
        {
            let own = &mut all[positions
                .find(|&position| faults[position] == fault)
                .expect("detections come in the order of their faults")];
            if own.count == 0 {
                own.first = (first + lane) as u32;
            }
            own.count += count as u32;
        }
    }
    all
}

/// For each pattern of a group, the targets that it is the first to detect, and that no pattern outside the group does.
pub(crate) fn pin_constraints(
    simulator: &mut Simulator,
    list: &FaultList,
    targets: &[FaultId],
    [inside, outside]: [LogicMatrix; 2],
) -> Vec<Vec<FaultId>> {
    let elsewhere = survey(simulator, list, &outside, targets, 1);
    let needed: Vec<FaultId> =
        targets.iter().zip(elsewhere).filter(|(_, own)| own.count == 0).map(|(&fault, _)| fault).collect();
    let mut pin_constraints = vec![Vec::new(); inside.rows()];
    needed
        .iter()
        .zip(survey(simulator, list, &inside, &needed, 1))
        .filter(|(_, own)| own.count > 0)
        .for_each(|(&fault, own)| pin_constraints[own.first as usize].push(fault));
    pin_constraints
}
