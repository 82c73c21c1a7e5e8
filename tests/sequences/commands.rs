//! What the commands say and refuse without scan.

use crate::support::{Folder, repository};
use serde_json::json;

/// Two flip-flops that always agree, so that `odd` is never 1; and one that never leaves X.
const TWINS: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\np = DFF(a)\nq = DFF(a)\nodd = XOR(p, q)\n\
                     both = AND(p, b)\ny = OR(odd, both)\nt = DFF(n)\nn = NOT(t)\nz = AND(t, b)\n";

fn twins() -> Folder {
    let folder = Folder::new();
    folder.write("d.bench", TWINS);
    folder
}

fn class(folder: &Folder, site: &str, value: &str) -> String {
    folder.fault_rows("f.tsv").into_iter().find(|row| row[0] == site && row[1] == value).unwrap()[2..4].join(" ")
}

#[test]
fn classes_say_what_was_proved() {
    let folder = twins();
    folder.json("generate d.bench --scan none --no-random --frames 1 --faults f.tsv");
    assert_eq!(class(&folder, "odd", "0"), "untestable state");
    assert_eq!(class(&folder, "n", "0"), "untestable unknown");
    assert_eq!(class(&folder, "both", "0"), "aborted frames");
    folder.json("generate d.bench --scan none --no-random --frames 2 --faults f.tsv");
    assert_eq!(class(&folder, "both", "0"), "detected simulation");
    assert_eq!(folder.json("explain d.bench both 0 --scan none")["sequence"].as_array().unwrap().len(), 2);
}

#[test]
fn a_certificate_with_another_invariant_fails() {
    let folder = twins();
    folder.json("generate d.bench --scan none --no-random --frames 2 --proofs proofs --faults f.tsv");
    let check = "verify d.bench --scan none --proofs proofs";
    assert_eq!(folder.run(check).status, 0);
    let index = folder.read("proofs/index.tsv");
    let file = index.lines().find(|row| row.starts_with("odd\t0")).unwrap().split('\t').nth(3).unwrap();
    let name = format!("proofs/{file}");
    let text = folder.read(&name);
    let line = |key: &str| text.lines().find(|line| line.starts_with(key)).unwrap();
    for (from, to) in [(line("c start:"), "c start: 010"), (line("c start:"), "c start: 0"), (line("c never:"), "c")] {
        folder.write(&name, text.replacen(from, to, 1));
        assert_ne!(folder.run(check).status, 0, "{to}");
    }
}

#[test]
fn a_cycle_that_breaks_a_hold_spoils_the_rest_of_its_sequence() {
    let folder = twins();
    folder.write("p.pat", "* scan: none\n* sequence 1\n11\n10\n11\n11\n* sequence 2\n01\n");
    let graded = folder.json("simulate d.bench p.pat --hold b=1 --faults f.tsv");
    assert_eq!(class(&folder, "both", "0").trim(), "undetected");
    for command in ["compact", "relax", "low-power"] {
        let made = folder.json(&format!("{command} d.bench p.pat --hold b=1 -o q.pat"));
        assert!(made["faults"]["detected"].as_u64() >= graded["faults"]["detected"].as_u64(), "{command}");
    }
}

#[test]
fn low_power_reports_the_matrix_and_the_transitions() {
    let folder = twins();
    // The last sequence detects what the first does, and the second does so at more cost.
    folder.write("p.pat", "* scan: none\n* sequence 1\n11\n11\n* sequence 2\n00\n11\n01\n* sequence 3\n11\n11\n");
    let made = folder.json("low-power d.bench p.pat -o q.pat --effort fast");
    assert_eq!((&made["matrix_before"]["sequences"], &made["optimal"]), (&json!(3), &json!(true)));
    assert_eq!(made["transitions_before"], folder.json("simulate d.bench p.pat")["transitions"]);
    assert_eq!(made["transitions"], folder.json("simulate d.bench q.pat")["transitions"]);
    assert!(made["sequences"].as_u64().unwrap() < 3);
}

#[test]
fn what_sequences_cannot_do_is_refused() {
    let folder = twins();
    for (command, cause) in [
        ("explain d.bench both 0 --scan none --dimacs m.cnf", "no one formula"),
        ("justify d.bench --scan none --vector 11 --line y", "scan"),
    ] {
        let ran = folder.run(command);
        assert!(ran.status == 2 && ran.err.contains(cause), "{command}: {}", ran.err);
    }
}

#[test]
fn format_1_files_without_scan_open_whole() {
    let (folder, fixtures) = (Folder::with_cells(), repository().join("tests/fixtures/format1_sequences"));
    folder.copy(&repository().join("benchmarks/circuits/scan/scan.lib"), "scan.lib");
    std::fs::create_dir(folder.path("stored")).unwrap();
    for name in std::fs::read_dir(&fixtures).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
        folder.copy(&fixtures.join(&name), &format!("stored/{name}"));
    }
    let design = "stored/d.v --lib cells.lib --lib scan.lib";
    let graded = folder.json(&format!("simulate {design} stored/stored.pat -o again.pat"));
    assert_eq!((&graded["problems"], folder.read("again.pat")), (&json!([]), folder.read("stored/stored.pat")));
    let checked = folder.json(&format!("verify {design} --scan none --proofs stored --classes stored/claims.tsv"));
    assert_eq!((&checked["certificates"], &checked["confirmed"]), (&json!(2), &json!(2)));
}

#[test]
fn a_remark_after_the_number_and_a_second_header_start_sequences_too() {
    let folder = twins();
    folder.write("p.pat", "* scan: none\n11\n* Sequence 2: after reset\n11\n* sequences go on\n01\n* scan: none\n10\n");
    assert_eq!(folder.json("simulate d.bench p.pat")["sequences"], 3);
}

#[test]
fn a_design_that_never_leaves_x_and_idle_frames_are_warned_of() {
    let folder = Folder::new();
    folder.write("d.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(n)\nn = XOR(a, q)\n");
    assert_eq!(folder.json("generate d.bench --scan none")["problems"][0]["code"], "no-sequences");
    assert_eq!(folder.json("generate d.bench --frames 3")["problems"][0]["code"], "idle-limit");
}
