//! The miter of a fault's good and faulty cones as CNF, and the embedded SAT solvers.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod encode;
mod engine;
mod formula;
mod solvers;

pub use encode::{Encoder, Miter};
pub use engine::SatEngine;
pub use formula::{Cnf, Literal};
pub use solvers::SolverKind;
