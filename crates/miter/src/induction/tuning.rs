//! The limits of an induction. Its work is counted in literals that a solver is given.

/// What the good circuit's invariant may take. All faults share it, so it gets the most.
pub(super) const MOST_SHARED_WORK: u64 = 150_000_000;
/// What one fault's may.
pub(super) const MOST_WORK: u64 = 20_000_000;
/// An induction that needs more than this for one step is given up.
pub(super) const CONFLICTS: u64 = 2000;
/// Loading a formula takes about as long as this many calls that meet no conflict.
pub(super) const LOAD_COST: u64 = 4;
/// A conflict takes about as long as this many literals of such a call.
pub(super) const CONFLICT_COST: u64 = 200;

/// The most guesses. Each is a clause in every step of every induction.
pub(super) const MOST_CUBES: usize = 3000;
/// Pairs are tried among at most this many flip-flops that change, since their number grows with the square.
pub(super) const MOST_PAIRED: usize = 600;
/// Up to this many flip-flops and states, the guesses rule out every state that was not seen. A state is then one `u32`.
pub(super) const MOST_ENUMERATED_REGISTERS: usize = u32::BITS as usize;
pub(super) const MOST_ENUMERATED_STATES: usize = 2048;
