//! The values of a set-up's TOML, and errors that name their lines.

use crate::Source;
use atpg_sat_netlist::{Design, Problem, Settings};
use std::ops::Range;
use toml::Spanned;
use toml::de::DeValue;

pub(super) type Value<'a> = Spanned<DeValue<'a>>;

pub(super) struct Reader<'a> {
    pub(super) source: &'a Source,
    pub(super) lines: &'a [(u32, &'a str)],
    pub(super) text: &'a str,
    pub(super) design: &'a Design,
    pub(super) inputs: Vec<&'a str>,
    pub(super) outputs: Vec<&'a str>,
    pub(super) settings: Settings,
}

impl Reader<'_> {
    pub(super) fn line(&self, span: &Range<usize>) -> u32 {
        let before =
            self.text.as_bytes()[..span.start.min(self.text.len())].iter().filter(|&&byte| byte == b'\n').count();
        self.lines.get(before).map_or(1, |&(number, _)| number)
    }

    pub(super) fn place(&self, span: Range<usize>, problem: Problem) -> Problem {
        problem.at(self.line(&span)).in_file(&self.source.name)
    }

    pub(super) fn expected(&self, value: &Value, what: &str, example: &str) -> Problem {
        let found = Problem::quote(self.text.get(value.span()).unwrap_or_default());
        self.place(
            value.span(),
            Problem::error("setup", format!("expected {what}, found {found}"), format!("write it as in `{example}`")),
        )
    }

    pub(super) fn known(&self, key: &str, span: Range<usize>, keys: &[&str]) -> Result<(), Problem> {
        if keys.contains(&key) {
            return Ok(());
        }
        let remedy = Problem::suggest(key, keys.iter().copied(), &format!("the keys here are {}", keys.join(", ")));
        Err(self.place(
            span,
            Problem::error("unknown-key", format!("a set-up has no key {} here", Problem::quote(key)), remedy),
        ))
    }

    pub(super) fn list<'v, 't>(&self, value: &'v Value<'t>, example: &str) -> Result<&'v [Value<'t>], Problem> {
        value.get_ref().as_array().map(|items| &items[..]).ok_or_else(|| self.expected(value, "a list", example))
    }

    /// The values of a table that has only these keys.
    pub(super) fn fields<'v, 't, const N: usize>(
        &self,
        value: &'v Value<'t>,
        keys: [&str; N],
        example: &str,
    ) -> Result<[Option<&'v Value<'t>>; N], Problem> {
        let table = value.get_ref().as_table().ok_or_else(|| self.expected(value, "a table", example))?;
        table.keys().try_for_each(|key| self.known(key.get_ref(), key.span(), &keys))?;
        Ok(keys.map(|key| table.get(key)))
    }
}
