//! Scan chains: inserting them, inferring their set-up, tracing them, their rules, and the chain test. Also the rules
//! of a test without them.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod analysis;
mod chain_test;
mod clock_path;
mod constants;
mod domains;
mod estimate;
mod frame;
mod infer;
mod insert;
mod layout;
mod roles;
mod rules;
mod score;
mod search;
mod selects;
mod shifting;
mod signal;
mod synchronous;
mod trace;
mod tuning;
mod values;

pub use analysis::{Analysis, analyse};
pub use atpg_sat_shift::Hazard;
pub use estimate::{Culprit, Estimate};
pub use insert::{InsertOptions, Insertion, PortNames, insert};
pub use layout::{first_scan_cell, has_scan_names};
pub use shifting::Shifting;
pub use synchronous::clocking;
