//! One bit for each lane of a word.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not};

/// The patterns that are simulated at once.
pub const LANES: usize = 512;

/// A set of lanes, or a signal's value in each. The compiler turns its operators into the vector
/// instructions of the function that they are inlined in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(64))]
pub struct Block(pub [u64; LANES / 64]);

impl Block {
    /// No lane.
    pub const NONE: Self = Self([0; LANES / 64]);
    /// Every lane.
    pub const ALL: Self = Self([u64::MAX; LANES / 64]);

    /// The same value in every lane.
    #[inline(always)]
    pub fn splat(value: bool) -> Self {
        Self([u64::from(value).wrapping_neg(); LANES / 64])
    }

    /// The first `count` lanes.
    pub fn first(count: usize) -> Self {
        Self(std::array::from_fn(|word| {
            let bits = count.saturating_sub(64 * word).min(64);
            ((1_u128 << bits) - 1) as u64
        }))
    }

    /// One lane.
    pub fn only(lane: usize) -> Self {
        let mut block = Self::NONE;
        block.insert(lane);
        block
    }

    /// Whether no lane is set.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        let [a, b, c, d, e, f, g, h] = self.0;
        a | b | c | d | e | f | g | h == 0
    }

    /// How many lanes are set.
    #[inline(always)]
    pub fn count(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Whether a lane is set.
    #[inline(always)]
    pub fn contains(&self, lane: usize) -> bool {
        self.0[lane / 64] >> (lane % 64) & 1 == 1
    }

    /// Sets a lane.
    #[inline(always)]
    pub fn insert(&mut self, lane: usize) {
        self.0[lane / 64] |= 1 << (lane % 64);
    }

    /// The lowest lane that is set.
    #[inline(always)]
    pub fn lowest(&self) -> Option<usize> {
        let word = self.0.iter().position(|&word| word != 0)?;
        Some(64 * word + self.0[word].trailing_zeros() as usize)
    }

    /// The highest lane that is set.
    #[inline(always)]
    pub fn highest(&self) -> Option<usize> {
        let word = self.0.iter().rposition(|&word| word != 0)?;
        Some(64 * word + self.0[word].ilog2() as usize)
    }

    /// The lanes that are set, in rising order.
    pub fn lanes(mut self) -> impl Iterator<Item = usize> {
        let mut word = 0;
        std::iter::from_fn(move || {
            while *self.0.get(word)? == 0 {
                word += 1;
            }
            let bits = self.0[word];
            self.0[word] &= bits - 1;
            Some(64 * word + bits.trailing_zeros() as usize)
        })
    }
}

macro_rules! lanewise {
    ($Op:ident $op:ident, $Assign:ident $assign:ident) => {
        impl $Assign for Block {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                for word in 0..self.0.len() {
                    self.0[word].$assign(other.0[word]);
                }
            }
        }

        impl $Op for Block {
            type Output = Self;
            #[inline(always)]
            fn $op(mut self, other: Self) -> Self {
                self.$assign(other);
                self
            }
        }
    };
}

lanewise!(BitAnd bitand, BitAndAssign bitand_assign);
lanewise!(BitOr bitor, BitOrAssign bitor_assign);
lanewise!(BitXor bitxor, BitXorAssign bitxor_assign);

impl Not for Block {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self::ALL
    }
}
