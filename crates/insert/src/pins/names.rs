//! The pins that the user has named.

use crate::options::InsertOptions;
use crate::terminals::{Terminals, is_pad};
use atpg_sat_netlist::{Design, Problem};
use foldhash::HashMap;

/// Where a test pin is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Site {
    /// The terminal at this position.
    Old(usize),
    /// A new port with so many bits, and with this name or else a usual one.
    New(Option<String>, usize),
}

impl Site {
    pub(crate) fn terminal(&self) -> Option<usize> {
        if let &Self::Old(terminal) = self { Some(terminal) } else { None }
    }
}

/// What the names stand for.
#[derive(Clone, Debug, Default)]
pub(crate) struct Named {
    pub(crate) enable: Option<Site>,
    pub(crate) inputs: Vec<Site>,
    pub(crate) outputs: Vec<Site>,
    pub(crate) mode: Option<Site>,
    pub(crate) clock: Option<Site>,
    pub(crate) reset: Option<Site>,
}

fn is_plain(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// The bits of the port with this name, from the right on.
fn bits(design: &Design, name: &str) -> Option<Vec<String>> {
    let (port, _) = design.declared_ports().iter().find(|(port, _)| port.name == name)?;
    Some(port.bit_names().into_iter().rev().collect())
}

struct Resolver<'a> {
    terminals: &'a Terminals<'a>,
    options: &'a InsertOptions,
    by_name: HashMap<String, usize>,
    /// The option that has named each terminal.
    taken: HashMap<usize, &'static str>,
}

impl Resolver<'_> {
    fn terminal(&mut self, name: &str, option: &'static str) -> Result<Site, Problem> {
        let refuse = |why: &str, remedy: &str| {
            Err(Problem::error("usage", format!("`{option}` cannot be {}, since {why}", Problem::quote(name)), remedy))
        };
        let Some(&position) = self.by_name.get(name) else {
            return refuse(
                "it is a supply or the enable of a pad, or its pad or driver is not understood",
                "name another pin, or give the pad's library",
            );
        };
        let terminal = &self.terminals.all[position];
        let is_held = |port: usize| self.options.holds.iter().any(|&(held, _)| held == port);
        match (option == "--scan-out", self.taken.insert(position, option)) {
            (true, _) if terminal.outlet.is_none() => refuse("the design cannot drive that pin", "name an output"),
            (false, _) if terminal.inlet.is_none() => refuse("a tester cannot drive that pin", "name an input"),
            _ if terminal.inlet.is_some_and(|inlet| is_held(inlet.port)) => {
                refuse("that pin is held", "name another pin")
            }
            (_, Some(other)) => refuse(&format!("`{other}` has that pin already"), "give each job a pin of its own"),
            _ => Ok(Site::Old(position)),
        }
    }

    fn sites(&mut self, name: &str, option: &'static str) -> Result<Vec<Site>, Problem> {
        let (design, quoted) = (self.terminals.design, Problem::quote(name));
        let is_at_pad = |cell| is_pad(design, cell) && name.split('/').next() == Some(&design.cell_name(cell));
        let is_bit = design.column_names()[..2].iter().any(|names| names.contains(&name));
        match bits(design, name) {
            Some(bits) => bits.iter().map(|bit| self.terminal(bit, option)).collect(),
            None if is_bit || self.by_name.contains_key(name) => Ok(vec![self.terminal(name, option)?]),
            None if self.options.no_new_ports || name.contains('[') || design.cells().indices().any(is_at_pad) => {
                let mut known: Vec<&str> = self.by_name.keys().map(String::as_str).collect();
                known.sort_unstable();
                let remedy = Problem::suggest(name, known.into_iter(), "name a port bit, or a pad's pin");
                Err(Problem::error("unknown-port", format!("the design has no pin {quoted} for `{option}`"), remedy))
            }
            None if is_plain(name) => Ok(vec![Site::New(Some(name.to_owned()), 1)]),
            None => {
                let message = format!("{quoted} is no pin of the design, and no name that Verilog takes as it is");
                Err(Problem::error("usage", message, "for a new port use letters, digits and `_`, with no digit first"))
            }
        }
    }

    fn all(&mut self, names: &[String], option: &'static str) -> Result<Vec<Site>, Problem> {
        Ok(names.iter().map(|name| self.sites(name, option)).collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn one(&mut self, name: &Option<String>, option: &'static str) -> Result<Option<Site>, Problem> {
        let mut sites = self.all(name.as_slice(), option)?;
        if let Some(name) = name.as_ref().filter(|_| sites.len() > 1) {
            let message = format!("`{option}` takes one bit, and {} has {}", Problem::quote(name), sites.len());
            return Err(Problem::error("usage", message, "name one of its bits"));
        }
        Ok(sites.pop())
    }
}

impl Named {
    pub(crate) fn resolve(terminals: &Terminals, options: &InsertOptions) -> Result<Self, Problem> {
        let named =
            terminals.all.iter().enumerate().flat_map(|(position, terminal)| {
                terminals.names(terminal).into_iter().map(move |name| (name, position))
            });
        let mut resolver = Resolver { terminals, options, by_name: named.collect(), taken: HashMap::default() };
        let names = &options.names;
        Ok(Self {
            enable: resolver.one(&names.enable, "--scan-enable")?,
            inputs: resolver.all(&names.inputs, "--scan-in")?,
            outputs: resolver.all(&names.outputs, "--scan-out")?,
            mode: resolver.one(&names.mode, "--test-mode")?,
            clock: resolver.one(&names.clock, "--test-clock")?,
            reset: resolver.one(&names.reset, "--test-reset")?,
        })
    }

    /// The number of chains that have a pin named.
    pub(crate) fn chains(&self) -> usize {
        self.inputs.len().max(self.outputs.len())
    }

    pub(crate) fn terminals(&self) -> impl Iterator<Item = usize> {
        let single = [&self.enable, &self.mode, &self.clock, &self.reset].into_iter().flatten();
        single.chain(&self.inputs).chain(&self.outputs).filter_map(Site::terminal)
    }
}
