//! The encoding and each solver against exhaustive simulation.

use atpg_sat_miter::{AnchoredSearch, Anchors, SatEngine, SolverKind, has_no_test_given};
use atpg_sat_model::{Cube, Engine, InputValue, Outcome};
use atpg_sat_netlist::LogicMatrix;
use atpg_sat_testkit::{TestRng, all_stimuli, assert_engine_is_exact, detects, has_test, random_model, respond};
fn check(solver: SolverKind, seeds: u64) {
    assert_engine_is_exact(0..seeds, |model, faults| SatEngine::new(model, solver, None).search(faults));
    assert_engine_is_exact(0..seeds / 2, |model, faults| {
        SatEngine::new(model, solver, None).for_easy_faults().search(faults)
    });
}

#[test]
fn batsat_agrees_with_exhaustive_simulation() {
    check(SolverKind::Batsat, 600);
}

#[test]
fn varisat_agrees_with_exhaustive_simulation() {
    check(SolverKind::Varisat, 300);
}

#[test]
fn splr_agrees_with_exhaustive_simulation() {
    check(SolverKind::Splr, 200);
}

#[test]
fn a_window_proves_only_faults_that_have_no_test() {
    use atpg_sat_model::{Engine, Outcome};
    let mut proved = 0;
    for seed in 0..400 {
        // The larger circuits do not fit in a window.
        let design =
            atpg_sat_testkit::random_design(seed, 6, [20, 60, 500][seed as usize % 2 + usize::from(seed % 40 == 1)]);
        let lowering = atpg_sat_model::Lowering::full_scan(&design, &Default::default());
        let (model, list) =
            if seed % 3 == 0 { atpg_sat_testkit::random_model(seed) } else { (lowering.model, lowering.faults) };
        let levels = model.levels();
        for fault in list.ids().step_by(list.len() / 100 + 1).map(|id| list.get(id)) {
            if let Outcome::NoTest(_) =
                atpg_sat_miter::WindowProver::new(&model, &levels, &Default::default()).search(&[fault])[0]
            {
                assert!(!atpg_sat_testkit::has_test(&model, fault), "seed {seed}: {fault:?}");
                proved += 1;
            }
        }
    }
    assert!(proved > 1000, "{proved}");
}

#[test]
fn with_given_inputs_just_the_faults_without_such_a_test_are_proved() {
    let mut proofs = 0;
    for seed in 0..150 {
        let ((model, faults), mut rng) = (random_model(seed), TestRng::new(seed));
        let is_exact = !model.has_unknowns() && model.constraints().is_empty();
        for fault in faults.ids().map(|id| faults.get(id)) {
            let is_exact = is_exact && fault.requires.iter().all(|lit| !model.node(lit.node()).may_be_unknown());
            let bit = InputValue { column: rng.below(3) as u32, value: rng.one_in(2) };
            let mut stimuli =
                all_stimuli(model.inputs().len()).filter(|stimulus| stimulus[bit.column as usize] == bit.value.into());
            let has_test = stimuli.any(|stimulus| detects(&model, &stimulus, fault));
            let is_proved = has_no_test_given(&model, fault, &Cube(vec![bit]), u64::MAX, &Default::default());
            assert!(if has_test { !is_proved } else { is_proved || !is_exact }, "seed {seed}: {fault:?}");
            proofs += usize::from(is_proved);
        }
    }
    assert!(proofs > 1000);
}

#[test]
fn an_anchored_search_finds_a_test_from_the_response_of_any_test() {
    let mut tests = 0;
    for seed in 0..150 {
        let (model, faults) = random_model(seed);
        for fault in faults.ids().map(|id| faults.get(id)) {
            let Some(test) = all_stimuli(model.inputs().len()).find(|stimulus| detects(&model, stimulus, fault)) else {
                continue;
            };
            let mut responses = LogicMatrix::new(model.outputs().len());
            responses.push(&respond(&model, &test, Default::default()));
            let anchors = Anchors { responses, rows: [(fault, vec![0])].into_iter().collect() };
            let outcome =
                AnchoredSearch::new(&model, &anchors, u64::MAX, &Default::default()).search(&[fault]).remove(0);
            let Outcome::Test(cube) = outcome else { panic!("seed {seed}: {fault:?} gave {outcome:?}") };
            assert!(detects(&model, &cube.to_stimulus(model.inputs().len()), fault), "seed {seed}");
            tests += 1;
        }
    }
    assert!(tests > 1000);
}

#[test]
fn a_window_proves_a_fault_whose_conditions_rule_its_tests_out() {
    let mut proved = 0;
    for seed in 0..100 {
        let (model, list) = random_model(seed);
        let levels = model.levels();
        let mut prover = atpg_sat_miter::WindowProver::new(&model, &levels, &Default::default());
        for fault in list.ids().map(|id| list.get(id)).filter(|fault| !fault.requires.is_empty()) {
            if let Outcome::NoTest(_) = prover.search(&[fault])[0] {
                assert!(!has_test(&model, fault), "seed {seed}: {fault:?}");
                proved += usize::from(has_test(&model, fault.sites.into()));
            }
        }
    }
    assert!(proved > 50, "{proved}");
}
