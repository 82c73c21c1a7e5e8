//! The numbers that steer sequential simulation. No simulated value depends on them.

/// Within this many neighbouring nodes, gates of one kind are put together, which the processor predicts.
pub(super) const NEIGHBOURS: usize = 256;
/// What a cycle takes besides its gates is about as much as this many.
pub(super) const CYCLE_OVERHEAD: usize = 100;

/// Most faults are detected early, so the windows start at this length and then double.
pub(super) const FIRST_LENGTH: usize = 16;
/// A pass over all cycles of the good circuit costs about as much as this many cycles of one machine.
pub(super) const CYCLES_PER_PASS: usize = 24;
/// The first pass only guesses the states, so a second is always worth a try.
pub(super) const FEWEST_PASSES: usize = 2;

/// Machines with one word take about this many times less time than those with a block.
pub(super) const NARROW_GAIN: usize = 3;

/// Following an event takes about as long as this many gates of the machines.
pub(super) const EVENT_COST: usize = 4;
/// Even in a short window a fault gets this many events, since most die out near their sites.
pub(super) const FEWEST_EVENTS: usize = 8;
/// Looking through this many changed nodes for an output takes about as long as one event.
pub(super) const SCANNED_PER_EVENT: usize = 8;
/// The faults of one work item, which are enough to pay for handing it over.
pub(super) const FAULTS_PER_ITEM: usize = 256;
/// A fault that has overrun its events in this many windows in a row is hyperactive, and will likely do so again.
pub(super) const HYPERACTIVE_OVERRUNS: u32 = 2;
/// Its activity may fall, so it gets another try once in this many windows.
pub(super) const RETRY_PERIOD: usize = 16;
