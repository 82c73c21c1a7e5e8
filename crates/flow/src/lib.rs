//! Test generation, compaction and grading, on a model.
//!
//! Work is cut into items and rounds whose sizes ignore the thread count, and results are
//! committed in fault order, so a seed gives the same answer on any machine.
//! Internal to `atpg-sat`: this interface may change in any release.

mod blame;
mod cover;
mod cubes;
mod dice;
mod engines;
mod fill;
mod generate;
mod grade;
mod hard;
mod job;
mod ladder;
mod lists;
mod options;
mod pack;
mod power;
mod progress;
mod random;
mod reverse;
mod rework;
mod rounds;
mod sequence;
mod set;
mod shrink;
mod single;
mod state;
mod survey;

pub use atpg_sat_structural::Algorithm;
pub use blame::{blame, blame_obstacles, may_have_tests};
pub use cubes::{Justification, justify, justify_within};
pub use dice::Dice;
pub use engines::{CLASSIC_BACKTRACKS, PRE_PASS_PATIENCE, Work};
pub use generate::Classified;
pub use grade::{Grade, Mismatch, Stimuli, grade};
pub use job::Job;
pub use ladder::MOST_CONFLICTS;
pub use options::{Effort, EngineKind, Fill, Options};
pub use power::{Chains, Power, ScanCell, Switching};
pub use progress::{Keep, Kept, Progress, Stages};
pub use sequence::{Cost, Prover, Selection, Trimmed};
pub use set::TestSet;
pub use single::{Answer, cubes_of, settle};
