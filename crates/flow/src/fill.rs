//! Giving values to the bits that no fault needs.

use crate::Fill;
use atpg_sat_model::{Model, Op};
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::{Block, LANES, Word};

/// Far above the streams that a run's random words take.
const FIRST_STREAM: u64 = 1 << 40;

/// The cubes with their X bits filled. A held input gets its own value.
pub fn fill(model: &Model, cubes: &LogicMatrix, fill: Fill, seed: u64) -> LogicMatrix {
    let mut filled = LogicMatrix::new(cubes.width());
    for first in (0..cubes.rows()).step_by(LANES) {
        let random = Word::random(model, seed, FIRST_STREAM + first as u64).rows(Block::first(cubes.rows() - first));
        for row in 0..random.rows() {
            let mut bits: Vec<Logic> = cubes.row(first + row).collect();
            let mut last = bits.iter().copied().find(|&bit| bit != Logic::X).unwrap_or(Logic::Zero);
            for (column, bit) in bits.iter_mut().enumerate() {
                *bit = match (*bit, model.node(model.inputs()[column]).op(), fill) {
                    (Logic::X, Op::Held(value), _) => value.into(),
                    (Logic::X, _, Fill::Random) => random.get(row, column),
                    (Logic::X, _, Fill::With(value)) => value,
                    (Logic::X, _, Fill::Adjacent) => last,
                    (known, ..) => known,
                };
                last = *bit;
            }
            filled.push(&bits);
        }
    }
    filled
}
