//! Liberty's attributes that change or limit a cell's logic.

use crate::support::{CELLS, truth, try_with};
use atpg_sat_formats::{NetlistFormat, ReadOptions, read_netlist};
use atpg_sat_netlist::{Blocker, Design, Problem, Provenance};

const ALONE: &str = "module t(input a, b, output y); C u(.A(a), .B(b), .Y(y)); endmodule";

/// A cell with the inputs `A` and `B` and the output `Y`.
fn with_cell(cell: &str, output: &str, netlist: &str) -> Result<Design, Vec<Problem>> {
    let library = format!(
        "library(l) {{\ncell(C) {{ pg_pin(P) {{ pg_type : primary_power; }} pin(A, B) {{ direction : input; }} {cell}
        pin(Y) {{ direction : output; {output} }} }} }}"
    );
    try_with(netlist, &[&library, CELLS], &ReadOptions::default())
}

#[test]
fn an_output_is_x_where_its_library_leaves_it_undefined_or_undriven() {
    let cases = [
        ("", "x_function : \"A B\";", "011X"),
        ("", "x_function : \"0\";", "0111"),
        ("", "x_function : \"A B\"; three_state : \"!A\";", "X1XX"),
        ("", "illegal_clamp_condition : \"!A B\";", "01X1"),
        ("", "power_down_function : \"!P\";", "0111"),
        ("", "power_down_function : \"!P + B\";", "01XX"),
        ("contention_condition : \"A !B\";", "", "0X11"),
        ("pin_opposite(\"A\", \"B\");", "", "X11X"),
        ("pin_equal(\"A B\");", "", "0XX1"),
        ("pin_opposite(\"A\", \"Y\");", "", "0111"),
        ("", "driver_type : \"open_drain bus_hold\";", "0XXX"),
        ("", "driver_type : pull_down; driver_type : open_source;", "X111"),
        ("", "driver_type : resistive;", "0111"),
    ];
    for (cell, output, expected) in cases {
        let design = with_cell(cell, &format!("function : \"A + B\"; {output}"), ALONE).unwrap();
        assert_eq!(truth(&design), expected, "{cell} {output}");
        assert_eq!(NetlistFormat::Bench.can_hold(&design).is_ok(), !expected.contains('X'), "{cell} {output}");
    }
    let differential = "pin(N) { direction : input; complementary_pin : A; }";
    let design = with_cell(differential, "function : A;", &ALONE.replace(".B(", ".N(")).unwrap();
    assert_eq!(truth(&design), "X10X");
}

#[test]
fn a_weak_driver_gives_way_on_a_shared_net() {
    let shared = "module t(input a, b, output y); C u(.A(a), .B(a), .Y(y)); TBUF v(.A(a), .E(b), .Z(y)); endmodule";
    for (output, expected) in [
        ("function : \"1\"; driver_type : pull_up;", "1101"),
        ("function : \"0\"; three_state : \"0\"; driver_type : pull_down;", "0001"),
        ("function : \"!A\"; driver_type : resistive;", "1001"),
        ("function : \"!A\"; driver_type : resistive_1;", "100X"),
    ] {
        assert_eq!(truth(&with_cell("", output, shared).unwrap()), expected, "{output}");
    }
}

#[test]
fn an_open_drain_behind_a_state_and_a_driver_with_a_keeper_are_three_state_drivers() {
    let latch = "latch(S, SN) { enable : B; data_in : A; }";
    let design = with_cell(latch, "function : S; driver_type : open_drain;", ALONE).unwrap();
    assert!(truth(&design).starts_with("0000XXXX"));
    let pad = "pin(IO) { direction : inout; function : A; three_state : \"!B\"; driver_type : bus_hold; }";
    assert_eq!(truth(&with_cell(pad, "function : A;", &ALONE.replace(".Y(", ".IO(")).unwrap()), "XX01");
}

#[test]
fn a_latch_that_is_x_while_it_is_open_is_no_clock_gate() {
    let design =
        with_cell("latch(S, SN) { enable : B; data_in : A; }", "function : S; x_function : B;", ALONE).unwrap();
    assert_eq!(truth(&design), "00XX11XX 01010101");
}

#[test]
fn an_input_map_chooses_the_pins_of_a_state_table() {
    let table = "statetable(\"D G\", N) { table : \"L/H H : - : L/H, - L : - : N\"; }";
    let design = with_cell(table, "internal_node : N; input_map : \"B A\";", ALONE).unwrap();
    assert_eq!(truth(&design), "00001111 00110011");
}

#[test]
fn what_is_not_modelled_refuses_the_cell_by_name_where_it_is_used() {
    let latch = "latch(S, SN) { enable : B; data_in : A; }";
    let twice = "statetable(\"A B\", S) { table : \"L/H H : - : L/H, - L : - : N\"; }
        pin(Z) { direction : output; internal_node : S; input_map : \"B A\"; }";
    let cases = [
        ("latch(S, SN) { enable : B; data_in : A; enable_also : A; }", "", "enable_also"),
        ("ff(S, SN) { clocked_on : B; next_state : A; clocked_on_also : \"!B\"; }", "", "clocked_on_also"),
        ("ff(S, SN) { next_state : A; }", "", "only one of"),
        ("ff(R, S, SN) { clocked_on : B; next_state : A; }", "", "more than a state"),
        ("ff(S, SN) { clocked_on : B; next_state : A; power_down_function : A; }", "", "power its state down"),
        (&format!("{latch} retention_cell : balloon;"), "", "retention_cell"),
        (&format!("{latch} clock_condition() {{ clocked_on : B; }}"), "", "clock_condition"),
        (&format!("{latch} pin_opposite(A, B);"), "", "pin_opposite"),
        (latch, "pulse_clock : rise_triggered_high_pulse;", "pulse_clock"),
        (latch, "driver_type : feeble;", "feeble"),
        (latch, "function : SN;", "two values of `function`"),
        (twice, "internal_node : S;", "input_map"),
    ];
    for (cell, output, cause) in cases {
        let output = format!("function : S; {output}");
        let problem = with_cell(cell, &output, ALONE).unwrap_err().remove(0);
        assert_eq!((problem.code, problem.line), ("bad-cell", Some(2)), "{cause}");
        assert!(problem.message.contains("cell `C`") && problem.message.contains(cause), "{problem}");
        assert!(with_cell(cell, &output, "module t(input a, output y); INV u(.A(a), .Y(y)); endmodule").is_ok());
    }
}

#[test]
fn pins_that_work_something_besides_logic_are_never_taken_for_unused() {
    let pad = with_cell("pad_cell : true;", "function : A;", ALONE).unwrap();
    assert_eq!(pad.cells()[0].kind.typed().unwrap().unseen_pins(), [(1, Blocker::BlackBox)]);
    for mark in ["switch_cell_type : coarse_grain;", "is_macro_cell : true;"] {
        let library = format!("library(l) {{ cell(C) {{ {mark} pin(A) {{ direction : input; }} }} }}");
        let netlist = "module t(input a, output y); C u(.A(a)); assign y = a; endmodule";
        let design = try_with(netlist, &[&library], &ReadOptions::default()).unwrap();
        assert_eq!(design.cells()[0].kind.typed().unwrap().provenance, Provenance::BlackBox, "{mark}");
    }
}

#[test]
fn included_files_are_read_and_their_errors_are_placed_in_them() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("t.v", ALONE);
    write("l.lib", "library(l) {\ninclude_file(cell.inc); }");
    let options = ReadOptions { libraries: vec![folder.path().join("l.lib")], ..ReadOptions::default() };
    let read = || read_netlist(&folder.path().join("t.v"), &options).map_err(|mut problems| problems.remove(0));
    assert_eq!(read().map(|_| ()).map_err(|problem| (problem.code, problem.line)), Err(("unreadable", Some(2))));
    write("cell.inc", "cell(C) { pin(A, B) { direction : input; } pin(Y) { include_file(\"pin.inc\"); } }");
    write("pin.inc", "direction : output; function : \"A B\";");
    assert_eq!(truth(&read().unwrap()), "0001");
    write("pin.inc", "include_file(pin.inc);");
    let problem = read().unwrap_err();
    assert!(problem.code == "limit" && problem.file.unwrap().ends_with("pin.inc"));
}
