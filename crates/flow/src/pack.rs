//! Packing cubes into shared patterns.

use atpg_sat_model::Cube;
use atpg_sat_sim::{Block, Word};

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

    /// The patterns, with their open bits taken from `fill`.
    pub(crate) fn finish(self, mut fill: Word) -> Word {
        for (ones, [zero, one]) in fill.ones.iter_mut().zip(self.needs) {
            *ones = (*ones & !zero) | one;
        }
        fill.lanes = self.used;
        fill
    }
}
