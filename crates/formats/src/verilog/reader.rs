//! The parser's state, and the steps over single tokens from which its rules are made.

use super::lexer::{Kind, Token};
use super::preprocess::Tokens;
use super::syntax::{Connection, Draft};
use super::transcript::Transcript;
use crate::hierarchy::Template;
use crate::source::{Includes, cut_off};
use atpg_sat_netlist::Problem;

/// The deepest nesting of an expression, and the stack that parsing and compiling one so deep may take. Only what is used
/// of that is ever backed by memory.
const MAX_DEPTH: usize = 1000;
pub(crate) const STACK_BYTES: usize = 32 << 20;

/// Reads files one after another, as one compilation.
pub(crate) struct Reader<'a> {
    pub(super) tokens: Tokens<'a>,
    pub(super) token: Token<'a>,
    /// The line of `token`.
    pub(super) line: u32,
    pub(super) depth: usize,
    /// Those that the integer at hand has opened and not closed.
    pub(super) open_parentheses: usize,
    pub(super) draft: Draft<'a>,
    /// Room to gather an instance's connections in, so that its own list takes no more than it needs.
    pub(super) connections: Vec<Connection<'a>>,
    /// The tokens taken so far, while their text is wanted.
    transcript: Option<Transcript>,
    /// The bits and pins of all modules so far.
    pub(super) size: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(includes: &'a Includes, defines: &'a [String]) -> Self {
        let token = Token { kind: Kind::End, text: "" };
        let (tokens, draft) = (Tokens::new(includes, defines), Draft::default());
        Self {
            tokens,
            token,
            line: 1,
            depth: 0,
            open_parentheses: 0,
            draft,
            connections: Vec::new(),
            transcript: None,
            size: 0,
        }
    }

    pub(super) fn place(&self, problem: Problem) -> Problem {
        if problem.file.is_some() {
            problem
        } else {
            problem.at(self.tokens.lexer.line).in_file(self.tokens.lexer.file)
        }
    }

    pub(super) fn advance(&mut self) -> Result<Token<'a>, Problem> {
        if let Some(transcript) = &mut self.transcript {
            // A parameter's string may be written back, and often names a file.
            self.tokens.decoding.check_names(self.token.text)?;
            let is_name = matches!(self.token.kind, Kind::Word | Kind::Escaped);
            transcript.push(self.token, is_name && self.draft.parameters.contains_key(self.token.text));
        }
        let next = self.tokens.next()?;
        self.line = self.tokens.lexer.line;
        Ok(std::mem::replace(&mut self.token, next))
    }

    /// Whether the next token is this symbol or keyword.
    #[inline]
    pub(super) fn is(&self, text: &str) -> bool {
        self.token.text == text && matches!(self.token.kind, Kind::Symbol | Kind::Word)
    }

    #[inline]
    pub(super) fn accept(&mut self, text: &str) -> Result<bool, Problem> {
        if self.is(text) { self.advance().map(|_| true) } else { Ok(false) }
    }

    #[inline]
    pub(super) fn expect(&mut self, text: &str) -> Result<(), Problem> {
        if self.accept(text)? { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(super) fn expected(&self, what: &str) -> Problem {
        if self.token.kind == Kind::End {
            return cut_off("a module");
        }
        let message = format!("expected {what}, found {}", Problem::quote(self.token.text));
        Problem::error("syntax", message, "correct the Verilog here or just before; an escaped name ends with a space")
    }

    pub(super) fn name(&mut self, what: &str) -> Result<&'a str, Problem> {
        match self.token.kind {
            Kind::Word if !matches!(self.token.text, "module" | "endmodule") => Ok(self.advance()?.text),
            Kind::Escaped => Ok(self.advance()?.text),
            _ => Err(self.expected(what)),
        }
    }

    /// Skips up to one of these outside any parentheses.
    pub(super) fn skip_to(&mut self, ends: &[&str]) -> Result<(), Problem> {
        let mut depth = 0_usize;
        while !(ends.iter().any(|end| self.is(end)) && (depth == 0 || self.token.kind == Kind::Word)) {
            if self.token.kind == Kind::End {
                return Err(cut_off("a module"));
            }
            depth = (depth + usize::from(self.is("(") || self.is("{")))
                .saturating_sub(usize::from(self.is(")") || self.is("}")));
            self.advance()?;
        }
        Ok(())
    }

    /// Runs a step of the parser that may come back to itself.
    pub(super) fn nested<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T, Problem>) -> Result<T, Problem> {
        if self.depth == MAX_DEPTH {
            return Err(Problem::limit("the nesting of an expression", MAX_DEPTH));
        }
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    /// Runs a step of the parser, and also gives the text that it took.
    pub(super) fn transcribe<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<(T, Template), Problem> {
        self.transcript = Some(Transcript::default());
        let result = step(self);
        let transcript = self.transcript.take().unwrap_or_default();
        result.map(|value| (value, transcript.text))
    }
}
