//! The numbers that steer a sweep. No proof rests on them.

/// The most inputs of an AND that is computed anew for each reader.
pub(super) const WIDEST_AND: usize = 256;
/// With so many gates within so few levels, the logic is no ripple array, but more like a multiplier.
pub(super) const DENSE_GATES: usize = 2000;
pub(super) const DENSE_LEVELS: u32 = 64;
/// The end of dense logic shows late, so a sweep goes on this many gates before that.
pub(super) const LEAD: usize = 1500;
/// A gate waits for its first reader if that lies later by more than this part of the gate's level.
pub(super) const WAITING_DIVISOR: u32 = 4;

/// With more nodes on a level, a sweep rather goes back.
pub(super) const WIDE: usize = 2048;
/// It bears this many once going back has failed some times, or while it has too few states saved for that to help.
pub(super) const WIDEST: usize = 16_384;
pub(super) const NARROW_RETRIES: u32 = 2;
pub(super) const FEW_SAVED: usize = 8;
/// Forgetting a variable widens the diagram before equal nodes are merged, so it gets more room.
pub(super) const WIDEST_UNION: usize = 2 * WIDEST;
/// Once it must forget, it goes down to this width, so that it need not do so again at once.
pub(super) const RELIEVED_WIDTH: usize = WIDE / 16;

/// A new gate belongs beside its fanins, and so is sifted only this far.
pub(super) const NEAR: usize = 6;
/// All variables are sifted whenever the diagram has grown by this factor, unless it is still too small to gain.
pub(super) const REORDER_GROWTH: usize = 2;
pub(super) const LEAST_SIFTED: usize = 300;
/// Sifting goes on through growth by this part of the diagram and some nodes more, since a better place may lie beyond.
pub(super) const SIFT_SLACK_DIVISOR: isize = 8;
pub(super) const SIFT_SLACK_NODES: isize = 16;

/// The steps between two states to go back to, and how many of those are kept. Each is a copy of the diagram.
pub(super) const STRETCH: usize = 256;
pub(super) const MOST_SAVED: usize = 32;
/// With no more states than this, a sweep has not come far enough for its order to be to blame.
pub(super) const TOO_FEW_SAVED: usize = 4;
/// This many steps after a place that was too wide, that place counts as passed.
pub(super) const RECOVERY: usize = 4 * STRETCH;
/// How often it goes back for one place, and forgets in all.
pub(super) const MOST_RETRIES: u32 = 5;
pub(super) const MOST_LOSSES: usize = 10;
/// The most work after the last escape that it has learned anything of: about a quarter of a minute.
pub(super) const MOST_IDLE: u64 = 1_300_000_000;
