//! STIL text as a tree of statements, whatever they mean.

use super::errors::{invalid, unfinished};
use crate::Source;
use crate::source::Decoding;
use atpg_sat_netlist::Problem;

/// The deepest nesting of blocks, which bounds the recursion. Real files need fewer than ten.
pub(super) const MOST_DEPTH: usize = 32;

/// `label: word word = value { block }`, of which any part may be missing.
#[derive(Clone, Debug, Default)]
pub(super) struct Statement<'a> {
    pub(super) line: u32,
    pub(super) label: Option<&'a str>,
    /// Each with its quotes.
    pub(super) words: Vec<&'a str>,
    /// What follows `=`, or the text of an annotation.
    pub(super) value: Option<&'a str>,
    pub(super) block: Vec<Statement<'a>>,
}

/// A word without its double quotes.
pub(super) fn unquoted(word: &str) -> &str {
    word.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(word)
}

impl<'a> Statement<'a> {
    pub(super) fn keyword(&self) -> &'a str {
        self.words.first().copied().unwrap_or_default()
    }

    /// The word after the keyword, without its quotes.
    pub(super) fn name(&self) -> &'a str {
        unquoted(self.words.get(1).copied().unwrap_or_default())
    }

    /// The statements of its block, but for annotations.
    pub(super) fn entries(&self) -> impl Iterator<Item = &Self> {
        self.block.iter().filter(|statement| statement.keyword() != "Ann")
    }

    /// The first statement of its block that has this keyword.
    pub(super) fn find(&self, keyword: &str) -> Option<&Self> {
        self.block.iter().find(|statement| statement.keyword() == keyword)
    }
}

/// Whether a file starts as STIL does.
pub fn is_stil(source: &Source) -> bool {
    let mut parser = Parser { rest: source.text(), line: 1 };
    parser.skip().is_ok() && parser.word().is_ok_and(|word| word == "STIL")
}

/// The statements of a file whose lines are numbered after this many others.
pub(super) fn parse(source: &Source, before: u32) -> Result<Vec<Statement<'_>>, Problem> {
    let statements = Parser { rest: source.text(), line: before + 1 }.block(&[])?;
    check_names(&statements, source.decoding).map(|()| statements)
}

/// Any word may be a name, but for the free text of the header.
fn check_names(statements: &[Statement], decoding: Decoding) -> Result<(), Problem> {
    for statement in statements.iter().filter(|statement| decoding.is_lossy && statement.keyword() != "Header") {
        let checked = statement.words.iter().try_for_each(|word| decoding.check_names(word));
        checked.map_err(|problem| problem.at(statement.line))?;
        check_names(&statement.block, decoding)?;
    }
    Ok(())
}

/// Vector data without its comments, in its white-space separated parts.
pub(super) fn parts(value: &str) -> impl Iterator<Item = &str> {
    let mut parser = Parser { rest: value, line: 1 };
    std::iter::from_fn(move || {
        parser.skip().ok().filter(|()| !parser.rest.is_empty())?;
        let ends = |&(at, c): &(usize, char)| at > 0 && (c.is_whitespace() || c == '/' || c == '\\');
        Some(parser.take(parser.rest.char_indices().find(ends).map_or(parser.rest.len(), |(at, _)| at)))
    })
}

struct Parser<'a> {
    rest: &'a str,
    line: u32,
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += memchr::memchr_iter(b'\n', taken.as_bytes()).count() as u32;
        self.rest = rest;
        taken
    }

    /// Takes all from `open`, which comes next, through `close`.
    fn enclosed(&mut self, open: &str, close: &str) -> Result<&'a str, Problem> {
        let unclosed = || unfinished(self.line, format!("this `{open}` is never closed"));
        let length = self.rest[open.len()..].find(close).ok_or_else(unclosed)?;
        Ok(self.take(open.len() + length + close.len()))
    }

    /// Skips white space and comments.
    fn skip(&mut self) -> Result<(), Problem> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if self.rest.starts_with("//") {
                self.take(self.rest.find('\n').unwrap_or(self.rest.len()));
            } else if self.rest.starts_with("/*") {
                self.enclosed("/*", "*/")?;
            } else {
                return Ok(());
            }
        }
    }

    fn word(&mut self) -> Result<&'a str, Problem> {
        let start = self.rest;
        if start.starts_with('\'') {
            return self.enclosed("'", "'");
        }
        if start.starts_with('"') {
            self.enclosed("\"", "\"")?;
        }
        if self.rest.len() == start.len() || self.rest.starts_with('[') {
            let ends = |&(at, c): &(usize, char)| {
                c.is_whitespace()
                    || "{};=:\"'".contains(c)
                    || ["//", "/*"].iter().any(|mark| self.rest[at..].starts_with(mark))
            };
            self.take(self.rest.char_indices().find(ends).map_or(self.rest.len(), |(at, _)| at));
        }
        match &start[..start.len() - self.rest.len()] {
            "" => Err(invalid(
                self.line,
                format!("did not expect {}", Problem::quote(&start.chars().take(1).collect::<String>())),
            )),
            word => Ok(word),
        }
    }

    /// What follows `=`: an expression in single quotes, or data up to the `;`.
    fn value(&mut self) -> Result<&'a str, Problem> {
        self.skip()?;
        let (start, line) = (self.rest, self.line);
        if start.starts_with(['\'', '"']) {
            return self.word();
        }
        loop {
            self.take(
                self.rest
                    .find([';', '{', '}', '/'])
                    .ok_or_else(|| unfinished(line, "the file ends within this assignment"))?,
            );
            match self.rest.as_bytes() {
                [b'/', b'/' | b'*', ..] => self.skip()?,
                [b'/', ..] => _ = self.take(1),
                _ => return Ok(&start[..start.len() - self.rest.len()]),
            }
        }
    }

    /// The statements up to a block's `}`. `open` has the lines on which the blocks around them start.
    fn block(&mut self, open: &[u32]) -> Result<Vec<Statement<'a>>, Problem> {
        if open.len() > MOST_DEPTH {
            return Err(Problem::limit("the nesting of blocks", MOST_DEPTH).at(self.line));
        }
        let (mut statements, mut statement) = (Vec::new(), Statement::default());
        loop {
            self.skip()?;
            if statement.words.is_empty() {
                statement.line = self.line;
            }
            match (self.rest.as_bytes(), open.last()) {
                ([] | [b'}', ..], _) if !statement.words.is_empty() => {
                    let error = if self.rest.is_empty() { unfinished } else { invalid };
                    return Err(error(statement.line, "this statement does not end with `;`"));
                }
                ([], Some(&line)) => return Err(unfinished(line, "the file ends within this block")),
                ([], None) => return Ok(statements),
                ([b'}', ..], Some(_)) => {
                    self.take(1);
                    return Ok(statements);
                }
                ([b'{', b'*', ..], _) => {
                    statement.value = self.enclosed("{*", "*}").map(|text| Some(text[2..text.len() - 2].trim()))?
                }
                ([b'{', ..], _) => {
                    self.take(1);
                    statement.block = self.block(&[open, &[statement.line]].concat())?;
                }
                ([b';', ..], _) => _ = self.take(1),
                ([mark @ (b':' | b'='), ..], _) if statement.words.len() == 1 && statement.value.is_none() => {
                    self.take(1);
                    match mark {
                        b':' => statement.label = statement.words.pop().map(unquoted),
                        _ => statement.value = Some(self.value()?),
                    }
                    continue;
                }
                _ => {
                    statement.words.push(self.word()?);
                    continue;
                }
            }
            statements.extend(Some(std::mem::take(&mut statement)).filter(|statement| !statement.words.is_empty()));
        }
    }
}
