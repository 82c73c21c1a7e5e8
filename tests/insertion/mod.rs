//! `insert-scan`, judged by `verify`, Yosys and Icarus Verilog.

mod chains;
mod chips;
mod jtag;
mod layout;
mod pins;
mod repairs;

use crate::scan::bench::Bench;
use crate::scan::simulator::{assert_passes, with_models};
use crate::support::{Folder, benchmarks, finish, repository};
use atpg_sat_formats::{ReadOptions, read_netlist};
use atpg_sat_insert::{InsertOptions, insert};
use atpg_sat_opt::{Comparison, compare_extended};
use atpg_sat_testkit::random_unscanned_design;
use serde_json::{Value, json};

/// Replaces `d.v` by the design with scan, and keeps the old one as `old.v`.
fn scanned(bench: &Bench, options: &str) -> Value {
    let made = bench.json("insert-scan", &format!("-o new.v {options}"));
    bench.folder.write("old.v", bench.folder.read("d.v"));
    bench.folder.write("d.v", bench.folder.read("new.v"));
    made
}

/// A design on the project's own cells, with pads, a memory and cells of several bits among them.
fn with_chip_cells(text: &str) -> Bench {
    let bench = Bench::of(text);
    bench.folder.write("scan.lib", bench.folder.read("scan.lib") + include_str!("../fixtures/chip.lib"));
    bench
}

/// The test coverage with no set-up file, which must be about as high as with the written one.
fn coverage(bench: &Bench) -> f64 {
    let [written, inferred] = ["--setup new.toml", "-o p.pat -o tb.v"].map(|options| bench.json("generate", options));
    bench.json("verify", "--patterns p.pat");
    assert_eq!(inferred["chains"], written["chains"]);
    let [written, inferred] = [written, inferred].map(|summary| summary["test_coverage"].as_f64().unwrap());
    assert!(inferred > written - 1.0, "{inferred} against {written}");
    inferred
}

fn lengths(summary: &Value) -> Vec<u64> {
    summary["chains"].as_array().unwrap().iter().map(|chain| chain["length"].as_u64().unwrap()).collect()
}

fn codes(summary: &Value) -> Vec<&str> {
    let all = summary["problems"].as_array().unwrap().iter().map(|problem| problem["code"].as_str().unwrap());
    all.filter(|code| !code.starts_with("unused") && *code != "few-flip-flops").collect()
}

#[test]
fn every_flip_flop_of_a_random_design_goes_on_balanced_chains_that_break_no_rule() {
    let mut sums = [0; 5];
    for seed in 0..150 {
        let ((text, count), chains) = (random_unscanned_design(seed), 1 + seed as usize % 3);
        let bench = Bench::of(&text);
        let made = scanned(&bench, &format!("--chains {chains}"));
        let found = lengths(&made);
        assert_eq!((found.iter().sum::<u64>(), found.len()), (count as u64, chains.min(count)), "seed {seed}");
        assert!(found.iter().max().unwrap() - found.iter().min().unwrap() <= 1, "seed {seed}");
        assert_eq!(codes(&made), [""; 0], "seed {seed}: {}", made["problems"]);
        bench.json("generate", "--setup new.toml -o p.pat --effort fast");
        bench.json("verify", "--patterns p.pat");
        let counts = [
            "/scan_cells",
            "/multiplexers",
            "/lockup_latches",
            "/bypassed_clocks/multiplexers",
            "/bypassed_resets/multiplexers",
        ];
        sums.iter_mut().zip(counts).for_each(|(sum, key)| *sum += made.pointer(key).unwrap().as_u64().unwrap());
    }
    assert!(sums.iter().all(|&sum| sum > 30), "{sums:?}");
}

const DIVIDED: &str = "module divided (input clk, rst_n, a, output y);
  wire half, other, q;
  DFFR divider (.CK(clk), .RN(rst_n), .D(other), .Q(half), .QN(other));
  DFF slow (.CK(half), .D(a), .Q(q));
  LATCH keep (.G(clk), .D(q), .Q(y));
endmodule
";

#[test]
fn what_is_left_out_is_named_with_its_reason_and_its_line() {
    let bench = Bench::of(DIVIDED);
    let made = bench.json("insert-scan", "");
    assert_eq!(made["left_out"], json!([{"name": "keep", "reason": "it is a latch"}]));
    assert_eq!(made["added_ports"], json!(["scan_en", "scan_in", "scan_out", "test_mode", "test_clk"]));
    assert_eq!((&made["problems"][0]["line"], &made["written"]), (&json!(5), &json!(["d.scan.v", "d.scan.toml"])));
    assert_eq!(made["bypassed_clocks"], json!({"multiplexers": 1, "flip_flops": 1}));
    for kept in ["SDFFR divider ", "SDFF slow ", "wire half;", "wire other;", "wire q;"] {
        assert!(bench.folder.read("d.scan.v").contains(kept), "{kept}");
    }
    let plain = bench.json("insert-scan", "--no-bypass --scan-enable se");
    assert_eq!(plain["left_out"][0], json!({"name": "slow", "reason": "no port controls its clock"}));
    assert_eq!(plain["added_ports"], json!(["se", "scan_in", "scan_out"]));
}

#[test]
fn no_file_or_name_is_taken_over() {
    let bench = Bench::of(&DIVIDED.replace("other", "scan_en").replace("half", "scan_net_1"));
    assert_eq!(bench.json("insert-scan", "")["added_ports"][0], "scan_en_2");
    assert!(bench.refusal("insert-scan", "--scan-in q").contains("already has"));
    assert!(bench.refusal("insert-scan", "-o d.v").contains("would replace"));
    assert!(bench.refusal("insert-scan", "-o unlocked.v").contains("did not write"));
    assert!(bench.refusal("insert-scan", "-o x.bench").contains("is Verilog"));
    assert!(Bench::example("two_clocks").refusal("insert-scan", "").contains("enable is in use"));
}

#[test]
fn netlists_without_a_library_get_multiplexers() {
    let folder = Folder::new();
    folder.write("y.v", "module y(input c, d, e, output q); \\$_DFFE_PN_ f (.C(c), .D(d), .E(e), .Q(q)); endmodule\n");
    folder.write("r.v", "module r(input c, k, d, output reg [1:0] q);\nalways @(posedge c) q[0] <= d;\nalways @(posedge k) q[1] <= q[0];\nendmodule\n");
    for name in ["acc.bench", "y.v", "r.v"] {
        let made = folder.json(&format!("insert-scan {name} -o s.v"));
        assert_eq!(made["multiplexers"], lengths(&made)[0], "{name}");
        let tested = folder.json("generate s.v --setup s.toml -o s.stil");
        assert!(tested["efficiency"].as_f64().unwrap() > 90.0, "{name}: {tested}");
    }
}

#[test]
fn the_proof_fails_unless_scan_is_off() {
    let bench = Bench::of(DIVIDED);
    let libraries = ["cells.lib", "scan.lib"].map(|name| bench.folder.path(name)).into();
    let old = read_netlist(&bench.folder.path("d.v"), &ReadOptions { libraries, ..ReadOptions::default() }).unwrap();
    let done = insert(&old, &InsertOptions { bypass: true, ..Default::default() }).unwrap();
    let proved = |off: &[(String, bool)]| compare_extended([&old, &done.design], off, &[], &Default::default());
    assert_eq!(proved(&done.usage.resting), Comparison::Equivalent);
    assert_eq!(proved(&done.usage.resting[..1]), Comparison::Different("slow".to_owned()));
    assert_eq!(proved(&done.usage.resting[1..]), Comparison::Different("divider".to_owned()));
}

/// Runs the old and the new design side by side, with one input changing at a time.
const TWINS: &str = "module tb;
  reg [5:0] in = 0; wire [1:0] old, new; integer step, known = 0, wrong = 0;
  before a (in[0], in[1], in[2], in[3], in[4], in[5], old[0], old[1]);
  random b (.clk0(in[0]), .clk1(in[1]), .rst_n(in[2]), .a0(in[3]), .a1(in[4]), .a2(in[5]), .y0(new[0]), .y1(new[1]), OFF);
  initial begin
    for (step = 0; step < 600; step = step + 1) begin
      #5 in = in ^ (1 << ($unsigned($random) % 6));
      #5 if (^{old, new} !== 1'bx) begin known = known + 1; wrong = wrong + (old != new); end
    end
    $display(\"%0d %0d\", known, wrong);
  end
endmodule
";

#[test]
#[ignore = "needs iverilog"]
fn random_designs_with_scan_pass_their_testbench_and_work_as_before() {
    let mut known = 0;
    for seed in 200..240 {
        let bench = Bench::of(&random_unscanned_design(seed).0);
        let made = scanned(&bench, "--chains 2");
        bench.json("generate", "--setup new.toml -o tb.v --effort fast");
        let bench = with_models(bench);
        assert_passes(&bench, &[]);
        // Where one input reaches both a clock and its data, the order of events decides.
        if made["bypassed_clocks"]["multiplexers"] == 0 && made["bypassed_resets"]["multiplexers"] == 0 {
            bench.folder.json("convert old.v --lib cells.lib --lib scan.lib --models old_models.v");
            let old = bench.folder.read("old.v").replace("module random", "module before")
                + &bench.folder.read("old_models.v");
            let cells = ["DFF", "INV", "MUX2", "AND2", "OR2", "GATE"];
            let old = cells.iter().fold(old, |text, cell| text.replace(cell, &format!("{cell}_OLD")));
            bench.folder.write("twins.v", TWINS.replace("OFF", ".scan_en(1'b0), .scan_in(2'b10)") + &old);
            let shown = bench.icarus("twins.v", "d.v", &[]).out;
            assert!(shown.ends_with(" 0\n"), "seed {seed}: {shown}");
            known += shown.split(' ').next().unwrap().parse::<usize>().unwrap();
        }
    }
    assert!(known > 2000, "{known}");
}

fn assert_flow_passes(bench: &Bench, chains: usize, least: f64, arguments: &[&str]) -> Value {
    let made = scanned(bench, &format!("--chains {chains}"));
    assert_eq!((&made["left_out"], codes(&made)), (&json!([]), vec![]));
    let tested = bench.json("generate", "-o tb.v --effort fast");
    assert!(tested["test_coverage"].as_f64().unwrap() >= least, "{tested}");
    assert_passes(bench, arguments);
    made
}

#[test]
#[ignore = "needs the benchmark data, yosys and iverilog"]
fn real_designs_go_through_with_no_set_up() {
    assert_flow_passes(&Bench::real("gcd_sky130hd.v", "sky130hd_tt.lib.gz"), 2, 100.0, &[]);
    for library in ["sky130hd_tt.lib.gz", "sg13g2_typ.lib.gz"] {
        let bench = Bench::real("gcd_sky130hd.v", library);
        bench.folder.copy(&benchmarks().join("circuits/iscas89/s13207.bench"), "s.bench");
        bench.folder.json("convert s.bench -o s.v");
        let script = "read_verilog s.v; proc; techmap; dfflibmap -liberty cells.lib; abc -liberty cells.lib; \
                      opt_clean -purge; write_verilog -noattr d.v";
        bench.folder.must("yosys", &["-q", "-p", script]);
        assert_flow_passes(&bench, 32, 100.0, &["+patterns=10"]);
        assert_passes(&bench, &["+parallel"]);
    }
}

#[test]
#[ignore = "needs the benchmark data, yosys and iverilog"]
fn a_design_whose_clocks_pass_through_logic_is_bypassed_and_told_the_cost() {
    let bench = Bench::real("caravel_housekeeping.v.gz", "sky130hd_tt.lib.gz");
    bench.json("insert-scan", "--chains 32 -o new.v");
    // Yosys's models have no power pins.
    bench.drop_models();
    bench.folder.json("convert new.v --lib cells.lib --models models.v");
    let made = assert_flow_passes(&bench, 32, 99.5, &["+patterns=20"]);
    assert_eq!((&made["costs"][0]["name"], lengths(&made).iter().sum::<u64>()), (&json!("test_mode"), 771));
}

#[test]
#[ignore = "needs the benchmark data, yosys and iverilog"]
fn the_commands_of_the_manual_lead_from_rtl_to_a_passing_testbench() {
    for library in ["sky130hd_tt.lib.gz", "sg13g2_typ.lib.gz"] {
        let bench = Bench::of("");
        bench.unpack(&format!("lib/{library}"), "kit.lib");
        bench.folder.copy(&repository().join("benchmarks/circuits/uart.v"), "uart.v");
        assert_manual_passes(&bench, 0);
    }
}

/// Runs one block of commands from the manual, with `kit.lib` as the library.
fn assert_manual_passes(bench: &Bench, block: usize) {
    let page = std::fs::read_to_string(repository().join("docs/from-rtl.md")).unwrap();
    let commands = page.split("```sh\n").nth(1 + block).unwrap().split("```").next().unwrap();
    let program = std::path::Path::new(env!("CARGO_BIN_EXE_atpg-sat"));
    let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let ran = finish(bench.folder.tool("sh").args(["-ec", commands]).env("PATH", &path).env("LIB", "kit.lib"));
    assert!(ran.status == 0 && ran.out.lines().last().unwrap().starts_with("PASS"), "{}{}", ran.out, ran.err);
}

#[test]
#[ignore = "needs the benchmark data, yosys and iverilog"]
fn the_commands_of_the_manual_take_a_tiny_tapeout_project_to_a_passing_testbench() {
    for library in ["sky130hd_tt.lib.gz", "sg13g2_typ.lib.gz"] {
        let bench = Bench::of("");
        bench.unpack(&format!("lib/{library}"), "kit.lib");
        bench.folder.copy(&repository().join("benchmarks/circuits/tt_um_timer.v"), "tt_um_timer.v");
        assert_manual_passes(&bench, 1);
        let ports = |name: &str| {
            let text = bench.folder.read(name);
            text.lines().map(str::trim).filter(|line| line.starts_with("input") || line.starts_with("output")).count()
        };
        assert_eq!([ports("gates.v"), ports("project.v")], [8, 8]);
    }
}
