//! Tester files whose patterns have several capture cycles.

use super::bench::Bench;
use serde_json::{Value, json};

/// Two cells, of which the first takes `a` and the second the inverse of the first.
const PAIR: &str = "module pair (input clk, se, si, a, output so, y);
  wire p, n;
  SDFF first (.CK(clk), .D(a), .SE(se), .SI(si), .Q(p));
  INV g0 (.A(p), .Y(n));
  SDFF second (.CK(clk), .D(n), .SE(se), .SI(p), .Q(so));
  AND2 g1 (.A(p), .B(a), .Y(y));
endmodule";

const TRANSITION: &str = "--fault-model transition";

/// Another tool's file for it, with one pattern that loads `p` = 1 and `so` = 0. A vector is `clk se si a` and `so y`.
fn other_tool(load: &str, capture: &str) -> Bench {
    let table = |name: &str, strobe: u32, start: u32| {
        format!(
            "WaveformTable {name} {{ Period '100ns'; Waveforms {{ i {{ 01 {{ '0ns' D/U; }} }}
               clk {{ P {{ '0ns' D; '{start}ns' U; '{}ns' D; }} }} o {{ LHX {{ '{strobe}ns' L/H/X; }} }} }} }}\n",
            start + 4
        )
    };
    let tables = [table("slow", 40, 50), table("late", 40, 95), table("early", 2, 3), table("after", 40, 3)].concat();
    let bench = Bench::of(PAIR);
    let text = format!(
        "STIL 1.0;
        Signals {{ clk In; se In; si In; a In; so Out; y Out; }}
        SignalGroups {{ i = 'clk + se + si + a'; o = 'so + y'; }}
        Timing {{ {tables} }}
        Procedures {{ load {{ W slow; V {{ i = 0100; o = XX; }} {load} }} }}
        Pattern p {{ W slow; C {{ o = XX; }}
          Call load {{ si = 01; }} V {{ i = 0000; o = LL; }}
          Call load {{ si = 01; so = LH; }} C {{ o = XX; }} {capture}
          Call load {{ so = XH; }} }}"
    );
    bench.folder.write("o.stil", text);
    bench
}

const SHIFT: &str = "Shift { V { clk = P; si = #; so = #; } }";

/// The shifts' scan input and the capture cycles of the second pattern in a CSV file.
fn second_pattern(bench: &Bench) -> String {
    let text = bench.folder.read("p.csv");
    let rows = text.lines().map(|line| line.split(',').collect::<Vec<&str>>()).filter(|row| row[1] == "2");
    let spell = |row: Vec<&str>| match row[2] {
        "settle" => String::new(),
        "shift" => row[5].to_owned(),
        phase => format!(" {phase} {}", row[3..].concat()),
    };
    rows.map(spell).collect()
}

fn codes(summary: &Value) -> Vec<&str> {
    summary["problems"].as_array().unwrap().iter().map(|problem| problem["code"].as_str().unwrap()).collect()
}

#[test]
fn the_vectors_after_a_load_become_cycles_and_our_own_file_keeps_them() {
    let two_pulses = "V { i = P000; } V { i = P001; o = LL; }";
    let (apart, timed) = (format!("{SHIFT} V {{ clk = P; si = #; so = #; }}"), format!("W late; {SHIFT}"));
    let forcing = apart.replace("} V { clk", "} V { a = 1; clk");
    let cases = [
        (SHIFT, two_pulses, "", "01 capture P000XX capture P001LL"),
        (SHIFT, two_pulses, TRANSITION, "01 launch P000XX at-speed P001LL"),
        (SHIFT, "W late; V { i = P000; } W early; V { i = P001; }", "", "01 launch P000XX at-speed P001XX"),
        (
            SHIFT,
            "V { i = P001; o = LH; } V { o = XX; } V { }",
            TRANSITION,
            "01 capture P001LH launch P001XX at-speed P001XX",
        ),
        (SHIFT, "V { i = 0001; } V { o = LH; } V { clk = P; o = XX; } V { clk = 0; }", TRANSITION, "01 capture P001LH"),
        (SHIFT, "V { i = 0000; } V { i = P001; }", "", "01 capture P001XX"),
        (SHIFT, "V { i = 0000; } V { i = P001; }", TRANSITION, "01 launch 0000XX at-speed P001XX"),
        (SHIFT, "W after; V { i = P001; o = LH; }", TRANSITION, "01 capture P001XX capture 0001LH"),
        (SHIFT, "V { i = P001; }", "--fault-model transition --launch shift", "N0 launch P110XX at-speed P001XX"),
        (&apart, "V { i = P001; }", "", "01 capture P001XX"),
        (&apart, "V { i = P001; }", TRANSITION, "N0 launch P110XX at-speed P001XX"),
        (&forcing, "V { i = P001; }", "", "N0 capture P111XX capture P001XX"),
        (&timed, "W early; V { i = P001; }", TRANSITION, "N0 launch P110XX at-speed P001XX"),
    ];
    for (load, capture, options, expected) in cases {
        let bench = other_tool(load, capture);
        let summary = bench.json("convert", &format!("--patterns o.stil -o p.csv -o p.stil {options}"));
        assert_eq!(second_pattern(&bench), expected, "{load} {capture} {options}");
        assert_eq!(summary["tester_cycles"], json!(bench.folder.read("p.csv").lines().count() - 1));
        assert_eq!(summary["shift_length"], 2);
        bench.json("convert", "--patterns p.stil -o q.stil");
        assert_eq!(bench.folder.read("p.stil"), bench.folder.read("q.stil"), "{load} {capture} {options}");
    }
}

#[test]
fn close_pulses_give_the_functional_period_and_leave_other_patterns_slow() {
    let bench = other_tool(SHIFT, "W late; V { i = P000; } W after; V { i = P001; o = LL; }");
    bench.edit("o.stil", "o.stil", "V { i = 0000; o = LL; }", "V { i = P000; } V { }");
    let summary = bench.json("convert", &format!("--patterns o.stil -o p.csv -o p.stil {TRANSITION}"));
    assert_eq!(codes(&summary), ["late-measure"]);
    assert_eq!(second_pattern(&bench), "01 launch P000XX at-speed P001XX");
    assert_eq!(bench.folder.read("p.csv").matches("launch").count(), 1);
    assert!(bench.folder.read("p.stil").contains("at_speed = 8 }"));
}

#[test]
fn launch_and_capture_have_the_set_ups_timing_or_a_warning() {
    let bench = other_tool(SHIFT, "V { i = P000; } V { i = P001; }");
    let convert = |options: &str| bench.json("convert", &format!("--patterns o.stil {TRANSITION} {options}"));
    assert_eq!(codes(&convert("-o p.stil")), ["no-at-speed-period"]);
    assert!(codes(&convert("-o p.pat")).is_empty());
    bench.folder.write("s.toml", "timing = { at_speed = 10 }");
    let pulses = |launch: &str, capture: &str| {
        assert!(codes(&convert("-o p.stil --setup s.toml")).is_empty());
        let text = bench.folder.read("p.stil");
        let found: Vec<&str> =
            text.lines().filter_map(|line| line.split_once("{ P { '0ns' D; ")).map(|(_, rest)| rest).collect();
        assert_eq!(found, ["'45ns' U; '55ns'", launch, capture].map(|times| format!("{times} D; }} }}")));
    };
    pulses("'97.3ns' U; '99.8ns'", "'7.3ns' U; '12.3ns'");
    bench.edit("o.stil", "o.stil", "i = P001", "i = P000");
    pulses("'94.8ns' U; '99.8ns'", "'4.8ns' U; '9.8ns'");
    bench.folder.write("s.toml", "timing = { at_speed = 101 }");
    assert!(bench.refusal("check", "--setup s.toml").contains("s.toml:1: expected a functional period"));
}

#[test]
fn too_many_cycles_are_refused_and_a_capture_may_stand_in_the_procedure_of_a_load() {
    let refusal = |load: &str, capture: &str| other_tool(load, capture).refusal("simulate", "o.stil");
    assert!(refusal(SHIFT, "Loop 33 { V { i = P000; } }").contains("capture cycles for one load"));
    let bench = other_tool(&format!("{SHIFT} V {{ i = P000; }}"), "");
    bench.json("convert", "--patterns o.stil -o p.csv");
    assert_eq!(second_pattern(&bench), "01 capture P000XX");
}

#[test]
fn our_stil_reads_back_the_same_with_slow_and_fast_patterns_mixed() {
    for name in ["both_edges", "buses", "unknowns"] {
        let bench = Bench::example(name);
        bench.folder.write("s.toml", "timing = { at_speed = 2.5 }");
        bench.json("generate", &format!("{TRANSITION} --launch any --fast-ports --setup s.toml -o fast.stil"));
        let made = bench.json("generate", "--resume fast.stil --fault-model stuck-at -o p.stil -o p.pat -o p.csv");
        assert_eq!(made["tester_cycles"], json!(bench.folder.read("p.csv").lines().count() - 1));
        bench.json("convert", "--patterns p.stil -o q.pat");
        let text = bench.folder.read("q.pat");
        assert_eq!(text, bench.folder.read("p.pat"));
        assert!(
            ["* launch: any", "* fast-ports: yes", "at_speed = 2.5", "* at-speed"]
                .iter()
                .all(|line| text.contains(line))
        );
    }
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS and yosys"]
fn the_commercial_transition_patterns_have_no_mismatch_and_keep_their_credit_in_our_stil() {
    let bench = Bench::real("b15_2ig.v.gz", "b15_cells.lib");
    bench.unpack("patterns/b15_2ig_transition.stil.gz", "t.stil");
    let theirs = bench.json("simulate", &format!("t.stil {TRANSITION}"));
    assert_eq!(
        [&theirs["mismatches"], &theirs["patterns"], &theirs["fast_ports"]],
        [&json!(0), &json!(1147), &json!(true)]
    );
    assert!(theirs["faults"]["detected"].as_u64().unwrap() >= 48_772);
    bench.json("convert", &format!("--patterns t.stil {TRANSITION} -o p.stil"));
    assert_eq!(bench.json("simulate", "p.stil")["faults"], theirs["faults"]);
}
