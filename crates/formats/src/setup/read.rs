//! Reading a set-up.

use super::exceptions;
use super::maskable::{output_names, register_names};
use super::reader::{Reader, Value};
use crate::Source;
use crate::times::picoseconds;
use atpg_sat_netlist::{Applied, ChainEnds, Design, Logic, PinConstraint, Problem, Settings, Timing, find_port};
use std::cell::LazyCell;
use std::ops::Range;
use toml::de::{DeTable, DeValue};

const KEYS: [&str; 11] =
    ["clocks", "resets", "hold", "shift", "capture", "chains", "mask", "unknown", "init", "timing", "exceptions"];

/// Whether a text is a set-up for some design. One known key is enough, since the others may be misspelt.
pub(crate) fn is_setup(source: &Source) -> bool {
    DeTable::parse(source.text()).is_ok_and(|root| KEYS.iter().any(|&key| root.get_ref().contains_key(key)))
}

/// Reads a set-up file.
pub fn read(source: &Source, design: &Design) -> Result<Settings, Problem> {
    Ok(Settings {
        is_whole: false,
        ..read_lines(source, &(1..).zip(source.text().lines()).collect::<Vec<(u32, &str)>>(), design)?
    })
}

/// Reads a set-up that lies on these lines of a file.
pub(crate) fn read_lines(source: &Source, lines: &[(u32, &str)], design: &Design) -> Result<Settings, Problem> {
    let text = lines.iter().map(|&(_, line)| line).collect::<Vec<&str>>().join("\n");
    let [inputs, outputs, _] = design.column_names();
    let mut reader = Reader { source, lines, text: &text, design, inputs, outputs, settings: Settings::default() };
    let root = DeTable::parse(&text).map_err(|error| {
        let message = format!("this is not valid TOML: {}", error.message().replace(char::is_control, " "));
        let remedy = "write it as `clocks = { clk = 0 }`, and quote a name that has more than letters, digits and `_`";
        let span = error.span().unwrap_or_default();
        let replaced = source.decoding.check_names(text.get(span.clone()).unwrap_or_default()).err();
        reader.place(span, replaced.unwrap_or_else(|| Problem::error("syntax", message, remedy)))
    })?;
    let mut entries: Vec<_> = root.get_ref().iter().collect();
    // Chains come last, since their inputs must have no other pin constraint.
    entries.sort_by_key(|(key, _)| (key.get_ref() == "chains", key.span().start));
    for (key, value) in entries {
        reader.known(key.get_ref(), key.span(), &KEYS)?;
        reader.entry(key.get_ref(), value)?;
    }
    // What is written with a file always names these two.
    Ok(Settings { is_whole: reader.settings.chains.is_some() && reader.settings.timing.is_some(), ..reader.settings })
}

impl Reader<'_> {
    fn ports(&self, name: &str, span: Range<usize>, is_input: bool) -> Result<Vec<usize>, Problem> {
        self.source.decoding.check_names(name).map_err(|problem| self.place(span.clone(), problem))?;
        let (names, kind) = if is_input { (&self.inputs, "input") } else { (&self.outputs, "output") };
        find_port(names, name, kind).map_err(|mut problem| {
            if find_port(if is_input { &self.outputs } else { &self.inputs }, name, kind).is_ok() {
                problem.remedy = format!("that port is an {}", if is_input { "output" } else { "input" });
            }
            self.place(span, problem)
        })
    }

    fn named_ports(&self, value: &Value, is_input: bool, example: &str) -> Result<Vec<usize>, Problem> {
        let name = value.get_ref().as_str().ok_or_else(|| self.expected(value, "a port's name in quotes", example))?;
        self.ports(name, value.span(), is_input)
    }

    /// A table of ports, each with one of these symbols and its place.
    fn levels(
        &self,
        value: &Value,
        symbols: &str,
        example: &str,
    ) -> Result<Vec<(usize, Applied, Range<usize>)>, Problem> {
        let table = value.get_ref().as_table().ok_or_else(|| self.expected(value, "a table of ports", example))?;
        let mut levels = Vec::new();
        for (key, value) in table {
            let symbol = match value.get_ref() {
                DeValue::Integer(number) => number.as_str().to_owned(),
                DeValue::Boolean(level) => u8::from(*level).to_string(),
                other => other.as_str().unwrap_or_default().to_ascii_uppercase(),
            };
            let all = [false.into(), true.into(), Applied::Level(Logic::X), Applied::Undriven, Applied::Pulse];
            let found = all
                .into_iter()
                .find(|applied| symbols.contains(applied.symbol()) && symbol == applied.symbol().to_string());
            let listed = symbols.chars().map(String::from).collect::<Vec<String>>().join(", ");
            let applied = found.ok_or_else(|| {
                self.expected(value, &format!("one of {listed} for {}", Problem::quote(key.get_ref())), example)
            })?;
            levels.extend(
                self.ports(key.get_ref(), key.span(), true)?.into_iter().map(|input| (input, applied, key.span())),
            );
        }
        Ok(levels)
    }

    fn twice(&self, name: &str, span: Range<usize>) -> Problem {
        let message = format!("the port {} is given two duties", Problem::quote(name));
        self.place(span, Problem::error("setup", message, "name it once; only `shift` and `capture` go together"))
    }

    fn assign(&mut self, input: usize, constraint: PinConstraint, span: Range<usize>) -> Result<(), Problem> {
        let joined = match (self.settings.pin_constraints.get(&input).copied(), constraint) {
            (None, _) => constraint,
            (Some(PinConstraint::Data { shift: None, capture }), PinConstraint::Data { shift, capture: None })
            | (Some(PinConstraint::Data { shift, capture: None }), PinConstraint::Data { shift: None, capture }) => {
                PinConstraint::Data { shift, capture }
            }
            _ => return Err(self.twice(self.design.input_name(input), span)),
        };
        self.settings.pin_constraints.insert(input, joined);
        Ok(())
    }

    fn entry(&mut self, key: &str, value: &Value) -> Result<(), Problem> {
        match key {
            "chains" => return self.chains(value),
            "timing" => self.settings.timing = Some(self.timing(value)?),
            "exceptions" => self.settings.exceptions = exceptions::read(self, value)?,
            "init" => {
                let example = "init = [{ rst_n = 0 }, { rst_n = 1, clk = \"P\" }]";
                for cycle in self.list(value, example)? {
                    let changes =
                        self.levels(cycle, "01XZP", example)?.into_iter().map(|(input, applied, _)| (input, applied));
                    self.settings.init.push(changes.collect());
                }
            }
            "mask" => return self.mask(value),
            "unknown" => {
                let example = "unknown = [\"a\", \"b[0]\"]";
                for name in self.list(value, example)? {
                    for port in self.named_ports(name, true, example)? {
                        self.assign(port, PinConstraint::Unknown, name.span())?;
                    }
                }
            }
            _ => {
                let (symbols, example) =
                    (if key == "shift" { "01X" } else { "01" }, format!("{key} = {{ a = 0, \"b[0]\" = 1 }}"));
                for (input, applied, span) in self.levels(value, symbols, &example)? {
                    let level = applied == true.into();
                    let constraint = match (key, applied) {
                        ("clocks", _) => PinConstraint::Clock(level),
                        ("resets", _) => PinConstraint::Reset(level),
                        ("hold", _) => PinConstraint::Held(level),
                        ("shift", Applied::Level(value)) => PinConstraint::Data { shift: Some(value), capture: None },
                        _ => PinConstraint::Data { shift: None, capture: Some(level) },
                    };
                    self.assign(input, constraint, span)?;
                }
            }
        }
        Ok(())
    }

    fn mask(&mut self, value: &Value) -> Result<(), Problem> {
        let example = "mask = [\"y[0]\", \"core/sync_reg\", { cell = \"y[1]\" }]";
        let (outputs, registers) = (output_names(self.design), LazyCell::new(|| register_names(self.design)));
        for entry in self.list(value, example)? {
            let cell = entry.get_ref().as_table().map(|_| self.fields(entry, ["cell"], example)).transpose()?;
            let given = cell.and_then(|[name]| name).unwrap_or(entry);
            let name = given.get_ref().as_str().ok_or_else(|| self.expected(entry, "a name in quotes", example))?;
            self.source.decoding.check_names(name).map_err(|problem| self.place(entry.span(), problem))?;
            if cell.is_none()
                && (outputs.contains(name) || (self.inputs.contains(&name) && !registers.contains_key(name)))
            {
                self.settings.mask.extend(self.named_ports(entry, false, example)?);
            } else if let Some(positions) = registers.get(name) {
                self.settings.masked_cells.extend(positions);
            } else {
                let known = self.design.column_names().into_iter().skip(1).flatten();
                let remedy = Problem::suggest(name, known, "name an output port or a scan cell");
                let message = format!("there is no output {}, and no such scan cell", Problem::quote(name));
                return Err(self.place(entry.span(), Problem::error("unknown-port", message, remedy)));
            }
        }
        Ok(())
    }

    fn chains(&mut self, value: &Value) -> Result<(), Problem> {
        let (example, mut chains) = ("chains = [{ in = \"si\", out = \"so\" }]", Vec::<ChainEnds>::new());
        for chain in self.list(value, example)? {
            let [Some(input), Some(output)] = self.fields(chain, ["in", "out"], example)? else {
                return Err(self.expected(chain, "both `in` and `out`", example));
            };
            let (inputs, outputs) =
                (self.named_ports(input, true, example)?, self.named_ports(output, false, example)?);
            if inputs.len() != outputs.len() {
                return Err(self.expected(chain, "two ports of one width", example));
            }
            for (input, output) in inputs.into_iter().zip(outputs) {
                let is_free = matches!(
                    self.settings.pin_constraints.get(&input),
                    None | Some(PinConstraint::Data { shift: None, .. })
                );
                if !is_free || chains.iter().any(|other| other.input == input) {
                    return Err(self.twice(self.design.input_name(input), chain.span()));
                }
                chains.push(ChainEnds {
                    input,
                    output,
                    place: Some((self.source.name.clone(), self.line(&chain.span()))),
                });
            }
        }
        if chains.is_empty() {
            return Err(self.expected(value, "at least one chain", example));
        }
        self.settings.chains = Some(chains);
        Ok(())
    }

    fn timing(&self, value: &Value) -> Result<Timing, Problem> {
        let example = "timing = { period = 100, strobe = 40, pulse = [45, 55], at_speed = 10 }";
        let time = |value: &Value| {
            let text = match value.get_ref() {
                DeValue::Integer(number) if number.radix() == 10 => number.as_str(),
                DeValue::Float(number) => number.as_str(),
                other => other.as_str().unwrap_or_default(),
            };
            picoseconds(text)
                .ok_or_else(|| self.expected(value, "a time of at most 10 s, in ns or with its unit", example))
        };
        let [period, strobe, pulse, at_speed] =
            self.fields(value, ["period", "strobe", "pulse", "at_speed"], example)?;
        let mut timing = period.map(time).transpose()?.map(Timing::of).unwrap_or_default();
        timing.strobe = strobe.map(time).transpose()?.unwrap_or(timing.strobe);
        if let Some(pulse) = pulse {
            let [start, end] = self.list(pulse, example)? else {
                return Err(self.expected(pulse, "a start and an end", example));
            };
            timing.pulse = [time(start)?, time(end)?];
        }
        if let Some(at_speed) = at_speed {
            timing.at_speed = Some(time(at_speed)?).filter(|time| (Timing::FASTEST..=timing.period).contains(time));
            if timing.at_speed.is_none() {
                let what = format!("a functional period from {} ps up to the slow `period`", Timing::FASTEST);
                return Err(self.expected(at_speed, &what, example));
            }
        }
        match timing.is_in_order() {
            true => Ok(timing),
            false => Err(self.expected(
                value,
                "the strobe, the pulse's start and its end in this order within the period",
                example,
            )),
        }
    }
}
