//! What `optimize` and `insert-scan` must leave as it is.

use crate::support::Folder;
use serde_json::json;

/// The netlist that a command writes for a module with this body.
fn after(folder: &Folder, command: &str, body: &str) -> String {
    folder.write("m.v", format!("module m(input a, b, c, d, output y, z);\n{body}\nendmodule\n"));
    folder.json(&format!("{command} m.v --lib cells.lib -o out.v -q"));
    folder.read("out.v")
}

#[test]
fn a_marked_cell_or_net_stays_with_what_it_reads() {
    let folder = Folder::with_cells();
    let dead = "INV feed (.A(a), .Y(n)); assign y = b, z = c;";
    let cases = [
        (format!("{dead} MARK NAND2 spare (.A(n), .B(1'b1), .Y());"), "NAND2 spare (.A(n), .B(1'b1));"),
        (format!("{dead} MARK wire n;"), "INV feed (.A(a), .Y(n));"),
        (format!("{dead} MARK DIODE diode (.A(n));"), "DIODE diode (.A(n));"),
        ("MARK and same (y, a, a); assign z = c;".to_owned(), "and same(y, a, a);"),
        ("MARK wire n; not (m, a); not back(n, m); and (y, n, b); assign z = c;".to_owned(), "not back(n, m);"),
        (
            "MARK TIE1 eco (.Y(n)); MUX2 g (.A0(a), .A1(b), .S(n), .Y(k)); INV i (.A(k), .Y(y)); assign z = c;"
                .to_owned(),
            "MUX2 g (.A0(a), .A1(b), .S(n), .Y(k));",
        ),
    ];
    for (body, line) in cases {
        for mark in ["(* keep *)", "(* dont_touch = \"true\" *)"] {
            let text = after(&folder, "optimize", &body.replace("MARK", mark));
            assert!(text.contains(line) && text.contains(mark), "{body}\n{text}");
        }
        assert!(!after(&folder, "optimize", &body.replace("MARK", "(* keep = 0 *)")).contains(line), "{body}");
    }
}

#[test]
fn a_library_can_forbid_replacing_a_cell() {
    let folder = Folder::with_cells();
    let marked = |cell: &str| format!("cell ({cell}) {{ dont_touch : true;");
    let library = folder.read("cells.lib").replace("cell (NAND2) {", &marked("NAND2")).replace(
        "cell (SDFF) {",
        &format!(
            "{} ff (S, N) {{ clocked_on : CK; next_state : D; }} pin (CK, D) {{ direction : input; }}
        pin (Q) {{ direction : output; function : S; }} }} cell (SDFF) {{",
            marked("DFF")
        ),
    );
    folder.write("cells.lib", library);
    let body = "NAND2 spare (.A(a), .B(b), .Y()); DFF f (.CK(c), .D(d), .Q(y)); assign z = a;";
    assert!(after(&folder, "optimize", body).contains("NAND2 spare"));
    let text = after(&folder, "insert-scan", body);
    assert!(text.contains("  DFF f (") && text.contains("MUX2"), "{text}");
}

#[test]
fn logic_that_covers_a_hazard_on_a_clock_reset_or_enable_stays_and_is_reported() {
    let folder = Folder::with_cells();
    let consensus = |output: &str| {
        format!(
            "not (s{output}, a); and (p{output}, a, b); and (q{output}, s{output}, c);
        and term_{output}(r{output}, b, c); or ({output}, p{output}, q{output}, r{output});"
        )
    };
    for user in [
        "DFFR f (.CK(n), .RN(1'b1), .D(d), .Q(y));",
        "DFFR f (.CK(d), .RN(n), .D(d), .Q(y));",
        "LATCH f (.G(n), .D(d), .Q(y));",
        "LATCH l (.G(d), .D(n), .Q(k)); GATE g (.CK(k), .E(d), .GCK(o)); LATCH f (.G(o), .D(d), .Q(y));",
        "reg y; always @(posedge n) y <= d;",
    ] {
        let text = after(&folder, "optimize", &format!("{} {} {user}", consensus("n"), consensus("z")));
        assert!(
            text.contains("term_n(rn, b, c);") && text.contains("(n, pn, qn, rn);") && !text.contains("term_z"),
            "{text}"
        );
        assert_ne!(folder.json("optimize m.v --lib cells.lib -o out.v -q")["kept"], json!([]), "{user}");
    }
}

#[test]
fn scan_insertion_leaves_marked_cells_alone_and_hands_the_rest_their_markup() {
    let folder = Folder::with_cells();
    let kept = [
        "(* keep *) DFFR sync (.CK(c), .D(d), .RN(1'b1), .Q(n));",
        "(* dont_touch *) INV tree (.A(n), .Y(k));",
        "(* keep *) GATE gate (.CK(c), .E(a), .GCK(g));",
    ];
    let others = "(* loc = 3 *) DFFR f (.CK(k), .D(b), .RN(1'b1), .Q(y)); DFFR h (.CK(g), .D(b), .RN(1'b1), .Q(z));";
    let text = after(&folder, "insert-scan", &(kept.concat() + others));
    assert!(kept.iter().all(|line| text.contains(line)) && text.contains("(* loc = 3 *) DFFR f ("), "{text}");
    let warnings = folder.run("insert-scan m.v --lib cells.lib -o again.v").err;
    assert!(warnings.contains("`sync`") && warnings.contains("`keep` or `dont_touch`"), "{warnings}");
    folder.json("generate out.v --lib cells.lib --setup out.toml -o out.pat -q");
    assert!(folder.read("out.pat").contains("* flip-flops: f h\n"));
}

#[test]
fn every_command_writes_a_black_box_with_its_parameters() {
    let folder = Folder::with_cells();
    let body =
        "osc #(.STAGES(5)) ring (.on(a), .out(z)); defparam ring.TRIM = 2; DFFR f (.CK(c), .D(d), .RN(b), .Q(y));
        endmodule module osc(input on, output out); parameter STAGES = 3, TRIM = 0;";
    for command in ["convert", "optimize", "insert-scan"] {
        let text = after(&folder, command, body);
        for part in ["osc #(.STAGES(5)) ring (", "defparam ring.TRIM = 2;", "parameter STAGES = 3;"] {
            assert!(text.contains(part), "{command}: {text}");
        }
    }
}
