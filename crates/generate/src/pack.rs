//! Packing cubes into shared patterns.

use atpg_sat_model::Cube;
use atpg_sat_sim::{Block, LANES, Word};

/// Up to one word of patterns that still have open bits.
pub(crate) struct Packer {
    /// For each column, the lanes that need 0 and the lanes that need 1.
    needs: Vec<[Block; 2]>,
    used: Block,
}

impl Packer {
    pub(crate) fn new(columns: usize) -> Self {
        Self { needs: vec![[Block::NONE; 2]; columns], used: Block::NONE }
    }

    /// Puts a cube into the first pattern that it fits. Returns whether there was one.
    pub(crate) fn add(&mut self, cube: &Cube) -> bool {
        let clashes = cube
            .0
            .iter()
            .fold(Block::NONE, |lanes, bit| lanes | self.needs[bit.column as usize][usize::from(!bit.value)]);
        let Some(lane) = (!clashes).lowest() else { return false };
        cube.0.iter().for_each(|bit| self.needs[bit.column as usize][usize::from(bit.value)].insert(lane));
        self.used.insert(lane);
        true
    }

    /// The lanes that hold a pattern.
    pub(crate) fn used(&self) -> Block {
        self.used
    }

    /// The patterns, with their open bits taken from the background, or else from `fill`. The spare lanes repeat them
    /// with other fillings, which costs the simulator little and spares many a search.
    pub(crate) fn finish(self, background: Option<&Cube>, mut fill: Word) -> Word {
        for bit in background.iter().flat_map(|cube| &cube.0) {
            fill.ones[bit.column as usize] = Block::splat(bit.value);
        }
        let period = self.used.count().next_power_of_two();
        for (ones, [zero, one]) in fill.ones.iter_mut().zip(self.needs) {
            *ones = (*ones & !repeat(zero, period)) | repeat(one, period);
        }
        fill.lanes = repeat(self.used, period);
        fill
    }
}

/// Repeats the first `period` lanes, which is a power of two.
fn repeat(block: Block, period: usize) -> Block {
    if period < 64 {
        Block([block.0[0] * (u64::MAX / ((1 << period) - 1)); LANES / 64])
    } else {
        Block(std::array::from_fn(|word| block.0[word & (period / 64 - 1)]))
    }
}
