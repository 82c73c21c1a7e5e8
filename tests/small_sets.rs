//! Efforts, fills, and the commands that rework patterns.

use crate::scan::bench::Bench;
use crate::support::{Folder, benchmarks};
use atpg_sat_testkit::{bench_text, random_design};
use serde_json::{Value, json};

fn stimuli(folder: &Folder, name: &str) -> Vec<String> {
    folder
        .read(name)
        .lines()
        .filter(|line| !line.starts_with('*'))
        .map(|line| line.split(' ').nth(1).unwrap().to_owned())
        .collect()
}

fn number(summary: &Value, field: &str) -> u64 {
    summary[field].as_u64().unwrap()
}

#[test]
fn more_effort_gives_fewer_patterns_and_the_same_classes() {
    let folder = Folder::new();
    let [fast, normal, max] =
        ["--effort fast", "", "--effort max"].map(|effort| folder.json(&format!("generate acc.bench {effort}")));
    assert!(
        number(&fast, "patterns") > number(&normal, "patterns")
            && number(&normal, "patterns") >= number(&max, "patterns")
    );
    assert!(fast["faults"] == normal["faults"] && fast["faults"] == max["faults"] && normal["lower_bound"].is_null());
    assert_eq!(max["minimal"], number(&max, "lower_bound") == number(&max, "patterns"));
    folder.write("and.bench", "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\ny = AND(a, b, c)");
    assert!(folder.run("generate and.bench --effort max").out.contains("4  the set is proved minimal"));
}

#[test]
fn justify_gives_the_published_example() {
    let folder = Folder::new();
    let ports = "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nINPUT(e)\nOUTPUT(k)\nOUTPUT(l)\n";
    folder.write("j.bench", format!("{ports}h = AND(c, d)\nj = OR(b, h)\nl = AND(j, e)\nn = NOT(b)\nk = OR(a, n)"));
    assert_eq!(folder.json("justify j.bench --vector 10010 --line l")["cube"], "XXXX0");
    let several = folder.json("justify j.bench --vector 10010 --line h k --line l");
    assert_eq!(
        [&several["cube"], &several["specified_bits"], &several["minimum"]],
        [&json!("X00XX"), &json!(2), &json!(true)]
    );
    assert_eq!(several["lines"][1], json!({"line": "k", "value": 1}));
    assert!(folder.run("justify j.bench --vector 1001- --line l").out.contains("X00XX"));
    for (arguments, words) in
        [("XXXXX --line l", "leaves `l` unknown"), ("100 --line l", "3 bits, but 5"), ("10010 --line z", "no site")]
    {
        let ran = folder.run(&format!("justify j.bench --vector {arguments}"));
        assert!(ran.status == 2 && ran.err.contains(words), "{}", ran.err);
    }
}

#[test]
fn every_fill_keeps_every_fault() {
    let folder = Folder::new();
    let detected = folder.json("generate acc.bench --fill x -o x.pat")["faults"]["detected"].clone();
    let cubes = stimuli(&folder, "x.pat");
    for fill in ["0", "1", "adjacent", "random", "x"] {
        folder.json(&format!("generate acc.bench --fill {fill} -o f.pat"));
        assert_eq!(folder.json("simulate acc.bench f.pat")["faults"]["detected"], detected, "{fill}");
        for (cube, filled) in cubes.iter().zip(stimuli(&folder, "f.pat")) {
            for (column, (open, bit)) in cube.chars().zip(filled.chars()).enumerate() {
                let expected = match (open, fill) {
                    ('X', "adjacent") => filled.chars().nth(if column == 0 { 1 } else { column - 1 }).unwrap(),
                    ('X', "random") => {
                        if bit == '1' {
                            '1'
                        } else {
                            '0'
                        }
                    }
                    ('X', _) => fill.to_uppercase().chars().next().unwrap(),
                    _ => open,
                };
                assert_eq!(bit, expected, "{fill}: {cube} {filled}");
            }
        }
    }
    assert!(cubes.concat().contains('X'));
}

#[test]
fn compact_and_relax_keep_holds_and_undriven_ports() {
    let folder = Folder::with_cells();
    let before = folder.json("simulate counter.v --lib cells.lib --hold run=1 --random 200 -o p.pat");
    let compacted = folder.json("compact counter.v p.pat --lib cells.lib");
    let relaxed = folder.json("relax counter.v p.pat --lib cells.lib");
    assert!(number(&compacted, "patterns") < 12 && relaxed["patterns"] == compacted["patterns_before"]);
    for name in ["counter.compact.pat", "counter.relax.pat"] {
        let graded = folder.json(&format!("simulate counter.v {name} --lib cells.lib"));
        assert_eq!((&graded["faults"]["detected"], &graded["problems"]), (&before["faults"]["detected"], &json!([])));
        assert!(stimuli(&folder, name).iter().all(|bits| &bits[2..3] == "1"));
    }
    let (old, new) = (stimuli(&folder, "p.pat").concat(), stimuli(&folder, "counter.relax.pat").concat());
    assert!(old.chars().zip(new.chars()).all(|(old, new)| new == old || new == 'X'));
    assert_eq!(new.replace('X', "").len() as u64, number(&relaxed, "specified_bits"));
    assert_eq!(folder.run("compact counter.v p.pat --lib cells.lib --faults p.pat -o q.pat").status, 2);
    assert_eq!(folder.json("compact counter.v p.pat --lib cells.lib -o p.pat")["written"], json!(["p.pat"]));
}

#[test]
fn reworked_files_are_the_same_at_any_thread_count() {
    let folder = Folder::new();
    folder.write("r.bench", bench_text(&random_design(3, 40, 250)));
    folder.json("simulate r.bench --random 700 -o p.pat");
    for command in ["compact r.bench p.pat --fill adjacent", "relax r.bench p.pat", "generate acc.bench --effort max"] {
        let files = [1, 3].map(|threads| {
            (
                folder.json(&format!("{command} --threads {threads} -o o.pat"))["lower_bound"].clone(),
                folder.read("o.pat"),
            )
        });
        assert!(files[0] == files[1], "{command}");
    }
}

#[test]
fn a_run_that_is_out_of_time_still_writes_a_true_result() {
    let folder = Folder::new();
    let stopped = folder.json("generate acc.bench --effort max --no-random --time-limit 0");
    assert_eq!(
        (&stopped["stopped"], &stopped["faults"]["redundant"], &stopped["patterns"]),
        (&json!("time-limit"), &json!(0), &json!(0))
    );
    let whole = folder.json("generate acc.bench --effort fast");
    let compacted = folder.json("compact acc.bench acc.pat --effort max --fill x --time-limit 0");
    assert_eq!(compacted["stopped"], "time-limit");
    assert_eq!(folder.json("simulate acc.bench acc.compact.pat")["faults"]["detected"], whole["faults"]["detected"]);
    assert_eq!(folder.run("generate acc.bench --time-limit 5 --solver splr").status, 2);
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS"]
fn the_published_circuits_get_small_sets_with_many_open_bits() {
    let folder = Folder::new();
    let table = std::fs::read_to_string(benchmarks().join("reference/compact-sets.tsv")).unwrap();
    let (mut patterns, mut bits) = (0, 0);
    for circuit in table.lines().skip(1).map(|row| row.split('\t').next().unwrap()) {
        let set = if circuit.starts_with('c') { "iscas85" } else { "iscas89" };
        folder.copy(&benchmarks().join(format!("circuits/{set}/{circuit}.bench")), "c.bench");
        let summary = folder.json("generate c.bench --fill x");
        assert_eq!(
            folder.json("simulate c.bench c.pat")["faults"]["undetected"],
            summary["faults"]["redundant"],
            "{circuit}"
        );
        (patterns, bits) = (patterns + number(&summary, "patterns"), bits + number(&summary, "specified_bits"));
    }
    assert!(patterns <= 1600 && bits <= 147_447, "{patterns} patterns, {bits} bits");
}

#[test]
fn max_patterns_keeps_those_that_detect_the_most() {
    let folder = Folder::new();
    let whole = folder.json("generate acc.bench -o whole.pat");
    let ordered = folder.json("generate acc.bench --max-patterns 1000 -o ordered.pat");
    assert_eq!(whole["faults"], ordered["faults"]);
    let first =
        |most: u64| number(&folder.json(&format!("generate acc.bench --max-patterns {most}"))["faults"], "detected");
    let totals: Vec<u64> = [0].into_iter().chain((1..=6).map(first)).collect();
    let added: Vec<u64> = totals.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert!(added.is_sorted_by(|a, b| a >= b) && added[5] > 0, "{added:?}");

    let few = folder.json("generate acc.bench --max-patterns 3 -o few.pat --faults few.tsv --proofs proofs");
    let (detected, testable) = (number(&few["faults"], "detected"), number(&few["faults"], "testable"));
    assert_eq!((number(&few, "patterns"), detected), (3, totals[3]));
    assert_eq!(stimuli(&folder, "few.pat"), stimuli(&folder, "ordered.pat")[..3]);
    assert!(testable > 0 && detected + testable == number(&whole["faults"], "detected"));
    assert_eq!(folder.run("verify acc.bench --patterns few.pat --classes few.tsv --proofs proofs").status, 0);
    assert!(folder.run("generate acc.bench --max-patterns 3").out.contains("testable"));
    assert_eq!(number(&folder.json("compact acc.bench whole.pat --max-patterns 2"), "patterns"), 2);
    for refused in ["--max-patterns 0", "--max-patterns 3 --scan none"] {
        assert_eq!(folder.run(&format!("generate acc.bench {refused}")).status, 2, "{refused}");
    }
}

#[test]
fn max_patterns_counts_the_chain_test_and_keeps_its_credit_true() {
    let bench = Bench::example("unknowns");
    let whole = number(&bench.json("generate", "")["faults"], "detected");
    for most in [1, 4, 1000] {
        let few = bench.json("generate", &format!("--max-patterns {most} -o few.pat --faults few.tsv --proofs proofs"));
        let (detected, testable) = (number(&few["faults"], "detected"), number(&few["faults"], "testable"));
        assert!(
            number(&few, "patterns") <= most && detected + testable == whole && (testable == 0) == (most == 1000),
            "{few}"
        );
        assert_eq!(number(&bench.json("simulate", "few.pat")["faults"], "detected"), detected);
        assert_eq!(bench.run("verify", "--patterns few.pat --classes few.tsv --proofs proofs").status, 0);
    }
}

/// Each bus is a constraint, and their enables form a ring, so a test for one disturbs its neighbours.
#[test]
fn many_constraints_cost_neither_faults_nor_patterns() {
    let (folder, buses) = (Folder::new(), 40);
    let mut text = format!("module d(input [{0}:0] e, a, b, output [{0}:0] y);\n", buses - 1);
    for bus in 0..buses {
        text +=
            &format!("bufif1 (y[{bus}], a[{bus}], e[{bus}]); bufif1 (y[{bus}], b[{bus}], e[{}]);\n", (bus + 1) % buses);
    }
    folder.write("d.v", text + "endmodule\n");
    let by_sat = folder.json("generate d.v --engine sat --effort fast");
    for effort in ["fast", "normal"] {
        let made = folder.json(&format!("generate d.v --effort {effort} -o d.pat --faults d.tsv --proofs proofs"));
        assert!(made["faults"] == by_sat["faults"] && number(&made, "patterns") < buses, "{made}");
        assert_eq!(folder.run("verify d.v --patterns d.pat --classes d.tsv --proofs proofs").status, 0);
    }
}
