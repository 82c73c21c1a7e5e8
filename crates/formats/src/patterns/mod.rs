//! Pattern files: `.pat` and `.test`, ours and those of Atalanta, HOPE and quaigh.

mod columns;
mod header;
mod read;
mod row;
mod steps;
mod write;

pub use crate::notes::Stated;
pub use read::{PatternFile, fault_model, read, stated};
pub use row::parse_stimulus;
pub use steps::{Steps, read_steps, write_steps};
pub use write::write;
pub(crate) use write::write_setup;

/// The first line of our own files, before the version.
const SIGNATURE: &str = "atpg-sat patterns, format";
/// The comment that marks the next pattern as a chain test.
const CHAIN_TEST: &str = "chain-test";
/// The comment that starts a sequence, before its number.
const SEQUENCE: &str = "sequence";
