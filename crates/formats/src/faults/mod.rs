//! Fault lists: ours, which is tab-separated with one uncollapsed fault a row, and those of other tools.

mod read;
mod table;
mod write;

pub use read::read;
pub use table::Table;
pub(crate) use write::write_stamp;
pub use write::{ANALYSIS_REVISION, Row, write};
