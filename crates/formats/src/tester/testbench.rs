//! A self-checking Verilog testbench. What is the same for every design is in the `.v` files beside this one.

use super::harness::{SCAN_SIGNATURE, connect, literal, naming_task, task};
use super::{Capture, Program};
use crate::setup::nanoseconds;
use crate::verilog::{identifier, is_writable};
use atpg_sat_netlist::{Applied, Chain, Design, Logic, Port, Provenance, ScanCell, Tap};
use std::io::{self, Write};

/// A pin by its path from the testbench, if a simulator has it.
fn path(design: &Design, Tap { cell, pin, .. }: Tap) -> Option<String> {
    let typed = design.cells()[cell].kind.typed().filter(|typed| typed.provenance != Provenance::Statement)?;
    let bit = |port: &Port| {
        let index =
            typed.inputs[pin].strip_prefix(&port.name).filter(|_| port.bit_names().contains(&typed.inputs[pin]))?;
        Some(format!("{}{index}", identifier(&port.name)))
    };
    let part = |(name, is_element): (String, bool)| {
        let (base, index) = name.split_at(name.rfind('[').filter(|_| is_element).unwrap_or(name.len()));
        name.chars().all(is_writable).then(|| format!("{}{index}", identifier(base)))
    };
    let parts = design
        .cell_path(cell)
        .into_iter()
        .map(part)
        .collect::<Option<Vec<String>>>()
        .filter(|parts| !parts.is_empty())?;
    Some(format!("dut.{}.{}", parts.join("."), typed.ports.iter().find_map(bit)?))
}

struct Writer<'a> {
    out: &'a mut dyn Write,
    program: Program<'a>,
}

/// Writes the testbench of a design for which [`super::testbench_problem`] finds nothing.
pub fn write_testbench(out: &mut dyn Write, program: Program) -> io::Result<()> {
    let mut writer = Writer { out, program };
    writer.declare()?;
    writer.connect()?;
    writer.define()?;
    writer.name()?;
    writer.reach_cells()?;
    let capture = if program.patterns.has_sequels() { include_str!("captures.v") } else { include_str!("capture.v") };
    [include_str!("conclude.v"), include_str!("shift.v"), capture, include_str!("testbench.v")]
        .into_iter()
        .try_for_each(|text| out.write_all(text.as_bytes()))
}

impl Writer<'_> {
    /// A cycle's levels, and which inputs pulse in it.
    fn cycle(&self, applied: &[Applied]) -> [String; 2] {
        let pulses = applied.iter().map(|&applied| if applied == Applied::Pulse { '1' } else { '0' });
        [literal(self.program.at_rest(applied).into_iter().map(Applied::symbol)), literal(pulses)]
    }

    fn declare(&mut self) -> io::Result<()> {
        let (Program { design, protocol, .. }, [levels, pulses]) = (self.program, self.cycle(&self.program.shift()));
        let [period, strobe, start, end] = nanoseconds(protocol.timing);
        let (inputs, outputs, cells) = (design.inputs().len(), design.outputs().len(), protocol.scanned().len());
        let (chains, longest, patterns) = (protocol.chains.len(), protocol.longest(), self.program.count());
        write!(
            self.out,
            "{SCAN_SIGNATURE} Its last line starts with PASS or FAIL.
//   +first=K     starts at the pattern with number K
//   +patterns=N  applies at most N patterns
//   +parallel    forces every cell's scan input for one shift, in place of shifting a whole load
`timescale 1ns / 1ps
module tb;
  localparam INPUTS = {inputs}, OUTPUTS = {outputs}, CELLS = {cells}, CHAINS = {chains}, LONGEST = {longest}, PATTERNS = {patterns};
  localparam real PERIOD = {period}, STROBE = {strobe}, PULSE_START = {start}, PULSE_END = {end};
  localparam [0:INPUTS-1] SHIFT_LEVELS = {levels};
  localparam [0:INPUTS-1] SHIFT_PULSES = {pulses};

  // The cells are numbered along the chains. Their bits are those on the chains' ports, and x is not compared.
  integer chain_in [0:CHAINS-1], chain_out [0:CHAINS-1], chain_start [0:CHAINS];
  reg [64:0] numbers [0:PATTERNS];
  reg [0:CELLS-1] loads [0:PATTERNS], unloads [0:PATTERNS], load, unload, seen;
"
        )?;
        let last = if self.program.patterns.has_sequels() {
            self.declare_captures().map(|()| "CAPTURES")?
        } else {
            "PATTERNS"
        };
        writeln!(self.out, "  reg [0:INPUTS-1] levels [0:{last}], pulses [0:{last}];")?;
        writeln!(self.out, "  reg [0:OUTPUTS-1] measures [0:{last}];\n")
    }

    /// What only patterns of several cycles need.
    fn declare_captures(&mut self) -> io::Result<()> {
        let (count, [_, launch, fast]) = (self.program.patterns.all_cycles(), self.program.timings());
        writeln!(
            self.out,
            "\n  // The capture cycles are numbered through all patterns. At speed, a pattern's last two have these times."
        )?;
        for (name, [period, strobe, start, end]) in [("LAUNCH", nanoseconds(launch)), ("CAPTURE", nanoseconds(fast))] {
            let pulse = format!("{name}_PULSE_START = {start}, {name}_PULSE_END = {end}");
            writeln!(self.out, "  localparam real {name}_PERIOD = {period}, {name}_STROBE = {strobe}, {pulse};")?;
        }
        writeln!(
            self.out,
            "  localparam CAPTURES = {count};\n  integer capture_start [0:PATTERNS];\n  reg at_speed [0:PATTERNS];"
        )
    }

    fn connect(&mut self) -> io::Result<()> {
        connect(self.out, self.program.design)?;
        let toggles =
            self.program.pulsing().into_iter().map(|input| format!("if (which[{input}]) in[{input}] = !in[{input}];"));
        task(self.out, "toggle(input [0:INPUTS-1] which)", toggles)
    }

    fn define(&mut self) -> io::Result<()> {
        let (program, chains) = (self.program, &self.program.protocol.chains);
        let cycles: Vec<[String; 2]> = program.first_cycles().iter().map(|cycle| self.cycle(cycle)).collect();
        let cycles = cycles.into_iter().map(|[levels, pulses]| format!("cycle({levels}, {pulses});"));
        let zeros = "load = 0; cycle(SHIFT_LEVELS, 0); force_cells; cycle(SHIFT_LEVELS, SHIFT_PULSES); release_cells;";
        task(self.out, "initialize", cycles.chain(program.protocol.needs_known_start.then(|| zeros.to_owned())))?;
        let (mut statements, mut start) = (vec!["chain_start[0] = 0;".to_owned()], 0);
        for (at, Chain { input, output, cells, .. }) in chains.iter().enumerate() {
            start += cells.len();
            statements.push(format!(
                "chain_in[{at}] = {input}; chain_out[{at}] = {output}; chain_start[{}] = {start};",
                at + 1
            ));
        }
        let (has_sequels, mut cycle) = (program.patterns.has_sequels(), 0);
        for (at, number) in program.patterns.numbers.iter().enumerate() {
            let cells = |bits: &dyn Fn(&Chain) -> Vec<Logic>| {
                literal(chains.iter().flat_map(|chain| bits(chain).into_iter().rev()).map(Logic::symbol))
            };
            statements.push(format!("numbers[{at}] = 65'd{number};"));
            statements.push(format!("loads[{at}] = {};", cells(&|chain| program.load(at, chain))));
            let is_at_speed = u8::from(program.patterns.sequel(at).is_at_speed);
            statements
                .extend(has_sequels.then(|| format!("capture_start[{at}] = {cycle}; at_speed[{at}] = {is_at_speed};")));
            for Capture { applied, expected, .. } in program.captures(at) {
                let [levels, pulses] = self.cycle(&applied);
                statements.extend([
                    format!("levels[{cycle}] = {levels};"),
                    format!("pulses[{cycle}] = {pulses};"),
                    format!("measures[{cycle}] = {};", literal(expected.into_iter().map(Logic::symbol))),
                ]);
                cycle += 1;
            }
            statements.push(format!("unloads[{at}] = {};", cells(&|chain| program.unload(at, chain))));
        }
        statements.extend(has_sequels.then(|| "capture_start[PATTERNS] = CAPTURES;".to_owned()));
        task(self.out, "define", statements)
    }

    fn name(&mut self) -> io::Result<()> {
        let Program { design, protocol, .. } = self.program;
        let [_, outputs, registers] = design.column_names();
        let cells =
            protocol.chains.iter().flat_map(|chain| &chain.cells).map(|cell| registers[cell.register]).collect();
        naming_task(self.out, "name_output", outputs)?;
        naming_task(self.out, "name_cell", cells)
    }

    /// The tasks of `+parallel`. A cell is read at the pin that feeds the next one, or at its chain's output.
    fn reach_cells(&mut self) -> io::Result<()> {
        let Program { design, protocol, .. } = self.program;
        let tap = |cell: &ScanCell| cell.tap.and_then(|tap| Some((path(design, tap)?, tap.is_inverted)));
        let taps: Option<Vec<Vec<(String, bool)>>> =
            protocol.chains.iter().map(|chain| chain.cells.iter().map(tap).collect()).collect();
        writeln!(self.out, "  localparam CAN_FORCE = {};\n", u8::from(taps.is_some()))?;
        let (mut reads, mut forces, mut releases) = (Vec::new(), Vec::new(), Vec::new());
        let sign = |is_inverted: bool| if is_inverted { "~" } else { "" };
        for (chain, taps) in protocol.chains.iter().zip(taps.unwrap_or_default()) {
            for (position, (pin, is_inverted)) in taps.iter().enumerate() {
                let cell = forces.len();
                reads.push(match taps.get(position + 1) {
                    Some((next, is_inverted)) => {
                        format!("seen[{cell}] = {}{next};", sign(*is_inverted != chain.is_inverted))
                    }
                    None => format!("seen[{cell}] = out[{}];", chain.output),
                });
                let cases = ["1'b0", "1'b1"].map(|bit| format!("{bit}: force {pin} = {bit};")).join(" ");
                forces.push(format!(
                    "case ({}load[{cell}]) {cases} default: force {pin} = 1'bx; endcase",
                    sign(*is_inverted)
                ));
                releases.push(format!("release {pin};"));
            }
        }
        [("read_cells", reads), ("force_cells", forces), ("release_cells", releases)]
            .into_iter()
            .try_for_each(|(head, body)| task(self.out, head, body))
    }
}
