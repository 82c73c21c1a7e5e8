//! The words, strings and signs of Tessent's files.

use crate::Source;
use crate::source::{Decoding, cut_off};
use atpg_sat_netlist::Problem;

const SIGNS: [char; 8] = ['=', ';', ',', ':', '(', ')', '{', '}'];

/// A text that is taken token by token.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tokens<'a> {
    rest: &'a str,
    /// The line of the next token.
    pub(super) line: u32,
    decoding: Decoding,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        let mut tokens = Self { rest: source.text(), line: 1, decoding: source.decoding };
        tokens.pass(0);
        tokens
    }

    /// Goes past so many bytes, and the space and the comments after them.
    fn pass(&mut self, length: usize) {
        let mut rest = self.rest[length..].trim_start();
        while rest.starts_with("//") {
            rest = rest.split_once('\n').map_or("", |(_, after)| after).trim_start();
        }
        if !rest.is_empty() {
            self.line += self.rest[..self.rest.len() - rest.len()].matches('\n').count() as u32;
        }
        self.rest = rest;
    }

    /// The next token, with its quotes. At the end it is empty.
    pub(super) fn peek(&self) -> &'a str {
        let ends = |c: char| c.is_whitespace() || c == '"' || SIGNS.contains(&c);
        let length = match self.rest.strip_prefix('"') {
            Some(inner) => inner.find('"').map(|end| end + 2),
            None if self.rest.starts_with(SIGNS) => Some(1),
            None => self.rest.find(ends),
        };
        &self.rest[..length.unwrap_or(self.rest.len())]
    }

    /// The error for a token that is not what belongs here.
    pub(super) fn expected(&self, what: &str) -> Problem {
        let message = format!("expected {what}, found {}", Problem::quote(self.peek()));
        let wrong = Problem::error("syntax", message, "write the file again with Tessent");
        if self.peek().len() == self.rest.len() && !self.rest.starts_with(SIGNS) {
            cut_off("a statement")
        } else {
            wrong
        }
        .at(self.line)
    }

    /// Takes a keyword or a sign, if it comes next.
    pub(super) fn takes(&mut self, token: &str) -> bool {
        let is_next = self.peek().eq_ignore_ascii_case(token);
        self.pass(if is_next { token.len() } else { 0 });
        is_next
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<(), Problem> {
        if self.takes(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    /// Takes the `end;` of a block, if it comes next.
    pub(super) fn ends(&mut self) -> Result<bool, Problem> {
        if self.takes("end") { self.expect(";").map(|()| true) } else { Ok(false) }
    }

    /// A word, or a string without its quotes.
    pub(super) fn text(&mut self) -> Result<&'a str, Problem> {
        let token = self.peek();
        let text = token.strip_prefix('"').map_or(Some(token), |inner| inner.strip_suffix('"'));
        let text = text
            .filter(|_| !token.is_empty() && !token.starts_with(SIGNS))
            .ok_or_else(|| self.expected("a name or a value"))?;
        self.decoding.check_names(text).map_err(|problem| problem.at(self.line))?;
        self.pass(token.len());
        Ok(text)
    }

    /// Bits, which may go on over several strings.
    pub(super) fn bits(&mut self) -> Result<Vec<u8>, Problem> {
        let mut bits = Vec::new();
        loop {
            let before = *self;
            bits.extend(
                self.text()?.bytes().filter(|byte| !byte.is_ascii_whitespace()).map(|bit| bit.to_ascii_uppercase()),
            );
            if !before.peek().bytes().all(|byte| b"01XZxz\"".contains(&byte) || byte.is_ascii_whitespace()) {
                return Err(before.expected("values of `0`, `1`, `X` or `Z`"));
            } else if !self.rest.starts_with('"') {
                return Ok(bits);
            }
        }
    }

    pub(super) fn number<T: std::str::FromStr>(&mut self) -> Result<T, Problem> {
        let before = *self;
        self.text()?.parse().map_err(|_| before.expected("a number"))
    }

    /// Goes past the next `;`.
    pub(super) fn skip_statement(&mut self) -> Result<(), Problem> {
        while !self.takes(";") {
            if self.rest.is_empty() {
                return Err(self.expected("`;`"));
            }
            self.pass(self.peek().len());
        }
        Ok(())
    }
}
