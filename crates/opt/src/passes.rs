//! The choice of passes.

/// Which passes run. With all three, rewiring runs too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passes {
    /// Redundancy removal.
    pub redundancy: bool,
    /// Extraction of cubes, pairs of cubes and NOTs.
    pub factor: bool,
    /// Merging gates with one function.
    pub substitute: bool,
}
