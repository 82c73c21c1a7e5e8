//! A short way through cells that have places.

use atpg_sat_netlist::Point;

/// The places are rounded to a square grid with this many lines each way.
const GRID_BITS: u8 = 16;
/// A stretch of the way that is turned round is at most this long, so that the time grows with the number of cells.
const LONGEST_REVERSAL: usize = 96;
/// Later passes gain next to nothing.
const MOST_PASSES: usize = 8;
/// A smaller gain, in micrometres, may be an error of rounding.
const LEAST_GAIN: f64 = 1e-6;

/// Wires run along the axes.
fn distance(a: Point, b: Point) -> f64 {
    (a[0] - b[0]).abs() + (a[1] - b[1]).abs()
}

pub(crate) fn length(way: &[Point]) -> f64 {
    way.windows(2).map(|pair| distance(pair[0], pair[1])).fold(0.0, |sum, step| sum + step)
}

/// Sorts items along a Hilbert curve, so that any stretch of them lies close together.
pub(crate) fn along_curve<T>(items: &mut [(Point, T)]) {
    let span = |axis: usize| {
        items.iter().fold([f64::MAX, f64::MIN], |[low, high], (at, _)| [low.min(at[axis]), high.max(at[axis])])
    };
    let spans = [span(0), span(1)];
    let side = spans.iter().map(|[low, high]| high - low).fold(f64::MIN_POSITIVE, f64::max);
    let line =
        |at: &Point, axis: usize| ((at[axis] - spans[axis][0]) / side * f64::from((1u32 << GRID_BITS) - 1)) as u32;
    items.sort_by_cached_key(|(at, _)| fast_hilbert::xy2h(line(at, 0), line(at, 1), GRID_BITS));
}

/// Turns stretches of a way round while that shortens it, which is known as 2-opt.
pub(crate) fn shorten<T>(way: &mut [(Point, T)]) {
    for _ in 0..MOST_PASSES {
        let mut has_gained = false;
        for first in 0..way.len() {
            for last in first + 1..way.len().min(first + LONGEST_REVERSAL) {
                let joints = |start: usize, end: usize| {
                    let before = first.checked_sub(1).map_or(0.0, |before| distance(way[before].0, way[start].0));
                    before + way.get(last + 1).map_or(0.0, |after| distance(way[end].0, after.0))
                };
                if joints(last, first) + LEAST_GAIN < joints(first, last) {
                    way[first..=last].reverse();
                    has_gained = true;
                }
            }
        }
        if !has_gained {
            break;
        }
    }
}
