//! Logic and fault simulation of 512 patterns at a time.
//!
//! A word always has 512 lanes, whatever instructions carry it, so no result depends on the
//! processor. Internal to `atpg-sat`: this interface may change in any release.

mod block;
mod conditions;
mod events;
mod isa;
mod page;
mod probe;
mod rails;
mod sequential;
mod simulator;
mod tasks;
mod tracer;
mod word;
mod worklist;

pub use block::{Block, LANES};
pub use isa::Isa;
pub use page::{Line, PAGE, Page};
pub use probe::Probe;
pub use sequential::{Lanes, Level, Machines, Plan, Timeline, TransitionCounter, WindowResult, make_safe};
pub use simulator::Simulator;
pub use tasks::spread;
pub use word::Word;
pub use worklist::{Readers, Worklist};
