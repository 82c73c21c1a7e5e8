//! What a run may do.

use atpg_sat_miter::SolverKind;
use atpg_sat_model::Deadline;
use atpg_sat_netlist::Logic;
use atpg_sat_sim::Isa;
use atpg_sat_structural::Algorithm;
use std::time::{Duration, Instant};

/// How hard to work for few patterns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    /// Pack cubes, and drop needless patterns.
    Fast,
    /// Also build anew the patterns that detect few faults.
    Light,
    /// Also build all patterns anew, each for as many faults as fit.
    Brisk,
    /// Work harder at that, and then prune patterns for as long as that pays.
    #[default]
    Normal,
    /// Go on for much longer, and find a lower bound.
    Max,
}

/// What the bits that no fault needs become.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fill {
    /// Anything.
    #[default]
    Random,
    /// This value, which may be X.
    With(Logic),
    /// The value of the nearest needed bit before them, or else after them.
    Adjacent,
}

/// Which searches settle the faults that random patterns miss.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EngineKind {
    /// PODEM with learning, then SAT for what it gives up.
    #[default]
    Auto,
    /// SAT alone.
    Sat,
    /// One classic search on the gates, alone.
    Classic(Algorithm),
}

/// The options of test generation.
#[derive(Clone, Debug)]
pub struct Options {
    /// How hard to work for few patterns.
    pub effort: Effort,
    /// What the bits that no fault needs become.
    pub fill: Fill,
    /// When to stop with what there is.
    pub deadline: Deadline,
    /// How much later the [last call](Self::last_call) is.
    pub grace: Duration,
    /// The searches.
    pub engine: EngineKind,
    /// The SAT solver.
    pub solver: SolverKind,
    /// Whether to start with random patterns.
    pub random: bool,
    /// Whether a fault that another fault's test detects is spared a search.
    pub drop: bool,
    /// The backtracks of a search on the gates for one fault, if not the engine's default.
    pub backtracks: Option<u64>,
    /// The conflicts of the SAT solver for one fault, if limited.
    pub conflicts: Option<u64>,
    /// Without scan: the most cycles of a time-frame expansion, if not as many as a budget allows.
    pub frames: Option<usize>,
    /// Through chains: the most capture cycles for one load, if not as many as pay.
    pub cycles: Option<usize>,
    /// The seed of all random bits.
    pub seed: u64,
    /// The vector instructions.
    pub isa: Isa,
}

impl Options {
    /// The same options with half of the time that is left.
    #[must_use]
    pub fn in_half_the_time(&self) -> Self {
        self.in_one_part_of_the_time(2)
    }

    /// The same options for the first of so many steps that share the time that is left.
    #[must_use]
    pub fn in_one_part_of_the_time(&self, parts: usize) -> Self {
        let left = self.time_left();
        self.sooner_by(left - left / parts as u32)
    }

    /// The same options with an earlier deadline.
    #[must_use]
    pub fn sooner_by(&self, time: Duration) -> Self {
        Self { deadline: self.deadline.moved(|at| Some(at - time.min(self.time_left()))), ..self.clone() }
    }

    /// The time until the deadline.
    pub fn time_left(&self) -> Duration {
        self.deadline.at.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// The same options for a step that is followed by relaxing, if `is_refilled`. That then has a third of the time.
    #[must_use]
    pub fn before_refill(&self, is_refilled: bool) -> Self {
        self.sooner_by(if is_refilled { self.time_left() / 3 } else { Duration::ZERO })
    }

    /// Until when what was found in time may still be simulated. Without that, the deadline would cost a whole step.
    pub fn last_call(&self) -> Deadline {
        self.deadline.moved(|at| at.checked_add(self.grace))
    }

    /// Whether the deadline has passed.
    pub fn is_out_of_time(&self) -> bool {
        self.deadline.has_passed()
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            effort: Effort::default(),
            fill: Fill::default(),
            deadline: Deadline::default(),
            grace: Duration::ZERO,
            engine: EngineKind::default(),
            solver: SolverKind::default(),
            random: true,
            drop: true,
            backtracks: None,
            conflicts: None,
            frames: None,
            cycles: None,
            seed: 1,
            isa: Isa::default(),
        }
    }
}
