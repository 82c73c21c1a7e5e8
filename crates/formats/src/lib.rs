//! Readers and writers, a module for each format.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod aiger;
pub mod bench;
mod blif;
pub mod certificates;
pub mod dimacs;
pub mod faults;
mod hierarchy;
mod liberty;
mod load;
mod logic;
mod notes;
mod output;
pub mod partial;
pub mod patterns;
mod primitives;
mod remedies;
mod save;
pub mod sdc;
pub mod setup;
mod source;
mod spelling;
pub mod stil;
pub mod tester;
mod verilog;

pub use liberty::Library;
pub use load::{ReadOptions, parse_netlist, read_netlist};
pub use output::{FileKind, OutputFile, Staged, abandon, uninterrupted};
pub use save::NetlistFormat;
pub use source::Source;
pub use verilog::{are_models, write_models};
