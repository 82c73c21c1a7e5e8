//! The engines side by side, and the steps of one search.

use crate::support::{Folder, benchmarks};
use atpg_sat_testkit::{bench_text, random_design};
use serde_json::{Value, json};

const ENGINES: [&str; 7] = ["auto", "sat", "podem", "fan", "d5", "d9", "split"];
const NO_LIMIT: &str = "--no-random --no-drop --backtracks 1000000000";

fn runs(summary: &Value) -> &[Value] {
    summary["runs"].as_array().unwrap()
}

#[test]
fn with_no_limit_all_engines_give_the_same_classes_on_circuits_that_need_restarts() {
    let (folder, mut backtracks) = (Folder::new(), 0);
    let names: Vec<String> = (0..24).map(|seed| format!("c{seed}.bench")).collect();
    (0..).zip(&names).for_each(|(seed, name)| folder.write(name, bench_text(&random_design(seed, 11, 90))));
    let summary = folder.json(&format!("compare {} {NO_LIMIT} -q", names.join(" ")));
    assert_eq!(runs(&summary).len(), names.len() * ENGINES.len());
    for same in runs(&summary).chunks(ENGINES.len()) {
        for (run, engine) in same.iter().zip(ENGINES) {
            assert_eq!(
                (&run["engine"], &run["faults"], &run["efficiency"]),
                (&json!(engine), &same[1]["faults"], &json!(100.0))
            );
        }
        backtracks += same[6]["backtracks"].as_u64().unwrap();
    }
    assert!(backtracks > 2000, "{backtracks}");
}

#[test]
fn every_engine_works_with_held_ports_and_sources_of_x_where_only_d5_gives_up() {
    let summary = Folder::with_cells().json(&format!("compare counter.v --lib cells.lib --hold run=1 {NO_LIMIT} -q"));
    for run in runs(&summary) {
        assert_eq!(run["faults"] == runs(&summary)[0]["faults"], run["engine"] != "d5", "{run}");
        assert_eq!(run["faults"]["aborted"] == 0, run["engine"] != "d5");
    }
}

#[test]
fn the_table_the_csv_and_the_json_hold_the_same_figures_at_any_thread_count() {
    let folder = Folder::new();
    folder.write("=a,b.bench", folder.read("acc.bench"));
    let command = "compare acc.bench =a,b.bench --engines fan,sat,fan --no-random --no-drop --backtracks 0";
    let ran = folder.run(&format!("{command} --threads 1 -o t.csv -o t.json -o t.txt"));
    assert!(ran.status == 0 && ran.out.starts_with(&folder.read("t.txt")) && ran.out.contains("\nall "));
    let stored: Value = serde_json::from_str(&folder.read("t.json")).unwrap();
    let csv = folder.read("t.csv");
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    for (row, run) in rows[1..3].iter().zip(runs(&stored)) {
        let cell = |name: &str| row[rows[0].iter().position(|&column| column == name).unwrap()];
        for class in ["detected", "redundant", "aborted"] {
            assert_eq!(cell(class), run["collapsed"][class].to_string());
        }
        for figure in ["backtracks", "conflicts", "patterns"] {
            assert_eq!(cell(figure), run[figure].to_string().replace("null", ""));
        }
    }
    assert!(rows.len() == 5 && csv.contains("\n\"\"\"\\u003da,b\"\"\",fan,"), "{csv}");

    let without_times =
        |csv: &str| csv.lines().map(|line| line.rsplitn(3, ',').step_by(2).collect()).collect::<Vec<String>>();
    assert_eq!(without_times(&folder.run(&format!("{command} --threads 3 --csv")).out), without_times(&csv));
    assert_eq!(
        [folder.run("compare acc.bench -o t.xls").status, folder.run("compare acc.bench none.bench").status],
        [2, 2]
    );
}

#[test]
fn without_dropping_an_engine_gets_no_credit_for_what_it_gave_up() {
    let folder = Folder::new();
    let aborted = |options: &str| {
        let summary = folder.json(&format!("compare acc.bench --engines podem --no-random --backtracks 0 {options}"));
        runs(&summary)[0]["collapsed"]["aborted"].as_u64().unwrap()
    };
    assert!(aborted("--no-drop") > aborted(""));
}

#[test]
fn explain_shows_each_decision_implication_and_backtrack() {
    let folder = Folder::new();
    // y = n and p, where p is a xor b, written so that no value on it implies anything, and n is a xnor b.
    folder.write(
        "x.bench",
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nna = NOT(a)\np = XOR(a, b)\nn = XOR(na, b)\ny = AND(n, p, c)\n",
    );
    for engine in ENGINES {
        let ran = folder.run(&format!("explain x.bench y 0 --engine {engine} -v --json"));
        let summary: Value = serde_json::from_str(&ran.out).unwrap();
        let steps = |label: &str| ran.err.lines().filter(|line| line.split_whitespace().nth(1) == Some(label)).count();
        assert_eq!((&summary["class"], steps("search")), (&json!("redundant"), 1), "{engine}");
        assert!(steps("implication") > 0 && steps("conflict") > 0 && steps("backtrack") > 0, "{engine}: {}", ran.err);
        if engine != "sat" {
            assert!(steps("decision") > 0 && summary["backtracks"] == steps("backtrack"), "{engine}: {}", ran.err);
        }
        let found = folder.run(&format!("explain x.bench p 0 --engine {engine}"));
        assert!(found.err.is_empty(), "{engine} shows its steps without -v");
    }
    let ran = folder.run("explain acc.bench load 0 --engine sat -v");
    assert!(ran.err.contains(" decision ") && ran.err.contains("load=1"), "{}", ran.err);
}

#[test]
fn a_trace_says_where_the_search_starts_and_joins_the_two_values_of_a_line() {
    let folder = Folder::new();
    folder.write(
        "s.bench",
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nOUTPUT(z)\np = AND(a, b)\ny = AND(p, c)\nz = OR(p, c)\n",
    );
    for engine in ENGINES {
        let trace = folder.run(&format!("explain s.bench a 1 --engine {engine} -v")).err;
        assert!(trace.contains("inverts p just if a=0 b=1"), "{engine}: {trace}");
        for line in trace.lines().filter(|line| line.contains("implication")) {
            assert!(["p=", "y=", "z="].iter().all(|name| line.matches(name).count() < 2), "{engine}: {trace}");
        }
    }
}

#[test]
fn warnings_name_the_limit_that_was_met_or_that_has_no_effect() {
    let warnings = |options: &str| Folder::new().run(&format!("redundant acc.bench --no-random {options}")).err;
    assert!(warnings("--engine podem --backtracks 0 --no-drop").contains("raise `--backtracks`"));
    assert!(warnings("--engine sat --backtracks 3").contains("`--backtracks` has no effect"));
    assert!(warnings("--engine fan --conflicts 3").contains("`--conflicts` has no effect"));
    assert!(!warnings("--backtracks 3 --conflicts 1000").contains("no effect"));
}

#[test]
fn a_run_that_the_time_limit_ends_says_so_in_its_row() {
    let csv = Folder::new().run("compare acc.bench --engines fan --time-limit 0 --csv").out;
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').collect()).collect();
    assert!(rows[0].iter().zip(&rows[1]).any(|pair| pair == (&"stopped", &"time-limit")), "{csv}");
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS"]
fn no_engine_contradicts_the_known_counts_and_each_settles_its_stated_share() {
    let table = std::fs::read_to_string(benchmarks().join("reference/faults.tsv")).unwrap();
    let rows = table.lines().skip(1).map(|row| row.split('\t').collect::<Vec<_>>());
    let (folder, mut shares) = (Folder::new(), [0.0; 6]);
    for row in rows.filter(|row| row[3].parse::<u64>().unwrap() < 10_000) {
        let (path, [collapsed, redundant]) =
            (benchmarks().join(row[1]), [3, 4].map(|column| row[column].parse::<u64>().unwrap()));
        let summary = folder
            .json(&format!("compare {} --engines sat,podem,fan,d5,d9,split --no-random --no-drop -q", path.display()));
        for (run, share) in runs(&summary).iter().zip(&mut shares) {
            let [detected, proved] = ["detected", "redundant"].map(|class| run["collapsed"][class].as_u64().unwrap());
            assert!(proved <= redundant && detected <= collapsed - redundant, "{}, {}", row[0], run["engine"]);
            if row[1].contains("iscas85") && row[0] != "c17" {
                *share += 10.0 * (detected + proved) as f64 / collapsed as f64;
            }
        }
    }
    let least = [99.999, 99.5, 99.5, 99.0, 99.9, 99.9];
    assert!(shares.iter().zip(least).all(|(&share, least)| share >= least), "{shares:?}");
}
