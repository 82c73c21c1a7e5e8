//! The miter of a fault's good and faulty cones as CNF, the embedded SAT solvers, and LRAT proofs.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod anchored;
mod encode;
mod engine;
mod formula;
mod given;
mod induction;
mod refute;
mod solvers;
mod watch;
mod window;

pub use anchored::{AnchoredSearch, Anchors};
pub use encode::{Encoder, Miter};
pub use engine::SatEngine;
pub use given::has_no_test_given;
pub use induction::{Induction, Samples};
pub use refute::{Step, refute};
pub use solvers::{SolverKind, Unrefuted};
pub use window::WindowProver;
