//! The faults that may keep scan chains from shifting, and their simulation through loads and unloads.
//!
//! Under such a fault most cells still pass their neighbour's bit on. `mode` finds the few that may not, and only
//! those are simulated, by the step of `machine`. The rest of a chain is a delay.
//!
//! `window` simulates single shifts, 64 of them at once, and settles nearly every fault at a small cost. `run`
//! simulates the test from power-up for the others. Before both, `screen` settles the stuck enables of single cells.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod breaks;
mod compile;
mod cone;
mod fanout;
mod gates;
mod hazard;
mod init;
mod lanes;
mod machine;
mod mode;
mod modes;
mod node;
mod program;
mod run;
mod screen;
mod simulator;
mod tuning;
mod wave;
mod waves;
mod window;

pub use hazard::Hazard;
pub use init::Initialized;
pub use program::Program;
pub use simulator::{Effort, ShiftSimulator};
