//! Smaller circuits: redundancy removal, factoring, substitution and rewiring.
//!
//! Every stage gives a whole design, which replaces the last one only once the two are proved equivalent.
//! Internal to `atpg-sat`: this interface may change in any release.

mod census;
mod equivalence;
mod network;
mod plans;
mod prover;
mod removal;
mod rewire;
mod run;
mod shield;
mod sweep;

pub use equivalence::{Comparison, compare, compare_extended};
pub use run::{Optimized, Passes, optimize};
