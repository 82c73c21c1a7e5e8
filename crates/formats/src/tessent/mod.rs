//! Tessent's ASCII patterns, which FastScan and FAN_ATPG write too, and its fault lists.

mod faults;
mod patterns;
mod setup;
mod tokens;

pub(crate) use faults::{FaultRows, fault_rows};
pub(crate) use patterns::{is_ascii_patterns, read};
