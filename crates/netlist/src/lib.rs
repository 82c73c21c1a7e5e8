//! The user's design, and what is said about it, as plain data.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod builder;
mod cell;
mod class;
mod design;
mod fingerprint;
mod logic;
mod matrix;
mod names;
mod problem;
mod site;
mod site_name;

pub use builder::DesignBuilder;
pub use cell::{Cell, CellKind, TruthTable};
pub use class::{Blocker, Class, Limit, Proof, Verdict};
pub use design::{CellId, Design, Driver, NetId};
pub use fingerprint::Fingerprint;
pub use logic::Logic;
pub use matrix::{LogicMatrix, Patterns};
pub use names::nearest_name;
pub use problem::{Problem, Severity};
pub use site::{Site, StuckAt};
pub use site_name::push_name;
