//! `--shard`, `merge`, `--classes` and `--resume`.

use crate::scan::bench::{Bench, OWN};
use crate::support::Folder;
use atpg_sat_testkit::{bench_text, random_design};
use serde_json::json;

pub fn classes(folder: &Folder, name: &str) -> Vec<Vec<String>> {
    folder.fault_rows(name).into_iter().map(|row| row[..3].to_vec()).collect()
}

/// Runs a design whole and in shards, as `run` says, and holds the merged result against the whole one.
fn assert_shards_merge(folder: &Folder, run: &dyn Fn(&str, &str) -> serde_json::Value, options: &str, parts: usize) {
    let whole = run("generate", &format!("{options} -o whole.pat --faults whole.tsv"));
    let shard = |part| run("generate", &format!("{options} --shard {part}/{parts} -o {part}.pat --faults {part}.tsv"));
    let total: u64 = (1..=parts).map(|part| shard(part)["faults"]["total"].as_u64().unwrap()).sum();
    assert_eq!(whole["faults"]["total"], total);
    let files = |extension: &str| (1..=parts).map(|part| format!("{part}.{extension} ")).collect::<String>();
    let merged =
        run("merge", &format!("{} --classes {} -o m.pat --faults m.tsv --proofs proofs", files("pat"), files("tsv")));
    assert_eq!(classes(folder, "m.tsv"), classes(folder, "whole.tsv"), "{options}");
    assert!(merged["problems"].as_array().unwrap().iter().all(|problem| problem["code"] != "undetected"), "{options}");
    assert!(merged["patterns"].as_u64() <= merged["patterns_before"].as_u64());
    run("verify", "--patterns m.pat --classes m.tsv --proofs proofs");

    run("generate", &format!("{options} --resume 1.pat --classes 2.tsv -o 1.pat --faults r.tsv"));
    assert_eq!(classes(folder, "r.tsv"), classes(folder, "whole.tsv"), "{options}");
}

#[test]
fn merged_and_resumed_runs_have_the_classes_of_one_run() {
    for seed in 0..12 {
        let folder = Folder::new();
        folder.write("d.bench", bench_text(&random_design(seed, 4, 6 + 3 * seed as usize)));
        let options = ["", "--hold i0=1", "--scan none --no-random --frames 24"][seed as usize % 3];
        let parts = [2, 3, 40][seed as usize / 4];
        assert_shards_merge(
            &folder,
            &|command, rest| folder.json(&format!("{command} d.bench {rest}")),
            options,
            parts,
        );
    }
    for (name, options) in OWN {
        let bench = Bench::example(name);
        assert_shards_merge(&bench.folder, &|command, rest| bench.json(command, rest), options, 3);
    }
}

fn two_shards() -> Folder {
    let folder = Folder::new();
    (1..=2).for_each(|part| {
        _ = folder.json(&format!("generate acc.bench --shard {part}/2 -o {part}.pat --faults {part}.tsv"))
    });
    folder
}

#[test]
fn a_missing_shard_leaves_undetected_faults_and_a_foreign_one_is_refused() {
    let folder = two_shards();
    let merged = folder.json("merge acc.bench 1.pat --classes 1.tsv");
    assert!(merged["faults"]["undetected"].as_u64().unwrap() > 0 && merged["problems"][0]["code"] == "undetected");
    let input = folder
        .read("1.pat")
        .lines()
        .find_map(|line| line.strip_prefix("* inputs: "))
        .unwrap()
        .split(' ')
        .next()
        .unwrap()
        .to_owned();
    folder.json(&format!("generate acc.bench --hold {input}=1 --shard 2/2 -o held.pat --faults held.tsv"));
    folder.write("other.bench", folder.read("acc.bench").replacen("XOR(", "XNOR(", 1));
    folder.json("generate other.bench --shard 2/2 -o other.pat --faults other.tsv");
    for (files, cause) in [
        ("1.pat held.pat", "other ports held"),
        ("held.pat 1.pat", "other ports held"),
        ("1.pat other.pat", "another structure"),
        ("1.pat 2.pat --classes held.tsv", "another set-up"),
        ("1.pat 2.pat --classes other.tsv", "another structure"),
        ("1.pat 2.pat -o 2.pat", "would replace"),
    ] {
        let ran = folder.run(&format!("merge acc.bench {files}"));
        assert!(ran.status == 2 && ran.err.contains(cause), "{files}: {}", ran.err);
    }
    assert_eq!(folder.json("generate acc.bench --classes other.tsv")["problems"][0]["code"], "other-circuit");
    assert_eq!(folder.run("generate acc.bench --shard 3/2").status, 2);
}

#[test]
fn proved_classes_are_not_proved_again_and_a_false_one_is_an_error() {
    let folder = two_shards();
    let made = folder.json("generate acc.bench --faults f.tsv");
    let idle = "generate acc.bench --resume acc.pat --engine podem --backtracks 0 -o p.pat";
    assert!(folder.json(idle)["faults"]["aborted"].as_u64().unwrap() > 0);
    assert_eq!(folder.json(&format!("{idle} --classes f.tsv"))["faults"], made["faults"]);

    folder.write("false.tsv", folder.read("f.tsv").replacen("\tdetected\tsimulation", "\tredundant\tsat", 1));
    for command in ["generate acc.bench -o p.pat", "merge acc.bench 1.pat 2.pat"] {
        let ran = folder.run(&format!("{command} --classes false.tsv --json"));
        let summary: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
        assert_eq!(
            (ran.status, &summary["problems"][0]["code"], &summary["faults"]),
            (1, &json!("refuted"), &made["faults"])
        );
    }
}

#[test]
fn the_list_that_says_more_wins_in_any_order() {
    let folder = two_shards();
    let whole = folder.json("generate acc.bench --faults f.tsv");
    let vague = folder.read("f.tsv").replace("\tredundant\tsearch", "\tuntestable\tundecided");
    assert!(vague.contains("undecided"));
    folder.write("vague.tsv", vague);
    for lists in ["--classes vague.tsv --classes f.tsv", "--classes f.tsv --classes vague.tsv"] {
        assert_eq!(folder.json(&format!("merge acc.bench {lists} 1.pat 2.pat"))["faults"], whole["faults"]);
    }
}

#[test]
fn every_command_that_grades_takes_classes_over_and_none_loses_the_list() {
    let folder = Folder::new();
    let (whole, list) = (folder.json("generate acc.bench --faults f.tsv"), folder.read("f.tsv"));
    assert_ne!(whole["faults"]["redundant"], 0);
    for command in ["simulate", "compact", "relax", "low-power", "merge"] {
        let graded = folder.json(&format!("{command} acc.bench acc.pat --classes f.tsv --min-coverage 100"));
        assert_eq!(graded["faults"], whole["faults"], "{command}");
        assert_eq!(folder.run(&format!("{command} acc.bench acc.pat --classes f.tsv --faults f.tsv")).status, 2);
    }
    for command in ["generate", "redundant"] {
        assert_eq!(folder.run(&format!("{command} acc.bench --shard 1/4 --classes f.tsv --faults f.tsv")).status, 2);
    }
    assert_eq!(folder.read("f.tsv"), list);
    assert_eq!(
        folder.json("generate acc.bench --resume acc.pat --classes f.tsv --faults f.tsv")["faults"],
        whole["faults"]
    );
}
