//! Seeded random circuits and slow oracles, for the tests of the other crates.

mod cells;
mod clocked;
mod designs;
mod divider;
mod maker;
mod mixed;
mod models;
mod oracle;
mod scan;
mod schematic;
mod unscanned;

pub use cells::random_cell_design;
pub use clocked::random_clocked_design;
pub use designs::{bench_text, random_design, random_sums};
pub use divider::divider;
pub use mixed::{Mixed, Purpose, random_mixed_design};
pub use models::{deep_random_conditioned_model, deep_random_model, random_conditioned_model, random_model};
pub use oracle::{all_stimuli, assert_engine_is_exact, detects, has_test, keeps_constraints, respond, sets};
pub use scan::random_scan_design;
pub use schematic::{Instance, Schematic};
pub use unscanned::random_unscanned_design;

use atpg_sat_netlist::Logic;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};

/// A seeded source of choices.
#[derive(Clone, Debug)]
pub struct Dice(SplitMix64);

impl Dice {
    /// The same seed gives the same choices.
    pub fn new(seed: u64) -> Self {
        Self(SplitMix64::seed_from_u64(seed))
    }

    /// A number below `bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        (self.0.next_u64() % bound as u64) as usize
    }

    /// True once in `times`.
    pub fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == 0
    }

    /// An item, more often one of the last few, which makes circuits deep and reconvergent.
    pub fn recent<T: Copy>(&mut self, items: &[T]) -> T {
        let window = if self.one_in(2) { items.len() } else { items.len().min(5) };
        items[items.len() - 1 - self.below(window)]
    }

    /// A text with a few bytes changed, dropped or repeated, or its end cut off.
    pub fn damage(&mut self, text: &[u8]) -> Vec<u8> {
        let mut bytes = text.to_vec();
        for _ in 0..=self.below(3) {
            let start = self.below(bytes.len() + 1);
            let span = start..bytes.len().min(start + 1 + self.below(8));
            let other = match self.below(5) {
                0 => vec![self.below(256) as u8],
                1 => vec![text[self.below(text.len())]],
                2 => bytes[span.clone()].repeat(2),
                3 => Vec::new(),
                _ => {
                    bytes.truncate(span.end);
                    continue;
                }
            };
            bytes.splice(span, other);
        }
        bytes
    }

    /// A stimulus, with some X if asked.
    pub fn stimulus(&mut self, width: usize, unknowns: bool) -> Vec<Logic> {
        let mut bit = || if unknowns && self.one_in(4) { Logic::X } else { self.one_in(2).into() };
        (0..width).map(|_| bit()).collect()
    }
}
