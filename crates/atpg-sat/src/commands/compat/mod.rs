//! The files and reports of other generators. These take every flip-flop as an input and an output, and know only
//! stuck-at faults.

mod atalanta;
mod quaigh;
mod transcript;

pub use atalanta::{AtalantaOptions, atalanta};
pub use quaigh::{QuaighOptions, quaigh_atpg, quaigh_atpg_report, quaigh_simulate};
pub use transcript::Transcript;
