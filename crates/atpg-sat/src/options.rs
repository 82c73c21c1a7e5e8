//! What a run may do, and how hard it works.

use crate::{Control, Effort, Engine, FaultFormat, Fill, Patterns, Solver};
use atpg_sat_flow::{self as flow, Algorithm, EngineKind};
use atpg_sat_miter::SolverKind;
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Logic, Problem, Schedule};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The options of [`crate::generate`]. Start from the default, and set the fields that you need.
///
/// An option means the same in every function that has it, so the other functions' options refer to these.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GenerateOptions {
    /// How hard to work for few patterns.
    pub effort: Effort,
    /// What the bits that no fault needs become.
    pub fill: Fill,
    /// The most patterns to write. Those that add the most faults come first, and what they miss is testable.
    pub max_patterns: Option<usize>,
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
    /// Through chains: the most capture cycles for one load. By default it is as many as pay, within a budget of work.
    pub cycles: Option<usize>,
    /// The seed of all random bits. Within a release, it fixes the result on any machine.
    pub seed: u64,
    /// The number of threads; by default, one for each core.
    pub threads: Option<usize>,
    /// The stop token and the callback.
    pub control: Control,
    /// The files to write the result to, each in the format that its extension names. All outputs are checked before
    /// the work, replace no input, and are put in place together. A search keeps a checkpoint beside the first.
    pub output: Vec<PathBuf>,
    /// Whether an empty `output` stands for the program's default file, in the current folder. Otherwise none is written.
    pub default_output: bool,
    /// The file for the fault list.
    pub faults: Option<PathBuf>,
    /// The form of that list.
    pub faults_format: FaultFormat,
    /// The file for the HTML report.
    pub report: Option<PathBuf>,
    /// The folder of the certificates, with one for each collapsed redundant or untestable fault.
    pub proofs: Option<PathBuf>,
    /// Fault lists with the classes of the faults that have no test.
    pub classes: Vec<PathBuf>,
    /// Patterns to go on from. Those of a `.partial` file bring its classes.
    pub resume: Option<Patterns>,
    /// The test coverage in percent below which the summary has an error.
    pub min_coverage: Option<f64>,
    /// The yield in percent, for the defect level. It is the program's `--yield`.
    pub process_yield: Option<f64>,
    /// Whether to stop once the inputs and the outputs are checked.
    pub dry_run: bool,
}

impl Default for GenerateOptions {
    fn default() -> Self {
        Self {
            effort: Effort::default(),
            fill: Fill::default(),
            max_patterns: None,
            time_limit: None,
            engine: Engine::default(),
            solver: Solver::default(),
            random_phase: true,
            fault_dropping: true,
            backtracks: None,
            conflicts: None,
            frames: None,
            cycles: None,
            seed: flow::Options::default().seed,
            threads: None,
            control: Control::default(),
            output: Vec::new(),
            default_output: false,
            faults: None,
            faults_format: FaultFormat::default(),
            report: None,
            proofs: None,
            classes: Vec::new(),
            resume: None,
            min_coverage: None,
            process_yield: None,
            dry_run: false,
        }
    }
}

/// Declares another function's options: `threads`, `control` and the listed fields of [`GenerateOptions`], and then
/// fields of its own. A value after `=` is a default.
macro_rules! options {
    (
        $(#[$meta:meta])* $name:ident { $($shared:ident: $type:ty $(= $default:expr)?),* $(,)? }
        $($(#[$doc:meta])* $field:ident: $field_type:ty $(= $field_default:expr)?,)*
    ) => {
        $(#[$meta])*
        ///
        /// Start from the default, and set the fields that you need. From [`GenerateOptions`](crate::GenerateOptions),
        /// `into` takes the fields that both have.
        #[derive(Clone, Debug)]
        #[non_exhaustive]
        pub struct $name {
            $(
                #[doc = concat!("See [`", stringify!($shared), "`](crate::GenerateOptions::", stringify!($shared), ").")]
                pub $shared: $type,
            )*
            $($(#[$doc])* pub $field: $field_type,)*
            /// The number of threads; by default, one for each core.
            pub threads: Option<usize>,
            /// The stop token and the callback.
            pub control: crate::Control,
        }

        impl From<crate::GenerateOptions> for $name {
            fn from(crate::GenerateOptions { $($shared,)* threads, control, .. }: crate::GenerateOptions) -> Self {
                Self { $($shared,)* $($field: [$($field_default)?].into_iter().next().unwrap_or_default(),)* threads, control }
            }
        }

        impl Default for $name {
            fn default() -> Self {
                crate::GenerateOptions { $($($shared: $default,)?)* ..Default::default() }.into()
            }
        }

        impl $name {
            pub(crate) fn shared(&self) -> crate::GenerateOptions {
                let Self { $($shared,)* threads, control, .. } = self.clone();
                crate::GenerateOptions { $($shared,)* threads, control, ..Default::default() }
            }
        }
    };
}

pub(crate) use options;

/// One part in so many of a time limit is kept back: half for the last simulation, and half for writing.
const RESERVED_PART: u32 = 20;
/// Those steps have a fixed cost too, so of a short limit a larger part is kept back, up to this time.
const SHORT_RESERVE: (u32, Duration) = (10, Duration::from_millis(500));
/// They take no longer than this, however long the search was.
const LONGEST_RESERVE: Duration = Duration::from_secs(10);
/// A result that was not simulated is worth little, so even the shortest time limit leaves this long for that.
const LEAST_GRACE: Duration = Duration::from_millis(200);

fn reserve(limit: Duration) -> Duration {
    (limit / RESERVED_PART).clamp((limit / SHORT_RESERVE.0).min(SHORT_RESERVE.1), LONGEST_RESERVE)
}

impl GenerateOptions {
    /// The outputs, where `default` is the program's name for a result.
    pub(crate) fn output_or(&self, default: String) -> Vec<PathBuf> {
        if self.output.is_empty() && self.default_output { vec![default.into()] } else { self.output.clone() }
    }

    /// The options of a search whose time counts from `start`.
    pub(crate) fn resolve(&self, start: Instant) -> Result<flow::Options, Problem> {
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
        if self.max_patterns == Some(0) {
            return Err(Problem::error("usage", "a test needs at least one pattern", "raise `--max-patterns`"));
        }
        if let Some(cycles) = self.cycles.filter(|cycles| !(1..=Schedule::MOST_CYCLES).contains(cycles)) {
            let remedy = format!("give `--cycles` from 1 to {}", Schedule::MOST_CYCLES);
            return Err(Problem::error("usage", format!("a load cannot have {cycles} capture cycles"), remedy));
        }
        Ok(flow::Options {
            effort: match self.effort {
                Effort::Fast => flow::Effort::Fast,
                Effort::Normal => flow::Effort::Normal,
                Effort::Max => flow::Effort::Max,
            },
            engine: match self.engine {
                Engine::Auto => EngineKind::Auto,
                Engine::Sat => EngineKind::Sat,
                Engine::Podem => EngineKind::Classic(Algorithm::Podem),
                Engine::Fan => EngineKind::Classic(Algorithm::Fan),
                Engine::D5 => EngineKind::Classic(Algorithm::D5),
                Engine::D9 => EngineKind::Classic(Algorithm::D9),
                Engine::Split => EngineKind::Classic(Algorithm::Split),
            },
            solver,
            fill: match self.fill {
                Fill::Random => flow::Fill::Random,
                Fill::Zero => flow::Fill::With(Logic::Zero),
                Fill::One => flow::Fill::With(Logic::One),
                Fill::X => flow::Fill::With(Logic::X),
                Fill::Adjacent => flow::Fill::Adjacent,
            },
            deadline: Deadline {
                at: self.time_limit.and_then(|limit| start.checked_add(limit - reserve(limit))),
                stop: Some(self.control.stop.clone()),
            },
            grace: self.time_limit.map_or(Duration::ZERO, |limit| (reserve(limit) / 2).max(LEAST_GRACE)),
            random: self.random_phase,
            drop: self.fault_dropping,
            backtracks: self.backtracks,
            conflicts: self.conflicts,
            frames: self.frames,
            cycles: self.cycles,
            seed: self.seed,
            isa: self.control.simd.0,
        })
    }
}
