//! Grading a functional test from its VCD waveform.

use super::samples::{VCD, assert_refused, bench, read};
use crate::scan::bench::Bench;
use crate::scan::simulator::{assert_passes, wire_in, with_models};
use serde_json::json;

#[test]
fn a_cycle_is_what_the_ports_had_just_before_the_clocks_edge() {
    let bench = bench();
    let (problems, rows) = read(&bench, "p.vcd --scan none");
    assert_eq!(problems, [""; 0]);
    assert_eq!(rows, [["P1100", "X1"], ["P1000", "X1"], ["P0010", "11"], ["P0001", "11"]]);
    assert_eq!(read(&bench, "p.vcd").1, rows);
    bench.edit("p.vcd", "e", "1c b1 a", "1c b1 a 0o");
    let message = bench.run("simulate", "e").err;
    assert!(message.contains("pattern 4, output so: expected 0") && message.contains("not at the time of its edge"));
}

#[test]
fn a_state_that_only_the_simulation_knew_earns_no_credit() {
    let bench = bench();
    let plain = bench.json("simulate", "p.vcd");
    bench.edit("p.vcd", "e", "xo", "0o");
    let known = bench.json("simulate", "e");
    assert_eq!((&known["faults"], &known["problems"][0]["code"]), (&plain["faults"], &json!("unknown-state")));
    assert!(bench.refusal("verify", "--patterns e").contains("`simulate CIRCUIT FILE.vcd -o FILE.pat`"));
    // While the dump is off, anything may happen.
    bench.edit(
        "p.vcd",
        "e",
        "#25",
        "#21\n$dumpoff xc xe xs bx a xo xy $end\n#23\n$dumpon 0c 0e 0s b10 a 1o 1y $end\n#25",
    );
    assert_eq!(bench.json("simulate", "e")["sequences"], 2);
}

#[test]
fn generate_tops_a_waveform_up() {
    let bench = bench();
    let (graded, whole) = (bench.json("simulate", "p.vcd"), bench.json("generate", "--scan none"));
    let resumed = bench.json("generate", "--scan none --resume p.vcd -o more.pat");
    assert!(graded["faults"]["detected"].as_u64() < whole["faults"]["detected"].as_u64());
    assert_eq!(resumed["faults"], whole["faults"]);
    assert_eq!(bench.json("verify", "--patterns more.pat")["faults"]["detected"], whole["faults"]["detected"]);
}

#[test]
fn the_design_is_the_scope_with_its_ports_and_two_that_differ_need_a_choice() {
    let bench = bench();
    let scope = &VCD[VCD.find("$scope module dut").unwrap()..VCD.find("$upscope").unwrap()];
    let second = |other: &str| {
        bench.edit(
            "p.vcd",
            "e",
            "$enddefinitions",
            &format!("{}$upscope $end $enddefinitions", other.replace("dut", "twin")),
        )
    };
    second(scope);
    assert_eq!(read(&bench, "e").1, read(&bench, "p.vcd").1);
    second(&scope.replace("1 s si", "1 e si"));
    assert!(bench.refusal("simulate", "e").contains("`tb.dut` and `twin` both have the design's ports"));
    assert_eq!(read(&bench, "e --scope tb.dut").1, read(&bench, "p.vcd").1);

    bench.edit("p.vcd", "e", "$var wire 1 s si $end", "");
    assert!(bench.refusal("simulate", "e").contains("`tb.dut` lacks the input `si`"));
    bench.edit("e", "e", "1o", "0o");
    bench.edit("e", "e", "1c b1 a", "1c b1 a 1o");
    assert_eq!(read(&bench, "e --hold si=0").1[0][0], "P1000");
    assert_refused(
        "p.vcd",
        &[
            ("#20", "#2", "e:22: the time runs backwards"),
            ("b10 a", "b1U a", "e:21: this is not valid VCD"),
            ("1 c clk", "1 k clk", "no clock ever pulses: `clk`"),
            ("$var wire 1 o", "$var port 1 o", "an extended VCD waveform"),
        ],
    );
}

#[test]
fn without_a_clock_each_change_of_the_inputs_is_a_pattern() {
    let bench = Bench::of("module m (input [0:1] a, output y); NAND2 g (.A(a[0]), .B(~a[1]), .Y(y)); endmodule");
    let header =
        "$scope module m $end $var wire 2 ! a[0:1] $end $var wire 1 # y $end $upscope $end $enddefinitions $end";
    bench.folder.write("e", format!("{header}\n#0 b10 !\n#1 0#\n#10 b1 !\n#11 1#\n#20 b0 !\n#30"));
    assert_eq!(read(&bench, "e").1, [["10", "0"], ["01", "1"], ["00", "1"]]);
}

const COUNTER: &str = "module m (input clk, rn, up, oe, inout io, output [1:0] y); wire i, d0, d1, c, e;
    PAD p (.A(y[1]), .E(oe), .IO(io), .Y(i)); AND2 a (.A(up), .B(i), .Y(e));
    XOR2 x0 (.A(y[0]), .B(e), .Y(d0)); AND2 a0 (.A(y[0]), .B(e), .Y(c)); XOR2 x1 (.A(y[1]), .B(c), .Y(d1));
    DFFR r0 (.CK(clk), .D(d0), .RN(rn), .Q(y[0])); DFFR r1 (.CK(clk), .D(d1), .RN(rn), .Q(y[1])); endmodule";

/// Its resets come and go between two edges of the clock.
const FUNCTIONAL: &str = "module tb; reg clk = 0, rn = 1, up = 0, oe = 0, drive = 1; integer seed = 1; wire [1:0] y;
    wire io = oe ? 1'bz : drive; m dut (clk, rn, up, oe, io, y); always #5 clk = !clk;
    always @(posedge clk) {up, oe, drive} <= $random(seed) >> 4 | 4;
    initial begin $dumpfile(\"run.vcd\"); $dumpvars; repeat (3) begin #1 rn = 0; #2 rn = 1; #197; end $finish; end endmodule";

#[test]
#[ignore = "needs iverilog"]
fn what_a_simulation_is_credited_with_fails_its_cycles_on_a_tester() {
    let bench = with_models(Bench::of(COUNTER));
    bench.folder.write("run.v", FUNCTIONAL);
    assert_eq!(bench.icarus("run.v", "d.v", &[]).status, 0);
    let graded = bench.json("simulate", "run.vcd --scan none -o p.pat -o tb.v --faults f.tsv");
    assert_eq!((&graded["problems"], &graded["patterns"]), (&json!([]), &json!(64)));
    assert!(
        bench.rows("p.pat").iter().any(|row| row[0].ends_with("1Z"))
            && graded["test_coverage"].as_f64().unwrap() > 75.0
    );
    assert_passes(&bench, &[]);
    for row in bench.folder.fault_rows("f.tsv").iter().filter(|row| row[2] == "detected" && row[0].contains('/')) {
        wire_in(&bench, &row[0], &row[1]);
        assert!(bench.icarus("bad_tb.v", "bad.v", &[]).out.contains("MISMATCH"), "{row:?}");
    }
}
