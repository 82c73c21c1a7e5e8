//! Three-valued logic.

use std::ops::{BitAnd, BitOr, BitXor, Not};

/// A value that may be unknown. The operators give `X` unless the known operands decide.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Logic {
    /// Logic 0.
    Zero,
    /// Logic 1.
    One,
    /// Unknown, or left open.
    X,
}

impl Logic {
    /// The value, if it is known.
    pub fn known(self) -> Option<bool> {
        (self != Self::X).then_some(self == Self::One)
    }

    /// Whether both values are known and differ, which is what a tester can see.
    pub fn contradicts(self, other: Self) -> bool {
        self ^ other == Self::One
    }

    /// `0`, `1` or `X`.
    #[inline]
    pub fn symbol(self) -> char {
        char::from(b"01X"[self as usize])
    }
}

impl From<bool> for Logic {
    fn from(value: bool) -> Self {
        if value { Self::One } else { Self::Zero }
    }
}

impl Not for Logic {
    type Output = Self;
    fn not(self) -> Self {
        self ^ Self::One
    }
}

impl BitAnd for Logic {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        match (self, other) {
            (Self::Zero, _) | (_, Self::Zero) => Self::Zero,
            (Self::One, Self::One) => Self::One,
            _ => Self::X,
        }
    }
}

impl BitOr for Logic {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}

impl BitXor for Logic {
    type Output = Self;
    fn bitxor(self, other: Self) -> Self {
        match (self, other) {
            (Self::X, _) | (_, Self::X) => Self::X,
            _ => Self::from(self != other),
        }
    }
}
