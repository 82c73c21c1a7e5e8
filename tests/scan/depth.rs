//! Tests of several cycles, through storage that is not on a chain.

use super::bench::Bench;

/// The gate `g` is three flip-flops away from the chain.
const PIPELINE: &str = "module d (input clk, se, si, a, output so);
    NAND2 g (.A(a), .B(so), .Y(n));
    DFF p0 (.CK(clk), .D(n), .Q(q0)); DFF p1 (.CK(clk), .D(q0), .Q(q1)); DFF p2 (.CK(clk), .D(q1), .Q(q2));
    DFF spare (.CK(1'b0), .D(a), .Q(never)); XOR2 h (.A(never), .B(a), .Y(hidden));
    SDFF f0 (.CK(clk), .D(hidden), .SE(se), .SI(si), .Q(s)); SDFF f1 (.CK(clk), .D(q2), .SE(se), .SI(s), .Q(so)); endmodule";

/// The number of cycles of the pattern that `f.tsv` names for a fault.
fn cycles_for(bench: &Bench, site: &str, value: &str) -> usize {
    let row = bench.folder.fault_rows("f.tsv").into_iter().find(|row| row[0] == site && row[1] == value).unwrap();
    let text = bench.folder.read("d.pat");
    let from_pattern = text.lines().skip_while(|line| !line.starts_with(&format!("{}:", row[4])));
    1 + from_pattern.skip(1).take_while(|line| line.starts_with("+:")).count()
}

#[test]
fn each_fault_takes_the_fewest_cycles_that_serve() {
    let bench = Bench::of(PIPELINE);
    let made = bench.json("generate", "--faults f.tsv");
    assert_eq!([cycles_for(&bench, "so", "0"), cycles_for(&bench, "g/A", "1")], [1, 4]);
    assert_eq!(made["cycles"], 4);
    let graded = bench.json("simulate", "d.pat --classes f.tsv");
    assert_eq!((&graded["faults"]["detected"], &graded["mismatches"]), (&made["faults"]["detected"], &0.into()));
    assert_eq!(bench.json("explain", "g/A 1")["sequence"].as_array().unwrap().len(), 4);
}

#[test]
fn a_fault_is_untestable_only_if_no_length_serves() {
    let bench = Bench::of(PIPELINE);
    for cycles in [1, 3] {
        bench.json("generate", &format!("--cycles {cycles} --faults f.tsv"));
        assert_eq!(
            [bench.class("g/A", 1), bench.class("h/B", 1)],
            [format!("aborted cycles-{cycles}"), "untestable unknown".to_owned()]
        );
        assert!(bench.folder.read("d.pat").contains("format 1"));
    }
}

#[test]
fn slow_cycles_write_what_a_launch_needs() {
    let bench = Bench::of(PIPELINE);
    bench.json("generate", "--fault-model transition --faults f.tsv");
    assert_eq!(cycles_for(&bench, "f1/D", "str"), 5);
}

#[test]
fn a_register_may_shut_a_latch_whose_data_is_steady() {
    let bench = Bench::of(
        "module d (input clk, se, si, a, b, output so, y);
        SDFF f0 (.CK(clk), .D(a), .SE(se), .SI(si), .Q(open)); SDFF f1 (.CK(clk), .D(b), .SE(se), .SI(open), .Q(so));
        LATCH l (.G(open), .D(so), .Q(y)); endmodule",
    );
    bench.json("generate", "--faults f.tsv");
    assert_eq!([bench.class("l/G", 1), bench.class("l/G", 0)], ["detected simulation", "aborted cycles-12"]);
    // The latch shuts on 1. It keeps that only if its data does not change at the same edge.
    for (data, shown) in [('1', '1'), ('0', 'X')] {
        bench.folder.write("p.pat", format!("1: P000{data}11\n+: 00000\n"));
        bench.json("simulate", "p.pat -o q.pat");
        let text = bench.folder.read("q.pat");
        assert!(text.ends_with(&format!("+: 00000 {data}{shown}0{data}\n")), "{text}");
    }
}

#[test]
fn a_design_with_all_storage_on_chains_has_no_longer_pattern() {
    for name in ["two_clocks", "clock_gates"] {
        let made = Bench::example(name).json("generate", "--cycles 4");
        assert!(made["cycles"] == 1 && made["stages"].get("cycles").is_none(), "{made}");
    }
}
