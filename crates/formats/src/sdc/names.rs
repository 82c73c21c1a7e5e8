//! The names of a design's objects, and the patterns that match them.
//!
//! Backslashes do not count, so an escaped bracket or slash is the same as a plain one. A wildcard also matches a `/`.

use super::constraints::Object;
use atpg_sat_netlist::{CellId, Design};
use std::cell::OnceCell;

pub(crate) fn unescaped(name: &str) -> String {
    name.replace('\\', "")
}

/// Whether a name matches a pattern with `*` and `?`. Brackets are plain characters, as they are in a name.
pub(super) fn matches(pattern: &str, name: &str) -> bool {
    // Each part between two stars is best matched as early as it can be.
    let strip = |part: &str, text: &str| {
        let mut chars = text.chars();
        part.chars()
            .all(|wanted| chars.next().is_some_and(|c| wanted == '?' || wanted == c))
            .then_some(chars.as_str().len())
    };
    let mut parts = pattern.split('*');
    let (first, last) = (parts.next().unwrap_or_default(), parts.next_back());
    let Some(mut left) = strip(first, name) else { return false };
    let Some(last) = last else { return left == 0 };
    let tails = |left: usize| (name.len() - left..=name.len()).filter_map(|at| name.get(at..));
    for part in parts {
        let Some(rest) = tails(left).find_map(|tail| strip(part, tail)) else { return false };
        left = rest;
    }
    tails(left).any(|tail| strip(last, tail) == Some(0))
}

/// Names in their order, each with an object that it stands for.
pub(super) struct Table<T>(Vec<(String, T)>);

impl<T: Copy> Table<T> {
    fn new(entries: impl Iterator<Item = (String, T)>) -> Self {
        let mut entries: Vec<(String, T)> = entries.collect();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        Self(entries)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// What matches. Only the names that start as the pattern does are looked at.
    pub(super) fn find(&self, pattern: &str) -> Vec<T> {
        let start = pattern.split(['*', '?']).next().unwrap_or_default();
        let may_match = |name: &str| if start == pattern { name == start } else { name.starts_with(start) };
        let rest = self.0[self.0.partition_point(|(name, _)| name.as_str() < start)..].iter();
        rest.take_while(|(name, _)| may_match(name))
            .filter(|(name, _)| matches(pattern, name))
            .map(|entry| entry.1)
            .collect()
    }

    /// What matches, or else what has that name with more after this `mark`: a vector's bits, or a module's cells.
    pub(super) fn find_within(&self, pattern: &str, mark: char) -> Vec<T> {
        let mut found = self.find(pattern);
        if found.is_empty() || pattern.contains(['*', '?']) {
            found.extend(self.find(&format!("{pattern}{mark}*")));
        }
        found
    }
}

/// Each table is made when it is first needed.
pub(super) struct Names<'a> {
    design: &'a Design,
    ports: OnceCell<Table<Option<Object>>>,
    nets: OnceCell<Table<Object>>,
    cells: OnceCell<Table<CellId>>,
    types: OnceCell<Table<CellId>>,
}

impl<'a> Names<'a> {
    pub(super) fn new(design: &'a Design) -> Self {
        let (ports, nets, cells, types) = Default::default();
        Self { design, ports, nets, cells, types }
    }

    /// A supply has a name and no object.
    pub(super) fn ports(&self) -> &Table<Option<Object>> {
        self.ports.get_or_init(|| {
            let [inputs, outputs, _] = self.design.column_names();
            let inputs = inputs.into_iter().zip(0..).map(|(name, input)| (unescaped(name), Some(Object::Input(input))));
            let outputs =
                outputs.into_iter().zip(0..).map(|(name, output)| (unescaped(name), Some(Object::Output(output))));
            let declared = self.design.declared_ports().iter().flat_map(|(port, _)| port.bit_names());
            Table::new(inputs.chain(outputs).chain(declared.map(|name| (unescaped(&name), None))))
        })
    }

    pub(super) fn nets(&self) -> &Table<Object> {
        self.nets.get_or_init(|| {
            let design = self.design;
            let names = design.nets().filter(|&net| !design.is_open(net)).map(|net| (design.net_name(net), net));
            let aliases = design.aliases().iter().map(|(name, net)| (name.as_str(), *net));
            Table::new(names.chain(aliases).map(|(name, net)| (unescaped(name), Object::Net(net))))
        })
    }

    pub(super) fn cells(&self) -> &Table<CellId> {
        self.cells.get_or_init(|| {
            let name = |cell: CellId| {
                unescaped(&self.design.label(cell).map_or_else(|| self.design.cell_name(cell), Into::into))
            };
            Table::new(self.design.cells().indices().map(|cell| (name(cell), cell)))
        })
    }

    /// The cells by the names of their types.
    pub(super) fn types(&self) -> &Table<CellId> {
        self.types.get_or_init(|| {
            Table::new(self.design.cells().iter_enumerated().map(|(id, cell)| (unescaped(cell.kind.name()), id)))
        })
    }

    /// The pins of these cells that match.
    pub(super) fn pins_of(&self, cells: &[CellId], pattern: &str) -> Vec<Object> {
        let (design, bits) = (self.design, format!("{pattern}[*"));
        let is_named = |name: &str| matches(pattern, name) || matches(&bits, name);
        let of_cell = |&cell: &CellId| {
            let inputs =
                (0..design.cell_inputs(cell).len()).filter(move |&pin| is_named(&design.input_pin_name(cell, pin)));
            let outputs =
                (0..design.cell_outputs(cell).len()).filter(move |&pin| is_named(design.output_pin_name(cell, pin)));
            inputs
                .map(move |pin| Object::InputPin(cell, pin))
                .chain(outputs.map(move |pin| Object::OutputPin(cell, pin)))
        };
        cells.iter().flat_map(of_cell).collect()
    }

    /// The pins that match. Those of a flattened module are known only as nets within it.
    pub(super) fn pins(&self, pattern: &str) -> Vec<Object> {
        let Some((cell, pin)) = pattern.rsplit_once('/').or(pattern.starts_with('*').then_some(("*", pattern))) else {
            return if pattern.ends_with('*') { self.pins(&format!("{pattern}/*")) } else { Vec::new() };
        };
        let mut found = self.pins_of(&self.cells().find(cell), pin);
        if found.is_empty() || pattern.contains(['*', '?']) {
            found.extend(self.nets().find_within(&format!("{cell}/{pin}"), '['));
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::matches;

    #[test]
    fn wildcards_match_as_a_slow_matcher_says() {
        fn slowly(pattern: &[char], name: &[char]) -> bool {
            match pattern {
                [] => name.is_empty(),
                ['*', rest @ ..] => (0..=name.len()).any(|skipped| slowly(rest, &name[skipped..])),
                [first, rest @ ..] => {
                    name.first().is_some_and(|c| c == first || *first == '?') && slowly(rest, &name[1..])
                }
            }
        }
        let words = |letters: &'static [char]| {
            let word = move |length: u32, number: usize| {
                (0..length).map(|at| letters[number / letters.len().pow(at) % letters.len()]).collect::<Vec<char>>()
            };
            (0..=4).flat_map(move |length| (0..letters.len().pow(length)).map(move |number| word(length, number)))
        };
        for pattern in words(&['[', 'é', '*', '?']) {
            for name in words(&['[', 'é']) {
                assert_eq!(matches(&String::from_iter(&pattern), &String::from_iter(&name)), slowly(&pattern, &name));
            }
        }
    }
}
