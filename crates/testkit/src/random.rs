//! The random choices of tests. Their seeds name known cases, so the numbers that a seed gives must not change.

use atpg_sat_netlist::Logic;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::SplitMix64;

/// A seeded source of choices.
#[derive(Clone, Debug)]
pub struct TestRng(SplitMix64);

impl TestRng {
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
