//! Users' names as STIL strings, which have no escapes of their own.

use crate::cycles::Mark;
use std::fmt::Write;

/// What opens an annotation that holds a line of the set-up.
pub(super) const SETUP_NOTE: &str = "atpg-sat setup:";

/// The annotation before a pattern whose last two cycles are a launch and a capture at speed.
pub(super) const AT_SPEED_NOTE: &str = "at_speed";

/// The annotation in the header of a test without scan, and what opens the one before each of its sequences.
pub(super) const WITHOUT_SCAN_NOTE: &str = "scan: none";
pub(super) const SEQUENCE_NOTE: &str = "sequence";

/// The groups that a written file defines.
pub(super) const GROUPS: [&str; 6] = ["_pi", "_po", "_io", "_si", "_so", "_clk"];

/// A name in which each byte that a reader might stumble on is `%` and two hexadecimal digits.
pub(super) fn escaped(name: &str) -> String {
    let mut text = String::new();
    for (position, byte) in name.bytes().enumerate() {
        let is_comment = byte == b'/' && matches!(name.as_bytes().get(position + 1), Some(b'/' | b'*'));
        let is_plain = (byte.is_ascii_graphic() || byte == b' ') && !b"\"'%{};".contains(&byte) && !is_comment;
        match is_plain && !(position == 0 && GROUPS.contains(&name)) {
            true => text.push(char::from(byte)),
            // Writing to a string cannot fail.
            false => _ = write!(text, "%{byte:02X}"),
        }
    }
    text
}

pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", escaped(name))
}

/// What the label and the annotation before a step say.
pub(super) fn mark(label: Option<&str>, note: Option<&str>) -> Mark {
    Mark {
        number: label.and_then(|label| label.strip_prefix("pattern")?.trim().parse().ok()),
        is_chain_test: note.is_some_and(|note| note.starts_with("chain_test")),
        is_at_speed: note == Some(AT_SPEED_NOTE),
        starts_sequence: note.is_some_and(|note| note.starts_with(SEQUENCE_NOTE)),
    }
}
