//! Verilog models of cells in place of a Liberty file.

use crate::support::{Folder, repository};
use serde_json::json;

const DESIGN: &str = "module m (input clk, rn, se, si, a, b, output so, y); wire p, q, n, x, k;
  v_gate g (.CK(clk), .E(a), .TE(se), .GCK(k)); v_nand2 u (.A(p), .B(b), .Y(n)); v_xor2 v (.A(n), .B(q), .Y(x));
  v_mux2 w (.A(a), .B(x), .S(so), .Y(y)); v_fill f ();
  v_sdffr r0 (.CK(clk), .RN(rn), .D(x), .SE(se), .SI(si), .Q(p)); v_sdffr r1 (.CK(k), .RN(rn), .D(n), .SE(se), .SI(p), .Q(q));
  v_sdffr r2 (.CK(clk), .RN(rn), .D(y), .SE(se), .SI(q), .Q(so));
endmodule";

fn folder() -> Folder {
    let folder = Folder::new();
    ["models.v", "models.lib"]
        .iter()
        .for_each(|name| folder.copy(&repository().join("tests/fixtures").join(name), name));
    folder.write("d.v", DESIGN);
    folder
}

#[test]
fn models_and_liberty_give_the_same_faults_and_accept_each_others_patterns() {
    let folder = folder();
    let classes = |library: &str| {
        folder.json(&format!("generate d.v --lib {library} -o {library}.pat --faults f.tsv"));
        let mut rows: Vec<String> = folder.fault_rows("f.tsv").iter().map(|row| row[..3].join(" ")).collect();
        rows.sort();
        rows
    };
    assert_eq!(classes("models.v"), classes("models.lib"));
    assert_eq!(folder.json("simulate d.v models.v.pat --lib models.lib")["mismatches"], 0);
    assert_eq!(folder.json("simulate d.v models.lib.pat --lib models.v -D FUNCTIONAL")["mismatches"], 0);
}

#[test]
#[ignore = "needs iverilog"]
fn the_testbench_passes_on_the_models() {
    let folder = folder();
    folder.json("generate d.v --lib models.v -o tb.v");
    folder.must("iverilog", &["-DFUNCTIONAL", "-s", "tb", "-o", "tb.vvp", "tb.v", "d.v", "models.v"]);
    for arguments in [&["tb.vvp"][..], &["tb.vvp", "+parallel"]] {
        assert!(folder.must("vvp", arguments).contains("PASS"));
    }
}

#[test]
fn files_that_were_stored_while_models_were_flattened_still_open() {
    let (folder, stored) = (Folder::new(), repository().join("tests/fixtures/format1_models"));
    for name in std::fs::read_dir(&stored).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()) {
        folder.copy(&stored.join(&name), &name);
    }
    let graded = folder.json("simulate d.v stored.pat --lib cells.v --classes stored.tsv -o again.pat");
    assert_eq!((&graded["problems"], folder.read("again.pat")), (&json!([]), folder.read("stored.pat")));
    let total = folder.fault_rows("stored.tsv").len();
    assert_eq!(folder.json("generate d.v --lib cells.v --only stored.tsv")["faults"]["total"], total);
    assert_eq!(
        folder.json("verify d.v --lib cells.v --patterns stored.pat --classes stored.tsv --proofs .")["faults"]["total"],
        total
    );
    assert_eq!(folder.json("verify d.v --lib cells.v --proofs .")["certificates"], 2);
    assert_eq!(folder.json("merge d.v --lib cells.v stored.pat stored.tsv -o merged.pat")["faults"]["total"], total);
    assert_ne!(folder.json("generate d.v --lib cells.v")["faults"]["total"], total);
}

#[test]
fn a_models_guard_against_x_and_z_never_acts() {
    let folder = Folder::new();
    folder.write("d.v", "module m (input a, b, s, output y); c u (y, a, b, s); endmodule");
    let coverage = |guard: &str| {
        let body = format!("assign y = {guard} ? 1'bx : s ? a : b;");
        folder.write(
            "c.v",
            format!("`celldefine\nmodule c (output y, input a, b, s); {body} endmodule\n`endcelldefine\n"),
        );
        folder.json("generate d.v --lib c.v")["fault_coverage"].as_f64().unwrap()
    };
    for guard in ["s === 1'bx", "1'bz === s", "^{a, b} === 1'bx", "{a, s} === 2'b1x", "!(s !== 1'bx)", "1'bx !== 1'bx"]
    {
        assert_eq!(coverage(guard), 100.0, "{guard}");
    }
    for guard in ["s == 1'bx", "1'bz === 1'bz"] {
        assert_eq!(coverage(guard), 0.0, "{guard}");
    }
}

/// The reset of only one latch keeps the two from being a flip-flop.
const LATCHES: &str = "primitive p (q, k, d, r); output q; reg q; input k, d, r;
  table 1 0 0 : ? : 0; 1 1 0 : ? : 1; 0 ? 0 : ? : -; ? ? 1 : ? : 0; endtable endprimitive
`celldefine
module one (output y, input k, d, r); p (y, k, d, r); endmodule
module two (output y, input k, d, r); not (n, k); p (m, n, d, 1'b0); p (y, k, m, r); endmodule
`endcelldefine
";

#[test]
fn without_scan_a_latch_with_a_reset_holds_its_value_from_cycle_to_cycle() {
    let folder = Folder::new();
    folder.write("c.v", LATCHES);
    for cell in ["one", "two"] {
        folder.write("d.v", format!("module m (input clk, d, r, output y); {cell} u (y, clk, d, r); endmodule"));
        let summary = folder.json("generate d.v --lib c.v --scan none -o p.pat --faults f.tsv --proofs proofs");
        assert_eq!(summary["problems"], json!([]), "{cell}");
        let rows = folder.fault_rows("f.tsv");
        let ports: Vec<_> = rows.iter().filter(|row| ["d", "r", "y"].contains(&row[0].as_str())).collect();
        assert!(ports.len() == 6 && ports.iter().all(|row| row[2] == "detected"), "{rows:?}");
        folder.json("verify d.v --lib c.v --patterns p.pat --classes f.tsv --proofs proofs");
    }
}
