//! Compaction: fewer patterns, or fewer specified bits, with no detected fault lost.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod cubes;
mod detections;
mod dynamic;
mod guides;
mod lists;
mod ranking;
mod reverse;
mod rework;
mod scatter;
mod shrink;

pub use cubes::{Justification, Relaxed, justify, justify_within, relax_stimuli};
pub use detections::{Turn, take_turn};
pub use ranking::Ranking;
pub use rework::{compact, finish, relax};
