//! Scan chains: inferring their set-up, tracing them, their rules, and the chain test. Also the rules
//! of a test without them.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod analysis;
mod chain_test;
mod clock_path;
mod constants;
mod copies;
mod domains;
mod enables;
mod estimate;
mod frame;
mod infer;
mod layout;
mod multiplexers;
mod roles;
mod rules;
mod score;
mod search;
mod selects;
mod shifting;
mod signal;
mod trace;
mod tuning;
mod values;
mod without_scan;

pub use analysis::{Analysis, analyse};
pub use atpg_sat_shift::Hazard;
pub use clock_path::{Hop, data_nets, followed_pin, net_on, tied, trace_back, trace_back_under};
pub use estimate::{Culprit, Estimate};
pub use layout::{first_scan_cell, has_scan_names, scan_ways};
pub use multiplexers::{chained_cells, has_scan_cells};
pub use shifting::Shifting;
pub use without_scan::{ClockChoice, clocking};
