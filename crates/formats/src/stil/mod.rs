//! STIL, the tester format of IEEE 1450.
//!
//! Reading goes from text over statements and definitions to the cycles that the file applies. Only
//! those say what it means: it is refused unless they are loads and captures as `docs/scan.md` has them,
//! or the cycles of `docs/sequences.md`.

mod captures;
mod data;
mod definitions;
mod errors;
mod expand;
mod interpret;
mod names;
mod patterns;
mod sequences;
mod step;
mod syntax;
mod vectors;
mod waveforms;
mod write;
mod write_sequences;

pub use interpret::StilFile;
pub use sequences::StilSequences;
pub use syntax::is_stil;
pub use write::write;
pub use write_sequences::write_sequences;
