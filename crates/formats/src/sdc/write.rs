//! The constraints under which a design with chains is timed.

use crate::spelling::{escaped, escaped_port};
use atpg_sat_netlist::{Applied, Design, Logic, PinConstraint, Protocol, Role};
use std::io::{self, Write};

pub(crate) const OPENING: &str = "# Timing constraints, written by atpg-sat";
/// Liberty's unit of time in picoseconds, if a library states none.
const USUAL_TIME_UNIT: u64 = 1000;

/// A part of a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// The chains shift.
    Shift,
    /// The logic is captured. The scan enable is timed here, since it changes before and after.
    Capture,
}

fn port(design: &Design, bit: &str) -> String {
    format!("[get_ports {{{}}}]", escaped_port(design, bit))
}

/// Writes what must be added to a design's own constraints, given the levels at which its test pins rest.
pub fn write_normal_use(out: &mut dyn Write, design: &Design, resting: &[(String, bool)]) -> io::Result<()> {
    writeln!(
        out,
        "{OPENING} for normal use.\n# Read this together with the design's own constraints, which have its clocks."
    )?;
    resting
        .iter()
        .try_for_each(|(name, level)| writeln!(out, "set_case_analysis {} {}", u8::from(*level), port(design, name)))
}

/// Writes all constraints of one phase, with the tester's times in the unit of the design's libraries.
pub fn write_phase(out: &mut dyn Write, design: &Design, protocol: &Protocol, phase: Phase) -> io::Result<()> {
    let (timing, unit) = (protocol.timing, design.preamble().time_unit.unwrap_or(USUAL_TIME_UNIT));
    let time = |picoseconds: u64| picoseconds as f64 / unit as f64;
    let clock = |name: &str, [rise, fall]: [u64; 2]| {
        format!("create_clock -name {name} -period {} -waveform {{{} {}}}", time(timing.period), time(rise), time(fall))
    };
    let (is_shift, [start, end], half) = (phase == Phase::Shift, timing.pulse, timing.period / 2);
    writeln!(out, "{OPENING} for {}. They stand alone.", if is_shift { "shift" } else { "capture" })?;
    writeln!(out, "# The tester changes the inputs at the first clock, and measures the outputs at the second.")?;
    writeln!(
        out,
        "{}\n{}\n",
        clock("tester_drive", [0, half]),
        clock("tester_strobe", [timing.strobe, timing.strobe + half])
    )?;

    for (input, &constraint) in protocol.pin_constraints.iter().enumerate() {
        let (name, is_scan_input) =
            (design.input_name(input), protocol.chains.iter().any(|chain| chain.input == input));
        let level = match (constraint, protocol.in_shift(design, input)) {
            (PinConstraint::Held(level), _) => Some(level),
            (_, Applied::Level(level)) if is_shift && !is_scan_input => level.known(),
            _ => None,
        };

        let port = port(design, name);
        match (constraint, level) {
            _ if design.supply_level(name).is_some() => {}
            (PinConstraint::Clock(off), _) => {
                let plain = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
                let edges = if off { [end, timing.period + start] } else { [start, end] };
                writeln!(out, "{} {port}", clock(&format!("test_{input}_{plain}"), edges))?;
            }
            (_, Some(level)) => writeln!(out, "set_case_analysis {} {port}", u8::from(level))?,
            (PinConstraint::Unknown, _) => writeln!(out, "set_false_path -from {port}")?,
            _ => writeln!(out, "set_input_delay 0 -clock tester_drive {port}")?,
        }
    }
    for output in 0..design.outputs().len() {
        let is_compared = match is_shift {
            true => protocol.chains.iter().any(|chain| chain.output == output),
            false => !protocol.mask.contains(&output),
        };
        let port = port(design, design.output_name(output));
        match is_compared {
            true => writeln!(out, "set_output_delay 0 -clock tester_strobe {port}")?,
            false => writeln!(out, "set_false_path -to {port}")?,
        }
    }
    // In capture these are left free, so that a test access port is timed too.
    for ((cell, bit), _) in design.state_bits().filter(|((cell, _), _)| is_shift && design.is_named(*cell)) {
        let (Some(&Role::Constant(state)), Some(typed)) =
            (protocol.roles.get(&(cell, bit)), design.cells()[cell].kind.typed())
        else {
            continue;
        };
        for output in &typed.outputs {
            let states = |other| if other == bit { state.into() } else { Logic::X };
            if let Some(level) = output.function.evaluate(&|_| Logic::X, &states).known() {
                let pin = format!("{}/{}", escaped(&design.cell_name(cell)), output.name);
                writeln!(out, "set_case_analysis {} [get_pins {{{pin}}}]", u8::from(level))?;
            }
        }
    }
    Ok(())
}
