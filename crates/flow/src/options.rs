//! What a run may do.

use atpg_sat_miter::SolverKind;
use atpg_sat_sim::Isa;

/// Which searches settle the faults that random patterns miss.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EngineKind {
    /// PODEM with learning, then SAT for what it gives up.
    #[default]
    Auto,
    /// SAT alone.
    Sat,
    /// PODEM as published, alone.
    Podem,
}

/// The options of test generation.
#[derive(Clone, Debug)]
pub struct Options {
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
    /// The seed of all random bits.
    pub seed: u64,
    /// The vector instructions.
    pub isa: Isa,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: EngineKind::default(),
            solver: SolverKind::default(),
            random: true,
            drop: true,
            backtracks: None,
            conflicts: None,
            seed: 1,
            isa: Isa::default(),
        }
    }
}
