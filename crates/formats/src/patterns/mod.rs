//! Pattern files: `.pat` and `.test`, ours and those of Atalanta, HOPE and quaigh.

mod columns;
mod header;
mod read;
mod write;

pub use read::{PatternFile, parse_stimulus, read};
pub use write::write;

/// The first line of our own files, before the version.
const SIGNATURE: &str = "atpg-sat patterns, format";
