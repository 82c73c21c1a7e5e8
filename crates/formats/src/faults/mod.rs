//! Fault lists: ours, which is tab-separated with one uncollapsed fault a row, and those of other tools.

mod read;
mod write;

pub use read::read;
pub use write::{Row, write};

/// The first line of our own files, before the version.
const SIGNATURE: &str = "# atpg-sat faults, format";
