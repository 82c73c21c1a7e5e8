//! Damaged files give a design or a placed error, and never a panic.

use crate::support::{CELLS, COUNTER, MODELS, read, try_with};
use atpg_sat_formats::{NetlistFormat, ReadOptions, Source, faults};
use atpg_sat_netlist::{Design, FaultModel, Problem};
use atpg_sat_testkit::TestRng;

const VERILOG: &str = "`define W 2\n(* top *) module t #(parameter P = 1) (input c, r, input [`W-1:0] d, output [0:1] y, inout z);
    reg q = 1'b0; wire \\e[0] = ~(d[1] & d[0]) ^ |d; always @(posedge c or negedge r) if (!r) q <= 0; else if (\\e[0] ) q <= d[P];
    assign y = {q, c ? d[0] : 4'h6 >> d}, z = r ? q : 1'bz; \\$_DFFE_PN0P_ f(.C(c), .D(q), .E(r), .R(r), .Q(w)); nand g[1:0] (v, d, w); wire [1:0] v; endmodule";
const BLIF: &str = ".model t\n.inputs a b \\\n c\n.outputs y\n.latch n q re c 1\n.names a b q n\n1-0 1\n011 1\n.subckt s i=n o=m\n.gate INV A=m Y=y\n.end\n.model s\n.inputs i\n.outputs o\n.names i o\n1 0\n";

fn assert_survives(sample: &[u8], attempt: impl Fn(Vec<u8>) -> Result<(), Vec<Problem>>) {
    attempt(sample.to_vec()).unwrap();
    let mut rng = TestRng::new(sample.len() as u64);
    let refusals: Vec<Problem> =
        (0..1500).filter_map(|_| attempt(rng.damage(sample)).err()).map(|mut problems| problems.remove(0)).collect();
    assert!((100..1500).contains(&refusals.len()), "{}", refusals.len());
    for problem in refusals {
        assert!(problem.file.is_some() && problem.line.is_some(), "{problem}");
    }
}

fn use_up(design: Design) {
    assert!(design.sites().all(|site| design.site_named(&design.site_name(site)).is_some()));
    for format in [NetlistFormat::Verilog, NetlistFormat::Blif, NetlistFormat::BinaryAiger] {
        assert!(format.render(&design).is_ok() || format != NetlistFormat::Verilog);
    }
}

#[test]
fn netlists_survive() {
    let aigers =
        [NetlistFormat::AsciiAiger, NetlistFormat::BinaryAiger].map(|format| format.render(&read(BLIF)).unwrap().0);
    for sample in [COUNTER.as_bytes(), VERILOG.as_bytes(), BLIF.as_bytes(), &aigers[0], &aigers[1]] {
        assert_survives(sample, |text| try_with(text, &[CELLS], &ReadOptions::default()).map(use_up));
    }
}

#[test]
fn libraries_survive() {
    assert_survives(CELLS.as_bytes(), |text| {
        try_with(COUNTER, &[&String::from_utf8_lossy(&text)], &ReadOptions::default()).map(use_up)
    });
}

#[test]
fn cell_models_survive() {
    let netlist =
        "module t(input a, c, output y, z); v_sdffr f(p, a, y, c, c, a); v_gate g(k, c, a, p); v_pair r(y, p, k);
        v_mux2 m(n, a, p, y); v_dff d(q, n, c); v_nand2 u(z, q, a); endmodule";
    assert_survives(MODELS.as_bytes(), |text| {
        try_with(netlist, &[&String::from_utf8_lossy(&text)], &ReadOptions::default()).map(use_up)
    });
}

#[test]
fn fault_lists_survive() {
    let design = read(COUNTER);
    for sample in [
        "site,stuck_at\n\"last/A\",1\nbus[0],0\n",
        "sa0 DS last/Y\nclk /1\n\"gate\"/E\t0\n",
        "type code pin_pathname\n---- ----\n 1 DS /last/Y\n 0 AU.TC \"/clk\"\n",
        "FaultInformation { version : 1; FaultType (Stuck) { FaultList { Instance (\"/last\") { 0, DS, \"/A\"; } } } }",
    ] {
        assert_survives(sample.as_bytes(), |text| {
            faults::read(&Source::from_bytes("f", text)?, &design, FaultModel::StuckAt).map(|_| ())
        });
    }
}
