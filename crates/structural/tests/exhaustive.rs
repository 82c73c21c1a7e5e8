//! The searches against exhaustive simulation.

use atpg_sat_model::{Engine, Fault, Outcome, Testability};
use atpg_sat_netlist::Limit;
use atpg_sat_structural::{LearningPodem, Patience, Podem};
use atpg_sat_testkit::{assert_engine_is_exact, random_model};

#[test]
fn podem_agrees_with_exhaustive_simulation() {
    assert_engine_is_exact(0..400, |model, faults| {
        Podem::new(model, &Testability::new(model), u64::MAX).search(faults)
    });
}

#[test]
fn learning_podem_agrees_with_exhaustive_simulation() {
    assert_engine_is_exact(0..1500, |model, faults| {
        LearningPodem::new(model, &Testability::new(model), Patience::Backtracks(u64::MAX)).search(faults)
    });
}

#[test]
fn earlier_work_items_leave_no_trace_and_limits_are_reported() {
    let mut given_up = [0, 0];
    for seed in 0..200 {
        let (model, list) = random_model(seed);
        let costs = Testability::new(&model);
        let faults: Vec<&Fault> = list.ids().map(|id| list.get(id)).collect();
        let (earlier, item) = faults.split_at(faults.len() / 2);
        let engines = || -> [Box<dyn Engine>; 2] {
            [
                Box::new(Podem::new(&model, &costs, 1)),
                Box::new(LearningPodem::new(&model, &costs, Patience::Backtracks(1))),
            ]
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
