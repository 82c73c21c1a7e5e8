//! Three-valued logic in 64 lanes.

use atpg_sat_netlist::Logic;
use std::ops::Not;

pub(crate) const LANES: usize = u64::BITS as usize;

/// The lanes in which a value is surely 1, and those in which it is surely 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lanes {
    pub(crate) one: u64,
    pub(crate) zero: u64,
}

impl Lanes {
    pub(crate) const X: Self = Self { one: 0, zero: 0 };

    pub(crate) fn all(value: Logic) -> Self {
        let every = |of: Logic| if value == of { u64::MAX } else { 0 };
        Self { one: every(Logic::One), zero: every(Logic::Zero) }
    }

    /// The lanes in which one is 0 and the other 1.
    pub(crate) fn contradicts(self, other: Self) -> u64 {
        (self.one & other.zero) | (self.zero & other.one)
    }

    pub(crate) fn and(self, other: Self) -> Self {
        Self { one: self.one & other.one, zero: self.zero | other.zero }
    }

    pub(crate) fn xor(self, other: Self) -> Self {
        Self { one: self.contradicts(other), zero: self.contradicts(!other) }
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

impl Not for Lanes {
    type Output = Self;
    fn not(self) -> Self {
        Self { one: self.zero, zero: self.one }
    }
}
