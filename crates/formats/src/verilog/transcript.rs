//! The text of some tokens, for what is written back as it was read.

use super::lexer::{Kind, Token};
use crate::hierarchy::Template;

/// Tokens put back together.
#[derive(Default)]
pub(super) struct Transcript {
    pub(super) text: Template,
    /// The address at which the last token ended.
    end: usize,
    /// Whether that was a dot, after which a name is another module's.
    follows_dot: bool,
}

impl Transcript {
    pub(super) fn push(&mut self, token: Token, is_parameter: bool) {
        let (before, after) = match token.kind {
            Kind::Escaped => ("\\", " "),
            Kind::Based => ("'", ""),
            Kind::Directive => ("`", ""),
            Kind::Text => ("\"", "\""),
            _ => ("", ""),
        };
        // What stood together stays so, since `1e-3` and `>=` are several tokens here.
        let start = token.text.as_ptr().addr();
        if !self.text.is_empty() && start - before.len() != self.end {
            self.text.push(" ");
        }
        if is_parameter && !self.follows_dot {
            self.text.push_parameter(token.text);
        } else {
            [before, token.text, after].into_iter().for_each(|text| self.text.push(text));
        }
        (self.end, self.follows_dot) =
            (start + token.text.len() + after.len(), (token.kind, token.text) == (Kind::Symbol, "."));
    }
}
