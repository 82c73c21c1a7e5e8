//! Cell netlists without scan, judged by `verify` and by Icarus Verilog.

use crate::scan::bench::Bench;
use crate::scan::simulator::{assert_passes, wire_in, with_models};
use atpg_sat_testkit::{TestRng, random_clocked_design};

const OUTPUTS: &str = "--scan none -o p.pat -o tb.v --faults f.tsv";

fn quick(seed: u64) -> String {
    format!("{OUTPUTS} --no-random --frames 5 --effort fast {}", if seed % 4 == 3 { "--hold a1=1" } else { "" })
}

#[test]
fn verify_confirms_every_class_of_random_designs() {
    let mut untestable = 0;
    for seed in 0..40 {
        let bench = Bench::of(&random_clocked_design(seed));
        let made = bench.json("generate", &format!("{} --proofs proofs", quick(seed)));
        let checked = bench.json("verify", "--patterns p.pat --classes f.tsv --proofs proofs");
        assert!(!made["problems"].to_string().contains("no clock reaches"), "seed {seed}: a gate passes the clock");
        for class in ["detected", "redundant", "untestable"] {
            assert_eq!(made["faults"][class], checked["faults"][class], "seed {seed}");
        }
        untestable += made["faults"]["untestable"].as_u64().unwrap();

        // Many random cycles, which the two simulators must grade alike.
        let graded = bench.json("simulate", &format!("--scan none --random 700 --seed {seed} -o r.pat --faults r.tsv"));
        let replayed = bench.json("verify", "--patterns r.pat");
        assert_eq!(graded["faults"]["detected"], replayed["faults"]["detected"], "seed {seed}");
        bench.json("verify", "--patterns r.pat --classes r.tsv");
        for (claim, seen) in bench.folder.fault_rows("f.tsv").iter().zip(bench.folder.fault_rows("r.tsv")) {
            let is_refuted = seen[2] == "detected" && (claim[2] == "redundant" || claim[2] == "untestable");
            assert!(!is_refuted || seed % 4 == 3, "seed {seed}: {claim:?}");
        }
    }
    assert!(untestable > 100);
}

/// Wires in a sample of the detected faults. Each must show in the cycle that the list names.
fn assert_faults_show(bench: &Bench, sample: usize, seed: u64) {
    let (mut rows, mut rng) = (bench.folder.fault_rows("f.tsv"), TestRng::new(seed));
    rows.retain(|row| row[2] == "detected");
    for _ in 0..sample.min(rows.len()) {
        let row = rows.swap_remove(rng.below(rows.len()));
        wire_in(bench, &row[0], &row[1]);
        let ran = bench.icarus("bad_tb.v", "bad.v", &[&format!("+first={}", row[4])]);
        let is_named = |line: &str| line.starts_with(&format!("MISMATCH pattern {} ", row[4])) && !line.ends_with('x');
        assert!(ran.status == 1 && ran.out.lines().any(is_named), "seed {seed}: {row:?}: {}", ran.out);
    }
}

#[test]
#[ignore = "needs iverilog"]
fn testbenches_of_random_designs_pass_and_fail_with_a_fault() {
    let mut tested = 0;
    for seed in 100..140 {
        let bench = with_models(Bench::of(&random_clocked_design(seed)));
        // Some designs never leave X, and get no pattern.
        if bench.json("generate", &quick(seed))["patterns"] != 0 {
            assert_passes(&bench, &[]);
            assert_faults_show(&bench, 6, seed);
            tested += 1;
        }
        bench.json("simulate", "--scan none --random 300 -o tb.v");
        assert_passes(&bench, &[]);
    }
    assert!(tested > 30);
}

#[test]
#[ignore = "needs the benchmark data, yosys and iverilog"]
fn the_testbench_of_a_routed_design_passes() {
    let bench = Bench::real("gcd_sky130hd.v", "sky130hd_tt.lib.gz");
    let made = bench.json("generate", &format!("{OUTPUTS} --no-random --frames 8 --effort fast"));
    assert!(made["fault_coverage"].as_f64().unwrap() > 90.0, "{made}");
    assert_passes(&bench, &[]);
    assert_faults_show(&bench, 12, 1);
}
