//! Patterns as SVF, which a JTAG adapter plays through the port that scan insertion has added.
//!
//! Each scan of the data register shifts a load in and the response before it out. Its last bit is the capture, so a
//! further capture is a scan of one bit.

use super::program::Program;
use atpg_sat_netlist::tap::{CAPTURED, INSTRUCTION_BITS, Instruction, TapPins};
use atpg_sat_netlist::{Applied, Design, Logic, PinConstraint, Protocol, first_cycles};
use std::io::{self, Write};

pub(crate) const OPENING: &str = "! Scan patterns, written by atpg-sat.";
/// SVF allows 256 characters on a line.
const DIGITS_ON_A_LINE: usize = 96;

/// Whether a set-up is that of such a port, and uses no other pin but those that are held.
pub fn is_through_tap(design: &Design, protocol: &Protocol) -> bool {
    let (constraints, [chain]) = (&protocol.pin_constraints, &protocol.chains[..]) else { return false };
    let mode_select = PinConstraint::Data { shift: Some(Logic::Zero), capture: Some(true) };
    let Some(tms) = constraints.iter().position(|&constraint| constraint == mode_select) else { return false };
    let (tck, cycles) = (chain.cells[0].clock, first_cycles(design, constraints, &protocol.init));
    let is_reset = |trst: usize| {
        let pins = TapPins { tck, tms, tdi: chain.input, tdo: chain.output, trst };
        constraints[trst] == PinConstraint::Held(true) && cycles == first_cycles(design, constraints, &pins.init())
    };
    let is_idle = |input: usize| matches!(constraints[input], PinConstraint::Held(_) | PinConstraint::Unknown);
    (0..constraints.len()).any(is_reset)
        && (0..constraints.len()).all(|input| [tck, tms, chain.input].contains(&input) || is_idle(input))
        && (0..design.outputs().len()).all(|output| output == chain.output || protocol.mask.contains(&output))
}

/// Bits in the order of time, as a number whose lowest bit is the first.
fn hexadecimal(bits: &[Logic], is_set: fn(Logic) -> bool) -> String {
    let digit = |bits: &[Logic]| bits.iter().rev().fold(0, |digit, &bit| digit << 1 | u32::from(is_set(bit)));
    let digits: Vec<char> = bits.chunks(4).rev().filter_map(|bits| char::from_digit(digit(bits), 16)).collect();
    digits.chunks(DIGITS_ON_A_LINE).map(String::from_iter).collect::<Vec<String>>().join("\n    ").to_ascii_uppercase()
}

fn scan(out: &mut dyn Write, sent: &[Logic], expected: &[Logic]) -> io::Result<()> {
    let [tdi, tdo] = [sent, expected].map(|bits| hexadecimal(bits, |bit| bit == Logic::One));
    writeln!(
        out,
        "SDR {}\n  TDI ({tdi})\n  TDO ({tdo})\n  MASK ({});",
        sent.len(),
        hexadecimal(expected, |bit| bit != Logic::X)
    )
}

/// Whether a load may have several captures. The scan enable can glitch between two scans, which harms only the latches
/// that it resets.
pub fn allows_several_captures(protocol: &Protocol) -> bool {
    protocol.reset_in_shift.is_empty()
}

/// Writes patterns whose set-up [`is_through_tap`].
pub fn write_svf(out: &mut dyn Write, program: Program) -> io::Result<()> {
    let chain = &program.protocol.chains[0];
    writeln!(
        out,
        "{OPENING}\n! No scan may be split by a pause, since the chip captures whenever it leaves Shift-DR."
    )?;
    writeln!(out, "TRST ON;\nTRST OFF;\nENDIR IDLE;\nENDDR IDLE;\nSTATE RESET;\nSTATE IDLE;")?;
    writeln!(
        out,
        "SIR {INSTRUCTION_BITS} TDI ({:X}) TDO ({CAPTURED:X}) MASK ({:X});",
        Instruction::Scan as u8,
        (1 << INSTRUCTION_BITS) - 1
    )?;
    let (mut sent, mut expected) = (Vec::new(), vec![Logic::X; chain.cells.len()]);
    for (pattern, number) in program.patterns.numbers.iter().enumerate() {
        sent.extend(program.load(pattern, chain));
        let captures = program.captures(pattern);
        // With no capture, the scan goes on to unload the pattern.
        for (count, capture) in captures.iter().filter(|capture| capture.applied.contains(&Applied::Pulse)).enumerate()
        {
            if count > 0 && !allows_several_captures(program.protocol) {
                let why = "which would reset its latches in SVF; generate with `--cycles 1`";
                return Err(io::Error::other(format!("pattern {number} has several captures, {why}")));
            }
            sent.push((capture.applied[chain.input] == true.into()).into());
            expected.push(capture.expected[chain.output]);
            writeln!(out, "! Up to a capture of pattern {number}")?;
            scan(out, &std::mem::take(&mut sent), &std::mem::take(&mut expected))?;
        }
        expected.extend(program.unload(pattern, chain));
    }
    expected.push(Logic::X);
    sent.resize(expected.len(), Logic::Zero);
    writeln!(out, "! The last response")?;
    scan(out, &sent, &expected)?;
    writeln!(out, "STATE RESET;")
}
