//! The numbers of pruning. Work is counted in about the time of simulating one gate.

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
}

// The effort levels.

/// Pruning at normal effort, and then at max effort.
pub(super) const NORMAL: Limits = Limits { conflicts: 60, group: 5, failures: 10, retry_margin: 3 };
pub(super) const THOROUGH: Limits = Limits { conflicts: 200, group: 30, failures: 100, retry_margin: 0 };
/// Normal effort starts with some milliseconds of work, and more for each fault. It does not start unless that is enough
/// to simulate each pattern so often.
pub(super) const FIRST_WORK: u64 = 2_000_000;
pub(super) const FIRST_WORK_PER_FAULT: u64 = 300;
pub(super) const LEAST_PASSES: u64 = 5;
/// Nor does it start if a search for each essential fault would take that work so often, to judge by a sample.
pub(super) const MOST_SURVEYS: u64 = 2;
pub(super) const SURVEY_SAMPLE: usize = 16;
/// Each pattern that it removes earns it further work, and more for each of the faults that an average pattern stands for.
pub(super) const REWARD: u64 = 450_000;
pub(super) const REWARD_PER_FAULT: u64 = 2000;
/// A pattern's turn costs this much beside its simulation, which matters in a small circuit.
pub(super) const WORK_PER_PATTERN: usize = 1500;
/// Max effort has a few minutes on two cores. A small circuit gets no more than so much for each pair of faults, and a
/// very large one at least so much for each fault.
pub(super) const MAX_WORK: u64 = 20_000_000_000;
pub(super) const MAX_WORK_PER_PAIR: u64 = 2000;
pub(super) const MAX_WORK_PER_FAULT: u64 = 220_000;

// The working set.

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
/// For the faults that a step has left, it opens one pattern at once for this many uncovered faults, but at least two to have two cores busy.
pub(super) const UNCOVERED_PER_OPENING: usize = 1000;
pub(super) const LEAST_OPENED: usize = 2;
/// Once its work is spent, it copies this many patterns between two simulations.
pub(super) const COPIED_AT_ONCE: usize = 8 * BATCH;
/// The work of simulating a word: for each node, and for each fault.
pub(super) const WORD_WORK_PER_NODE: usize = 2;
pub(super) const WORD_WORK_PER_FAULT: usize = 20;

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
pub(super) const NORMAL_PATIENCE: usize = 8;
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
