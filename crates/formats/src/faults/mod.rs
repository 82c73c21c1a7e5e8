//! Fault lists: ours, which is tab-separated with one uncollapsed fault a row, and those of other tools.

mod analysis;
mod kind;
mod layout;
mod read;
mod table;
mod write;

pub(crate) use analysis::digest;
pub(crate) use kind::TableKind;
pub use read::{fault_model, read};
pub use table::Table;
pub use write::{Row, write, write_commercial};
pub(crate) use write::{fault_column, write_stamp};
