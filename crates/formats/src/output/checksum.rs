//! The comment line by which a set-up that we wrote is known to be unedited. It holds the hash of all other lines.

use twox_hash::XxHash3_128;

const LABEL: &str = "# atpg-sat checksum ";

/// The line to put after a text.
pub(super) fn line(text: &[u8]) -> String {
    format!("{LABEL}{:032x}\n", XxHash3_128::oneshot(text))
}

/// Whether a text is as its checksum says, if it has one.
pub(super) fn is_intact(text: &[u8]) -> Option<bool> {
    let (before, rest) = text.split_at(memchr::memmem::rfind(text, LABEL.as_bytes())?);
    Some(rest == line(before).as_bytes())
}
