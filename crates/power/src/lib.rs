//! Scan patterns with fewer transitions: relaxed and given a low-power fill, then changed bit by bit, then reordered.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod chains;
mod climb;
mod order;
mod reduce;

pub use chains::{Chains, Power, ScanCell, Switching};
pub use reduce::{Reduced, reduce};
