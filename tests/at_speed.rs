//! Transition tests through every command, and their files.

use crate::scan::bench::Bench;
use crate::support::{Folder, benchmarks};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::fs;

/// A flip-flop that toggles, one that follows it, and a gate on an input.
const TOGGLE: &str = "INPUT(a)\nOUTPUT(y)\nq = DFF(n)\nn = NOT(q)\nr = DFF(d)\nd = AND(q, a)\ny = BUF(r)\n";

fn toggle() -> Folder {
    let folder = Folder::new();
    folder.write("t.bench", TOGGLE);
    folder
}

fn detected(folder: &Folder, list: &str) -> BTreeSet<String> {
    let rows = folder.fault_rows(list).into_iter().filter(|row| row[2] == "detected");
    rows.map(|row| format!("{}/{}", row[0], row[1])).collect()
}

fn set(names: &str) -> BTreeSet<String> {
    names.split_whitespace().map(str::to_owned).collect()
}

fn has_problem(summary: &Value, code: &str) -> bool {
    summary["problems"].as_array().unwrap().iter().any(|problem| problem["code"] == code)
}

#[test]
fn a_pattern_detects_the_changes_that_its_launch_starts_and_its_capture_sees() {
    let folder = toggle();
    for (pattern, faults) in [
        ("1: 100\n+: 1 X01", "q/str q->n/str q->d/str n/stf d/str"),
        ("1: 010\n+: 1 X10", "q/stf q->n/stf q->d/stf n/str"),
        ("1: 001\n+: 1 001", "a/str q/str q->n/str q->d/str n/stf d/str r/stf y/stf"),
        ("1: 110\n+: 10 X10", "q/stf q->n/stf q->d/stf n/str d/stf"),
        ("* slow\n1: 100\n+: 1 X01", ""),
        ("1: 100 010", ""),
    ] {
        folder.write("t.pat", format!("* fault-model: transition\n{pattern}\n"));
        assert_eq!(folder.json("simulate t.bench t.pat --faults t.tsv")["mismatches"], 0, "{pattern}");
        assert_eq!(detected(&folder, "t.tsv"), set(faults), "{pattern}");
    }
}

#[test]
fn a_fault_without_a_launch_is_untestable_and_a_constant_site_is_redundant() {
    let folder = toggle();
    folder.write("t.bench", format!("{TOGGLE}s = DFF(z)\nb = NOT(a)\nz = AND(a, b)\n"));
    folder.json("generate t.bench --fault-model transition --faults t.tsv");
    let class = |name: &str| {
        let row = folder.fault_rows("t.tsv").into_iter().find(|row| format!("{}/{}", row[0], row[1]) == name);
        row.unwrap()[2..4].join(" ")
    };
    assert_eq!([class("a/str"), class("y/stf")], ["untestable launch"; 2]);
    assert!(class("z/str").starts_with("redundant") && class("z/stf").starts_with("redundant"));
    folder.json("generate t.bench --fault-model transition --fast-ports --faults t.tsv");
    assert_eq!([class("a/str"), class("y/stf")], ["detected simulation"; 2]);
}

#[test]
fn clocks_resets_and_scan_enables_have_no_transition_faults_but_a_gates_enable_has() {
    for (name, timed, untimed) in [
        ("clock_gates", "with_pin/E f0/SI run", "clk se f0/SE with_pin/TE with_pin/GCK"),
        ("unknowns", "ram/address", "rst_n stray/RN"),
    ] {
        let bench = Bench::example(name);
        bench.json("generate", "--fault-model transition --faults f.tsv");
        let sites: BTreeSet<String> = bench.folder.fault_rows("f.tsv").into_iter().map(|row| row[0].clone()).collect();
        assert!(set(timed).is_subset(&sites) && set(untimed).is_disjoint(&sites), "{sites:?}");
        assert!(bench.refusal("explain", "clk str --fault-model transition").contains("carries only a clock"));
    }
}

#[test]
fn every_command_keeps_the_launch_and_loses_no_fault() {
    for (bench, options) in [
        (Bench::example("clock_gates"), "--launch any"),
        (Bench::example("unknowns"), "--fast-ports"),
        (Bench::example("two_clocks"), "--launch shift"),
        (Bench::example("two_clocks"), "--scan full --launch any --fast-ports"),
    ] {
        let options = format!("--fault-model transition {options}");
        let made = bench.json("generate", &format!("{options} --effort fast -o t.pat --faults t.tsv"));
        assert_eq!(has_problem(&made, "fast-scan-enable"), made["launch"] != "capture");
        for shard in 1..=2 {
            bench.json("generate", &format!("{options} --shard {shard}/2 -o {shard}.pat --faults {shard}.tsv"));
        }
        let commands = [
            ("compact", "t.pat --effort max"),
            ("relax", "t.pat"),
            ("low-power", "t.pat"),
            ("generate", "--resume t.pat"),
            ("merge", "1.pat 2.pat"),
        ];
        for (command, arguments) in commands {
            let done = bench.json(command, &format!("{arguments} -o new.pat --classes t.tsv --report r.html"));
            let graded = bench.json("simulate", "new.pat --classes t.tsv");
            for (summary, key) in
                [&done, &graded].into_iter().flat_map(|summary| ["launch", "fast_ports"].map(|key| (summary, key)))
            {
                assert_eq!(
                    (&summary[key], &summary["faults"]["detected"]),
                    (&made[key], &made["faults"]["detected"]),
                    "{command} {options}"
                );
            }
            assert!(!has_problem(&graded, "invalid-pattern") && !has_problem(&graded, "other-setup"), "{graded}");
        }
    }
}

#[test]
fn a_top_up_keeps_the_transition_test_and_so_does_its_compaction() {
    for (bench, mode) in [
        (Bench::example("clock_gates"), ""),
        (Bench::example("unknowns"), ""),
        (Bench::example("two_clocks"), "--scan full"),
    ] {
        let timed = bench.json("generate", &format!("{mode} --fault-model transition -o t.pat"));
        let alone = bench.json("generate", &format!("{mode} -o s.pat"));
        let both = bench.json("generate", "--resume t.pat --fault-model stuck-at -o both.pat");
        assert_eq!(both["faults"], alone["faults"]);
        bench.json("compact", "both.pat -o less.pat");
        for name in ["both.pat", "less.pat"] {
            assert_eq!(bench.json("simulate", name)["faults"]["detected"], alone["faults"]["detected"]);
            let graded = bench.json("simulate", &format!("{name} --fault-model transition"));
            assert_eq!(graded["faults"]["detected"], timed["faults"]["detected"]);
        }
    }
}

#[test]
fn low_power_lowers_the_switching_of_the_launch() {
    let folder = Folder::new();
    folder.json("generate acc.bench --fault-model transition --fast-ports --effort fast");
    let done = folder.json("low-power acc.bench acc.pat");
    let total = |key: &str| done[key]["total"].as_u64().unwrap();
    assert!(total("launch_after") < total("launch_before") && total("shift") <= total("shift_before"), "{done}");
}

#[test]
fn classes_of_another_launch_are_not_taken_over() {
    let folder = toggle();
    folder.json("generate t.bench --fault-model transition --faults t.tsv");
    let fast = folder.json("generate t.bench --fast-ports --classes t.tsv");
    assert!(has_problem(&fast, "other-setup") && fast["faults"]["untestable"] == 0, "{fast}");
}

#[test]
fn a_list_of_transition_faults_says_its_model_in_any_form() {
    let folder = toggle();
    for list in ["str DS q\nstf -- d\n", "q/str\nd/STF\n", "site,fault\nq,str\nd,stf\n", "// mine\nq\tstr\nd\tstf\n"] {
        folder.write("only.txt", list);
        let made = folder.json("generate t.bench --only only.txt --faults t.tsv");
        assert_eq!(
            (&made["fault_model"], detected(&folder, "t.tsv")),
            (&json!("transition"), set("q/str d/stf")),
            "{list}"
        );
        assert!(
            folder
                .run("generate t.bench --only only.txt --fault-model stuck-at")
                .err
                .contains("lists transition faults")
        );
    }
}

#[test]
fn explain_shows_both_cycles() {
    let folder = toggle();
    let shown = folder.json("explain t.bench d str --fault-model transition");
    assert_eq!((&shown["cube"], &shown["sequence"]), (&json!("10X"), &json!(["1", "1"])));
    assert_eq!(folder.json("explain t.bench a str --fault-model transition")["reason"], "launch");
}

#[test]
fn a_wrong_later_cycle_is_refused_at_its_line() {
    let folder = toggle();
    for (text, line, cause) in [
        ("+: 1 X01\n", 1, "no pattern before it"),
        ("1: 100\n+: 101 X01\n", 2, "3 bits, but 1 are needed"),
        ("1: 100\n+: 1q X01\n", 2, "shifted in"),
        ("1: 100 010\n+: 1 X01\n", 1, "last line"),
        ("1: 100\n+: 10\n+: 1 X01\n", 2, "one bit for each input"),
        ("* fault-model: transition\n* launch: soon\n1: 100\n", 2, "no value of `launch`"),
        (&format!("1: 100\n{}", "+: 1\n".repeat(40)), 33, "more than 32 cycles"),
    ] {
        folder.write("t.pat", text);
        let ran = folder.run("simulate t.bench t.pat --fault-model transition");
        assert!(
            ran.status == 2 && ran.err.contains(&format!("t.pat:{line}:")) && ran.err.contains(cause),
            "{}",
            ran.err
        );
    }
    for options in ["--cycles 1", "--cycles 33", "--scan none"] {
        assert_eq!(folder.run(&format!("generate t.bench --fault-model transition {options}")).status, 2, "{options}");
    }
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS"]
fn every_circuit_has_its_known_counts_of_transition_faults() {
    let (folder, table) = (Folder::new(), fs::read_to_string(benchmarks().join("reference/transition.tsv")).unwrap());
    assert!(table.lines().count() > 16);
    for row in table.lines().skip(1).map(|row| row.split('\t').collect::<Vec<&str>>()) {
        folder.copy(&benchmarks().join(format!("circuits/iscas89/{}.bench", row[0])), "c.bench");
        for (options, testable) in ["", "--fast-ports", "--launch shift"].into_iter().zip(&row[2..]) {
            let faults = &folder.json(&format!("redundant c.bench --fault-model transition {options}"))["faults"];
            let found = ["total", "testable", "aborted", "undetected"].map(|key| faults[key].to_string());
            assert_eq!(found, [row[1], testable, "0", "0"], "{} {options}", row[0]);
        }
    }
}
