//! Every class of every uncollapsed fault against the plain simulator, on all stimuli.

use crate::support::Folder;
use atpg_sat::{Circuit, Class, Engine, GenerateOptions, Solver, Tests};
use atpg_sat_netlist::{CellKind, Design, Logic, StuckAt};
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

/// A cell-aware fault by its definition: the cell's pins have the row, and the other value on its output shows.
fn shows_row(design: &Design, stimulus: &[Logic], site: &str, row: &str) -> bool {
    let (site, good) = (design.find_site(site).unwrap(), Machine::run(design, stimulus, None));
    let (cell, _) = design.gate_at(site).unwrap();
    let pins: Vec<Logic> = design.cell_inputs(cell).iter().map(|&net| good.net(net)).collect();
    let shows = |right: bool| detects(design, stimulus, StuckAt { site, value: !right });
    pins == bits(row) && good.net(design.site_net(site)).known().is_some_and(shows)
}

#[test]
fn cell_aware_classes_are_exact_in_every_command() {
    let (folder, mut seen) = (Folder::new(), std::collections::BTreeSet::new());
    for seed in 0..24 {
        let columns = 3 + seed as usize % 4;
        let design = random_design(seed, columns, 6 + seed as usize % 12);
        folder.write("r.bench", bench_text(&design));
        let engine = ["auto", "sat", "podem", "fan", "d9", "split"][seed as usize % 6];
        let options = format!("--engine {engine} {}", ["--no-random --no-drop", "--fill x", "", ""][seed as usize % 4]);
        let made = folder
            .json(&format!("generate r.bench --fault-model cell-aware {options} -o r.pat --faults r.tsv --proofs p"));
        let (rows, text) = (folder.fault_rows("r.tsv"), folder.read("r.pat"));
        let stimuli: Vec<Vec<Logic>> = text
            .lines()
            .filter(|line| !line.starts_with('*'))
            .map(|line| bits(line.split(' ').nth(1).unwrap()))
            .collect();
        let gates = design.cells().indices().filter(|&cell| design.cells()[cell].kind != CellKind::FlipFlop);
        let widths = gates.map(|cell| design.cell_inputs(cell).len()).filter(|&inputs| inputs > 0);
        assert_eq!(rows.len(), widths.map(|inputs| 1 << inputs).sum::<usize>(), "seed {seed}");
        for row in &rows {
            let has_test = all_stimuli(columns).any(|stimulus| shows_row(&design, &stimulus, &row[0], &row[1]));
            assert_eq!(row[2], if has_test { "detected" } else { "redundant" }, "seed {seed}: {row:?}");
            assert!(
                !has_test || shows_row(&design, &stimuli[row[4].parse::<usize>().unwrap() - 1], &row[0], &row[1]),
                "seed {seed}: {row:?}"
            );
            seen.insert(row[2].clone());
        }
        assert_eq!(
            folder.json("simulate r.bench r.pat")["faults"]["detected"],
            made["faults"]["detected"],
            "seed {seed}"
        );
        assert_eq!(
            folder.json("verify r.bench --patterns r.pat --classes r.tsv --proofs p")["faults"],
            made["faults"],
            "seed {seed}"
        );
        let row = &rows[seed as usize * 7 % rows.len()];
        let explained = folder.json(&format!("explain r.bench {} {} --fault-model cell-aware", row[0], row[1]));
        assert_eq!(
            (explained["class"].as_str(), explained["fault"].as_str()),
            (Some(&*row[2]), Some(&*row[1])),
            "seed {seed}"
        );
        assert!(
            explained["cube"].as_str().is_none_or(|cube| shows_row(&design, &bits(cube), &row[0], &row[1])),
            "seed {seed}"
        );
    }
    assert_eq!(seen.len(), 2);
}
