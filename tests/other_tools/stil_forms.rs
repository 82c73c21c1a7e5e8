//! STIL in any form that has the same cycles, and protocol files.

use super::samples::{PATTERN, PROTOCOL, ROWS, assert_refused, bench, read};
use crate::scan::bench::{Bench, OWN};
use serde_json::json;

const SHIFT: &str = "Shift { V { clk = P; si = #; so = #; } }";

#[test]
fn every_way_of_writing_the_same_cycles_gives_the_same_patterns() {
    let bench = bench();
    let forms: [&[(&str, &str)]; 12] = [
        &[],
        &[("{ ins = P0010;", "{ '(clk+se) + (ins - (se + clk))' = P0010;")],
        &[("'edge' U; '@ +", "rise: 'edge' U; '10ns' X; 'rise +")],
        &[(SHIFT, "Shift { V { clk = 0; si = #; so = #; } V { clk = P; so = X; } }")],
        &[(SHIFT, "Loop 2 { V { clk = P; si = #; so = #; } }")],
        &[(SHIFT, "Shift { V { clk = P; si = #; so = #; } Ann {* shifted *} } V { si = #; so = #; }")],
        // The loads leave `a` as the captures had it.
        &[("V { ins = 01000; outs = XX; }", "V { clk = 0; se = 1; si = 0; outs = XX; }")],
        &[
            ("Macro load_unload { si = 01; }\n  Macro capture { ins = P0010; outs = LL; }", "Macro both { si = 01; }"),
            (
                "  capture {",
                &format!("both {{ V {{ ins = 01000; }} {SHIFT} V {{ ins = P0010; outs = LL; }} }} capture {{"),
            ),
        ],
        &[("Macro capture { ins = P0001; outs = HH; }", "V { ins = 00001; outs = HH; } V { clk = P; outs = XX; }")],
        &[
            (
                "Timing {",
                "Timing other { WaveformTable w { Period 'nothing'; } } Timing chosen { WaveformTable odd { Period 'nothing'; }",
            ),
            ("Category slow; P", "Timing chosen; Category slow; P"),
        ],
        &[
            ("WaveformTable w {", "WaveformTable base {"),
            ("} } }\nScanS", "} } WaveformTable w { InheritWaveformTable base; } }\nScanS"),
        ],
        &[
            ("ScanStructures { ScanChain c { ScanLength 2; ScanIn si; ScanOut so; } }", ""),
            (SHIFT, "V { clk = P; si = #; so = #; } V { si = #; so = #; }"),
        ],
    ];
    for edits in forms {
        bench.folder.write("e.stil", bench.folder.read("p.stil"));
        edits.iter().for_each(|(from, to)| bench.edit("e.stil", "e.stil", from, to));
        assert_eq!(read(&bench, "e.stil"), (vec![], ROWS.map(|row| row.map(String::from)).into()), "{edits:?}");
    }
    assert!(bench.folder.read("read.pat").contains("timing = { period = 200, strobe = 80, pulse = [110, 150] }"));
}

#[test]
fn a_port_may_have_a_default_or_be_given_late_the_level_that_it_has() {
    let bench = bench();
    bench.edit("d.v", "d.v", "input clk,", "input mode, clk,");
    bench.edit("d.v", "d.v", ".CK(clk), .D(y)", ".CK(clk & mode), .D(y)");
    bench.edit("p.stil", "e.stil", "{ clk In;", "{ mode In { DefaultState U; } clk In;");
    let (problems, rows) = read(&bench, "e.stil");
    assert_eq!((problems.len(), &rows[0][0]), (0, &format!("1{}", ROWS[0][0])));
    bench.edit("e.stil", "e.stil", "  outs { LHX", "mode { 01 { '0ns' P; '120ns' D/U; } } outs { LHX");
    bench.edit("e.stil", "e.stil", "ins = 000NN;", "ins = 000NN; mode = 1;");
    assert_eq!(read(&bench, "e.stil").1, rows);
}

#[test]
fn a_measure_that_belongs_to_no_pattern_is_left_out_with_a_warning_unless_there_is_no_scan() {
    let bench = bench();
    for (from, to) in
        [("ins = 000NN; outs = XX;", "ins = 00000; outs = XL;"), ("{ si = 01; }", "{ si = 01; so = LX; }")]
    {
        bench.edit("p.stil", "e.stil", from, to);
        assert_eq!(
            read(&bench, "e.stil"),
            (vec!["unused-measure".into()], ROWS.map(|row| row.map(String::from)).into())
        );
        assert_eq!(bench.run("simulate", "e.stil --scan none").status, 1);
    }
    assert_eq!(read(&bench, "p.stil --scan none").1.len(), 12);
}

/// Our own test as another tool might write it: no header, no procedure, and a vector for each cycle.
fn flat(bench: &Bench) -> String {
    let (stil, table) = (bench.folder.read("p.stil"), bench.folder.read("p.csv"));
    let mut rows = table.lines().map(|line| line.split(',').skip(3).collect::<Vec<_>>());
    let names = rows.next().unwrap();
    let vector = |row: Vec<&str>| {
        let assignments: String =
            names.iter().zip(row).map(|(name, symbol)| format!("\"{name}\"={symbol}; ")).collect();
        format!("V {{ {assignments}}}\n")
    };
    let definitions = &stil[stil.find("Signals {").unwrap()..stil.find("PatternBurst").unwrap()];
    format!("STIL 1.0;\n{definitions}Pattern p {{ W \"_default_WFT_\";\n{}}}\n", rows.map(vector).collect::<String>())
}

#[test]
fn our_own_tests_keep_their_coverage_when_every_cycle_is_a_vector() {
    for (name, options) in OWN {
        let bench = Bench::example(name);
        let made = bench.json("generate", &format!("{options} -o p.stil -o p.csv --cycles 1"));
        bench.json("check", &format!("{options} -o s.toml"));
        bench.folder.write("flat.stil", flat(&bench));
        let graded = bench.json("simulate", "flat.stil --setup s.toml");
        assert_eq!(
            (&graded["mismatches"], &graded["faults"]["detected"]),
            (&json!(0), &made["faults"]["detected"]),
            "{name}"
        );
    }
}

#[test]
fn an_included_file_is_read_in_place_and_has_its_own_lines() {
    let bench = bench();
    bench.folder.write("e.stil", format!("{PROTOCOL}Include \"part\" IfNeed Pattern;\n"));
    bench.folder.write("part", format!("STIL 1.0;\n{PATTERN}"));
    assert_eq!(read(&bench, "e.stil").1, ROWS);
    bench.edit("part", "part", "ins = P0001", "ins = Q0001");
    assert!(bench.refusal("simulate", "e.stil").contains("part:7: `clk` has no waveform `Q`"));
    bench.folder.write("part", "STIL 1.0;\nInclude \"e.stil\";\n");
    assert!(bench.refusal("simulate", "e.stil").contains("part:2: the includes form a loop"));
}

#[test]
fn an_error_blames_the_copy_only_if_the_file_ends_too_soon() {
    assert_refused(
        "p.stil",
        &[
            ("Category slow; P", "P", "e:5: `per` has several values"),
            ("'0.2us'", "'per + 1ns'", "e:5: `per` is defined by itself"),
            ("'0.2us'", &format!("'{}1ns'", "1ns + ".repeat(256)), "e:5: the number of operands"),
            ("{ ins = P0010;", "{ '(ins' = P0010;", "the parentheses among the signals do not pair up"),
            ("'0.2us'", "'0.2 light'", "e:5: a time has"),
            (PATTERN, "", "if it is a protocol file, give it with `--setup`"),
            (SHIFT, "Loop 2 { V { si = #; so = #; } }", "no cycles of the file load the chains"),
            ("Pattern p {", "Include \"lost\"; Pattern p {", "e:18: cannot find the included file `lost`"),
        ],
    );
}

#[test]
fn a_protocol_file_is_a_set_up() {
    let bench = Bench::of(
        "module m (input clk, rn, mode, se, si, input [1:0] a, output so, y); wire p;
        SDFFR r0 (.CK(clk), .D(a[0]), .RN(rn), .SE(se), .SI(si), .Q(p)); XOR2 g (.A(p), .B(mode ^ a[1]), .Y(y));
        SDFF r1 (.CK(clk), .D(y), .SE(se), .SI(p), .Q(so)); endmodule",
    );
    bench.folder.write(
        "p.spf",
        PROTOCOL
            .replace("{ clk In;", "{ rn In; mode In; clk In;")
            .replace(
                "  outs { LHX",
                "'rn + mode' { 01 { '0ns' D/U; } } rn { P { '0ns' U; '110ns' D; '150ns' U; } } outs { LHX",
            )
            .replace("capture { W w;", "capture { W w; F { mode = 1; }")
            .replace("ins = 000NN;", "ins = 000NN; rn = 1; mode = 1;")
            .replace("ins = 01000;", "ins = 010NN;"),
    );
    bench.folder.write(
        "s.toml",
        "clocks = { clk = 0 }\nresets = { rn = 1 }\nhold = { mode = 1 }\nshift = { se = 1 }
        timing = { period = 200, strobe = 80, pulse = [110, 150] }",
    );
    bench.json("generate", "--setup p.spf -o a.stil");
    bench.json("generate", "--setup s.toml -o b.stil");
    assert_eq!(bench.folder.read("a.stil"), bench.folder.read("b.stil"));

    bench.edit("p.spf", "p.spf", "mode = 1; outs = XX; }", "mode = 1; outs = XX; } V { rn = P; } V { rn = 1; }");
    bench.json("check", "--setup p.spf -o c.toml");
    assert!(bench.folder.read("c.toml").contains("rn = \"P\""), "{}", bench.folder.read("c.toml"));
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS"]
fn the_commercial_protocol_gives_the_same_set_up_as_its_toml() {
    let bench = Bench::of("");
    for (path, name) in [
        ("netlists/ri5cy_scan.v.gz", "d.v"),
        ("lib/ri5cy_cells.lib", "cells.lib"),
        ("setups/ri5cy.spf.gz", "p.spf"),
        ("setups/ri5cy.toml", "s.toml"),
    ] {
        bench.unpack(path, name);
    }
    let [a, b] = ["p.spf", "s.toml"].map(|name| {
        bench.folder.json(&format!("check d.v --lib cells.lib --setup {name} -o {name}.toml"));
        bench.folder.read(&format!("{name}.toml"))
    });
    assert_eq!(a, b);
    bench.unpack("setups/ri5cy_compressed.spf.gz", "p.spf");
    assert!(bench.folder.run("check d.v --lib cells.lib --setup p.spf").err.contains("decompressor"));
}
