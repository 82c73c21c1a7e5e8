//! The inference understands all that `insert-scan` makes, and a good chip passes the test.

use super::{Case, for_each_seed};
use crate::support::finish;
use atpg_sat_testkit::Purpose;

/// Writes `c.v` and `c.toml` in one of many ways, unless no flip-flop can go on a chain.
fn insert(case: &Case, further: &[&str]) -> bool {
    let seed = case.seed as usize;
    // A library may have no scan cell, and a user may give the new ports any names.
    let library = case.folder.read("cells.lib");
    let cells = library.split_inclusive("\n  }\n").filter(|cell| seed % 4 != 3 || !cell.contains("cell (SDFF"));
    case.folder.write("some.lib", cells.collect::<String>());
    let spares = ["input u0, ", "input u0, u1, "][seed / 7 % 2];
    case.folder.write("d.v", case.folder.read("d.v").replacen('(', &format!("({spares}"), 1));
    let chains = format!("--chains {}", 1 + seed % 3);
    let names =
        format!("{chains} --scan-enable p1 --scan-in p2 --scan-out p3 --test-mode p4 --test-clock p5 --test-reset p6");
    let ways = [
        &[&chains, "--no-new-ports", &names, "--no-bypass", "--max-length 3", "--no-mix-clocks", "--no-new-ports"],
        further,
    ]
    .concat();
    let ran =
        case.folder.run(&format!("insert-scan d.v --lib some.lib {} -o c.v -o c.scandef", ways[seed % ways.len()]));
    assert!(ran.status == 0 || ran.err.contains("no flip-flop can go on a chain"), "{}", ran.err);
    ran.status == 0
}

#[test]
#[ignore = "needs iverilog"]
fn each_result_passes_its_testbench_on_cell_models_of_their_own() {
    for_each_seed((100..145).chain([2081, 2184]), Purpose::Unscanned, |case| {
        if insert(case, &["--jtag", "--jtag"]) {
            case.folder.json("generate c.v --lib some.lib --setup c.toml --effort fast --threads 1 -o tb.v");
            case.folder.must("iverilog", &["-o", "tb.vvp", "tb.v", "c.v", "cells.v"]);
            let ran = finish(case.folder.tool("vvp").args(["-n", "tb.vvp"]));
            assert!(ran.out.lines().last().unwrap().starts_with("PASS"), "{}{}", ran.out, case.folder.read("c.v"));
        }
    });
}

#[test]
fn with_no_set_up_file_as_much_is_detected_as_with_the_written_one() {
    for_each_seed((0..60).chain([1149, 1384, 1450]), Purpose::Unscanned, |case| {
        if !insert(case, &[]) {
            return;
        }
        let [inferred, written] = ["", "--setup c.toml"]
            .map(|setup| case.folder.json(&format!("generate c.v --lib some.lib {setup} --effort fast --threads 1")));
        assert_eq!(inferred["scan"], "chains");
        let [without, with] = [&inferred, &written].map(|summary| summary["faults"]["detected"].as_u64().unwrap());
        assert!(
            without >= with,
            "{without} against {with}:\n{}{}",
            case.folder.read("c.v"),
            case.folder.read("c.toml")
        );
    });
}
