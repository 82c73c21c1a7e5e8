//! A simulation's waveform in VCD, as the cycles of a test without scan.

mod header;
mod read;
mod sampler;

pub(crate) use read::{is_vcd, read};
