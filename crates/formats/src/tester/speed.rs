//! The waveforms of a launch and a capture at speed.
//!
//! The launch pulses late in its cycle and the capture early, so that their leading edges are one functional period
//! apart while both cycles are as long as a slow one. The order of events is that of any two slow cycles.

use atpg_sat_netlist::Timing;

/// The part of the functional period that keeps the capture's inputs after the launch's trailing edge, and its measure
/// before its leading edge. Any more would be taken from the paths of the ports.
const MARGIN_DIVISOR: u64 = 50;
/// The part of it that a pulse takes in function.
const WIDE_DIVISOR: u64 = 2;
/// The same for a narrow launch pulse. A clock tree may swallow a much shorter one.
const NARROW_DIVISOR: u64 = 4;

/// Which waveforms a cycle after a load has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Speed {
    Slow,
    Launch,
    /// The capture that follows a launch.
    Fast,
}

impl Speed {
    pub(crate) const ALL: [Self; 3] = [Self::Slow, Self::Launch, Self::Fast];
}

/// The times of each of [`Speed::ALL`]. Without a functional period they are all slow.
pub(super) fn timings(slow: Timing, is_launch_narrow: bool) -> [Timing; 3] {
    let Some(functional) = slow.at_speed else { return [slow; 3] };
    let (margin, wide) = (functional / MARGIN_DIVISOR, functional / WIDE_DIVISOR);
    let width = if is_launch_narrow { functional / NARROW_DIVISOR } else { wide };
    let period = slow.period.max(slow.pulse[0] + width + margin);
    let launch = Timing { period, pulse: [period - margin - width, period - margin], ..slow };
    let start = functional - width - margin;
    let period = slow.period.max(start + wide + slow.period - slow.pulse[1]);
    [slow, launch, Timing { period, strobe: start - margin, pulse: [start, start + wide], ..slow }]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn leading_edges_are_one_functional_period_apart_and_nothing_else_is_hurried() {
        let usual = Timing::default();
        for slow in [usual, Timing::of(Timing::FASTEST), Timing { strobe: 98_000, pulse: [99_000, 99_500], ..usual }] {
            for functional in (Timing::FASTEST..=slow.period).step_by(7).chain([slow.period]) {
                for is_narrow in [false, true] {
                    let [_, launch, fast] = timings(Timing { at_speed: Some(functional), ..slow }, is_narrow);
                    assert_eq!(launch.period - launch.pulse[0] + fast.pulse[0], functional);
                    assert!(launch.is_in_order() && fast.is_in_order(), "{launch:?} {fast:?}");
                    assert!(launch.strobe == slow.strobe && launch.pulse[0] >= slow.pulse[0]);
                    assert!(fast.period - fast.pulse[1] >= slow.period - slow.pulse[1]);
                }
            }
        }
    }
}
