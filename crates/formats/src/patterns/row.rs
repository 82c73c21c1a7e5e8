//! Reading the bits of one stimulus or response.

use super::columns::ColumnMap;
use super::header::Header;
use atpg_sat_netlist::{Applied, Clocking, Column, Columns, Design, Logic, Problem, Procedure, Protocol, Setup};
use std::ops::Range;

/// What each byte means in a pattern.
static BITS: [Option<Logic>; 256] = {
    let mut table = [None; 256];
    table[b'0' as usize] = Some(Logic::Zero);
    table[b'1' as usize] = Some(Logic::One);
    table[b'x' as usize] = Some(Logic::X);
    table[b'X' as usize] = Some(Logic::X);
    table[b'-' as usize] = Some(Logic::X);
    table[b'z' as usize] = Some(Logic::X);
    table[b'Z' as usize] = Some(Logic::X);
    table
};

/// Reads the bit that a shift launches with.
pub(super) fn read_bit(byte: u8) -> Result<Logic, Problem> {
    BITS[usize::from(byte)].ok_or_else(|| {
        let message = format!("the bit that is shifted in is {}", Problem::quote(&char::from(byte).to_string()));
        Problem::error("bad-bit", message, "write 0, 1, or one of `X`, `x` and `-` for an unknown")
    })
}

/// Reads one stimulus whose bits are in the design's own order.
pub fn parse_stimulus(design: &Design, setup: &Setup, text: &str) -> Result<Vec<Logic>, Problem> {
    let (mut row, columns) =
        (vec![Logic::X; setup.columns(design).stimulus_width()], ColumnMap::new(design, setup, &Header::default())?);
    read_stimulus(design, setup, text.trim(), &columns.stimulus, &mut row).map(|()| row)
}

/// Whether a line has nothing but a number and bits, unlike the prose of a log.
pub(super) fn is_pattern(line: &str) -> bool {
    let (number, bits) = line.split_once(':').unwrap_or(("", line));
    number.bytes().all(|byte| byte.is_ascii_digit())
        && bits.bytes().all(|byte| byte.is_ascii_whitespace() || BITS[usize::from(byte)].is_some())
}

/// Reads a stimulus into a row that is all X. `positions` says where each of its symbols goes.
pub(super) fn read_stimulus(
    design: &Design,
    setup: &Setup,
    text: &str,
    positions: &[usize],
    row: &mut [Logic],
) -> Result<(), Problem> {
    let columns = setup.columns(design);
    let read = |text: &str, row: &mut [Logic]| read_bits(["stimulus", "input"], columns.loads(), text, positions, row);
    match setup.procedure() {
        Procedure::FullScan => read(text, row).map(|()| read_drives(design, text, positions, row)),
        Procedure::Chains(protocol) => {
            // The cells that are off the chains have no column, and what they are given does not matter.
            row.fill(Logic::Zero);
            read(&text.replace(['P', 'p'], "X"), row)?;
            apply_to_ports(design, protocol, text, positions, row)
        }
        Procedure::Sequences(clocking) => {
            read(&text.replace(['P', 'p'], "X"), row)?;
            apply_without_scan(design, clocking, text, positions, row)
        }
    }
}

/// Reads a response likewise.
pub(super) fn read_response(
    columns: Columns,
    text: &str,
    positions: &[usize],
    row: &mut [Logic],
) -> Result<(), Problem> {
    read_bits(["response", "output"], columns.unloads(), text, positions, row)
}

/// `what` and `port` are the words for the row and for its ports, which come before its `registers`.
fn read_bits(
    [what, port]: [&str; 2],
    registers: Range<usize>,
    text: &str,
    positions: &[usize],
    row: &mut [Logic],
) -> Result<(), Problem> {
    if let Some(index) = text.bytes().position(|byte| BITS[usize::from(byte)].is_none()) {
        let symbol: String = text[index..].chars().take(1).collect();
        let message = format!("bit {} of the {what} is {}", index + 1, Problem::quote(&symbol));
        return Err(Problem::error("bad-bit", message, "write 0, 1, or one of `X`, `x` and `-` for an unknown"));
    }
    if text.len() != positions.len() {
        let message = format!("the {what} has {} bits, but {} are needed", text.len(), positions.len());
        let mut remedy = format!("give one bit for each {port}");
        let flip_flops = positions.iter().filter(|&position| registers.contains(position)).count();
        if flip_flops > 0 {
            remedy += &format!(", then one for each of the {flip_flops} flip-flops");
            remedy += if text.len() == registers.start { "; for sequences, use `--scan none`" } else { "" };
        }
        return Err(Problem::error("width", message, remedy));
    }
    for (byte, &position) in text.bytes().zip(positions) {
        row[position] = BITS[usize::from(byte)].unwrap_or(Logic::X);
    }
    Ok(())
}

/// The symbol of a bidirectional port also says whether the tester drives it.
fn read_drives(design: &Design, text: &str, positions: &[usize], row: &mut [Logic]) {
    if design.bidirectional().is_empty() {
        return;
    }
    let columns = design.columns();
    for (byte, &position) in text.bytes().zip(positions) {
        if let Column::Input(input) = columns.in_stimulus(position)
            && let Some(port) = design.as_bidirectional(input)
        {
            row[columns.stimulus(Column::Drive(port))] = match byte {
                b'Z' | b'z' => Logic::Zero,
                b'0' | b'1' => Logic::One,
                _ => Logic::X,
            };
        }
    }
}

/// Without scan, a clock's symbol says whether it pulses, and that of a bidirectional port whether it is driven.
fn apply_without_scan(
    design: &Design,
    clocking: &Clocking,
    text: &str,
    positions: &[usize],
    row: &mut [Logic],
) -> Result<(), Problem> {
    for (number, (byte, &input)) in (1..).zip(text.bytes().zip(positions)) {
        let applied = match byte.to_ascii_uppercase() {
            b'P' => Applied::Pulse,
            // Each line is a cycle of a lone clock, whatever it says of that.
            _ if !clocking.chooses_pulses && clocking.is_clock(input) => Applied::Pulse,
            b'Z' => Applied::Undriven,
            _ => Applied::Level(row[input]),
        };
        if !clocking.set_input(design, row, input, applied) {
            let name = Problem::quote(design.input_name(input));
            let message = format!("bit {number} of the stimulus gives {name} `{}`", applied.symbol());
            let remedy = "a clock is at its off level or `P`, and nothing else is `P`; a set-up can name the `clocks`";
            return Err(Problem::error("bad-bit", message, remedy));
        }
    }
    Ok(())
}

/// Through chains, what a port's symbol means depends on its pin constraint.
fn apply_to_ports(
    design: &Design,
    protocol: &Protocol,
    text: &str,
    positions: &[usize],
    row: &mut [Logic],
) -> Result<(), Problem> {
    let columns = design.columns();
    for (number, (byte, &position)) in (1..).zip(text.bytes().zip(positions)) {
        let applied = match byte.to_ascii_uppercase() {
            b'P' => Applied::Pulse,
            b'Z' => Applied::Undriven,
            _ => Applied::Level(row[position]),
        };
        let name = match columns.in_stimulus(position) {
            Column::Input(input) if !protocol.set_input(design, row, input, applied) => design.input_name(input),
            Column::Register(register) if applied == Applied::Pulse => &design.registers()[register].name,
            _ => continue,
        };
        let message = format!("bit {number} of the stimulus gives {} `{}`", Problem::quote(name), applied.symbol());
        let remedy = "a clock or reset is at its off level or `P`, and nothing else is `P`";
        return Err(Problem::error("bad-bit", message, remedy));
    }
    Ok(())
}
