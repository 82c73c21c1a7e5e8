//! Tests through scan chains.

mod answers;
pub mod bench;
mod by_function;
mod cycles;
mod depth;
mod files;
mod inference;
mod masks;
mod patterns;
mod shifting;
pub mod simulator;
mod stil;
