//! Pattern files: `.pat` and `.test`, ours and those of Atalanta, HOPE and quaigh.

mod columns;
mod cycles;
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

/// What opens the line of each cycle after a pattern's first.
const LATER_CYCLE: &str = "+:";

/// The comments that say of the next pattern that it is slow, and that it is at speed. Without one, a pattern of several
/// cycles is at speed just if its file is for transition faults.
const SPEEDS: [&str; 2] = ["slow", "at-speed"];

/// The format of a file in which some pattern has several cycles. Any other has format 1.
const SEVERAL_CYCLES_FORMAT: u32 = 2;
