//! Attributes, parameters and instance names survive writing, and change nothing else.

use crate::support::{assert_refused, read};
use atpg_sat_formats::{NetlistFormat, write_models};
use atpg_sat_netlist::Design;

fn written(design: &Design) -> String {
    String::from_utf8(NetlistFormat::Verilog.render(design).unwrap().0).unwrap()
}

/// Each part is in the written text, and still after that is read and written again.
fn assert_survives(text: &str, parts: &[&str]) {
    let first = written(&read(text));
    for text in [written(&read(&first)), first] {
        parts.iter().for_each(|part| assert!(text.contains(part), "{part} is not in\n{text}"));
    }
}

#[test]
fn attributes_stay_where_they_were_written_and_leave_the_hash_alone() {
    let text = r#"(* top, note = "a, b *)" *) module t((* pin = "A1" *) input a, (* pin = 2 *) c, output y, output reg q);
        (* fanout = 4'd2 /* c, d */ *) wire n; (* init = 2'b01 *) wire [1:0] v; (* keep *) wire other = n; (* spare *) wire idle;
        (* site = {1, 2} *) INV u(.A(a), .Y(n)); (* slow *) nand #(1, 2.5) g(y, v[0], v[1]); assign v = {a, n};
        (* src = "t.v:9" *) always @(posedge c) q <= n; endmodule"#;
    assert_survives(
        text,
        &[
            "(* top *)\n(* note = \"a, b *)\" *)\nmodule t",
            "(* pin = \"A1\" *) input a;",
            "(* pin = 2 *) input c;",
            "(* fanout = 4'd2 *) wire n;",
            "(* init = 1'b1 *) wire \\v[0] ;",
            "(* init = 1'b0 *) wire \\v[1] ;",
            "(* keep *) wire other;",
            "assign other = n;",
            "(* spare *) wire idle;",
            "(* site = {1, 2} *) INV u (",
            "(* slow *) nand g(y,",
            "(* src = \"t.v:9\" *) always",
        ],
    );
    let plain = "module t(input a, c, output y, output reg q); INV u(.A(a), .Y(n)); nand g(y, n, a);
        always @(posedge c) q <= n; endmodule";
    assert_eq!(read(text).fingerprint(), read(plain).fingerprint());
    assert_eq!(read(written(&read(text))).fingerprint(), read(plain).fingerprint());
}

#[test]
fn attributes_on_connections_stay_with_their_pins_and_a_mark_there_keeps_the_cell() {
    let text = "module leaf(input i, output o); INV g(.A(i), .Y(o)); endmodule
        module t(input a, output [3:0] y); INV named((* early *) .A(a), (* load = 2 *) .Y(y[0])), plain(.A(a), .Y(y[1]));
        INV ordered(a, (* keep *) y[2]); INV idle(.A(a), (* spare *) .Y()); leaf inner((* dont_touch *) a, y[3]); endmodule";
    assert_survives(
        text,
        &[
            "named ((* early *) .A(a), (* load = 2 *) .Y(y[0]));",
            "plain (.A(a), .Y(y[1]));",
            "ordered (.A(a), (* keep *) .Y(y[2]));",
            "idle (.A(a), (* spare *) .Y());",
        ],
    );
    let design = read(text);
    assert!(written(&design).contains("// Flattened pin inner/i: (* dont_touch *)"));
    let kept = design.cells().indices().filter(|&cell| design.is_kept(cell));
    assert_eq!(kept.map(|cell| design.cell_name(cell)).collect::<Vec<_>>(), ["ordered", "inner/g"]);
}

#[test]
fn primitives_keep_their_instance_names() {
    let text = "module half(input i, output o); not flip(o, i); endmodule
        module t(input a, b, output y); half h(a, n); and both(y, n, b); endmodule";
    assert_survives(text, &["not \\h/flip (n, a);", "and both(y, n, b);"]);
    assert_eq!(
        read(text).fingerprint(),
        read("module t(input a, b, output y); not (n, a); and (y, n, b); endmodule").fingerprint()
    );
}

#[test]
fn overrides_and_declarations_of_parameters_survive() {
    let text = r#"(* blackbox, vendor = "x" *) module pll #(parameter real GAIN = 1.5e-3, parameter [3:0] A = 1, B = (2 > 1))
        ((* clock *) input i, output o); reg m[0:1]; parameter MODE = "slow"; endmodule
        module sub(input i, output o); localparam N = 3; pll #(.A(N + 1), .MODE("a;b")) p(.i(i), .o(o)); endmodule
        module t(input a, output x, y, z); parameter N = 2; sub s(a, x); pll #(2.0, N) q(a, y); pll r(a, z);
        defparam r.B = 4'hf, t.s.p.GAIN = N; endmodule"#;
    assert_survives(
        text,
        &[
            "(* blackbox *) (* vendor = \"x\" *)\nmodule pll",
            "parameter real GAIN = 1.5e-3;\n  parameter [3:0] A = 1;\n  parameter [3:0] B = (2 > 1);\n  parameter MODE = \"slow\";",
            "(* clock *) input i;",
            "parameter N = 2;",
            "localparam \\s/N  = 3;",
            "pll #(.A(\\s/N ",
            "+ 1), .MODE(\"a;b\")) \\s/p ",
            "defparam \\s/p .GAIN = N;",
            "pll #(2.0, N) q (",
            "defparam r.B = 4'hf;",
        ],
    );
}

#[test]
fn a_black_box_is_as_wide_as_its_parameters_make_it() {
    let ram = "module ram #(parameter W = 1) (input [W-1:0] d, output [W-1:0] q); endmodule";
    for instance in ["ram #(.W(3)) r(a, y);", "ram r(.d(a), .q(y)); defparam r.W = 3;"] {
        let text = format!("{ram} module t(input [2:0] a, output [2:0] y); {instance} endmodule");
        assert_survives(&text, &["input [W-1:0] d;", ".d({a[2], a[1], a[0]}), .q({y[2], y[1], y[0]})"]);
    }
}

#[test]
fn an_override_is_never_dropped_in_silence() {
    let with = |body: &str| {
        format!(
            "module s(input i, output o); parameter P = 0; not (o, i); endmodule module t(input a, output y);\n{body} endmodule"
        )
    };
    assert_refused(&[
        (&with("s #(.P(1)) u(a, y);"), "rtl", 2, "sets its module's parameters"),
        (&with("s u(a, y); defparam u.P = 1;"), "rtl", 2, "sets its module's parameters"),
        (&with("s u(a, y); defparam v.P = 1;"), "defparam", 2, "`v`"),
    ]);
    let design = read("module t(input a, output y);\nINV #(.DRIVE(2)) u(.A(a), .Y(y)); endmodule");
    assert_eq!((design.warnings()[0].code, design.warnings()[0].line), ("cell-parameters", Some(2)));
    let mut models = Vec::new();
    write_models(&mut models, &design).unwrap();
    assert!(
        written(&design).contains("INV #(.DRIVE(2)) u")
            && String::from_utf8(models).unwrap().contains("parameter DRIVE")
    );
}

#[test]
fn the_cells_of_a_marked_module_or_instance_inherit_the_mark() {
    let text = r#"module leaf(input i, output o); INV g(.A(i), .Y(o)); endmodule
        (* dont_touch = "true", owner = "io" *) module held(input i, output o); leaf l(i, o); endmodule
        module t(input a, output [4:0] y); held h(a, y[0]); (* keep *) leaf k(a, y[1]); leaf free(a, y[2]);
        (* keep = 0, DONT_TOUCH = "false", keep_hierarchy *) leaf off(a, y[3]); (* KEEP = 32'd1 *) INV g(.A(a), .Y(y[4])); endmodule"#;
    let first = read(text);
    assert!(written(&first).contains("// Flattened module held: (* dont_touch = \"true\" *) (* owner = \"io\" *)"));
    for design in [read(written(&first)), first] {
        let kept = design.cells().indices().filter(|&cell| design.is_kept(cell)).map(|cell| design.cell_name(cell));
        assert_eq!(kept.collect::<Vec<_>>(), ["h/l/g", "k/g", "g"]);
    }
}

#[test]
fn an_instance_of_a_blif_file_has_attributes_and_parameters_too() {
    let text = ".model t\n.inputs a\n.outputs y\n.subckt pll i=a o=y\n.cname u\n.attr keep 01\n.param DIV 100\n.param MODE \"a b\"\n.end
        .model pll\n.inputs i\n.outputs o\n.blackbox\n.end\n";
    assert_survives(text, &["(* keep = 2'b01 *) pll #(.DIV(3'b100), .MODE(\"a b\")) u ("]);
}
