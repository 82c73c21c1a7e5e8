//! How much work the search with clause learning may do.

/// When to give a fault up. It is asked only at a conflict.
#[derive(Clone, Copy, Debug)]
pub enum EffortLimit {
    /// After this many backtracks.
    Backtracks(u64),
    /// After following this many assignments, which is in step with time.
    Implications(u64),
}

/// Callers keep necessary values for many faults, so their number must not grow with the model.
pub(super) const MOST_NECESSARY: usize = 1500;
/// They come from a short search, since the clauses that it learns let implication go further.
pub(super) const BEFORE_NECESSARY: EffortLimit = EffortLimit::Backtracks(100);
/// Marking this many nodes of a cone takes about as long as one implication.
pub(super) const CONE_NODES_PER_IMPLICATION: u64 = 8;
