//! And-inverter graphs in the AIGER format, binary and ASCII.

mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::write;
