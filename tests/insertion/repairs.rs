//! Latches, memories and three-state nets.

use super::{codes, coverage, scanned, with_chip_cells};
use crate::scan::simulator::{assert_passes, with_models};
use serde_json::{Value, json};

const MEMORY: &str = "module memory (input clk, a, b, output y);
  wire p, q, r, s, low, high, data, read, sum;
  DFF r0 (.CK(clk), .D(a), .Q(p));
  DFF r1 (.CK(clk), .D(b), .Q(q));
  DFF r2 (.CK(clk), .D(q), .Q(r));
  DFF r3 (.CK(clk), .D(r), .Q(s));
  NAND2 g0 (.A(p), .B(q), .Y(low));
  XOR2 g1 (.A(q), .B(r), .Y(high));
  OR2 g2 (.A(a), .B(s), .Y(data));
  RAM ram (.CK(clk), .WE(b), .A0(low), .A1(high), .D(data), .Q(read));
  XOR2 g3 (.A(read), .B(p), .Y(sum));
  DFF r4 (.CK(clk), .D(sum), .Q(y));
endmodule
";

/// The latch stands as `KIND`, with its enable on `ENABLE`.
const LATCHED: &str = "module latched (input clk, a, b, output y);
  wire p, q, open, held, n;
  DFF r0 (.CK(clk), .D(a), .Q(p));
  DFF r1 (.CK(clk), .D(b), .Q(q));
  NAND2 g (.A(p), .B(b), .Y(open));
  KIND l (.G(ENABLE), .D(q), .Q(held));
  XOR2 h (.A(held), .B(a), .Y(n));
  DFF r2 (.CK(clk), .D(n), .Q(y));
endmodule
";

/// The second driver's enable stands as `OTHER`.
const BUS: &str = "module bus (input clk, a, b, output y);
  wire p, q, np, shared;
  DFF r0 (.CK(clk), .D(a), .Q(p));
  DFF r1 (.CK(clk), .D(b), .Q(q));
  INV i (.A(p), .Y(np));
  TBUF t0 (.A(a), .E(p), .Z(shared));
  TBUF t1 (.A(q), .E(OTHER), .Z(shared));
  DFF r2 (.CK(clk), .D(shared), .Q(y));
endmodule
";

fn latched(kind: &str, enable: &str) -> String {
    LATCHED.replace("KIND", kind).replace("ENABLE", enable)
}

fn changes(made: &Value) -> Vec<&str> {
    made["repairs"].as_array().unwrap().iter().map(|repair| repair["change"].as_str().unwrap()).collect()
}

#[test]
fn around_a_memory_only_its_own_pins_and_the_test_mode_cost_coverage() {
    let [repaired, plain, spared] = ["", "--no-bypass", "--no-scan ram"].map(|options| {
        let bench = with_chip_cells(MEMORY);
        (scanned(&bench, options), coverage(&bench), bench)
    });
    assert_eq!(changes(&repaired.0), ["1 net bypassed and 3 nets observed"]);
    assert!(repaired.0["repairs"][0]["faults"].as_u64().unwrap() > 10, "{}", repaired.0);
    assert_eq!((&plain.0["repairs"], &spared.0["repairs"]), (&json!([]), &json!([])));
    assert_eq!(plain.0["added_ports"], json!(["scan_en", "scan_in", "scan_out"]));
    assert!(repaired.1 > plain.1 + 10.0, "{} {}", repaired.1, plain.1);
    repaired.2.json("generate", "--setup new.toml --faults f.tsv");
    let lost =
        repaired.2.folder.fault_rows("f.tsv").into_iter().filter(|row| row[2] != "detected" && row[2] != "redundant");
    assert_eq!(
        lost.filter(|row| row[0].starts_with(['g', 'r']) && !row[0].starts_with("ram")).collect::<Vec<_>>(),
        [[""; 0]; 0]
    );
    assert!(repaired.2.folder.read("new.toml").contains("exceptions"));
}

#[test]
fn a_memory_may_feed_a_clock_gate_and_a_latch_that_are_changed_too() {
    let more = "wire gated, held;
  GATE gate (.CK(clk), .E(read), .GCK(gated));
  LATCHN l (.G(low), .D(read), .Q(held));
  DFF r4 (.CK(gated), .D(sum)";
    let bench = with_chip_cells(
        &MEMORY.replace("DFF r4 (.CK(clk), .D(sum)", more).replace(".A(read), .B(p)", ".A(read), .B(held)"),
    );
    assert_eq!(changes(&scanned(&bench, "")), ["1 reset in shift", "1 net bypassed and 3 nets observed"]);
    assert!(coverage(&bench) > 75.0);
}

#[test]
fn a_latch_that_logic_opens_is_reset_in_shift_or_else_made_transparent() {
    for (kind, enable, change, mode) in [
        ("LATCHN", "open", vec!["1 reset in shift"], false),
        ("LATCH", "open", vec!["1 transparent in test mode"], true),
        ("LATCH", "clk", vec![], false),
        ("LATCHNI", "open", vec!["1 reset in shift"], false),
    ] {
        let bench = with_chip_cells(&latched(kind, enable));
        let made = scanned(&bench, "");
        assert_eq!((changes(&made), made["added_ports"].as_array().unwrap().len() > 3), (change.clone(), mode));
        assert_eq!(codes(&made).is_empty(), !change.is_empty(), "{}", made["problems"]);
        assert!(change.is_empty() || made["repairs"][0]["faults"].as_u64().unwrap() > 0);
        assert!(coverage(&bench) > 80.0, "{kind} {enable}");
    }
}

#[test]
fn drivers_that_could_fight_in_shift_no_longer_can() {
    let run = |other: &str, options: &str| with_chip_cells(&BUS.replace("OTHER", other)).json("insert-scan", options);
    assert_eq!(codes(&run("q", "--no-bypass")), ["shift-contention"]);
    let [repaired, exclusive] = ["q", "np"].map(|other| run(other, ""));
    assert_eq!((&repaired["repairs"][0]["kind"], codes(&repaired)), (&json!("three-state-nets"), vec![]));
    let wide = BUS.replace("OTHER", "q").replace("  DFF r2", "  wire i0, i1, other;\n  INV e0 (.A(p), .Y(i0));\n  INV e1 (.A(q), .Y(i1));\n  TBUF t2 (.A(b), .E(i0), .Z(other));\n  TBUF t3 (.A(a), .E(i1), .Z(other));\n  DFF r3 (.CK(clk), .D(other), .Q());\n  DFF r2");
    let both = with_chip_cells(&wide).json("insert-scan", "");
    assert_eq!((&both["repairs"][0]["count"], codes(&both)), (&json!(2), vec![]));
    assert_eq!((&exclusive["repairs"], codes(&exclusive)), (&json!([]), vec![]));
}

#[test]
#[ignore = "needs iverilog"]
fn repaired_designs_pass_their_testbench() {
    for text in [MEMORY.to_owned(), latched("LATCHN", "open"), latched("LATCH", "open"), BUS.replace("OTHER", "q")] {
        let bench = with_chip_cells(&text);
        scanned(&bench, "");
        coverage(&bench);
        assert_passes(&with_models(bench), &[]);
    }
}
