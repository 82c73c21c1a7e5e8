//! The cycles of a pattern after its first.

use crate::Logic;

/// A capture cycle after a pattern's first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LaterCycle {
    /// A stimulus without its registers: the inputs, and then the drives.
    pub ports: Vec<Logic>,
    /// The outputs that are expected in the cycle before. It is empty if none is.
    pub outputs_before: Vec<Logic>,
}

/// What a pattern does between its first cycle and its unload.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sequel {
    /// Its further cycles.
    pub cycles: Vec<LaterCycle>,
    /// Whether the last one follows the one before it at speed.
    pub is_at_speed: bool,
    /// Under full scan: the bit that the first flip-flop takes, if a shift launches.
    pub shifted_in: Option<Logic>,
}

impl Sequel {
    /// That of a pattern with one cycle.
    pub const NONE: &Self = &Self { cycles: Vec::new(), is_at_speed: false, shifted_in: None };
}
