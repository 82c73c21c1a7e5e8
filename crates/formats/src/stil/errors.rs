//! The ways in which a STIL file is refused.

pub(super) use crate::cycles::{budget::too_long, unsupported};
use atpg_sat_netlist::Problem;

/// The error for a file that is no valid STIL.
pub(super) fn invalid(line: u32, message: impl Into<String>) -> Problem {
    Problem::error("syntax", message, "correct it as IEEE 1450 says").at(line)
}

/// The same where the text ends too soon.
pub(super) fn unfinished(line: u32, message: impl Into<String>) -> Problem {
    Problem::error("syntax", message, "if the file was cut off, copy it again").at(line)
}
