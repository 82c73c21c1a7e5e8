//! Three-valued signals in many lanes.

use crate::{Block, LANES};
use atpg_sat_netlist::Logic;
use std::ops::{BitAnd, BitOr, BitXor, Not};

/// A bit for each lane: a [`Block`], or one word where few lanes are needed, which stays in the nearest cache.
pub trait Lanes:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>
{
    /// No lane.
    const NONE: Self;
    /// Every lane.
    const ALL: Self;
    /// The first lanes of a block.
    fn narrowed(block: Block) -> Self;
    /// The lanes, 64 at a time.
    fn words(&self) -> &[u64];
    /// The same, to change.
    fn words_mut(&mut self) -> &mut [u64];

    /// The same lanes of a block.
    #[inline(always)]
    fn widened(self) -> Block {
        Block(std::array::from_fn(|word| self.words().get(word).copied().unwrap_or(0)))
    }
}

impl Lanes for Block {
    const NONE: Self = Self::NONE;
    const ALL: Self = Self::ALL;
    #[inline(always)]
    fn narrowed(block: Block) -> Self {
        block
    }
    #[inline(always)]
    fn words(&self) -> &[u64] {
        &self.0
    }
    #[inline(always)]
    fn words_mut(&mut self) -> &mut [u64] {
        &mut self.0
    }
}

impl Lanes for u64 {
    const NONE: Self = 0;
    const ALL: Self = Self::MAX;
    #[inline(always)]
    fn narrowed(block: Block) -> Self {
        block.0[0]
    }
    #[inline(always)]
    fn words(&self) -> &[u64] {
        std::slice::from_ref(self)
    }
    #[inline(always)]
    fn words_mut(&mut self) -> &mut [u64] {
        std::slice::from_mut(self)
    }
}

/// The lanes in which a signal is surely 1, and those in which it is surely 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Level<L = Block> {
    /// Those that are 1.
    pub ones: L,
    /// Those that are 0.
    pub zeros: L,
}

impl<L: Lanes> Level<L> {
    /// X in every lane.
    pub const X: Self = Self { ones: L::NONE, zeros: L::NONE };

    /// The same value in every lane.
    #[inline(always)]
    pub fn splat(value: Logic) -> Self {
        let all_if = |level: Logic| L::narrowed(Block::splat(value == level));
        Self { ones: all_if(Logic::One), zeros: all_if(Logic::Zero) }
    }

    /// The value in one lane.
    #[inline(always)]
    pub fn get(&self, lane: usize) -> Logic {
        let has = |lanes: &L| lanes.words()[lane / 64] >> (lane % 64) & 1 == 1;
        match (has(&self.ones), has(&self.zeros)) {
            (false, false) => Logic::X,
            (is_one, _) => is_one.into(),
        }
    }

    /// Gives the lanes with these bits of one word a value.
    #[inline(always)]
    pub fn set(&mut self, word: usize, bits: u64, value: Logic) {
        for (lanes, level) in [(&mut self.ones, Logic::One), (&mut self.zeros, Logic::Zero)] {
            let word = &mut lanes.words_mut()[word];
            *word = (*word & !bits) | if value == level { bits } else { 0 };
        }
    }

    /// The lanes in which one is 0 and the other 1.
    #[inline(always)]
    pub fn contradicts(self, other: Self) -> L {
        (self.ones & other.zeros) | (self.zeros & other.ones)
    }

    /// The lanes in which the two are not the same. X is the same as X.
    #[inline(always)]
    pub fn differs(self, other: Self) -> L {
        (self.ones ^ other.ones) | (self.zeros ^ other.zeros)
    }

    #[inline(always)]
    pub(super) fn and(self, other: Self) -> Self {
        Self { ones: self.ones & other.ones, zeros: self.zeros | other.zeros }
    }

    #[inline(always)]
    pub(super) fn xor(self, other: Self) -> Self {
        Self { ones: self.contradicts(other), zeros: (self.ones & other.ones) | (self.zeros & other.zeros) }
    }

    /// In each lane, the value of the first of its group. A group has 2, 4, ... or 64 lanes.
    #[inline(always)]
    pub fn of_good_machines(mut self, group: usize) -> Self {
        let leaders = LEADERS[group.trailing_zeros() as usize];
        for lanes in [&mut self.ones, &mut self.zeros] {
            for bits in lanes.words_mut() {
                let first = *bits & leaders;
                *bits = (first << (group - 1) << 1).wrapping_sub(first);
            }
        }
        self
    }
}

/// The first lane of each group, by the group's power of two.
const LEADERS: [u64; 7] =
    [u64::MAX, u64::MAX / 3, u64::MAX / 0xf, u64::MAX / 0xff, u64::MAX / 0xffff, u64::MAX / 0xffff_ffff, 1];

/// The value of an operand, or of a literal by its index. Inverting only swaps the two halves.
#[inline(always)]
pub(super) fn read<L: Lanes>(values: &[[L; 2]], operand: usize) -> Level<L> {
    let both = &values[operand >> 1];
    Level { ones: both[operand & 1], zeros: both[!operand & 1] }
}

#[inline(always)]
pub(super) fn write<L: Lanes>(values: &mut [[L; 2]], slot: usize, level: Level<L>) {
    values[slot] = [level.ones, level.zeros];
}

/// The values one cycle later, after `first`. They are X where a sequence starts.
#[inline(always)]
pub(super) fn later(level: Level, first: Logic, starts: Block) -> Level {
    let (mut moved, mut carries) = (<Level>::X, (u64::from(first == Logic::One), u64::from(first == Logic::Zero)));
    for word in 0..LANES / 64 {
        let (ones, zeros) = (level.ones.0[word], level.zeros.0[word]);
        (moved.ones.0[word], moved.zeros.0[word]) = (ones << 1 | carries.0, zeros << 1 | carries.1);
        carries = (ones >> 63, zeros >> 63);
    }
    Level { ones: moved.ones & !starts, zeros: moved.zeros & !starts }
}
