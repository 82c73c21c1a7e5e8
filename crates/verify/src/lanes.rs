//! Three-valued logic for 64 patterns at once.

use atpg_sat_netlist::{Logic, TruthTable};
use std::ops::Not;

/// The patterns in which a value is surely 1, and those in which it is surely 0.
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

    pub(crate) fn get(self, lane: usize) -> Logic {
        if (self.one | self.zero) >> lane & 1 == 1 { Logic::from(self.one >> lane & 1 == 1) } else { Logic::X }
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

    /// Itself in these lanes, and X in the others.
    pub(crate) fn within(self, lanes: u64) -> Self {
        Self { one: self.one & lanes, zero: self.zero & lanes }
    }

    /// The other in these lanes, and itself in the rest.
    pub(crate) fn overlaid(self, lanes: u64, other: Self) -> Self {
        let (old, new) = (self.within(!lanes), other.within(lanes));
        Self { one: old.one | new.one, zero: old.zero | new.zero }
    }

    /// A table has a value where the inputs rule out every row with the other one.
    pub(crate) fn look_up(table: &TruthTable, inputs: &[Lanes]) -> Lanes {
        let mut output = Lanes { one: u64::MAX, zero: u64::MAX };
        for (row, &value) in table.rows().iter().enumerate() {
            let against = |(pin, input): (usize, &Lanes)| if row >> pin & 1 == 1 { input.zero } else { input.one };
            let ruled_out = inputs.iter().enumerate().map(against).fold(0, |a, b| a | b);
            *if value { &mut output.zero } else { &mut output.one } &= ruled_out;
        }
        output
    }
}

impl Not for Lanes {
    type Output = Self;
    fn not(self) -> Self {
        Self { one: self.zero, zero: self.one }
    }
}
