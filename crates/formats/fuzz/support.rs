//! What the fuzz targets share.

use atpg_sat_formats::{NetlistFormat, ReadOptions, Source, parse_netlist, write_models};
use atpg_sat_model::Lowering;
use atpg_sat_netlist::{Design, Setup};
use std::path::Path;

pub const CELLS: &[u8] = include_bytes!("../../../benchmarks/circuits/cells.lib");
pub const COUNTER: &[u8] = include_bytes!("../../../benchmarks/circuits/counter.v");

pub const CHAIN: &[u8] = b"module m (input clk, se, si, input [1:0] a, output so, y); wire p; NAND2 g (.A(p), .B(a[1]), .Y(y));
    SDFF r0 (.CK(clk), .D(a[0]), .SE(se), .SI(si), .Q(p)); SDFF r1 (.CK(clk), .D(y), .SE(se), .SI(p), .Q(so)); endmodule";

pub fn source(bytes: &[u8]) -> Option<Source> {
    Source::from_bytes("input", bytes.to_vec()).ok()
}

pub fn read(netlist: &[u8], library: &[u8]) -> Option<Design> {
    let options = ReadOptions { cut_loops: true, black_boxes: vec!["ram".into()], ..ReadOptions::default() };
    parse_netlist(Path::new("input"), netlist.to_vec(), &[source(library)?], &options).ok()
}

/// Whatever is read can be lowered, named and written.
pub fn use_up(design: &Design) {
    let lowering = Lowering::full_scan(design, &Setup::default());
    assert_eq!(lowering.map.faults(design).count(), design.faults().count());
    assert!(design.sites().all(|site| design.site_named(&design.site_name(site)).is_some()));
    design.fingerprint();
    write_models(&mut std::io::sink(), design).unwrap();
    NetlistFormat::Verilog.render(design).unwrap();
    for format in [NetlistFormat::Bench, NetlistFormat::Blif, NetlistFormat::BinaryAiger] {
        if let Ok((text, _)) = format.render(design) {
            assert!(read(&text, CELLS).is_some(), "{format:?} does not read back");
        }
    }
}
