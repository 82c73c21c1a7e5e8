//! What checks the generator's answers: a plain simulator of a design's own cells, the miter that a
//! certificate must hold, and an LRAT checker.
//!
//! It uses neither the model nor the fast simulator, so a lowering cannot certify itself.
//! Internal to `atpg-sat`: this interface may change in any release.

mod audit;
mod certificate;
mod clocked;
mod cycle;
mod equivalent;
mod formula;
mod lanes;
mod lrat;
mod machine;
mod miter;
mod path;
mod replay;
mod semantics;
mod sequential;
mod shift;
mod wiring;

pub use audit::{Audit, Evidence, Finding};
pub use certificate::{Flaw, check_certificate};
pub use clocked::{Clocked, first_misshift};
pub use equivalent::Equivalents;
pub use machine::{Machine, detects};
pub use miter::Miters;
pub use path::sensitized_path;
pub use semantics::{Algebra, Evaluator, Point, Source};
pub use sequential::{Schedule, induction_formula};
pub use shift::{Hazard, Program, Shifter, Thoroughness};
pub use wiring::Wiring;
