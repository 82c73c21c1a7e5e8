//! Stuck-at test generation: a test for every fault of a netlist, or a proof that it has none.
//!
//! ```
//! use atpg_sat::{Circuit, Class, GenerateOptions};
//!
//! // y = ab + a, in which the AND is needless.
//! let text = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = AND(a, b)\ny = OR(n, a)\n";
//! let circuit = Circuit::from_bench("absorb", text)?;
//! let tests = atpg_sat::generate(&circuit, &GenerateOptions::default())?;
//!
//! assert_eq!(tests.coverage.counts().test_coverage(), 100.0);
//! assert_eq!(tests.coverage.fault("n", false)?.class, Class::Redundant);
//! # Ok::<(), atpg_sat::Error>(())
//! ```
//!
//! A design with scan cells is tested through its chains. In any other, each flip-flop is one more
//! input and one more output, unless [`Scan::None`] asks for sequences. Nothing here prints;
//! progress is logged through the `log` crate. The `atpg-sat-*` crates are internal.

mod builder;
mod circuit;
mod cli;
mod coverage;
mod error;
mod evidence;
mod generate;
mod load;
mod low_power;
mod optimize;
mod options;
mod pattern_files;
mod patterns;
mod redundant;
mod rework;
mod simulate;
mod target;
mod task;
mod threads;

pub use builder::{CircuitBuilder, Gate};
pub use circuit::{Chain, Circuit};
pub use coverage::{Class, Counts, Coverage, Fault};
pub use error::{Error, Problem};
pub use generate::{Tests, generate};
pub use load::{LoadOptions, Scan};
pub use optimize::{OptimizeOptions, Optimized, Pass, optimize};
pub use options::{Effort, Engine, Fill, GenerateOptions, Solver};
pub use patterns::Patterns;
pub use redundant::{Classification, RedundantOptions, redundant};
pub use simulate::{SimulateOptions, Simulation, simulate};

/// The entry point of the `atpg-sat` program. It is no part of the library's interface.
#[doc(hidden)]
pub use cli::main as __main;
