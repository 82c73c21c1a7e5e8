//! Scan cells that are known only by what they do.

use super::bench::Bench;
use super::simulator::{assert_faults_fail, assert_passes, with_models};
use serde_json::{Value, json};

/// A chain of three cells, of which the second takes `d`. `hidden` is on no chain.
fn chain(gates: &str) -> Bench {
    Bench::of(&format!(
        "module m (input clk, se, si, a, output so, y); wire p, q, r, d, e, f, n, k, j, hidden;
        MUX2 m0 (.A0(a), .A1(si), .S(se), .Y(e)); DFF r0 (.CK(clk), .D(e), .Q(p));
        {gates}
        DFF r1 (.CK(clk), .D(d), .Q(q));
        MUX2 m2 (.A0(p), .A1(q), .S(se), .Y(f)); DFF r2 (.CK(clk), .D(f), .Q(r));
        AND2 o0 (.A(r), .B(se), .Y(j)); AND2 o1 (.A(r), .B(a), .Y(y)); OR2 o2 (.A(j), .B(y), .Y(so));
        endmodule"
    ))
}

/// In shift, `p | p & q`.
const ABSORBED: &str = "AND2 g0 (.A(p), .B(se), .Y(n)); AND2 g1 (.A(p), .B(q), .Y(k)); OR2 g2 (.A(n), .B(k), .Y(d));";
/// In shift, the inverse of `p ^ q ^ q`.
const CANCELLED: &str =
    "XOR2 g0 (.A(p), .B(q), .Y(n)); NAND2 g1 (.A(q), .B(se), .Y(k)); XOR2 g2 (.A(n), .B(k), .Y(d));";

fn generate(bench: &Bench) -> Value {
    let made = bench.json("generate", "--scan chains -o p.pat -o tb.v --faults f.tsv --proofs proofs");
    let checked = bench.json("verify", "--patterns p.pat --classes f.tsv --proofs proofs");
    assert_eq!((&made["shift_length"], &checked["faults"]["detected"]), (&json!(3), &made["faults"]["detected"]));
    made
}

#[test]
fn a_multiplexer_may_be_merged_into_logic_and_a_cancelling_state_is_named() {
    assert_eq!(generate(&chain(ABSORBED))["problems"], json!([]));
    let bench = chain(CANCELLED);
    assert_eq!(generate(&bench)["problems"][0]["code"], "shift-unknowns");
    assert!(bench.json("generate", "--scan chains --fault-model transition")["test_coverage"].as_f64().unwrap() > 30.0);
}

#[test]
fn what_is_a_copy_only_in_most_states_or_only_if_an_unloaded_state_is_known_is_none() {
    let wide =
        "wire [15:0] w; wire rare = &w; XOR2 g (.A(p), .B(rare), .Y(d)); DFF far [15:0] (.CK(clk), .D(~w), .Q(w));";
    let unloaded = CANCELLED.replace("(q)", "(hidden)") + "DFF h (.CK(clk), .D(~hidden), .Q(hidden));";
    for gates in [wide, &unloaded] {
        let bench = chain(gates);
        bench.folder.write("s.toml", "chains = [{ in = \"si\", out = \"so\" }]\nshift = { se = 1 }");
        assert!(bench.refusal("check", "--setup s.toml").contains("breaks at `r1`"), "{gates}");
    }
}

#[test]
#[ignore = "needs iverilog"]
fn the_testbench_of_a_merged_multiplexer_passes_and_fails_with_each_detected_fault() {
    for gates in [ABSORBED, CANCELLED] {
        let bench = with_models(chain(gates));
        generate(&bench);
        assert_passes(&bench, &[]);
        assert_passes(&bench, &["+parallel"]);
        assert_faults_fail(&bench, 40, 1);
    }
}

#[test]
fn a_library_cells_multiplexer_may_have_a_consensus_term() {
    let bench = Bench::example("two_clocks");
    let plain = bench.json("generate", "");
    bench.edit("cells.lib", "cells.lib", "D !SE + SI SE", "D !SE + SI SE + D SI");
    let made = bench.json("generate", "-o tb.v");
    assert_eq!((&made["faults"], &made["shift_length"]), (&plain["faults"], &plain["shift_length"]));
    assert!(bench.folder.read("tb.v").contains("CAN_FORCE = 1"));
}

#[test]
fn a_scan_cell_that_serves_as_a_multiplexer_asks_for_no_chain_and_can_be_put_on_one() {
    let bench = Bench::of(
        "module m (input clk, a, b, output y); wire keep, n;
        DFF r0 (.CK(clk), .D(a), .Q(keep)); NAND2 g (.A(y), .B(a), .Y(n));
        SDFF r1 (.CK(clk), .D(b), .SE(keep), .SI(n), .Q(y)); endmodule",
    );
    let (auto, full) = (bench.json("generate", ""), bench.json("generate", "--scan full"));
    assert_eq!((&auto["scan"], &auto["faults"]), (&json!("full"), &full["faults"]));
    bench.json("insert-scan", "-o scanned.v");
    let made = bench.folder.json("generate scanned.v --lib cells.lib --lib scan.lib");
    assert_eq!((&made["shift_length"], &made["test_coverage"]), (&json!(2), &json!(100.0)));
}
