//! What a STIL file defines before its patterns: signals, groups, waveforms, chains and procedures.

use super::errors::{invalid, unsupported};
use super::names::escaped;
use super::syntax::{Statement, unquoted};
use super::waveforms::{self, Waveform};
use crate::tester::{Pin, pins};
use atpg_sat_netlist::{Design, Problem, Span};
use foldhash::{HashMap, HashSet};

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
    /// What its `WFCMap` makes of one or two characters.
    pub(super) map: HashMap<Vec<u8>, u8>,
}

#[derive(Debug, Default)]
pub(super) struct Table {
    /// Its place among the tables of the file.
    pub(super) position: usize,
    pub(super) period: u64,
    /// By signal and character. One that cannot be simulated matters only if it is used.
    pub(super) waveforms: HashMap<(usize, u8), Result<Waveform, Box<Problem>>>,
}

/// A `ScanChain` block: its line, its two signals, and its length if it gives one.
pub(super) type DeclaredChain = (u32, [usize; 2], Option<usize>);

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
    pub(super) fn read(statements: &'a [Statement<'a>], design: &'a Design) -> Result<Self, Problem> {
        let mut this = Self::default();
        for statement in statements {
            match statement.keyword() {
                "Signals" => this.read_signals(statement, design)?,
                "SignalGroups" => statement.entries().try_for_each(|group| this.read_group(group))?,
                "Timing" => statement.entries().try_for_each(|table| this.read_table(table))?,
                "ScanStructures" => statement.entries().try_for_each(|chain| this.read_chain(chain))?,
                "Procedures" => {
                    statement.entries().try_for_each(|block| this.define("Call", unquoted(block.keyword()), block))?
                }
                "MacroDefs" => {
                    statement.entries().try_for_each(|block| this.define("Macro", unquoted(block.keyword()), block))?
                }
                "Pattern" | "PatternBurst" => this.define("PatList", statement.name(), statement)?,
                "Include" => return Err(unsupported(statement.line, "the file includes another")),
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
                    let remedy = Problem::suggest(
                        &name,
                        pins.iter().map(|pin| pin.name),
                        "check that the patterns belong to this circuit",
                    );
                    return Err(Problem::error(
                        "columns",
                        format!("the circuit has no port {}", Problem::quote(&name)),
                        remedy,
                    )
                    .at(statement.line));
                }
                self.signals.push(Signal { name: name.clone(), pin, is_scan_in: false, map: HashMap::default() });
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

    /// The signals of a name, or of an expression such as `'a + b[1..0] - c'`.
    pub(super) fn resolve(&self, line: u32, word: &str) -> Result<Vec<usize>, Problem> {
        let (mut signals, mut rest, mut is_removed) = (Vec::new(), word.trim_matches('\''), false);
        while let Some(first) = {
            rest = rest.trim_start();
            rest.chars().next()
        } {
            let skipped = if first == '"' { rest[1..].find('"').map_or(rest.len(), |length| length + 2) } else { 0 };
            let length = rest[skipped..]
                .find(|c: char| c.is_whitespace() || "+-/".contains(c))
                .map_or(rest.len(), |at| skipped + at);
            if length == 0 {
                let length = match first {
                    '/' if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
                    '/' => rest
                        .find("*/")
                        .map(|at| at + 2)
                        .ok_or_else(|| invalid(line, "did not expect `/` among the signals"))?,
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
                if is_removed {
                    signals.retain(|signal| !named.contains(signal))
                } else {
                    signals.extend(named)
                }
                if signals.len() > self.signals.len() {
                    return Err(invalid(line, "a signal is named twice here"));
                }
            }
            rest = &rest[length..];
        }
        Ok(signals)
    }

    fn read_table(&mut self, block: &'a Statement<'a>) -> Result<(), Problem> {
        let mut table = Table { position: self.tables.len(), ..Table::default() };
        if block.keyword() != "WaveformTable" {
            return Ok(());
        }
        for part in block.entries() {
            match part.keyword() {
                "Period" => table.period = waveforms::time(part.line, part.words.get(1).copied().unwrap_or_default())?,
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
                    let read = waveforms::read(waveform, position).map_err(Box::new);
                    table.waveforms.extend(signals.iter().map(|&signal| ((signal, symbol), read.clone())));
                }
            }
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
        self.chains.push((block.line, ends, block.find("ScanLength").and_then(|length| length.name().parse().ok())));
        Ok(())
    }
}
