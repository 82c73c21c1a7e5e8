//! Patterns whose answers are worked out from the definitions. `simulate` and `verify` must both give them.

use crate::scan::bench::Bench;
use crate::support::repository;
use serde_json::Value;

fn with_patterns(design: &str, rows: &str) -> Bench {
    let bench = Bench::of(design);
    bench.folder.write("p.pat", format!("* atpg-sat patterns, format 2\n* fault-model: transition\n{rows}"));
    bench
}

/// The summaries of the generator's simulator and of the checker.
fn graded(bench: &Bench, options: &str) -> [Value; 2] {
    [("simulate", "p.pat"), ("verify", "--patterns p.pat")].map(|(command, patterns)| {
        serde_json::from_str(&bench.run(command, &format!("{patterns} {options} --json")).out).unwrap()
    })
}

#[test]
fn a_trailing_edge_surely_sees_only_a_transition_that_was_launched_after_the_leading_edge() {
    let design = "module edges (input clk, se, si, a, output so);
      wire late, late_n, early_n, p, q;
      SDFFN trailing (.CK(clk), .D(a), .SE(se), .SI(si), .Q(late));
      INV after_trailing (.A(late), .Y(late_n));
      SDFFN first (.CK(clk), .D(late_n), .SE(se), .SI(late), .Q(p));
      INV after_leading (.A(so), .Y(early_n));
      SDFFN second (.CK(clk), .D(early_n), .SE(se), .SI(p), .Q(q));
      SDFF leading (.CK(clk), .D(a), .SE(se), .SI(q), .Q(so));
    endmodule";
    let bench = with_patterns(design, "1: P0010000\n+: P001\n");
    for (fault, detected) in [("after_trailing/Y/stf", 1), ("after_leading/Y/stf", 0), ("after_trailing/Y/str", 0)] {
        bench.folder.write("one.txt", fault);
        for summary in graded(&bench, "--only one.txt") {
            assert_eq!(summary["faults"]["detected"], detected, "{fault}: {summary}");
        }
    }
}

#[test]
fn no_reset_pulses_at_speed_and_no_clock_captures_what_another_has_launched() {
    let design = "module crossing (input one, two, rst_n, se, si, a, output so);
      wire p, held;
      SDFFR first (.CK(one), .RN(rst_n), .D(a), .SE(se), .SI(si), .Q(p), .QN());
      LATCHN lock_up (.G(one), .D(p), .Q(held));
      SDFF second (.CK(two), .D(p), .SE(se), .SI(held), .Q(so));
    endmodule";
    for (cycles, is_valid) in [
        ("P0100100\n+: P01001", true),
        ("P0100100\n+: 0P1001", false),
        ("P0100100\n+: 0P1001\n+: 0P1001", true),
        ("00P00100\n+: P01001", false),
        ("00P00100\n+: P01001\n+: P01001", true),
        ("PP100100\n+: P01001\n+: P01001", false),
    ] {
        for summary in graded(&with_patterns(design, &format!("1: {cycles}\n")), "") {
            assert_eq!(summary["problems"].to_string().contains("invalid-pattern"), !is_valid, "{cycles}: {summary}");
        }
    }
}

#[test]
fn the_launch_pulse_stays_wide_where_a_late_input_could_open_a_plain_clock_gate() {
    let design = "module gated (input clk, se, si, a, output so);
      wire open, ck;
      OR2 enable (.A(a), .B(se), .Y(open));
      AND2 gate (.A(clk), .B(open), .Y(ck));
      SDFF only (.CK(ck), .D(a), .SE(se), .SI(si), .Q(so));
    endmodule";
    let bench = with_patterns(design, "1: P0000\n+: P001\n");
    bench.folder.write("s.toml", "timing = { at_speed = 10 }");
    bench.json("simulate", "p.pat --setup s.toml -o p.stil");
    assert!(bench.folder.read("p.stil").contains("'94.8ns' U; '99.8ns' D;"));
}

#[test]
fn the_scan_enable_of_a_multi_bit_cell_has_no_transition_fault_and_neither_has_its_buffer() {
    let bench = Bench::of(
        "module pair (input clk, se, si, a, output so, y);
          wire enable;
          BUF buffer (.A(se), .Y(enable));
          SDFF2 both (.CK(clk), .D0(a), .D1(y), .SE(enable), .SI(si), .Q0(y), .Q1(so));
        endmodule",
    );
    bench.folder.copy(&repository().join("tests/guard/cells.lib"), "guard.lib");
    let made = bench.folder.json("generate d.v --lib guard.lib --fault-model transition -o p.pat --faults f.tsv");
    let verified = bench.folder.json("verify d.v --lib guard.lib --patterns p.pat");
    assert_eq!(made["faults"]["total"], verified["faults"]["total"]);
    let rows = bench.folder.fault_rows("f.tsv");
    assert!(rows.iter().all(|row| !["se", "buffer/A", "buffer/Y", "both/SE"].contains(&&*row[0])), "{rows:?}");
}

#[test]
fn a_certificate_of_format_1_speaks_of_one_pulse_only() {
    let (bench, fixtures) = (Bench::of(""), repository().join("tests/fixtures/format1_one_pulse"));
    for name in ["d.v", "claims.tsv", "index.tsv", "000001.cnf", "000001.lrat"] {
        bench.folder.copy(&fixtures.join(name), name);
    }
    let stored = "--proofs . --classes claims.tsv --only claims.tsv";
    assert_eq!(bench.json("verify", stored)["confirmed"], 1);
    assert_eq!(bench.json("generate", "--only claims.tsv -o p.pat")["faults"]["detected"], 1);
    let ran = bench.run("verify", &format!("{stored} --patterns p.pat"));
    assert!(ran.status == 1 && ran.err.contains("is listed as untestable, but pattern"), "{}", ran.err);
}

#[test]
fn a_late_change_that_a_gate_passes_only_after_the_pulse_may_still_clock_a_cell() {
    // In the good circuit `stop` falls during the capture's pulse, so `gated` takes `a` at its end. If `stop` is slow to
    // fall, the cell takes the same value later.
    let design = "module gated (input clk, se, si, a, output so);
      wire stop, held, functional, stopped, ck;
      SDFF source (.CK(clk), .D(a), .SE(se), .SI(si), .Q(stop));
      LATCHN lock_up (.G(clk), .D(stop), .Q(held));
      INV mode (.A(se), .Y(functional));
      AND2 request (.A(stop), .B(functional), .Y(stopped));
      OR2 gate (.A(clk), .B(stopped), .Y(ck));
      SDFFN gated (.CK(ck), .D(a), .SE(se), .SI(held), .Q(so));
    endmodule";
    let bench = with_patterns(design, "1: 000011\n+: P000\n");
    bench.folder.write("one.txt", "request/A/stf");
    for summary in graded(&bench, "--only one.txt") {
        assert_eq!(summary["faults"]["detected"], 0, "{summary}");
    }
}

#[test]
fn a_latch_shields_the_whole_cone_of_a_clock_gates_enable() {
    let design = "module cascade (input clk, se, si, a, b, output so);
      wire q0, q1, q2, d0, d1, e1, e2, ck1, ck2;
      XOR2 toggle0 (.A(q0), .B(a), .Y(d0));
      XOR2 toggle1 (.A(q1), .B(b), .Y(d1));
      AND2 first (.A(q0), .B(a), .Y(e1));
      AND2 second (.A(q1), .B(b), .Y(e2));
      GATET outer (.CK(clk), .E(e1), .TE(se), .GCK(ck1));
      GATET inner (.CK(ck1), .E(e2), .TE(se), .GCK(ck2));
      SDFF f0 (.CK(clk), .D(d0), .SE(se), .SI(si), .Q(q0));
      SDFF f1 (.CK(clk), .D(d1), .SE(se), .SI(q0), .Q(q1));
      SDFF f2 (.CK(ck1), .D(b), .SE(se), .SI(q1), .Q(q2));
      SDFF f3 (.CK(ck2), .D(a), .SE(se), .SI(q2), .Q(so));
    endmodule";
    let bench = Bench::of(design);
    let classes = |options: &str, cell: &str| -> Vec<String> {
        let made = bench.json("generate", &format!("--fault-model transition {options} -o p.pat --faults f.tsv"));
        assert_eq!(made["faults"]["undetected"], 0);
        assert_eq!(graded(&bench, "")[1]["faults"]["detected"], made["faults"]["detected"]);
        let rows = bench.folder.fault_rows("f.tsv").into_iter().filter(|row| row[0].starts_with(cell));
        rows.map(|row| format!("{} {} {} {}", row[0], row[1], row[2], row[3])).collect()
    };
    for cell in ["first/", "second/"] {
        let found = classes("--fast-ports", cell);
        assert!(found.len() == 6 && found.iter().all(|row| row.ends_with("detected simulation")), "{found:?}");
    }
    // A slow port keeps its value, although its stuck-at fault shows through the clock gate.
    assert_eq!(classes("", "first/B"), ["first/B str untestable launch", "first/B stf untestable launch"]);
}

#[test]
fn a_test_that_lets_go_of_a_port_detects_as_much_once_it_is_written() {
    // A file has no level for an undriven port. An X in its place would look like a glitch on the reset.
    let design = "module handover (input clk, se, si, a, b, inout io, output so);
      wire on, read, rst_n;
      PAD pad (.A(b), .E(on), .IO(io), .Y(read));
      OR2 gate (.A(read), .B(se), .Y(rst_n));
      SDFFR enable (.CK(clk), .RN(rst_n), .D(a), .SE(se), .SI(si), .Q(on), .QN());
      SDFF last (.CK(clk), .D(a), .SE(se), .SI(on), .Q(so));
    endmodule";
    let bench = Bench::of(design);
    for options in ["--fault-model stuck-at", "--fault-model transition --fast-ports"] {
        let made = bench.json("generate", &format!("{options} --effort fast -o p.pat"));
        assert!(bench.folder.read("p.pat").contains('Z'));
        let [simulated, verified] = graded(&bench, "").map(|summary| summary["faults"]["detected"].as_u64());
        assert!(simulated == made["faults"]["detected"].as_u64() && verified >= simulated, "{made}");
    }
}

#[test]
fn a_design_that_can_race_still_points_to_the_launch() {
    // No race touches `port`. It is lost only because slow ports launch nothing.
    let design = "module racing (input clk, se, si, a, b, output so);
      wire n, q, open, kept;
      INV port (.A(a), .Y(n));
      SDFF first (.CK(clk), .D(n), .SE(se), .SI(si), .Q(q));
      AND2 gate (.A(q), .B(b), .Y(open));
      LATCHN keep (.G(open), .D(q), .Q(kept));
      SDFF last (.CK(clk), .D(kept), .SE(se), .SI(q), .Q(so));
    endmodule";
    let bench = Bench::of(design);
    bench.folder.write("one.txt", "port/Y/str");
    let made = |options: &str| bench.json("generate", &format!("--only one.txt {options} -o p.pat"));
    assert_eq!(made("--fault-model transition")["losses"]["causes"][0]["cause"], "launch-or-races");
    assert_eq!(made("--fault-model transition --fast-ports")["faults"]["detected"], 1);
}
