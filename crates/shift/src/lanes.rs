//! Three-valued logic in 64 lanes.

use atpg_sat_netlist::Logic;
use std::ops::{BitAnd, BitXor, Not};

pub(crate) const LANES: usize = u64::BITS as usize;

/// So many of the first lanes.
pub(crate) fn first_lanes(count: usize) -> u64 {
    u64::MAX.checked_shr(LANES.saturating_sub(count) as u32).unwrap_or(0)
}

/// The lanes in which a value is surely 1, and those in which it is surely 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lanes {
    pub(crate) one: u64,
    pub(crate) zero: u64,
}

impl Lanes {
    pub(crate) const X: Self = Self { one: 0, zero: 0 };

    pub(crate) fn known(self) -> u64 {
        self.one | self.zero
    }

    /// The lanes in which one is 0 and the other 1.
    pub(crate) fn contradicts(self, other: Self) -> u64 {
        (self.one & other.zero) | (self.zero & other.one)
    }

    /// What both are sure of.
    pub(crate) fn common(self, other: Self) -> Self {
        Self { one: self.one & other.one, zero: self.zero & other.zero }
    }

    /// Itself in these lanes, and X in the others.
    pub(crate) fn within(self, lanes: u64) -> Self {
        Self { one: self.one & lanes, zero: self.zero & lanes }
    }

    /// The other in these lanes, and itself in the rest.
    pub(crate) fn overlaid(self, lanes: u64, other: Self) -> Self {
        let (old, new) = (self.within(!lanes), other.within(lanes));
        Self { one: old.one | new.one, zero: old.zero | new.zero }
    }
}

impl From<Logic> for Lanes {
    fn from(value: Logic) -> Self {
        let every = |of: Logic| if value == of { u64::MAX } else { 0 };
        Self { one: every(Logic::One), zero: every(Logic::Zero) }
    }
}

impl BitAnd for Lanes {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self { one: self.one & other.one, zero: self.zero | other.zero }
    }
}

impl BitXor for Lanes {
    type Output = Self;
    fn bitxor(self, other: Self) -> Self {
        Self { one: self.contradicts(other), zero: self.contradicts(!other) }
    }
}

impl Not for Lanes {
    type Output = Self;
    fn not(self) -> Self {
        Self { one: self.zero, zero: self.one }
    }
}
