//! One tester cycle a row.

use super::{Capture, Pin, Program, Speed, pins};
use atpg_sat_netlist::{Applied, Design, Logic, push_name};
use std::io::{self, Write};

/// A name as one cell, which no spreadsheet takes for a formula.
fn cell(name: &str) -> String {
    let mut text = String::new();
    push_name(&mut text, name);
    if text.contains([',', '"', ';']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// A table that has its header.
pub(super) struct Rows<'a> {
    out: &'a mut dyn Write,
    pins: Vec<Pin<'a>>,
    cycle: u64,
    line: String,
}

impl<'a> Rows<'a> {
    pub(super) fn new(out: &'a mut dyn Write, design: &'a Design) -> io::Result<Self> {
        let pins = pins(design);
        writeln!(
            out,
            "cycle,pattern,phase,{}",
            pins.iter().map(|pin| cell(pin.name)).collect::<Vec<String>>().join(",")
        )?;
        Ok(Self { out, pins, cycle: 0, line: String::new() })
    }

    pub(super) fn write(
        &mut self,
        number: Option<u64>,
        phase: &str,
        applied: &[Applied],
        expected: &[Logic],
    ) -> io::Result<()> {
        self.cycle += 1;
        self.line.clear();
        self.line.extend(self.pins.iter().flat_map(|pin| [',', pin.symbol(applied, expected)]));
        let number = number.map(|number| number.to_string()).unwrap_or_default();
        writeln!(self.out, "{},{number},{phase}{}", self.cycle, self.line)
    }
}

/// Writes every cycle of a program.
pub fn write_csv(out: &mut dyn Write, program: Program) -> io::Result<()> {
    let (mut rows, chains) = (Rows::new(out, program.design)?, &program.protocol.chains);
    let mut row = |pattern: Option<usize>, phase: &str, applied: &[Applied], expected: &[Logic]| {
        rows.write(pattern.map(|pattern| program.patterns.numbers[pattern]), phase, applied, expected)
    };
    program.first_cycles().iter().try_for_each(|applied| row(None, "init", applied, &[]))?;
    let (shift, longest) = (program.shift(), program.protocol.longest());
    for next in (0..=program.count()).filter(|_| program.count() > 0) {
        let (loaded, unloaded) = (Some(next).filter(|&next| next < program.count()), next.checked_sub(1));
        row(loaded, "settle", &program.at_rest(&shift), &[])?;
        let streams: Vec<[Vec<Logic>; 2]> = chains
            .iter()
            .map(|chain| {
                [
                    loaded.map(|pattern| program.load(pattern, chain)),
                    unloaded.map(|pattern| program.unload(pattern, chain)),
                ]
                .map(Option::unwrap_or_default)
            })
            .collect();
        let (mut applied, mut expected) = (shift.clone(), vec![Logic::X; program.design.outputs().len()]);
        for step in 0..longest {
            for (chain, [load, unload]) in chains.iter().zip(&streams) {
                applied[chain.input] =
                    Applied::Level((step + load.len()).checked_sub(longest).map_or(Logic::Zero, |at| load[at]));
                expected[chain.output] = unload.get(step).copied().unwrap_or(Logic::X);
            }
            row(loaded, "shift", &applied, &expected)?;
        }
        for Capture { speed, applied, expected } in loaded.into_iter().flat_map(|pattern| program.captures(pattern)) {
            let phase = match speed {
                Speed::Slow => "capture",
                Speed::Launch => "launch",
                Speed::Fast => "at-speed",
            };
            row(loaded, phase, &applied, &expected)?;
        }
    }
    Ok(())
}
