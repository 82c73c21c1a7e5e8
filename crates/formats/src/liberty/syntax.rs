//! Liberty's groups and attributes. Groups that say nothing of logic are skipped unparsed.

use crate::Source;
use crate::source::{Decoding, Includes, cut_off};
use atpg_sat_netlist::Problem;

const KEPT: [&str; 18] = [
    "library",
    "cell",
    "pin",
    "pg_pin",
    "bus",
    "bundle",
    "type",
    "ff",
    "ff_bank",
    "latch",
    "latch_bank",
    "statetable",
    "test_cell",
    "memory",
    "retention_condition",
    "clock_condition",
    "clear_condition",
    "preset_condition",
];
/// The deepest nesting of groups and included files. A library nests its kept groups four deep.
const MAX_DEPTH: usize = 16;

#[derive(Debug, Default)]
pub(super) struct Group<'a> {
    pub(super) kind: &'a str,
    pub(super) arguments: Vec<&'a str>,
    pub(super) file: &'a str,
    pub(super) line: u32,
    attributes: Vec<(&'a str, &'a str)>,
    pub(super) children: Vec<Group<'a>>,
}

impl<'a> Group<'a> {
    pub(super) fn name(&self) -> &'a str {
        self.arguments.first().copied().unwrap_or_default()
    }

    pub(super) fn get(&self, attribute: &str) -> Option<&'a str> {
        self.values(attribute).next()
    }

    pub(super) fn is_set(&self, attribute: &str) -> bool {
        self.get(attribute).is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    /// Each argument of a complex attribute counts as one value.
    pub(super) fn values(&self, attribute: &str) -> impl Iterator<Item = &'a str> {
        self.attributes.iter().filter(move |(name, _)| *name == attribute).map(|&(_, value)| value)
    }

    pub(super) fn groups(&self, kind: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.kind == kind)
    }
}

/// The libraries of a file. The files that it includes go into `included`.
pub(super) fn parse<'a>(source: &'a Source, included: &'a Includes) -> Result<Vec<Group<'a>>, Problem> {
    let mut parser = Parser::new(source, included, 0);
    let mut file = Group::default();
    let parsed = parser.body(&mut file, 0).and_then(|()| match file.groups("library").next() {
        Some(_) => Ok(()),
        None => Err(Problem::error("syntax", "the file holds no `library` group", "give a Liberty or Verilog file")),
    });
    parsed.map_err(|problem| parser.place(problem))?;
    Ok(file.children)
}

struct Parser<'a> {
    file: &'a str,
    included: &'a Includes,
    decoding: Decoding,
    /// The depth at which this file's statements start.
    outermost: usize,
    text: &'a str,
    at: usize,
    /// The lines have been counted up to here.
    counted: usize,
    line: u32,
    /// No slash lies between `at` and here.
    next_slash: usize,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source, included: &'a Includes, outermost: usize) -> Self {
        let (file, text) = (source.name.as_str(), source.text());
        Self { file, included, decoding: source.decoding, outermost, text, at: 0, counted: 0, line: 1, next_slash: 0 }
    }

    fn place(&mut self, problem: Problem) -> Problem {
        if problem.file.is_some() { problem } else { problem.at(self.line()).in_file(self.file) }
    }

    /// Reads a file's statements into a group.
    fn include(&mut self, name: &str, group: &mut Group<'a>, depth: usize) -> Result<(), Problem> {
        if depth == MAX_DEPTH {
            return Err(Problem::limit("the nesting of groups and included files", MAX_DEPTH));
        }
        self.decoding.check_names(name)?;
        let mut inner = Self::new(self.included.open(self.file, name)?, self.included, depth + 1);
        inner.body(group, depth + 1).map_err(|problem| inner.place(problem))
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn line(&mut self) -> u32 {
        self.line += memchr::memchr_iter(b'\n', &self.text.as_bytes()[self.counted..self.at]).count() as u32;
        self.counted = self.at;
        self.line
    }

    /// Skips white space, comments and the backslashes that continue lines, and gives the next byte.
    fn peek(&mut self) -> Result<Option<u8>, Problem> {
        loop {
            match self.rest() {
                [0..=b' ' | b'\\', ..] => self.at += 1,
                [b'/', b'*', rest @ ..] => {
                    self.at += 4 + memchr::memmem::find(rest, b"*/").ok_or_else(|| cut_off("a comment"))?
                }
                [b'/', b'/', rest @ ..] => self.at += 2 + memchr::memchr(b'\n', rest).unwrap_or(rest.len()),
                rest => return Ok(rest.first().copied()),
            }
        }
    }

    fn accept(&mut self, symbol: u8) -> Result<bool, Problem> {
        let is_next = self.peek()? == Some(symbol);
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    fn quoted(&mut self) -> Result<&'a str, Problem> {
        let start = self.at + 1;
        let bytes = &self.text.as_bytes()[start..];
        let mut quotes = memchr::memchr_iter(b'"', bytes);
        let length = quotes.find(|&at| !bytes[..at].ends_with(b"\\")).ok_or_else(|| cut_off("a string"))?;
        self.at = start + length + 1;
        Ok(&self.text[start..start + length])
    }

    /// A quoted string, or bare text up to one of the bytes that `ends` names.
    fn value(&mut self, ends: impl Fn(u8) -> bool) -> Result<&'a str, Problem> {
        if self.peek()? == Some(b'"') {
            return self.quoted();
        }
        let (start, rest) = (self.at, self.rest());
        let is_end = |&at: &usize| match rest[at..] {
            [b'/', b'*' | b'/', ..] => true,
            [b'\n', ..] if rest[..at].trim_ascii_end().ends_with(b"\\") => false,
            _ => ends(rest[at]),
        };
        self.at += (0..rest.len()).find(is_end).unwrap_or(rest.len());
        Ok(self.text[start..self.at].trim_end())
    }

    fn expected(&self, what: &str) -> Problem {
        match self.text[self.at..].lines().next() {
            Some(found) => {
                let message = format!("expected {what}, found {}", Problem::quote(found));
                Problem::error("syntax", message, "a Liberty file holds `name : value;` and `group (name) { ... }`")
            }
            None => cut_off("a group"),
        }
    }

    fn body(&mut self, group: &mut Group<'a>, depth: usize) -> Result<(), Problem> {
        loop {
            match self.peek()? {
                None if depth == self.outermost => return Ok(()),
                Some(b'}') if depth > self.outermost => break,
                Some(b';') => self.at += 1,
                _ => self.statement(group, depth)?,
            }
        }
        self.at += 1;
        Ok(())
    }

    fn statement(&mut self, parent: &mut Group<'a>, depth: usize) -> Result<(), Problem> {
        let name = self.value(|byte| byte <= b' ' || b"():;{}=\\".contains(&byte))?;
        if !name.is_empty() && (self.accept(b':')? || self.accept(b'=')?) {
            let mut value = self.value(|byte| matches!(byte, b';' | b'\n' | b'}'))?;
            // Strings that follow each other, as the rows of a state table may, are one value.
            let start = self.at.saturating_sub(value.len() + 1);
            while self.text[..self.at].ends_with('"') && matches!(self.peek()?, Some(b',' | b'"')) {
                self.accept(b',')?;
                if self.peek()? == Some(b'"') {
                    self.quoted()?;
                    value = self.text.get(start..self.at - 1).unwrap_or(value);
                }
            }
            parent.attributes.push((name, value));
            return Ok(());
        }
        if name.is_empty() || !self.accept(b'(')? {
            return Err(self.expected("an attribute or a group"));
        }
        let mut arguments = Vec::new();
        while !self.accept(b')')? {
            if matches!(self.peek()?, None | Some(b'{' | b'}' | b';')) {
                return Err(self.expected("`)`"));
            }
            arguments.push(self.value(|byte| b",){};".contains(&byte))?);
            self.accept(b',')?;
        }
        // These give cells, pins and states their names. Any other text is a remark, or can only refer to those names.
        if self.decoding.is_lossy && (name == "members" || name != "library" && KEPT.contains(&name)) {
            arguments.iter().try_for_each(|argument| self.decoding.check_names(argument))?;
        }
        if let ("include_file", &[file]) = (name, &arguments[..]) {
            self.include(file, parent, depth)?;
        } else if !self.accept(b'{')? {
            parent.attributes.extend(arguments.into_iter().map(|argument| (name, argument)));
        } else if !KEPT.contains(&name) {
            self.skip_body()?;
        } else if depth == MAX_DEPTH {
            return Err(Problem::limit("the nesting of groups", MAX_DEPTH));
        } else {
            let mut group = Group { kind: name, arguments, file: self.file, line: self.line(), ..Group::default() };
            self.body(&mut group, depth + 1)?;
            parent.children.push(group);
        }
        Ok(())
    }

    fn skip_body(&mut self) -> Result<(), Problem> {
        let mut depth = 1_usize;
        while depth > 0 {
            // One search takes at most three bytes, and slashes are rare.
            if self.next_slash < self.at {
                self.next_slash = memchr::memchr(b'/', self.rest()).map_or(self.text.len(), |gap| self.at + gap);
            }
            let ahead = &self.text.as_bytes()[self.at..self.next_slash];
            self.at += memchr::memchr3(b'{', b'}', b'"', ahead).unwrap_or(ahead.len());

            match self.rest() {
                [] => return Err(cut_off("a group")),
                [b'"', ..] => _ = self.quoted()?,
                [b'/', b'*' | b'/', ..] => _ = self.peek()?,
                [mark, ..] => {
                    depth = depth + usize::from(*mark == b'{') - usize::from(*mark == b'}');
                    self.at += 1;
                }
            }
        }
        Ok(())
    }
}
