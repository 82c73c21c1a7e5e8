//! Test generation, compaction and grading, on a model.
//!
//! Work is cut into items and rounds whose sizes ignore the thread count, and results are
//! committed in fault order, so a seed gives the same answer on any machine.
//! Internal to `atpg-sat`: this interface may change in any release.

mod compact;
mod cover;
mod engines;
mod generate;
mod grade;
mod options;
mod pack;
mod progress;
mod random;
mod rounds;
mod state;

pub use engines::{Answer, settle};
pub use generate::{TestSet, generate};
pub use grade::{Grade, Mismatch, Stimuli, grade};
pub use options::{EngineKind, Options};
pub use progress::{Progress, Stages};
