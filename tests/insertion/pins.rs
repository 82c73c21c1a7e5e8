//! The test pins: the design's own, and new ones with their pads.

use super::{codes, coverage, lengths, scanned, with_chip_cells};
use crate::scan::bench::Bench;
use crate::scan::simulator::{assert_passes, with_models};
use serde_json::{Value, json};

const SPARE: &str = "module spare (input clk, a, b, se, si, output y, so);
  wire p, n;
  DFF r0 (.CK(clk), .D(a), .Q(p));
  NAND2 g (.A(p), .B(b), .Y(n));
  DFF r1 (.CK(clk), .D(n), .Q(y));
endmodule
";

pub(super) const PADDED: &str = "module padded (input CK, A, output Y, inout B, C, U);
  wire ck, a, b, c, p, q, r, n, m;
  IPAD pk (.P(CK), .Y(ck));
  IPAD pa (.P(A), .Y(a));
  OPAD py (.A(q), .P(Y));
  BPAD pb (.A(p), .EN(r), .P(B), .Y(b));
  BPAD pc (.A(q), .EN(p), .P(C), .Y(c));
  BPAD pu (.A(1'b0), .EN(1'b1), .P(U), .Y());
  NAND2 g (.A(b), .B(a), .Y(n));
  XOR2 h (.A(c), .B(p), .Y(m));
  DFF r0 (.CK(ck), .D(n), .Q(p));
  DFF r1 (.CK(ck), .D(m), .Q(q));
  DFF r2 (.CK(ck), .D(a), .Q(r));
endmodule
";

/// The second pad's enable and data stand as `ENABLE` and `DATA`.
const SPLIT: &str =
    "module split (input clk, ena, rst_n, a, input [1:0] uio_in, output y, output [1:0] uio_out, uio_oe);
  wire p, n, m;
  AND2 f (.A(a), .B(rst_n), .Y(m));
  DFF r0 (.CK(clk), .D(m), .Q(p));
  NAND2 g (.A(p), .B(uio_in[0]), .Y(n));
  DFF r1 (.CK(clk), .D(n), .Q(y));
  assign uio_oe = {ENABLE, p};
  assign uio_out = {DATA, y};
endmodule
";

fn jobs(made: &Value) -> String {
    let job = |pin: &Value| format!("{} {}", pin["job"].as_str().unwrap(), pin["port"].as_str().unwrap());
    made["test_pins"].as_array().unwrap().iter().map(job).collect::<Vec<_>>().join(", ")
}

#[test]
fn ports_that_were_set_aside_are_used_whether_they_are_named_or_not() {
    for options in ["--scan-enable se --scan-in si --scan-out so", "--no-new-ports"] {
        let bench = Bench::of(SPARE);
        let made = scanned(&bench, options);
        assert_eq!((&made["added_ports"], lengths(&made)), (&json!([]), vec![2]));
        assert_eq!(jobs(&made), "scan enable se, scan in si, scan out so");
        assert_eq!(made["resting"], json!([{"port": "se", "level": 0}]));
        assert_eq!(coverage(&bench), 100.0);
    }
}

#[test]
fn chains_share_the_functional_pins_and_their_number_follows_the_names() {
    let bench = Bench::of(SPARE);
    let made = scanned(&bench, "--scan-in a --scan-in b --scan-out y --scan-out so --scan-enable si");
    assert_eq!((&made["added_ports"], lengths(&made), codes(&made)), (&json!([]), vec![1, 1], vec!["floating-net"]));
    assert_eq!(coverage(&bench), 100.0);
    let read = Bench::of(SPARE).json("insert-scan", "--scan-enable b");
    assert!(codes(&read).contains(&"shared-pin"));
}

#[test]
fn a_pin_that_cannot_do_the_job_is_refused_with_the_cause() {
    let bench = Bench::of(SPARE);
    for (options, cause) in [
        ("--scan-in y", "a tester cannot drive"),
        ("--scan-out a", "the design cannot drive"),
        ("--scan-in clk", "is a clock"),
        ("--scan-in si --scan-enable si", "has that pin already"),
        ("--scan-in si --hold si=1", "is held"),
        ("--scan-in si --chains 2", "names pins for 1"),
        ("--scan-in a --scan-in b --chains 1", "than `--chains` asks for"),
        ("--scan-in a[3]", "has no pin"),
        ("--no-new-ports --scan-in sj", "has no pin"),
        ("--no-new-ports --hold se=0 --hold si=0", "no pin is left for the scan enable"),
    ] {
        let refusal = bench.refusal("insert-scan", options);
        assert!(refusal.contains(cause), "{options}: {refusal}");
    }
    assert!(with_chip_cells(PADDED).refusal("insert-scan", "--scan-enable B").contains("the design may drive"));
}

const ON_PADS: [&str; 4] = [
    "",
    "--no-new-ports",
    "--scan-in pb/Y --scan-out pc/A",
    "--scan-in A --scan-in C --scan-out B --scan-out py --scan-enable U",
];

#[test]
fn new_ports_get_pads_and_bidirectional_pads_are_turned_round() {
    for (options, pads) in ON_PADS.into_iter().zip([[4, 2], [2, 1], [3, 1], [2, 1]]) {
        let bench = with_chip_cells(PADDED);
        let made = scanned(&bench, options);
        assert_eq!(["IPAD ", "OPAD "].map(|pad| bench.folder.read("d.v").matches(pad).count()), pads, "{options}");
        assert_eq!(codes(&made), [""; 0], "{options}");
        let area = 100.0 * (pads[0] + pads[1] - 3) as f64;
        assert!(made["area_after"].as_f64().unwrap() - made["area_before"].as_f64().unwrap() >= area);
        assert!(coverage(&bench) > 70.0, "{options}");
    }
}

#[test]
fn bidirectional_pads_serve_as_models_and_a_port_without_one_is_told() {
    let only_bidirectional = PADDED
        .replace("input CK, A, output Y, inout", "inout CK, A, Y,")
        .replace("IPAD", "BPAD")
        .replace("OPAD", "BPAD");
    let text =
        only_bidirectional.replace("(.P(", "(.A(1'b0), .EN(1'b1), .P(").replace(".P(Y)", ".EN(1'b0), .P(Y), .Y()");
    let bench = with_chip_cells(&text);
    assert_eq!(codes(&scanned(&bench, "")), [""; 0]);
    assert_eq!(bench.folder.read("d.v").matches("BPAD ").count(), 9);
    assert!(coverage(&bench) > 70.0);
    let inputs_only = with_chip_cells(
        &SPARE.replace(".D(a)", ".D(i)").replace("wire p,", "wire i;\n  IPAD pa (.P(a), .Y(i));\n  wire p,"),
    );
    assert_eq!(codes(&inputs_only.json("insert-scan", "")), ["floating-net", "no-pad"]);
}

#[test]
fn the_input_of_a_pad_in_a_frame_is_the_enable_only_if_it_can_rest() {
    let split = |enable: &str, data: &str| Bench::of(&SPLIT.replace("ENABLE", enable).replace("DATA", data));
    for (enable, data, job, level, warnings) in [
        ("1'b0", "p", "scan enable uio_in[1], scan in a", 0, vec![]),
        ("rst_n", "p", "scan enable uio_in[1], scan enable rst_n, scan in a", 0, vec![]),
        ("1'b1", "1'b1", "scan enable uio_in[1], scan in a", 1, vec!["driven-pin"]),
    ] {
        let bench = split(enable, data);
        let made = scanned(&bench, "--no-new-ports");
        assert_eq!((jobs(&made), codes(&made)), (format!("{job}, scan out y"), warnings));
        assert_eq!((&made["resting"][0]["port"], &made["resting"][0]["level"]), (&json!("uio_in[1]"), &json!(level)));
        assert_eq!(made["resting"][0]["only_while"] == json!({"port": "rst_n", "level": 0}), enable == "rst_n");
        assert!(coverage(&bench) > 90.0);
    }
    let driven = split("1'b1", "p");
    assert!(driven.refusal("insert-scan", "--no-new-ports").contains("drives its pad"));
    assert!(driven.refusal("insert-scan", "--jtag --test-reset uio_in[1]").contains("uses that pin"));
    assert!(driven.refusal("insert-scan", "--jtag --scan-out uio_oe[1]").contains("the enable of a pad"));
    assert_eq!(codes(&driven.json("insert-scan", "--scan-enable ena")), ["shared-pin"]);
    assert_eq!(lengths(&driven.json("insert-scan", "--jtag")), [2 + 4 + 1 + 2 * 3]);
}

const SYNCHRONIZED: &str = "module synchronized (input clk, rst_n, ena, a, u, v, output y);
  wire first, reset, gated, p, n;
  DFFR s0 (.CK(clk), .RN(rst_n), .D(1'b1), .Q(first));
  DFFR s1 (.CK(clk), .RN(rst_n), .D(first), .Q(reset));
  AND2 gate (.A(clk), .B(ena), .Y(gated));
  DFFR r0 (.CK(gated), .RN(reset), .D(a), .Q(p));
  NAND2 g (.A(p), .B(a), .Y(n));
  DFFR r1 (.CK(clk), .RN(reset), .D(n), .Q(y));
endmodule
";

#[test]
fn no_pin_is_spent_that_is_not_needed() {
    let clocked = SYNCHRONIZED.replace("DFFR s", "DFF s").replace(".RN(rst_n), ", "").replace(".D(1'b1)", ".D(rst_n)");
    let (usual, with_clock) =
        (["scan_en", "scan_in", "scan_out", "test_mode"], ["scan_en", "scan_in", "scan_out", "test_mode", "test_clk"]);
    for (text, options, added, resting) in [
        (SYNCHRONIZED, "", json!(with_clock), 2),
        (SYNCHRONIZED, "--hold ena=1", json!(usual), 2),
        (&clocked, "--hold ena=1", json!(usual), 2),
        (SYNCHRONIZED, "--no-new-ports", json!([]), 2),
        (SYNCHRONIZED, "--no-new-ports --hold v=0", json!([]), 1),
        (SYNCHRONIZED, "--no-new-ports --hold v=0 --hold ena=1", json!([]), 1),
    ] {
        let bench = Bench::of(text);
        let made = scanned(&bench, options);
        assert_eq!((&made["added_ports"], lengths(&made)), (&added, vec![4]), "{options}");
        assert_eq!(made["resting"].as_array().unwrap().len(), resting, "{options}");
        assert!(!options.contains("ena") || bench.folder.read("new.toml").contains("ena = 1"));
        assert!(coverage(&bench) > 70.0, "{options}");
    }
}

#[test]
fn reset_gates_on_one_tree_may_need_different_levels() {
    let bench = Bench::of(
        "module gated (input clk, rst_n, a, output y, z);
  wire p, n, m, low, high;
  DFF r0 (.CK(clk), .D(a), .Q(p));
  INV i (.A(p), .Y(n));
  INV j (.A(n), .Y(m));
  AND2 g (.A(rst_n), .B(n), .Y(low));
  AND2 h (.A(rst_n), .B(m), .Y(high));
  DFFR r1 (.CK(clk), .RN(low), .D(a), .Q(y));
  DFFR r2 (.CK(clk), .RN(high), .D(p), .Q(z));
endmodule
",
    );
    let made = scanned(&bench, "");
    assert_eq!(
        (&made["added_ports"], lengths(&made)),
        (&json!(["scan_en", "scan_in", "scan_out", "test_mode"]), vec![3])
    );
    assert_eq!(codes(&made), [""; 0]);
}

#[test]
#[ignore = "needs iverilog"]
fn chains_through_pads_pass_their_testbench() {
    for options in ON_PADS {
        let bench = with_chip_cells(PADDED);
        scanned(&bench, options);
        coverage(&bench);
        assert_passes(&with_models(bench), &[]);
    }
}
