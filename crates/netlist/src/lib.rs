//! The user's design, and what is said about it, as plain data.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod annotate;
mod annotations;
mod builder;
mod cell;
mod cell_type;
mod class;
mod clocking;
mod cnf;
mod columns;
mod derive;
mod design;
mod expr;
mod fault;
mod fingerprint;
mod hashes;
mod ids;
mod interface;
mod invariant;
mod logic;
mod matrix;
mod names;
mod patterns;
mod pin_constraint;
mod port;
mod problem;
mod protocol;
mod quoting;
mod settings;
mod setup;
mod site;
mod site_list;
mod site_name;
mod validate;

pub use annotations::{AnnotatedWire, Annotation, Heading, Preamble, Stub};
pub use builder::DesignBuilder;
pub use cell::{Cell, CellKind, TruthTable};
pub use cell_type::{CellType, Output, Provenance, Storage, StorageKind};
pub use class::{Blocker, Claim, Class, Limit, Proof, Verdict};
pub use clocking::Clocking;
pub use cnf::{Cnf, Literal};
pub use columns::{Column, Columns, ResponseColumn};
pub use derive::Successor;
pub use design::{Bus, Design, Driver, Register};
pub use expr::Expr;
pub use fault::{Condition, DesignFault, FaultModel, Listed, Row};
pub use fingerprint::Fingerprint;
pub use ids::{BusId, CellId, NetId};
pub use invariant::{Invariant, Pair, Pairs, StateCube};
pub use logic::Logic;
pub use matrix::LogicMatrix;
pub use patterns::{Patterns, spans};
pub use pin_constraint::{Applied, PinConstraint};
pub use port::{Direction, Port, Span, find_port};
pub use problem::{Problem, Problems, Severity};
pub use protocol::{
    Chain, Protocol, Role, ScanCell, StateBit, Tap, control_nets, controlling_flip_flops, first_cycles, lock_ups,
    looped_latches,
};
pub use quoting::{push_name, push_path_part, take_quoted};
pub use settings::{ChainEnds, Settings, Timing};
pub use setup::{Procedure, Setup};
pub use site::{Site, StuckAt};
pub use validate::Rules;
