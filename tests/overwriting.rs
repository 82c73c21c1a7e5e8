//! An output replaces any file but a set-up of the user's, saved work, and an output of another kind.

use crate::scan::bench::Bench;
use crate::support::{Folder, Ran};
use std::fs;

const LIBRARIES: &str = "--lib cells.lib --lib scan.lib";

/// A command for each kind of output, with `@` for its file, and that file's extension.
const OUTPUTS: [(&str, &str); 26] = [
    ("generate d.v -o @", "pat"),
    ("generate d.v -o @", "stil"),
    ("generate d.v -o @", "v"),
    ("generate d.v -o @", "csv"),
    ("generate d.v --faults @", "tsv"),
    ("generate d.v --report @", "html"),
    ("check d.v -o @", "toml"),
    ("convert d.v --models @", "v"),
    ("convert d.v -o @", "v"),
    ("convert acc.bench -o @", "bench"),
    ("convert acc.bench -o @", "blif"),
    ("convert acc.bench -o @", "aig"),
    ("convert acc.bench -o @", "aag"),
    ("optimize acc.bench --effort fast -o @", "bench"),
    ("insert-scan acc.bench -o @", "v"),
    ("insert-scan acc.bench -o @", "toml"),
    ("explain acc.bench zero 0 --dimacs @", "cnf"),
    ("explain acc.bench zero 0 -o @", "svg"),
    ("explain acc.bench zero 0 -o @", "dot"),
    ("compare acc.bench --engines sat -o @", "csv"),
    ("compare acc.bench --engines sat -o @", "txt"),
    ("compare acc.bench --engines sat -o @", "json"),
    ("compat atalanta acc.bench -t @", "test"),
    ("compat atalanta acc.bench -l @", "log"),
    ("compat atalanta acc.bench -v -U @", "ufaults"),
    ("compat quaigh atpg acc.bench -o @", "test"),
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
fn every_output_but_a_set_up_has_no_checksum_and_replaces_any_text_and_its_edited_self() {
    for (command, extension) in OUTPUTS.into_iter().filter(|&(_, extension)| extension != "toml") {
        let (folder, name) = (Bench::example("two_clocks").folder, &format!("out.{extension}"));
        // A testbench and cell models do not replace what may be a netlist.
        if !["generate d.v -o @", "convert d.v --models @"].contains(&command) || extension != "v" {
            folder.write(name, "my own notes\n");
        }
        let written = || String::from_utf8_lossy(&fs::read(folder.path(name)).unwrap()).into_owned();
        assert_runs(&folder, command, name);
        folder.write(name, written() + "my own notes\n");
        assert_runs(&folder, command, name);
        assert!(!written().contains("my own notes") && !written().contains("checksum"), "{command}, {name}");
    }
}

#[test]
fn no_output_replaces_one_of_another_kind() {
    let folder = Bench::example("two_clocks").folder;
    // One of each kind that has a signature.
    let kinds = [0, 1, 2, 3, 4, 5, 6, 7, 16, 17, 19, 23].map(|position| OUTPUTS[position]);
    let written = kinds.map(|(command, extension)| {
        let name = &format!("first.{extension}");
        assert_runs(&folder, command, name);
        (fs::read(folder.path(name)).unwrap(), fs::remove_file(folder.path(name)).unwrap()).0
    });
    for (position, (command, extension)) in kinds.into_iter().chain([OUTPUTS[8]]).enumerate() {
        for (_, contents) in written.iter().enumerate().filter(|&(other, _)| other != position) {
            assert_kept(&folder, command, &format!("out.{extension}"), contents, "");
        }
    }
}

#[test]
fn a_set_up_is_replaced_only_if_it_is_unedited_or_stays_the_same() {
    for command in ["check d.v -o @", "insert-scan acc.bench -o out.v"] {
        let (folder, name) = (Bench::example("two_clocks").folder, "out.toml");
        assert_runs(&folder, "insert-scan acc.bench --chains 2 -o other.v -o @", name);
        let other = folder.read(name);
        assert_runs(&folder, command, name);
        let written = folder.read(name);
        assert_ne!(written, other);

        let (bare, _) = written.split_once("# atpg-sat checksum ").unwrap();
        let slower = |text: &str| text.replace("period = 100", "period = 200");
        for (contents, cause) in [
            (slower(&written), "was edited"),
            (written.clone() + "# a note\n", "was edited"),
            (slower(bare), "no checksum"),
            ("clocks = { clock = 0 }\n".to_owned(), "did not write"),
        ] {
            assert_kept(&folder, command, name, contents.as_bytes(), cause);
        }
        for contents in [bare, ""] {
            folder.write(name, contents);
            assert_runs(&folder, command, name);
            assert_eq!(folder.read(name), written);
        }
    }
}

#[test]
fn no_option_replaces_a_set_up_or_saved_work() {
    let folder = Folder::new();
    let setup = b"# mine\n[clocks]\nclock = 0\n";
    for (command, extension) in OUTPUTS
        .into_iter()
        .filter(|(command, extension)| command.contains("acc.bench") && !["toml", "v"].contains(extension))
    {
        assert_kept(&folder, command, &format!("out.{extension}"), setup, "a set-up");
    }
    for command in
        ["generate acc.bench --faults @", "explain acc.bench zero 0 --dimacs @", "compat quaigh atpg acc.bench -o @"]
    {
        assert_kept(&folder, command, "mine.toml", b"clocks = { half written", "a set-up");
        assert_kept(&folder, command, "mine.txt", setup, "a set-up");
        assert_kept(&folder, command, "d.pat.partial", b"* atpg-sat patterns, format 1\n", "saved work");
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
fn a_dry_run_checks_the_outputs_and_writes_nothing() {
    let folder = Folder::new();
    let command = "generate acc.bench --dry-run --proofs proofs --faults @";
    assert_runs(&folder, command, "f.tsv");
    assert_eq!(folder.names(), ["acc.bench"]);
    assert_kept(&folder, command, "f.tsv", b"clocks = { clock = 0 }", "a set-up");
}
