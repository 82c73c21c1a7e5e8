//! What a run may do, and how hard it works.

use atpg_sat_flow::{self as flow, Algorithm, EngineKind};
use atpg_sat_miter::SolverKind;
use atpg_sat_netlist::{Logic, Problem};
use std::time::{Duration, Instant};

/// A result that was not simulated is worth little, so even the shortest time limit leaves this long for that.
const LEAST_GRACE: Duration = Duration::from_millis(200);

/// How hard to work for few patterns. Every effort works equally hard to classify.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// Pack tests into shared patterns, and drop those that turn out needless.
    Fast,
    /// Also rewrite the patterns, within a budget of work that grows with the circuit.
    #[default]
    Normal,
    /// Go on removing patterns for much longer, and find a lower bound on their number.
    Max,
}

/// The search for the faults that random patterns miss.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// PODEM with learning, then SAT for what it gives up.
    #[default]
    Auto,
    /// SAT alone.
    Sat,
    /// PODEM without learning, alone.
    Podem,
    /// FAN, alone. It may abort faults, and so may those below.
    Fan,
    /// The D-algorithm on five values. It cannot prove every fault untestable beside a source of X.
    D5,
    /// The D-algorithm on nine values.
    D9,
    /// The D-algorithm on the SPLIT model.
    Split,
}

impl Engine {
    fn resolve(self) -> EngineKind {
        EngineKind::Classic(match self {
            Self::Auto => return EngineKind::Auto,
            Self::Sat => return EngineKind::Sat,
            Self::Podem => Algorithm::Podem,
            Self::Fan => Algorithm::Fan,
            Self::D5 => Algorithm::D5,
            Self::D9 => Algorithm::D9,
            Self::Split => Algorithm::Split,
        })
    }

    pub(crate) fn uses_solver(self) -> bool {
        matches!(self, Self::Auto | Self::Sat)
    }

    pub(crate) fn name(self) -> &'static str {
        match self.resolve() {
            EngineKind::Auto => "auto",
            EngineKind::Sat => "sat",
            EngineKind::Classic(algorithm) => algorithm.name(),
        }
    }
}

/// An embedded SAT solver. All give the same classes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Solver {
    /// The fastest, and the only one that honours a limit on conflicts or time.
    #[default]
    Batsat,
    /// varisat.
    Varisat,
    /// splr.
    Splr,
}

/// What the bits that no fault needs become.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fill {
    /// Arbitrary bits, which follow from the seed.
    #[default]
    Random,
    /// 0.
    Zero,
    /// 1.
    One,
    /// X. Three-valued simulation then detects each fault, so any filling does.
    X,
    /// The value of the column before, or for leading bits that of the first needed one.
    Adjacent,
}

impl Fill {
    pub(crate) fn resolve(self) -> flow::Fill {
        match self {
            Self::Random => flow::Fill::Random,
            Self::Zero => flow::Fill::With(Logic::Zero),
            Self::One => flow::Fill::With(Logic::One),
            Self::X => flow::Fill::With(Logic::X),
            Self::Adjacent => flow::Fill::Adjacent,
        }
    }
}

/// The options of [`crate::generate`]. Start from the default, and set the fields that you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GenerateOptions {
    /// How hard to work for few patterns.
    pub effort: Effort,
    /// What the bits that no fault needs become.
    pub fill: Fill,
    /// When to stop with a valid result. It is the only way for the clock to affect one.
    pub time_limit: Option<Duration>,
    /// The search.
    pub engine: Engine,
    /// The SAT solver.
    pub solver: Solver,
    /// Whether to start with random patterns. On by default.
    pub random_phase: bool,
    /// Whether a fault that another fault's test detects is spared a search. On by default.
    pub fault_dropping: bool,
    /// The backtracks of a search on the gates for one fault, if not the engine's default.
    pub backtracks: Option<u64>,
    /// The SAT solver's conflicts for one fault, if not the default.
    pub conflicts: Option<u64>,
    /// Without scan: the most cycles of a time-frame expansion. By default it goes as deep as a budget of work allows.
    pub frames: Option<usize>,
    /// The seed of all random bits. Within a release, it fixes the result on any machine.
    pub seed: u64,
    /// The number of threads; by default, one for each core.
    pub threads: Option<usize>,
}

impl Default for GenerateOptions {
    fn default() -> Self {
        Self {
            effort: Effort::default(),
            fill: Fill::default(),
            time_limit: None,
            engine: Engine::default(),
            solver: Solver::default(),
            random_phase: true,
            fault_dropping: true,
            backtracks: None,
            conflicts: None,
            frames: None,
            seed: flow::Options::default().seed,
            threads: None,
        }
    }
}

impl GenerateOptions {
    /// The part of a time limit that is kept back: half for the last simulation, and half for writing.
    fn reserve(limit: Duration) -> Duration {
        (limit / 20).clamp((limit / 10).min(Duration::from_millis(500)), Duration::from_secs(10))
    }

    pub(crate) fn resolve(&self) -> Result<flow::Options, Problem> {
        let solver = match self.solver {
            Solver::Batsat => SolverKind::Batsat,
            Solver::Varisat => SolverKind::Varisat,
            Solver::Splr => SolverKind::Splr,
        };
        if (self.conflicts.is_some() || self.time_limit.is_some()) && !solver.can_stop() {
            return Err(Problem::error(
                "usage",
                "only batsat can stop at a number of conflicts or at a time",
                "choose batsat, or leave the limit out",
            ));
        }
        Ok(flow::Options {
            effort: match self.effort {
                Effort::Fast => flow::Effort::Fast,
                Effort::Normal => flow::Effort::Normal,
                Effort::Max => flow::Effort::Max,
            },
            engine: self.engine.resolve(),
            solver,
            fill: self.fill.resolve(),
            deadline: atpg_sat_model::Deadline {
                at: self.time_limit.and_then(|limit| Instant::now().checked_add(limit - Self::reserve(limit))),
                stop: None,
            },
            grace: self.time_limit.map_or(Duration::ZERO, |limit| (Self::reserve(limit) / 2).max(LEAST_GRACE)),
            random: self.random_phase,
            drop: self.fault_dropping,
            backtracks: self.backtracks,
            conflicts: self.conflicts,
            frames: self.frames,
            seed: self.seed,
            ..flow::Options::default()
        })
    }
}
