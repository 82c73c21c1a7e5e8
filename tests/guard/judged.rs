//! What must be true of every test and every class.

use super::delays::{SlowChip, timing};
use super::icarus::{PowerUp, Trial, first_failures};
use super::{Case, for_each_seed};
use crate::support::chosen_seeds;
use atpg_sat_testkit::{Purpose, TestRng};
use serde_json::Value;

fn assert_good_netlist_passes(case: &Case, testbench: &str) {
    case.folder.must("iverilog", &["-s", "tb", "-o", "tb.vvp", testbench, "d.v", "cells.v"]);
    let printed = case.folder.must("vvp", &["-n", "tb.vvp"]);
    assert!(printed.lines().last().unwrap().starts_with("PASS"), "{printed}");
}

/// The delays of a slow pin, in functional periods. They end just after the capture's leading edge, just after its trailing
/// edge, and long after both.
const DELAYS: [f64; 3] = [1.1, 1.6, 3.0];
/// So many detected transition faults of a list are wired in, unless the seeds are chosen. Then one of each class is.
const SLOW_SAMPLE: usize = 3;

/// Wires in detected transition faults of `NAME.tsv`. The pattern that a row names must show a wrong 0 or 1 in `NAME.v`.
fn assert_slow_pins_fail(case: &Case, name: &str) {
    let chip = SlowChip::new(&case.folder, &case.design.schematic, &format!("{name}.v"));
    let (mut rows, mut rng) = (case.folder.fault_rows(&format!("{name}.tsv")), TestRng::new(case.seed));
    rows.retain(|row| row[2] == "detected" && chip.has_site(&row[0]));
    rows.sort_by(|a, b| a[5].cmp(&b[5]));
    let mut sample: Vec<_> = rows.chunk_by(|a, b| a[5] == b[5]).map(|class| &class[rng.below(class.len())]).collect();
    while chosen_seeds().is_none() && sample.len() > SLOW_SAMPLE {
        sample.remove(rng.below(sample.len()));
    }
    if let Some(row) = sample.first() {
        let printed = chip.run(&row[0], &row[1], 0.0, &row[4]);
        assert!(printed.starts_with("PASS"), "{name}: with no delay on {row:?}: {printed}");
    }
    for (row, periods) in sample.into_iter().flat_map(|row| DELAYS.map(|periods| (row, periods))) {
        let printed = chip.run(&row[0], &row[1], periods, &row[4]);
        let is_wrong = printed.lines().any(|line| line.ends_with("got 0") || line.ends_with("got 1"));
        assert!(is_wrong, "{name}: {row:?} does not show with a delay of {periods} periods: {printed}");
    }
}

/// Wires in one fault of each class of `NAME.tsv`, and plays `NAME.csv`.
fn assert_classes_hold(case: &Case, name: &str, checked: &Value) {
    if case.folder.read(&format!("{name}.tsv")).contains("# fault-model: transition") {
        return assert_slow_pins_fail(case, name);
    }
    let (mut rows, mut rng) = (case.folder.fault_rows(&format!("{name}.tsv")), TestRng::new(case.seed));
    // Only the rows of plain gates can be wired in.
    let has_rows = case.folder.read(&format!("{name}.tsv")).contains("# fault-model: cell-aware");
    let is_gate = |site: &str| {
        case.design.schematic.cells.iter().any(|cell| cell.kind != "PAD" && site == format!("{}/Y", cell.name))
    };
    rows.retain(|row| !has_rows || is_gate(&row[0]));
    rows.sort_by(|a, b| a[5].cmp(&b[5]));
    let (mut trials, mut claims) = (Vec::new(), Vec::new());
    for class in rows.chunk_by(|a, b| a[5] == b[5]) {
        let (row, known) = (&class[rng.below(class.len())], PowerUp::Known(rng.below(usize::MAX) as u64));
        let power_ups = match (row[2].as_str(), row[3].as_str()) {
            // Storage that the test takes as X holds some value here, and that may show the fault.
            ("untestable", "unknown") | ("undetected" | "aborted", _) => vec![],
            ("detected", _) => vec![known],
            // Without scan, a fault is untestable if one power-up state hides it.
            ("untestable", _) if checked["scan"] == "none" => vec![PowerUp::Unknown],
            _ => vec![PowerUp::Unknown, known],
        };
        for power_up in power_ups {
            trials.push(Trial {
                site: row[0].clone(),
                value: row[1].clone(),
                power_up,
                is_strict: row[2] == "detected",
            });
            claims.push(row);
        }
    }
    let failures = first_failures(
        &case.folder,
        &case.design.schematic,
        &format!("{name}.csv"),
        &checked["setup"],
        &trials,
        has_rows,
    );
    let judged = claims.into_iter().zip(failures);
    let wrong: Vec<_> = judged.filter(|(row, failure)| (row[2] == "detected") != failure.is_some()).collect();
    assert!(wrong.is_empty(), "{name}: these rows are wrong, with the cycle that fails: {wrong:?}");
}

/// Runs a command that writes patterns, and holds it to what the whole run has detected.
fn assert_nothing_is_lost(case: &Case, command: &str, inputs: &str, name: &str) {
    let summary = case.json(command, &format!("{inputs} -o {name}.pat -o {name}.csv -o {name}.v --faults {name}.tsv"));
    let given = inputs.split(' ').filter_map(|file| file.strip_suffix(".pat"));
    let (before, after) =
        (given.flat_map(|given| case.detected(&format!("{given}.tsv"))), case.detected(&format!("{name}.tsv")));
    assert_eq!(before.filter(|fault| !after.contains(fault)).collect::<Vec<String>>(), [""; 0], "{command}: {summary}");
    case.json("verify", &format!("--patterns {name}.pat --classes {name}.tsv"));
}

/// Gives the summary of `check`, unless no pattern is safe or of use.
fn assert_all_holds(case: &Case, options: &str, model: &str) -> Option<Value> {
    let checked = case.json("check", options);
    if checked["scan"] == "chains" {
        case.json("check", &format!("{options} -o written.toml"));
        assert_eq!(case.json("check", "--setup written.toml")["setup_hash"], checked["setup_hash"]);
    }
    let options = format!("{options} --fault-model {model}");
    let effort = ["--effort fast", "", "--fill x"][case.seed as usize % 3];
    let made =
        case.json("generate", &format!("{options} {effort} -o p.pat -o p.csv -o p.v --faults p.tsv --proofs proofs"));
    let verified = case.json("verify", "--patterns p.pat --classes p.tsv --proofs proofs");
    assert_eq!((&verified["unchecked"], &verified["faults"]["detected"]), (&0.into(), &made["faults"]["detected"]));
    if made["patterns"] == 0 {
        return None;
    }
    assert_good_netlist_passes(case, "p.v");
    assert_classes_hold(case, "p", &checked);

    for part in 1..=2 {
        case.json("generate", &format!("{options} --shard {part}/2 --effort fast -o {part}.pat --faults {part}.tsv"));
    }
    assert_nothing_is_lost(case, "merge", "1.pat 2.pat", "merge");
    if checked["scan"] == "chains" {
        assert_eq!(case.detected("merge.tsv"), case.detected("p.tsv"));
    }
    let commands = ["compact", "relax", "low-power", "merge"];
    commands[..3].iter().for_each(|command| assert_nothing_is_lost(case, command, "p.pat", command));
    if case.seed.is_multiple_of(5) {
        assert_classes_hold(case, commands[case.seed as usize / 5 % commands.len()], &checked);
    }
    Some(checked)
}

/// Grades the patterns without their chain test, so that the other loads and unloads must earn its credit.
fn assert_plain_loads_earn_true_credit(case: &Case, checked: &Value) {
    let text = case.folder.read("p.pat");
    let mut lines: Vec<&str> = text.lines().filter(|line| !line.starts_with("* patterns:")).collect();
    while let Some(mark) = lines.iter().position(|&line| line == "* chain-test") {
        lines.drain(mark..mark + 2);
    }
    if lines.iter().any(|line| !line.starts_with('*')) {
        case.folder.write("given.pat", lines.join("\n"));
        case.json("simulate", "given.pat -o bare.pat -o bare.csv --faults bare.tsv");
        assert_classes_hold(case, "bare", checked);
        assert_nothing_is_lost(
            case,
            ["compact", "relax", "low-power"][case.seed as usize / 4 % 3],
            "bare.pat",
            "again",
        );
    }
}

#[test]
#[ignore = "needs iverilog"]
fn no_answer_through_chains_is_wrong() {
    for_each_seed(0..48, Purpose::Chains, |case| {
        let options = if case.design.setup.is_empty() { "" } else { "--setup d.toml" };
        if let Some(checked) = assert_all_holds(case, options, "stuck-at").filter(|_| case.seed.is_multiple_of(4)) {
            assert_plain_loads_earn_true_credit(case, &checked);
        }
    });
}

/// Tops the transition patterns `p.pat` up for stuck-at faults.
fn assert_one_test_serves_both_models(case: &Case, options: &str, checked: &Value) {
    let outputs = "-o both.pat -o both.csv -o both.v --faults both.tsv --proofs proofs";
    case.json("generate", &format!("{options} --fault-model stuck-at --resume p.pat {outputs}"));
    case.json("verify", "--patterns both.pat --classes both.tsv --proofs proofs");
    assert_good_netlist_passes(case, "both.v");
    assert_classes_hold(case, "both", checked);

    case.json("generate", &format!("{options} --effort fast -o stuck.pat --faults stuck.tsv"));
    case.json("simulate", "both.pat --fault-model transition --faults slow.tsv");
    for (alone, together) in [("stuck.tsv", "both.tsv"), ("p.tsv", "slow.tsv")] {
        assert_eq!(Vec::from_iter(case.detected(alone).difference(&case.detected(together))), [""; 0], "{alone}");
    }
}

#[test]
#[ignore = "needs iverilog"]
fn no_transition_answer_through_chains_is_wrong() {
    // In the last, a slow site reaches a clock only once the pulse is over.
    for_each_seed((0..12).chain([91]), Purpose::Chains, |case| {
        case.folder.write("d.toml", case.design.setup.clone() + &timing());
        let launch = ["capture", "shift", "any"][case.seed as usize / 3 % 3];
        let model = format!("transition --launch {launch} {}", ["", "--fast-ports"][case.seed as usize % 2]);
        if let Some(checked) = assert_all_holds(case, "--setup d.toml", &model).filter(|_| case.seed % 5 < 2) {
            assert_one_test_serves_both_models(case, "--setup d.toml", &checked);
        }
    });
}

#[test]
#[ignore = "needs iverilog"]
fn no_answer_without_scan_is_wrong() {
    for_each_seed(0..16, Purpose::Unscanned, assert_all_holds_without_scan);
}

#[test]
#[ignore = "needs iverilog"]
fn no_answer_with_a_bidirectional_port_without_scan_is_wrong() {
    for_each_seed(26..41, Purpose::Unscanned, |case| {
        if case.design.schematic.cells.iter().any(|cell| cell.kind == "PAD") {
            assert_all_holds_without_scan(case);
        }
    });
}

fn assert_all_holds_without_scan(case: &Case) {
    if assert_all_holds(case, "--scan none", "stuck-at").is_some() {
        super::sequences::assert_sequences_are_safe(case);
    }
}

#[test]
#[ignore = "needs iverilog"]
fn no_cell_aware_answer_through_chains_is_wrong() {
    // In the last design, a fault on a latch's clock leaves an X that only a later cycle reads.
    for_each_seed((0..12).chain([5025]), Purpose::Chains, |case| {
        assert_all_holds(case, if case.design.setup.is_empty() { "" } else { "--setup d.toml" }, "cell-aware");
    });
}

#[test]
#[ignore = "needs iverilog"]
fn no_cell_aware_answer_without_scan_is_wrong() {
    for_each_seed(0..4, Purpose::Unscanned, |case| _ = assert_all_holds(case, "--scan none", "cell-aware"));
}
