//! The waveform characters of assignments, and those that a call hands to its procedure.

use super::definitions::Definitions;
use super::errors::{invalid, too_long, unsupported};
use super::syntax::{Statement, parts, unquoted};
use atpg_sat_netlist::Problem;
use std::collections::{BTreeMap, VecDeque};

/// What a signal's `WFCMap` is to do with its character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mapping {
    /// `\m`: replace it.
    Alone,
    /// `\j`: join it to the one that the signal has.
    Joined,
}

/// `signals = characters;`, in which the characters go round the signals.
#[derive(Debug)]
pub(super) struct Assignment<'a> {
    pub(super) name: &'a str,
    pub(super) symbols: Vec<(usize, u8, Option<Mapping>)>,
}

impl<'a> Assignment<'a> {
    /// Whether a statement asks for a `WFCMap`.
    pub(super) fn maps(statement: &Statement) -> bool {
        statement.value.is_some_and(|value| value.contains("\\j") || value.contains("\\m"))
    }

    /// Only a call's `may_repeat` its signals. It is an error if there are more than `most` characters.
    pub(super) fn read(
        statement: &Statement<'a>,
        definitions: &Definitions,
        may_repeat: bool,
        most: usize,
    ) -> Result<Self, Problem> {
        let (line, name) = (statement.line, unquoted(statement.keyword()));
        let value =
            statement.value.ok_or_else(|| unsupported(line, "this is no plain assignment of waveform characters"))?;
        let (mut symbols, mut repeat, mut mapping): (Vec<(u8, Option<Mapping>)>, usize, _) = (Vec::new(), 1, None);
        for part in parts(value) {
            let part = match part.split_at_checked(2) {
                Some(("\\r", count)) => {
                    repeat = count.parse().map_err(|_| invalid(line, "`\\r` needs a count and then a space"))?;
                    continue;
                }
                Some((flag @ ("\\j" | "\\m"), rest)) => {
                    mapping = Some(if flag == "\\j" { Mapping::Joined } else { Mapping::Alone });
                    rest
                }
                Some(("\\w", rest)) => rest,
                _ => part,
            };
            if !part.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'#' || byte == b'%') {
                return Err(unsupported(line, format!("the data has {}", Problem::quote(part))));
            }
            if part.len().saturating_mul(repeat) > most.saturating_sub(symbols.len()) {
                return Err(too_long(line));
            }
            if !part.is_empty() {
                symbols.extend(part.repeat(std::mem::replace(&mut repeat, 1)).bytes().map(|symbol| (symbol, mapping)));
                mapping = None;
            }
        }
        let signals = definitions.resolve(line, statement.keyword())?;
        if definitions.numeric.contains(name)
            && !value.contains("\\w")
            && symbols.iter().any(|(symbol, _)| !b"#%".contains(symbol))
        {
            return Err(unsupported(line, format!("the data of {} is written as numbers", Problem::quote(name))));
        }
        // Some tools write one mark for a whole group.
        if let [only @ (b'#' | b'%', _)] = symbols[..] {
            symbols = vec![only; signals.len()];
        }
        if symbols.len() != signals.len() && !(may_repeat && !signals.is_empty() && symbols.len() % signals.len() == 0)
        {
            let message = format!(
                "{} has {} signals, but gets {} characters",
                Problem::quote(name),
                signals.len(),
                symbols.len()
            );
            return Err(invalid(line, message));
        }
        Ok(Self {
            name,
            symbols: signals
                .iter()
                .cycle()
                .zip(symbols)
                .map(|(&signal, (symbol, mapping))| (signal, symbol, mapping))
                .collect(),
        })
    }
}

/// The characters of a call that are not used yet, by signal and by the name that they were given to.
#[derive(Debug, Default)]
pub(super) struct Data<'a>(BTreeMap<usize, Vec<Queue<'a>>>);

#[derive(Debug)]
struct Queue<'a> {
    name: &'a str,
    symbols: VecDeque<u8>,
    given: usize,
}

impl<'a> Data<'a> {
    pub(super) fn add(&mut self, Assignment { name, symbols }: Assignment<'a>) {
        for (signal, symbol, _) in symbols {
            let queues = self.0.entry(signal).or_default();
            if queues.last().is_none_or(|last| last.name != name) {
                queues.push(Queue { name, symbols: VecDeque::new(), given: 0 });
            }
            let queue = queues.last_mut().expect("there is one now");
            queue.symbols.push_back(symbol);
            queue.given += 1;
        }
    }

    fn position(&self, signal: usize, name: &str) -> Option<usize> {
        let queues = self.0.get(&signal)?;
        queues.iter().position(|queue| queue.name == name).or(queues.iter().position(|queue| !queue.symbols.is_empty()))
    }

    /// A signal's characters: those that were given to this name, or else its first.
    pub(super) fn of(&mut self, signal: usize, name: &str) -> Option<&mut VecDeque<u8>> {
        let position = self.position(signal, name)?;
        Some(&mut self.0.get_mut(&signal)?[position].symbols)
    }

    /// The name that those were given to.
    pub(super) fn name_of(&self, signal: usize, name: &str) -> Option<&'a str> {
        self.position(signal, name).map(|position| self.0[&signal][position].name)
    }

    /// A signal with characters left. A single one may be for `%`, which does not use it up.
    pub(super) fn left_over(&self) -> Option<usize> {
        self.0
            .iter()
            .find(|(_, queues)| queues.iter().any(|queue| queue.given > 1 && !queue.symbols.is_empty()))
            .map(|(&signal, _)| signal)
    }
}
