//! The searches against exhaustive simulation.

use atpg_sat_model::{Engine, Fault, Model, Outcome, Testability};
use atpg_sat_netlist::Limit;
use atpg_sat_structural::{Algorithm, DetachedSearch, EffortLimit, JointSearch, LearningPodem, Limits, engine};
use atpg_sat_testkit::{all_stimuli, assert_engine_is_exact, detects, has_test, random_model, sets};

fn classic<'a>(
    algorithm: Algorithm,
    model: &'a Model,
    costs: &'a Testability,
    backtracks: u64,
) -> Box<dyn Engine + 'a> {
    engine(algorithm, model, costs, Limits { backtracks, deadline: atpg_sat_model::Deadline::default() }, None)
}

fn assert_is_exact(algorithm: Algorithm) {
    assert_engine_is_exact(0..700, |model, faults| {
        classic(algorithm, model, &Testability::new(model), u64::MAX).search(faults)
    });
}

#[test]
fn podem_agrees_with_exhaustive_simulation() {
    assert_is_exact(Algorithm::Podem);
}

#[test]
fn fan_agrees_with_exhaustive_simulation() {
    assert_is_exact(Algorithm::Fan);
}

#[test]
fn d9_agrees_with_exhaustive_simulation() {
    assert_is_exact(Algorithm::D9);
}

#[test]
fn split_agrees_with_exhaustive_simulation() {
    assert_is_exact(Algorithm::Split);
}

#[test]
fn d5_is_never_wrong_and_gives_up_only_on_several_sites_or_beside_an_x() {
    let mut given_up = 0;
    for seed in 0..1500 {
        let (model, list) = random_model(seed);
        let (costs, has_x) = (Testability::new(&model), model.nodes().iter().any(|node| node.may_be_unknown()));
        let faults: Vec<Fault> = list.ids().map(|id| list.get(id)).collect();
        for (fault, outcome) in faults.iter().zip(classic(Algorithm::D5, &model, &costs, u64::MAX).search(&faults)) {
            let is_right = match &outcome {
                Outcome::Test(cube) => detects(&model, &cube.to_stimulus(model.inputs().len()), *fault),
                Outcome::NoTest(_) => !has_test(&model, *fault),
                Outcome::GaveUp(limit) => *limit == Limit::Incomplete && (has_x || fault.sites.len() > 1),
            };
            assert!(is_right, "seed {seed}: {fault:?} gave {outcome:?}");
            given_up += usize::from(matches!(outcome, Outcome::GaveUp(_)));
        }
    }
    assert!(given_up > 0);
}

#[test]
fn learning_podem_agrees_with_exhaustive_simulation() {
    assert_engine_is_exact(0..1500, |model, faults| {
        LearningPodem::new(model, &Testability::new(model), EffortLimit::Backtracks(u64::MAX), None).search(faults)
    });
}

#[test]
fn earlier_work_items_leave_no_trace_and_limits_are_reported() {
    let mut given_up = [0; 6];
    for seed in 0..200 {
        let (model, list) = random_model(seed);
        let costs = Testability::new(&model);
        let faults: Vec<Fault> = list.ids().map(|id| list.get(id)).collect();
        let (earlier, item) = faults.split_at(faults.len() / 2);
        let engines = || {
            let algorithms = [Algorithm::Podem, Algorithm::Fan, Algorithm::D5, Algorithm::D9, Algorithm::Split];
            let mut engines: Vec<Box<dyn Engine>> =
                algorithms.map(|algorithm| classic(algorithm, &model, &costs, 1)).into();
            engines.push(Box::new(LearningPodem::new(&model, &costs, EffortLimit::Backtracks(1), None)));
            engines
        };
        for ((mut used, mut fresh), given_up) in engines().into_iter().zip(engines()).zip(&mut given_up) {
            used.search(earlier);
            let outcomes = used.search(item);
            assert_eq!(outcomes, fresh.search(item), "seed {seed}");
            *given_up += outcomes.iter().filter(|&outcome| *outcome == Outcome::GaveUp(Limit::Backtracks)).count();
        }
    }
    assert!(given_up.iter().all(|&count| count > 0));
}

/// Budgets count this work, and any thread may be given any search.
#[test]
fn a_joint_search_costs_the_same_whatever_came_before() {
    for seed in 0..100 {
        let (model, list) = random_model(seed);
        let fresh = || JointSearch::new(&model, Testability::new(&model));
        let mut used = fresh();
        for id in list.ids() {
            let [first, later] = [&mut fresh(), &mut used].map(|search| {
                let start = search.work();
                search.forget();
                search.solve(&[list.get(id)], EffortLimit::Backtracks(100));
                search.work() - start
            });
            assert_eq!(first, later, "seed {seed}: {:?}", list.get(id));
        }
    }
}

#[test]
fn a_detached_search_agrees_with_exhaustive_simulation() {
    assert_engine_is_exact(0..300, |model, faults| {
        let (mut search, costs) = (DetachedSearch::new(model), Testability::new(model));
        faults.iter().map(|&fault| search.test(model, &costs, fault, EffortLimit::Backtracks(u64::MAX))).collect()
    });
}

#[test]
fn joint_tests_and_necessary_values_agree_with_exhaustive_simulation() {
    let mut tests = 0;
    for seed in 0..400 {
        let (model, list) = random_model(seed);
        let (mut search, width) = (JointSearch::new(&model, Testability::new(&model)), model.inputs().len());
        let faults: Vec<Fault> = list.ids().map(|id| list.get(id)).collect();
        // The list ends with the faults that have conditions or several sites.
        for pair in faults.windows(2).rev().take(30) {
            let first_tests: Vec<_> =
                all_stimuli(width).filter(|stimulus| detects(&model, stimulus, pair[0])).collect();
            let necessary = search.necessary(pair[0]);
            assert!(first_tests.iter().all(|test| sets(&model, test, &necessary)), "seed {seed}: {pair:?}");
            let outcome = search.solve(pair, EffortLimit::Backtracks(u64::MAX));
            let is_right = match &outcome {
                Outcome::Test(cube) => pair.iter().all(|&fault| detects(&model, &cube.to_stimulus(width), fault)),
                Outcome::NoTest(_) => !first_tests.iter().any(|test| detects(&model, test, pair[1])),
                Outcome::GaveUp(_) => false,
            };
            assert!(is_right, "seed {seed}: {pair:?} gave {outcome:?}");
            tests += usize::from(matches!(outcome, Outcome::Test(_)));
        }
    }
    assert!(tests > 200);
}
