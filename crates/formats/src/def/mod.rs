//! DEF, in which layout tools give the places of cells and take the order of scan chains.

mod chains;
mod placement;

pub(crate) use chains::OPENING;
pub use chains::write_chains;
pub use placement::read_placement;
