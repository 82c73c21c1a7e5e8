//! The hazards of faults that act only on one row of a cell's inputs.

use atpg_sat_formats::{ReadOptions, Source, parse_netlist, setup};
use atpg_sat_model::row_of;
use atpg_sat_netlist::FaultModel;
use atpg_sat_scan::{Hazard, analyse};
use atpg_sat_shift::ShiftSimulator;

const CELLS: &str = r#"library (cells) {
  cell (BUF) { pin (A) { direction : input; } pin (Y) { direction : output; function : "A"; } }
  cell (AND2) { pin (A, B) { direction : input; } pin (Y) { direction : output; function : "A B"; } }
  cell (OR2) { pin (A, B) { direction : input; } pin (Y) { direction : output; function : "A + B"; } }
  cell (SDFF) {
    ff (IQ, IQN) { clocked_on : "CK"; next_state : "D !SE + SI SE"; }
    pin (CK, D, SE, SI) { direction : input; }
    pin (Q) { direction : output; function : "IQ"; }
  }
}"#;

/// The gate `path` passes the chain in shift. The gate `keep` hides a state from the clock of `f1` in a capture.
const DESIGN: &str = "module m (input clk, se, tm, si, a, output so);
    BUF first (.A(si), .Y(s0)); AND2 path (.A(q), .B(se), .Y(s1));
    OR2 keep (.A(tm), .B(q), .Y(k)); OR2 shifting (.A(se), .B(k), .Y(e)); AND2 gate (.A(clk), .B(e), .Y(ck));
    SDFF f0 (.CK(clk), .D(a), .SE(se), .SI(s0), .Q(q)); SDFF f1 (.CK(ck), .D(a), .SE(se), .SI(s1), .Q(so)); endmodule";
const SETUP: &str = "clocks = { clk = 0 }\nhold = { tm = 1 }\nshift = { se = 1 }\ncapture = { se = 0 }\n";

/// The hazards of one site's faults, each with its kind and with whether it is a plain stuck-at fault.
fn hazards(model: FaultModel, site: &str) -> Vec<(String, Hazard, bool)> {
    let source = |name: &str, text: &str| Source::from_bytes(name, text.into()).unwrap();
    let (libraries, options) = ([source("cells.lib", CELLS)], ReadOptions::default());
    let design = parse_netlist("m.v".as_ref(), DESIGN.into(), &libraries, &options).unwrap();
    let settings = setup::read(&source("m.toml", SETUP), &design).unwrap();
    let protocol = analyse(&design, &settings, &Default::default()).unwrap().protocol;
    let site = design.find_site(site).unwrap();
    let faults: Vec<_> = model.faults(&design, None).filter(|fault| fault.site == site).collect();
    let found = ShiftSimulator::new(&design, &protocol, Default::default()).hazards(&design, &faults);
    found
        .into_iter()
        .map(|(fault, hazard)| (design.fault_kind(fault), hazard, row_of(&design, fault).is_none()))
        .collect()
}

#[test]
fn a_row_of_a_buffer_is_a_stuck_at_fault() {
    let expected = ["0", "1"].map(|row| (row.to_owned(), Hazard::Shift, true));
    assert_eq!(hazards(FaultModel::CellAware, "first/Y"), expected);
}

#[test]
fn only_the_rows_that_occur_in_shift_disturb_it() {
    let expected = ["01", "11"].map(|row| (row.to_owned(), Hazard::Shift, false));
    assert_eq!(hazards(FaultModel::CellAware, "path/Y"), expected);
}

#[test]
fn a_row_can_let_a_state_through_to_a_clock_that_a_stuck_value_only_stops() {
    assert_eq!(hazards(FaultModel::StuckAt, "keep/Y"), []);
    assert!(hazards(FaultModel::CellAware, "keep/Y").contains(&("11".to_owned(), Hazard::Capture, false)));
}
