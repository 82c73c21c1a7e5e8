//! The test access port, judged by OpenOCD.

use super::pins::PADDED;
use super::{lengths, scanned, with_chip_cells};
use crate::scan::bench::Bench;
use crate::scan::simulator::{assert_passes, wire_in, with_models};
use crate::support::{Ran, finish};
use serde_json::json;
use std::net::TcpListener;
use std::os::fd::OwnedFd;
use std::process::Stdio;

/// Two clocks, both edges, a reset, a clock gate, and a latch that takes a second capture to read.
const CHIP: &str = "module chip (input clk, other, rst_n, a, b, output y, z);
  wire p, q, n, m, inverse, gated, held;
  NAND2 g (.A(a), .B(q), .Y(n));
  DFFR r0 (.CK(clk), .RN(rst_n), .D(n), .Q(p));
  INV i (.A(other), .Y(inverse));
  XOR2 h (.A(p), .B(b), .Y(m));
  DFF r1 (.CK(inverse), .D(m), .Q(q));
  GATET gate (.CK(clk), .E(p), .TE(1'b0), .GCK(gated));
  LATCH l (.G(gated), .D(b), .Q(held));
  DFF r2 (.CK(clk), .D(held), .Q(y));
  TBUF t (.A(p), .E(q), .Z(z));
endmodule
";

/// It speaks OpenOCD's `remote_bitbang` on its standard streams. Each output leads back to an input, with a pull-up on `z`.
const BOARD: &str = "module board;
  reg tck = 0, tms = 1, tdi = 0, trst_n = 1; wire tdo, y; tri1 z; integer code = 0;
  chip dut (.tck(tck), .tms(tms), .tdi(tdi), .tdo(tdo), .trst_n(trst_n), .a(y), .y(y), .b(z), .z(z), .clk(1'b0), .other(1'b0), .rst_n(1'b0));
  initial begin
    #1 trst_n = 0; #1 trst_n = 1;
    while (code >= 0 && code != \"Q\") begin
      code = $fgetc(32'h8000_0000);
      if (code >= \"0\" && code <= \"7\") {tck, tms, tdi} = code - \"0\";
      if (code >= \"r\" && code <= \"u\") trst_n = code < \"t\";
      if (code == \"R\") begin $write(\"%0d\", tdo === 1); $fflush; end
      #10;
    end
  end
endmodule
";

/// Runs OpenOCD's commands against a simulated netlist.
fn openocd(bench: &Bench, netlist: &str, commands: &str) -> Ran {
    bench.folder.write("board.v", BOARD);
    bench.folder.must("iverilog", &["-o", "board.vvp", "board.v", netlist, "models.v"]);
    let (listener, mut simulator) = (TcpListener::bind("127.0.0.1:0").unwrap(), bench.folder.tool("vvp"));
    let script = format!(
        "gdb_port disabled; tcl_port disabled; telnet_port disabled; adapter driver remote_bitbang; remote_bitbang host 127.0.0.1; \
         remote_bitbang port {}; transport select jtag; reset_config trst_only; jtag newtap chip tap -irlen 4 -expected-id 0x9abcdef3; \
         init; {commands}; shutdown",
        listener.local_addr().unwrap().port()
    );
    let board = std::thread::spawn(move || {
        let stream = listener.accept().unwrap().0;
        stream.set_nodelay(true).unwrap();
        let [input, output] = [stream.try_clone().unwrap(), stream].map(|stream| Stdio::from(OwnedFd::from(stream)));
        simulator.args(["-n", "board.vvp"]).stdin(input).stdout(output).status().unwrap()
    });
    let ran = finish(bench.folder.tool("openocd").args(["-c", &script]));
    assert!(ran.err.contains("tap/device found: 0x9abcdef3") && !ran.err.contains("IR capture error"), "{}", ran.err);
    board.join().unwrap();
    ran
}

fn chip() -> Bench {
    let bench = Bench::of(CHIP);
    scanned(&bench, "--jtag --idcode 0x9ABCDEF3 -o d.bsdl");
    bench
}

#[test]
fn a_port_has_one_chain_and_rests_in_reset() {
    let bench = Bench::of(CHIP);
    let made = bench.json("insert-scan", "--jtag");
    assert_eq!(made["added_ports"], json!(["tck", "tms", "tdi", "trst_n", "tdo"]));
    assert_eq!((&made["resting"], lengths(&made)), (&json!([{"port": "trst_n", "level": 0}]), vec![3 + 8]));
    for (options, cause) in [
        ("--jtag --chains 2", "one chain"),
        ("--jtag --scan-enable se", "comes from the port"),
        ("--jtag --idcode 2", "no such IDCODE"),
        ("--jtag --test-mode a", "uses that pin"),
        ("--jtag --no-new-ports", "no pin is left for TCK"),
        ("-o d.bsdl", "give `--jtag`"),
    ] {
        assert!(bench.refusal("insert-scan", options).contains(cause), "{options}");
    }
}

#[test]
fn svf_is_written_only_for_a_test_that_an_adapter_can_play() {
    let bench = chip();
    bench.json("generate", "--setup new.toml -o p.pat -o p.svf");
    bench.json("verify", "--patterns p.pat");
    bench.json("convert", "--patterns p.pat -o again.svf");
    assert_eq!(bench.folder.read("again.svf"), bench.folder.read("p.svf"));
    assert!(bench.refusal("generate", "--setup new.toml --fault-model transition -o t.svf").contains("at speed"));
    assert!(Bench::example("two_clocks").refusal("generate", "-o p.svf").contains("JTAG port alone"));
}

#[test]
#[ignore = "needs iverilog and openocd"]
fn openocd_plays_the_svf_and_it_fails_with_each_fault_that_it_claims() {
    let bench = with_models(chip());
    bench.json("generate", "--setup new.toml -o p.pat -o p.svf -o tb.v --faults f.tsv");
    assert!(bench.folder.read("p.svf").contains("SDR 1\n"));
    assert_passes(&bench, &[]);
    let good = openocd(&bench, "d.v", "svf p.svf -quiet");
    assert!(good.status == 0 && !good.err.contains("Error"), "{}", good.err);
    for site in ["g/A", "g/Y", "h/B", "r1/D", "r0/SE", "l/D", "l/Q", "r2/SI"] {
        for value in [0, 1] {
            assert!(bench.class(site, value).starts_with("detected"), "{site} {value}");
            wire_in(&bench, site, &value.to_string());
            let bad = openocd(&bench, "bad.v", "svf p.svf -quiet");
            assert!(bad.status != 0 && bad.err.contains("tdo check error"), "{site} {value}: {}", bad.err);
        }
    }
}

#[test]
#[ignore = "needs iverilog and openocd"]
fn the_registers_do_what_the_bsdl_says() {
    let bench = with_models(chip());
    let bsdl = bench.folder.read("d.bsdl");
    let before =
        |text: &str| bsdl[..bsdl.find(text).unwrap()].rsplit('"').next().unwrap().trim().parse::<u32>().unwrap();
    let [a, b, y, z, control] =
        ["(BC_4, a,", "(BC_4, b,", "(BC_1, y,", "(BC_1, z_1,", "(BC_1, *, control, 0)"].map(|cell| 1 << before(cell));
    let opcode = |name: &str| u8::from_str_radix(&bsdl.split(&format!("\"{name} (")).nth(1).unwrap()[..4], 2).unwrap();
    let scan = |name: &str, length: u32, sent: u32| {
        format!("irscan chip.tap {}; echo \"= [drscan chip.tap {length} {sent}]\"", opcode(name))
    };
    let steps = [
        scan("BYPASS", 8, 0b0101_0011),
        scan("IDCODE", 32, 0),
        scan("PRELOAD", 8, y | control),
        scan("EXTEST", 8, z | control),
        scan("EXTEST", 8, 0),
        scan("EXTEST", 8, 0),
    ];
    let said = openocd(&bench, "d.v", &steps.join("; ")).err;
    let seen: Vec<u32> =
        said.lines().filter_map(|line| u32::from_str_radix(line.strip_prefix("= ")?, 16).ok()).collect();
    assert_eq!(seen[..2], [0b1010_0110, 0x9abc_def3], "{said}");
    assert_eq!(seen[3..].iter().map(|bits| bits & (a | b)).collect::<Vec<_>>(), [a, b, b], "{said}");
}

#[test]
fn a_bsdl_has_only_names_that_vhdl_allows() {
    let bench = Bench::of(&CHIP.replace("a, b, output", "a, b, input [1:0] in, input \\x.y__ , A, output"));
    scanned(&bench, "--jtag -o d.bsdl");
    let bsdl = bench.folder.read("d.bsdl");
    for part in [
        "in_1 : in bit_vector(1 downto 0);",
        "x_y : in bit;",
        "A_1 : in bit;",
        "z_1 : out bit;",
        "(BC_4, in_1(0), input, X)",
    ] {
        assert!(bsdl.contains(part), "{part}: {bsdl}");
    }
}

#[test]
#[ignore = "needs iverilog"]
fn a_port_with_pads_passes_its_testbench() {
    let bench = with_chip_cells(PADDED);
    scanned(&bench, "--jtag");
    bench.json("generate", "--setup new.toml -o tb.v -o p.svf");
    assert_passes(&with_models(bench), &[]);
}
