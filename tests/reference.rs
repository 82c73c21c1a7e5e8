//! The public benchmark circuits against their known answers, and against outside judges.

use crate::exhaustive::bits;
use crate::support::{Folder, benchmarks, finish};
use atpg_sat_netlist::StuckAt;
use atpg_sat_testkit::TestRng;
use atpg_sat_verify::{Machine, detects};
use serde_json::Value;
use std::fs;

/// Each circuit's path, and its uncollapsed, collapsed and redundant counts.
fn reference() -> Vec<(String, [u64; 3])> {
    let table = fs::read_to_string(benchmarks().join("reference/faults.tsv")).unwrap();
    let rows = table.lines().skip(1).map(|row| row.split('\t').collect::<Vec<_>>());
    rows.map(|row| (row[1].to_owned(), [2, 3, 4].map(|column| row[column].parse().unwrap()))).collect()
}

fn assert_counts(summary: &Value, [uncollapsed, collapsed, redundant]: [u64; 3], case: &str) {
    let found = [
        &summary["faults"]["total"],
        &summary["collapsed"]["total"],
        &summary["collapsed"]["redundant"],
        &summary["collapsed"]["detected"],
    ];
    assert_eq!(
        found.map(|count| count.as_u64().unwrap()),
        [uncollapsed, collapsed, redundant, collapsed - redundant],
        "{case}"
    );
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS"]
fn every_circuit_has_its_known_counts_and_the_written_patterns_detect_the_rest() {
    let (folder, rows) = (Folder::new(), reference());
    assert!(rows.len() >= 50);
    for (path, counts) in rows {
        folder.copy(&benchmarks().join(&path), "c.bench");
        let generated = folder.json("generate c.bench --effort fast --faults c.tsv");
        assert_counts(&generated, counts, &path);
        let graded = folder.json("simulate c.bench c.pat");
        assert_eq!(graded["faults"]["detected"], generated["faults"]["detected"], "{path}");
        replay_a_sample(&folder, &path);
    }
}

/// Checks claims of the fault list in the plain simulator, from the text of the files.
fn replay_a_sample(folder: &Folder, case: &str) {
    let design = atpg_sat_formats::read_netlist(&folder.path("c.bench"), &Default::default()).unwrap();
    let text = folder.read("c.pat");
    let patterns: Vec<Vec<&str>> =
        text.lines().filter(|line| !line.starts_with('*')).map(|line| line.split(' ').collect()).collect();
    let rows: Vec<Vec<String>> = folder.fault_rows("c.tsv").into_iter().filter(|row| row[2] == "detected").collect();
    let mut rng = TestRng::new(0);
    for row in (0..100).map(|_| &rows[rng.below(rows.len())]) {
        let pattern = &patterns[row[4].parse::<usize>().unwrap() - 1];
        let fault = StuckAt { site: design.find_site(&row[0]).unwrap(), value: row[1] == "1" };
        assert!(detects(&design, &bits(pattern[1]), fault), "{case}: {row:?}");
        assert_eq!(Machine::run(&design, &bits(pattern[1]), None).response(), bits(pattern[2]), "{case}");
    }
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS"]
fn each_solver_alone_gives_the_known_counts() {
    let folder = Folder::new();
    for (path, counts) in reference().into_iter().filter(|(_, [_, collapsed, _])| *collapsed < 8000) {
        folder.copy(&benchmarks().join(&path), "c.bench");
        for solver in ["batsat", "varisat", "splr"] {
            assert_counts(
                &folder.json(&format!("generate c.bench --engine sat --solver {solver}")),
                counts,
                &format!("{path}, {solver}"),
            );
        }
    }
}

#[test]
#[ignore = "needs cadical"]
fn cadical_finds_a_written_miter_satisfiable_just_if_there_is_a_test() {
    let folder = Folder::new();
    folder.json("generate acc.bench --faults f.tsv");
    let rows = folder.fault_rows("f.tsv").into_iter().enumerate();
    let mut statuses = std::collections::BTreeSet::new();
    for (_, row) in rows.filter(|(position, row)| position % 15 == 0 || row[2] == "redundant") {
        folder.json(&format!("explain acc.bench {} {} --dimacs m.cnf", row[0], row[1]));
        let status = finish(folder.tool("cadical").args(["-q", "m.cnf"])).status;
        assert_eq!(status, if row[2] == "redundant" { 20 } else { 10 }, "{row:?}");
        statuses.insert(status);
    }
    assert_eq!(statuses.len(), 2);
}

#[test]
#[ignore = "needs berkeley-abc"]
fn the_tables_that_abc_writes_respond_as_the_gates_that_it_read() {
    let folder = Folder::new();
    folder.write("mux.bench", folder.read("acc.bench") + "OUTPUT(pick)\npick = MUX(load, data0, acc1)\n");
    assert_eq!(
        finish(
            folder.tool("berkeley-abc").args(["-c", "read_bench mux.bench; strash; if -K 6; write_bench luts.bench"])
        )
        .status,
        0
    );
    assert!(folder.read("luts.bench").contains("LUT 0x"));
    folder.json("simulate mux.bench --random 2000 -o p.pat");
    assert_eq!(folder.json("simulate luts.bench p.pat")["mismatches"], 0);
}
