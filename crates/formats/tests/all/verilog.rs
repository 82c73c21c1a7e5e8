//! Structural Verilog.

use crate::support::{CELLS, COUNTER, assert_refused, read, sites, truth, try_read, try_with};
use atpg_sat_formats::ReadOptions;
use atpg_sat_netlist::{Blocker, Logic};

fn module(body: &str) -> String {
    format!("module t(input a, b, output y);\n{body}\nendmodule\n")
}

#[test]
fn every_form_gives_the_same_logic() {
    let and_not = [
        "not (n, b); and g(y, a, n);",
        "not #1 g1(n, m, b); and #(1, 2.5) (y, a, n, m);",
        "assign y = a & ~b;",
        "assign y = ~(~a | b);",
        "assign y = b ? 1'b0 : a;",
        "assign y = a && !b;",
        "assign y = a ^ a & b;",
        "assign y = 4'h2 >> {b, a};",
        "wire [0:1] v = {a, ~b}; assign y = &v;",
        "wire [5:2] v; assign {v[5], v[4:3], v[2]} = {a, {2{b}}, 1'b 1}; assign y = v[5] & (v[3] ~^ 1'h0);",
        "wire \\v[1] ; wire [1:0] \\v ; assign \\v[1] = a, \\v [1] = ~b; assign y = \\v[1] & v[1];",
        "(* keep, src = \"*)\" *) /* c */ \\$_ANDNOT_ u (.A(a), .B(b), .Y(y)); // d",
        "`define N b\n`ifdef N\n assign y = a & ~`N;\n`else\n nonsense\n`endif",
        "INV i (.A(b), .Y(n)); NAND2 g (.A(a), .B(n), .Y(m), .VDD(1'b1), .VSS()); INV o (.A(m), .Y(y), .VPWR(1'b1));",
        "wire [1:0] n; INV i[1:0] (.A({a, b}), .Y(n)); nor (y, n[1], b); fill_4 f[9:0] (); DIODE d (.A(a));",
        "supply0 low; MUX2 m (.A0(a), .A1(low), .S(b), .Y(y));",
        "bufif0 (y, a, b); assign y = b ? 1'b0 : 1'bz;",
        "assign y = late[1]; wire [1:0] late; assign late = {a & ~b, 1'bx};",
    ];
    for body in and_not {
        assert_eq!(truth(&read(module(body))), "0100", "{body}");
    }
    let old = "`timescale 1ns/1ps\r\nmodule \\$paramod\\s\\W=1 (y, v); input [1:0] v; output y; assign y = v[1] & ~v[0]; endmodule\r\n\
        module t(a, b, y); output y; input b, a; wire a; \\$paramod\\s\\W=1 u(y, {a, b}); endmodule";
    assert_eq!(truth(&read(old)), "0100");
}

#[test]
fn primitives_have_stems_and_branches_and_cells_have_pins() {
    assert_eq!(sites(&read(module("assign y = ~(a & b) ^ a;"))), "a a->y a->y$1 b y y$1");
    let cells =
        "NAND2 \\u/1 (.A(a), .B(1'b1), .Y(n)); xor g(m, n, b); assign y = m; DIODE d(.A(a)); INV i(.A(b), .Y());";
    assert_eq!(sites(&read(module(cells))), "\"u/1\"/A \"u/1\"/B \"u/1\"/Y a b g/in1 g/in2 g/out i/A y");
    let counter = read(COUNTER);
    assert!(
        sites(&counter).contains("bits[0]/add/B bits[0]/add/CI")
            && sites(&counter).contains("pad[1]/E pad[1]/IO pad[1]/Y")
    );
    assert_eq!(
        counter.column_names().map(|names| names.join(" ")),
        [
            "clk rst_n run load show bus[1] bus[0]",
            "bus[1] bus[0] count[1] count[0] wrap_n",
            "bits[1]/state bits[0]/state"
        ]
    );
}

#[test]
fn supplies_are_no_ports_of_the_test() {
    let design =
        read("module t(input a, P, inout G, output y); NAND2 g(.A(a), .B(a), .Y(y), .VDD(P), .VSS(G)); endmodule");
    assert_eq!((sites(&design).as_str(), design.stimulus_width()), ("a g/A g/B g/Y y", 1));
    let tied = read("module t(input a, P, output y); NAND2 g(.A(a), .B(P), .Y(y), .VDD(P)); endmodule");
    assert_eq!(atpg_sat_netlist::Setup::new(&tied, &[]).unwrap().holds(&tied).collect::<Vec<_>>(), [("P", true)]);
}

#[test]
fn processes_are_the_cells_that_yosys_made_them_from() {
    let cases = [
        ("always @(posedge c) q <= d;", "DFF_P_ u(.C(c), .D(d)"),
        ("always @(negedge c) if (!e) q <= d;", "DFFE_NN_ u(.C(c), .D(d), .E(e)"),
        (
            "always @(posedge c, negedge r) if (!r) q <= 1'h0; else if (e) q <= d;",
            "DFFE_PN0P_ u(.C(c), .D(d), .E(e), .R(r)",
        ),
        ("always @(posedge c) if (r) q <= 1'h1; else if (e) q <= d;", "SDFFE_PP1P_ u(.C(c), .D(d), .E(e), .R(r)"),
        ("always @(posedge c) if (e) if (r) q <= 0; else q <= d;", "SDFFCE_PP0P_ u(.C(c), .D(d), .E(e), .R(r)"),
        (
            "always @(posedge c or posedge e or posedge r) begin if (r) q <= 0; else if (e) q <= 1; else q <= d; end",
            "DFFSR_PPP_ u(.C(c), .D(d), .S(e), .R(r)",
        ),
        ("always @(posedge c, posedge r) if (r) q <= e; else q <= d;", "ALDFF_PP_ u(.C(c), .D(d), .AD(e), .L(r)"),
        ("always_latch if (!c) q = d;", "DLATCH_N_ u(.E(c), .D(d)"),
        ("always @* if (r) q = 0; else if (c) q = d;", "DLATCH_PP0_ u(.E(c), .D(d), .R(r)"),
    ];
    let look = |body: String| {
        let design = read(format!("module t(input c, d, e, r, output q); {body} endmodule"));
        let (cell, typed) =
            (design.registers()[0].cell, design.cells()[design.registers()[0].cell].kind.typed().unwrap());
        let name = |(pin, role): (usize, Blocker)| (design.net_name(design.cell_inputs(cell)[pin]).to_owned(), role);
        let roles: std::collections::BTreeSet<_> = typed.unseen_pins().into_iter().map(name).collect();
        (truth(&design), roles, typed.storage[0].kind, typed.storage[0].clock.as_pin().unwrap().1)
    };
    for (process, cell) in cases {
        assert_eq!(look(format!("reg q; {process}")), look(format!("\\$_{cell}, .Q(q));")), "{process}");
    }
    let vector = read("module t(input c, input [1:0] d); reg [1:0] q = 2'b10; always @(posedge c) q <= d; endmodule");
    assert_eq!(
        vector.registers().iter().map(|bit| (bit.name.as_str(), vector.cells()[bit.cell].initial)).collect::<Vec<_>>(),
        [("q[0]", Logic::Zero), ("q[1]", Logic::One)]
    );
}

#[test]
fn the_iscas_flip_flop_is_read_however_it_is_defined() {
    let top =
        "module s(GND, VDD, CK, a, y); input GND, VDD, CK, a; output y; dff D0(CK, y, n); not N0(n, a); endmodule";
    let ports = "module dff(CK, Q, D); input CK, D; output Q;";
    for body in [
        String::new(),
        format!("{ports} trireg M; nmos N7(M, D, CK); endmodule"),
        format!("{ports} reg Q; always @(posedge CK) Q <= D; endmodule"),
    ] {
        let design = read(body + "\n" + top);
        assert_eq!((sites(&design).as_str(), truth(&design).as_str()), ("CK a n y", "00001111 11001100"));
    }
}

#[test]
fn what_is_not_known_is_x_with_a_warning() {
    let boxed = ReadOptions { black_boxes: vec!["ram".into()], cut_loops: true, ..ReadOptions::default() };
    let model =
        "module ram #(parameter W = 2) (input [W-1:0] i, output reg o); always @* case (i) 0: o = 1; endcase endmodule";
    let cases = [
        ("NAND2 g(.A(a), .Y(y));", "", "floating-pin"),
        ("nand (y, a, nowhere);", "", "floating-net"),
        ("ram r(.i({a, b}), .o(n)); nand (y, a, n);", "", "black-box"),
        ("ram r({a, b}, n); nand (y, a, n);", model, "black-box"),
        ("stub r(b, n); nand (y, a, n);", "module stub(input i, output o); endmodule", "black-box"),
        ("nand (y, a, n); nand (n, b, y);", "", "loop"),
    ];
    for (body, others, code) in cases {
        let design = try_with(module(body) + others, &[CELLS], &boxed).unwrap();
        assert!(truth(&design).starts_with(if code == "loop" { "101X" } else { "1X1X" }), "{body}: {}", truth(&design));
        assert!(design.warnings().iter().any(|warning| warning.code == code && warning.line == Some(2)), "{body}");
    }
    assert_eq!(truth(&read(module("bufif1 (y, 1'b0, a); bufif1 (y, 1'b1, b);"))), "X01X");
}

#[test]
fn modules_come_from_other_files_and_the_top_can_be_chosen() {
    let inner = "module inner(input a, output y); assign y = ~a; endmodule";
    assert_eq!(truth(&try_with(module("inner u(a, y);"), &[inner], &ReadOptions::default()).unwrap()), "1010");
    let top = ReadOptions { top: Some("inner".into()), ..ReadOptions::default() };
    assert_eq!(truth(&try_with(module("assign y = a;") + inner, &[], &top).unwrap()), "10");
}

#[test]
fn errors_name_their_line_and_cause() {
    assert_refused(&[
        (&module("NAND3 g(.A(a), .Y(y));"), "missing-cell", 2, "did you mean `NAND2`?"),
        (&module("INV g(.I(a), .Y(y));"), "unknown-pin", 2, "has no pin `I`"),
        (&module("INV g(.A(a), .A(b), .Y(y));"), "duplicate", 2, "connected twice"),
        (&module("not g(y, a); not g(n, a);"), "duplicate", 2, "two instances"),
        (&module("not (y, a);\nnot (y, b);"), "several-drivers", 3, "the first is on line 2"),
        (&module("not (y, a);\nbufif1 (y, b, a);"), "several-drivers", 3, "three-state"),
        (&module("nand (y, a, n); not (n, y);"), "loop", 2, "`y` -> `n` -> `y`"),
        (&module("assign y = a + b;"), "rtl", 2, "yosys -p 'read_verilog -sv -icells \"t\"; hierarchy"),
        (&module("reg y; always @* y = a;"), "rtl", 2, "combinational process"),
        (&module("\\$add #(.W(1)) u(.A(a), .B(b), .Y(y));"), "rtl", 2, "`$add`"),
        (&module("wire [1:0] v; assign y = v[2];"), "range", 2, "no bit 2"),
        (&module("assign y = a\nassign n = b;"), "syntax", 3, "expected `;`"),
        (&module("t u(a, b, y);"), "recursion", 1, "contains itself"),
        (&module("assign y = `W;"), "directive", 2, "no known directive"),
        (&(module("assign y = a;") + "module u(input a, output y); assign y = a; endmodule"), "top", 4, "--top"),
        ("module t(a, y);\ninput a; not (y, a); endmodule", "port", 1, "no direction"),
        ("module t(input a, output y);\nnot (y,", "cut-off", 2, "cut off"),
        ("module t(input a, output y); not (y, a);\n/* endmodule", "cut-off", 2, "comment"),
        (CELLS, "not-a-netlist", 1, "--lib"),
    ]);
    let codes: Vec<&str> = try_read(module("FOO f(.A(a)); nand (y, y, b); not (y, n);"))
        .unwrap_err()
        .iter()
        .map(|problem| problem.code)
        .collect();
    assert_eq!(codes[..3], ["missing-cell", "several-drivers", "loop"]);
}
