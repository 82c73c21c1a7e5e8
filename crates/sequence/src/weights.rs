//! Weighted random inputs, each with a bias and a pace.
//!
//! Even bits keep a circuit near its reset state. To get far it needs some inputs nearly constant, and
//! others held for many cycles. A weight set that has worked is varied and used again.

use atpg_sat_flow::random::{Draw, Generator};
use atpg_sat_model::{Model, Op};
use atpg_sat_netlist::{Logic, LogicMatrix};
use rand::RngCore;

/// The chances out of 256 that are drawn from. The common ones stand several times.
const BIASES: [u16; 12] = [0, 0, 8, 32, EVEN, EVEN, EVEN, EVEN, 224, 248, 256, 256];
const PACES: [u16; 6] = [256, 256, 128, 64, 16, 4];
const EVEN: u16 = 128;
/// A variation changes up to about this many biases, and as many paces.
const MOST_VARIED: usize = 4;
/// One variation in this many gives all inputs a new pace.
const NEW_PACE_ODDS: usize = 4;

#[derive(Clone, Copy, Debug)]
struct Weight {
    /// The chance that the input is drawn anew in a cycle.
    pace: u16,
    /// The chance that it is then 1.
    bias: u16,
}

/// A weight for each input.
#[derive(Clone, Debug)]
pub(crate) struct WeightSet(Vec<Weight>);

/// The value of each input port that is held.
pub(crate) fn held(model: &Model) -> Vec<Option<bool>> {
    let held = |&port| if let Op::Held(value) = model.node(port).op() { Some(value) } else { None };
    model.split_inputs().0.iter().map(held).collect()
}

impl WeightSet {
    pub(crate) fn new(ports: usize, rng: &mut Generator) -> Self {
        let (pace, rarity) = (*rng.pick(&PACES), rng.log_uniform(ports.max(1)));
        let weight = |_| Weight { pace, bias: if rng.one_in(rarity) { *rng.pick(&BIASES) } else { EVEN } };
        Self((0..ports).map(weight).collect())
    }

    /// A set that is much like this one.
    pub(crate) fn varied(&self, rng: &mut Generator) -> Self {
        let (mut weights, rarity) = (self.0.clone(), self.0.len() / rng.log_uniform(MOST_VARIED) + 1);
        let common = rng.one_in(NEW_PACE_ODDS).then(|| *rng.pick(&PACES));
        for Weight { pace, bias } in &mut weights {
            *pace = if rng.one_in(rarity) { *rng.pick(&PACES) } else { common.unwrap_or(*pace) };
            *bias = if rng.one_in(rarity) { *rng.pick(&BIASES) } else { *bias };
        }
        Self(weights)
    }

    /// The same set, but that some inputs keep one value.
    pub(crate) fn pinned(mut self, pins: &[Option<bool>]) -> Self {
        for (weight, pin) in self.0.iter_mut().zip(pins) {
            *weight = pin.map_or(*weight, |value| Weight { pace: 0, bias: if value { 2 * EVEN } else { 0 } });
        }
        self
    }

    /// Adds cycles to a sequence.
    pub(crate) fn extend(&self, sequence: &mut LogicMatrix, cycles: usize, held: &[Option<bool>], rng: &mut Generator) {
        let (mut row, none) = (vec![0_u64; sequence.stride()], vec![0; sequence.stride()]);
        for cycle in 0..cycles {
            for (port, (&Weight { pace, bias }, held)) in self.0.iter().zip(held).enumerate() {
                let bits = rng.next_u64();
                if cycle == 0 || (bits & 255) < u64::from(pace) {
                    let value = held.unwrap_or((bits >> 8 & 255) < u64::from(bias));
                    row[port / 64] = row[port / 64] & !(1 << (port % 64)) | u64::from(value) << (port % 64);
                }
            }
            sequence.push_planes(&row, &none);
        }
    }
}

/// Gives each X the value that its input had last, or else has next, which switches least.
pub(crate) fn adjacent_fill(sequence: &LogicMatrix, held: &[Option<bool>]) -> LogicMatrix {
    let mut filled = sequence.clone();
    for (port, held) in held.iter().enumerate() {
        let mut last = (0..sequence.rows()).find_map(|cycle| sequence.get(cycle, port).known()).unwrap_or(false);
        for cycle in 0..sequence.rows() {
            last = sequence.get(cycle, port).known().or(*held).unwrap_or(last);
            filled.set(cycle, port, Logic::from(last));
        }
    }
    filled
}
