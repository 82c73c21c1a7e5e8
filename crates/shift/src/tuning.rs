//! The limits of the simulation. Work is counted in evaluations of a gate.

/// The windows at either end of a phase that are looked at. The cost for a fault must not grow with a chain's length,
/// and the loads of a chain test are made for the shifts next to a capture.
pub(crate) const WINDOWS_AT_AN_END: usize = 4;
/// The work for one fault after which phases between two pulsed captures are passed over. Little is known in those,
/// so only a stuck bit or a dead clock shows there, and that takes a few windows.
pub(crate) const WORK_BETWEEN_PULSES: u64 = 20_000;

/// The screen follows a fault through at most so many nodes. That is enough for a scan multiplexer of any make, and
/// costs less than the smallest cone.
pub(crate) const SCREENED_NODES: usize = 32;

/// The most shifts for one fault. That is enough for chains of some thousand cells, and keeps the cost of all faults
/// together in proportion to the design.
pub(crate) const MOST_SHIFTS: usize = 20_000;
/// The work, for each cell that a fault breaks, on the patterns from the first pulse on. A pulsed capture costs the
/// whole design.
pub(crate) const WORK_WITH_PULSES: u64 = 400_000;
/// The most work for one fault, which is some seconds.
pub(crate) const MOST_WORK: u64 = 2_000_000_000;
/// Where no loaded bit gets in, the first load only leads from one unknown state to another. So many of its last shifts
/// are simulated then.
pub(crate) const SHIFTS_WITHOUT_LOADS: usize = 32;
/// About how often a capture evaluates each gate, counting the building of its cone.
pub(crate) const PASSES_IN_A_CAPTURE: u64 = 30;

/// From this many broken cells on, black boxes and floating nets give random bits in shift, since their X would soon
/// be in every cell. With fewer, such a source might happen to give the very bits that are expected.
pub(crate) const BREAKS_FOR_NOISE: usize = 16;

/// A few faults cost thousands of times what the others do, so a thread takes only so many at once.
pub(crate) const FAULTS_IN_A_SHARE: usize = 16;

/// In an `init` sequence, storage that still changes after this many rounds of settling is taken to oscillate, and is X.
pub(crate) const MOST_ROUNDS: usize = 64;
