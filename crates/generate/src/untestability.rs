//! Untestability analysis: finding the part of a set-up that keeps a fault from being tested, or that none does.

use crate::engines::{Cascade, Context, Shared, has_rounds};
use crate::search::{search, search_logged};
use atpg_sat_flow::{Classes, Generated, Job, Options, Stages};
use atpg_sat_model::{Fault, FaultId, FaultList, Model, Outcome, Testability};
use atpg_sat_netlist::{Blocker, LogicMatrix, Proof, Verdict};

const UNDECIDED: Verdict = Verdict::Untestable(Blocker::Undecided);

/// Whether a model has a test for a fault.
#[derive(Clone, Copy, PartialEq)]
enum Finding {
    Test,
    NoTest(Proof),
    GaveUp,
}

/// Nearly all faults fall to the searches on the gates. The rest get all that a run has.
fn decide(model: &Model, faults: &[Fault], options: &Options) -> Vec<Finding> {
    let costs = Testability::new(model);
    let shared = Shared::new(model);
    let mut cascade = Cascade::of(Context { model, costs: &costs, shared: Some(&shared), options, observer: None });
    if has_rounds(options) {
        cascade.leave_out_solver();
    }
    let finding = |outcome: Outcome| match outcome {
        Outcome::Test(_) => Finding::Test,
        Outcome::NoTest(proof) => Finding::NoTest(proof),
        Outcome::GaveUp(_) => Finding::GaveUp,
    };
    let mut findings: Vec<Finding> = cascade.search(faults).into_iter().map(finding).collect();
    let open: Vec<usize> = (0..faults.len()).filter(|&at| findings[at] == Finding::GaveUp).collect();
    if has_rounds(options) && !open.is_empty() && !options.is_out_of_time() {
        let hard: FaultList = open.iter().map(|&at| faults[at]).collect();
        let job = Job::new(model, &hard, options, &|_| {});
        let Classes { verdicts, proofs } = search_logged(job, None, &mut Stages::default(), log::Level::Trace).classes;
        for (at, fault) in open.into_iter().zip(hard.ids()) {
            let otherwise = verdicts[fault].pattern().map_or(Finding::GaveUp, |_| Finding::Test);
            findings[at] = proofs.get(&fault).map_or(otherwise, |&proof| Finding::NoTest(proof));
        }
    }
    findings
}

/// Whether each fault has a test, unless the search gives up.
pub fn may_have_tests(model: &Model, faults: &[Fault], options: &Options) -> Vec<Option<bool>> {
    let has_test = |finding: Finding| (finding != Finding::GaveUp).then_some(finding == Finding::Test);
    decide(model, faults, options).into_iter().map(has_test).collect()
}

/// The class of each fault that has no test in a model, given with the proof of that if it is at hand.
///
/// One that has none with all of the set-up lifted is redundant. For the others its parts are lifted one after another,
/// and the one whose lifting gives a test is the cause.
pub(crate) fn causes(model: &Model, suspects: &[(Fault, Option<Proof>)], options: &Options) -> Vec<Verdict> {
    let blockers = model.blockers();
    let Some((&last, others)) = blockers.split_last().filter(|_| !suspects.is_empty()) else {
        return suspects.iter().map(|(_, proof)| proof.map_or(UNDECIDED, Verdict::Redundant)).collect();
    };
    let (faults, mut lifted): (Vec<Fault>, _) = (suspects.iter().map(|&(fault, _)| fault).collect(), model.clone());
    blockers.iter().for_each(|&blocker| lifted.lift(blocker));
    let verdict = |finding: Finding| match finding {
        Finding::NoTest(proof) => Verdict::Redundant(proof),
        Finding::Test => Verdict::Untestable(last),
        Finding::GaveUp => UNDECIDED,
    };
    let mut verdicts: Vec<Verdict> = decide(&lifted, &faults, options).into_iter().map(verdict).collect();
    lifted.clone_from(model);
    for &blocker in others {
        lifted.lift(blocker);
        let open = faults.iter().zip(&mut verdicts).filter(|(_, verdict)| **verdict == Verdict::Untestable(last));
        let (open, places): (Vec<Fault>, Vec<&mut Verdict>) = open.unzip();
        for (place, finding) in places.into_iter().zip(decide(&lifted, &open, options)) {
            match finding {
                Finding::NoTest(_) => {}
                Finding::Test => *place = Verdict::Untestable(blocker),
                Finding::GaveUp => *place = UNDECIDED,
            }
        }
    }
    verdicts
}

/// Sorts the faults that are untestable for an undecided cause into the redundant ones and those with a cause.
pub fn analyze(job: Job, classes: &mut Classes, stages: &mut Stages) {
    let Classes { verdicts, proofs } = classes;
    let undecided: Vec<FaultId> = verdicts.indices().filter(|&fault| verdicts[fault] == UNDECIDED).collect();
    let suspects: Vec<_> =
        undecided.iter().map(|&fault| (job.faults.get(fault), proofs.get(&fault).copied())).collect();
    let found = stages.time("untestability", || causes(job.model, &suspects, job.options));
    undecided.into_iter().zip(found).for_each(|(fault, verdict)| verdicts[fault] = verdict);
}

/// Gives every target its class: a [`search`], and then [`analyze`].
pub fn classify(job: Job, known: Option<&LogicMatrix>, stages: &mut Stages) -> Generated {
    let mut generated = search(job, known, stages);
    analyze(job, &mut generated.classes, stages);
    generated
}

/// The classes of faults that have no test through the chains, from a model of what stands in the way
/// there. One that has a test even in this model gets the verdict `otherwise`.
pub fn analyze_obstacles(model: &Model, faults: &[Fault], otherwise: Verdict, options: &Options) -> Vec<Verdict> {
    let (mut verdicts, mut places, mut suspects) = (vec![otherwise; faults.len()], Vec::new(), Vec::new());
    for ((&fault, place), finding) in faults.iter().zip(&mut verdicts).zip(decide(model, faults, options)) {
        match finding {
            Finding::NoTest(proof) => {
                places.push(place);
                suspects.push((fault, Some(proof)));
            }
            Finding::GaveUp if otherwise != Verdict::Undetected => *place = UNDECIDED,
            Finding::Test | Finding::GaveUp => {}
        }
    }
    places.into_iter().zip(causes(model, &suspects, options)).for_each(|(place, verdict)| *place = verdict);
    verdicts
}
