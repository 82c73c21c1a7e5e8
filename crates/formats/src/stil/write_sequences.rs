//! Writing a test without scan as STIL, with one vector for each cycle.

use super::names::{GROUPS, SEQUENCE_NOTE, SETUP_NOTE, WITHOUT_SCAN_NOTE, escaped, quoted};
use super::write::data;
use crate::notes::FAULT_MODEL;
use crate::setup::{clocks_line, hold_line, nanoseconds};
use crate::tester::{Pin, Sequences, pins};
use atpg_sat_netlist::{FaultModel, Timing};
use std::io::{self, Write};

/// A group's name, the direction of its signals, and those.
type Group<'a> = (&'static str, &'static str, Vec<Pin<'a>>);

/// Writes sequences as STIL.
pub fn write_sequences(out: &mut dyn Write, test: Sequences) -> io::Result<()> {
    let kinds = [("In", [true, false]), ("Out", [false, true]), ("InOut", [true, true])];
    let group = |(name, (direction, sides)): (&'static str, (&'static str, [bool; 2]))| {
        let members = pins(test.design).into_iter().filter(|pin| [pin.input.is_some(), pin.output.is_some()] == sides);
        Some((name, direction, members.collect::<Vec<Pin>>())).filter(|(.., members)| !members.is_empty())
    };
    let groups: Vec<Group> = GROUPS.into_iter().zip(kinds).filter_map(group).collect();
    header(out, test)?;
    signals(out, &groups)?;
    timing(out, test, &groups)?;
    writeln!(out, "PatternBurst \"_burst_\" {{\n  PatList {{ \"_pattern_\" {{ }} }}\n}}")?;
    writeln!(out, "PatternExec {{\n  PatternBurst \"_burst_\";\n}}")?;
    vectors(out, test, &groups)
}

fn header(out: &mut dyn Write, Sequences { design, setup, clocking, .. }: Sequences) -> io::Result<()> {
    writeln!(out, "STIL 1.0;\nHeader {{\n  Title \"Sequences without scan for {}\";", escaped(design.name()))?;
    writeln!(out, "  Source \"atpg-sat\";\n  History {{")?;
    let model =
        (setup.fault_model != FaultModel::StuckAt).then(|| format!("{FAULT_MODEL}: {}", setup.fault_model.name()));
    let settings = clocks_line(design, clocking).into_iter().chain(hold_line(design, setup));
    let notes =
        [format!("circuit-hash: {}", design.fingerprint()), WITHOUT_SCAN_NOTE.to_owned()].into_iter().chain(model);
    for note in notes.chain(settings.map(|line| format!("{SETUP_NOTE} {line}"))) {
        writeln!(out, "    Ann {{* {note} *}}")?;
    }
    writeln!(out, "  }}\n}}")
}

fn signals(out: &mut dyn Write, groups: &[Group]) -> io::Result<()> {
    writeln!(out, "Signals {{")?;
    for (_, direction, members) in groups {
        members.iter().try_for_each(|pin| writeln!(out, "  {} {direction};", quoted(pin.name)))?;
    }
    writeln!(out, "}}\nSignalGroups {{")?;
    for (name, _, members) in groups {
        let names: Vec<String> = members.iter().map(|pin| quoted(pin.name)).collect();
        writeln!(out, "  \"{name}\" = '{}';", names.join(" +\n    "))?;
    }
    writeln!(out, "}}")
}

fn timing(out: &mut dyn Write, test: Sequences, groups: &[Group]) -> io::Result<()> {
    let [period, strobe, start, end] = nanoseconds(Timing::default());
    writeln!(out, "Timing {{\n  WaveformTable \"_default_WFT_\" {{\n    Period '{period}ns';\n    Waveforms {{")?;
    for (name, _, members) in groups {
        if members[0].input.is_some() {
            writeln!(out, "      \"{name}\" {{ 01ZN {{ '0ns' D/U/Z/N; }} }}")?;
        }
        if members[0].output.is_some() {
            let idle = if members[0].input.is_some() { 'Z' } else { 'X' };
            writeln!(out, "      \"{name}\" {{ LHX {{ '0ns' {idle}; '{strobe}ns' L/H/X; }} }}")?;
        }
    }
    for &(clock, off) in &test.clocking.clocks {
        let (name, [off, on]) = (quoted(test.design.input_name(clock)), if off { ['U', 'D'] } else { ['D', 'U'] });
        writeln!(out, "      {name} {{ P {{ '0ns' {off}; '{start}ns' {on}; '{end}ns' {off}; }} }}")?;
    }
    writeln!(out, "    }}\n  }}\n}}")
}

/// The first vector of a sequence gives every group, and each further one only those that change.
fn vectors(out: &mut dyn Write, test: Sequences, groups: &[Group]) -> io::Result<()> {
    writeln!(out, "Pattern \"_pattern_\" {{\n  W \"_default_WFT_\";")?;
    let (numbers, mut last) = (&test.patterns.numbers, vec![String::new(); groups.len()]);
    for (row, &number) in numbers.iter().enumerate() {
        let sequence = test.patterns.starts.binary_search(&row).ok();
        if let Some(sequence) = sequence {
            writeln!(out, "  Ann {{* {SEQUENCE_NOTE} {} *}}", sequence + 1)?;
            last.iter_mut().for_each(String::clear);
        }
        match sequence.is_some() || number.checked_sub(numbers[row - 1]) != Some(1) {
            true => write!(out, "  \"pattern {number}\": V {{ ")?,
            false => write!(out, "  V {{ ")?,
        }
        let (applied, expected) = test.cycle(row);
        for ((name, _, members), last) in groups.iter().zip(&mut last) {
            let symbols = data(members.iter().map(|pin| pin.symbol(&applied, &expected)));
            if symbols != *last {
                write!(out, "\"{name}\"={symbols}; ")?;
                *last = symbols;
            }
        }
        writeln!(out, "}}")?;
    }
    writeln!(out, "}}")
}
