//! Physical cells and supplies that no library declares.

use crate::support::{CELLS, assert_refused, read, sites, truth, try_with};
use atpg_sat_formats::ReadOptions;
use atpg_sat_netlist::{Design, Provenance};

fn provenance(design: &Design, instance: &str) -> (Provenance, Vec<String>) {
    let cell = design.cells().indices().find(|&cell| design.cell_name(cell) == instance).unwrap();
    let typed = design.cells()[cell].kind.typed().unwrap();
    (typed.provenance, typed.inputs.clone())
}

#[test]
fn a_missing_cell_on_a_signal_is_an_error_whatever_its_names_are() {
    let with =
        |instance: &str| format!("module t(input a, b, output y); and (y, a, b); or (w, a, b);\n{instance} endmodule");
    assert_refused(&[
        (&with("debug_tap u(.probe(w));"), "missing-cell", 2, "`debug_tap`"),
        (&with("antenna_1 u(.A(y));"), "missing-cell", 2, "`antenna_1`"),
        (&with("line_fill u(w);"), "missing-cell", 2, "`line_fill`"),
        (&with("video u(.vbp(w));"), "missing-cell", 2, "`video`"),
        (&with("monitor u(.VDD(w));"), "missing-cell", 2, "`monitor`"),
        (&with("monitor u(.vddok(a));"), "missing-cell", 2, "`monitor`"),
        (&with("INV u(.A(a), .Y(), .vccen(w));"), "unknown-pin", 2, "`vccen`"),
    ]);
}

#[test]
fn a_declared_module_is_a_black_box_unless_it_has_only_supplies() {
    let design = read(
        "module datapath(input i, output o); endmodule module well_tap(input i); endmodule
        module video(input vbp, VDD, output vddout); endmodule module corner(inout iovdd, iovss, vss); endmodule
        module t(input a, b, inout VDD, P, G, output y, z); nand (w, a, b); datapath d(a, y); well_tap p(w);
        video v(.vbp(w), .VDD(VDD), .vddout(z)); corner c(.iovdd(P), .iovss(G)); spacer s(.IOVDD(P), .vss(G)); endmodule",
    );
    assert_eq!(design.column_names()[0], ["a", "b"]);
    assert_eq!(provenance(&design, "d"), (Provenance::BlackBox, vec!["i".to_owned()]));
    assert_eq!(provenance(&design, "p"), (Provenance::BlackBox, vec!["i".to_owned()]));
    assert_eq!(provenance(&design, "v"), (Provenance::BlackBox, vec!["vbp".to_owned()]));
    assert_eq!(["c", "s"].map(|name| provenance(&design, name).0), [Provenance::Library; 2]);
    assert!(sites(&design).contains("v/vddout"));
    assert_eq!(["VDD", "P", "G"].map(|port| design.supply_level(port)), [Some(true), Some(true), Some(false)]);
}

#[test]
fn a_pin_of_an_undeclared_black_box_is_a_signal_if_logic_drives_it() {
    let boxed = ReadOptions { black_boxes: vec!["m".into()], ..ReadOptions::default() };
    let text = "module t(input a, P, output y); not (y, a); m u(.gnden(y), .VDD(P)); endmodule";
    assert_eq!(provenance(&try_with(text, &[CELLS], &boxed).unwrap(), "u").1, ["gnden"]);
}

#[test]
fn a_port_may_be_declared_a_supply() {
    let rails = "module s(p, g); supply1 p; output p, g; supply0 g; endmodule module t(input a, output y, z); s u(y, z); endmodule";
    assert_eq!(truth(&read(rails)), "11 00");
    let design = read("module t(a, high, y); input a, high; supply1 high; output y; not (y, a); endmodule");
    assert_eq!((design.stimulus_width(), design.supply_level("high")), (1, Some(true)));
}

#[test]
fn the_ports_of_an_undefined_dff_are_assumed_with_a_warning() {
    let design = read("module t(input c, d, output q);\ndff f(c, q, d); endmodule");
    assert_eq!((design.warnings()[0].code, design.warnings()[0].line), ("assumed-cell", Some(2)));
}

#[test]
fn a_model_that_has_only_rails_inside_is_known_to_do_nothing() {
    let top = "module t(input a, output y); not (y, a);";
    let model = "module diode(input i); supply1 VPWR; supply0 VGND; endmodule";
    assert_eq!(
        read(format!("{model} {top} diode d(a); endmodule")).fingerprint(),
        read(format!("{top} endmodule")).fingerprint()
    );
}
