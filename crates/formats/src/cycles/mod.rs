//! What a file applies to a chip, cycle by cycle, and the patterns that those cycles are.
//!
//! The reader of each tester format gives only a [`Recording`]. Its meaning is found here: the loads and captures of
//! `docs/scan.md`, or the sequences of `docs/sequences.md`.

pub(crate) mod budget;
mod captures;
mod file;
mod fold;
mod load;
mod patterns;
mod places;
mod recording;
mod sequences;
mod shown;

pub use file::Context;
pub(crate) use file::TesterFile;
pub(crate) use places::Places;
pub(crate) use recording::{
    DeclaredChain, Mark, Recording, Shifts, Step, Times, Vector, mistimed, no_port, unsupported,
};
pub(crate) use sequences::SequenceFile;
