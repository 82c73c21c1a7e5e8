//! Seeded random circuits and slow oracles, for the tests of the other crates.

mod cells;
mod clocked;
mod designs;
mod divider;
mod maker;
mod mixed;
mod models;
mod oracle;
mod plain;
mod random;
mod scan;
mod schematic;
mod unscanned;

pub use cells::random_cell_design;
pub use clocked::random_clocked_design;
pub use designs::{bench_text, random_design, random_sums};
pub use divider::divider;
pub use mixed::{Mixed, Purpose, random_mixed_design};
pub use models::{deep_random_model, random_model};
pub use oracle::{all_stimuli, assert_engine_is_exact, detects, has_test, keeps_constraints, respond, sets};
pub use plain::random_plain_design;
pub use random::TestRng;
pub use scan::random_scan_design;
pub use schematic::{Instance, Schematic};
pub use unscanned::random_unscanned_design;
