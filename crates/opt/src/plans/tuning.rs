//! The numbers that bound the work of factorization and substitution.

/// Up to this many gates, the undetectable faults are counted after each plan. Beyond it plans are counted in groups,
/// and a group that raises the count is halved.
pub(super) const COUNTED_SINGLY: usize = 1500;
/// A count costs in step with the gates, so the smallest group has a plan for every so many of them.
pub(super) const GATES_PER_PLAN: usize = 200;
/// With no count to keep, a group only saves ranking all plans again, and is this many times the smallest.
pub(super) const UNCOUNTED_GROUPS: usize = 10;

/// Wider gates offer only their neighbouring pins as pairs, since all pairs would be too many.
pub(super) const WIDEST_PAIRED: usize = 32;
/// A net with more readers is not worth trying each of them for.
pub(super) const MOST_READERS: usize = 16;
/// In a larger class of equal gates, each is offered only the first few and its neighbours.
pub(super) const NEAR: usize = 4;
