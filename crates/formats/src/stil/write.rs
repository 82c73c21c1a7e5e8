//! Writing STIL.

use super::names::{AT_SPEED_NOTE, GROUPS, SETUP_NOTE, escaped, quoted};
use crate::notes::{FAULT_MODEL, at_speed_notes};
use crate::setup::{self, nanoseconds};
use crate::tester::{Capture, Pin, Program, Speed, compared, driven, pins};
use atpg_sat_netlist::{Applied, Chain, FaultModel, Logic, PinConstraint, Setup, Timing};
use std::io::{self, Write};

/// The standard limits a token to 1,024 characters.
const LONGEST_TOKEN: usize = 1000;
/// It keeps the lines of a group short.
const SIGNALS_A_LINE: usize = 6;
// The positions in `GROUPS`.
const INPUTS: usize = 0;
const OUTPUTS: usize = 1;
const INOUTS: usize = 2;
const SCAN_INS: usize = 3;
const SCAN_OUTS: usize = 4;
const CLOCKS: usize = 5;
/// The groups that have each pin once.
const PORTS: &[usize] = &[INPUTS, OUTPUTS, INOUTS];
const TABLE: &str = "W \"_default_WFT_\";";

/// The names of the procedure and of the waveform table of a capture cycle. Testers' translators know these.
fn names(speed: Speed) -> [&'static str; 2] {
    match speed {
        Speed::Slow => ["multiclock_capture", "_default_WFT_"],
        Speed::Launch => ["allclock_launch", "_allclock_launch_WFT_"],
        Speed::Fast => ["allclock_capture", "_allclock_capture_WFT_"],
    }
}

pub(super) fn data(symbols: impl IntoIterator<Item = char>) -> String {
    let symbols: Vec<char> = symbols.into_iter().collect();
    symbols.chunks(LONGEST_TOKEN).map(String::from_iter).collect::<Vec<String>>().join("\n")
}

struct Writer<'a> {
    out: &'a mut dyn Write,
    program: Program<'a>,
    pins: Vec<Pin<'a>>,
    /// The pins of each of [`GROUPS`].
    groups: [Vec<Pin<'a>>; 6],
}

/// Writes a program as STIL.
pub fn write(out: &mut dyn Write, program: Program, setup: &Setup) -> io::Result<()> {
    let (pins, protocol) = (pins(program.design), program.protocol);
    let those = |is_one: &dyn Fn(&Pin) -> bool| pins.iter().copied().filter(|pin| is_one(pin)).collect();
    let scan_out = |chain: &Chain| pins.iter().copied().find(|pin| pin.output == Some(chain.output));
    let groups = [
        those(&|pin| pin.output.is_none()),
        those(&|pin| pin.input.is_none()),
        those(&|pin| pin.input.is_some() && pin.output.is_some()),
        protocol.chains.iter().map(|chain| pins[chain.input]).collect(),
        protocol.chains.iter().filter_map(scan_out).collect(),
        those(&|pin| pin.input.is_some_and(|input| matches!(protocol.pin_constraints[input], PinConstraint::Clock(_)))),
    ];
    let mut writer = Writer { out, program, pins, groups };
    writer.header(setup)?;
    writer.signals()?;
    writer.timing()?;
    writer.chains()?;
    writer.procedures()?;
    writer.patterns()
}

impl Writer<'_> {
    fn header(&mut self, setup: &Setup) -> io::Result<()> {
        let (design, model) = (self.program.design, setup.fault_model);
        let title = model.name()[..1].to_ascii_uppercase() + &model.name()[1..];
        writeln!(
            self.out,
            "STIL 1.0 {{ Design 2005; }}\nHeader {{\n  Title \"{title} scan patterns for {}\";",
            escaped(design.name())
        )?;
        writeln!(
            self.out,
            "  Source \"atpg-sat\";\n  History {{\n    Ann {{* circuit-hash: {} *}}",
            design.fingerprint()
        )?;
        if model != FaultModel::StuckAt {
            writeln!(self.out, "    Ann {{* {FAULT_MODEL}: {} *}}", model.name())?;
        }
        if setup.is_at_speed() || self.program.patterns.is_at_speed() {
            for (key, value) in at_speed_notes(setup.at_speed) {
                writeln!(self.out, "    Ann {{* {key}: {value} *}}")?;
            }
        }
        for line in setup::lines(design, setup, true).iter().flat_map(|setting| setting.lines()) {
            writeln!(self.out, "    Ann {{* {SETUP_NOTE} {line} *}}")?;
        }
        writeln!(self.out, "  }}\n}}")
    }

    fn signals(&mut self) -> io::Result<()> {
        writeln!(self.out, "Signals {{")?;
        for pin in &self.pins {
            let kind = match (pin.input, pin.output) {
                (Some(_), Some(_)) => "InOut",
                (Some(_), None) => "In",
                (None, _) => "Out",
            };
            let is_in = |group: usize| self.groups[group].iter().any(|member| member.name == pin.name);
            let attribute = if is_in(SCAN_INS) {
                " { ScanIn; }"
            } else if is_in(SCAN_OUTS) {
                " { ScanOut; }"
            } else {
                ";"
            };
            writeln!(self.out, "  {} {kind}{attribute}", quoted(pin.name))?;
        }
        writeln!(self.out, "}}\nSignalGroups {{")?;
        for (name, pins) in GROUPS.iter().zip(&self.groups).filter(|(_, pins)| !pins.is_empty()) {
            let names: Vec<String> = pins.iter().map(|pin| quoted(pin.name)).collect();
            let lines: Vec<String> = names.chunks(SIGNALS_A_LINE).map(|part| part.join(" + ")).collect();
            let attribute = match *name {
                "_si" => " { ScanIn; }",
                "_so" => " { ScanOut; }",
                _ => ";",
            };
            writeln!(self.out, "  \"{name}\" = '{}'{attribute}", lines.join(" +\n    "))?;
        }
        writeln!(self.out, "}}")
    }

    fn speeds(&self) -> &'static [Speed] {
        if self.program.patterns.is_at_speed() { &Speed::ALL } else { &[Speed::Slow] }
    }

    fn timing(&mut self) -> io::Result<()> {
        writeln!(self.out, "Timing {{")?;
        for (&speed, timing) in self.speeds().iter().zip(self.program.timings()) {
            self.table(names(speed)[1], timing)?;
        }
        writeln!(self.out, "}}")
    }

    fn table(&mut self, name: &str, timing: Timing) -> io::Result<()> {
        let (protocol, [period, strobe, start, end]) = (self.program.protocol, nanoseconds(timing));
        writeln!(self.out, "  WaveformTable \"{name}\" {{\n    Period '{period}ns';\n    Waveforms {{")?;
        for (group, idle) in [(INPUTS, None), (OUTPUTS, Some('X')), (INOUTS, Some('Z'))]
            .into_iter()
            .filter(|&(group, _)| !self.groups[group].is_empty())
        {
            let drives = [('0', 'D'), ('1', 'U'), ('Z', 'Z'), ('N', 'N')].into_iter().filter(|_| group != OUTPUTS);
            for (symbol, event) in drives {
                writeln!(self.out, "      \"{}\" {{ {symbol} {{ '0ns' {event}; }} }}", GROUPS[group])?;
            }
            for (idle, symbol) in idle.into_iter().flat_map(|idle| ['L', 'H', 'X'].map(|symbol| (idle, symbol))) {
                writeln!(
                    self.out,
                    "      \"{}\" {{ {symbol} {{ '0ns' {idle}; '{strobe}ns' {symbol}; }} }}",
                    GROUPS[group]
                )?;
            }
        }
        for input in self.program.pulsing() {
            let (off, on) = if protocol.pin_constraints[input].pulses_from() { ('U', 'D') } else { ('D', 'U') };
            let name = quoted(self.pins[input].name);
            writeln!(self.out, "      {name} {{ P {{ '0ns' {off}; '{start}ns' {on}; '{end}ns' {off}; }} }}")?;
        }
        writeln!(self.out, "    }}\n  }}")
    }

    fn chains(&mut self) -> io::Result<()> {
        let Program { design, protocol, .. } = self.program;
        let module = escaped(design.module().unwrap_or(design.name()));
        writeln!(self.out, "ScanStructures {{")?;
        for (number, chain) in (1..).zip(&protocol.chains) {
            let [input, output] = [design.input_name(chain.input), design.output_name(chain.output)].map(quoted);
            writeln!(self.out, "  ScanChain \"{number}\" {{\n    ScanLength {};", chain.cells.len())?;
            writeln!(
                self.out,
                "    ScanIn {input};\n    ScanOut {output};\n    ScanInversion {};",
                u8::from(chain.is_inverted)
            )?;
            write!(self.out, "    ScanCells")?;
            let (mut is_inverted, mut clocks) = (false, Vec::new());
            for cell in &chain.cells {
                let register = &design.registers()[cell.register];
                let parts: Vec<String> = design.cell_path(register.cell).into_iter().map(|(part, _)| part).collect();
                let rest = register.name.strip_prefix(&*design.cell_name(register.cell)).unwrap_or_default();
                let name = Some(parts.join(".") + rest).filter(|_| design.is_named(register.cell));
                let mark =
                    if std::mem::replace(&mut is_inverted, cell.is_inverted) == cell.is_inverted { "" } else { "! " };
                write!(self.out, "\n      {mark}\"{module}.{}\"", escaped(name.as_ref().unwrap_or(&register.name)))?;
                clocks.extend(Some(cell.clock).filter(|clock| !clocks.contains(clock)));
            }
            writeln!(self.out, "{};", if is_inverted == chain.is_inverted { "" } else { " !" })?;
            clocks.into_iter().try_for_each(|clock| {
                writeln!(self.out, "    ScanMasterClock {};", quoted(design.input_name(clock)))
            })?;
            writeln!(self.out, "  }}")?;
        }
        writeln!(self.out, "}}\nPatternBurst \"_burst_\" {{\n  PatList {{ \"_pattern_\" {{ }} }}\n}}")?;
        writeln!(self.out, "PatternExec {{\n  PatternBurst \"_burst_\";\n}}")
    }

    /// An assignment to each of these groups that has a pin.
    fn assign(&self, groups: &[usize], symbol: impl Fn(Pin) -> char) -> String {
        let groups = groups.iter().copied().filter(|&group| !self.groups[group].is_empty());
        groups
            .map(|group| format!("\"{}\"={}; ", GROUPS[group], data(self.groups[group].iter().map(|&pin| symbol(pin)))))
            .collect()
    }

    /// An assignment to every pin.
    fn vector(&self, applied: &[Applied], expected: &[Logic]) -> String {
        format!("{{ {}}}", self.assign(PORTS, |pin| pin.symbol(applied, expected)))
    }

    fn procedures(&mut self) -> io::Result<()> {
        let program = self.program;
        let settle = self.vector(&program.at_rest(&program.shift()), &[]);
        let shift = self.assign(&[CLOCKS], |_| 'P') + &self.assign(&[SCAN_INS, SCAN_OUTS], |_| '#');
        writeln!(
            self.out,
            "Procedures {{\n  \"load_unload\" {{\n    {TABLE}\n    V {settle}\n    Shift {{ V {{ {shift}}} }}\n  }}"
        )?;
        self.speeds().iter().try_for_each(|&speed| self.capture_procedure(speed))?;
        writeln!(self.out, "}}\nMacroDefs {{\n  \"test_setup\" {{\n    {TABLE}")?;
        for cycle in program.first_cycles() {
            writeln!(self.out, "    V {}", self.vector(&cycle, &[]))?;
        }
        writeln!(self.out, "  }}\n}}")
    }

    fn capture_procedure(&mut self, speed: Speed) -> io::Result<()> {
        let (program, protocol, [name, table]) = (self.program, self.program.protocol, names(speed));
        let (mut resting, mut fixed) = (program.at_rest(&program.shift()), String::new());
        for (input, constraint) in protocol.pin_constraints.iter().enumerate() {
            let may_shift = speed == Speed::Launch && protocol.scan_enable_level(input).is_some();
            if let Some(level) = constraint.fixed().filter(|_| !may_shift) {
                resting[input] = level.into();
                fixed += &format!("{}={}; ", quoted(self.pins[input].name), u8::from(level));
            }
        }
        writeln!(self.out, "  \"{name}\" {{\n    W \"{table}\";\n    C {}", self.vector(&resting, &[]))?;
        if !fixed.is_empty() {
            writeln!(self.out, "    F {{ {fixed}}}")?;
        }
        writeln!(self.out, "    V {{ {}}}\n  }}", self.assign(PORTS, |_| '#'))
    }

    fn patterns(&mut self) -> io::Result<()> {
        let (program, numbers) = (self.program, &self.program.patterns.numbers);
        let idle = self.vector(&program.at_rest(&program.first_cycles()[0]), &[]);
        writeln!(
            self.out,
            "Pattern \"_pattern_\" {{\n  {TABLE}\n  \"precondition all Signals\": C {idle}\n  Macro \"test_setup\";"
        )?;
        for (pattern, number) in numbers.iter().enumerate() {
            if pattern < program.patterns.chain_tests {
                writeln!(self.out, "  Ann {{* chain_test *}}")?;
            } else if program.patterns.sequel(pattern).is_at_speed {
                writeln!(self.out, "  Ann {{* {AT_SPEED_NOTE} *}}")?;
            }
            self.load(&format!("pattern {number}"), pattern.checked_sub(1), Some(pattern))?;
            for Capture { speed, applied, expected } in program.captures(pattern) {
                writeln!(self.out, "  Call \"{}\" {}", names(speed)[0], self.vector(&applied, &expected))?;
            }
        }
        if let Some(number) = numbers.last() {
            self.load(&format!("end {number} unload"), Some(numbers.len() - 1), None)?;
        }
        writeln!(self.out, "}}")
    }

    fn load(&mut self, label: &str, unloaded: Option<usize>, loaded: Option<usize>) -> io::Result<()> {
        let (program, design) = (self.program, self.program.design);
        writeln!(self.out, "  \"{label}\": Call \"load_unload\" {{")?;
        for chain in &program.protocol.chains {
            if let Some(bits) = unloaded.map(|pattern| program.unload(pattern, chain)) {
                writeln!(
                    self.out,
                    "    {}={};",
                    quoted(design.output_name(chain.output)),
                    data(bits.into_iter().map(compared))
                )?;
            }
            if let Some(bits) = loaded.map(|pattern| program.load(pattern, chain)) {
                writeln!(
                    self.out,
                    "    {}={};",
                    quoted(design.input_name(chain.input)),
                    data(bits.into_iter().map(driven))
                )?;
            }
        }
        writeln!(self.out, "  }}")
    }
}
