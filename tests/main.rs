//! The program and the library from end to end.
//!
//! Tests that need outside tools or the benchmark data are ignored by default, and fail if those
//! are missing. `cargo test -- --ignored` runs them.

mod architecture;
mod at_speed;
mod bad_input;
mod cell_netlists;
mod certificates;
mod cluster;
mod commands;
mod compat;
mod costs;
mod cycles;
mod drawing;
mod engines;
mod exhaustive;
mod guard;
mod icarus;
mod insertion;
mod keep;
mod library;
mod limits;
mod long_runs;
mod netlist_rules;
mod optimize;
mod other_tools;
mod overwriting;
mod real_designs;
mod reference;
mod report;
mod scan;
mod sdc;
mod sequences;
mod shards;
mod small_sets;
mod stored_classes;
mod stored_files;
mod support;
mod verify;
mod warnings;
