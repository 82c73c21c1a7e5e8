//! What a signal does between two quiet moments, in 64 lanes.

use crate::lanes::Lanes;
use atpg_sat_netlist::Logic;
use std::ops::{BitAnd, BitXor, Not};

/// Invariant: in a lane in which it can neither rise nor fall, it ends as it starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Wave {
    pub(crate) before: Lanes,
    pub(crate) after: Lanes,
    /// The lanes in which it may rise at some time, whatever the gates' delays are.
    pub(crate) rises: u64,
    pub(crate) falls: u64,
}

impl Wave {
    pub(crate) fn steady(value: Lanes) -> Self {
        Self { before: value, after: value, rises: 0, falls: 0 }
    }

    /// One clean change. From X to X it may be either.
    pub(crate) fn change(before: Lanes, after: Lanes) -> Self {
        Self { before, after, rises: !before.one & !after.zero, falls: !before.zero & !after.one }
    }

    pub(crate) fn moves(self) -> u64 {
        self.rises | self.falls
    }

    /// The value that it has throughout, or X.
    #[inline(always)]
    pub(crate) fn during(self) -> Lanes {
        self.before.within(!self.moves())
    }

    /// The wave of a state that, in some lanes, may take a value at any time.
    pub(crate) fn disturbed(self, lanes: u64, value: Lanes) -> Self {
        let Self { rises, falls, .. } = Self::change(self.during(), value);
        let after = self.after.common(value).overlaid(!lanes, self.after);
        Self { before: self.before, after, rises: self.rises | (rises & lanes), falls: self.falls | (falls & lanes) }
    }
}

impl From<Logic> for Wave {
    fn from(value: Logic) -> Self {
        Self::steady(value.into())
    }
}

impl BitAnd for Wave {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        let is_free = !(self.during().zero | other.during().zero);
        Self {
            before: self.before & other.before,
            after: self.after & other.after,
            rises: (self.rises | other.rises) & is_free,
            falls: (self.falls | other.falls) & is_free,
        }
    }
}

impl BitXor for Wave {
    type Output = Self;
    #[inline(always)]
    fn bitxor(self, other: Self) -> Self {
        let passed = |moving: Self, side: Lanes| {
            [
                (moving.rises & !side.one) | (moving.falls & !side.zero),
                (moving.falls & !side.one) | (moving.rises & !side.zero),
            ]
        };
        let [first, second] = [passed(self, other.during()), passed(other, self.during())];
        let (before, after) = (self.before ^ other.before, self.after ^ other.after);
        Self { before, after, rises: first[0] | second[0], falls: first[1] | second[1] }
    }
}

impl Not for Wave {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self { before: !self.before, after: !self.after, rises: self.falls, falls: self.rises }
    }
}
