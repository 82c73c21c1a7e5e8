//! Finding the part of a set-up that keeps a fault from being tested.

use crate::engines::Pool;
use crate::{Job, Options, Stages};
use atpg_sat_model::{Cube, Fault, FaultList, Model, Outcome, Testability};
use atpg_sat_netlist::{Blocker, Verdict};

/// Whether each fault has a test. Nearly all fall to the searches on the gates; the rest get all that a run has.
fn outcomes(model: &Model, faults: &[Fault], options: &Options) -> Vec<Outcome> {
    let costs = Testability::new(model);
    let mut pools = Pool::chain(model, &costs, options, None);
    let has_rounds = pools.pop_if(|pool| pool.is_solver() && options.solver.can_stop()).is_some();
    let mut outcomes = Pool::search_in_turn(&pools, model, faults, options, None);
    let open = faults.iter().zip(&mut outcomes).filter(|(_, own)| has_rounds && matches!(own, Outcome::GaveUp(_)));
    let (hard, places): (Vec<Fault>, Vec<&mut Outcome>) = open.map(|(&fault, place)| (fault, place)).unzip();
    if !hard.is_empty() && !options.is_out_of_time() {
        let hard: FaultList = hard.into_iter().collect();
        let verdicts = Job::new(model, &hard, options, &|_| {}).search_quietly(&mut Stages::default());
        for (place, verdict) in places.into_iter().zip(verdicts) {
            match verdict {
                Verdict::Redundant(proof) => *place = Outcome::NoTest(proof),
                Verdict::Detected(_) => *place = Outcome::Test(Cube::default()),
                _ => {}
            }
        }
    }
    outcomes
}

fn search(model: &Model, suspects: &[(Fault, &mut Verdict)], options: &Options) -> Vec<Outcome> {
    outcomes(model, &suspects.iter().map(|(fault, _)| *fault).collect::<Vec<Fault>>(), options)
}

/// Whether each fault has a test, unless the search gives up.
pub fn may_have_tests(model: &Model, faults: &[Fault], options: &Options) -> Vec<Option<bool>> {
    let has_test = |outcome: Outcome| match outcome {
        Outcome::Test(_) => Some(true),
        Outcome::NoTest(_) => Some(false),
        Outcome::GaveUp(_) => None,
    };
    outcomes(model, faults, options).into_iter().map(has_test).collect()
}

/// Sorts faults that have no test under the set-up into redundant and untestable. Those that have
/// none with all of it lifted are redundant. For the others its parts are lifted one after another,
/// and the one whose lifting gives a test is blamed.
pub fn blame(model: &Model, mut suspects: Vec<(Fault, &mut Verdict)>, options: &Options) {
    let blockers = model.blockers();
    let Some((&last, others)) = blockers.split_last().filter(|_| !suspects.is_empty()) else { return };
    let mut relaxed = model.clone();
    blockers.iter().for_each(|&blocker| relaxed.lift(blocker));
    for (outcome, (_, verdict)) in search(&relaxed, &suspects, options).into_iter().zip(&mut suspects) {
        **verdict = match outcome {
            Outcome::NoTest(proof) => Verdict::Redundant(proof),
            Outcome::Test(_) => Verdict::Untestable(last),
            Outcome::GaveUp(_) => Verdict::Untestable(Blocker::Undecided),
        };
    }
    relaxed.clone_from(model);
    for &blocker in others {
        suspects.retain(|(_, verdict)| **verdict == Verdict::Untestable(last));
        relaxed.lift(blocker);
        for (outcome, (_, verdict)) in search(&relaxed, &suspects, options).into_iter().zip(&mut suspects) {
            match outcome {
                Outcome::NoTest(_) => {}
                Outcome::Test(_) => **verdict = Verdict::Untestable(blocker),
                Outcome::GaveUp(_) => **verdict = Verdict::Untestable(Blocker::Undecided),
            }
        }
    }
}

/// Does that for faults that have no test through the chains, on a model of what stands in the way
/// there. One that has a test even in this model gets the verdict `otherwise`.
pub fn blame_obstacles(model: &Model, mut suspects: Vec<(Fault, &mut Verdict)>, otherwise: Verdict, options: &Options) {
    for (outcome, (_, verdict)) in search(model, &suspects, options).into_iter().zip(&mut suspects) {
        **verdict = match outcome {
            Outcome::NoTest(proof) => Verdict::Redundant(proof),
            Outcome::GaveUp(_) if otherwise != Verdict::Undetected => Verdict::Untestable(Blocker::Undecided),
            Outcome::Test(_) | Outcome::GaveUp(_) => otherwise,
        };
    }
    suspects.retain(|(_, verdict)| matches!(verdict, Verdict::Redundant(_)));
    blame(model, suspects, options);
}
