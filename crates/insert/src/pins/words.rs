//! What a pin's name says about its job.

/// A frame or a board works a pin with such a word in its name, whether the design reads it or not.
pub(super) const FRAME_WORDS: [&str; 9] = ["rst", "rstn", "nrst", "reset", "resetn", "nreset", "clk", "clock", "ena"];
/// A pin with such words in its name was set aside for that job.
pub(super) const ENABLE_WORDS: &[&str] = &["se", "scanen", "scanenable", "shiften", "testen"];
pub(super) const MODE_WORDS: &[&str] = &["tm", "testmode", "scanmode", "test", "tms"];
pub(super) const INPUT_WORDS: &[&str] = &["si", "sdi", "scanin", "tdi"];
pub(super) const OUTPUT_WORDS: &[&str] = &["so", "sdo", "scanout", "tdo"];
pub(super) const CLOCK_WORDS: &[&str] = &["tck", "testclk", "scanclk"];
pub(super) const RESET_WORDS: &[&str] = &["trst", "trstn", "testrst"];

/// Whether a word of a name, or two in a row, are among these.
pub(super) fn has_word(name: &str, wanted: &[&str]) -> bool {
    let name = name.to_ascii_lowercase();
    let words: Vec<&str> = name.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| !word.is_empty()).collect();
    words.chunks(1).chain(words.windows(2)).any(|words| wanted.contains(&&*words.concat()))
}
