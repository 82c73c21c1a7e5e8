//! The conditions under which a design is tested.

use crate::{Design, Problem};
use std::collections::BTreeMap;

/// A full-scan test, with some inputs held.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Setup {
    /// The value of each held input, by its position.
    holds: BTreeMap<usize, bool>,
}

impl Setup {
    /// Holds these ports, and any supply that also feeds a signal pin. A vector's name holds all its bits.
    pub fn new(design: &Design, holds: &[(String, bool)]) -> Result<Self, Problem> {
        let mut setup = Self { holds: design.supply_levels.iter().copied().collect() };
        let names = || design.inputs().iter().map(|&net| design.net_name(net));
        for (port, value) in holds {
            let is_bit = |name: &str| name.strip_prefix(port.as_str()).is_some_and(|index| index.starts_with('['));
            let positions: Vec<usize> = match names().position(|name| name == port) {
                Some(position) => vec![position],
                None => names().enumerate().filter(|(_, name)| is_bit(name)).map(|(position, _)| position).collect(),
            };
            if positions.is_empty() {
                let message = format!("there is no input {} to hold", Problem::quote(port));
                return Err(Problem::error(
                    "unknown-port",
                    message,
                    Problem::suggest(port, names(), "name an input port"),
                ));
            }
            if positions.into_iter().any(|position| setup.holds.insert(position, *value) == Some(!value)) {
                let message = format!("{} would be held at both 0 and 1", Problem::quote(port));
                return Err(Problem::error("usage", message, "hold it once, and a supply only at its own level"));
            }
        }
        Ok(setup)
    }

    /// The value at which the input at this position is held.
    pub fn held(&self, input: usize) -> Option<bool> {
        self.holds.get(&input).copied()
    }

    /// Each held input's name and value, in port order.
    pub fn holds<'a>(&'a self, design: &'a Design) -> impl Iterator<Item = (&'a str, bool)> {
        self.holds.iter().map(|(&input, &value)| (design.net_name(design.inputs()[input]), value))
    }
}
