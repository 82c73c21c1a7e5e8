//! PODEM, FAN and the D-algorithm.
//!
//! They share the lines' values, implication and one loop of chronological backtracking, and differ
//! in what they decide. None learns a clause.

mod context;
mod dalg;
mod fan;
mod implication;
mod lines;
mod lookahead;
mod paths;
mod podem;
mod relations;
mod search;
mod systems;
mod tuning;

pub use search::Limits;

use atpg_sat_model::{Engine, Model, Observer, Testability};
use search::Search;

/// A classic search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    /// Decides inputs only.
    Podem,
    /// Decides head lines and fanout stems.
    Fan,
    /// The D-algorithm on 0, 1, D, its inverse and X.
    D5,
    /// The D-algorithm on pairs of a good and a faulty value.
    D9,
    /// The D-algorithm on separate values and their relation.
    Split,
}

impl Algorithm {
    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Podem => "podem",
            Self::Fan => "fan",
            Self::D5 => "d5",
            Self::D9 => "d9",
            Self::Split => "split",
        }
    }
}

/// An engine for one model.
pub fn engine<'a>(
    algorithm: Algorithm,
    model: &'a Model,
    costs: &'a Testability,
    limits: Limits,
    observer: Observer<'a>,
) -> Box<dyn Engine + 'a> {
    match algorithm {
        Algorithm::Podem => Box::new(Search::<podem::Podem>::new(model, costs, limits, observer)),
        Algorithm::Fan => Box::new(Search::<fan::Fan>::new(model, costs, limits, observer)),
        Algorithm::D5 => Box::new(Search::<dalg::DAlgorithm<systems::Five>>::new(model, costs, limits, observer)),
        Algorithm::D9 => Box::new(Search::<dalg::DAlgorithm<systems::Nine>>::new(model, costs, limits, observer)),
        Algorithm::Split => Box::new(Search::<dalg::DAlgorithm<systems::Split>>::new(model, costs, limits, observer)),
    }
}
