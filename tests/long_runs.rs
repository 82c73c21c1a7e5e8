//! Runs that are interrupted or killed, or that cannot write.
#![cfg(unix)]

use crate::support::{Folder, finish, repository};
use serde_json::{Value, json};
use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

/// `same` is always 1, since a product does not depend on the order of its factors. That is very hard
/// to prove. Beside it, `easy` has a redundant fault that is proved at once.
fn endless() -> Folder {
    const BITS: usize = 20;
    let mut text = "OUTPUT(same)\nOUTPUT(easy)\nboth = AND(a0, b0)\neasy = OR(both, a0)\nzero = VSS()\n".to_owned();
    (0..BITS).for_each(|bit| writeln!(text, "INPUT(a{bit})\nINPUT(b{bit})").unwrap());
    let [first, second] = [("a", "b"), ("b", "a")].map(|(x, y)| {
        let mut sums = vec!["zero".to_owned(); BITS];
        for row in 0..BITS {
            let mut carry = "zero".to_owned();
            for (bit, sum) in sums.iter_mut().enumerate().skip(row) {
                let n = format!("{x}{row}_{bit}");
                writeln!(text, "{n}p = AND({x}{row}, {y}{})\n{n}s = XOR({n}p, {sum}, {carry})", bit - row).unwrap();
                writeln!(text, "{n}c = LUT 0xe8 ({n}p, {sum}, {carry})").unwrap();
                (*sum, carry) = (format!("{n}s"), format!("{n}c"));
            }
        }
        sums
    });
    writeln!(text, "same = XNOR({}, {})", first[BITS - 1], second[BITS - 1]).unwrap();
    let folder = Folder::new();
    folder.write("d.bench", text);
    folder
}

/// Starts a run, and waits until it has logged a line.
fn started(folder: &Folder, arguments: &str, line: &str) -> Child {
    let mut command = folder.program();
    let mut child = command.args(arguments.split(' ')).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|logged| logged.unwrap().contains(line)), "the run ended before {line}");
    std::thread::spawn(move || log.count());
    child
}

fn send(folder: &Folder, child: &Child, signal: &str) {
    folder.must("sh", &["-c", &format!("kill -{signal} {}", child.id())]);
}

/// Waits until a run that goes on has brought something about.
fn wait_until(child: &mut Child, is_so: impl Fn() -> bool) {
    while !is_so() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
}

/// The drafts and locks in a folder.
fn hidden(folder: &Folder) -> Vec<String> {
    folder.names().into_iter().filter(|name| name.starts_with('.')).collect()
}

fn codes(summary: &Value) -> Vec<&str> {
    summary["problems"].as_array().unwrap().iter().map(|problem| problem["code"].as_str().unwrap()).collect()
}

/// Options that leave a run no search, so that all it knows comes from a file.
const NO_SEARCH: &str = "--engine sat --conflicts 0 --no-random --effort fast";

fn signalled(folder: &Folder, child: Child, signal: &str) -> Value {
    send(folder, &child, signal);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn an_interrupt_keeps_the_work_and_leaves_the_outputs_alone() {
    let folder = endless();
    for (signal, hold, class) in [("INT", "", "redundant"), ("TERM", " --hold b19=1", "untestable\tundecided")] {
        folder.write("d.pat", "old");
        let child = started(&folder, &format!("generate d.bench --json -v{hold}"), "plain podem");
        let summary = signalled(&folder, child, signal);
        assert_eq!((&summary["stopped"], &summary["written"]), (&json!("interrupt"), &json!(["d.pat.partial"])));
        assert!(
            folder.read("d.pat") == "old" && folder.read("d.pat.partial").contains(&format!("* | both\t0\t{class}"))
        );

        // With no search left to it, all that the run knows comes from the file.
        let resumed = folder
            .json("generate d.bench --resume d.pat.partial --engine sat --conflicts 0 --effort fast --faults f.tsv");
        assert!(resumed["faults"]["detected"].as_u64() >= summary["faults"]["detected"].as_u64());
        assert!(folder.read("f.tsv").contains("both\t0\tredundant") && !folder.path("d.pat.partial").exists());
    }
}

#[test]
fn an_interrupted_search_for_redundancy_keeps_the_old_list_and_can_go_on() {
    let folder = endless();
    folder.write("f.tsv", "old");
    let summary =
        signalled(&folder, started(&folder, "redundant d.bench --faults f.tsv --json -v", "plain podem"), "INT");
    assert_eq!((&summary["written"], folder.read("f.tsv")), (&json!(["f.tsv.partial"]), "old".to_owned()));
    folder.json("redundant d.bench --faults f.tsv --resume f.tsv.partial --engine sat --conflicts 0");
    assert!(folder.read("f.tsv").contains("both\t0\tredundant\tsearch") && !folder.path("f.tsv.partial").exists());
}

#[test]
fn a_fill_that_the_time_limit_prevents_is_a_warning() {
    let summary = Folder::new().json("generate acc.bench --fill x --time-limit 0");
    assert!(summary["problems"].as_array().unwrap().iter().any(|problem| problem["code"] == "unfilled"), "{summary}");
}

#[test]
fn an_interrupt_after_the_search_writes_the_outputs() {
    let folder = Folder::new();
    folder.write("d.bench", atpg_sat_testkit::bench_text(&atpg_sat_testkit::random_design(5, 60, 3000)));
    let summary = signalled(&folder, started(&folder, "generate d.bench --json -v --effort max", "compact:"), "INT");
    assert_eq!((&summary["stopped"], &summary["efficiency"]), (&json!("interrupt"), &json!(100.0)));
    assert_eq!(folder.json("simulate d.bench d.pat")["faults"]["detected"], summary["faults"]["detected"]);
}

#[test]
fn a_run_that_is_killed_has_saved_its_work() {
    let folder = endless();
    let mut child = started(&folder, "generate d.bench -v", "plain podem");
    wait_until(&mut child, || folder.path("d.pat.partial").exists());
    child.kill().unwrap();
    child.wait().unwrap();
    let merged = folder.json("merge d.bench d.pat.partial --effort fast");
    assert!(merged["efficiency"].as_f64().unwrap() > 80.0 && merged["faults"]["redundant"] != 0, "{merged}");

    // Its lock is still there, and keeps nobody out.
    assert_ne!(hidden(&folder), [""; 0]);
    let again = folder.json(&format!("generate d.bench {NO_SEARCH}"));
    assert!(again["faults"]["detected"].as_u64() >= merged["faults"]["detected"].as_u64(), "{again}");
    assert_eq!(hidden(&folder), [""; 0]);
}

#[test]
fn a_requeued_run_goes_on_by_itself_and_a_short_one_loses_nothing() {
    let folder = endless();
    let first = signalled(&folder, started(&folder, "generate d.bench --json -v", "plain podem"), "TERM");
    assert!(!codes(&first).contains(&"resumed"));
    let mut second = started(&folder, "generate d.bench --json -v", "going on from");
    send(&folder, &second, "TERM");
    assert_eq!(second.wait().unwrap().code(), Some(130));
    assert_eq!(folder.json("generate d.bench --time-limit 0")["written"], json!(["d.pat", "d.pat.partial"]));

    let last = folder.json(&format!("generate d.bench {NO_SEARCH} --faults f.tsv"));
    assert!(last["faults"]["detected"].as_u64() >= first["faults"]["detected"].as_u64(), "{last}");
    assert!(folder.read("f.tsv").contains("both\t0\tredundant\tsearch") && !folder.path("d.pat.partial").exists());
}

#[test]
fn the_work_for_another_circuit_set_up_or_selection_stays() {
    let folder = endless();
    signalled(&folder, started(&folder, "generate d.bench --json -v", "plain podem"), "INT");
    let work = folder.read("d.pat.partial");
    folder.write("few.txt", "both /0\n");
    for other in [
        "acc.bench",
        "acc.bench --time-limit 0",
        "d.bench --hold a0=1",
        "d.bench --shard 1/2",
        "d.bench --only few.txt",
        "d.bench --only few.txt --resume d.pat.partial",
    ] {
        let summary = folder.json(&format!("generate {other} -o d.pat {NO_SEARCH}"));
        assert!(codes(&summary).contains(&"other-partial") && folder.read("d.pat.partial") == work, "{other}");
    }

    // Such a run has a file of its own, and finds it again.
    let held = "generate d.bench --hold b19=1";
    let stopped = signalled(&folder, started(&folder, &format!("{held} --json -v"), "plain podem"), "INT");
    let tagged = folder.path(stopped["written"][0].as_str().unwrap());
    assert!(tagged.exists() && codes(&folder.json(&format!("{held} {NO_SEARCH}"))).contains(&"resumed"));
    assert!(!tagged.exists() && folder.read("d.pat.partial") == work);

    folder.write("acc.pat.partial", "my notes");
    folder.json("generate acc.bench");
    assert_eq!(folder.read("acc.pat.partial"), "my notes");
}

#[test]
fn work_that_does_not_name_its_faults_is_used_and_only_a_whole_run_removes_it() {
    let folder = Folder::new();
    for name in ["format1.bench", "format1.pat.partial"] {
        folder.copy(&repository().join("tests/fixtures").join(name), name);
    }
    for (selection, stays) in [("--shard 1/2", true), ("", false)] {
        let summary = folder.json(&format!("generate format1.bench -o format1.pat {selection}"));
        assert!(codes(&summary).contains(&"resumed"), "{summary}");
        assert_eq!(folder.path("format1.pat.partial").exists(), stays);
    }
}

#[test]
fn a_second_run_on_the_same_output_is_refused_and_harms_nothing() {
    let folder = endless();
    let mut child = started(&folder, "generate d.bench --faults f.tsv --proofs proofs --json -v", "plain podem");
    wait_until(&mut child, || folder.path("d.pat.partial").exists());
    let others =
        ["generate acc.bench -o d.pat", "redundant acc.bench --faults ./f.tsv", "redundant acc.bench --proofs proofs"];
    let refusals = others.map(|other| folder.run(other));
    let is_kept = folder.path("d.pat.partial").exists();
    assert_eq!(signalled(&folder, child, "INT")["written"], json!(["d.pat.partial"]));
    assert!(is_kept && refusals.iter().all(|ran| ran.status == 2 && ran.err.contains("another run is writing")));
    assert_eq!(folder.names(), ["acc.bench", "d.bench", "d.pat.partial"]);
}

#[test]
fn an_interrupted_run_writes_its_best_set_to_the_outputs_that_are_named() {
    let folder = Folder::new();
    folder.write("d.bench", atpg_sat_testkit::bench_text(&atpg_sat_testkit::random_design(5, 60, 3000)));
    let whole = folder.json("generate d.bench --effort fast --faults f.tsv");
    folder.write("given.pat", folder.read("d.pat"));
    for command in ["compact d.bench given.pat", "merge d.bench given.pat", "generate d.bench"] {
        ["d.pat", "f.tsv"].iter().for_each(|name| folder.write(name, "old"));
        let arguments = format!("{command} -o d.pat --faults f.tsv --json -v --effort max");
        let summary = signalled(&folder, started(&folder, &arguments, "compact:"), "INT");
        assert_eq!(summary["written"], json!(["d.pat", "f.tsv"]));
        assert_eq!(folder.names(), ["acc.bench", "d.bench", "d.pat", "f.tsv", "given.pat"]);
        assert_eq!(
            folder.json("simulate d.bench d.pat --classes f.tsv")["faults"]["detected"],
            whole["faults"]["detected"]
        );
    }
}

/// Starts a run whose last output is a pipe that nobody reads, and waits until it has a draft of an earlier one.
fn stuck_with_a_draft(folder: &Folder, mut command: std::process::Command, arguments: &str) -> Child {
    let mut child = command.args(arguments.split(' ')).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(&mut child, || hidden(folder).iter().any(|name| name.ends_with(".draft")));
    child
}

#[test]
#[cfg(target_os = "linux")]
fn no_signal_leaves_a_draft() {
    let folder = Folder::new();
    folder.must("mkfifo", &["pipe.v"]);
    let convert = "convert acc.bench -o new.blif -o pipe.v";
    for (arguments, signals) in [
        (convert, &["INT"][..]),
        (convert, &["TERM"]),
        (convert, &["HUP"]),
        ("generate acc.bench --proofs proofs --faults pipe.v", &["INT", "TERM"]),
    ] {
        // The tests themselves may run under `nohup`.
        let mut command = folder.tool("env");
        command.args(["--default-signal=HUP", env!("CARGO_BIN_EXE_atpg-sat")]);
        let mut child = stuck_with_a_draft(&folder, command, arguments);
        signals.iter().for_each(|signal| send(&folder, &child, signal));
        assert_eq!(child.wait().unwrap().code(), Some(130), "{arguments}");
        let left: Vec<String> = folder.names().into_iter().filter(|name| !name.ends_with(".partial")).collect();
        assert_eq!(left, ["acc.bench", "pipe.v"], "{arguments}: {signals:?}");
    }
}

#[test]
fn a_run_under_nohup_outlasts_a_hang_up_and_a_killed_one_is_tidied_up_after() {
    let folder = Folder::new();
    folder.must("mkfifo", &["pipe.v"]);
    let convert = "convert acc.bench -o new.blif -o pipe.v";
    let mut killed = stuck_with_a_draft(&folder, folder.program(), convert);
    killed.kill().unwrap();
    killed.wait().unwrap();
    folder.json("convert acc.bench -o new.blif");
    assert_eq!(hidden(&folder), [""; 0]);

    let mut command = folder.tool("nohup");
    command.arg(env!("CARGO_BIN_EXE_atpg-sat"));
    let mut child = stuck_with_a_draft(&folder, command, convert);
    send(&folder, &child, "HUP");
    assert!(folder.must("timeout", &["60", "cat", "pipe.v"]).contains("endmodule") && child.wait().unwrap().success());
}

#[test]
fn format_1_of_the_work_so_far_opens_whole() {
    let folder = Folder::new();
    for name in ["format1.bench", "format1.pat.partial"] {
        folder.copy(&repository().join("tests/fixtures").join(name), name);
    }
    let merged = folder.json("merge format1.bench format1.pat.partial");
    assert_eq!((&merged["efficiency"], &merged["problems"]), (&json!(100.0), &json!([])));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error_that_damages_no_file() {
    let folder = Folder::new();
    folder.write("acc.pat", "old");
    let ran = folder.run("generate acc.bench --faults /dev/full");
    assert!(ran.status == 2 && ran.err.contains("No space left") && folder.read("acc.pat") == "old", "{}", ran.err);
    assert_eq!(folder.names(), ["acc.bench", "acc.pat"]);
}

#[test]
fn completions_and_the_man_page_name_every_command() {
    let folder = Folder::new();
    for (command, merge) in [("completions bash", "merge"), ("completions fish", "merge"), ("man", ".SH \"MERGE\"")] {
        let ran = finish(folder.program().args(command.split(' ')));
        assert!(ran.status == 0 && ran.out.contains(merge) && ran.out.contains("shard"), "{command}");
    }
}
