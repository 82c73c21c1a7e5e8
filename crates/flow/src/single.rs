//! Searches for single faults, with no simulation.

use crate::engines::{Pool, Work};
use crate::ladder::MOST_CONFLICTS;
use crate::{Options, blame};
use atpg_sat_model::{Cube, Fault, Model, Observer, Outcome, Testability};
use atpg_sat_netlist::Verdict;

/// Each fault's outcome from the first search that does not give it up.
fn search_each(
    model: &Model,
    faults: &[Fault],
    options: &Options,
    observer: Observer,
    work: &mut Work,
) -> Vec<Outcome> {
    let costs = Testability::new(model);
    let limited = Options { conflicts: options.conflicts.or(Some(MOST_CONFLICTS)), ..options.clone() };
    let pools = Pool::chain(model, &costs, &limited, observer);
    let outcomes = Pool::search_in_turn(&pools, model, faults, options, observer);
    pools.into_iter().for_each(|pool| pool.close(work));
    outcomes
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
    search_each(model, faults, options, None, &mut Work::default()).into_iter().map(cube).collect()
}

/// Settles one fault by itself. The observer sees the search under the set-up.
pub fn settle(model: &Model, fault: Fault, options: &Options, observer: Observer) -> (Answer, Work) {
    let mut work = Work::default();
    let answer = match search_each(model, &[fault], options, observer, &mut work).remove(0) {
        Outcome::Test(cube) => Answer::Test(cube),
        Outcome::GaveUp(limit) => Answer::None(Verdict::Aborted(limit)),
        Outcome::NoTest(proof) => {
            let mut verdict = Verdict::Redundant(proof);
            blame(model, vec![(fault, &mut verdict)], options);
            Answer::None(verdict)
        }
    };
    (answer, work)
}
