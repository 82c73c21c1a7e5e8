//! What checks the generator's answers: a plain simulator of a design's own cells, the formulas that certificates must
//! hold, and an LRAT checker.
//!
//! It uses nothing of the generator but the design and its set-up, so a lowering cannot certify itself.
//! Internal to `atpg-sat`: this interface may change in any release.

mod audit;
mod breaks;
mod capture;
mod certificate;
mod chains;
mod checker;
mod equivalent;
mod flat_cycle;
mod formula;
mod full_scan;
mod graph;
mod induction;
mod lanes;
mod linked;
mod loads;
mod lrat;
mod machine;
mod miter;
mod part;
mod places;
mod plan;
mod procedures;
mod program;
mod replay;
mod semantics;
mod sequences;
mod simulation;
mod step;
mod storage;
mod structure;
mod wave;
mod without_scan;
mod word;

pub use audit::{Audit, Evidence, Finding};
pub use certificate::{Flaw, check_certificate, check_refutation};
pub use checker::Checker;
pub use equivalent::Equivalents;
pub use machine::{Machine, detects};
pub use semantics::{Algebra, Evaluator, Point, Source};
pub use structure::Structure;
