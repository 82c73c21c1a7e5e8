//! Readers and writers, a module for each format.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod aiger;
pub mod bench;
mod binary;
mod blif;
pub mod bsdl;
pub mod certificates;
mod cycles;
pub mod def;
pub mod dimacs;
mod fault_json;
pub mod faults;
mod foreign;
mod hierarchy;
mod liberty;
mod load;
mod logic;
mod notes;
mod output;
pub mod partial;
mod pattern_source;
pub mod patterns;
mod primitives;
mod remedies;
mod save;
pub mod sdc;
pub mod setup;
mod source;
mod spelling;
pub mod stil;
mod tessent;
pub mod tester;
mod times;
mod vcd;
mod verilog;

pub use cycles::Context;
pub use liberty::Library;
pub use load::{ReadOptions, parse_netlist, read_netlist};
pub use output::{FileKind, OutputFile, Staged, abandon, uninterrupted};
pub use pattern_source::PatternSource;
pub use save::NetlistFormat;
pub use source::Source;
pub use verilog::{are_models, write_models};
