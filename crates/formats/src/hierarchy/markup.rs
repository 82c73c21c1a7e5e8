//! Attributes and parameters, as a module holds them before it is flattened.

use crate::spelling::Spelling;
use crate::verilog::{identifier, is_writable};

/// The attributes with which synthesis tools are told to leave a cell or a net alone.
const KEEP_MARKS: [&str; 7] = ["keep", "dont_touch", "preserve", "noprune", "syn_keep", "syn_preserve", "syn_noprune"];
const BLACK_BOX_MARKS: [&str; 3] = ["blackbox", "black_box", "syn_black_box"];

/// Verilog text in which the names of its module's parameters are marked, since flattening renames those.
#[derive(Clone, Debug, Default)]
pub(crate) struct Template(String);

impl Template {
    /// Stands on both sides of a parameter's name. No source holds it.
    const MARK: char = '\0';

    pub(crate) fn push(&mut self, text: &str) {
        self.0.push_str(text);
    }

    pub(crate) fn push_parameter(&mut self, name: &str) {
        self.0.push(Self::MARK);
        self.0.push_str(name);
        self.0.push(Self::MARK);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn reads_parameters(&self) -> bool {
        self.0.contains(Self::MARK)
    }

    /// The text for the copy of its module whose names start with `prefix`.
    pub(crate) fn spell(&self, prefix: &str) -> String {
        let piece = |(position, text): (usize, &str)| match position % 2 {
            0 => text.to_owned(),
            _ => flat_identifier(prefix, text),
        };
        self.0.split(Self::MARK).enumerate().map(piece).collect()
    }
}

pub(super) fn flat_identifier(prefix: &str, name: &str) -> String {
    identifier(&Spelling::new(is_writable).clean(&format!("{prefix}{name}"))).into_owned()
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter<'a> {
    pub(crate) name: &'a str,
    pub(crate) is_local: bool,
    /// Its type and range, if it has any.
    pub(crate) data_type: Template,
    pub(crate) value: Template,
}

#[derive(Debug)]
pub(crate) struct Defparam<'a> {
    pub(crate) line: u32,
    /// The instance, with `/` between the levels.
    pub(crate) path: String,
    pub(crate) parameter: &'a str,
    pub(crate) value: Template,
}

/// The attributes on one connection of an instance.
#[derive(Clone, Debug)]
pub(crate) struct MarkedConnection<'a> {
    /// None if it is by position.
    pub(crate) pin: Option<&'a str>,
    pub(crate) position: usize,
    pub(crate) attributes: Vec<String>,
}

/// What is written on an instance, a gate or a process.
#[derive(Clone, Debug, Default)]
pub(crate) struct Markup<'a> {
    pub(crate) attributes: Vec<String>,
    pub(crate) connections: Vec<MarkedConnection<'a>>,
    /// Its `#(...)`, or nothing.
    pub(crate) overrides: Template,
    /// The parameters that this sets by name.
    pub(crate) overridden: Vec<&'a str>,
}

impl<'a> Markup<'a> {
    /// Its `keep` or `dont_touch`. A pin can stay only with its instance, so a mark on a connection counts.
    pub(super) fn keep_mark(&self) -> Option<&String> {
        keep_mark(&self.attributes).or_else(|| self.connections.iter().find_map(|marked| keep_mark(&marked.attributes)))
    }

    pub(crate) fn add_attribute(&mut self, name: &str, value: &str) {
        self.attributes.push(format!("{} = {value}", flat_identifier("", name)));
    }

    pub(crate) fn add_override(&mut self, name: &'a str, value: &str) {
        // The list is opened, or its closing parenthesis gives way to one more item.
        let lead = if self.overrides.0.pop().is_some() { ", " } else { "#(" };
        self.overrides.push(&format!("{lead}.{}({value}))", flat_identifier("", name)));
        self.overridden.push(name);
    }
}

/// An attribute's name and value. Without a value it is 1.
pub(super) fn name_and_value(attribute: &str) -> (&str, &str) {
    attribute.split_once('=').map_or((attribute, "1"), |(name, value)| (name.trim(), value.trim()))
}

fn is_set(attribute: &str, marks: &[&str]) -> bool {
    let (name, value) = name_and_value(attribute);
    let value = value.trim_matches('"').to_ascii_lowercase();
    let digits =
        value.split_once('\'').map_or(&value[..], |(_, based)| based.trim_start_matches(['s', 'b', 'o', 'd', 'h']));
    let is_off =
        ["false", "no", "off"].contains(&digits) || digits.chars().all(|digit| matches!(digit, '0' | '_' | ' '));
    !is_off && marks.iter().any(|mark| mark.eq_ignore_ascii_case(name.trim_start_matches('\\')))
}

/// The first of some attributes that says `keep` or `dont_touch`.
pub(super) fn keep_mark(attributes: &[String]) -> Option<&String> {
    attributes.iter().find(|attribute| is_set(attribute, &KEEP_MARKS))
}

pub(crate) fn marks_black_box(attributes: &[String]) -> bool {
    attributes.iter().any(|attribute| is_set(attribute, &BLACK_BOX_MARKS))
}
