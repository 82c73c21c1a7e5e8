//! Searches for single faults, with no simulation.

use crate::engines::Cascade;
use crate::ladder::MOST_CONFLICTS;
use crate::untestability::causes;
use atpg_sat_flow::{Options, Work};
use atpg_sat_model::{Cube, Fault, Model, Observer, Outcome, Testability};
use atpg_sat_netlist::Verdict;

/// Each fault's outcome from the first search that does not give it up.
fn search_each(model: &Model, faults: &[Fault], options: &Options, observer: Observer) -> (Vec<Outcome>, Work) {
    let (costs, mut work) = (Testability::new(model), Work::default());
    let limited = Options { conflicts: options.conflicts.or(Some(MOST_CONFLICTS)), ..options.clone() };
    let cascade = Cascade::new(model, &costs, &limited, observer);
    let outcomes = cascade.search(faults);
    cascade.close(&mut work);
    (outcomes, work)
}

/// What a search found for one fault.
#[derive(Clone, Debug)]
pub enum Answer {
    /// A test.
    Test(Cube),
    /// Why there is none, or that the search gave up.
    None(Verdict),
}

/// A test for each fault by itself, where there is one.
pub fn cubes_of(model: &Model, faults: &[Fault], options: &Options) -> Vec<Option<Cube>> {
    let cube = |outcome: Outcome| if let Outcome::Test(cube) = outcome { Some(cube) } else { None };
    search_each(model, faults, options, None).0.into_iter().map(cube).collect()
}

/// Settles one fault by itself. The observer sees the search under the set-up.
pub fn settle(model: &Model, fault: Fault, options: &Options, observer: Observer) -> (Answer, Work) {
    let (mut outcomes, work) = search_each(model, &[fault], options, observer);
    let answer = match outcomes.remove(0) {
        Outcome::Test(cube) => Answer::Test(cube),
        Outcome::GaveUp(limit) => Answer::None(Verdict::Aborted(limit)),
        Outcome::NoTest(proof) => Answer::None(causes(model, &[(fault, Some(proof))], options)[0]),
    };
    (answer, work)
}
