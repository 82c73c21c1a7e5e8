//! Bad input ends with status 2 and a clear message, and changes no file.

use crate::support::Folder;
use serde_json::Value;

#[test]
fn a_refused_run_names_the_cause_and_leaves_every_file_alone() {
    let folder = Folder::new();
    let files = [
        ("broken.bench", "INPUT(a)\nOUTPUT(y)\ny = FOO(a)\n"),
        ("short.pat", "* two bits\n1: 01\n"),
        ("netlist.pat", "INPUT(a)\nOUTPUT(a)\n"),
        ("one.pat", "1\n"),
        ("old.pat", "kept"),
        ("old.tsv", "kept"),
    ];
    files.iter().for_each(|(name, text)| folder.write(name, text));
    let before = (folder.names(), folder.read("acc.bench"));
    let cases = [
        ("generate broken.bench -o old.pat --faults old.tsv", "broken.bench:3: `FOO` is not a known gate"),
        ("check broken.bench", "broken.bench:3:"),
        ("simulate acc.bench short.pat -o old.pat --faults old.tsv", "short.pat:2: the stimulus has 2 bits, but 18"),
        ("simulate acc.bench missing.pat", "missing.pat: cannot read"),
        ("generate . -o old.pat", "cannot read"),
        ("generate acc.bench -o old.pat -o nowhere/new.pat", "nowhere/new.pat: cannot write"),
        ("generate acc.bench -o old.pat --faults .", "it is a folder"),
        ("generate acc.bench -o new.stil", "tester format"),
        ("generate acc.bench -o acc.bench", "names no pattern format"),
        ("generate acc.bench --faults ./acc.bench", "would replace"),
        ("generate acc.bench --faults broken.bench", "would replace a netlist"),
        ("generate acc.bench -o old.pat --faults old.pat", "would replace"),
        ("generate netlist.pat", "would replace"),
        ("simulate netlist.pat one.pat --faults one.pat", "would replace"),
        ("explain acc.bench zero 0 --dimacs acc.bench", "would replace"),
        ("explain acc.bench zreo 0", "did you mean `zero`?"),
        ("explain acc.bench zero 2", "invalid value"),
        ("generate acc.bench --solver varisat --conflicts 9", "only batsat"),
        ("generate acc.bench --solver splr --conflicts 9", "only batsat"),
        ("generate acc.bench --min-coverage 101", "percentage"),
        ("generate acc.bench --yield NaN", "percentage"),
        ("simulate acc.bench", "required"),
        ("simulate acc.bench one.pat --random 5", "cannot be used with"),
    ];
    for (arguments, words) in cases {
        let ran = folder.run(arguments);
        assert_eq!((ran.status, ran.out.as_str()), (2, ""), "{arguments}");
        assert!(ran.err.contains(words), "{arguments}: {}", ran.err);
    }
    assert_eq!((folder.names(), folder.read("acc.bench")), before);
    files.iter().for_each(|(name, text)| assert_eq!(folder.read(name), *text));
}

#[test]
fn json_carries_every_error() {
    let folder = Folder::new();
    folder.write("b.bench", "INPUT(a)\nOUTPUT(y)\ny = AND(a, p)\nOUTPUT(z)\n");
    let ran = folder.run("check b.bench --json");
    let refusal: Value = serde_json::from_str(&ran.out).unwrap();
    let lines: Vec<_> =
        refusal["problems"].as_array().unwrap().iter().map(|problem| problem["line"].as_u64()).collect();
    assert_eq!((ran.status, lines), (2, vec![Some(3), Some(4)]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_replaces_none_of_the_outputs() {
    let folder = Folder::new();
    folder.write("old.pat", "kept");
    let ran = folder.run("generate acc.bench -o old.pat --faults /dev/full");
    assert!(ran.status == 2 && ran.err.contains("/dev/full: cannot write"), "{}", ran.err);
    assert_eq!((folder.read("old.pat").as_str(), folder.names().len()), ("kept", 2));
}

#[cfg(unix)]
#[test]
fn links_are_followed_both_to_write_and_to_protect() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("acc.bench", folder.path("trap.pat")).unwrap();
    assert_eq!(folder.run("generate acc.bench -o trap.pat").status, 2);
    std::os::unix::fs::symlink("real.pat", folder.path("link.pat")).unwrap();
    folder.json("generate acc.bench -o link.pat");
    assert!(folder.path("link.pat").is_symlink() && folder.read("real.pat").starts_with("* atpg-sat"));
}

#[test]
fn cell_models_replace_only_earlier_models() {
    let folder = Folder::with_cells();
    folder.write("kit.v", "module kit; endmodule");
    let ran = folder.run("convert counter.v --lib cells.lib --models kit.v");
    assert!(
        ran.status == 2 && ran.err.contains("would replace") && folder.read("kit.v").contains("kit"),
        "{}",
        ran.err
    );
    for _ in 0..2 {
        assert_eq!(folder.run("convert counter.v --lib cells.lib --models new.v").status, 0);
    }
}

#[test]
fn bad_arguments_are_json_too_and_an_idle_option_is_a_warning() {
    let folder = Folder::new();
    let ran = folder.run("generate acc.bench --json --bogus");
    let refusal: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
    assert!(ran.status == 2 && refusal["command"] == "generate" && refusal["problems"][0]["code"] == "usage");
    for command in
        ["convert acc.bench -o a.blif --scan chains", "optimize acc.bench --passes redundancy --setup x.toml"]
    {
        assert_eq!(folder.json(command)["problems"][0]["code"], "idle-option");
    }
}
