//! Every class of every uncollapsed fault against the plain simulator, on all stimuli.

use atpg_sat::{Circuit, Class, Engine, GenerateOptions, Solver, Tests};
use atpg_sat_netlist::{Design, Logic, StuckAt};
use atpg_sat_testkit::{all_stimuli, bench_text, random_design};
use atpg_sat_verify::{Machine, detects};

pub fn bits(text: &str) -> Vec<Logic> {
    text.chars().map(|bit| if bit == 'X' { Logic::X } else { Logic::from(bit == '1') }).collect()
}

fn check(seeds: std::ops::Range<u64>, solver: Solver) {
    let mut proofs = std::collections::HashSet::new();
    for seed in seeds {
        let columns = 3 + seed as usize % 5;
        let design = random_design(seed, columns, 8 + seed as usize % 30);
        let circuit = Circuit::from_bench("random", &bench_text(&design)).unwrap();
        let faults = design.sites().flat_map(|site| [false, true].map(|value| StuckAt { site, value }));
        let redundant: Vec<StuckAt> =
            faults.filter(|&fault| !all_stimuli(columns).any(|stimulus| detects(&design, &stimulus, fault))).collect();
        let classic = [Engine::Podem, Engine::Fan, Engine::D5, Engine::D9, Engine::Split][seed as usize % 5];
        // With the pre-pass; with one that gives up at once; without it; and without the solver.
        for (engine, backtracks) in
            [(Engine::Auto, None), (Engine::Auto, Some(0)), (Engine::Sat, None), (classic, Some(u64::MAX))]
        {
            let mut options = GenerateOptions::default();
            (options.engine, options.backtracks, options.solver, options.seed) = (engine, backtracks, solver, seed);
            (options.random_phase, options.fault_dropping) = (seed % 3 == 0, seed % 4 != 1);
            let tests = atpg_sat::generate(&circuit, &options).unwrap();
            assert_exact(&design, &redundant, &tests, &format!("seed {seed}, {options:?}"));
            proofs.extend(tests.coverage.faults().map(|fault| fault.reason));
        }
    }
    assert_eq!(proofs, ["simulation", "unobservable", "search", "sat"].map(str::to_owned).into());
}

fn assert_exact(design: &Design, redundant: &[StuckAt], tests: &Tests, case: &str) {
    let stimulus = |position| bits(&tests.patterns.stimulus(position).unwrap());
    assert_eq!(tests.coverage.faults().count(), 2 * design.sites().count(), "{case}");
    for fault in tests.coverage.faults() {
        let stuck = StuckAt { site: design.find_site(&fault.site).unwrap(), value: fault.stuck_at };
        let expected = if redundant.contains(&stuck) { Class::Redundant } else { Class::Detected };
        assert_eq!(fault.class, expected, "{case}: {fault:?}");
        assert_eq!(
            fault.pattern.is_some_and(|position| detects(design, &stimulus(position), stuck)),
            expected == Class::Detected,
            "{case}: {fault:?}"
        );
    }
    for position in 0..tests.patterns.len() {
        let response = Machine::run(design, &stimulus(position), None).response();
        assert_eq!(bits(&tests.patterns.response(position).unwrap()), response, "{case}");
    }
}

#[test]
fn classes_are_exact_with_batsat() {
    check(0..120, Solver::Batsat);
}

#[test]
fn classes_are_exact_with_varisat() {
    check(120..180, Solver::Varisat);
}

#[test]
fn classes_are_exact_with_splr() {
    check(180..220, Solver::Splr);
}
