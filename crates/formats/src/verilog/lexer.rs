//! The tokens of one piece of text.

use crate::source::cut_off;
use atpg_sat_netlist::Problem;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A keyword or a plain name.
    Word,
    /// An escaped name, without its backslash.
    Escaped,
    Number,
    /// A number's base and digits, without its apostrophe.
    Based,
    /// A string, without its quotes.
    Text,
    /// The text between `(*` and `*)`.
    Attribute,
    /// The name after a backtick.
    Directive,
    Symbol,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
}

#[derive(Clone, Debug)]
pub(super) struct Lexer<'a> {
    pub(super) file: &'a str,
    pub(super) line: u32,
    rest: &'a str,
}

const PAIRS: [&str; 13] = ["<=", "~&", "~|", "~^", "^~", "&&", "||", ">>", "<<", "==", "!=", "+:", "-:"];

static IS_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < 256 {
        table[byte] = (byte as u8).is_ascii_alphanumeric() || matches!(byte as u8, b'_' | b'$');
        byte += 1;
    }
    table
};

pub(super) fn is_word(byte: u8) -> bool {
    IS_WORD[usize::from(byte)]
}

impl<'a> Lexer<'a> {
    pub(super) fn new(file: &'a str, line: u32, text: &'a str) -> Self {
        Self { file, line, rest: text }
    }

    /// How many bytes from `start` on are wanted.
    #[inline]
    fn run(&self, start: usize, is_wanted: impl Fn(u8) -> bool) -> usize {
        let bytes = &self.rest.as_bytes()[start..];
        start + bytes.iter().position(|&byte| !is_wanted(byte)).unwrap_or(bytes.len())
    }

    /// Takes `end` bytes, of which the token leaves out some at either side.
    #[inline]
    fn take(&mut self, kind: Kind, [before, after]: [usize; 2], end: usize) -> Token<'a> {
        let text = &self.rest[before..end - after];
        self.rest = &self.rest[end..];
        Token { kind, text }
    }

    fn take_lines(&mut self, kind: Kind, margins: [usize; 2], end: usize) -> Token<'a> {
        self.line += memchr::memchr_iter(b'\n', &self.rest.as_bytes()[..end]).count() as u32;
        self.take(kind, margins, end)
    }

    /// Takes the next word if it stands on this line and `is_meant`.
    pub(super) fn skip_word(&mut self, is_meant: impl Fn(&str) -> bool) {
        let start = self.run(0, |byte| matches!(byte, b' ' | b'\t'));
        let end = self.run(start, is_word);
        if is_meant(&self.rest[start..end]) {
            self.rest = &self.rest[end..];
        }
    }

    /// The rest of the line, and of those that a backslash continues it on.
    pub(super) fn rest_of_line(&mut self) -> &'a str {
        let mut ends = self.rest.match_indices('\n').map(|(end, _)| end);
        let end = ends.find(|&end| !self.rest[..end].trim_end_matches('\r').ends_with('\\'));
        self.take_lines(Kind::Text, [0, 0], end.unwrap_or(self.rest.len())).text
    }

    /// Where the string that opens at `start` has ended.
    fn string_end(&self, start: usize) -> Result<usize, Problem> {
        let mut at = start + 1;
        loop {
            match self.rest.as_bytes().get(at).ok_or_else(|| cut_off("a string"))? {
                b'"' => return Ok(at + 1),
                byte => at += 1 + usize::from(*byte == b'\\'),
            }
        }
    }

    fn attribute_end(&self) -> Result<usize, Problem> {
        let mut at = 2;
        loop {
            match self.rest.as_bytes()[at..] {
                [] => return Err(cut_off("an attribute")),
                [b'*', b')', ..] => return Ok(at + 2),
                [b'"', ..] => at = self.string_end(at)?,
                _ => at += 1,
            }
        }
    }

    #[inline]
    pub(super) fn next(&mut self) -> Result<Token<'a>, Problem> {
        loop {
            let (kind, before, end) = match *self.rest.as_bytes() {
                [] => (Kind::End, 0, 0),
                [byte @ 0..=b' ', ..] => {
                    self.line += u32::from(byte == b'\n');
                    self.rest = &self.rest[1..];
                    continue;
                }
                [b'a'..=b'z' | b'A'..=b'Z' | b'_' | b'$', ..] => (Kind::Word, 0, self.run(1, is_word)),
                [b'\\', 0..=b' ', ..] => {
                    self.rest = &self.rest[1..];
                    continue;
                }
                [b'\\', _, ..] => (Kind::Escaped, 1, self.run(1, |byte| byte > b' ')),
                [b'0'..=b'9', ..] => (Kind::Number, 0, self.run(1, |byte| is_word(byte) || byte == b'.')),
                [b'\'', ..] => {
                    let base = self.run(1, is_word);
                    let is_bare = self.rest[1..base].trim_start_matches(['s', 'S']).len() == 1
                        && self.rest[1..base].ends_with(['b', 'o', 'd', 'h', 'B', 'O', 'D', 'H']);
                    let digits = if is_bare { self.run(base, |byte| byte == b' ') } else { base };
                    (Kind::Based, 1, self.run(digits, |byte| is_word(byte) || byte == b'?'))
                }
                [b'`', ..] => (Kind::Directive, 1, self.run(1, is_word)),
                [b'"', ..] => return Ok(self.take_lines(Kind::Text, [1, 1], self.string_end(0)?)),
                [b'/', b'/', ..] => {
                    self.rest = &self.rest[self.run(2, |byte| byte != b'\n')..];
                    continue;
                }
                [b'/', b'*', ..] => {
                    self.take_lines(
                        Kind::Text,
                        [0, 0],
                        4 + self.rest[2..].find("*/").ok_or_else(|| cut_off("a comment"))?,
                    );
                    continue;
                }
                [b'(', b'*', ..] if !self.rest[2..].trim_start().starts_with(')') => {
                    return Ok(self.take_lines(Kind::Attribute, [2, 2], self.attribute_end()?));
                }
                [b'(' | b')' | b',' | b'.' | b';' | b'[' | b']', ..] => (Kind::Symbol, 0, 1),
                [b'=' | b'!', b'=', b'=', ..] => (Kind::Symbol, 0, 3),
                _ if PAIRS.iter().any(|pair| self.rest.starts_with(pair)) => (Kind::Symbol, 0, 2),
                _ => (Kind::Symbol, 0, self.rest.chars().next().map_or(1, char::len_utf8)),
            };
            return Ok(self.take(kind, [before, 0], end));
        }
    }
}
