//! An error names the real cause, and its remedy works.

use super::samples::bench;
use crate::scan::bench::Bench;
use crate::support::Folder;

/// Runs the Yosys command in an error, as a user would paste it.
fn follow(folder: &Folder, arguments: &str) {
    let error = folder.run(arguments).err;
    let start = error.find("yosys -p '").unwrap_or_else(|| panic!("{error}"));
    folder.must("sh", &["-c", &error[start..=error.rfind('\'').unwrap()]]);
}

#[test]
#[ignore = "needs yosys"]
fn the_advised_synthesis_gives_a_netlist_that_is_read() {
    let adder = "module add(input [3:0] a, b, output [3:0] y); assign y = a + b; endmodule";
    let cases = [
        ("module t(input c, input [3:0] a, output reg [3:0] y); always @(posedge c) y <= y + a; endmodule", ""),
        (
            "module t(input c, input [1:0] a, output y); reg m [0:3]; always @(posedge c) m[a] <= !y; assign y = m[a]; endmodule",
            "",
        ),
        ("module t(input [3:0] a, output [3:0] y); add u(a, `STEP, y); endmodule", "--lib add.v -D STEP=3"),
        (
            "module t(input [1:0] a, output y, z); NAND2 g(.A(a[0]), .B(a[1]), .Y(y)); assign z = a < 2; endmodule",
            "--lib cells.lib",
        ),
        ("module t(input a, b, output y); u_mux m (y, a, b, a > b); endmodule", "--lib models.v"),
        (
            "module t(input [3:0] a, output [3:0] y, z); add u(a, a, y); assign z = -a; endmodule",
            "--lib add.v --black-box add",
        ),
        (
            "module t(input e, d, output logic y); always_comb begin case (e) 0: y = d; default: y = !d; endcase end endmodule",
            "",
        ),
        (
            "module t(input a, output y); \\$not #(.A_SIGNED(0), .A_WIDTH(1), .Y_WIDTH(1)) u(.A(a), .Y(y)); endmodule",
            "",
        ),
    ];
    for (text, options) in cases {
        let folder = Folder::with_cells();
        folder.copy(&crate::support::repository().join("tests/fixtures/models.v"), "models.v");
        folder.write("add.v", adder);
        folder.write("my-rtl.v", text);
        follow(&folder, &format!("check my-rtl.v {options}"));
        assert!(
            folder.json(&format!("generate my-rtl.gates.v {options}"))["faults"]["detected"].as_u64().unwrap() > 0,
            "{text}"
        );
    }
    for (command, name) in [("write_json", "y.json"), ("write_rtlil", "y.il")] {
        let folder = Folder::new();
        folder.write("add.v", adder);
        folder.must("yosys", &["-q", "-p", &format!("read_verilog add.v; proc; {command} {name}")]);
        follow(&folder, &format!("check {name}"));
        assert_eq!(folder.json("generate y.gates.v")["test_coverage"], 100.0);
    }
}

#[test]
fn the_advice_for_a_tester_format_names_the_scan_mode_that_gives_one() {
    let chain = "module m (input c, s, i, a, output y); wire d; MUX2 u (.A0(a), .A1(i), .S(s), .Y(d)); DFF f (.CK(c), .D(d), .Q(y)); endmodule";
    for (design, advice) in
        [(chain, "--scan chains"), ("module m (input a, output y); INV g (.A(a), .Y(y)); endmodule", "--scan none")]
    {
        let bench = Bench::of(design);
        assert!(bench.refusal("generate", "-o tb.v").contains(&format!("give `{advice}`")));
        bench.json("generate", &format!("-o tb.v {advice}"));
    }
}

#[test]
fn no_longer_search_is_advised_for_a_clock_that_no_test_can_show() {
    let bench = Bench::of(
        "module m (input c, a, b, output y); wire p, n;
        DFF f (.CK(c), .D(a), .Q(p)); NAND2 g (.A(p), .B(b), .Y(n)); DFF h (.CK(c), .D(n), .Q(y)); endmodule",
    );
    let made = bench.json("generate", "--scan none");
    assert_eq!((&made["faults"]["untestable"], &made["problems"]), (&6.into(), &serde_json::json!([])));
}

#[test]
fn nor_for_a_reset_that_never_comes() {
    let bench = Bench::of(
        "module m (input c, rn, a, output y); wire p, x, d;
        MUX2 m (.A0(y), .A1(~y), .S(a), .Y(x)); AND2 g (.A(x), .B(rn), .Y(d));
        DFF f (.CK(c), .D(d), .Q(p)); DFF h (.CK(c), .D(p), .Q(y)); endmodule",
    );
    let made = bench.json("generate", "--scan none -o p.pat --faults f.tsv --proofs proofs");
    assert_eq!((&made["faults"]["aborted"], bench.class("g/B", 1)), (&0.into(), "untestable unknown".into()));
    assert_eq!(bench.json("verify", "--patterns p.pat --classes f.tsv --proofs proofs")["unchecked"], 0);
}

#[test]
fn a_well_known_format_is_refused_by_its_name() {
    let bench = bench();
    let cases: [(&str, &[u8], &str); 13] = [
        (
            "simulate d.v f",
            b"# made today\nwaveform top\nsignal\n  a : input;\nend\n",
            "f:2: this is a file of WGL patterns",
        ),
        ("simulate d.v f", b"TRST OFF;\nSIR 4 TDI (1);\nSDR 2 TDI (3);\n", "SVF commands"),
        ("simulate d.v f", b"a b |\nr0 |\ny\nBASIC_SCAN\n_num_of_pattern_1\n", "FAN_ATPG"),
        ("simulate d.v f", b"\0\0\0\0\0\0\0\x01\x49\0\0", "an FST waveform"),
        ("check f", b"-- top\nlibrary IEEE;\nentity t is end;\n", "f:2: this is a VHDL design"),
        ("check f", b"(edif top (edifVersion 2 0 0))\n", "EDIF"),
        ("check f", b"* cells\n.SUBCKT inv a y\nM1 y a 0 0 n\n.ENDS\n", "SPICE"),
        ("check f", b"VERSION 5.8 ;\nDESIGN t ;\nUNITS DISTANCE MICRONS 1000 ;\n", "DEF layout"),
        ("check f", b"$timescale 1ns $end\n", "a VCD waveform, which is not read as a netlist"),
        ("check f", b"\xfd7zXZ\0\0\x04", "packed with xz"),
        ("check d.v --lib f", b"MACRO inv\n  SIZE 1 BY 2 ;\nEND inv\n", "LEF library"),
        (
            "check d.v --lib f",
            b"// cells\nmodel inv (A, Y) (\n input (A) ()\n primitive = _inv (A, Y);\n)\n",
            "Tessent's cell models",
        ),
        ("generate d.v --only f", b"STIL 1.0;\n", "STIL, which is not read as a fault list"),
    ];
    for (command, text, words) in cases {
        bench.folder.write("f", text);
        let ran = bench.folder.run(&format!("{command} --lib cells.lib"));
        assert!(ran.status == 2 && ran.err.contains(words), "{words}: {}", ran.err);
    }
}
