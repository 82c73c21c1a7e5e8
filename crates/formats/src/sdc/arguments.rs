//! The values of a command's words, sorted into options and operands.

use super::constraints::Object;
use super::errors::{invalid, unsupported};
use atpg_sat_netlist::Problem;

/// A list, of which some is still text.
#[derive(Clone, Debug, Default)]
pub(super) struct Value {
    pub(super) text: String,
    pub(super) objects: Vec<Object>,
}

impl Value {
    /// The elements of its text.
    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.text.split(|c: char| c.is_whitespace() || "{}\"".contains(c)).filter(|name| !matches!(*name, "" | "\\"))
    }

    pub(super) fn number(&self) -> Result<f64, Problem> {
        let number = self.text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| invalid(format!("expected a number, found {}", Problem::quote(&self.text))))
    }
}

#[derive(Debug, Default)]
pub(super) struct Arguments {
    /// In their order, without the dash. One that takes no value has an empty one.
    pub(super) options: Vec<(String, Value)>,
    operands: Vec<Value>,
    command: String,
}

impl Arguments {
    /// The options that take a value, and those that take none, are each a list with spaces.
    pub(super) fn new(command: &str, values: Vec<Value>, valued: &str, flags: &str) -> Result<Self, Problem> {
        let (mut this, mut values) = (Self { command: command.to_owned(), ..Self::default() }, values.into_iter());
        while let Some(value) = values.next() {
            let Some(option) = value.text.strip_prefix('-').filter(|rest| rest.starts_with(char::is_alphabetic)) else {
                this.operands.push(value);
                continue;
            };
            let is_among = |list: &str| list.split(' ').any(|known| known == option);
            let given = match (is_among(valued), is_among(flags)) {
                (true, _) => values.next().ok_or_else(|| invalid(format!("`-{option}` needs a value")))?,
                (_, true) => Value::default(),
                _ => return Err(unsupported(format!("the option {} of `{command}`", Problem::quote(&value.text)))),
            };
            this.options.push((option.to_owned(), given));
        }
        Ok(this)
    }

    pub(super) fn get(&self, option: &str) -> Option<&Value> {
        self.options.iter().find(|(name, _)| name == option).map(|(_, value)| value)
    }

    pub(super) fn has(&self, option: &str) -> bool {
        self.get(option).is_some()
    }

    /// Its operands, if there are just so many.
    pub(super) fn operands<const N: usize>(&self) -> Result<&[Value; N], Problem> {
        self.operands[..].try_into().map_err(|_| {
            invalid(format!(
                "`{}` has {} arguments beside its options, and takes {N}",
                self.command,
                self.operands.len()
            ))
        })
    }

    /// Its one operand, which may be left out.
    pub(super) fn optional(&self) -> Result<Option<&Value>, Problem> {
        if self.operands.is_empty() { Ok(None) } else { self.operands().map(|[only]| Some(only)) }
    }
}
