//! Playing a test in Icarus Verilog, with one fault after another wired in.
//!
//! The cycles come from the CSV file, so that one simulation can serve all faults. Every pin has a wire of its own,
//! which is forced.

use crate::support::Folder;
use atpg_sat_testkit::{Instance, Schematic, TestRng};
use serde_json::Value;
use std::fmt::Write;

/// What the storage holds when the test starts.
#[derive(Clone, Copy, Debug)]
pub enum PowerUp {
    Unknown,
    /// Random bits with this seed. A net that floats then has such a value too.
    Known(u64),
}

/// One run of the test.
#[derive(Clone, Debug)]
pub struct Trial {
    pub site: String,
    /// The stuck value, or the row for which a gate is wrong.
    pub value: String,
    pub power_up: PowerUp,
    /// Whether an X fails where 0 or 1 is expected, as it does in the testbench.
    pub is_strict: bool,
}

/// The paths of a cell's bits of state.
fn states(cell: &Instance) -> Vec<String> {
    let is_storage = ["DFF", "LATCH", "GATE"].iter().any(|word| cell.kind.contains(word));
    (0..cell.outputs.len()).filter(|_| is_storage).map(|bit| format!("{}.s{bit}.q", cell.name)).collect()
}

fn wire_of(design: &Schematic, site: &str) -> String {
    match site.split_once('/') {
        Some((cell, "IO")) => format!("{cell}.drive"),
        Some((cell, pin)) => format!("{cell}_{pin}"),
        None if design.ports.contains(&("output", site.to_owned())) => format!("seen_{site}"),
        None => site.to_owned(),
    }
}

/// With `has_rows`, the gate with the number `wrong` inverts its output for the inputs `row`.
fn netlist(design: &Schematic, columns: &[&str], has_rows: bool) -> String {
    let mut text = format!("  wire {}, {};\n", design.wires.join(", "), columns.join(", "));
    for (position, name) in columns.iter().enumerate() {
        writeln!(text, "  wire seen_{name} = {name}; assign seen[{position}] = seen_{name};").unwrap();
        if !design.ports.contains(&("output", name.to_string())) {
            writeln!(text, "  assign {name} = driven[{position}];").unwrap();
        }
    }
    for (number, Instance { kind, name, inputs, outputs }) in design.cells.iter().enumerate() {
        let mut pins = Vec::new();
        for (pin, net) in inputs.iter().chain(outputs) {
            let wire = format!("{name}_{pin}");
            match *pin {
                "IO" => {}
                _ if inputs.iter().any(|(input, _)| input == pin) => {
                    writeln!(text, "  wire {wire}; buf ({wire}, {net});").unwrap()
                }
                "Y" if has_rows && !inputs.is_empty() && *kind != "PAD" => {
                    let seen: Vec<String> = inputs.iter().map(|(input, _)| format!("{name}_{input}")).collect();
                    let flip = format!("(wrong == {number} && {{{}}} == row)", seen.join(", "));
                    writeln!(text, "  wire {wire}; nmos ({net}, {wire} ^ {flip}, 1'b1);").unwrap();
                }
                _ => writeln!(text, "  wire {wire}; nmos ({net}, {wire}, 1'b1);").unwrap(),
            }
            if ["Z", "IO"].contains(pin) {
                writeln!(text, "  assign (weak0, weak1) {net} = floating;").unwrap();
            }
            pins.push(format!(".{pin}({})", if *pin == "IO" { net } else { &wire }));
        }
        writeln!(text, "  {kind} {name} ({});", pins.join(", ")).unwrap();
    }
    text
}

/// For each cycle: the levels, the levels during the pulse, and what is expected.
fn cycles(rows: &[Vec<&str>], setup: &Value) -> String {
    let (columns, mut text) = (&rows[0], String::new());
    for row in &rows[1..] {
        for part in 0..3 {
            for (&symbol, name) in row.iter().zip(columns) {
                let is_high_when_off = ["clocks", "resets"].iter().any(|key| setup[key][name] == 1);
                text += match (part, symbol) {
                    (2, "L") => "0",
                    (2, "H") => "1",
                    (2, _) | (_, "N") => "x",
                    (_, "P") => ["0", "1"][usize::from(is_high_when_off != (part == 1))],
                    (_, "0" | "1") => symbol,
                    _ => "z",
                };
            }
        }
        text.push('\n');
    }
    text
}

/// For each trial, the first cycle that fails. `setup` is that of `check`.
pub fn first_failures(
    folder: &Folder,
    design: &Schematic,
    csv: &str,
    setup: &Value,
    trials: &[Trial],
    has_rows: bool,
) -> Vec<Option<usize>> {
    let csv = folder.read(csv);
    let rows: Vec<Vec<&str>> = csv.lines().map(|line| line.split(',').skip(3).collect()).collect();
    if rows.len() == 1 {
        return vec![None; trials.len()];
    }
    folder.write("cycles.mem", cycles(&rows, setup));
    let (width, count, states) =
        (rows[0].len(), rows.len() - 1, design.cells.iter().flat_map(states).collect::<Vec<_>>());
    let mut runs = String::new();
    for Trial { site, value, power_up, is_strict } in trials {
        let bits: String = match *power_up {
            PowerUp::Unknown => "z".to_owned() + &"x".repeat(states.len()),
            PowerUp::Known(seed) => {
                let mut rng = TestRng::new(seed);
                (0..=states.len()).map(|_| ["0", "1"][rng.below(2)]).collect()
            }
        };
        let wire = wire_of(design, site);
        let play = format!("play({}'b{bits}, {});", bits.len(), u8::from(*is_strict));
        match design.cells.iter().position(|cell| has_rows && *site == format!("{}/Y", cell.name)) {
            Some(gate) => writeln!(runs, "    wrong = {gate}; row = 'b{value}; {play}").unwrap(),
            None => writeln!(runs, "    force {wire} = 1'b{value}; {play} release {wire};").unwrap(),
        }
    }
    let (netlist, bits, states) = (netlist(design, &rows[0], has_rows), states.len(), states.join(", "));
    let player = format!(
        "`timescale 1ns / 1ps
module player;
  reg [0:{width}-1] driven, rest, pulse, expected;
  wire [0:{width}-1] seen;
  reg [0:3*{width}-1] cycles [0:{count}-1];
  reg floating;
  integer cycle, failed, wrong = -1, row = 0;
{netlist}
  task play(input [{bits}:0] state, input is_strict);
    begin
      {{driven, pulse, expected}} = cycles[0];
      #20 {{floating, {states}}} = state;
      #20 failed = -1;
      for (cycle = 0; cycle < {count} && failed < 0; cycle = cycle + 1) begin
        {{rest, pulse, expected}} = cycles[cycle];
        driven = rest;
        #20 if (is_strict ? (seen ==? expected) !== 1'b1 : |(seen ^ expected) === 1'b1) failed = cycle;
        driven = pulse;
        #10 driven = rest;
        #10;
      end
      $display(\"%0d\", failed);
    end
  endtask

  initial begin
    $readmemb(\"cycles.mem\", cycles);
{runs}    $finish(0);
  end
endmodule
"
    );
    folder.write("player.v", player);
    folder.must("iverilog", &["-g2012", "-s", "player", "-o", "player.vvp", "player.v", "cells.v"]);
    let failures: Vec<Option<usize>> =
        folder.must("vvp", &["-n", "player.vvp"]).lines().map(|line| line.parse().ok()).collect();
    assert_eq!(failures.len(), trials.len());
    failures
}
