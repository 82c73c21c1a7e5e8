//! What must also be true of a test without scan.

use super::Case;

/// Our STIL reads back as the same patterns, and the tester never drives against a pad of the good netlist.
pub fn assert_sequences_are_safe(case: &Case) {
    case.json("simulate", "p.pat -o p.stil");
    case.json("simulate", "p.stil -o read.pat");
    assert_eq!(case.folder.read("read.pat"), case.folder.read("p.pat"));

    let Some(pad) = case.design.schematic.cells.iter().find(|cell| cell.kind == "PAD") else { return };
    let patterns = case.folder.read("p.pat");
    let mut inputs = patterns.lines().find_map(|line| line.strip_prefix("* inputs: ")).unwrap().split(' ');
    let port = inputs.position(|name| name == "io").unwrap();
    // It looks before, during and after each pulse.
    let watch = format!(
        "`timescale 1ns / 1ps\nmodule watch; initial #2 forever #10
           if (tb.in[{port}] !== 1'bz && tb.dut.{}.E !== 1'b0) $display(\"FIGHT at %0t\", $time); endmodule\n",
        pad.name
    );
    case.folder.write("watch.v", watch);
    case.json("simulate", "--scan none --random 100 -o random.v");
    for testbench in ["p.v", "random.v"] {
        let files = ["-s", "tb", "-s", "watch", "-o", "watch.vvp", testbench, "watch.v", "d.v", "cells.v"];
        case.folder.must("iverilog", &files);
        let printed = case.folder.must("vvp", &["-n", "watch.vvp"]);
        assert!(printed.starts_with("PASS"), "{testbench}: {printed}");
    }
}
