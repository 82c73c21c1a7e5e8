//! Every class that `generate` gives, against the oracle.

use super::{Case, schemes};
use crate::support::chosen_seeds;
use atpg_sat_netlist::{DesignFault, FaultModel};
use std::collections::BTreeSet;

impl Case {
    /// Generates a test that `verify` accepts, and gives each fault with its row.
    fn classes(&self, model: FaultModel, options: &str) -> Vec<(DesignFault, Vec<String>)> {
        let (files, name) = (self.files, model.name());
        let outputs = "-o p.pat --faults p.tsv --proofs proofs --threads 1";
        let made = self.folder.json(&format!("generate {files} --fault-model {name} {options} {outputs}"));
        let verified = self.folder.json(&format!("verify {files} --patterns p.pat --classes p.tsv --proofs proofs"));
        assert_eq!((&verified["unchecked"], &verified["faults"]["detected"]), (&0.into(), &made["faults"]["detected"]));
        let fault = |row: &[String]| self.design.find_fault(model, self.design.find_site(&row[0]).unwrap(), &row[1]);
        self.folder.fault_rows("p.tsv").into_iter().map(|row| (fault(&row).unwrap(), row)).collect()
    }

    /// The number of cycles of a written pattern.
    fn cycles_of(&self, number: &str) -> usize {
        let (text, start) = (self.folder.read("p.pat"), format!("{number}:"));
        let later = text.lines().skip_while(|line| !line.starts_with(&start)).skip(1);
        1 + later.take_while(|line| line.starts_with("+:")).count()
    }
}

fn effort(seed: u64) -> &'static str {
    ["", "--effort fast --no-random", "--fill x", "--engine sat --no-drop", "--effort fast --engine podem"]
        [seed as usize % 5]
}

#[test]
fn transition_classes_are_exact_for_every_launch_with_and_without_fast_ports() {
    let mut seen = BTreeSet::new();
    for seed in chosen_seeds().unwrap_or(0..9) {
        let case = Case::either(seed);
        for (scheme, turn) in schemes().zip(seed..) {
            let fast_ports = if scheme.fast_ports { "--fast-ports" } else { "" };
            let options = format!("--launch {} {fast_ports} {}", scheme.launch.name(), effort(turn));
            let (rows, testable) =
                (case.classes(FaultModel::Transition, &options), case.slow_faults_with_tests(scheme));
            assert_eq!(rows.len(), case.at_speed(scheme).faults(&case.design).count(), "seed {seed}");
            for (fault, row) in rows {
                let class = match testable.contains(&fault.effect()) {
                    true => "detected",
                    false if case.is_slow_fault_redundant(fault.effect()) => "redundant",
                    false => "untestable",
                };
                assert_eq!(row[2], class, "seed {seed}, {options}: {row:?}");
                seen.insert(class);
            }
        }
    }
    assert_eq!(seen.len(), 3);
}

#[test]
fn stuck_at_classes_hold_for_every_number_of_cycles() {
    const MOST_CYCLES: usize = 3;
    let mut seen = BTreeSet::new();
    for seed in chosen_seeds().unwrap_or(0..16) {
        let case = Case::chains(seed, 1 + seed as usize % 3);
        let rows = case.classes(FaultModel::StuckAt, &format!("--cycles {MOST_CYCLES} {}", effort(seed)));
        for (fault, row) in rows.into_iter().filter(|(fault, _)| case.is_functional(fault.site)) {
            let fewest = case.fewest_cycles(fault.effect());
            let holds = match &*row[2] {
                "detected" => fewest.is_some_and(|fewest| (fewest..=MOST_CYCLES).contains(&case.cycles_of(&row[4]))),
                "aborted" => fewest.is_none_or(|fewest| fewest > MOST_CYCLES) && row[3].starts_with("cycles-"),
                class => fewest.is_none() && class != "undetected",
            };
            assert!(holds, "seed {seed}: {row:?} needs {fewest:?} cycles");
            seen.insert((row[2].clone(), fewest.is_some_and(|fewest| fewest > 1)));
        }
    }
    for (class, is_long) in [("detected", false), ("detected", true), ("aborted", false), ("untestable", false)] {
        assert!(seen.contains(&(class.to_owned(), is_long)), "{seen:?}");
    }
}
