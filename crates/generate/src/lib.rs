//! Test generation: finding a test for each fault of a combinational model, or proving that it has none.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod batches;
mod bounded;
mod engines;
mod hard;
mod ladder;
mod pack;
mod random_phase;
mod search;
mod single;
mod state;
mod untestability;
mod x_paths;

pub use bounded::search_while_fruitful;
pub use engines::{CLASSIC_BACKTRACKS, Cascade, PRE_PASS_EFFORT};
pub use ladder::MOST_CONFLICTS;
pub use search::search;
pub use single::{Answer, cubes_of, settle};
pub use untestability::{analyze, analyze_obstacles, classify, may_have_tests};
