//! An order that no seed changes, and in which neighbours lie far apart.

/// 2^32 over the golden ratio.
const MULTIPLIER: u32 = 0x9e37_79b9;

/// Another number for each, with its high bits well mixed.
pub(crate) fn scatter(number: u32) -> u32 {
    number.wrapping_mul(MULTIPLIER)
}
