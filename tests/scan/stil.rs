//! Reading other tools' STIL.

use super::bench::Bench;
use atpg_sat::{Circuit, LoadOptions, Patterns};
use atpg_sat_testkit::TestRng;
use serde_json::json;

/// For `two_clocks`, in ways of writing that ours has not: names without quotes, compact waveforms,
/// a force, a measure and a pulse in cycles of their own, data for groups, and a loop.
const OTHER: &str = r#"/* Written for this test. */ STIL 1.0;
Signals { fast In; slow In; lone In; se In; si In; si2 In; a In; b In; so Out; so2 Out; y Out; vdd Supply; }
SignalGroups {
  clocks = 'fast + slow + lone';
  ins = 'clocks + se + si + si2 // the rest
         + a + b';
  data = 'ins - clocks';
  outs = 'so + so2 + y';
}
Timing { WaveformTable slow { Period '1us'; Waveforms {
  ins { 01N { '0ns' D/U/N; } }
  clocks { K { '600ns' ForceUp; '0.8us' ForceDown; } }
  outs { XLH { '0ns' X; '500ns' X/L/H; } }
} } }
ScanStructures {
  ScanChain long { ScanLength 4; ScanIn si; ScanOut so; }
  ScanChain short { ScanLength 1; ScanIn si2; ScanOut so2; }
}
PatternBurst inner { PatList { tests; } }
PatternBurst outer { PatList { inner; } }
PatternExec { PatternBurst outer; }
MacroDefs { load {
  C { ins = 00010000; outs = \r3 X; }
  Shift { V { clocks = KKK; 'si + si2' = ##; 'so + so2' = ##; } }
} }
Procedures { apply {
  WaveformTable slow;
  Condition { ins = \r8 0; outs = XXX; }
  V { data = \r5 %; }
  Vector { outs = ###; }
  V { clocks = ###; outs = XXX; }
} }
Pattern tests {
  W slow;
  Loop 2 { V { ins = \r8 0; outs = XXX; } }
  Macro load { si = 0001; si2 = 1; }
  Call apply { data = 00011; outs = LHL; clocks = K00; }
  Macro load { so = LLLH; so2 = H; si = \r2 10; si2 = 0; }
  Call apply { data = 00010; outs = HLH; clocks = 0KK; }
  Macro load { so = LLHL; so2 = H; }
}
"#;

fn other() -> Bench {
    let bench = Bench::example("two_clocks");
    bench.folder.write("o.stil", OTHER);
    bench
}

#[test]
fn the_procedures_of_a_file_are_obeyed() {
    let bench = other();
    assert_eq!(bench.json("simulate", "o.stil -o p.pat")["problems"], json!([]));
    assert_eq!(bench.rows("p.pat"), [["P000001110001", "01010001"], ["0PP0001001010", "10101001"]]);
    assert!(bench.folder.read("p.pat").contains("timing = { period = 1000, strobe = 500, pulse = [600, 800] }"));

    bench.json("generate", "--setup o.stil -o more.stil");
    assert!(bench.folder.read("more.stil").contains("Period '1000ns'"));

    bench.edit("o.stil", "e.stil", "so = LLLH", "so = LLHH");
    let wrong = bench.run("simulate", "e.stil");
    assert!(
        wrong.status == 1 && wrong.err.contains("pattern 1, flip-flop rf1: expected 1, the circuit gives 0"),
        "{}",
        wrong.err
    );
}

#[test]
fn a_bit_that_is_not_compared_earns_no_credit() {
    let bench = other();
    bench.json("simulate", "o.stil --faults f.tsv");
    assert_eq!([bench.class("rf1/D", 1), bench.class("rf0/D", 0)], ["detected simulation"; 2]);
    bench.edit("o.stil", "e.stil", "so = LLLH", "so = LLXH");
    bench.json("convert", "--patterns e.stil -o e.pat");
    for name in ["e.stil", "e.pat"] {
        let graded = bench.json("simulate", &format!("{name} --faults f.tsv"));
        assert_eq!([bench.class("rf1/D", 1), bench.class("rf0/D", 0)], ["undetected", "detected simulation"]);
        assert_eq!(bench.json("verify", &format!("--patterns {name} --classes f.tsv"))["faults"], graded["faults"]);
    }
    bench.json("generate", "-o p.stil");
    let is_scan_out = |line: &str| line.starts_with("    \"so\"=");
    let blind = |line: &str| if is_scan_out(line) { line.replace(['L', 'H'], "X") } else { line.to_owned() };
    bench.folder.write("e.stil", bench.folder.read("p.stil").lines().map(blind).collect::<Vec<_>>().join("\n"));
    bench.json("simulate", "e.stil --faults f.tsv");
    assert_eq!([bench.class("rs1/D", 0), bench.class("rl0/CK", 0)], ["undetected", "detected chain-test"]);
    let blind = |line: &str| {
        if line.contains("\"so2\"=") || line.contains("\"_po\"=") {
            line.replace(['L', 'H'], "X")
        } else {
            line.to_owned()
        }
    };
    bench.folder.write("e.stil", bench.folder.read("p.stil").lines().map(blind).collect::<Vec<_>>().join("\n"));
    bench.json("simulate", "e.stil --faults f.tsv");
    assert_eq!([bench.class("rf0/CK", 0), bench.class("rl0/CK", 0)], ["detected chain-test", "undetected"]);
}

#[test]
fn a_shift_may_measure_after_its_pulse_if_a_vector_before_it_measures_the_last_cell() {
    let bench = other();
    bench.json("simulate", "o.stil -o p.pat");
    bench.edit("o.stil", "e.stil", "'500ns' X/L/H", "'900ns' X/L/H");
    // Each measure then sees the bit after the one that it expects.
    let late = bench.run("simulate", "e.stil");
    assert!(late.status == 1 && late.err.contains("of the expected bits differ"), "{}", late.err);
    bench.edit("e.stil", "e.stil", "  Shift {", "  V { 'so + so2' = #; } Shift {");
    assert_eq!(bench.json("simulate", "e.stil -o q.pat")["problems"], json!([]));
    assert_eq!(bench.rows("p.pat"), bench.rows("q.pat"));
}

#[test]
fn a_bidirectional_port_may_be_in_both_groups_and_have_its_characters_joined() {
    let bench = Bench::example("buses");
    bench.json("generate", "-o p.stil -o p.pat");
    let map = "{ WFCMap { 0X->0; 1X->1; ZX->Z; } }\n  \"in\" = '\"_pi\" + \"_io\"'; \"out\" = '\"_po\" + \"_io\"';";
    bench.edit("p.stil", "e.stil", "\"io[0]\"';", &format!("\"io[0]\"' {map}"));
    bench.edit("e.stil", "e.stil", "\"_pi\"=#####; \"_po\"=##; \"_io\"=##;", "\"in\"=\\r7 #; \"out\"=\\j \\r4 #;");
    let joined = |line: &str| match line.split(['=', ';']).collect::<Vec<_>>()[..] {
        [call, inputs, _, outputs, _, both, _] if call.contains("capture") => {
            let (driven, compared) = (both.replace(['L', 'H'], "Z"), both.replace(['0', '1', 'Z'], "X"));
            format!("Call \"multiclock_capture\" {{ \"out\"={outputs}{compared}; \"in\"={inputs}{driven}; }}")
        }
        _ => line.to_owned(),
    };
    bench.folder.write("e.stil", bench.folder.read("e.stil").lines().map(joined).collect::<Vec<_>>().join("\n"));
    bench.json("convert", "--patterns e.stil -o q.pat");
    assert!(bench.folder.read("e.stil").matches("\"out\"=").count() > 3);
    assert_eq!(bench.folder.read("p.pat"), bench.folder.read("q.pat"));
}

#[test]
fn what_cannot_be_obeyed_is_refused_with_its_line() {
    let bench = other();
    let cases = [
        ("'500ns' X/L/H", "'700ns' X/L/H", "measures or forces during its pulse"),
        ("clocks = K00", "clocks = 100", "e.stil:37: in a capture, `fast` is 1"),
        ("si = 0001", "si = 001", "e.stil:36: the load shifts 3 times, and the longest chain has 4 cells"),
        ("ScanLength 4", "ScanLength 5", "e.stil:16: the chain from `si` has 4 cells, not 5"),
        ("ins = 00010000", "ins = 00000000", "in shift, `se` is 0"),
        ("clocks = KKK", "clocks = K0K", "breaks at `rs0`: in shift its clock is always 0"),
        ("data = 00011", "data = 0001", "e.stil:37: `data` has 5 signals, but gets 4 characters"),
        ("data = 00011", "data = 0001Q", "`b` has no waveform `Q`"),
        ("data = 00011", "data = \\h 03", "the data has `\\h`"),
        ("V { data = \\r5 %; }", "V { data = %; b = 0; }", "`b` has a value in this vector, and is given another"),
        (
            "outs = 'so + so2 + y';",
            "outs = 'so + so2 + y' { Base Hex LH; }",
            "the data of `outs` is written as numbers",
        ),
        ("Call apply", "Call other", "e.stil:37: `other` is not defined"),
        ("Loop 2", "MatchLoop 2", "e.stil:35: the patterns have the statement `MatchLoop`"),
        ("Loop 2", "Loop 99999999999", "e.stil:35: the patterns expand to far more"),
        ("V { data = \\r5 %; }", "Call apply;", "nesting of calls"),
        ("y Out", "z Out", "e.stil:2: the circuit has no port `z`"),
        ("so2 = H; }\n}", "so2 = H; }\n", "e.stil:33: the file ends within this block"),
    ];
    for (from, to, expected) in cases {
        bench.edit("o.stil", "e.stil", from, to);
        let message = bench.refusal("simulate", "e.stil");
        assert!(message.contains(expected), "{to}: {message}");
    }
    assert!(bench.refusal("simulate", "o.stil --scan full").contains("these patterns shift through chains"));
}

#[test]
fn damaged_patterns_and_set_ups_give_an_error_with_a_place_and_never_a_panic() {
    let bench = other();
    bench.json("simulate", "o.stil -o p.stil -o p.pat");
    bench.json("check", "-o s.toml");
    let mut options = LoadOptions::default();
    options.libraries = ["cells.lib", "scan.lib"].map(|name| bench.folder.path(name)).into();
    let circuit = Circuit::load_with(bench.folder.path("d.v"), &options).unwrap();
    options.setup = Some(bench.folder.path("damaged"));
    let (mut rng, mut refused) = (TestRng::new(7), 0);
    for name in ["o.stil", "p.stil", "p.pat", "s.toml"].repeat(400) {
        bench.folder.write("damaged", rng.damage(bench.folder.read(name).as_bytes()));
        let error = match name {
            "s.toml" => Circuit::load_with(bench.folder.path("d.v"), &options).err(),
            _ => Patterns::load(&circuit, bench.folder.path("damaged")).err(),
        };
        assert!(
            error
                .iter()
                .flat_map(|error| error.problems())
                .all(|problem| problem.file().is_some() && problem.line().is_some()),
            "{error:?}"
        );
        refused += usize::from(error.is_some());
    }
    assert!(refused > 800, "{refused}");
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS and yosys"]
fn the_commercial_patterns_have_no_mismatch_until_one_bit_is_flipped() {
    let bench = Bench::real("b15_4ig.v.gz", "b15_cells.lib");
    bench.unpack("patterns/b15_4ig.stil.gz", "t.stil");
    bench.unpack("setups/b15_4ig.toml", "s.toml");
    for options in ["-o p.pat", "--setup s.toml"] {
        let summary = bench.json("simulate", &format!("t.stil {options}"));
        assert_eq!(
            (&summary["mismatches"], &summary["patterns"], &summary["problems"]),
            (&json!(0), &json!(596), &json!([]))
        );
        assert!(summary["faults"]["detected"].as_u64().unwrap() > 40_600);
    }
    bench.json("convert", "--patterns p.pat -o q.stil");
    bench.json("convert", "--patterns q.stil -o q.pat");
    assert_eq!(bench.folder.read("p.pat"), bench.folder.read("q.pat"));
    for port in ["\"test_so000\"=", "\"_po\"="] {
        bench.edit("t.stil", "e.stil", &format!("{port}H"), &format!("{port}L"));
        let wrong = bench.run("simulate", "e.stil");
        assert!(wrong.status == 1 && wrong.err.contains("1 of the expected bits differ"), "{}", wrong.err);
    }
}
