//! Smaller circuits: redundancy removal, factoring, substitution and rewiring.
//!
//! Every stage gives a whole design, which replaces the last one only once the two are proved equivalent.
//! Internal to `atpg-sat`: this interface may change in any release.

mod classify;
mod dont_touch;
mod equivalence;
mod network;
mod passes;
mod plans;
mod prover;
mod removal;
mod rewire;
mod run;
mod sweep;

pub use equivalence::{Comparison, compare, compare_extended};
pub use passes::Passes;
pub use run::{Optimized, optimize};
