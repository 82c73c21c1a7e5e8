//! What a STIL file defines before its patterns: signals, groups, waveforms, chains and procedures.

use super::errors::{invalid, unsupported};
use super::includes::Text;
use super::names::escaped;
use super::selection::Selection;
use super::spec::{Events, Spec};
use super::syntax::{Statement, unquoted};
use super::waveforms::{self, Waveform};
use crate::cycles::{DeclaredChain, no_port};
use crate::tester::{Pin, pins};
use atpg_sat_netlist::{Applied, Design, Problem, Span};
use foldhash::{HashMap, HashSet};

/// Each level holds a list of signals.
const MOST_PARENTHESES: usize = 32;

/// The most signals that all groups and ranges together may stand for.
const MOST_SIGNALS: usize = 1 << 24;

/// A signal of the file.
#[derive(Debug)]
pub(super) struct Signal<'a> {
    pub(super) name: String,
    /// The design's port, unless it is a supply or no real signal.
    pub(super) pin: Option<Pin<'a>>,
    /// Whether its scan data is padded at the front.
    pub(super) is_scan_in: bool,
    /// What it drives until a vector names it.
    pub(super) default: Applied,
    /// What its `WFCMap` makes of one or two characters.
    pub(super) map: HashMap<Vec<u8>, u8>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Table {
    /// Its place among the tables of the file.
    pub(super) position: usize,
    pub(super) period: u64,
    /// What is wrong with it, which matters only if it is used.
    pub(super) flaw: Option<Problem>,
    /// By signal and character. One that cannot be simulated matters only if it is used.
    pub(super) waveforms: HashMap<(usize, u8), Result<Waveform, Box<Problem>>>,
}

#[derive(Debug, Default)]
pub(super) struct Definitions<'a> {
    pub(super) signals: Vec<Signal<'a>>,
    /// The signals for which each name of a signal or group stands.
    names: HashMap<String, Vec<usize>>,
    named: usize,
    /// The names whose data is written as numbers.
    pub(super) numeric: HashSet<String>,
    pub(super) tables: HashMap<&'a str, Table>,
    pub(super) chains: Vec<DeclaredChain>,
    /// Procedures, macros, patterns and bursts, each by the keyword that uses it.
    pub(super) blocks: HashMap<(&'static str, &'a str), &'a Statement<'a>>,
}

/// The names that a word stands for: itself, or those of `a[3..0]`.
fn spelled_out(line: u32, word: &str) -> Result<Vec<String>, Problem> {
    let Some((base, range)) = word.strip_suffix(']').and_then(|rest| rest.rsplit_once('[')) else {
        return Ok(vec![unquoted(word).to_owned()]);
    };
    let (left, right) = range.split_once("..").unwrap_or((range, range));
    let span = left.trim().parse().ok().zip(right.trim().parse().ok()).map(|(left, right)| Span { left, right });
    let span = span
        .filter(|span| span.width() <= Span::MAX_WIDTH)
        .ok_or_else(|| invalid(line, format!("{} has no valid range", Problem::quote(word))))?;
    Ok((0..span.width()).rev().map(|offset| format!("{}[{}]", unquoted(base), span.index(offset))).collect())
}

impl<'a> Definitions<'a> {
    pub(super) fn read(text: &'a Text<'a>, selection: &Selection, design: &'a Design) -> Result<Self, Problem> {
        let (mut this, spec) = (Self::default(), Spec::read(text, selection));
        let counts = |block: &&Statement| block.keyword() == "PatternBurst" || selection.has(block);
        for statement in text.statements.iter().filter(counts) {
            match statement.keyword() {
                "Signals" => this.read_signals(statement, design)?,
                "SignalGroups" => statement.entries().try_for_each(|group| this.read_group(group))?,
                "Timing" => statement.entries().try_for_each(|table| this.read_table(table, &spec))?,
                "ScanStructures" => statement.entries().try_for_each(|chain| this.read_chain(chain))?,
                "Procedures" => {
                    statement.entries().try_for_each(|block| this.define("Call", unquoted(block.keyword()), block))?
                }
                "MacroDefs" => {
                    statement.entries().try_for_each(|block| this.define("Macro", unquoted(block.keyword()), block))?
                }
                "Pattern" | "PatternBurst" => this.define("PatList", statement.name(), statement)?,

                _ => {}
            }
        }
        Ok(this)
    }

    fn define(&mut self, kind: &'static str, name: &'a str, statement: &'a Statement<'a>) -> Result<(), Problem> {
        let twice = |_| Err(unsupported(statement.line, format!("{} is defined twice", Problem::quote(name))));
        self.blocks.insert((kind, name), statement).map_or(Ok(()), twice)
    }

    fn name(&mut self, statement: &Statement, name: String, signals: Vec<usize>) -> Result<(), Problem> {
        self.numeric.extend(statement.find("Base").map(|_| name.clone()));
        for entry in statement.find("WFCMap").iter().flat_map(|map| map.entries()) {
            let text = entry.words.concat();
            let Some((from, &[to])) = text.split_once("->").map(|(from, to)| (from, to.as_bytes())) else {
                return Err(unsupported(entry.line, "this does not map to one waveform character"));
            };
            signals.iter().for_each(|&signal| _ = self.signals[signal].map.insert(from.into(), to));
        }
        self.named += signals.len();
        if self.named > MOST_SIGNALS {
            return Err(Problem::limit("the number of signals in all groups", MOST_SIGNALS).at(statement.line));
        }
        signals.iter().for_each(|&signal| self.signals[signal].is_scan_in |= statement.find("ScanIn").is_some());
        let twice = unsupported(statement.line, format!("{} is defined twice", Problem::quote(&name)));
        self.names.insert(name, signals).map_or(Ok(()), |_| Err(twice))
    }

    fn read_signals(&mut self, block: &Statement, design: &'a Design) -> Result<(), Problem> {
        let pins = pins(design);
        let spellings =
            pins.iter().map(|&pin| (escaped(pin.name), pin)).chain(pins.iter().map(|&pin| (pin.name.to_owned(), pin)));
        let by_name: HashMap<String, Pin> = spellings.collect();
        let is_supply = |name: &String| design.declared_ports().iter().any(|(port, _)| port.name == *name);
        for statement in block.entries() {
            for name in spelled_out(statement.line, statement.keyword())? {
                let pin = by_name.get(&name).copied();
                if pin.is_none() && !matches!(statement.name(), "Supply" | "Pseudo") && !is_supply(&name) {
                    return Err(no_port(statement.line, &name, pins.iter().map(|pin| pin.name)));
                }
                let default = match statement
                    .find("DefaultState")
                    .filter(|_| pin.is_some_and(|pin| pin.input.is_some()))
                    .map(Statement::name)
                {
                    Some("U" | "ForceUp") => true.into(),
                    Some("D" | "ForceDown") => false.into(),
                    _ => Applied::Undriven,
                };
                self.signals.push(Signal {
                    name: name.clone(),
                    pin,
                    is_scan_in: false,
                    default,
                    map: HashMap::default(),
                });
                self.name(statement, name, vec![self.signals.len() - 1])?;
            }
        }
        Ok(())
    }

    fn read_group(&mut self, group: &Statement) -> Result<(), Problem> {
        let expression = group.value.ok_or_else(|| invalid(group.line, "a group needs `=` and its signals"))?;
        let signals = self.resolve(group.line, expression.trim())?;
        self.name(group, unquoted(group.keyword()).to_owned(), signals)
    }

    /// The signals of a name, or of an expression such as `'a + (b[1..0] - c)'`.
    pub(super) fn resolve(&self, line: u32, word: &str) -> Result<Vec<usize>, Problem> {
        let (mut signals, mut rest, mut is_removed) = (Vec::new(), word.trim_matches('\''), false);
        let mut outer: Vec<(Vec<usize>, bool)> = Vec::new();
        let join = |signals: &mut Vec<usize>, named: &[usize], is_removed: bool| {
            if is_removed {
                signals.retain(|signal| !named.contains(signal))
            } else {
                signals.extend(named)
            }
            if signals.len() > self.signals.len() { Err(invalid(line, "a signal is named twice here")) } else { Ok(()) }
        };
        let unpaired = || invalid(line, "the parentheses among the signals do not pair up");
        while let Some(first) = {
            rest = rest.trim_start();
            rest.chars().next()
        } {
            let skipped = if first == '"' { rest[1..].find('"').map_or(rest.len(), |length| length + 2) } else { 0 };
            let length = rest[skipped..]
                .find(|c: char| c.is_whitespace() || "+-/()".contains(c))
                .map_or(rest.len(), |at| skipped + at);
            if length == 0 {
                let length = match first {
                    '/' if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
                    '/' => rest
                        .find("*/")
                        .map(|at| at + 2)
                        .ok_or_else(|| invalid(line, "did not expect `/` among the signals"))?,
                    '(' if outer.len() == MOST_PARENTHESES => {
                        return Err(Problem::limit("the depth of parentheses among signals", MOST_PARENTHESES).at(line));
                    }
                    '(' => {
                        outer.push((std::mem::take(&mut signals), std::mem::take(&mut is_removed)));
                        1
                    }
                    ')' => {
                        let (mut before, is_removed) = outer.pop().ok_or_else(unpaired)?;
                        join(&mut before, &signals, is_removed)?;
                        signals = before;
                        1
                    }
                    _ => {
                        is_removed = first == '-';
                        1
                    }
                };
                rest = &rest[length..];
                continue;
            }
            for name in spelled_out(line, &rest[..length])? {
                let named = self
                    .names
                    .get(&name)
                    .ok_or_else(|| invalid(line, format!("no signal or group is called {}", Problem::quote(&name))))?;
                join(&mut signals, named, is_removed)?;
            }
            rest = &rest[length..];
        }
        if outer.is_empty() { Ok(signals) } else { Err(unpaired()) }
    }

    fn fill_table(&self, table: &mut Table, block: &Statement, spec: &Spec) -> Result<(), Problem> {
        for part in block.entries() {
            match part.keyword() {
                "Period" => {
                    table.period =
                        spec.time(part.line, part.words.get(1).copied().unwrap_or_default(), &Events::default())?
                }
                "InheritWaveformTable" => {
                    let name = unquoted(part.words.last().and_then(|path| path.rsplit('.').next()).unwrap_or_default());
                    let missing = || invalid(part.line, format!("{} is not defined", Problem::quote(name)));
                    *table = Table { position: table.position, ..self.tables.get(name).ok_or_else(missing)?.clone() };
                }
                "Waveforms" => {}
                other => {
                    return Err(unsupported(part.line, format!("the waveform table has {}", Problem::quote(other))));
                }
            }
            for (entry, waveform) in
                part.entries().flat_map(|entry| entry.entries().map(move |waveform| (entry, waveform)))
            {
                let signals = self.resolve(entry.line, entry.keyword())?;
                for (position, symbol) in waveform.keyword().bytes().enumerate() {
                    let read = waveforms::read(waveform, position, spec).map_err(Box::new);
                    table.waveforms.extend(signals.iter().map(|&signal| ((signal, symbol), read.clone())));
                }
            }
        }
        Ok(())
    }

    fn read_table(&mut self, block: &'a Statement<'a>, spec: &Spec) -> Result<(), Problem> {
        let mut table = Table { position: self.tables.len(), ..Table::default() };
        if block.keyword() != "WaveformTable" {
            return Ok(());
        }
        table.flaw = self.fill_table(&mut table, block, spec).err().or(table.flaw);
        self.named += table.waveforms.len();
        if self.named > MOST_SIGNALS {
            return Err(Problem::limit("the number of signals in all groups and tables", MOST_SIGNALS).at(block.line));
        }
        let twice = |_| Err(unsupported(block.line, format!("{} is defined twice", Problem::quote(block.name()))));
        self.tables.insert(block.name(), table).map_or(Ok(()), twice)
    }

    fn read_chain(&mut self, block: &Statement) -> Result<(), Problem> {
        let (Some(input), Some(output)) = (block.find("ScanIn"), block.find("ScanOut")) else {
            return if block.keyword() == "ScanChain" {
                Err(unsupported(block.line, "the chain does not lie between two ports"))
            } else {
                Ok(())
            };
        };
        let signal = |end: &Statement| match self.resolve(end.line, end.words.get(1).copied().unwrap_or_default())?[..]
        {
            [signal] => Ok(signal),
            _ => Err(invalid(end.line, "a chain's end is one signal")),
        };
        let ends = [signal(input)?, signal(output)?];
        self.signals[ends[0]].is_scan_in = true;
        let [input, output] = ends.map(|signal| self.signals[signal].pin);
        let ends = input.and_then(|pin| pin.input).zip(output.and_then(|pin| pin.output));
        let (input, output) =
            ends.ok_or_else(|| invalid(block.line, "the chain does not lead from an input to an output"))?;
        let length = block.find("ScanLength").and_then(|length| length.name().parse().ok());
        self.chains.push(DeclaredChain { line: block.line, input, output, length });
        Ok(())
    }
}
