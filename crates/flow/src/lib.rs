//! What every run on a model needs: options, progress, checkpoints, grading and test sets.
//!
//! Work is cut into items and rounds whose sizes ignore the thread count, and results are
//! committed in fault order, so a seed gives the same answer on any machine.
//! Internal to `atpg-sat`: this interface may change in any release.

mod classes;
mod fill;
mod grade;
mod job;
pub mod lanes;
mod options;
mod progress;
pub mod random;
mod set;

pub use atpg_sat_structural::Algorithm;
pub use classes::{Classes, Generated, Work};
pub use fill::fill;
pub use grade::{Grade, Mismatch, Stimuli, grade, grade_until};
pub use job::Job;
pub use options::{Effort, EngineKind, Fill, Options};
pub use progress::{Checkpoint, Progress, Snapshot, Stages};
pub use set::TestSet;
