//! The commands and words of a Tcl script.
//!
//! A backslash stays in its word, since names are compared without any.

use super::errors::invalid;
use crate::Source;
use atpg_sat_netlist::Problem;

/// The deepest nesting of brackets. It bounds the stack, and a flat file needs three.
const MOST_DEPTH: usize = 32;

#[derive(Debug)]
pub(super) enum Part<'a> {
    Text(&'a str),
    Variable(&'a str),
    /// What stands in brackets.
    Script(Vec<Command<'a>>),
}

#[derive(Debug)]
pub(super) struct Command<'a> {
    pub(super) line: u32,
    /// There is at least one.
    pub(super) words: Vec<Vec<Part<'a>>>,
}

pub(super) fn parse(source: &Source) -> Result<Vec<Command<'_>>, Problem> {
    Parser { rest: source.text(), line: 1 }.script(0)
}

struct Parser<'a> {
    rest: &'a str,
    line: u32,
}

/// The length of a backslash that ends its line, with that end. An editor may have left spaces between the two.
fn continuation(text: &str) -> Option<usize> {
    let rest = text.strip_prefix('\\')?.trim_start_matches([' ', '\t', '\r']).strip_prefix('\n')?;
    Some(text.len() - rest.len())
}

/// The length of an index such as `[3]` or `[*]`, which timing tools do not take for a command.
fn index(text: &str) -> Option<usize> {
    let rest = text.strip_prefix('[')?.trim_start_matches(|c: char| c.is_ascii_digit() || c == '*' || c == '?');
    Some(text.len() - rest.strip_prefix(']')?.len())
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += memchr::memchr_iter(b'\n', taken.as_bytes()).count() as u32;
        self.rest = rest;
        taken
    }

    /// The commands up to the end of the file, or at a depth through the closing bracket.
    fn script(&mut self, depth: usize) -> Result<Vec<Command<'a>>, Problem> {
        if depth > MOST_DEPTH {
            return Err(Problem::limit("the nesting of brackets", MOST_DEPTH).at(self.line));
        }
        let (first, mut commands, mut is_open) = (self.line, Vec::<Command>::new(), false);
        loop {
            if let Some(length) = continuation(self.rest) {
                self.take(length);
                if self.rest.trim_start().is_empty() {
                    return Err(invalid("the file ends within this command").at(self.line - 1));
                }
                continue;
            }
            match self.rest.chars().next() {
                None if depth > 0 => return Err(invalid("this `[` is never closed").at(first)),
                None => return Ok(commands),
                Some(']') if depth > 0 => {
                    self.take(1);
                    return Ok(commands);
                }
                Some(space) if space.is_whitespace() || space == ';' => {
                    is_open &= !matches!(self.take(space.len_utf8()), "\n" | ";");
                }
                // Tcl would go on after a backslash, and so hide a command. Obeying that command excepts more.
                Some('#') if !is_open => _ = self.take(self.rest.find('\n').unwrap_or(self.rest.len())),
                Some(_) => {
                    let (line, word) = (self.line, self.word(depth)?);
                    match commands.last_mut().filter(|_| is_open) {
                        Some(command) => command.words.push(word),
                        None => commands.push(Command { line, words: vec![word] }),
                    }
                    is_open = true;
                }
            }
        }
    }

    /// What stands between the brace that comes next and its match.
    fn braced(&mut self) -> Result<&'a str, Problem> {
        let (mut depth, mut bytes) = (0, self.rest.bytes().enumerate());
        while let Some((at, byte)) = bytes.next() {
            match byte {
                b'\\' => _ = bytes.next(),
                b'{' => depth += 1,
                b'}' if depth == 1 => return Ok(&self.take(at + 1)[1..at]),
                b'}' => depth -= 1,
                _ => {}
            }
        }
        Err(invalid("this `{` is never closed").at(self.line))
    }

    fn word(&mut self, depth: usize) -> Result<Vec<Part<'a>>, Problem> {
        if self.rest.starts_with('{') {
            return Ok(vec![Part::Text(self.braced()?)]);
        }
        let (first, is_quoted, mut parts) = (self.line, self.rest.starts_with('"'), Vec::new());
        self.take(usize::from(is_quoted));
        let ends =
            |c: char| if is_quoted { c == '"' } else { c.is_whitespace() || c == ';' || (c == ']' && depth > 0) };
        loop {
            let Some(next) = self.rest.chars().next() else {
                return if is_quoted { Err(invalid("this `\"` is never closed").at(first)) } else { Ok(parts) };
            };
            if ends(next) || (!is_quoted && continuation(self.rest).is_some()) {
                self.take(usize::from(is_quoted));
                return Ok(parts);
            }
            parts.push(match (next, index(self.rest)) {
                (_, Some(length)) => Part::Text(self.take(length)),
                ('\\', _) => Part::Text(self.take(1 + self.rest[1..].chars().next().map_or(0, char::len_utf8))),
                ('[', _) => {
                    self.take(1);
                    Part::Script(self.script(depth + 1)?)
                }
                ('$', _) => self.variable()?,
                _ => {
                    Part::Text(self.take(self.rest.find(|c| ends(c) || "\\[$".contains(c)).unwrap_or(self.rest.len())))
                }
            });
        }
    }

    fn variable(&mut self) -> Result<Part<'a>, Problem> {
        let sign = self.take(1);
        if self.rest.starts_with('{') {
            return self.braced().map(Part::Variable);
        }
        let length = self.rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != ':');
        Ok(match self.take(length.unwrap_or(self.rest.len())) {
            "" => Part::Text(sign),
            name => Part::Variable(name),
        })
    }
}
