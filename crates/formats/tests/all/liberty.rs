//! Liberty libraries.

use crate::support::{CELLS, sites, truth, try_with};
use atpg_sat_formats::{Library, ReadOptions, Source};
use atpg_sat_netlist::{Design, Problem, StorageKind};

fn with_cell(body: &str, netlist: &str) -> Result<Design, Vec<Problem>> {
    let library = format!("library(l) {{ type(two) {{ bit_from : 1; bit_to : 0; }}\ncell(\"C\") {{ {body} }} }}");
    try_with(netlist, &[&library, CELLS], &ReadOptions::default())
}

fn function(text: &str) -> Result<String, Vec<Problem>> {
    let body = format!(
        "pin(A, B, \"D\") {{ direction : \"input\" }}\npin(Y) {{ timing() {{ t(x) {{ values(\"}}\", \\\n \"1\"); /* }} */ }} }} direction : output; function : {text}; }}"
    );
    with_cell(&body, "module t(input a, b, d, output y); C u(.A(a), .B(b), .D(d), .Y(y)); endmodule")
        .map(|design| truth(&design))
}

#[test]
fn every_spelling_of_a_function_is_read() {
    for text in
        ["\"A & B | !D\"", "\"A*B+D'\"", "\"(A B) + (D)'\"", "\"!(D (A' + \\\n !B))\"", "A&B|!D", "\"A B 1 + D' + 0\""]
    {
        assert_eq!(function(text).unwrap(), "11110001", "{text}");
    }
    assert_eq!(function("\"A ^ B D\""), function("\"(A ^ B) & D\""));
    assert_ne!(function("\"A ^ B D\""), function("\"A ^ (B & D)\""));
}

#[test]
fn a_broken_cell_is_an_error_only_where_it_is_used() {
    let problem = function("\"A & Q\"").unwrap_err().remove(0);
    assert_eq!((problem.code, problem.file.as_deref(), problem.line), ("bad-cell", Some("lib"), Some(2)));
    assert!(problem.message.contains("`Q` is neither an input nor a state"));
    assert!(with_cell("pin(Y) { }", "module t(input a, output y); INV u(.A(a), .Y(y)); endmodule").is_ok());
    let cut = Library::default().add(&Source::from_bytes("l", CELLS[..400].into()).unwrap()).unwrap_err();
    assert_eq!((cut.code, cut.line.is_some()), ("cut-off", true));
}

#[test]
fn buses_and_banks_go_bit_by_bit() {
    let body = "ff_bank(IQ, IQN, 2) { clocked_on : CK; next_state : \"D ^ T\"; } pin(CK, T) { direction : input; }
        bus(D) { bus_type : two; direction : input; } bus(Q) { bus_type : two; direction : output; function : IQN; pin(Q[0]) { function : IQ; } }";
    let design =
        with_cell(body, "module t(input [1:0] d, output [1:0] q); C u(.CK(1'b0), .T(1'b1), .D(d), .Q(q)); endmodule")
            .unwrap();
    assert_eq!(truth(&design), "1111000011110000 0000000011111111 1010101010101010 1100110011001100");
    assert!(sites(&design).contains("u/D[1] u/Q[0]") && design.registers()[1].name == "u/IQ[1]");
}

#[test]
fn cells_are_known_by_their_description() {
    let mut library = Library::default();
    library.add(&Source::from_bytes("l", CELLS.into()).unwrap()).unwrap();
    let cell = |name: &str| library.get(name).unwrap().clone().unwrap();
    let kinds = ["DFFR", "SDFF", "LATCH", "GATE"].map(|name| (cell(name).storage[0].kind, cell(name).is_scan_cell()));
    use StorageKind::{ClockGate, FlipFlop, Latch};
    assert_eq!(kinds, [(FlipFlop, false), (FlipFlop, true), (Latch, false), (ClockGate, false)]);
    let body = "pin(CK, D, E) { direction : input; } pin(Q) { direction : output; function : IQ; } ff(IQ, IQN) { clocked_on : CK; next_state : \"D E + IQ E'\"; }
        test_cell() { pin(X) { direction : input; } }";
    let netlist = "module t(input a, output y); C u(.CK(a), .D(a), .E(a), .Q(y)); endmodule";
    let typed = |body: &str| with_cell(body, netlist).unwrap().cells()[0].kind.typed().unwrap().clone();
    assert_eq!(
        (
            typed(body).inputs.len(),
            typed(body).is_scan_cell(),
            typed(&body.replace("test_cell", "other")).is_scan_cell()
        ),
        (3, true, false)
    );
}
