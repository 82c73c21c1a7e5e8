//! The combinational model that every simulator and engine works on, and the way to it.
//!
//! Internal to `atpg-sat`: this interface may change in any release.

mod builder;
mod cells;
mod collapse;
mod cone;
mod deadline;
mod delays;
mod edit;
mod engine;
mod fault;
mod frames;
mod gates;
mod lit;
mod lowering;
mod merged;
mod model;
mod obstacles;
mod probe;
mod procedures;
mod signal;
mod sites;
mod step;
mod storage;
mod target;

mod primes;

mod shape;
mod testability;

mod time;
mod topology;
mod trace;
mod uninitialized;

pub use builder::{Line, LineMap, ModelBuilder};
pub use collapse::FaultMap;
pub use cone::{Cone, Origin};
pub use deadline::{Deadline, StopToken};
pub use engine::{Cube, Engine, InputValue, Outcome};
pub use fault::{Fault, FaultId, FaultList, Injection};
pub use frames::Frames;
pub use lit::{Lit, NodeId};
pub use lowering::Lowering;
pub use merged::{Gate, MergedMiter};
pub use model::{MAX_FANINS, Model, Node, Op, StatePair};
pub use obstacles::Latches;
pub use procedures::Cycle;
pub use sites::row_of;
pub use target::Target;
pub use testability::Testability;
pub use trace::{Assignment, Event, Observer};
pub use uninitialized::never_known;
