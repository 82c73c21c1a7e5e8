//! The ways in which an SDC file is refused.

use atpg_sat_netlist::Problem;

/// The error for a file that is no valid SDC.
pub(super) fn invalid(message: impl Into<String>) -> Problem {
    Problem::error("syntax", message, "correct it; if the file was cut off, copy it again")
}

/// The error for something that may be valid, and may change which paths are timed.
pub(super) fn unsupported(what: impl std::fmt::Display) -> Problem {
    let remedy = "read the file into OpenSTA, and give what its `write_sdc` writes";
    Problem::error(
        "sdc-unsupported",
        format!("{what} is not understood, and could change which paths are timed"),
        remedy,
    )
}

/// Gives a problem a line, unless it has one.
pub(super) fn placed(line: u32) -> impl Fn(Problem) -> Problem {
    move |problem| if problem.line.is_some() { problem } else { problem.at(line) }
}
