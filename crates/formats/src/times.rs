//! Times as text.

/// Ten seconds. Products of such times stay far within 64 bits.
const MOST_PICOSECONDS: f64 = 1e13;

/// A time such as `45ns` or `1.5e-6s`. A bare number counts nanoseconds.
pub(crate) fn picoseconds(text: &str) -> Option<u64> {
    const UNITS: [(&str, f64); 6] = [("fs", 1e-3), ("ps", 1.0), ("ns", 1e3), ("us", 1e6), ("ms", 1e9), ("s", 1e12)];
    let suffixed = UNITS.iter().find_map(|&(suffix, unit)| Some((text.trim().strip_suffix(suffix)?, unit)));
    let (number, unit) = suffixed.unwrap_or((text, 1e3));
    let time = number.trim().parse::<f64>().ok()? * unit;
    (0.0..=MOST_PICOSECONDS).contains(&time).then(|| time.round() as u64)
}
