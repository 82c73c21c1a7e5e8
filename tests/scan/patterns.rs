//! Generating, grading, reworking and verifying patterns that go through chains.

use super::bench::{Bench, OWN};
use atpg_sat::{Circuit, Class, GenerateOptions, LoadOptions, Patterns};
use atpg_sat_testkit::random_scan_design;
use serde_json::{Value, json};

/// Generates tests, and has `verify` and `simulate` agree with all that is claimed.
fn generate_and_verify(bench: &Bench, options: &str) -> Value {
    let made = bench.json("generate", &format!("{options} -o p.pat --faults f.tsv --proofs proofs"));
    let verified = bench.json("verify", "--patterns p.pat --classes f.tsv --proofs proofs");
    assert_eq!(verified["unchecked"], 0);
    assert!(bench.folder.fault_rows("f.tsv").iter().all(|row| row[2] != "aborted" || row[3].starts_with("cycles-")));
    assert_eq!(verified["faults"]["detected"], made["faults"]["detected"]);
    assert_eq!(bench.json("simulate", "p.pat")["faults"]["detected"], made["faults"]["detected"]);
    made
}

#[test]
fn the_own_designs_are_verified_and_lose_faults_only_where_they_must() {
    for (name, options) in OWN {
        let faults = &generate_and_verify(&Bench::example(name), options)["faults"];
        assert_eq!(faults["undetected"] != 0, name == "unlocked", "{name}: {faults}");
    }
}

#[test]
fn random_designs_are_traced_whole_and_verified() {
    for seed in 0..40 {
        let (text, cells) = random_scan_design(seed);
        let bench = Bench::of(&text);
        println!("seed {seed}:\n{text}");
        let made = generate_and_verify(&bench, ["--effort fast", "--engine sat", "--fill x"][seed as usize % 3]);
        let lengths = made["chains"].as_array().unwrap().iter().map(|chain| chain["length"].as_u64().unwrap());
        assert!(lengths.sum::<u64>() >= cells as u64, "{made}");
    }
}

#[test]
fn joined_clocks_pulse_apart_and_no_crossing_is_masked() {
    let bench = Bench::example("two_clocks");
    bench.json("generate", "-o p.pat --faults f.tsv");
    let rows = bench.rows("p.pat");
    assert!(rows.iter().all(|[stimulus, response]| !stimulus.starts_with("PP") && !response.contains('X')));
    assert!(rows.iter().any(|[stimulus, _]| stimulus.matches('P').count() == 2));
    assert_eq!([bench.class("rs0/D", 0), bench.class("rf0/D", 1)], ["detected simulation"; 2]);

    // The inputs are fast slow lone se si si2 a b, and the cells rf0 rf1 rs0 rs1 rl0. What is not pulsed stays.
    bench.folder.write("own.pat", "P0000011 10000 XXX10000\nPP000011 10000\n".replace("11 1", "111"));
    let graded = bench.json("simulate", "own.pat");
    assert!(
        graded["mismatches"] == 0
            && graded["problems"][0]["message"].as_str().unwrap().ends_with("the first is number 2")
    );
}

#[test]
fn a_trailing_cell_takes_new_values_and_a_reset_pulses_alone() {
    let bench = Bench::example("both_edges");
    // The inputs are clk rst_n se si a b, and the cells ft0 ft1 fr0 fr1 fr2. `ft0` takes the XOR of the new `fr0` and `fr1`.
    bench.folder.write("own.pat", "P1001001000\n0P000011111\n");
    bench.json("simulate", "own.pat -o p.pat");
    assert_eq!(bench.rows("p.pat").iter().map(|row| &row[1][2..]).collect::<Vec<_>>(), ["11101", "11011"]);
    bench.json("generate", "-o p.pat --faults f.tsv");
    assert!(bench.rows("p.pat").iter().all(|[stimulus, _]| !stimulus.starts_with("PP")));
    assert_eq!([bench.class("fr0/RN", 1), bench.class("fr0/RN", 0)], ["detected simulation", "detected chain-test"]);
    bench.folder.write("own.pat", "11001001000\n");
    assert!(bench.refusal("simulate", "own.pat").contains("own.pat:1: bit 1 of the stimulus gives `clk` `1`"));
}

#[test]
fn the_chain_test_comes_first_and_is_credited_with_the_shift_path() {
    let bench = Bench::example("clock_gates");
    bench.json("generate", "-o p.pat --faults f.tsv");
    for (site, value) in
        [("f1/SI", 0), ("f1/Q", 1), ("f2/CK", 0), ("f2/CK", 1), ("f4/SE", 0), ("with_pin/TE", 0), ("clk", 1), ("so", 0)]
    {
        assert_eq!(bench.class(site, value), "detected chain-test", "{site}/{value}");
    }
    assert_eq!([bench.class("f4/SE", 1), bench.class("with_pin/E", 1)], ["detected simulation"; 2]);
    assert!(bench.folder.read("p.pat").contains("\n* chain-test\n1: 0"));

    bench.edit("f.tsv", "g.tsv", "g3/A\t0\tdetected\tsimulation\t", "g3/A\t0\tdetected\tchain-test\t99");
    assert!(bench.run("verify", "--patterns p.pat --classes g.tsv").err.contains("there is no pattern 99"));
}

#[test]
fn chain_tests_are_added_until_an_enable_that_can_show_does() {
    // The data of `f4` differs from its scan input only while four cells are 1, and that of `f1` never does.
    let bench = Bench::of(
        "module m (input clk, se, si, a, output so);
         AND2 g0 (.A(q0), .B(q1), .Y(n0)); AND2 g1 (.A(n0), .B(q2), .Y(n1)); AND2 g2 (.A(n1), .B(q3), .Y(n2));
         XOR2 g3 (.A(n2), .B(q3), .Y(d4));
         SDFF f0 (.CK(clk), .D(a), .SE(se), .SI(si), .Q(q0)); SDFF f1 (.CK(clk), .D(q0), .SE(se), .SI(q0), .Q(q1));
         SDFF f2 (.CK(clk), .D(a), .SE(se), .SI(q1), .Q(q2)); SDFF f3 (.CK(clk), .D(a), .SE(se), .SI(q2), .Q(q3));
         SDFF f4 (.CK(clk), .D(d4), .SE(se), .SI(q3), .Q(so)); endmodule",
    );
    generate_and_verify(&bench, "");
    assert_eq!([bench.class("f4/SE", 0), bench.class("f1/SE", 0)], ["detected chain-test", "redundant search"]);
    assert_eq!(bench.folder.read("p.pat").matches("* chain-test").count(), 2);
}

#[test]
fn the_chain_test_is_not_credited_with_a_fault_that_only_makes_a_clock_late() {
    let bench = Bench::of(
        "module m (input clk, se, si, a, output so);
         OR2 open (.A(q0), .B(se), .Y(e)); AND2 gate (.A(clk), .B(e), .Y(ck));
         SDFF f0 (.CK(clk), .D(a), .SE(se), .SI(si), .Q(q0)); SDFF f1 (.CK(ck), .D(a), .SE(se), .SI(q0), .Q(so)); endmodule",
    );
    generate_and_verify(&bench, "");
    // A load with two zeros in a row stops that clock altogether.
    assert_eq!([bench.class("open/B", 0), bench.class("gate/B", 0)], ["detected chain-test"; 2]);
    bench.folder.write("given.pat", "010010\n010010\n010010\n");
    bench.json("simulate", "given.pat --faults f.tsv");
    assert_eq!([bench.class("open/B", 0), bench.class("gate/B", 0)], ["undetected", "detected chain-test"]);
}

#[test]
fn faults_on_the_latches_of_a_chain_and_of_a_clock_are_not_called_untestable_if_they_can_show() {
    let bench = Bench::of(
        "module m (input clk, rst_n, se, si, a, output so);
         OR2 open (.A(q0), .B(se), .Y(e)); LATCHN hold (.G(clk), .D(e), .Q(h)); AND2 gate (.A(clk), .B(h), .Y(ck));
         SDFF f0 (.CK(clk), .D(a), .SE(se), .SI(si), .Q(q0)); LATCHNR lock (.G(clk), .RN(rst_n), .D(q0), .Q(l));
         SDFF f1 (.CK(ck), .D(a), .SE(se), .SI(l), .Q(so)); endmodule",
    );
    generate_and_verify(&bench, "");
    let classes = [("lock/RN", 0), ("f1/SE", 1), ("hold/G", 0)].map(|(site, value)| bench.class(site, value));
    assert_eq!(classes, ["detected chain-test", "detected simulation", "undetected"]);
}

#[test]
fn a_reset_from_logic_costs_only_its_patterns_and_the_set_up_makes_a_fault_untestable() {
    let bench = Bench::example("logic_resets");
    bench.json("generate", "--faults f.tsv");
    assert_eq!(
        [bench.class("f2/D", 0), bench.class("quiet/A", 1), bench.class("f1/RN", 1)],
        ["detected simulation"; 3]
    );
    let bench = Bench::example("unknowns");
    bench.json("generate", "--faults f.tsv");
    assert_eq!([bench.class("stray/D", 0), bench.class("g4/Y", 0)], ["detected simulation", "untestable black-box"]);
}

#[test]
fn the_tester_drives_a_port_only_while_the_chip_does_not_before_and_after() {
    let bench = Bench::example("buses");
    bench.json("generate", "-o p.pat");
    // The inputs are clk se si a b io[1] io[0], and `f3` turns the ports around.
    let rows = bench.rows("p.pat");
    let driven: Vec<_> = rows.iter().filter(|[stimulus, _]| &stimulus[5..7] != "ZZ").collect();
    assert!(!driven.is_empty() && driven.len() < rows.len());
    assert!(driven.iter().all(|[stimulus, response]| stimulus.ends_with('0') && response.ends_with('0')));
    bench.folder.write("own.pat", "P001100 0000".replace(' ', ""));
    assert_eq!(bench.json("simulate", "own.pat")["problems"][1]["code"], "invalid-pattern");
}

#[test]
fn compact_and_relax_keep_the_chain_test_and_every_fault() {
    for (name, options) in OWN {
        let bench = Bench::example(name);
        let made = bench.json("generate", &format!("{options} --effort fast -o p.pat"));
        let head = |name: &str| bench.rows(name)[..bench.folder.read(name).matches("* chain-test").count()].to_vec();
        for command in ["compact", "relax"] {
            let done = bench.json(command, "p.pat -o q.pat --faults f.tsv");
            assert!(
                done["faults"]["detected"] == made["faults"]["detected"] && head("p.pat") == head("q.pat"),
                "{name} {command}"
            );
            assert!(done["patterns"].as_u64() <= made["patterns"].as_u64() && !head("q.pat").is_empty());
            bench.json("verify", "--patterns q.pat --classes f.tsv");
        }
        assert!(bench.rows("q.pat").iter().any(|[stimulus, _]| stimulus.contains('X')), "{name}");
    }
}

#[test]
fn the_other_commands_work_through_chains_too() {
    let bench = Bench::example("both_edges");
    let explained = bench.json("explain", "g2/A 0");
    assert!(explained["cube"].as_str().unwrap().starts_with("P1") && explained["path"][0]["site"] == "g2/A");
    assert_eq!(bench.run("explain", "g2/A 0 -v --dimacs m.cnf").status, 0);
    assert_eq!(bench.json("explain", "fr1/CK 0")["reason"], "chain-test");
    assert_eq!(bench.json("justify", "--vector 01001001010 --line y")["cube"], "01XXXXX1X1X");
    let (classes, made) = (bench.json("redundant", ""), bench.json("generate", ""));
    assert_eq!(classes["faults"]["testable"], made["faults"]["detected"]);
    let compared = bench.json("compare", "");
    assert!(compared["disagreements"] == 0 && compared["runs"][0]["faults"] == made["faults"]);
    assert_eq!(bench.json("simulate", "--random 100 -o r.pat")["problems"], json!([]));
    assert!(bench.refusal("simulate", "r.pat --scan full").contains("r.pat:2: the patterns are for `--scan chains`"));
}

#[test]
fn the_library_tests_through_chains_and_writes_for_a_tester() {
    let bench = Bench::example("two_clocks");
    let mut options = LoadOptions::default();
    options.libraries = ["cells.lib", "scan.lib"].map(|name| bench.folder.path(name)).into();
    let circuit = Circuit::load_with(bench.folder.path("d.v"), &options).unwrap();
    assert_eq!(circuit.chains()[0].cells, ["rf0", "rf1", "rs0", "rs1"]);
    let tests = atpg_sat::generate(&circuit, &GenerateOptions::default()).unwrap();
    assert_eq!(
        (tests.coverage.fault("rf0/CK", false).unwrap().class, tests.patterns.chain_tests()),
        (Class::Detected, 2)
    );
    assert_eq!(tests.patterns.stimulus(0).unwrap().len(), circuit.inputs().len() + circuit.flip_flops().len());
    tests.patterns.save(bench.folder.path("p.stil")).unwrap();
    let again = atpg_sat::simulate(
        &circuit,
        &Patterns::load(&circuit, bench.folder.path("p.stil")).unwrap(),
        &Default::default(),
    )
    .unwrap();
    assert_eq!((again.mismatches, again.coverage.counts().detected), (0, tests.coverage.counts().detected));
}
