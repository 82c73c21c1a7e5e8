//! Whole runs on models with held inputs, sources of X, constraints, and faults with several sites or conditions.

use crate::generate;
use atpg_sat_compact::finish;
use atpg_sat_flow::{Algorithm, Effort, EngineKind, Job, Options, Stages};
use atpg_sat_generate::{analyze, classify, search};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Blocker, Class, Logic, Verdict};
use atpg_sat_testkit::{TestRng, detects, has_test, random_model, respond};
use std::collections::HashSet;

const ALGORITHMS: [Algorithm; 4] = [Algorithm::Podem, Algorithm::Fan, Algorithm::D9, Algorithm::Split];

#[test]
fn every_class_agrees_with_exhaustive_simulation_under_any_set_up() {
    let mut seen = HashSet::new();
    for seed in 0..250 {
        let (model, faults) = random_model(seed);
        let mut free = model.clone();
        model.blockers().into_iter().for_each(|blocker| free.lift(blocker));
        let mut rng = TestRng::new(seed);
        let engine =
            [EngineKind::Auto, EngineKind::Sat, EngineKind::Classic(ALGORITHMS[seed as usize % 4])][rng.below(3)];
        let backtracks = (engine == EngineKind::Auto && rng.one_in(2)).then_some(0);
        let options = Options {
            engine,
            backtracks,
            random: rng.one_in(2),
            drop: rng.one_in(2),
            seed,
            effort: [Effort::Fast, Effort::Normal][rng.below(2)],
            ..Options::default()
        };
        let tests = generate(&model, &faults, &options);

        let stimulus = |row: usize| tests.patterns.stimuli.row(row).collect::<Vec<Logic>>();
        for row in 0..tests.patterns.stimuli.rows() {
            assert!(
                tests.patterns.responses.row(row).eq(respond(&model, &stimulus(row), Default::default())),
                "seed {seed}"
            );
            // Only a pattern that keeps the set-up can detect.
            assert!(faults.ids().any(|id| detects(&model, &stimulus(row), faults.get(id))), "seed {seed}");
        }
        for (id, &verdict) in tests.verdicts.iter_enumerated() {
            let fault = faults.get(id);
            let is_right = match verdict {
                Verdict::Detected(row) => detects(&model, &stimulus(row as usize), fault),
                Verdict::Redundant(_) => !has_test(&free, fault),
                Verdict::Untestable(_) => !has_test(&model, fault) && has_test(&free, fault),
                Verdict::Shifted(_) | Verdict::Testable | Verdict::Aborted(_) | Verdict::Undetected => false,
            };
            assert!(is_right, "seed {seed}: {fault:?} is {verdict:?}");
            seen.insert((verdict.class(), verdict.reason()));
        }
    }
    for reason in ["held", "unknown", "constraint"] {
        assert!(seen.contains(&(Class::Untestable, reason)), "no seed gave `{reason}`");
    }
}

#[test]
fn a_search_calls_nothing_redundant_and_the_analysis_needs_none_of_its_proofs_under_a_set_up() {
    let (options, mut stages, mut undecided) = (Options::default(), Stages::default(), 0);
    for seed in 0..100 {
        let (model, faults) = random_model(seed);
        let job = Job::new(&model, &faults, &options, &|_| {});
        let mut classes = search(job, None, &mut stages).classes;
        for (fault, &verdict) in classes.verdicts.iter_enumerated() {
            let has_none = verdict == Verdict::Untestable(Blocker::Undecided) && classes.proofs.contains_key(&fault);
            assert!(if has_test(&model, faults.get(fault)) { verdict.pattern().is_some() } else { has_none });
        }
        if !model.blockers().is_empty() {
            undecided += std::mem::take(&mut classes.proofs).len();
        }
        analyze(job, &mut classes, &mut stages);
        assert_eq!(classes.verdicts, classify(job, None, &mut stages).classes.verdicts, "seed {seed}");
        assert!(!classes.verdicts.raw.contains(&Verdict::Untestable(Blocker::Undecided)), "seed {seed}");
    }
    assert!(undecided > 100, "{undecided}");
}

#[test]
fn a_run_on_some_targets_gives_those_their_classes_and_leaves_the_others_alone() {
    let (options, mut stages) = (Options::default(), Stages::default());
    for seed in 0..100 {
        let (model, faults) = random_model(seed);
        let targets: Vec<FaultId> = faults.ids().skip(seed as usize % 3).step_by(3).collect();
        let job = Job { targets: Some(&targets), ..Job::new(&model, &faults, &options, &|_| {}) };
        let some = finish(job, classify(job, None, &mut stages), &mut stages).verdicts;
        for (fault, verdict) in generate(&model, &faults, &options).verdicts.into_iter_enumerated() {
            let expected = if targets.contains(&fault) { verdict } else { Verdict::Undetected };
            assert_eq!(some[fault].class(), expected.class(), "seed {seed}");
        }
    }
}
