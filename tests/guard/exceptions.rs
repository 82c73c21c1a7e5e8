//! Timing exceptions: a chip whose excepted paths are slow passes its test.

use super::{Case, for_each_seed};
use crate::support::finish;
use atpg_sat_testkit::{Instance, Purpose, Schematic, TestRng};
use serde_json::json;

/// A slow pulse outlasts two delays in a row, since a trailing edge may capture what the leading one has launched.
const TIMING: &str = "timing = { period = 2000, strobe = 800, pulse = [900, 1400], at_speed = 100 }\n";

/// It passes every glitch on, as a long wire would.
const DELAY: &str = "`timescale 1ns / 1ps
module DELAY (input A, output reg Y);
  integer delay;
  always @(A) if ($value$plusargs(\"delay=%d\", delay)) Y <= #(delay) A;
  initial #1 Y = A;
endmodule";

fn is_register(cell: &Instance) -> bool {
    cell.kind.contains("DFF") || cell.kind.contains("LATCH")
}

/// Puts a delay before an input pin or behind an output pin, and gives constraints that except just the paths over it.
fn slow_down(design: &mut Schematic, site: &str, rng: &mut TestRng) -> String {
    let (name, pin) = site.split_once('/').unwrap();
    let cell = design.cells.iter_mut().find(|cell| cell.name == name).unwrap();
    let (is_end, is_input) = (is_register(cell), cell.inputs.iter().any(|&(input, _)| input == pin));
    let (_, net) = cell.inputs.iter_mut().chain(&mut cell.outputs).find(|(own, _)| *own == pin).unwrap();
    let wire = format!("slow_{name}_{pin}");
    let mut nets = [std::mem::replace(net, wire.clone()), wire.clone()];
    nets.rotate_left(usize::from(!is_input));
    let [from, to] = nets;
    design.wires.push(wire.clone());
    design.cells.push(Instance {
        kind: "DELAY",
        name: format!("{wire}_delay"),
        inputs: vec![("A", from)],
        outputs: vec![("Y", to)],
    });
    match (rng.below(3), is_end, is_input) {
        (0, true, true) => format!("set_false_path -to [get_pins {site}]\n"),
        (0, true, false) => format!("set_multicycle_path 4 -from [get_cells {name}]\n"),
        (1, ..) => format!("set_false_path -from [list [all_inputs] [all_registers]] -through [get_pins {site}]\n"),
        _ => format!("set_false_path -through [get_pins {site}]\n"),
    }
}

/// Tells whether the slow chip fails the test that was made without the constraints.
fn check(case: &Case) -> bool {
    let (folder, mut rng, mut slow) = (&case.folder, TestRng::new(case.seed), case.design.schematic.clone());
    folder.write("d.toml", TIMING.to_owned() + &case.design.setup);
    let scheme = ["", "--fast-ports", "--launch shift", "--launch any --fast-ports"][rng.below(4)];
    let options = format!("--scan chains --setup d.toml --fault-model transition {scheme} --effort fast --cycles 3");
    case.json("generate", &format!("{options} -o plain.v --faults plain.tsv"));
    let detected = case.detected("plain.tsv");
    let sites = detected.iter().filter_map(|fault| Some(fault.rsplit_once('/')?.0));
    let mut sites: Vec<&str> =
        sites.filter(|site| site.contains('/') && !site.ends_with("/IO") && !site.ends_with("/Z")).collect();
    sites.dedup();
    if sites.is_empty() {
        return false;
    }
    let registers: Vec<String> =
        slow.cells.iter().filter(|cell| is_register(cell)).map(|cell| cell.name.clone()).collect();
    let [from, to] = [0; 2].map(|_| &registers[rng.below(registers.len())]);
    let mut constraints = format!("set_false_path -from {from} -to {to}\n");
    for _ in 0..sites.len().min(1 + rng.below(2)) {
        constraints += &slow_down(&mut slow, sites.swap_remove(rng.below(sites.len())), &mut rng);
    }
    folder.write("d.sdc", &constraints);
    folder.write("slow.v", format!("{DELAY}\n{}", slow.verilog()));

    let made = case.json("generate", &format!("{options} --sdc d.sdc -o p.pat -o tb.v --faults f.tsv --proofs proofs"));
    let checked = case.json("verify", "--patterns p.pat --classes f.tsv --proofs proofs");
    for class in ["detected", "redundant", "untestable"] {
        assert_eq!(checked["faults"][class], made["faults"][class], "{constraints}");
    }
    assert!(made["problems"].as_array().unwrap().iter().all(|problem| problem["code"] != "uncertified"), "{made}");
    let redundant = |list: &str| folder.fault_rows(list).into_iter().filter(|row| row[2] == "redundant");
    assert!(redundant("f.tsv").all(|row| redundant("plain.tsv").any(|plain| plain[..2] == row[..2])));
    case.json(
        "generate",
        "--resume p.pat --fault-model stuck-at --effort fast --cycles 2 -o both.pat -o both.v --faults both.tsv --proofs both",
    );
    assert_eq!(case.json("verify", "--patterns both.pat --classes both.tsv --proofs both")["mismatches"], json!(0));

    let passes = |testbench: &str, delays: &[u32]| {
        folder.must("iverilog", &["-g2012", "-s", "tb", "-o", "tb.vvp", testbench, "slow.v", "cells.v"]);
        let run =
            |delay: &u32| finish(folder.tool("vvp").args(["-n", "tb.vvp", &format!("+delay={delay}")])).status == 0;
        delays.iter().all(run)
    };
    assert!(made["patterns"] == 0 || passes("tb.v", &[0, 70, 120, 170]), "{scheme}\n{constraints}");
    assert!(passes("both.v", &[170]), "{scheme}\n{constraints}");
    !passes("plain.v", &[170])
}

#[test]
#[ignore = "needs iverilog"]
fn a_chip_whose_excepted_paths_are_slow_passes_only_the_test_that_knows_them() {
    let failures = std::cell::Cell::new(0);
    for_each_seed((0..12).chain([5008]), Purpose::Chains, |case| {
        failures.set(failures.get() + usize::from(check(case)))
    });
    assert!(failures.get() > 0);
}
