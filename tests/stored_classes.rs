//! An `untestable` row of an older or edited list is searched again, and is never an error.

use crate::scan::bench::Bench;
use crate::shards::classes;
use crate::support::Folder;
use serde_json::Value;

/// The same list, in which every fault that is not redundant is called untestable.
fn all_untestable(list: &str) -> String {
    let wrong = list.replace("\tdetected\tsimulation", "\tuntestable\tclock");
    let wrong = wrong.replace("\tdetected\tchain-test", "\tuntestable\tclock");
    assert_ne!(wrong, list);
    wrong
}

/// A list as a release with no `analysis` line wrote it.
fn older(list: &str) -> String {
    list.split_inclusive('\n').filter(|line| !line.starts_with("# analysis:")).collect()
}

fn assert_wrong_rows_are_searched_again(folder: &Folder, run: &dyn Fn(&str, &str) -> Value, options: &str) {
    let whole = run("generate", &format!("{options} -o whole.pat --faults whole.tsv"));
    let header = |name: &str| {
        let is_header =
            |line: &&str| line.starts_with('*') && !line.starts_with("* patterns") && *line != "* chain-test";
        folder.read(name).split_inclusive('\n').filter(|line| is_header(&line.trim_end())).collect::<String>()
    };
    run("simulate", &format!("{options} --random 1 -o few.pat"));
    for wrong in [all_untestable(&older(&folder.read("whole.tsv"))), all_untestable(&folder.read("whole.tsv"))] {
        folder.write("wrong.tsv", &wrong);
        let embedded: String = wrong.lines().map(|line| format!("* | {line}\n")).collect();
        let first = folder.read("few.pat").lines().next_back().unwrap().to_owned();
        folder.write("wrong.partial", format!("{}{first}\n{embedded}", header("few.pat")));
        for (command, inputs) in [
            ("generate", "--classes wrong.tsv"),
            ("generate", "--classes wrong.tsv --proofs proofs"),
            ("generate", "--resume wrong.partial"),
            ("simulate", "whole.pat --classes wrong.tsv"),
            ("compact", "whole.pat --classes wrong.tsv"),
            ("relax", "whole.pat --classes wrong.tsv"),
            ("low-power", "whole.pat --classes wrong.tsv"),
            ("merge", "whole.pat wrong.tsv --proofs proofs"),
        ] {
            run(command, &format!("{options} {inputs} -o again.pat --faults again.tsv"));
            assert_eq!(classes(folder, "again.tsv"), classes(folder, "whole.tsv"), "{command} {inputs} {options}");
        }
        // No pattern refutes these rows, and still none is believed.
        for (command, inputs) in [("redundant", ""), ("simulate", "few.pat")] {
            let summary = run(command, &format!("{options} {inputs} --classes wrong.tsv"));
            assert_eq!(summary["faults"]["untestable"], whole["faults"]["untestable"], "{command} {options}");
        }
    }
}

#[test]
fn wrong_rows_are_searched_again_under_full_scan_and_without_scan() {
    for options in ["--hold h=1", "--hold h=1 --scan none"] {
        let folder = Folder::new();
        folder.write("d.bench", "INPUT(a)\nINPUT(b)\nINPUT(h)\nOUTPUT(y)\nn = AND(a, h)\nq = DFF(n)\ny = XOR(q, b)\n");
        let run = |command: &str, rest: &str| folder.json(&format!("{command} d.bench {rest}"));
        assert_wrong_rows_are_searched_again(&folder, &run, options);
    }
}

#[test]
fn wrong_rows_are_searched_again_through_chains() {
    let bench = Bench::example("unknowns");
    assert_wrong_rows_are_searched_again(&bench.folder, &|command, rest| bench.json(command, rest), "");
}

#[test]
fn merge_adds_the_tests_that_a_wrong_row_has_kept_out_of_a_shard() {
    for name in ["unknowns", "two_clocks"] {
        let bench = Bench::example(name);
        let whole = bench.json("generate", "--faults whole.tsv");
        bench.json("generate", "--shard 1/8 -o 1.pat");
        bench.folder.write("wrong.tsv", all_untestable(&older(&bench.folder.read("whole.tsv"))));
        assert_eq!(bench.json("merge", "1.pat wrong.tsv")["faults"], whole["faults"], "{name}");
    }
}

#[test]
fn only_an_unedited_list_of_this_analysis_is_taken_without_a_search() {
    let bench = Bench::example("unknowns");
    bench.json("generate", "--faults f.tsv");
    let is_searched = |list: &str| {
        bench.folder.write("list.tsv", list);
        bench.run("simulate", "d.pat --classes list.tsv -v").err.contains("searched again")
    };
    let list = bench.folder.read("f.tsv");
    let (header, rows) = list.split_once("representative\n").unwrap();
    assert!(
        header.lines().nth(5).unwrap().starts_with("# faults: ")
            && header.lines().nth(6).unwrap().starts_with("# analysis: 3 ")
    );
    let reversed: String = rows.split_inclusive('\n').rev().collect();
    for same_rows in [list.clone(), format!("{header}representative\n{reversed}# a note\n")] {
        assert!(!is_searched(&same_rows), "{same_rows}");
    }
    for doubtful in [
        older(&list),
        list.replace("# analysis: 3", "# analysis: 1"),
        list.replacen("\tdetected\tsimulation", "\tuntestable\tclock", 1),
    ] {
        assert!(is_searched(&doubtful), "{doubtful}");
    }
}

#[test]
fn a_list_with_no_untestable_row_names_no_analysis() {
    let folder = Folder::new();
    assert_eq!(folder.json("generate acc.bench --faults f.tsv")["faults"]["untestable"], 0);
    assert!(!folder.read("f.tsv").contains("analysis"));
}

#[test]
fn a_detected_row_earns_nothing_without_a_pattern() {
    let folder = Folder::new();
    folder.json("generate acc.bench --faults f.tsv");
    assert_eq!(folder.json("simulate acc.bench --random 0 --classes f.tsv")["faults"]["detected"], 0);
}
