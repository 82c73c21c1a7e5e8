//! An output replaces its own unedited earlier version, and no other file.

use crate::scan::bench::Bench;
use crate::support::{Folder, Ran};
use std::fs;

const LIBRARIES: &str = "--lib cells.lib --lib scan.lib";

/// A command for each kind of output, with `@` for its file; that file's extension; and whether it can hold a checksum.
const OUTPUTS: [(&str, &str, bool); 26] = [
    ("generate d.v -o @", "pat", true),
    ("generate d.v -o @", "stil", true),
    ("generate d.v -o @", "v", true),
    ("generate d.v -o @", "csv", false),
    ("generate d.v --faults @", "tsv", true),
    ("generate d.v --report @", "html", true),
    ("check d.v -o @", "toml", true),
    ("convert d.v --models @", "v", true),
    ("convert d.v -o @", "v", true),
    ("convert acc.bench -o @", "bench", true),
    ("convert acc.bench -o @", "blif", true),
    ("convert acc.bench -o @", "aig", true),
    ("convert acc.bench -o @", "aag", true),
    ("optimize acc.bench --effort fast -o @", "bench", true),
    ("insert-scan acc.bench -o @", "v", true),
    ("insert-scan acc.bench -o @", "toml", true),
    ("explain acc.bench zero 0 --dimacs @", "cnf", true),
    ("explain acc.bench zero 0 -o @", "svg", true),
    ("explain acc.bench zero 0 -o @", "dot", true),
    ("compare acc.bench --engines sat -o @", "csv", false),
    ("compare acc.bench --engines sat -o @", "txt", false),
    ("compare acc.bench --engines sat -o @", "json", false),
    ("compat atalanta acc.bench -t @", "test", true),
    ("compat atalanta acc.bench -l @", "log", false),
    ("compat atalanta acc.bench -v -U @", "ufaults", false),
    ("compat quaigh atpg acc.bench -o @", "test", true),
];

fn run(folder: &Folder, command: &str, name: &str) -> Ran {
    let libraries = if command.contains(" d.v") { LIBRARIES } else { "" };
    folder.run(&format!("{} {libraries}", command.replace('@', name)))
}

fn assert_runs(folder: &Folder, command: &str, name: &str) {
    let ran = run(folder, command, name);
    assert_eq!(ran.status, 0, "{command}, {name}: {}", ran.err);
}

/// Puts contents in an output's place, and checks that the command leaves them there.
fn assert_kept(folder: &Folder, command: &str, name: &str, contents: &[u8], cause: &str) {
    folder.write(name, contents);
    let (names, ran) = (folder.names(), run(folder, command, name));
    let is_told = ran.err.contains(&format!("{name}: this output would replace")) && ran.err.contains(cause);
    assert!(ran.status == 2 && is_told, "{command}, {name}: {}", ran.err);
    assert!(fs::read(folder.path(name)).unwrap() == contents && folder.names() == names, "{command}, {name}");
}

#[test]
fn every_output_replaces_its_own_and_nothing_that_a_user_wrote_or_edited() {
    for (command, extension, has_checksum) in OUTPUTS {
        let (folder, name) = (Bench::own("two_clocks").folder, &format!("out.{extension}"));
        assert_runs(&folder, command, name);
        assert_runs(&folder, command, name);
        let written = fs::read(folder.path(name)).unwrap();
        assert_kept(&folder, command, name, b"my own notes\n", "");
        if has_checksum {
            assert_kept(&folder, command, name, &[&written[..], b"one more line\n"].concat(), "was edited");
            let mut changed = written.clone();
            changed.insert(written.len() / 2, b' ');
            assert_kept(&folder, command, name, &changed, "");
        }
    }
}

#[test]
fn every_output_replaces_an_earlier_one_that_has_no_checksum() {
    // AIGER's comments are a section, which an older file lacks altogether.
    for (command, extension, _) in OUTPUTS.into_iter().filter(|(_, extension, _)| !["aig", "aag"].contains(extension)) {
        let (folder, name) = (Bench::own("two_clocks").folder, &format!("out.{extension}"));
        assert_runs(&folder, command, name);
        folder.write(name, folder.read_unstamped(name));
        assert_runs(&folder, command, name);
    }
}

#[test]
fn no_output_replaces_one_of_another_kind() {
    let folder = Bench::own("two_clocks").folder;
    // One of each kind, so that none can pass for a later one.
    let kinds = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 16, 17, 18, 19, 22, 23, 24].map(|position| OUTPUTS[position]);
    let written = kinds.map(|(command, extension, _)| {
        let name = &format!("first.{extension}");
        assert_runs(&folder, command, name);
        (fs::read(folder.path(name)).unwrap(), fs::remove_file(folder.path(name)).unwrap()).0
    });
    for (position, (command, extension, _)) in kinds.into_iter().enumerate() {
        for (_, contents) in written.iter().enumerate().filter(|&(other, _)| other != position) {
            assert_kept(&folder, command, &format!("out.{extension}"), contents, "");
        }
    }
}

#[test]
fn a_set_up_with_no_checksum_is_replaced_only_by_the_same() {
    for command in ["check d.v -o @", "insert-scan acc.bench -o out.v"] {
        let folder = Bench::own("two_clocks").folder;
        assert_runs(&folder, command, "out.toml");
        let edited = folder.read_unstamped("out.toml").replace("period = 100", "period = 200");
        assert_kept(&folder, command, "out.toml", edited.as_bytes(), "no checksum");
    }
}

#[test]
fn default_names_and_hand_written_netlists_are_guarded_too() {
    let folder = Folder::new();
    let by_hand = "module m(\n    input a,\n    output y);\n  not (y, a);\nendmodule\n";
    for (command, name, contents) in [
        ("generate acc.bench", "acc.pat", "1: 01\n"),
        ("insert-scan acc.bench", "acc.scan.toml", "clocks = { clock = 0 }\n"),
        ("insert-scan acc.bench", "acc.scan.v", by_hand),
        ("optimize acc.bench --effort fast", "acc.optimize.bench", "# mine\nINPUT(a)\nOUTPUT(a)\n"),
        ("compat atalanta acc.bench", "acc.test", "1: 01\n"),
    ] {
        assert_kept(&folder, command, name, contents.as_bytes(), "");
        folder.write(name, "");
        assert_runs(&folder, command, name);
    }
}

#[test]
fn an_input_that_may_be_renewed_in_place_may_be_anyones() {
    let folder = Folder::new();
    folder.json("generate acc.bench --faults f.tsv");
    for command in ["compact acc.bench acc.pat", "generate acc.bench --resume acc.pat --classes f.tsv --faults f.tsv"] {
        folder.write("acc.pat", folder.read("acc.pat") + "* a note\n");
        folder.write("f.tsv", folder.read("f.tsv") + "# a note\n");
        folder.json(&format!("{command} -o acc.pat"));
        assert!(!folder.read("acc.pat").contains("a note"), "{command}");
    }
}

#[test]
fn patterns_for_another_circuit_are_not_reworked_in_place() {
    let folder = Folder::new();
    folder.json("generate acc.bench");
    folder.write("other.bench", folder.read("acc.bench").replacen("XOR(", "XNOR(", 1));
    for command in ["compact", "relax", "low-power"].map(|name| format!("{name} other.bench @ -o @")) {
        assert_kept(&folder, &command, "acc.pat", folder.read("acc.pat").as_bytes(), "do not match");
    }
}

#[test]
fn a_folder_of_certificates_keeps_an_edited_index_and_a_formula_of_the_users() {
    let (folder, command) = (Folder::new(), "redundant acc.bench --proofs proofs");
    (0..2).for_each(|_| assert_runs(&folder, command, ""));
    let index = folder.read("proofs/index.tsv");
    assert_kept(&folder, command, "proofs/index.tsv", (index.clone() + "# checked\n").as_bytes(), "was edited");
    folder.write("proofs/index.tsv", index);
    folder.write("proofs/900000.cnf", "p cnf 1 1\n1 0\n");
    let ran = folder.run(command);
    assert!(ran.status == 2 && ran.err.contains("900000.cnf") && folder.path("proofs/900000.cnf").exists());
}

#[test]
fn a_dry_run_checks_the_outputs_and_writes_nothing() {
    let folder = Folder::new();
    let command = "generate acc.bench --dry-run --proofs proofs --faults @";
    assert_runs(&folder, command, "f.tsv");
    assert_eq!(folder.names(), ["acc.bench"]);
    assert_kept(&folder, command, "f.tsv", b"mine", "did not write");
}
