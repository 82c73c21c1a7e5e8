//! What each command does with good input.

use crate::support::{Folder, finish};
use atpg_sat_sim::Isa;
use atpg_sat_testkit::{bench_text, random_design};
use serde_json::{Value, json};
use std::io::Write;

/// `y = ab + a`, in which the AND is needless.
const ABSORB: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = AND(a, b)\ny = OR(n, a)\n";
const NAND: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)\n";

#[test]
fn generate_writes_beside_the_user_and_simulate_agrees() {
    let folder = Folder::new();
    let ran = folder.run("generate acc.bench");
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    for words in ["acc: 10 inputs, 10 outputs, 8 flip-flops, 78 gates", "assumes full scan", "100.00%", "acc.pat"] {
        assert!(ran.out.contains(words), "{}", ran.out);
    }
    let (generated, graded) =
        (folder.json("generate acc.bench -o b.test -o c.PAT"), folder.json("simulate acc.bench acc.pat"));
    assert_eq!(folder.names(), ["acc.bench", "acc.pat", "b.test", "c.PAT"]);
    assert_eq!(folder.read("b.test"), folder.read("acc.pat"));
    assert_eq!(graded["faults"]["detected"], generated["faults"]["detected"]);
    assert_eq!(graded["faults"]["undetected"], generated["faults"]["redundant"]);
    assert_eq!((&graded["patterns"], &graded["mismatches"]), (&generated["patterns"], &json!(0)));
}

#[test]
fn summary_and_fault_list_have_the_documented_shape() {
    let folder = Folder::new();
    folder.write("absorb.bench", ABSORB);
    let mut summary = folder.json("generate absorb.bench --faults f.tsv --effort fast --scan full");
    let fields = summary.as_object_mut().unwrap();
    assert!(fields.remove("seconds").unwrap().is_f64() && fields.remove("stages").unwrap()["read"].is_f64());
    let counts = |total, detected| json!({"total": total, "detected": detected, "testable": 0, "redundant": total - detected, "untestable": 0, "aborted": 0, "undetected": 0});
    let expected = json!({
        "format": 1, "command": "generate", "scan": "full", "fault_model": "stuck-at", "stopped": null,
        "circuit": {"name": "absorb", "inputs": 2, "outputs": 1, "flip_flops": 0, "gates": 2},
        "faults": counts(12, 8), "collapsed": counts(8, 6), "patterns": 2, "cycles": 1,
        "fault_coverage": 66.66, "test_coverage": 100.0, "efficiency": 100.0,
        "specified_bits": 4, "written": ["absorb.pat", "f.tsv"], "problems": [],
        "losses": {"faults": 0, "estimated": false, "causes": []},
    });
    assert_eq!(summary, expected);
    assert!(folder.read("f.tsv").starts_with("# atpg-sat faults, format 1\n"));
    assert!(folder.read("f.tsv").contains("\nsite\tstuck_at\tclass\treason\tpattern\trepresentative\n"));
    let redundant = folder.fault_rows("f.tsv").into_iter().filter(|row| row[2] == "redundant").map(|row| row.join(" "));
    let expected = [
        "b 0 redundant search  n/0",
        "b 1 redundant search  b/1",
        "n 0 redundant search  n/0",
        "a->n 0 redundant search  n/0",
    ];
    assert_eq!(redundant.collect::<Vec<_>>(), expected);
}

#[test]
fn files_are_the_same_at_any_thread_count_and_vector_width() {
    let folder = Folder::new();
    folder.write("big.bench", bench_text(&random_design(5, 150, 1500)));
    let files = |command: &str| {
        folder.json(&format!("{command} -o o.pat --faults o.tsv"));
        (folder.read("o.pat"), folder.read("o.tsv"))
    };
    for command in [
        "generate big.bench",
        "generate big.bench --effort fast --no-random --backtracks 1",
        "simulate big.bench --random 1100",
    ] {
        let expected = files(&format!("{command} --threads 1"));
        for (threads, isa) in [2, 3, 8].into_iter().zip(Isa::available().into_iter().cycle()) {
            assert!(files(&format!("{command} --threads {threads} --simd {}", isa.name())) == expected, "{command}");
        }
        assert!(files(&format!("{command} --seed 2")).0 != expected.0, "{command}");
    }
}

#[test]
fn unknown_bits_detect_only_what_every_filling_does() {
    let folder = Folder::new();
    folder.write("nand.bench", NAND);
    folder.write("x.pat", "5: 1X\n9: 0-\n");
    folder.json("simulate nand.bench x.pat --faults f.tsv -o out.pat");
    let detected = folder.fault_rows("f.tsv").into_iter().filter(|row| row[2] == "detected").map(|row| row.join(" "));
    assert_eq!(detected.collect::<Vec<_>>(), ["y 0 detected simulation 9 y/0"]);
    assert!(folder.read("out.pat").ends_with("5: 1X X\n9: 0X 1\n"));
}

#[test]
fn wrong_responses_are_counted_and_fail_the_run() {
    let folder = Folder::new();
    folder.write("nand.bench", NAND);
    folder.write("p.pat", "1: 11 0\n2: 11 1\n3: 1X 1\n4: 00 X\n");
    let ran = folder.run("simulate nand.bench p.pat --json");
    assert_eq!((ran.status, &serde_json::from_str::<Value>(&ran.out).unwrap()["mismatches"]), (1, &json!(2)));
    assert!(ran.err.contains("pattern 2, output y: expected 1, the circuit gives 0"), "{}", ran.err);
}

#[test]
fn coverage_threshold_and_defect_level_use_the_test_coverage() {
    let folder = Folder::new();
    folder.write("nand.bench", NAND);
    folder.write("p.pat", "11\n");
    let summary = folder.json("simulate nand.bench p.pat --min-coverage 50 --yield 25%");
    assert_eq!((&summary["test_coverage"], &summary["defect_level"]), (&json!(50.0), &json!(0.5)));
    assert_eq!(folder.run("simulate nand.bench p.pat --min-coverage 50.01").status, 1);
    assert_eq!(folder.json("generate acc.bench --min-coverage 100 --yield 50")["defect_level"], 0.0);
}

#[test]
fn a_limit_that_is_reached_aborts_and_never_proves() {
    let folder = Folder::new();
    folder.write("r.bench", bench_text(&random_design(5, 8, 200)));
    let exact = folder.json("generate r.bench")["collapsed"]["redundant"].as_u64().unwrap();
    for (limits, reason) in
        [("--engine podem --backtracks 0", "backtracks"), ("--engine sat --conflicts 0", "conflicts")]
    {
        let summary = folder.json(&format!("generate r.bench --faults f.tsv {limits}"));
        let count = |class: &str| summary["collapsed"][class].as_u64().unwrap();
        assert!(count("aborted") > 0 && count("redundant") + count("aborted") == exact, "{summary}");
        assert_eq!(summary["problems"].as_array().unwrap().last().unwrap()["code"], "aborted");
        assert!(folder.fault_rows("f.tsv").iter().all(|row| row[2] != "aborted" || row[3] == reason));
    }
}

#[test]
fn explain_gives_the_cube_and_path_or_the_proof() {
    let folder = Folder::new();
    folder.write("absorb.bench", ABSORB);
    let test = folder.json("explain absorb.bench a->n 1");
    assert_eq!(
        (&test["class"], &test["cube"], &test["observed_at"]),
        (&json!("detected"), &json!("01"), &json!("output y"))
    );
    let step = |site: &str| json!({"site": site, "good": 0, "faulty": 1});
    assert_eq!(test["path"], json!([step("a->n"), step("n"), step("y")]));
    assert_eq!(folder.json("explain absorb.bench y 0")["cube"], "1X");
    let none = folder.json("explain absorb.bench n 0 --engine sat --solver varisat");
    assert_eq!((&none["class"], &none["reason"], &none["cube"]), (&json!("redundant"), &json!("sat"), &Value::Null));
    assert!(folder.run("explain absorb.bench n 0").out.starts_with("n stuck at 0: redundant\n"));
}

#[test]
fn explain_agrees_with_generate_on_every_kind_of_site() {
    let folder = Folder::new();
    folder.write("r.bench", bench_text(&random_design(11, 4, 14)));
    folder.json("generate r.bench --faults f.tsv");
    for row in folder.fault_rows("f.tsv") {
        let summary = folder.json(&format!("explain r.bench {} {}", row[0], row[1]));
        assert_eq!((&summary["class"], &summary["representative"]), (&json!(row[2]), &json!(row[5])));
        assert!(row[2] != "detected" || summary["path"][0]["site"] == row[0]);
    }
}

#[test]
fn check_reports_structure_and_warnings() {
    let folder = Folder::new();
    folder.write("w.bench", format!("{ABSORB}INPUT(spare)\n"));
    let summary = folder.json("check w.bench");
    assert_eq!(
        (&summary["cells"], &summary["depth"], &summary["faults"]["total"]),
        (&json!({"AND": 1, "OR": 1}), &json!(2), &json!(14))
    );
    let problem = &summary["problems"][0];
    assert_eq!(
        [&problem["severity"], &problem["code"], &problem["file"], &problem["line"]],
        [&json!("warning"), &json!("unused-net"), &json!("w.bench"), &json!(6)]
    );
    assert!(folder.run("check w.bench").err.starts_with("warning: w.bench:6: nothing reads net `spare`"));
    assert_eq!(folder.run("check w.bench -q").err, "");
}

#[test]
fn logs_go_to_standard_error() {
    let folder = Folder::new();
    let verbose = folder.run("generate acc.bench --json -v");
    let by_variable = finish(folder.program().args(["generate", "acc.bench", "--json"]).env("RUST_LOG", "info"));
    for ran in [verbose, by_variable] {
        assert!(ran.err.contains("random:") && !ran.err.contains('\x1b'), "{}", ran.err);
        assert!(serde_json::from_str::<Value>(&ran.out).is_ok());
    }
}

#[test]
fn a_netlist_may_be_gzipped_and_have_any_name() {
    let folder = Folder::new();
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(ABSORB.as_bytes()).unwrap();
    let packed = packed.finish().unwrap();
    for (name, contents) in [("my chip.BENCH.gz", &packed[..]), ("my chip", ABSORB.as_bytes())] {
        folder.write(name, contents);
        let ran = finish(folder.program().args(["generate", name]));
        assert!(ran.status == 0 && ran.out.contains("my chip.pat"), "{}", ran.err);
    }
    folder.write("cut.bench.gz", &packed[..packed.len() - 9]);
    assert!(folder.run("check cut.bench.gz").err.contains("cut off"));
}

#[test]
fn depth_and_fan_in_are_no_obstacle() {
    let folder = Folder::new();
    let chain: String = (1..=30_000).map(|n| format!("n{n} = XOR(n{}, b{})\n", n - 1, n % 300)).collect();
    let inputs: Vec<String> = (0..300).map(|n| format!("b{n}")).collect();
    let ports: String = inputs.iter().map(|name| format!("INPUT({name})\n")).collect();
    folder.write(
        "deep.bench",
        format!("INPUT(n0)\n{ports}OUTPUT(n30000)\nOUTPUT(all)\nall = AND({})\n{chain}", inputs.join(", ")),
    );
    assert_eq!(folder.json("generate deep.bench --effort fast")["fault_coverage"], 100.0);
    assert_eq!(folder.json("explain deep.bench n0 0")["path"].as_array().unwrap().len(), 30_001);
}
