//! What a set of sequences costs.

/// What is to be made small.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cost {
    /// The cycles.
    Cycles,
    /// The changes of gate outputs between 0 and 1.
    Transitions,
    /// The bits that are not X. Every cycle stays.
    Bits,
}

/// How the prefixes of the given sequences were chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    /// The faults and the sequences of the covering matrix.
    pub matrix: [usize; 2],
    /// What the three rules have left of them.
    pub core: [usize; 2],
    /// Whether branch and bound has proved that no other prefixes cost less.
    pub is_optimal: bool,
    /// The cost of the given sequences, with any X filled.
    pub cost_before: u64,
    /// That of the prefixes.
    pub cost_after: u64,
}
