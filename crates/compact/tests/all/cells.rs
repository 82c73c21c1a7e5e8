//! Whole runs on designs of typed cells, against their own plain simulator on all stimuli.

use crate::generate;
use atpg_sat_flow::{Algorithm, Effort, EngineKind, Options};
use atpg_sat_model::Lowering;
use atpg_sat_netlist::{Blocker, Design, Logic, Setup, StuckAt, Verdict};
use atpg_sat_testkit::{all_stimuli, random_cell_design};
use atpg_sat_verify::{Checker, Machine, Structure, detects};
use std::collections::BTreeSet;

/// Whether a fault changes a response, or a pin that a full-scan test does not see.
fn matters(design: &Design, stimulus: &[Logic], fault: StuckAt) -> bool {
    let (good, faulty) = (Machine::run(design, stimulus, None), Machine::run(design, stimulus, Some(fault)));
    let mut unseen = design.cells().iter_enumerated().flat_map(|(id, cell)| {
        cell.kind
            .typed()
            .map(|typed| typed.unseen_pins())
            .unwrap_or_default()
            .into_iter()
            .map(move |(pin, _)| (id, pin))
    });
    good.first_difference(&faulty).is_some()
        || unseen.any(|(cell, pin)| good.pin(cell, pin).contradicts(faulty.pin(cell, pin)))
}

const ALGORITHMS: [Algorithm; 4] = [Algorithm::Podem, Algorithm::Fan, Algorithm::D9, Algorithm::Split];

#[test]
fn every_class_is_true_of_the_design() {
    let mut reasons = BTreeSet::new();
    for seed in 0..200 {
        let design = random_cell_design(seed, 3 + seed as usize % 8);
        let holds = if seed % 3 == 0 { vec![("i0".to_owned(), true)] } else { Vec::new() };
        let Lowering { model, faults, map, .. } = Lowering::full_scan(&design, &Setup::new(&design, &holds).unwrap());
        let engine = [EngineKind::Auto, EngineKind::Sat, EngineKind::Classic(ALGORITHMS[seed as usize % 4])]
            [seed as usize / 3 % 3];
        let tests = generate(&model, &faults, &Options { engine, seed, random: seed % 4 < 2, ..Options::default() });
        let stimuli: Vec<Vec<Logic>> =
            (0..tests.patterns.stimuli.rows()).map(|row| tests.patterns.stimuli.row(row).collect()).collect();
        let is_allowed = |stimulus: &[Logic]| holds.is_empty() || stimulus[0] == Logic::One;
        assert!(
            stimuli.iter().all(|stimulus| is_allowed(stimulus) && !Machine::run(&design, stimulus, None).may_fight()),
            "seed {seed}"
        );
        for (fault, class) in map.faults(&design) {
            let mut all = all_stimuli(design.stimulus_width());
            let is_right = match tests.verdicts[class] {
                Verdict::Detected(row) => Checker::new(&Structure::new(&design, &Setup::default()))
                    .path(&tests.patterns.select(row as usize..row as usize + 1), fault)
                    .is_some_and(|(_, path)| path[0].0 == fault.site),
                Verdict::Redundant(_) => !all.any(|stimulus| matters(&design, &stimulus, fault.effect())),
                Verdict::Untestable(_) => {
                    !all.any(|stimulus| is_allowed(&stimulus) && detects(&design, &stimulus, fault.effect()))
                }
                _ => false,
            };
            assert!(is_right, "seed {seed}: {} is {:?}", design.fault_name(fault), tests.verdicts[class]);
            reasons.insert(tests.verdicts[class].reason());
        }
    }
    assert!(
        reasons.is_superset(&["held", "unknown", "constraint", "clock", "reset", "black-box", "loop", "enable"].into()),
        "{reasons:?}"
    );
}

#[test]
fn a_search_that_gives_up_never_names_a_wrong_cause() {
    let mut undecided = 0;
    for seed in 0..200 {
        let design = random_cell_design(seed, 3 + seed as usize % 8);
        let Lowering { model, faults, .. } = Lowering::full_scan(&design, &Setup::new(&design, &[]).unwrap());
        let verdicts = |engine, backtracks| {
            let options = Options { engine, backtracks, effort: Effort::Fast, ..Options::default() };
            generate(&model, &faults, &options).verdicts
        };
        let limited = verdicts(EngineKind::Classic(Algorithm::D5), Some(seed % 3));
        for (limited, exact) in limited.into_iter().zip(verdicts(EngineKind::Auto, None)) {
            match limited {
                Verdict::Untestable(Blocker::Undecided) => undecided += 1,
                Verdict::Untestable(_) => assert_eq!(limited, exact, "seed {seed}"),
                _ => {}
            }
        }
    }
    assert!(undecided > 0);
}
