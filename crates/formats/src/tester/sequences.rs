//! Sequences for a simulator or a tester. What is the same in every testbench is in `sequences.v`.

use super::csv::Rows;
use super::harness::{SEQUENCE_SIGNATURE, connect, literal, naming_task, task};
use crate::setup::nanoseconds;
use atpg_sat_netlist::{Applied, Clocking, Design, Logic, Patterns, Setup, Timing, spans};
use std::io::{self, Write};
use std::ops::Range;

/// A test without scan.
#[derive(Clone, Copy, Debug)]
pub struct Sequences<'a> {
    /// The design.
    pub design: &'a Design,
    /// Its set-up.
    pub setup: &'a Setup,
    /// How it runs under that.
    pub clocking: &'a Clocking,
    /// The cycles.
    pub patterns: &'a Patterns,
}

impl Sequences<'_> {
    /// A cycle's inputs and its expected outputs. A port that the tester drives is not measured.
    pub(crate) fn cycle(self, row: usize) -> (Vec<Applied>, Vec<Logic>) {
        let (design, Patterns { stimuli, responses, .. }) = (self.design, self.patterns);
        let mut applied = self.clocking.applied(design, &stimuli.row(row).collect::<Vec<Logic>>());
        for (input, given) in applied.iter_mut().enumerate().filter(|(_, given)| **given == Applied::Level(Logic::X)) {
            *given = self.setup.held(input).map_or(*given, Applied::from);
        }
        let is_driven = |port: usize| applied[design.bidirectional()[port]] != Applied::Undriven;
        let measured = |(output, bit): (usize, Logic)| match design.output_as_bidirectional(output) {
            Some(port) if is_driven(port) => Logic::X,
            _ => bit,
        };
        let expected = responses.row(row).enumerate().map(measured).collect();
        (applied, expected)
    }

    /// Writes one cycle a row. The phase of a sequence's first is `start`.
    pub fn write_csv(self, out: &mut dyn Write) -> io::Result<()> {
        let mut rows = Rows::new(out, self.design)?;
        for (row, &number) in self.patterns.numbers.iter().enumerate() {
            let phase = if self.patterns.starts.binary_search(&row).is_ok() { "start" } else { "run" };
            let (applied, expected) = self.cycle(row);
            rows.write(Some(number), phase, &applied, &expected)?;
        }
        Ok(())
    }

    /// The stretches of a sequence in which the cycles are alike, and numbered in a row.
    fn runs(self, rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let Patterns { stimuli, responses, numbers, .. } = self.patterns;
        let repeats = |row: usize| {
            [stimuli, responses].iter().all(|bits| bits.planes(row) == bits.planes(row - 1))
                && numbers[row].checked_sub(numbers[row - 1]) == Some(1)
        };
        let firsts: Vec<usize> = rows.clone().filter(|&row| row == rows.start || !repeats(row)).collect();
        spans(&firsts, rows.end).collect::<Vec<Range<usize>>>().into_iter()
    }

    /// Writes the testbench of a design for which [`super::testbench_problem`] finds nothing.
    pub fn write_testbench(self, out: &mut dyn Write) -> io::Result<()> {
        let (design, numbers, clocks) = (self.design, &self.patterns.numbers, &self.clocking.clocks);
        let [period, strobe, start, end] = nanoseconds(Timing::default());
        let sequences = spans(&self.patterns.starts, numbers.len());
        let runs: Vec<(Range<usize>, usize)> =
            sequences.flat_map(|rows| self.runs(rows.clone()).map(move |run| (run, rows.end - 1))).collect();
        let (inputs, outputs, cycles, count) =
            (design.inputs().len(), design.outputs().len(), numbers.len(), runs.len());
        write!(
            out,
            "{SEQUENCE_SIGNATURE} Its last line starts with PASS or FAIL.
//   +first=K     starts at the sequence that holds the pattern with number K
//   +patterns=N  applies at most N patterns, each of which is one cycle
`timescale 1ns / 1ps
module tb;
  localparam INPUTS = {inputs}, OUTPUTS = {outputs}, CLOCKS = {}, PATTERNS = {cycles}, RUNS = {count};
  localparam real PERIOD = {period}, STROBE = {strobe}, PULSE_START = {start}, PULSE_END = {end};

  // A run is some cycles that are alike. It has the numbers of its first one and of its sequence's last one.
  // An output that expects x is not compared.
  integer lengths [0:RUNS];
  reg [64:0] numbers [0:RUNS], lasts [0:RUNS];
  reg [0:INPUTS-1] levels [0:RUNS];
  reg [0:CLOCKS] pulses [0:RUNS];
  reg [0:OUTPUTS-1] measures [0:RUNS];
  reg [0:CLOCKS] pulsing;

",
            clocks.len()
        )?;
        connect(out, design)?;
        let toggle =
            |(at, &(clock, _)): (usize, &(usize, bool))| format!("if (pulsing[{at}]) in[{clock}] = !in[{clock}];");
        task(out, "toggle", clocks.iter().enumerate().map(toggle))?;
        task(out, "release_ports", design.bidirectional().iter().map(|input| format!("in[{input}] = 1'bz;")))?;
        let note = |(at, (run, last)): (usize, &(Range<usize>, usize))| {
            let (mut applied, expected) = self.cycle(run.start);
            let mut pulses =
                |&(clock, off): &(usize, bool)| std::mem::replace(&mut applied[clock], off.into()) == Applied::Pulse;
            // The spare bit keeps the vector from being empty.
            let pulses = literal(clocks.iter().map(|clock| Logic::from(pulses(clock)).symbol()).chain(['0']));
            let levels = literal(applied.into_iter().map(Applied::symbol));
            let (first, last, measures) =
                (numbers[run.start], numbers[*last], literal(expected.into_iter().map(Logic::symbol)));
            format!("note({at}, {}, 65'd{first}, 65'd{last}, {levels}, {pulses}, {measures});", run.len())
        };
        task(out, "define", runs.iter().enumerate().map(note))?;
        naming_task(out, "name_output", design.column_names()[1].clone())?;
        out.write_all(concat!(include_str!("conclude.v"), include_str!("sequences.v")).as_bytes())
    }
}
