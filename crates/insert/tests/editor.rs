//! The editor, used from outside scan insertion.

use atpg_sat_formats::{ReadOptions, parse_netlist};
use atpg_sat_insert::{Editor, Gate};
use atpg_sat_netlist::{CellId, CellKind, Direction};

#[test]
fn a_control_point_and_an_observe_point_leave_the_old_ports_and_cells_in_place() {
    let text = "module m (input a, b, output y); xor x (y, a, b); endmodule";
    let old = parse_netlist("m.v".as_ref(), text.into(), &[], &ReadOptions::default()).unwrap();
    let (mut editor, cell) = (Editor::new(&old), CellId::new(0));
    assert!(editor.port(Some("a"), "a", Direction::Input, 1).is_err());
    let control = editor.port(None, "a", Direction::Input, 1).unwrap()[0];
    editor.force((cell, 1), control, true);
    let (seen, observed) =
        (editor.port(Some("seen"), "", Direction::Output, 1).unwrap()[0], editor.old_net(old.inputs()[0]));
    editor.drive(Gate::Buf, &[observed], seen);

    let new = editor.finish();
    let [inputs, outputs, _] = new.column_names();
    assert_eq!((inputs, outputs), (vec!["a", "b", "a_2"], vec!["y", "seen"]));
    let kinds: Vec<&CellKind> = new.cells().iter().map(|cell| &cell.kind).collect();
    assert_eq!(kinds, [&CellKind::Xor, &CellKind::Or, &CellKind::Buf]);
    assert_eq!(new.sources(new.cell_inputs(cell)[1]).collect::<Vec<_>>(), new.inputs()[1..]);
}
