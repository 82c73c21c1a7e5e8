//! Fault lists: ours, which is tab-separated with one uncollapsed fault a row, and those of other tools.

mod analysis;
mod read;
mod table;
mod write;

pub(crate) use analysis::digest;
pub use read::read;
pub use table::Table;
pub(crate) use table::version;
pub(crate) use write::write_stamp;
pub use write::{Row, write};
