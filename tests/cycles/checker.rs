//! The checker's formulas and its simulation, with no generator in between.

use super::{Case, schemes};
use crate::certificates::is_refuted;
use atpg_sat_netlist::{AtSpeed, Claim, DesignFault, LaterCycle, Launch, Logic, LogicMatrix, Patterns, Sequel, Setup};
use atpg_sat_testkit::TestRng;
use atpg_sat_verify::{Audit, Checker, Evidence, Structure};
use std::collections::HashSet;

#[test]
fn the_formula_of_a_transition_fault_has_a_proof_just_if_its_class_holds() {
    let mut seen = HashSet::new();
    for (seed, scheme) in (0..30).zip(schemes().chain(schemes().skip(1)).collect::<Vec<_>>().into_iter().cycle()) {
        let case = Case::either(seed);
        let (setup, testable) = (case.at_speed(scheme), case.slow_faults_with_tests(scheme));
        let structure = Structure::new(&case.design, &setup);
        let checker = Checker::new(&structure);
        for fault in setup.faults(&case.design) {
            let proved = [Claim::Redundant, Claim::Untestable].map(|claim| is_refuted(&checker.miter(fault, claim)));
            let expected = [case.is_slow_fault_redundant(fault.effect()), !testable.contains(&fault.effect())];
            assert_eq!(proved, expected, "seed {seed}, {scheme:?}: {}", case.design.fault_name(fault));
            seen.insert(proved);
        }
    }
    assert_eq!(seen.len(), 3);
}

#[test]
fn no_induction_holds_for_a_fault_that_some_number_of_cycles_detects() {
    let mut seen = HashSet::new();
    for seed in 0..16 {
        let case = Case::chains(seed, 1 + seed as usize % 2);
        let structure = Structure::new(&case.design, &case.setup);
        let checker = Checker::new(&structure);
        for fault in case.design.faults().filter(|fault| case.is_functional(fault.site)) {
            let (fewest, name) = (case.fewest_cycles(fault), case.design.fault_name(fault));
            let for_one = is_refuted(&checker.shortest_miter(fault.into(), Claim::Untestable));
            let for_all = is_refuted(&checker.miter(fault.into(), Claim::Untestable));
            assert_eq!(for_one, fewest != Some(1), "seed {seed}: {name}");
            assert!(!for_all || fewest.is_none(), "seed {seed}: {name}");
            seen.insert((fewest.map(|cycles| cycles.min(2)), for_all));
        }
    }
    assert_eq!(seen.len(), 4);
}

/// Patterns of up to four cycles, some of them at speed and some with X, that expect all which the oracle gives.
fn random_patterns(case: &Case, seed: u64) -> Patterns {
    let (mut rng, columns, outputs) = (TestRng::new(seed), case.design.columns(), case.design.outputs().len());
    let (mut stimuli, mut sequels) = (LogicMatrix::new(columns.stimulus_width()), Vec::new());
    for _ in 0..5 {
        let (has_unknowns, later) = (rng.one_in(4), rng.below(4));
        let mut bits = |width: usize| {
            let mut bits = rng.stimulus(width, has_unknowns);
            case.controls.iter().for_each(|&[clock, _]| bits[clock] = (!rng.one_in(5)).into());
            bits
        };
        stimuli.push(&bits(columns.stimulus_width()));
        let cycle = |_| LaterCycle { ports: bits(case.design.inputs().len()), outputs_before: Vec::new() };
        let (cycles, is_at_speed) = ((0..later).map(cycle).collect(), later > 0 && !rng.one_in(3));
        let shifts = is_at_speed && case.controls.is_none() && rng.one_in(2);
        sequels.push(Sequel { cycles, is_at_speed, shifted_in: shifts.then(|| rng.one_in(2).into()) });
    }
    let mut patterns = Patterns { sequels, ..Patterns::joined(&[stimuli], case.setup.widths(&case.design), false) };
    let mut responses = LogicMatrix::new(outputs + case.design.registers().len());
    for row in 0..patterns.stimuli.rows() {
        let mut seen = case.play(&patterns, row, None);
        responses.push(&seen.split_off(seen.len() - 2).concat());
        let early = patterns.sequels[row].cycles.iter_mut().zip(seen).filter(|_| row == 0);
        early.for_each(|(cycle, outputs)| cycle.outputs_before = outputs);
    }
    Patterns { responses, ..patterns }
}

fn shows(case: &Case, patterns: &Patterns, row: usize, fault: DesignFault) -> bool {
    let columns = case.design.columns();
    let outputs = (0..patterns.cycles(row)).flat_map(|cycle| patterns.outputs(columns, row, cycle));
    let expected = outputs.chain(patterns.responses.row(row).skip(columns.unloads().start));
    expected.zip(case.play(patterns, row, Some(fault)).concat()).any(|(good, faulty)| good.contradicts(faulty))
}

fn with_audit<T>(case: &Case, setup: &Setup, patterns: &Patterns, call: impl FnOnce(&Checker, &Audit) -> T) -> T {
    let structure = Structure::new(&case.design, setup);
    let checker = Checker::new(&structure);
    let mut audit = Audit::new(&checker);
    audit.judge(Some(patterns), &setup.faults(&case.design).collect::<Vec<_>>(), &[]);
    call(&checker, &audit)
}

#[test]
fn replay_finds_the_faults_of_either_model_that_one_cycle_at_a_time_detects() {
    let mut detected = [0, 0];
    for seed in 0..60 {
        let case = if seed % 2 == 0 { Case::chains(seed, seed as usize % 3) } else { Case::full_scan(seed) };
        let patterns = random_patterns(&case, seed);
        for (setup, detected) in [case.setup.clone(), case.at_speed(AtSpeed::default())].iter().zip(&mut detected) {
            with_audit(&case, setup, &patterns, |checker, audit| {
                assert_eq!((audit.mismatches, &audit.invalid), (0, &vec![]), "seed {seed}");
                let is_known = |fault: &DesignFault| *setup != case.setup || case.is_functional(fault.site);
                for fault in setup.faults(&case.design).filter(is_known) {
                    let name = format!("seed {seed}: {}", case.design.fault_name(fault));
                    let rows = Vec::from_iter((0..5).filter(|&row| shows(&case, &patterns, row, fault)));
                    match audit.evidence(fault) {
                        Some(Evidence::Pattern(row)) => assert!(rows.contains(&row), "{name}"),
                        _ => assert_eq!(rows, [0; 0], "{name}"),
                    }
                    if let Some(&row) = rows.iter().find(|&&row| row > 0) {
                        let (_, path) = checker.path(&patterns.select(row..row + 1), fault).expect(&name);
                        assert_eq!(path[0], (fault.site, !fault.value), "{name}");
                        *detected += 1;
                    }
                }
            });
        }
    }
    assert!(detected.iter().all(|&count| count > 200), "{detected:?}");
}

#[test]
fn a_wrong_bit_in_an_early_cycle_is_a_mismatch_of_its_pattern() {
    let case = Case::full_scan(1);
    let is_long = |patterns: &Patterns| {
        patterns.sequel(0).cycles.first().is_some_and(|cycle| cycle.outputs_before[0] != Logic::X)
    };
    let mut patterns = (0..).map(|seed| random_patterns(&case, seed)).find(is_long).unwrap();
    let bit = &mut patterns.sequels[0].cycles[0].outputs_before[0];
    let right = std::mem::replace(bit, !*bit);
    let setup = case.at_speed(AtSpeed { launch: Launch::Any, fast_ports: true });
    let found = with_audit(&case, &setup, &patterns, |_, audit| audit.first_mismatches.clone());
    assert_eq!(found, [(0, case.design.response_width(), right)]);
}
