//! One small chain, and a file for it in each format. All were written for these tests.

use crate::scan::bench::Bench;

pub const CHAIN: &str = "module m (input clk, se, si, input [1:0] a, output so, y);
  wire p;
  NAND2 g (.A(p), .B(a[1]), .Y(y));
  SDFF r0 (.CK(clk), .D(a[0]), .SE(se), .SI(si), .Q(p));
  SDFF r1 (.CK(clk), .D(y), .SE(se), .SI(p), .Q(so));
endmodule";

/// The two patterns that each file holds.
pub const ROWS: [[&str; 2]; 2] = [["P001010", "0000"], ["P000101", "1111"]];

pub const PROTOCOL: &str = "STIL 1.0;
Signals { clk In; se In; si In { ScanIn; } a[1..0] In; so Out { ScanOut; } y Out; }
SignalGroups { ins = 'clk + se + si + a[1..0]'; outs = 'so + y'; }
Spec { Category slow { per = '0.2us'; edge { Min '1ns'; Typ 'per / 2 + 10ns'; } } Category fast { per = '10ns'; } }
Timing { WaveformTable w { Period 'per'; Waveforms {
  ins { 01N { '0ns' D/U/N; } }
  clk { P { '0ns' D; 'edge' U; '@ + (3e1ns - 10ns) * 2' D; } }
  outs { LHX { '0ns' X; '0.4 * per' L/H/X; } }
} } }
ScanStructures { ScanChain c { ScanLength 2; ScanIn si; ScanOut so; } }
PatternBurst b { PatList { p; } }
PatternExec { Category slow; PatternBurst b; }
MacroDefs {
  test_setup { W w; V { ins = 000NN; outs = XX; } }
  load_unload { W w; V { ins = 01000; outs = XX; } Shift { V { clk = P; si = #; so = #; } } }
  capture { W w; V { ins = #####; outs = ##; } }
}
";

pub const PATTERN: &str = "Pattern p {
  Macro test_setup;
  Macro load_unload { si = 01; }
  Macro capture { ins = P0010; outs = LL; }
  Macro load_unload { si = 10; so = LL; }
  Macro capture { ins = P0001; outs = HH; }
  Macro load_unload { so = HH; }
}
";

pub const ASCII: &str = r#"// As Tessent lays them out.
ASCII_PATTERN_FILE_VERSION = 3;
SETUP =
  declare input bus "PI" = "/clk", "/se", "/si",
                           "/a[1]", "/a[0]";
  declare output bus "PO" = "/so", "/y";
  clock "/clk" = off_state = 0; pulse_width = 1; end;
  procedure test_setup "test_setup" = force "/clk" 0 0; force "/se" 0 0; end;
  scan_group "g" =
    scan_chain "c" = scan_in = "/si"; scan_out = "/so"; length = 2; end;
    procedure shift "g_load_shift" = force_sci "c" 0; force "/clk" 1 20; force "/clk" 0 30; period 40; end;
    procedure shift "g_unload_shift" = measure_sco "c" 10; force "/clk" 1 20; force "/clk" 0 30; period 40; end;
    procedure load "g_load" = force "/clk" 0 0; force "/se" 1 0; apply "g_load_shift" 2 40; end;
    procedure unload "g_unload" = force "/clk" 0 0; force "/se" 1 0; apply "g_unload_shift" 2 40; end;
  end;
end;
SCAN_TEST =
  pattern = 0;
  apply "g_load" 0 = chain "c" = "01"; end;
  force "PI" "000"
             "10" 1;
  measure "PO" "00" 2;
  pulse "/clk" 3;
  apply "g_unload" 4 = chain "c" = "00"; end;
  pattern = 1 clock_sequential;
  apply "g_load" 0 = chain "c" = "10"; end;
  force "PI" "00001" 1;
  measure "PO" "11" 2;
  pulse "/clk" 3;
  apply "g_unload" 4 = chain "c" = "11"; end;
end;
SCAN_CELLS =
  scan_group "g" = scan_chain "c" = scan_cell = 0 MASTER FFFF "/r1" "I1" "SI" "Q"; end; end;
end;
"#;

pub const JSON: &str = r#"{"inputs": [{"name": "se", "from": 0, "to": 0, "ordinal": 0, "polarity": "input"},
  {"name": "si", "from": 0, "to": 0}, {"name": "a", "from": 1, "to": 0}, {"name": "r0", "from": 0, "to": 0}, {"name": "r1", "from": 0, "to": 0}],
 "outputs": [{"name": "so", "from": 0, "to": 0}, {"name": "y", "from": 0, "to": 0}, {"name": "\\r0.d", "from": 0, "to": 0},
  {"name": "\\r1.d", "from": 0, "to": 0}],
 "coverageList": [
  {"vector": [["+"], ["+", 0], ["+", 2], ["+", 1], ["+"]], "goldenOutput": "0", "coverage": {"sa0": ["g.A"], "sa1": []}},
  {"vector": [0, 0, 1, 0, 1], "goldenOutput": "f", "coverage": {"sa0": [], "sa1": []}},
  {"vector": [0, 0, 2, 0, 0], "goldenOutput": "a"}]}
"#;

/// The inputs change with the clock's edge, as they do in a testbench with nonblocking assignments.
pub const VCD: &str = r#"$timescale 1ns $end
$scope module tb $end
$var integer 32 i count $end
$scope module dut $end
$var logic 1 c clk $end
$var wire 1 e se $end
$var wire 1 s si $end
$var wire 2 a a [1:0] $end
$var wire 1 o so $end
$var wire 1 y y $end
$upscope $end
$upscope $end
$enddefinitions $end
#0
$dumpvars 0c 1e 1s b0 a xo 1y b101 i $end
#5
1c 0s
#10
0c
#15
1c b10 a 0e 1o
#20
0c
#25
1c b1 a
#30
0c
#35
1c
"#;

/// The chain, with the samples as `p.spf`, `p.stil`, `p.ascii`, `p.json` and `p.vcd`.
pub fn bench() -> Bench {
    let (bench, stil) = (Bench::of(CHAIN), [PROTOCOL, PATTERN].concat());
    for (kind, text) in [("spf", PROTOCOL), ("stil", &stil), ("ascii", ASCII), ("json", JSON), ("vcd", VCD)] {
        bench.folder.write(&format!("p.{kind}"), text);
    }
    bench
}

/// The codes of the problems of a `simulate` that has no mismatch, and the rows that it has read.
pub fn read(bench: &Bench, arguments: &str) -> (Vec<String>, Vec<[String; 2]>) {
    let summary = bench.json("simulate", &format!("{arguments} -o read.pat"));
    let codes =
        summary["problems"].as_array().unwrap().iter().map(|problem| problem["code"].as_str().unwrap().to_owned());
    (codes.collect(), bench.rows("read.pat"))
}

/// Each case changes a sample, and has some words of the error for that.
pub fn assert_refused(sample: &str, cases: &[(&str, &str, &str)]) {
    let bench = bench();
    for (from, to, expected) in cases {
        bench.edit(sample, "e", from, to);
        let message = bench.refusal("simulate", "e");
        assert!(message.contains(expected), "{to}: {message}");
    }
}
