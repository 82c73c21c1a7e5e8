//! Writing patterns.

use super::{CHAIN_TEST, LATER_CYCLE, SEQUENCE, SEVERAL_CYCLES_FORMAT, SIGNATURE, SPEEDS};
use crate::notes::{FAULT_MODEL, HELD, write_at_speed};
use atpg_sat_netlist::{Design, FaultModel, Logic, LogicMatrix, Patterns, Procedure, Setup, push_name};
use std::io::{self, Write};

/// Writes patterns.
pub fn write(out: &mut dyn Write, design: &Design, setup: &Setup, patterns: &Patterns) -> io::Result<()> {
    let (has_sequels, is_timed) = (patterns.has_sequels(), setup.is_at_speed());
    writeln!(out, "* {SIGNATURE} {}", if has_sequels { SEVERAL_CYCLES_FORMAT } else { 1 })?;
    writeln!(out, "* scan: {}", setup.scan())?;
    if has_sequels || setup.fault_model != FaultModel::StuckAt {
        writeln!(out, "* {FAULT_MODEL}: {}", setup.fault_model.name())?;
    }
    if is_timed || patterns.sequels.iter().any(|sequel| sequel.is_at_speed) {
        write_at_speed(out, '*', setup.at_speed)?;
    }
    let lists = if matches!(setup.procedure(), Procedure::Sequences(_)) { 2 } else { 3 };
    for (list, names) in ["inputs", "outputs", "flip-flops"].into_iter().zip(setup.column_names(design)).take(lists) {
        write_names(out, '*', list, names)?;
    }
    write_setup(out, '*', design, setup)?;
    write_names(out, '*', "circuit", vec![design.name()])?;
    writeln!(out, "* circuit-hash: {}\n* setup-hash: {}", design.fingerprint(), setup.fingerprint(design))?;
    writeln!(out, "* patterns: {}", patterns.numbers.len())?;
    let mut line = Vec::new();
    for (row, number) in patterns.numbers.iter().enumerate() {
        line.clear();
        if row < patterns.chain_tests {
            writeln!(line, "* {CHAIN_TEST}")?;
        }
        if let Ok(sequence) = patterns.starts.binary_search(&row) {
            writeln!(line, "* {SEQUENCE} {}", sequence + 1)?;
        }
        let sequel = patterns.sequel(row);
        if !sequel.cycles.is_empty() && sequel.is_at_speed != is_timed {
            writeln!(line, "* {}", SPEEDS[usize::from(sequel.is_at_speed)])?;
        }
        write!(line, "{number}:")?;
        if !sequel.cycles.is_empty() {
            push_cycles(&mut line, design, setup, patterns, row)?;
        } else if design.bidirectional().is_empty() && matches!(setup.procedure(), Procedure::FullScan) {
            push_row(&mut line, &patterns.stimuli, row);
            push_row(&mut line, &patterns.responses, row);
        } else {
            let [stimulus, response] =
                [&patterns.stimuli, &patterns.responses].map(|matrix| matrix.row(row).collect::<Vec<Logic>>());
            write!(line, " {} {}", setup.spell_stimulus(design, &stimulus), setup.spell_response(design, &response))?;
        }
        line.push(b'\n');
        out.write_all(&line)?;
    }
    Ok(())
}

/// A pattern of several cycles, after its number.
fn push_cycles(line: &mut Vec<u8>, design: &Design, setup: &Setup, patterns: &Patterns, row: usize) -> io::Result<()> {
    let [stimulus, response] =
        [&patterns.stimuli, &patterns.responses].map(|matrix| matrix.row(row).collect::<Vec<Logic>>());
    write!(line, " {}", setup.spell_stimulus(design, &stimulus))?;
    for (later, cycle) in patterns.sequel(row).cycles.iter().zip(1..) {
        if later.outputs_before.iter().any(|&bit| bit != Logic::X) {
            write!(line, " {}", later.outputs_before.iter().map(|bit| bit.symbol()).collect::<String>())?;
        }
        write!(line, "\n{LATER_CYCLE} {}", setup.spell_cycle(design, patterns, row, cycle))?;
    }
    write!(line, " {}", setup.spell_response(design, &response))
}

/// Gives the held ports and any named clocks, or the set-up of the chains, and any timing exceptions, on header lines that
/// start with `mark`.
pub(crate) fn write_setup(out: &mut dyn Write, mark: char, design: &Design, setup: &Setup) -> io::Result<()> {
    crate::setup::lines(design, setup, false).iter().try_for_each(|line| writeln!(out, "{mark} setup: {line}"))?;
    if setup.protocol().is_some() {
        return Ok(());
    }
    if let Some(line) = setup.clocking().and_then(|clocking| crate::setup::clocks_line(design, clocking)) {
        writeln!(out, "{mark} setup: {line}")?;
    }
    for (list, level) in HELD {
        let held: Vec<&str> = setup.holds(design).filter(|&(_, value)| value == level).map(|(name, _)| name).collect();
        if !held.is_empty() {
            write_names(out, mark, list, held)?;
        }
    }
    Ok(())
}

fn write_names(out: &mut dyn Write, mark: char, list: &str, names: Vec<&str>) -> io::Result<()> {
    let mut line = format!("{mark} {list}:");
    for name in names {
        line.push(' ');
        push_name(&mut line, name);
    }
    writeln!(out, "{line}")
}

/// Moves bit `n` of a byte to the lowest bit of byte `n`.
fn spread(bits: u8) -> u64 {
    const EACH: u64 = u64::from_le_bytes([1; 8]);
    let picked = (u64::from(bits) * EACH) & u64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]);
    ((picked + 0x7f * EACH) >> 7) & EACH
}

fn push_row(line: &mut Vec<u8>, matrix: &LogicMatrix, row: usize) {
    line.push(b' ');
    let start = line.len();
    line.resize(start + 64 * matrix.stride(), 0);
    let (ones, unknowns) = matrix.planes(row);
    for ((text, ones), unknowns) in line[start..].chunks_exact_mut(64).zip(ones).zip(unknowns) {
        for ((text, ones), unknowns) in text.chunks_exact_mut(8).zip(ones.to_le_bytes()).zip(unknowns.to_le_bytes()) {
            let symbols = u64::from_le_bytes([b'0'; 8]) + spread(ones) + spread(unknowns) * u64::from(b'X' - b'0');
            text.copy_from_slice(&symbols.to_le_bytes());
        }
    }
    line.truncate(start + matrix.width());
}
