//! Chips that were taped out, or could be.

use super::{coverage, scanned};
use crate::scan::bench::Bench;
use crate::scan::simulator::{assert_passes, with_models};
use serde_json::json;

/// One of the benchmark data, with all its libraries as one file.
fn chip(netlist: &str, libraries: &[&str]) -> Bench {
    let (bench, mut all) = (Bench::of(""), String::new());
    bench.unpack(netlist, "d.v");
    for library in libraries {
        bench.unpack(&format!("lib/{library}.lib.gz"), "cells.lib");
        all += &bench.folder.read("cells.lib");
    }
    bench.folder.write("cells.lib", all);
    bench.folder.write("scan.lib", "library (none) { cell (NONE) { area : 1; } }\n");
    bench
}

#[test]
#[ignore = "needs the benchmark data and iverilog"]
fn tiny_tapeout_projects_keep_their_pins() {
    for name in ["MichaelBell_latch_mem", "ppca", "sap_1", "Uart_Transciver"] {
        let bench = chip(&format!("tinytapeout/tt_um_{name}.v.gz"), &["sky130hd_tt"]);
        assert_eq!(scanned(&bench, "--no-new-ports --hold ena=1")["added_ports"], json!([]));
        assert!(coverage(&bench) >= 99.0, "{name}");
        assert_passes(&with_models(bench), &["+patterns=60"]);
    }
}

#[test]
#[ignore = "needs the benchmark data and iverilog"]
fn a_chip_with_a_memory_and_latches_gets_two_pads() {
    let bench = chip("netlists/soc_chip.v", &["sg13g2_typ", "sg13g2_io", "sg13g2_sram_256x8"]);
    assert_eq!(
        scanned(&bench, "--scan-in d_PAD[0] --scan-out d_PAD[1]")["added_ports"],
        json!(["scan_en", "test_mode"])
    );
    let tested = bench.json("generate", "-o tb.v --effort fast --cycles 2");
    assert!(tested["test_coverage"].as_f64().unwrap() >= 88.0, "{tested}");
    assert_passes(&with_models(bench), &[]);
}
