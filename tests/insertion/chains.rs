//! Which cells go on which chain.

use super::{codes, coverage, lengths, scanned, with_chip_cells};
use crate::scan::bench::Bench;
use serde_json::json;

/// A shift register with a flip-flop `r<n>` on each of these clocks.
pub(super) fn register(clocks: &[&str]) -> String {
    let cell = |(n, clock): (usize, &&str)| format!("  DFF r{n} (.CK({clock}), .D(q[{n}]), .Q(q[{}]));\n", n + 1);
    let (count, cells) = (clocks.len(), clocks.iter().enumerate().map(cell).collect::<String>());
    format!(
        "module register (input c, k, a, output y);\n  wire [{count}:0] q;\n  assign q[0] = a;\n  assign y = q[{count}];\n{cells}endmodule\n"
    )
}

#[test]
fn the_options_set_the_number_and_the_lengths_of_the_chains() {
    let bench = Bench::of(&register(&["c", "k", "c", "c", "c", "k", "c"]));
    for (options, expected, latches) in [
        ("", vec![7], 1),
        ("--max-length 3", vec![2, 2, 3], 1),
        ("--max-length 7", vec![7], 1),
        ("--no-mix-clocks", vec![5, 2], 0),
        ("--no-mix-clocks --chains 3", vec![2, 3, 2], 0),
        ("--no-mix-clocks --max-length 2", vec![1, 2, 2, 2], 0),
        ("--no-scan r[15] --no-scan r1", vec![], 0),
        ("--no-scan r1 --no-scan q?6]", vec![5], 0),
    ] {
        if expected.is_empty() {
            assert!(bench.refusal("insert-scan", options).contains("matches no cell"));
            continue;
        }
        let made = bench.json("insert-scan", options);
        assert_eq!((lengths(&made), &made["lockup_latches"]), (expected, &json!(latches)), "{options}");
        assert!(!codes(&made).contains(&"left-out"));
    }
    assert!(bench.refusal("insert-scan", "--no-mix-clocks --chains 1").contains("2 clocks"));
    assert!(bench.refusal("insert-scan", "--no-scan r*").contains("no flip-flop can go on a chain"));
}

const WIDE: &str = "module wide (input clk, a, b, load, output y, z);
  wire p, q, r, s, t, u;
  DFF2 plain (.CK(clk), .D0(a), .D1(b), .Q0(p), .Q1(q));
  SDFF2 idle (.CK(clk), .D0(p), .D1(q), .SE(1'b0), .SI(1'b0), .Q0(r), .Q1(s));
  SDFF m0 (.CK(clk), .D(r), .SE(load), .SI(a), .Q(t));
  SDFF m1 (.CK(clk), .D(s), .SE(load), .SI(t), .Q(u));
  SDFF2 open (.CK(clk), .D0(u), .D1(t), .SE(), .SI(), .Q0(y), .Q1(z));
endmodule
";

#[test]
fn cells_of_several_bits_and_scan_cells_that_multiplex_go_on_chains() {
    let bench = with_chip_cells(WIDE);
    assert_eq!(lengths(&bench.json("insert-scan", "--max-length 3")), [2, 3, 3]);
    assert!(bench.refusal("insert-scan", "--max-length 1").contains("holds 2 bits"));
    let made = scanned(&bench, "");
    assert_eq!((lengths(&made), &made["left_out"]), (vec![8], &json!([])));
    assert_eq!((&made["scan_cells"], &made["multiplexers"]), (&json!(4), &json!(4)));
    assert!(coverage(&bench) > 95.0);
}
