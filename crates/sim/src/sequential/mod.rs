//! Three-valued simulation of sequences from the unknown state.
//!
//! [`Machines`] run a fault in each lane, one cycle after another. [`Timeline`] grades a whole test,
//! and gives its lanes to cycles in place of faults wherever that is less work.

mod level;
mod machines;
mod parallel_cycle;
mod plan;
mod safety;
mod span;
mod tally;
mod timeline;
mod tuning;

pub use level::{Lanes, Level};
pub use machines::Machines;
pub use plan::Plan;
pub use safety::make_safe;
pub use tally::TransitionCounter;
pub use timeline::{Timeline, WindowResult};
