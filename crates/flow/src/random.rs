//! Seeded random choices.

use rand::{Rng, RngCore, SeedableRng};

/// The random generator of one work item.
pub type Generator = rand_xoshiro::SplitMix64;

/// Each stream of a seed gives other numbers.
pub fn stream(seed: u64, number: u64) -> Generator {
    let mix = |key: u64| Generator::seed_from_u64(key).next_u64();
    Generator::seed_from_u64(mix(mix(seed) ^ number))
}

/// Choices that take one 64-bit number each. Those of `rand` for a `usize` or a slice take 32 bits or share a number,
/// and so would give a seed other patterns than it has had.
pub trait Draw: Rng {
    /// A number below `bound`, which is not 0.
    fn below(&mut self, bound: usize) -> usize {
        self.random_range(0..bound as u64) as usize
    }

    /// True once in so many times.
    fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == 0
    }

    /// A number from 1 to `most`, whose every power of two is as likely as any other.
    fn log_uniform(&mut self, most: usize) -> usize {
        let low = 1 << self.below(most.ilog2() as usize + 1);
        (low + self.below(low)).min(most)
    }

    /// Any one of some items.
    fn pick<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.below(items.len())]
    }

    /// Puts items into any order.
    fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|last| items.swap(last, self.below(last + 1)));
    }

    /// Bits that are each 1 with a chance of one half to this power.
    fn sparse_bits(&mut self, halvings: usize) -> u64 {
        (0..halvings).fold(u64::MAX, |all, _| all & self.next_u64())
    }
}

impl Draw for Generator {}
