//! `optimize` from end to end.

use crate::support::{Folder, benchmarks};
use serde_json::json;

const LIBRARY: &str = r#"library (l) {
  cell (AO21) { area : 5; pin (A1, A2, B) { direction : input; } pin (Y) { direction : output; function : "A1 A2 + B"; } }
  cell (MAJ) { area : 6; pin (A, B, C) { direction : input; } pin (Y) { direction : output; function : "A B + B C + A C"; } }
  cell (OR2_BANNED) { area : 1; dont_use : true; pin (P, Q) { direction : input; } pin (Z) { direction : output; function : "P + Q"; } }
  cell (OR2_BIG) { area : 4; pin (P, Q) { direction : input; } pin (Z) { direction : output; function : "P + Q"; } }
  cell (OR2) { area : 3; pin (P, Q) { direction : input; } pin (Z) { direction : output; function : "P + Q"; } }
}"#;

#[test]
fn a_cell_is_swapped_for_the_smallest_that_fits_and_otherwise_tied_and_reported() {
    let folder = Folder::new();
    folder.write("l.lib", LIBRARY);
    folder.write(
        "m.v",
        "module m(input a, b, c, output y, z);\n  AO21 first (.A1(a), .A2(a), .B(b), .Y(y));\n  \
         MAJ second (.A(b), .B(c), .C(1'b0), .Y(z));\n  MAJ spare (.A(a), .B(b), .C(c), .Y());\nendmodule\n",
    );
    let summary = folder.json("optimize m.v --lib l.lib -q");
    let text = folder.read("m.optimize.v");
    assert!(
        text.contains("OR2 first (.P(a), .Q(b), .Z(y));")
            && text.contains("MAJ second (.A(b), .B(c), .C(1'b0), .Y(z));"),
        "{text}"
    );
    assert_eq!((&summary["kept"], &summary["gates_after"]), (&json!(["second/C/0"]), &json!(2)));
    assert_eq!(folder.json("redundant m.optimize.v --lib l.lib")["redundant_faults"], summary["kept"]);
    assert_eq!(folder.run("optimize m.v --lib l.lib --passes factor").status, 2);
}

#[test]
fn logic_on_clock_reset_scan_and_black_box_pins_stays_and_holds_are_ignored() {
    let folder = Folder::with_cells();
    folder.write(
        "m.v",
        "module m(input a, b, d, output q, r);\n  wire c, s, t, n;\n  NAND2 clock (.A(a), .B(b), .Y(c));\n  \
         NAND2 scan (.A(a), .B(d), .Y(s));\n  INV reset (.A(b), .Y(n));\n  INV boxed (.A(d), .Y(t));\n  box x (.I(t));\n  \
         SDFF f (.CK(c), .D(d), .SE(1'b0), .SI(s), .Q(q));\n  DFFR g (.CK(a), .RN(n), .D(d), .Q(r));\nendmodule\n",
    );
    let summary = folder.json("optimize m.v --lib cells.lib --black-box box --hold a=0 -o out.v -q");
    assert_eq!((&summary["gates_after"], &summary["removed"]), (&summary["gates_before"], &json!(0)));
    let hash =
        |name: &str| folder.json(&format!("check {name} --lib cells.lib --black-box box -q"))["circuit_hash"].clone();
    assert_eq!(hash("out.v"), hash("m.v"));
}

#[test]
fn every_format_gets_a_smaller_circuit_that_answers_the_old_patterns() {
    let folder = Folder::with_cells();
    folder.json("simulate acc.bench --random 500 -o old.pat");
    let summary = folder.json("optimize acc.bench --effort fast -o a.bench -o a.blif -o a.aig");
    assert!(summary["lines_after"].as_u64() < summary["lines_before"].as_u64());
    for name in ["a.bench", "a.blif", "a.aig"] {
        assert_eq!(folder.json(&format!("simulate {name} old.pat -q"))["mismatches"], 0, "{name}");
    }
    let after = folder.json("redundant a.bench");
    assert_eq!(
        (after["faults"]["total"].as_u64(), &after["faults"]["redundant"]),
        (summary["lines_after"].as_u64().map(|lines| 2 * lines), &json!(0))
    );

    folder.json("simulate counter.v --lib cells.lib --random 500 -o cells.pat -q");
    folder.json("optimize counter.v --lib cells.lib -q");
    assert_eq!(folder.json("simulate counter.optimize.v cells.pat --lib cells.lib -q")["mismatches"], 0);
}

#[test]
fn a_declared_black_box_reads_back_and_a_special_cell_is_not_replaced() {
    let folder = Folder::new();
    folder.write("l.lib", LIBRARY.replace("cell (AO21) {", "cell (AO21) { is_isolation_cell : true;"));
    folder.write(
        "m.v",
        "module ram(input [1:0] a, output q); endmodule\nmodule m(input a, b, output y);\n  wire q;\n  \
         ram r (.a({a, b}), .q(q));\n  AO21 guard (.A1(q), .A2(1'b1), .B(b), .Y(y));\nendmodule\n",
    );
    assert_eq!(folder.json("optimize m.v --lib l.lib -q")["kept"], json!(["guard/A2/1"]));
    let hash = |name: &str| folder.json(&format!("check {name} --lib l.lib -q"))["circuit_hash"].clone();
    assert_eq!(hash("m.optimize.v"), hash("m.v"));
}

#[test]
fn outputs_that_come_to_share_a_net_keep_their_names() {
    let folder = Folder::new();
    folder.write(
        "two.v",
        "module m(input a, output first, second); wire n; not (second, a); assign first = second; endmodule",
    );
    folder.write(
        "two.bench",
        "INPUT(a)\nINPUT(b)\nOUTPUT(first)\nOUTPUT(second)\nsecond = AND(a, b)\nfirst = AND(a, b)\n",
    );
    for command in ["convert two.v", "optimize two.bench --passes substitute"] {
        folder.json(&format!("{command} -o out.bench"));
        assert!(folder.read("out.bench").contains("OUTPUT(first)\nOUTPUT(second)\n"), "{command}");
    }
}

#[test]
fn what_cannot_be_done_is_refused_before_the_work_and_a_time_limit_gives_a_valid_circuit() {
    let folder = Folder::with_cells();
    folder.write("loop.bench", "INPUT(a)\nOUTPUT(y)\ny = NAND(a, z)\nz = NOT(y)\n");
    let before = folder.names();
    for (arguments, cause) in [
        ("acc.bench -o acc.bench", "would replace"),
        ("acc.bench -o out.txt", "no netlist format"),
        ("acc.bench --passes magic", "invalid value"),
        ("acc.bench --only acc.bench", "whole circuit"),
        ("loop.bench --cut-loops", "no function to keep"),
        ("counter.v --lib cells.lib -o out.bench", "only Verilog can hold"),
    ] {
        let ran = folder.run(&format!("optimize {arguments}"));
        assert!(ran.status == 2 && ran.err.contains(cause) && folder.names() == before, "{arguments}: {}", ran.err);
    }
    assert_eq!(folder.json("optimize acc.bench --time-limit 0 -q")["stopped"], "time-limit");
    folder.json("simulate acc.bench --random 500 -o old.pat");
    assert_eq!(folder.json("simulate acc.optimize.bench old.pat -q")["mismatches"], 0);
}

fn circuits(suite: &str) -> Vec<String> {
    let entries = std::fs::read_dir(benchmarks().join("circuits").join(suite)).unwrap();
    entries.map(|entry| entry.unwrap().path().display().to_string()).collect()
}

/// The result's lines, once ABC has confirmed it.
fn confirmed_lines(folder: &Folder, circuit: &str, options: &str) -> u64 {
    let summary = folder.json(&format!("optimize {circuit} {options} -o out.bench -o out.blif -q"));
    // Some names in the BLIF files cannot stand in `.bench`.
    let result = if circuit.ends_with(".blif") { "out.blif" } else { "out.bench" };
    let report = folder.must("berkeley-abc", &["-c", &format!("cec {circuit} {result}")]);
    assert!(report.contains("Networks are equivalent"), "{circuit} {options}: {report}");
    let (before, after) = (folder.json(&format!("redundant {circuit} -q")), folder.json("redundant out.bench -q"));
    assert!(after["faults"]["redundant"].as_u64() <= before["faults"]["redundant"].as_u64(), "{circuit} {options}");
    assert_eq!(
        (&summary["kept"], &summary["undetectable_after"]),
        (&json!([]), &after["faults"]["redundant"]),
        "{circuit}"
    );
    assert_eq!(summary["lines_after"].as_u64().map(|lines| 2 * lines), after["faults"]["total"].as_u64(), "{circuit}");
    summary["lines_after"].as_u64().unwrap()
}

#[test]
#[ignore = "needs berkeley-abc and ATPG_BENCHMARKS"]
fn abc_confirms_the_lgsynth_results_and_they_are_as_small_as_stated() {
    let (folder, circuits) = (Folder::new(), circuits("lgsynth91"));
    assert_eq!(circuits.len(), 20);
    for (options, most) in
        [("--passes redundancy", 7500), ("--passes factor,substitute", 5000), ("--effort fast", 4200)]
    {
        let lines: u64 = circuits.iter().map(|circuit| confirmed_lines(&folder, circuit, options)).sum();
        assert!(lines <= most, "{options}: {lines}");
    }
}

#[test]
#[ignore = "needs berkeley-abc and ATPG_BENCHMARKS"]
fn abc_confirms_the_iscas_results() {
    let (folder, circuits) = (Folder::new(), [circuits("iscas85"), circuits("iscas89")].concat());
    assert!(circuits.len() > 30);
    for circuit in circuits {
        let [removed, all] =
            ["--passes redundancy", "--effort fast"].map(|options| confirmed_lines(&folder, &circuit, options));
        assert!(all <= removed, "{circuit}");
    }
}
