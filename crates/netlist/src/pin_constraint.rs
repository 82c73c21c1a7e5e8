//! What the tester does with an input port, throughout a test and in one cycle.

use crate::{Design, Logic};

/// What the tester does with an input port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PinConstraint {
    /// Each pattern gives it a value, unless `capture` does. In shift it is 0, or undriven if it is
    /// bidirectional, unless `shift` says otherwise.
    Data {
        /// Its value in shift.
        shift: Option<Logic>,
        /// Its value in capture.
        capture: Option<bool>,
    },
    /// It pulses from this level in every shift, and in capture if the pattern says so.
    Clock(bool),
    /// It rests at this level, and a pattern without a clock pulse may pulse it.
    Reset(bool),
    /// It has this value throughout.
    Held(bool),
    /// The tester cannot drive it.
    Unknown,
}

impl PinConstraint {
    /// A port of which nothing is said.
    pub const FREE: Self = Self::Data { shift: None, capture: None };

    /// The level from which it pulses, if it is a clock or a reset.
    pub fn off(self) -> Option<bool> {
        if let Self::Clock(off) | Self::Reset(off) = self { Some(off) } else { None }
    }

    /// Its value in every capture, if it has just one.
    pub fn fixed(self) -> Option<bool> {
        match self {
            Self::Held(value) | Self::Data { capture: Some(value), .. } => Some(value),
            _ => None,
        }
    }

    /// Whether it has a level in shift, and each pattern chooses whether to drive it if it is bidirectional.
    pub fn needs_driving_in_shift(self) -> bool {
        matches!(self, Self::Data { shift: Some(Logic::Zero | Logic::One), capture: None })
    }

    /// The level before and after a pulse. In `init` any port may pulse.
    pub fn pulses_from(self) -> bool {
        matches!(self, Self::Clock(true) | Self::Reset(true) | Self::Held(true))
    }

    /// What is on the input at this position before the first cycle.
    pub fn at_rest(self, design: &Design, input: usize) -> Applied {
        match self {
            Self::Clock(level) | Self::Reset(level) | Self::Held(level) => level.into(),
            _ if design.as_bidirectional(input).is_some() => Applied::Undriven,
            Self::Data { .. } => false.into(),
            Self::Unknown => Applied::Level(Logic::X),
        }
    }
}

/// What the tester puts on an input for one cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Applied {
    /// One value.
    Level(Logic),
    /// Nothing.
    Undriven,
    /// Its off level, the other one, and the off level again.
    Pulse,
}

impl Applied {
    /// `0`, `1`, `X`, `Z` or `P`.
    pub fn symbol(self) -> char {
        match self {
            Self::Level(value) => value.symbol(),
            Self::Undriven => 'Z',
            Self::Pulse => 'P',
        }
    }
}

impl From<bool> for Applied {
    fn from(value: bool) -> Self {
        Self::Level(value.into())
    }
}
