//! STIL, the tester format of IEEE 1450.
//!
//! Reading goes from text over statements and definitions to the cycles that the file applies. Only those say what it
//! means, and the module `cycles` finds that out.

mod data;
mod definitions;
mod errors;
mod expand;
mod includes;
mod names;
mod protocol;
mod read;
mod selection;
mod spec;
mod syntax;
mod vectors;
mod waveforms;
mod write;
mod write_sequences;

pub(crate) use read::read;
pub use read::read_protocol;
pub use syntax::is_stil;
pub use write::write;
pub use write_sequences::write_sequences;
