//! Times: numbers with units, the variables of `Spec` blocks, and sums and products of those.

use super::errors::{invalid, unsupported};
use super::includes::Text;
use super::selection::Selection;
use super::syntax::{Statement, unquoted};
use atpg_sat_netlist::Problem;
use foldhash::HashMap;

/// The most operands of one time, with those of its variables.
const MOST_OPERANDS: usize = 256;
/// In seconds. Products of such times in picoseconds stay far within 64 bits.
const LONGEST: f64 = 10.0;
const PICOSECOND: f64 = 1e-12;
const PREFIXES: [(&str, f64); 9] =
    [("", 1.0), ("f", 1e-15), ("p", 1e-12), ("n", 1e-9), ("u", 1e-6), ("m", 1e-3), ("k", 1e3), ("M", 1e6), ("G", 1e9)];

/// The times of a waveform's events so far, in picoseconds.
#[derive(Debug, Default)]
pub(super) struct Events<'a> {
    /// What `@` stands for.
    pub(super) last: u64,
    pub(super) labelled: HashMap<&'a str, u64>,
}

/// The expressions of each variable in the chosen categories.
#[derive(Debug, Default)]
pub(super) struct Spec<'a>(HashMap<&'a str, Vec<&'a str>>);

impl<'a> Spec<'a> {
    pub(super) fn read(text: &'a Text<'a>, selection: &Selection) -> Self {
        let selectors = text.all("Selector").filter(|selector| selection.has(selector)).flat_map(Statement::entries);
        let limits: HashMap<&str, &str> = selectors.map(|entry| (unquoted(entry.keyword()), entry.name())).collect();
        let mut spec = Self::default();
        for block in text.all("Spec").flat_map(Statement::entries) {
            for entry in block.entries() {
                let names = (block.name(), unquoted(entry.keyword()));
                let (category, variable) = if block.keyword() == "Variable" { (names.1, names.0) } else { names };
                let limit = entry.find(limits.get(variable).unwrap_or(&"Typ"));
                let value = entry.value.or(limit.and_then(|limit| limit.words.get(1).copied()));
                spec.0.entry(variable).or_default().extend(value.filter(|_| selection.chooses("Category", category)));
            }
        }
        spec
    }

    /// A time in picoseconds.
    pub(super) fn time(&self, line: u32, word: &str, events: &Events) -> Result<u64, Problem> {
        let mut evaluation =
            Evaluation { spec: self, rest: "", events, within: Vec::new(), budget: MOST_OPERANDS, line };
        match evaluation.whole(word)? {
            seconds if (0.0..=LONGEST).contains(&seconds) => Ok((seconds / PICOSECOND).round() as u64),
            _ => Err(unsupported(line, format!("the time {} is not from 0 to {LONGEST} s", Problem::quote(word)))),
        }
    }
}

struct Evaluation<'a> {
    spec: &'a Spec<'a>,
    rest: &'a str,
    events: &'a Events<'a>,
    /// The variables that are being worked out.
    within: Vec<&'a str>,
    budget: usize,
    line: u32,
}

impl<'a> Evaluation<'a> {
    fn whole(&mut self, word: &'a str) -> Result<f64, Problem> {
        let outer = std::mem::replace(&mut self.rest, word.trim().trim_matches('\''));
        let value = self.sum()?;
        if !self.rest.trim().is_empty() {
            return Err(self.unexpected());
        }
        self.rest = outer;
        Ok(value)
    }

    fn unexpected(&self) -> Problem {
        let message =
            format!("a time has {} where a number, a variable or one of `+ - * /` belongs", Problem::quote(self.rest));
        invalid(self.line, message)
    }

    fn takes(&mut self, sign: char) -> bool {
        self.rest.trim_start().strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }

    fn take_while(&mut self, fits: impl Fn(char) -> bool) -> &'a str {
        let text = self.rest.trim_start();
        let (taken, rest) = text.split_at(text.find(|c: char| !fits(c)).unwrap_or(text.len()));
        self.rest = rest;
        taken
    }

    fn sum(&mut self) -> Result<f64, Problem> {
        let mut value = self.product()?;
        while let Some((_, sign)) = [('+', 1.0), ('-', -1.0)].into_iter().find(|&(symbol, _)| self.takes(symbol)) {
            value += sign * self.product()?;
        }
        Ok(value)
    }

    fn product(&mut self) -> Result<f64, Problem> {
        let mut value = self.operand()?;
        while let Some((_, power)) = [('*', 1), ('/', -1)].into_iter().find(|&(symbol, _)| self.takes(symbol)) {
            value *= self.operand()?.powi(power);
        }
        Ok(value)
    }

    fn operand(&mut self) -> Result<f64, Problem> {
        let too_many =
            || Problem::limit("the number of operands in a time and its variables", MOST_OPERANDS).at(self.line);
        self.budget = self.budget.checked_sub(1).ok_or_else(too_many)?;
        if self.takes('(') {
            return self.sum().and_then(|value| if self.takes(')') { Ok(value) } else { Err(self.unexpected()) });
        } else if self.takes('-') {
            return self.operand().map(|value| -value);
        } else if self.takes('@') {
            return Ok(self.events.last as f64 * PICOSECOND);
        } else if self.rest.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return self.number().ok_or_else(|| self.unexpected());
        }
        let name = unquoted(self.take_while(|c| c.is_alphanumeric() || "_\"".contains(c)));
        match self.spec.0.get(name).map_or(&[][..], Vec::as_slice) {
            _ if name.is_empty() => Err(self.unexpected()),
            _ if self.events.labelled.contains_key(name) => Ok(self.events.labelled[name] as f64 * PICOSECOND),
            _ if self.within.contains(&name) => {
                Err(invalid(self.line, format!("{} is defined by itself", Problem::quote(name))))
            }
            [first, others @ ..] if others.iter().all(|other| other == first) => {
                self.within.push(name);
                self.whole(first).inspect(|_| self.within.truncate(self.within.len() - 1))
            }
            [] => Err(invalid(self.line, format!("no `Spec` gives a value to {}", Problem::quote(name)))),
            _ => Err(invalid(
                self.line,
                format!("{} has several values, and the `PatternExec` chooses no `Category`", Problem::quote(name)),
            )),
        }
    }

    fn number(&mut self) -> Option<f64> {
        let mut value: f64 = self.take_while(|c| c.is_ascii_digit() || c == '.').parse().ok()?;
        if self.takes('e') || self.takes('E') {
            let sign = if !self.takes('+') && self.takes('-') { -1 } else { 1 };
            value *= 10_f64.powi(sign * self.take_while(|c| c.is_ascii_digit()).parse::<i32>().ok()?);
        }
        let unit = self.take_while(char::is_alphabetic);
        let prefix = unit.strip_suffix(['s', 'S']).or(unit.strip_suffix("Hz")).or(unit.is_empty().then_some(""))?;
        PREFIXES.iter().find(|&&(known, _)| known == prefix).map(|(_, scale)| value * scale)
    }
}
