//! Random designs of primitive gates against the oracle.

use super::oracle::{self, Sequence, detections, faults, load, sequences, shortest_test, transitions};
use crate::exhaustive::bits;
use crate::support::Folder;
use atpg_sat::{Circuit, Class, Coverage, Effort, Engine, Fill, GenerateOptions, Patterns, Tests};
use atpg_sat_netlist::{Design, Logic};
use atpg_sat_testkit::{TestRng, random_design};
use std::collections::HashSet;

/// Designs with flip-flops and few inputs.
fn designs(count: usize) -> impl Iterator<Item = (u64, Design)> {
    let all = (0..).map(|seed: u64| (seed, random_design(seed, 3 + seed as usize % 4, 8 + seed as usize % 14)));
    all.filter(|(_, design)| !design.registers().is_empty() && design.inputs().len() <= 3).take(count)
}

fn random_sequences(folder: &Folder, circuit: &Circuit, width: usize, most: usize, seed: u64) -> Patterns {
    let (mut rng, mut text) = (TestRng::new(seed), "* scan: none\n".to_owned());
    for number in 1..=1 + rng.below(6) {
        text += &format!("* sequence {number}\n");
        for _ in 0..1 + rng.below(most) {
            text.extend(
                rng.stimulus(width, seed % 3 == 1)
                    .iter()
                    .map(|bit| bit.known().map_or("X", |value| ["0", "1"][usize::from(value)]))
                    .chain(["\n"]),
            );
        }
    }
    folder.write("p.pat", text);
    Patterns::load(circuit, folder.path("p.pat")).unwrap()
}

fn first_cycles(design: &Design, coverage: &Coverage) -> Vec<Option<usize>> {
    let first = |fault: atpg_sat_netlist::StuckAt| coverage.fault(&design.site_name(fault.site), fault.value);
    faults(design).into_iter().map(|fault| first(fault).unwrap().pattern).collect()
}

/// Gives the sequences, once the oracle has confirmed their responses and detections.
fn confirmed(design: &Design, tests: &Tests, seed: u64) -> Vec<Sequence> {
    let applied = with_true_responses(design, &tests.patterns, seed);
    assert_eq!(first_cycles(design, &tests.coverage), detections(design, &applied), "seed {seed}");
    applied
}

fn with_true_responses(design: &Design, patterns: &Patterns, seed: u64) -> Vec<Sequence> {
    let applied = sequences(patterns);
    let responses: Vec<_> = (0..patterns.len()).map(|cycle| bits(&patterns.response(cycle).unwrap())).collect();
    assert_eq!(responses, oracle::outputs(design, &applied, None), "seed {seed}");
    applied
}

#[test]
fn simulation_finds_the_first_detecting_cycle_of_every_fault() {
    for (seed, design) in designs(60) {
        let (folder, circuit) = load(&design);
        let given = random_sequences(&folder, &circuit, design.inputs().len(), [8, 60, 500][seed as usize % 3], seed);
        let graded = atpg_sat::simulate(&circuit, &given, &Default::default()).unwrap();
        assert_eq!(first_cycles(&design, &graded.coverage), detections(&design, &sequences(&given)), "seed {seed}");
        let summary = folder.json("simulate d.bench p.pat");
        assert_eq!(summary["transitions"], transitions(&design, &sequences(&given)), "seed {seed}");
    }
}

#[test]
fn each_engine_finds_just_the_tests_that_fit_in_the_frames() {
    let mut reasons = HashSet::new();
    for (seed, design) in designs(40) {
        let (circuit, frames) = (load(&design).1, 1 + seed as usize % 5);
        let lengths: Vec<Option<usize>> =
            faults(&design).into_iter().map(|fault| shortest_test(&design, fault)).collect();
        for engine in [Engine::Auto, Engine::Sat, Engine::D9, Engine::Split] {
            let mut options = GenerateOptions::default();
            (options.engine, options.frames, options.random_phase) = (engine, Some(frames), false);
            (options.effort, options.backtracks, options.fault_dropping) = (Effort::Fast, Some(1 << 40), seed % 2 == 0);
            let tests = atpg_sat::generate(&circuit, &options).unwrap();
            confirmed(&design, &tests, seed);
            for (fault, length) in faults(&design).into_iter().zip(&lengths) {
                let found = tests.coverage.fault(&design.site_name(fault.site), fault.value).unwrap();
                let is_right = match found.class {
                    Class::Detected => length.is_some(),
                    Class::Redundant | Class::Untestable => length.is_none(),
                    Class::Aborted => length.is_none_or(|length| length > frames),
                    _ => false,
                };
                assert!(is_right, "seed {seed}, {engine:?}: {found:?}, whose shortest test has {length:?} cycles");
                reasons.insert(found.reason);
            }
        }
    }
    assert!(["simulation", "state", "unknown", "frames"].iter().all(|reason| reasons.contains(*reason)), "{reasons:?}");
}

#[test]
fn the_default_search_detects_every_fault_that_has_a_test_at_any_thread_count() {
    for (seed, design) in designs(8) {
        let circuit = load(&design).1;
        let [one, three] = [1, 3].map(|threads| {
            let mut options = GenerateOptions::default();
            (options.threads, options.fill) = (Some(threads), [Fill::Random, Fill::X][seed as usize % 2]);
            confirmed(&design, &atpg_sat::generate(&circuit, &options).unwrap(), seed)
        });
        let testable = faults(&design).into_iter().map(|fault| shortest_test(&design, fault).is_some());
        assert!(detections(&design, &one).iter().map(Option::is_some).eq(testable), "seed {seed}");
        assert_eq!(one, three, "seed {seed}");
    }
}

#[test]
fn reworked_sequences_lose_no_fault_and_cost_no_more() {
    let mut gains = [0; 3];
    for (seed, design) in designs(40) {
        let (folder, circuit) = load(&design);
        let given = random_sequences(&folder, &circuit, design.inputs().len(), 25, seed);
        let old = sequences(&given);
        let keeping = |command: &str| {
            let summary = folder.json(&format!("{command} d.bench p.pat -o new.pat"));
            let new = with_true_responses(&design, &Patterns::load(&circuit, folder.path("new.pat")).unwrap(), seed);
            let (before, after) = (detections(&design, &old), detections(&design, &new));
            assert_eq!(summary["faults"]["detected"], after.iter().flatten().count(), "seed {seed}");
            assert!(before.iter().zip(after).all(|(old, new)| old.is_none() || new.is_some()), "seed {seed}");
            (new, summary)
        };
        let (calm, summary) = keeping("low-power");
        let [before, after] = ["transitions_before", "transitions"].map(|key| summary[key].as_u64().unwrap());
        assert_eq!(after, transitions(&design, &calm), "seed {seed}");
        assert!(seed % 3 == 1 || before == transitions(&design, &old), "seed {seed}");
        gains[0] += before.checked_sub(after).unwrap() as usize;

        let (short, _) = keeping(&format!("compact --fill {}", ["random", "0", "x", "adjacent"][seed as usize % 4]));
        gains[1] += given.len().checked_sub(short.concat().len()).unwrap();

        let (relaxed, _) = keeping("relax");
        assert!(relaxed.iter().map(Vec::len).eq(old.iter().map(Vec::len)), "seed {seed}");
        for (new, old) in relaxed.concat().concat().into_iter().zip(old.concat().concat()) {
            assert!(new == old || new == Logic::X, "seed {seed}");
            gains[2] += usize::from(new != old);
        }
    }
    assert!(gains.iter().all(|&gain| gain > 500), "{gains:?}");
}
