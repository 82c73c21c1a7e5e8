//! The testbench and the STIL, judged by Icarus Verilog and kyupy.

use super::bench::{Bench, OWN};
use super::files::ODD_NAMES;
use crate::support::repository;
use atpg_sat_testkit::{TestRng, random_scan_design};
use serde_json::{Value, json};

pub fn with_models(bench: Bench) -> Bench {
    bench.json("convert", "--models models.v");
    bench
}

pub fn assert_passes(bench: &Bench, arguments: &[&str]) -> String {
    let ran = bench.icarus("tb.v", "d.v", arguments);
    assert!(
        ran.status == 0 && ran.out.lines().last().unwrap().starts_with("PASS"),
        "{arguments:?}: {}{}",
        ran.out,
        ran.err
    );
    ran.out
}

/// Writes `bad.v` and `bad_tb.v` with a fault wired in. A port's is on the testbench's side of it.
pub fn wire_in(bench: &Bench, site: &str, value: &str) {
    let (mut netlist, mut testbench, stuck) =
        (bench.folder.read("d.v"), bench.folder.read("tb.v"), format!("1'b{value}"));
    let patterns = bench.folder.read("p.pat");
    let column = |list: &str| {
        patterns.lines().find_map(|line| line.strip_prefix(list)).unwrap().split(' ').position(|name| name == site)
    };
    if let Some((instance, pin)) = site.split_once('/') {
        let is_instance = |&(at, _): &(usize, &str)| {
            netlist[..at].ends_with([' ', '\\']) && netlist[at + instance.len()..].trim_start().starts_with('(')
        };
        let start = netlist.match_indices(instance).find(is_instance).unwrap().0;
        let is_pin = |&(at, _): &(usize, &str)| netlist[start + at + 1 + pin.len()..].trim_start().starts_with('(');
        let named = start + netlist[start..].match_indices(&format!(".{pin}")).find(is_pin).unwrap().0;
        let open = named + netlist[named..].find('(').unwrap() + 1;
        let net = open..open + netlist[open..].find(')').unwrap();
        if pin == "IO" {
            let driver = format!("assign (supply0, supply1) {} = {stuck};\n", &netlist[net]);
            netlist.insert_str(netlist.rfind("endmodule").unwrap(), &driver);
        } else if ["Q", "QN", "Q_N", "X", "Y", "Z", "ZN", "GCK", "CO", "SO", "C1", "L_HI", "data"].contains(&pin) {
            let end = netlist.rfind("endmodule").unwrap();
            let driver = if netlist[net.clone()].trim().is_empty() {
                String::new()
            } else {
                format!("assign {} = {stuck};\n", &netlist[net.clone()])
            };
            netlist.insert_str(end, &driver);
            netlist.replace_range(net, "");
        } else {
            netlist.replace_range(net, &stuck);
        }
    } else if let Some(input) = column("* inputs: ") {
        testbench = testbench.replace(
            &format!("assign p{input} = in[{input}];"),
            &format!("assign (supply0, supply1) p{input} = {stuck};"),
        );
    } else {
        testbench = testbench.replace(
            &format!("assign out[{}] = p", column("* outputs: ").unwrap()),
            &format!("assign out[{}] = {stuck}; //", column("* outputs: ").unwrap()),
        );
    }
    bench.folder.write("bad.v", netlist);
    bench.folder.write("bad_tb.v", testbench);
}

/// Wires in a seeded sample of the faults that are detected for each reason.
pub fn assert_faults_fail(bench: &Bench, sample: usize, seed: u64) {
    let (rows, mut rng) = (bench.folder.fault_rows("f.tsv"), TestRng::new(seed));
    for reason in ["simulation", "chain-test"] {
        let mut rows: Vec<_> = rows.iter().filter(|row| row[2] == "detected" && row[3] == reason).collect();
        assert!(!rows.is_empty() || reason == "simulation");
        for _ in 0..sample.min(rows.len()) {
            let row = rows.swap_remove(rng.below(rows.len()));
            wire_in(bench, &row[0], &row[1]);
            let (first, count) = (
                format!("+first={}", row[4]),
                format!("+patterns={}", bench.folder.read("p.pat").matches("* chain-test").count()),
            );
            let arguments: &[&str] = if reason == "simulation" { &[&first, "+patterns=1"] } else { &[&count] };
            let ran = bench.icarus("bad_tb.v", "bad.v", arguments);
            assert!(ran.status == 1 && ran.out.lines().last().unwrap().starts_with("FAIL"), "{row:?}: {}", ran.out);
            let is_plain = |line: &str| line.ends_with("expected 0, got 1") || line.ends_with("expected 1, got 0");
            let is_named = ran
                .out
                .lines()
                .any(|line| line.starts_with(&format!("MISMATCH pattern {} ", row[4])) && is_plain(line));
            assert!(is_named || reason == "chain-test", "{row:?}: {}", ran.out);
        }
    }
}

/// Wires in some faults that are said to have no test. With no X in the design, the patterns must then pass.
fn assert_untestable_faults_pass(bench: &Bench, seed: u64) {
    let (mut rows, mut rng) = (bench.folder.fault_rows("f.tsv"), TestRng::new(seed));
    rows.retain(|row| row[2] == "untestable");
    for _ in 0..rows.len().min(6) {
        let row = rows.swap_remove(rng.below(rows.len()));
        wire_in(bench, &row[0], &row[1]);
        let ran = bench.icarus("bad_tb.v", "bad.v", &[]);
        assert!(!ran.out.contains("got 0") && !ran.out.contains("got 1"), "{row:?}: {}", ran.out);
    }
}

/// Expands the STIL, holds that against the CSV, and replays it.
fn assert_stil_replays(bench: &Bench, module: &str) {
    let script = repository().join("tests/scan/expand_stil.py");
    let cycles = bench.folder.must("python3", &[script.to_str().unwrap(), "p.stil", module, "replay.v"]);
    let csv = bench.folder.read("p.csv");
    assert!(cycles.lines().eq(csv.lines().map(|line| line.splitn(4, ',').last().unwrap())), "{module}");
    let compared = cycles.lines().skip(1).map(|line| line.matches(['L', 'H']).count()).sum::<usize>();
    assert!(compared > 0);
    assert_eq!(bench.icarus("replay.v", "d.v", &[]).out.trim(), format!("0 {compared}"), "{module}");
}

fn assert_kyupy_reads(bench: &Bench, made: &Value) {
    let script = repository().join("tests/scan/expand_stil.py");
    let printed = bench.folder.must("python3", &[script.to_str().unwrap(), "--kyupy", "p.stil"]);
    let read: Value = serde_json::from_str(printed.lines().last().unwrap()).unwrap();
    assert_eq!(json!(read["patterns"].as_array().unwrap().len()), made["patterns"]);
    // Of several captures, kyupy keeps the last. That is the line with the response.
    let last_cycles: Vec<_> = bench.rows("p.pat").into_iter().filter(|[_, response]| !response.is_empty()).collect();
    assert_eq!(json!(last_cycles.len()), made["patterns"]);
    for (chain, names) in made["chains"].as_array().unwrap().iter().zip(read["chains"].as_array().unwrap()) {
        assert_eq!(json!(names.as_array().unwrap().iter().filter(|name| *name != "!").count() - 2), chain["length"]);
        for (pattern, [stimulus, _]) in read["patterns"].as_array().unwrap().iter().zip(&last_cycles) {
            let lengths = [(0, "in"), (3, "out")]
                .map(|(part, end)| json!(pattern[part][chain[end].as_str().unwrap()].as_str().unwrap().len()));
            assert!(
                lengths.iter().all(|length| *length == chain["length"])
                    && stimulus.starts_with(pattern[2]["_pi"].as_str().unwrap())
            );
        }
    }
}

const FILES: &str = "-o p.pat -o tb.v -o p.stil --faults f.tsv";

#[test]
#[ignore = "needs iverilog, and python3 with kyupy"]
fn the_own_designs_pass_and_fail_with_every_detected_fault() {
    for (name, options) in OWN {
        let bench = with_models(Bench::example(name));
        let made = bench.json("generate", &format!("{options} {FILES} -o p.csv"));
        assert_passes(&bench, &[]);
        assert!(!assert_passes(&bench, &["+parallel"]).contains("serially"));
        assert_stil_replays(&bench, name);
        assert_kyupy_reads(&bench, &made);
        // A pin within a module that is used three times cannot be rewired alone.
        if name != "shared_pins" {
            assert_faults_fail(&bench, usize::MAX, 0);
        }
        bench.json("relax", "p.pat -o tb.v");
        assert_passes(&bench, &[]);
    }
}

#[test]
#[ignore = "needs iverilog"]
fn random_designs_pass_and_fail_with_detected_faults() {
    for seed in 100..150 {
        let (text, _) = random_scan_design(seed);
        println!("seed {seed}:\n{text}");
        let bench = with_models(Bench::of(&text));
        bench.json("generate", &format!("{FILES} --fill {}", ["random", "x"][seed as usize % 2]));
        assert_passes(&bench, &[]);
        assert_passes(&bench, &["+parallel"]);
        assert_faults_fail(&bench, 8, seed);
        if seed % 2 == 0 && !["\n  DFFR", "TBUF", "PAD"].iter().any(|cell| text.contains(cell)) {
            assert_untestable_faults_pass(&bench, seed);
        }
    }
}

#[test]
#[ignore = "needs iverilog"]
fn the_testbench_names_a_mismatch_and_takes_its_arguments() {
    let bench = with_models(Bench::example("two_clocks"));
    bench.folder.write("own.pat", "3: P000001110001 01010001\n5: P000001110001 01111001\n9: P000001110001 01010001");
    bench.json("convert", "--patterns own.pat -o tb.v");
    for arguments in [&[][..], &["+parallel"]] {
        let ran = bench.icarus("tb.v", "d.v", arguments);
        let expected = "MISMATCH pattern 5 output y: expected 1, got 0\nMISMATCH pattern 5 chain so cell rf1: expected 1, got 0\nFAIL: 3 patterns, 2 mismatches\n";
        assert_eq!((ran.status, ran.out.as_str()), (1, expected));
    }
    assert_eq!(assert_passes(&bench, &["+patterns=1"]), assert_passes(&bench, &["+first=6"]));
    assert_eq!(bench.icarus("tb.v", "d.v", &["+first=10"]).out, "FAIL: no pattern was chosen\n");

    let bench = with_models(Bench::of(&ODD_NAMES.replace(";//", ";")));
    bench.json("generate", FILES);
    assert_passes(&bench, &["+parallel"]);
    bench.edit("d.v", "bad.v", ".D(\\a,b{*} )", ".D(1'b0)");
    assert!(bench.icarus("tb.v", "bad.v", &[]).out.contains(r#"chain so%d\n cell %s"0: expected 1, got 0"#));
}

#[test]
#[ignore = "needs iverilog"]
fn arrays_of_instances_and_names_that_look_like_them_can_be_forced() {
    let bench = with_models(Bench::of(
        "module pair (input clk, se, si, a, output so); wire q;
           SDFF r[1:0] (.CK(clk), .D(a), .SE(se), .SI({q, si}), .Q({so, q})); endmodule
         module m (input clk, se, si, a, output so); wire [1:0] q;
           pair p[0:1] (.clk(clk), .se(se), .si({q[0], si}), .a(a), .so(q));
           SDFF \\s[0] (.CK(clk), .D(a), .SE(se), .SI(q[1]), .Q(so)); endmodule",
    ));
    bench.json("generate", FILES);
    assert!(!assert_passes(&bench, &["+parallel"]).contains("serially"));
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS, yosys and iverilog"]
fn the_test_pins_of_real_clock_gates_open_them() {
    let designs = [
        ("sky130hd_tt.lib.gz", "sky130_fd_sc_hd__sdlclkp_1", "sky130_fd_sc_hd__sdfxtp_1", ""),
        ("sg13g2_typ.lib.gz", "sg13g2_slgcp_1", "sg13g2_sdfbbp_1", ".SET_B(1'b1), .RESET_B(1'b1),"),
    ];
    for (library, gate, cell, ties) in designs {
        let bench = Bench::real("clock_mix_sky130.v", library);
        let text = format!(
            "module m (input clk, se, si, a, output so); {gate} g (.CLK(clk), .GATE(so), .SCE(se), .GCLK(ck));
             {cell} f0 ({ties} .CLK(ck), .D(a), .SCE(se), .SCD(si), .Q(q));
             {cell} f1 ({ties} .CLK(ck), .D(a), .SCE(se), .SCD(q), .Q(so)); endmodule"
        );
        bench.folder.write("d.v", text);
        bench.drop_models();
        let bench = with_models(bench);
        assert_eq!(bench.json("generate", FILES)["test_coverage"], 100.0);
        assert_passes(&bench, &[]);
    }
}

/// Tests a design with no set-up file, and with one: the given one, or else the one that `check` writes.
fn with_and_without_set_up(bench: &Bench, setup: Option<&str>, options: &str, check: impl Fn(&Value, bool)) {
    match setup {
        Some(name) => bench.unpack(&format!("setups/{name}"), "s.toml"),
        None => _ = bench.json("check", "-o s.toml"),
    }
    for (setup, has_file) in [("", false), ("--setup s.toml", true)] {
        let made = bench.json("generate", &format!("{setup} {FILES} {options} --proofs proofs"));
        assert_eq!((&made["faults"]["aborted"], &made["faults"]["undetected"]), (&json!(0), &json!(0)));
        bench.json("verify", "--patterns p.stil --classes f.tsv --proofs proofs");
        check(&made, has_file);
    }
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS, yosys, iverilog, and python3 with kyupy"]
fn the_small_real_designs_pass_with_no_unknown_unload_and_no_data_fault_lost() {
    let designs = [
        ("s5378_sg13g2_scan.v", "sg13g2_typ.lib.gz", Some("s5378_sg13g2_scan.toml")),
        ("clock_mix_sky130.v", "sky130hd_tt.lib.gz", None),
    ];
    for (netlist, library, setup) in designs {
        let bench = Bench::real(netlist, library);
        let module = bench.json("check", "")["top"].as_str().unwrap().to_owned();
        with_and_without_set_up(&bench, setup, "-o p.csv", |made, has_file| {
            assert_passes(&bench, &[]);
            assert_passes(&bench, &["+parallel"]);
            assert!(bench.rows("p.pat").iter().all(|[_, response]| !response.contains('X')));
            let rows = bench.folder.fault_rows("f.tsv");
            assert!(
                rows.iter()
                    .filter(|row| row[0].ends_with("/D"))
                    .all(|row| row[2] == "detected" || row[2] == "redundant")
            );
            assert_faults_fail(&bench, 6, u64::from(has_file));
            if !has_file {
                assert_kyupy_reads(&bench, made);
                assert_stil_replays(&bench, &module);
            }
        });
    }
}

#[test]
#[ignore = "needs ATPG_BENCHMARKS, yosys and iverilog"]
fn the_large_real_design_passes_and_detects_what_the_commercial_tool_does() {
    let bench = Bench::real("b15_4ig.v.gz", "b15_cells.lib");
    with_and_without_set_up(&bench, Some("b15_4ig.toml"), "", |made, has_file| {
        assert!(
            made["faults"]["detected"].as_u64().unwrap() >= 40_641 && made["patterns"].as_u64().unwrap() <= 596,
            "{made}"
        );
        assert_passes(&bench, &["+parallel"]);
        assert_passes(&bench, &["+patterns=2"]);
        if has_file {
            assert_faults_fail(&bench, 2, 0);
        }
    });
}
