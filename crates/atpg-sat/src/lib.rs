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
//! input and one more output, unless [`Scan::None`] asks for sequences.
//!
//! Each command of the `atpg-sat` program is a function here. It takes options, among them a [`Control`] with a stop
//! token and a callback. Its result displays as the program's text, and serializes as the program's JSON. It writes
//! only the files that its options name. Nothing here prints, and logs go through the `log` crate.

mod builder;
mod choices;
mod circuit;
mod commands;
mod comparison;
mod conditions;
mod control;
mod counts;
mod coverage;
mod drawing;
mod error;
mod evidence;
mod exceptions;
mod explanation;
mod flaws;
mod grading;
mod load;
mod load_options;
mod losses;
mod options;
mod pattern_files;
mod patterns;
mod power;
mod reasons;
mod report;
mod runs;
mod session;
mod summary;
mod target;
mod test_set;
mod trace;
mod waveform;
mod words;

pub use atpg_sat_model::StopToken;
pub use builder::{CircuitBuilder, Gate};
pub use choices::{Class, Effort, Engine, FaultFormat, FaultModel, Fill, Launch, Pass, Scan, Solver, Stopped};
pub use circuit::{Chain, Circuit};
pub use commands::check::{CheckOptions, Checked, PinConstraints, check};
pub use commands::compare::{CompareOptions, compare};
pub use commands::compat;
pub use commands::convert::{ConvertOptions, Converted, convert};
pub use commands::explain::{ExplainOptions, explain};
pub use commands::generate::{Classification, RedundantOptions, generate, redundant};
pub use commands::insert_scan::{
    Bypassed, InsertScanOptions, Inserted, LeftOut, Repaired, Resting, TestPin, insert_scan,
};
pub use commands::justify::{Justified, JustifyOptions, LineValue, justify};
pub use commands::merge::{MergeOptions, merge};
pub use commands::optimize::{OptimizeOptions, Optimized, optimize};
pub use commands::rework::{CompactOptions, LowPowerOptions, RelaxOptions, compact, low_power, relax};
pub use commands::simulate::{SimulateOptions, Simulation, simulate, simulate_random};
pub use commands::verify::{Verification, VerifyOptions, verify};
pub use comparison::{Comparison, EngineRun};
pub use control::{Control, Event, Simd, abandon};
pub use counts::Counts;
pub use coverage::{Coverage, Fault};
pub use error::{Error, Problem};
pub use explanation::{Explanation, Step};
pub use grading::Grading;
pub use load::Netlist;
pub use load_options::LoadOptions;
pub use losses::{Cause, Cost, Loss, Losses};
pub use options::GenerateOptions;
pub use patterns::Patterns;
pub use power::{Covering, Matrix, Savings, Transitions};
pub use summary::{ChainSize, JSON_FORMAT, Size, Summary, Work};
pub use test_set::{Reworked, Tests};
pub use words::unquoted;
