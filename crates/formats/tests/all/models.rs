//! Primitives, cell models, pulls, wired nets and the rarer forms of gate-level Verilog and Liberty.

use crate::support::{MODELS, assert_refused, read, sites, truth, try_with};
use atpg_sat_formats::{NetlistFormat, ReadOptions, read_netlist};
use atpg_sat_netlist::{Design, StorageKind};

fn with_library(library: &str, netlist: &str) -> Design {
    try_with(netlist, &[library], &ReadOptions::default()).unwrap_or_else(|problems| panic!("{}", problems[0]))
}

fn kinds(design: &Design) -> Vec<StorageKind> {
    design.state_bits().map(|(_, storage)| storage.kind).collect()
}

#[test]
fn shared_nets_have_the_values_that_their_drivers_and_types_give() {
    for (body, expected) in [
        ("tri1 y; bufif1 (y, a, b);", "1101"),
        ("tri0 y; notif0 (y, a, b);", "1000"),
        ("pulldown (y); assign y = b ? a : 1'bz;", "0001"),
        ("wand y; assign y = a; buf (y, b);", "0001"),
        ("wor y; bufif1 (y, a, b); assign y = a ? 1'bz : 1'b0;", "0X01"),
        ("wire n; tran (n, y); nand (strong1, strong0) (n, a, b);", "1110"),
        ("buf (highz1, strong0) (y, a); buf (weak0, weak1) (y, b);", "0001"),
        ("assign y = a ? b : b ? 1'b0 : 1'bz; bufif1 (y, 1'b1, ~a & ~b);", "1001"),
        ("assign y = {a, b} == 2'b10;", "0100"),
        ("assign y = a != 1'b1;", "1010"),
    ] {
        let design = read(format!("module t(a, b, y); input a, b; output y; {body} endmodule"));
        assert_eq!(truth(&design), expected, "{body}");
        let written = read(NetlistFormat::Verilog.render(&design).unwrap().0);
        assert_eq!(truth(&written), expected, "{body}, written again");
    }
}

#[test]
fn a_pull_makes_no_value_of_a_bit_that_is_wider_than_its_port() {
    let inner = "module s(input a, output y); not (y, a); endmodule";
    assert_eq!(truth(&read(format!("{inner} module t(input a, output tri1 [1:0] y); s u(a, y); endmodule"))), "XX 10");
}

#[test]
fn a_port_may_be_an_expression() {
    let inner = "module s({p, q[1]}, .o(w), .k(q[0])); input p; input [1:0] q; output w; assign w = p & ~q[1] | q[0]; endmodule";
    assert_eq!(
        truth(&read(format!("{inner} module t(input a, b, output y); s u({{a, b}}, y, 1'b0); endmodule"))),
        "0100"
    );
}

#[test]
fn an_expression_may_nest_up_to_the_limit_and_no_further() {
    let module = |open: &str, depth: usize| {
        format!("module t(input a, b, output y);\nassign y = {}a{};\nendmodule", open.repeat(depth), ")".repeat(depth))
    };
    assert_eq!(truth(&read(module("(b ^ ", 999))), "0110");
    assert_eq!(truth(&read(module("(b || a && b | a ^ b & a == ", 999))), "0111");
    assert_refused(&[(&module("(b ^ ", 1001), "limit", 2, "nesting of an expression")]);
}

#[test]
fn a_model_is_one_cell_with_sites_on_its_pins_unless_it_is_to_be_flattened() {
    let netlist = "module t(input a, b, output y); v_mux2 m(.A(a), .B(b), .S(a), .Y(y)); endmodule";
    let design = with_library(MODELS, netlist);
    assert_eq!((sites(&design), truth(&design)), ("a b m/A m/B m/S m/Y y".into(), "0001".into()));
    let flat = try_with(netlist, &[MODELS], &ReadOptions { flatten_cells: true, ..ReadOptions::default() }).unwrap();
    assert!(sites(&flat).contains("m/m") && truth(&flat) == "0001", "{}", sites(&flat));
}

#[test]
fn a_primitive_in_a_netlist_is_a_gate_or_a_register_and_is_written_back() {
    let design = with_library(
        MODELS,
        "module t(input a, c, output y, z); u_flop (y, n, c, a, 1'b0, 1'b0);
        u_latch #2 keeper (z, y, c, 1'b0); u_mux (n, z, a, y); endmodule",
    );
    assert_eq!(kinds(&design), [StorageKind::FlipFlop, StorageKind::Latch]);
    let written = read(NetlistFormat::Verilog.render(&design).unwrap().0);
    assert_eq!((kinds(&written), truth(&written)), (kinds(&design), truth(&design)));
}

#[test]
fn what_is_no_cell_is_refused_with_its_cause() {
    let used = |table: &str| {
        format!(
            "primitive p(output reg q, input d, c);\ntable {table} endtable endprimitive\nmodule t(input a, b, output y); p (y, a, b); endmodule"
        )
    };
    let short = "module r(input c, d, output q); DFFR f(.CK(c), .D(d), .RN(1'b1), .Q(q)); endmodule
        module t(input a, b, output y);\nr u(a, b);\nr v(a, y, b); not (y, a); endmodule";
    assert_refused(&[
        (&used("0 * : ? : 0; 1 * : ? : 1; * ? : ? : -;"), "bad-cell", 1, "more than one edge"),
        (&used("0 r : ? : 0; 1 : ? : 1;"), "bad-table", 2, "is no row"),
        ("module t(input a, b, output y);\nnmos (y, a, b); endmodule", "switch-level", 2, "transistors"),
        ("module t(input a, output y);\nevent e; endmodule", "simulation-only", 2, "for a simulator"),
        (&short.replace("input c, d, output q", "output q, input c, d"), "few-connections", 3, "connects 2 of 3 ports"),
        ("module t(input c, a, output y);\ndff f(y, c, a); endmodule", "assumed-cell", 2, "`dff` is not defined"),
    ]);
}

#[test]
fn includes_that_form_a_loop_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.v"), "`include \"b.v\"\n").unwrap();
    std::fs::write(folder.path().join("b.v"), "\n`include \"a.v\"\n").unwrap();
    let problem = read_netlist(&folder.path().join("a.v"), &ReadOptions::default()).unwrap_err().remove(0);
    assert!(problem.message.contains("form a loop") && problem.line.is_some(), "{problem}");
}

#[test]
fn a_state_table_may_have_an_edge_or_a_second_node_and_a_function_a_slice() {
    let library = r#"library (l) { type (two) { bit_width : 2; bit_from : 1; bit_to : 0; }
        cell (T) { statetable ("D K", "S") { table : "L F : - : L, H F : - : H, - ~F : - : N"; }
            pin (D, K) { direction : input; } pin (Q) { direction : output; internal_node : S; } }
        cell (G) { statetable ("K E", "M MB") { table : "L L : - - : L H, L H : - - : H L, H - : - - : N N"; }
            pin (E, K) { direction : input; } pin (M) { direction : internal; internal_node : M; }
            pin (Y) { direction : output; state_function : "K * M"; } }
        cell (S) { bus (A) { bus_type : two; direction : input; } bus (Y) { bus_type : two; direction : output; function : "!A[1:0]"; } } }"#;
    let design = with_library(
        library,
        "module t(input a, b, output y); G g(.K(a), .E(b), .Y(k)); T f(.D(b), .K(k), .Q(y)); endmodule",
    );
    assert_eq!(kinds(&design), [StorageKind::ClockGate, StorageKind::FlipFlop]);
    assert_eq!(design.state_bits().last().unwrap().1.clock.sole_pin(), Some((1, false)));
    assert_eq!(
        truth(&with_library(library, "module t(input a, b, output y, z); S u(.A({a, b}), .Y({y, z})); endmodule")),
        "1010 1100"
    );
}

#[test]
fn the_constants_of_abc_and_the_enable_of_quaigh_need_no_library() {
    assert_eq!(
        truth(&read(".model k\n.inputs a\n.outputs y z\n.gate _const1_ z=y\n.gate INV A=a Y=z\n.end\n")),
        "11 10"
    );
    let design = read("INPUT(d)\nINPUT(e)\nOUTPUT(q)\nq = DFFRSE(d, gnd, gnd, e)\n");
    assert_eq!(truth(&design), "00001111 00011101");
}
