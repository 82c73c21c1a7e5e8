//! What is known about a fault.

use std::sync::LazyLock;

/// The most cycles for one load. A model grows with each.
pub(crate) const MOST_CYCLES: usize = 32;

/// The reason of a fault that has no test up to each number of cycles.
static DEPTHS: LazyLock<Vec<String>> =
    LazyLock::new(|| (0..=MOST_CYCLES).map(|cycles| format!("cycles-{cycles}")).collect());

/// What a fault's evidence amounts to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    /// The patterns detect it.
    Detected,
    /// A test exists, and none was written.
    Testable,
    /// Proved to have no test, whatever the set-up.
    Redundant,
    /// Proved to have no test under this set-up.
    Untestable,
    /// Targeted, and a limit was reached.
    Aborted,
    /// No pattern detects it, and nothing is proved.
    Undetected,
}

impl Class {
    /// Every class.
    pub const ALL: [Self; 6] =
        [Self::Detected, Self::Testable, Self::Redundant, Self::Untestable, Self::Aborted, Self::Undetected];

    /// The name in files and summaries.
    pub fn name(self) -> &'static str {
        match self {
            Self::Detected => "detected",
            Self::Testable => "testable",
            Self::Redundant => "redundant",
            Self::Untestable => "untestable",
            Self::Aborted => "aborted",
            Self::Undetected => "undetected",
        }
    }
}

/// What a certificate proves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// The fault has no test, whatever the set-up.
    Redundant,
    /// It has none under this set-up.
    Untestable,
}

impl Claim {
    /// What a fault of this class needs a certificate for.
    pub fn of(class: Class) -> Option<Self> {
        [Self::Redundant, Self::Untestable].into_iter().find(|claim| claim.class() == class)
    }

    /// The class.
    pub fn class(self) -> Class {
        match self {
            Self::Redundant => Class::Redundant,
            Self::Untestable => Class::Untestable,
        }
    }
}

/// How a fault was shown to have no test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    /// No path leads from the site to an output.
    Unobservable,
    /// A search on the gates ran out of choices.
    Search,
    /// The miter is unsatisfiable.
    Sat,
    /// Every pattern on the inputs that matter was simulated.
    Exhaustion,
    /// It needs values that never occur together.
    Invariant,
}

/// The part of a set-up that keeps a fault from being tested.
///
/// Where several do, the last in this order is named.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Blocker {
    /// A condition that every pattern must meet.
    Constraint,
    /// A source of unknown values.
    Unknown,
    /// A held input.
    Held,
    /// Nothing is seen through a clock pin, a latch's enable or a clock gate.
    Clock,
    /// Nothing is seen through an asynchronous set or reset pin.
    Reset,
    /// Nothing is seen through a black box.
    BlackBox,
    /// Nothing is seen through the cut of a combinational loop.
    Loop,
    /// Whether a three-state driver is on is not seen by itself.
    Enable,
    /// No launch that the tester can make gives the transition where it shows.
    Launch,
    /// Without scan: the circuit never gets into a state that shows it.
    State,
    /// The search for the cause gave up. There may be none, so that the fault is redundant.
    Undecided,
}

/// The limit that ended a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    /// Backtracks of a search on the gates.
    Backtracks,
    /// Conflicts of a SAT solver.
    Conflicts,
    /// The time limit of the run.
    Time,
    /// The solver stopped without an answer, for a reason of its own.
    Solver,
    /// The search ran out of choices, but cannot express every test of such a fault.
    Incomplete,
    /// Without scan: it has no test of as many cycles as were searched.
    Frames,
    /// It has no test of up to so many capture cycles, and may have a longer one.
    Cycles(u8),
}

/// A fault's class with its evidence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Simulation shows that the pattern at this position, from 0, detects it.
    Detected(u32),
    /// It disturbs the chains, and the chip has failed once the pattern at this position is unloaded.
    Shifted(u32),
    /// Simulation showed that it has a test, which was not kept.
    Testable,
    /// It has no test.
    Redundant(Proof),
    /// It has no test under this set-up.
    Untestable(Blocker),
    /// The search gave up.
    Aborted(Limit),
    /// Nothing is known.
    Undetected,
}

impl Verdict {
    /// The class.
    pub fn class(self) -> Class {
        match self {
            Self::Detected(_) | Self::Shifted(_) => Class::Detected,
            Self::Testable => Class::Testable,
            Self::Redundant(_) => Class::Redundant,
            Self::Untestable(_) => Class::Untestable,
            Self::Aborted(_) => Class::Aborted,
            Self::Undetected => Class::Undetected,
        }
    }

    /// The verdict that a fault list gives a fault without a test, unless it has only been simulated.
    pub fn listed(class: Class, reason: &str) -> Option<Self> {
        use {Blocker::*, Limit::*};
        let proofs =
            [Proof::Search, Proof::Unobservable, Proof::Sat, Proof::Exhaustion, Proof::Invariant].map(Self::Redundant);
        let blockers = [Undecided, Constraint, Unknown, Held, Clock, Reset, BlackBox, Loop, Enable, Launch, State]
            .map(Self::Untestable);
        let limits = [Conflicts, Backtracks, Time, Solver, Incomplete, Frames].map(Self::Aborted);
        let depths = (1..=MOST_CYCLES as u8).map(|cycles| Self::Aborted(Cycles(cycles)));
        let mut verdicts =
            proofs.into_iter().chain(blockers).chain(limits).chain(depths).filter(|verdict| verdict.class() == class);
        verdicts.clone().find(|verdict| verdict.reason() == reason).or(verdicts.next())
    }

    /// Whether it says that there is no test.
    pub fn is_proof(self) -> bool {
        matches!(self, Self::Redundant(_) | Self::Untestable(_))
    }

    /// The position of the pattern that detects the fault.
    pub fn pattern(self) -> Option<usize> {
        if let Self::Detected(position) | Self::Shifted(position) = self { Some(position as usize) } else { None }
    }

    /// The `reason` column of a fault list.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Detected(_) | Self::Testable => "simulation",
            Self::Shifted(_) => "chain-test",
            Self::Redundant(Proof::Unobservable) => "unobservable",
            Self::Redundant(Proof::Search) => "search",
            Self::Redundant(Proof::Sat) => "sat",
            Self::Redundant(Proof::Exhaustion) => "exhaustion",
            Self::Redundant(Proof::Invariant) => "invariant",
            Self::Untestable(Blocker::Held) => "held",
            Self::Untestable(Blocker::Unknown) => "unknown",
            Self::Untestable(Blocker::Constraint) => "constraint",
            Self::Untestable(Blocker::Clock) => "clock",
            Self::Untestable(Blocker::Reset) => "reset",
            Self::Untestable(Blocker::BlackBox) => "black-box",
            Self::Untestable(Blocker::Loop) => "loop",
            Self::Untestable(Blocker::Enable) => "enable",
            Self::Untestable(Blocker::Launch) => "launch",
            Self::Untestable(Blocker::State) => "state",
            Self::Untestable(Blocker::Undecided) => "undecided",
            Self::Aborted(Limit::Backtracks) => "backtracks",
            Self::Aborted(Limit::Conflicts) => "conflicts",
            Self::Aborted(Limit::Time) => "time",
            Self::Aborted(Limit::Solver) => "solver",
            Self::Aborted(Limit::Incomplete) => "incomplete",
            Self::Aborted(Limit::Frames) => "frames",
            Self::Aborted(Limit::Cycles(cycles)) => &DEPTHS[usize::from(cycles)],
            Self::Undetected => "",
        }
    }
}
