//! Readers and writers, a module for each format.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

pub mod bench;
pub mod dimacs;
pub mod faults;
mod netlist;
mod output;
pub mod patterns;
mod source;

pub use netlist::read_netlist;
pub use output::{OutputFile, Staged};
pub use source::Source;
