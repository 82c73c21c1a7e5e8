//! `verify` passes what the generator wrote, and fails on each change to it.

use crate::support::Folder;
use serde_json::{Value, json};

const VERIFY: &str = "verify acc.bench --patterns acc.pat --proofs p --classes f.tsv";

fn generated() -> Folder {
    let folder = Folder::new();
    folder.json("generate acc.bench --proofs p --faults f.tsv");
    folder
}

/// The exit status and the first problem's code, while one file is changed.
fn with_change(folder: &Folder, name: &str, change: impl FnOnce(&str) -> String) -> (i32, String) {
    let before = folder.read(name);
    let after = change(&before);
    assert_ne!(after, before, "{name} was not changed");
    folder.write(name, after);
    let ran = folder.run(&format!("{VERIFY} --json"));
    folder.write(name, before);
    let summary: Value = serde_json::from_str(&ran.out).unwrap();
    assert!(ran.status == 0 || summary["problems"][0]["file"].is_string(), "{}", ran.out);
    (ran.status, summary["problems"][0]["code"].as_str().unwrap_or_default().to_owned())
}

fn failed(code: &str) -> (i32, String) {
    (1, code.to_owned())
}

fn with_line(text: &str, position: usize, change: impl Fn(&str) -> String) -> String {
    text.lines().enumerate().map(|(at, line)| if at == position { change(line) } else { format!("{line}\n") }).collect()
}

#[test]
fn its_own_counts_are_those_of_the_generator_also_with_cells_holds_and_a_list() {
    let folder = Folder::with_cells();
    folder.write("some.txt", "run /0\nrun /1\nclk /0\n");
    for (design, setup) in [
        ("acc.bench", ""),
        ("counter.v --lib cells.lib", "--hold show=1"),
        ("counter.v --lib cells.lib --only some.txt", ""),
    ] {
        let made = folder.json(&format!("generate {design} {setup} -o t.pat --proofs p --faults f.tsv"));
        let found = folder.json(&format!("verify {design} --patterns t.pat --proofs p --classes f.tsv"));
        assert_eq!((&found["faults"], &found["collapsed"]), (&made["faults"], &made["collapsed"]), "{design}");
        assert_eq!(
            (&found["confirmed"], &found["unchecked"], &found["verified"]),
            (&made["faults"]["total"], &json!(0), &json!(true))
        );
        assert_eq!(folder.json(&format!("verify {design} --proofs p"))["certificates"], made["certificates"]);
        assert_eq!(
            folder.json(&format!("verify {design} --patterns t.pat"))["faults"]["detected"],
            made["faults"]["detected"]
        );
    }
}

#[test]
fn a_changed_pattern_fails() {
    let folder = generated();
    let last = folder.read("acc.pat").lines().count() - 1;
    let flip = |line: &str| format!("{}{}\n", &line[..line.len() - 1], if line.ends_with('0') { 1 } else { 0 });
    assert_eq!(with_change(&folder, "acc.pat", |text| with_line(text, last, flip)), failed("mismatch"));
    assert_eq!(with_change(&folder, "acc.pat", |text| with_line(text, last, |_| String::new())), failed("cut-off"));
    let blank = |line: &str| {
        line.split_once(' ').map(|(number, bits)| format!("{number} {}\n", bits.replace(['0', '1'], "X"))).unwrap()
    };
    assert_eq!(with_change(&folder, "acc.pat", |text| with_line(text, last, blank)), failed("wrong-claim"));
    assert_eq!(folder.run("verify acc.bench --patterns acc.pat --hold load=0").status, 1);
}

#[test]
fn dropping_or_changing_any_line_of_a_proof_or_a_formula_fails() {
    let folder = generated();
    for (name, code) in [("p/000001.lrat", "wrong-proof"), ("p/000001.cnf", "wrong-formula")] {
        let text = folder.read(name);
        let lines = text.lines().enumerate().filter(|(_, line)| !line.starts_with('c'));
        for (position, _) in lines.step_by(1 + text.lines().count() / 12) {
            let negate = |line: &str| format!("-{line}\n").replace("--", "");
            for change in [&negate as &dyn Fn(&str) -> String, &|_| String::new()] {
                let (status, found) = with_change(&folder, name, |text| with_line(text, position, change));
                assert!(status == 1 && [code, "wrong-claim"].contains(&found.as_str()), "{name}:{position}: {found}");
            }
        }
    }
    // An unsatisfiable formula with a valid proof, which is no miter at all.
    folder.write("p/000001.cnf", "p cnf 1 2\n1 0\n-1 0\n");
    folder.write("p/000001.lrat", "3 0 1 2 0\n");
    assert!(folder.run("verify acc.bench --proofs p").err.contains("000001.cnf:1: this is not the miter"));
    std::fs::remove_file(folder.path("p/000001.cnf")).unwrap();
    assert_eq!(folder.run("verify acc.bench --proofs p").status, 1);
}

#[test]
fn a_changed_claim_fails_and_a_test_that_was_not_written_is_counted_as_unchecked() {
    let folder = generated();
    for (from, to) in [
        ("\tdetected\t", "\tredundant\t"),
        ("\tdetected\t", "\tundetected\t"),
        ("\tdetected\t", "\taborted\t"),
        ("\tredundant\t", "\tdetected\t"),
        ("\tredundant\t", "\ttestable\t"),
        ("\tredundant\t", "\tuntestable\t"),
        ("\tsimulation\t", "\tsimulation\t99"),
        ("\tsimulation\t", "\tchain-test\t99"),
        ("/0\n", "/1\n"),
    ] {
        assert_eq!(with_change(&folder, "f.tsv", |text| text.replacen(from, to, 1)), failed("wrong-claim"), "{to}");
    }
    let last = folder.read("p/index.tsv").lines().count() - 1;
    assert_eq!(with_change(&folder, "p/index.tsv", |text| with_line(text, last, |_| String::new())).0, 1);
    assert_eq!(with_change(&folder, "p/index.tsv", |text| text.replacen("000001.cnf", "000002.cnf", 1)).0, 1);
    assert_eq!(with_change(&folder, "p/index.tsv", |text| text.replacen("000001.cnf", "../acc.bench", 1)).0, 2);
    assert_eq!(with_change(&folder, "f.tsv", |text| with_line(text, 9, |_| String::new())), failed("cut-off"));
    for missing in ["--patterns acc.pat", "--proofs p"] {
        assert_eq!(folder.run(&VERIFY.replace(missing, "")).status, 1, "without {missing}");
    }

    let classes = folder.json("redundant acc.bench --proofs p --faults r.tsv");
    assert_eq!(folder.json("verify acc.bench --proofs p --classes r.tsv")["unchecked"], classes["faults"]["testable"]);
}

#[test]
fn a_changed_circuit_fails_even_under_its_own_hash_and_a_reordered_one_passes() {
    let folder = generated();
    let hash = || folder.json("check acc.bench")["circuit_hash"].as_str().unwrap().to_owned();
    assert_eq!(with_change(&folder, "acc.bench", |text| text.replacen("= AND", "= OR", 1)), failed("other-circuit"));
    let reversed = |text: &str| text.lines().rev().map(|line| format!("{line}\n")).collect();
    assert_eq!(with_change(&folder, "acc.bench", reversed), (0, String::new()));
    assert!(folder.run("verify acc.bench --proofs p --hold load=1").err.contains("another set-up"));

    let old = hash();
    folder.write("acc.bench", folder.read("acc.bench").replace("= AND", "= NAND"));
    folder.write("p/index.tsv", folder.read("p/index.tsv").replace(&old, &hash()));
    assert!(folder.run("verify acc.bench --proofs p").err.contains("this is not the miter"));
}

#[test]
fn tables_that_a_spreadsheet_has_saved_still_verify_and_bad_ones_name_their_line() {
    let folder = generated();
    for name in ["f.tsv", "p/index.tsv"] {
        let saved = |text: &str| text.lines().map(|line| format!("{};;\r\n", line.replace('\t', ";"))).collect();
        assert_eq!(with_change(&folder, name, saved), (0, String::new()), "{name}");
        assert_eq!(
            with_change(&folder, name, |text| text.replace("format 2", "format 3").replace("format 1", "format 3")),
            (2, "format-version".to_owned())
        );
    }
    folder.write("f.tsv", folder.read("f.tsv").replacen("\tdetected", "\tdetcted", 1));
    assert!(folder.run(VERIFY).err.contains("f.tsv:8: `detcted` is not a class"));
    assert_eq!([folder.run("verify acc.bench").status, folder.run("verify acc.bench --proofs none").status], [2, 2]);
}
