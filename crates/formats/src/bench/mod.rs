//! The ISCAS `.bench` netlist format, with the additions of ABC and other tools.

mod read;
mod write;

pub use read::parse;
pub(crate) use read::read;
pub(crate) use write::write;
