//! The numbers of dynamic compaction and pruning. Work is counted in about the time of simulating one gate.

/// How hard one pattern tries to take in faults.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    /// The conflicts of one search, for each unit of the fault's weight up to `MOST_PATIENT_WEIGHT`.
    pub(super) conflicts: u64,
    /// The most faults that are searched for together.
    pub(super) group: usize,
    /// It gives up after this many failed searches in a row.
    pub(super) failures: usize,
    /// The weight that a rejected fault may gain before the same pattern tries it again.
    pub(super) retry_margin: u32,
    /// Whether a pattern that has just been opened is then offered faults for its free bits alone.
    pub(super) extends: bool,
}

/// How dynamic compaction builds a set.
#[derive(Clone, Copy, Debug)]
pub(super) struct Building {
    pub(super) limits: Limits,
    /// The fewest patterns that it opens at once.
    pub(super) least: usize,
    /// After so much work for each fault, it copies the remaining patterns from the set that it was given.
    pub(super) work_per_fault: u64,
}

// The effort levels.

/// Dynamic compaction at brisk effort, and at any higher one.
pub(super) const BRISK: Building =
    Building { limits: Limits { conflicts: 10, group: 3, failures: 2, ..NORMAL }, least: BATCH, ..QUICK };
pub(super) const QUICK: Building = Building {
    limits: Limits { conflicts: 30, group: 8, failures: 20, ..NORMAL },
    least: LEAST_OPENED,
    work_per_fault: NORMAL_WORK_PER_FAULT,
};
/// The same for transition faults. Their tests span two cycles, so a joint search needs more conflicts, and fewer of the
/// faults fit together.
pub(super) const LAUNCHING: Building = Building {
    limits: Limits { conflicts: 300, failures: 8, extends: true, ..QUICK.limits },
    work_per_fault: 150_000,
    ..QUICK
};
/// The more patterns a circuit needs, the fewer of its faults fit together, and the longer it takes to find those. So
/// `QUICK` allows at least one failure for this many patterns.
pub(super) const PATTERNS_PER_FAILURE: usize = 20;
/// Pruning at normal effort, and then at max effort.
pub(super) const NORMAL: Limits = Limits { conflicts: 60, group: 5, failures: 10, retry_margin: 3, extends: false };
pub(super) const THOROUGH: Limits =
    Limits { conflicts: 200, group: 30, failures: 100, retry_margin: 0, extends: false };
/// Normal effort may simulate each pattern about this often, but never work more than that for each fault.
pub(super) const NORMAL_PASSES: u64 = 50;
pub(super) const NORMAL_WORK_PER_FAULT: u64 = 22_000;
/// Pruning gains less after `LAUNCHING`, and gets only these passes.
pub(super) const LAUNCHING_PASSES: u64 = 20;
/// A pattern's turn costs this much beside its simulation, which matters in a small circuit.
pub(super) const WORK_PER_PATTERN: usize = 1500;
/// Max effort has a few minutes on two cores. A small circuit gets no more than so much for each pair of faults, and a
/// very large one at least so much for each fault.
pub(super) const MAX_WORK: u64 = 20_000_000_000;
pub(super) const MAX_WORK_PER_PAIR: u64 = 2000;
pub(super) const MAX_WORK_PER_FAULT: u64 = 10 * NORMAL_WORK_PER_FAULT;

// The working set.

/// Faults with more detections than this are all equally easy.
pub(super) const MOST_COUNTED: u32 = 64;
/// A fault with this many detections is simulated only when all others are covered.
pub(super) const SAFE: u32 = 6;
/// The patterns that are worked on at once. More would use more cores, and more often take the same fault. So a batch
/// grows only in a set of hundreds, as one in `BATCH_SHARE` of its patterns.
pub(super) const BATCH: usize = 8;
pub(super) const MOST_BATCH: usize = 4 * BATCH;
pub(super) const BATCH_SHARE: usize = 24;
/// Each pattern is offered all uncovered faults if they are no more than these, or than one for so many patterns.
pub(super) const FEW_UNCOVERED: usize = 64;
pub(super) const PATTERNS_PER_UNCOVERED: usize = 4;
/// With this many uncovered faults, one is seldom offered to the same pattern twice, so rejections are not stored.
pub(super) const MANY_UNCOVERED: usize = 1000;
/// Dynamic compaction opens one pattern at once for this many uncovered faults, but at least two to have two cores busy.
pub(super) const UNCOVERED_PER_OPENING: usize = 1000;
pub(super) const LEAST_OPENED: usize = 2;
/// Once its work is spent, it copies this many patterns between two simulations.
pub(super) const COPIED_AT_ONCE: usize = 8 * BATCH;
/// The work of simulating a word: for each node, and for each fault.
pub(super) const WORD_WORK_PER_NODE: usize = 2;
pub(super) const WORD_WORK_PER_FAULT: usize = 20;
/// A multiplier that scatters neighbouring numbers: 2^32 over the golden ratio.
pub(super) const SCATTER: u32 = 0x9e37_79b9;

// Merging faults into one pattern.

/// The cost of changing a bit that an essential fault relies on, where any other costs 1.
pub(super) const PENALTY: f32 = 10.0;
/// A pattern's turn ends after the work of simulating the circuit this often, as if that had so many more nodes.
pub(super) const TURN_SIMULATIONS: u64 = 50;
pub(super) const TURN_EXTRA_NODES: u64 = 2000;
/// A fault that has long been uncovered gets up to this many times the conflicts.
pub(super) const MOST_PATIENT_WEIGHT: u32 = 5;
/// The work of one implication of the search.
pub(super) const WORK_PER_IMPLICATION: u64 = 6;
/// The necessary values that are stored, and that are looked up, in one unit of work.
pub(super) const STORED_PER_WORK: u64 = 4;
pub(super) const LOOKED_UP_PER_WORK: u64 = 8;

// Extending one pattern.

/// The conflicts of one search among the free bits.
pub(super) const EXTENSION_CONFLICTS: u64 = 100;
/// A turn ends once no fault has fitted for the work of simulating the circuit this often.
pub(super) const EXTENSION_PATIENCE: u64 = 4;
/// The work of starting a search.
pub(super) const WORK_PER_SEARCH: u64 = 100;

// Pruning.

/// The first step removes one in this many of the patterns, up to a limit.
pub(super) const FIRST_SHARE: usize = 16;
pub(super) const MOST_AT_FIRST: usize = 24;
/// A step is halved if no more than one in this many of its patterns stay removed.
pub(super) const POOR_SHARE: usize = 4;
/// A step grows by half if it took no more passes than these.
pub(super) const EASY_PASSES: usize = 2;
/// Opening patterns for the faults that a step has left may overdraw the work by one part in this many.
pub(super) const OVERDRAFT_SHARE: u64 = 8;
/// The passes without progress after which normal effort ends, and after which max effort tries another pattern.
pub(super) const NORMAL_PATIENCE: usize = 30;
pub(super) const MAX_PATIENCE: usize = 1000;

/// When a step of several patterns is better ended by opening patterns for the faults that are left.
pub(super) struct Cutoff {
    /// After this many passes without progress.
    pub(super) stalled: usize,
    /// Or after this many passes, if no more than one fault is left for so many removed patterns.
    pub(super) passes: usize,
    pub(super) removed_per_fault: usize,
}

/// A step of this many patterns still gains much if a few come back, so it ends sooner.
pub(super) const LARGE_STEP: usize = 16;
pub(super) const SMALL_STEP_CUTOFF: Cutoff = Cutoff { stalled: 6, passes: 2, removed_per_fault: 4 };
pub(super) const LARGE_STEP_CUTOFF: Cutoff = Cutoff { stalled: 2, passes: 1, removed_per_fault: 2 };
