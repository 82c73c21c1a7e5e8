//! Parsing parameters, their overrides and `defparam`. Their values are kept as text.

use super::reader::Reader;
use crate::hierarchy::{Defparam, Markup, Parameter, Template};
use atpg_sat_netlist::Problem;
use std::collections::hash_map::Entry;

#[rustfmt::skip]
const DATA_TYPES: [&str; 15] = [
    "integer", "int", "shortint", "longint", "byte", "bit", "logic", "reg", "real", "realtime", "time", "string",
    "signed", "unsigned", "type",
];

impl<'a> Reader<'a> {
    /// Reads declarations up to `end`. The integer ones may be used in ranges.
    pub(super) fn parameters(&mut self, end: &str) -> Result<(), Problem> {
        let (mut is_local, mut data_type) = (false, Template::default());
        while !self.accept(end)? {
            let starts_anew = self.is("parameter") || self.is("localparam");
            if starts_anew {
                is_local = self.advance()?.text == "localparam";
            }
            let (_, written) = self.transcribe(|reader| {
                while DATA_TYPES.iter().any(|word| reader.is(word)) {
                    reader.advance()?;
                }
                reader.span()
            })?;
            if starts_anew || !written.is_empty() {
                data_type = written;
            }
            let name = self.name("a parameter")?;
            self.expect("=")?;
            let (integer, value) = self.transcribe(|reader| reader.parameter_value(end))?;
            // A black box's functions and blocks may each have a parameter of this name.
            if let Entry::Vacant(free) = self.draft.parameters.entry(name) {
                free.insert(integer);
                self.draft.declared_parameters.push(Parameter { name, is_local, data_type: data_type.clone(), value });
            }
            self.accept(",")?;
        }
        Ok(())
    }

    fn parameter_value(&mut self, end: &str) -> Result<Option<i32>, Problem> {
        let integer = self.integer().ok().filter(|_| self.is(",") || self.is(end));
        // What is no integer may have been given up inside parentheses.
        while self.open_parentheses > 0 {
            self.skip_to(&[")"])?;
            self.advance()?;
            self.open_parentheses -= 1;
        }
        self.skip_to(&[",", end]).map(|()| integer)
    }

    /// Reads the parameters or delays after a `#`, if one comes next.
    pub(super) fn overrides(&mut self) -> Result<Markup<'a>, Problem> {
        if !self.is("#") {
            return Ok(Markup::default());
        }
        let (overridden, overrides) = self.transcribe(|reader| {
            let mut names = Vec::new();
            reader.advance()?;
            if reader.accept("(")? {
                while !reader.is(")") {
                    if reader.accept(".")? {
                        names.push(reader.name("a parameter")?);
                    }
                    reader.skip_to(&[",", ")"])?;
                    reader.accept(",")?;
                }
            }
            reader.advance().map(|_| names)
        })?;
        Ok(Markup { overrides, overridden, ..Markup::default() })
    }

    /// Reads one assignment of a `defparam` in the module with this name.
    pub(super) fn defparam(&mut self, module: &str) -> Result<(), Problem> {
        let (line, mut levels, mut name) = (self.line, Vec::new(), self.name("an instance")?);
        while levels.is_empty() || !self.accept("=")? {
            let index = if self.accept("[")? { Some((self.integer()?, self.expect("]")?).0) } else { None };
            levels.push(index.map_or(name.to_owned(), |index| format!("{name}[{index}]")));
            self.expect(".")?;
            name = self.name("a parameter")?;
        }
        let path = levels[usize::from(levels.len() > 1 && levels[0] == module)..].join("/");
        let ((), value) = self.transcribe(|reader| reader.skip_to(&[",", ";"]))?;
        self.draft.defparams.push(Defparam { line, path, parameter: name, value });
        Ok(())
    }
}
