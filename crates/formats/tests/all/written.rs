//! A written netlist reads back with the same logic.

use crate::support::{COUNTER, read, sites, truth};
use atpg_sat_formats::NetlistFormat::{self, AsciiAiger, Bench, BinaryAiger, Blif, Verilog};
use atpg_sat_netlist::Design;
use atpg_sat_testkit::random_design;

fn again(design: &Design, format: NetlistFormat) -> Design {
    read(format.render(design).unwrap().0)
}

#[test]
fn primitives_keep_their_logic_and_their_columns() {
    for seed in 0..150 {
        let design = random_design(seed, 4, 5 + seed as usize % 20);
        for format in [Bench, Blif, BinaryAiger, AsciiAiger] {
            let copy = again(&design, format);
            assert_eq!(
                (truth(&copy), copy.column_names()),
                (truth(&design), design.column_names()),
                "seed {seed}, {format:?}"
            );
        }
        // Verilog needs a clock, which is one more input.
        if design.registers().is_empty() {
            assert_eq!(truth(&again(&design, Verilog)), truth(&design), "seed {seed}");
        }
    }
}

#[test]
fn verilog_keeps_cells_processes_and_their_sites() {
    let processes = "module t(input c, r, e, input [1:0] \\in , output [1:0] q, output reg \\wire ); reg [1:0] q;
        always @(posedge c, negedge r) if (!r) q <= 2'b01; else if (e) q <= \\in ; always @* if (!c) \\wire = e; endmodule";
    for design in [read(COUNTER), read(processes)] {
        let copy = again(&design, Verilog);
        assert_eq!((truth(&copy), copy.column_names()), (truth(&design), design.column_names()));
        assert_eq!(copy.sites().count(), design.sites().count(), "{}", sites(&copy));
    }
}

#[test]
fn cells_become_gates_and_what_is_lost_is_said() {
    let design = read(
        "module t(input c, r, a, output s, \\y(1) ); ADD u(.A(a), .B(q), .CI(n), .S(s), .CO(k)); DFFR f(.CK(c), .RN(r), .D(k), .Q(q), .QN(n)); assign \\y(1) = a; endmodule",
    );
    for format in [Bench, Blif, BinaryAiger] {
        assert_eq!(truth(&again(&design, format)), truth(&design));
        let codes: Vec<&str> = format.render(&design).unwrap().1.iter().map(|warning| warning.code).collect();
        assert_eq!(codes, if format == Bench { vec!["renamed", "controls-lost"] } else { vec!["controls-lost"] });
        assert!(format.render(&read(COUNTER)).unwrap_err().message.contains("only Verilog"));
    }
}
