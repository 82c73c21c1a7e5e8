//! Verilog's rules for widths, signs and the direction of an `assign`.

use crate::support::{assert_refused, read, truth};
use atpg_sat_formats::NetlistFormat;
use atpg_sat_netlist::{Design, Logic};
use atpg_sat_verify::Machine;

/// The 36 bits of `y`, while the inputs `u` and `s` are both `10`.
fn value(statement: &str) -> String {
    let design = read(format!(
        "module pass(input [35:0] i, output [35:0] o); assign o = i; endmodule
        module t(input [1:0] u, input signed [1:0] s, output [35:0] y); pass idle(0, ); {statement} endmodule"
    ));
    let stimulus = [Logic::One, Logic::Zero, Logic::One, Logic::Zero];
    Machine::run(&design, &stimulus, None).response().iter().map(|bit| bit.symbol()).collect()
}

#[test]
fn operands_are_extended_by_the_sign_of_the_whole_expression() {
    // Each value is given by its low bits. The first of those fills the rest.
    let cases = [
        ("2'sb10", "10"),
        ("2'b10", "010"),
        ("2'sbx0", "X0"),
        ("4'sd9", "1001"),
        ("4'sh7", "0111"),
        ("s", "10"),
        ("~s", "01"),
        ("s[1:0]", "010"),
        ("{s}", "010"),
        ("s | 2'sb01", "1"),
        ("s | 2'b01", "011"),
        ("s ^ u", "0"),
        ("s & ~0", "10"),
        ("s & '1", "010"),
        ("u[1] ? s : 0", "10"),
        ("u[1] ? s : u", "010"),
        ("{2'sb10 | 4'sb0000}", "01110"),
        ("|s", "01"),
        ("'hfffffffff", "1"),
        ("'h100000000", &format!("01{}", "0".repeat(32))),
        ("4294967295", &format!("0{}", "1".repeat(32))),
        ("68719476734", "10"),
        ("'shfffffffe", "10"),
        ("'sh0f", "01111"),
        ("'bx1", "X1"),
        ("~'h0", "1"),
    ];
    for (expression, low) in cases {
        let expected = low[..1].repeat(36 - low.len()) + low;
        assert_eq!(value(&format!("assign y = {expression};")), expected, "{expression}");
    }
    for (connection, low) in [("s", "10"), ("2'sb10", "10"), ("~0", "1"), ("u", "010"), ("'1", "X1")] {
        assert_eq!(value(&format!("pass p({connection}, y);")), low[..1].repeat(36 - low.len()) + low, "{connection}");
    }
    assert_refused(&[
        ("module t(output [7:0] y);\nassign y = 'sh8; endmodule", "syntax", 2, "give it a size"),
        ("module t(input a, output [35:0] y);\nassign y = 'shffffffff & a; endmodule", "syntax", 2, "give it a size"),
        ("module t(input a, output y);\nassign y = ~1'b1 >> a; endmodule", "rtl", 2, "`>>`"),
        (
            "module t(input [1:0] c, output reg q);\nalways @(posedge c) q <= ~q; endmodule",
            "rtl",
            2,
            "edge of a vector",
        ),
    ]);
}

fn with_copy(design: Design) -> [Design; 2] {
    let copy = read(NetlistFormat::Verilog.render(&design).unwrap().0);
    [design, copy]
}

#[test]
fn an_assign_drives_one_way() {
    let link = "module link(input i, output o); assign o = i; endmodule";
    let bodies = [
        "bufif1 (p, d, e); assign q = p; bufif1 (q, d, f);",
        "assign q = f ? d : 1'bz; assign q = m, m = p; assign p = e ? d : 1'bz;",
        "TBUF a(.A(d), .E(e), .Z(p)); link l(p, q); TBUF b(.A(d), .E(f), .Z(q));",
        "bufif1 (p, d, e); assign m = p; bufif1 (m, d, f); assign q = m; assign q = p;",
    ];
    for body in bodies {
        let design = read(format!(
            "module t(input d, e, f, output p, q); {body} endmodule {}",
            if body.contains("link") { link } else { "" }
        ));
        for design in with_copy(design) {
            assert_eq!(truth(&design), "XX01XX01 XX010101", "{body}");
        }
    }
    for design in with_copy(read("module t(input a, output y, z); assign a = y; not (z, y); endmodule")) {
        assert_eq!(truth(&design), "XX XX");
    }
}

#[test]
fn the_tester_drives_nothing_backwards_through_an_assign() {
    for design in
        with_copy(read("module t(input d, e, inout io, output p); bufif1 (p, d, e); assign io = p; endmodule"))
    {
        let response = |stimulus: [bool; 4]| Machine::run(&design, &stimulus.map(Logic::from), None).response();
        assert_eq!(response([false, false, true, true]), [Logic::One, Logic::X]);
        assert_eq!(response([true, true, false, false]), [Logic::One, Logic::One]);
    }
    for ports in ["inout to, from", "inout from, to", "inout to, input from"] {
        for design in with_copy(read(format!("module t({ports}); assign to = from; endmodule"))) {
            assert_eq!(design.column_names(), [vec!["from"], vec!["to"], vec![]], "{ports}");
        }
    }
    assert_refused(&[
        (
            "module t(input d, e, inout io, output q); bufif1 (q, d, e);\nassign q = io; endmodule",
            "one-way-assign",
            2,
            "bidirectional",
        ),
        (
            "module t(input d, e, output p, q); bufif1 (q, d, e); bufif0 (p, d, e);\nassign q = p, p = q; endmodule",
            "one-way-assign",
            2,
            "ring",
        ),
    ]);
}

#[test]
fn an_assign_whose_direction_cannot_matter_adds_no_cell() {
    let direct = read("module t(input d, e, f, inout io); bufif1 a(io, d, e); bufif1 b(io, d, f); endmodule");
    let joined = read(
        "module t(input d, e, f, inout io); bufif1 a(m, d, e); bufif1 b(n, d, f); assign io = m, io = n; endmodule",
    );
    assert_eq!(direct.fingerprint(), joined.fingerprint());
}
