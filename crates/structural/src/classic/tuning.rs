//! The numbers that steer the classic searches. No proof rests on them.

/// The backtracks of the first start, which are enough for most faults.
pub(super) const FIRST_RESTART: u64 = 8;

/// Each further start gets half as many more, so some start is long enough to finish.
pub(super) fn next_restart(backtracks: u64) -> u64 {
    backtracks + backtracks / 2
}

/// Looking ahead is slow, so it waits for this start, which comes after some 600 backtracks.
pub(super) const FIRST_LOOKAHEAD: u64 = 9;
/// The lines that it tries for the first decision, which matters most. Deeper ones get ever fewer.
pub(super) const MOST_TRIALS: usize = 300;
/// They always get this many, so that there is still a choice.
pub(super) const FEWEST_TRIALS: usize = 16;

/// As published, the D-algorithm drives the whole path first. In arithmetic few long paths can be justified, so only one
/// start in this many does that. The others justify all lines before each drive.
pub(super) const PATH_FIRST_PERIOD: u64 = 4;
