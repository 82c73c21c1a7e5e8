//! The commands that find objects, such as `get_pins`.

use super::arguments::{Arguments, Value};
use super::constraints::{Clock, Object};
use super::errors::{invalid, unsupported};
use super::names::{Names, matches, unescaped};
use atpg_sat_netlist::{CellId, Design, Problem, ThroughPoint};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Clock,
    Port,
    Cell,
    Pin,
    Net,
}

impl Kind {
    /// In the order in which a bare name is looked up.
    pub(super) const ALL: &[Self] = &[Self::Clock, Self::Port, Self::Cell, Self::Pin, Self::Net];
    /// All but the clocks.
    pub(super) const OF_DESIGN: &[Self] = &[Self::Port, Self::Cell, Self::Pin, Self::Net];
}

/// The design and the clocks that are defined so far.
#[derive(Clone, Copy)]
pub(super) struct Finder<'a> {
    pub(super) design: &'a Design,
    pub(super) names: &'a Names<'a>,
    pub(super) clocks: &'a [Clock],
}

impl Finder<'_> {
    /// What a pattern matches, if anything.
    fn find(self, kind: Kind, pattern: &str) -> Option<Vec<Object>> {
        let is_clock = |&clock: &usize| matches(pattern, &self.clocks[clock].name);
        let found: Vec<Object> = match kind {
            Kind::Clock => (0..self.clocks.len()).filter(is_clock).map(Object::Clock).collect(),
            Kind::Port => {
                let ports = self.names.ports().find_within(pattern, '[');
                return (!ports.is_empty()).then(|| ports.into_iter().flatten().collect());
            }
            Kind::Cell => self.names.cells().find_within(pattern, '/').into_iter().map(Object::Cell).collect(),
            Kind::Pin => self.names.pins(pattern),
            Kind::Net => self.names.nets().find_within(pattern, '['),
        };
        (!found.is_empty()).then_some(found)
    }

    fn no_match(self, kinds: &[Kind], pattern: &str) -> Problem {
        let (what, known): (&str, Vec<&str>) = match kinds {
            [Kind::Clock] => ("clock", self.clocks.iter().map(|clock| clock.name.as_str()).collect()),
            [Kind::Port] => ("port", self.names.ports().names().collect()),
            [Kind::Cell] => ("cell", self.names.cells().names().collect()),
            [Kind::Net] => ("net", self.names.nets().names().collect()),
            [Kind::Pin] => ("pin", Vec::new()),
            _ => ("object", Vec::new()),
        };
        let remedy = Problem::suggest(
            pattern,
            known.into_iter(),
            "check that the constraints were written for this very netlist",
        );
        Problem::error("sdc-name", format!("no {what} matches {}", Problem::quote(pattern)), remedy)
    }

    /// A value's objects. Each of its names is of the first of these kinds that has it.
    pub(super) fn objects(self, value: &Value, kinds: &[Kind]) -> Result<Vec<Object>, Problem> {
        let mut objects = value.objects.clone();
        for pattern in value.names().map(unescaped) {
            let found = kinds.iter().find_map(|&kind| self.find(kind, &pattern));
            objects.extend(found.ok_or_else(|| self.no_match(kinds, &pattern))?);
        }
        if !kinds.contains(&Kind::Clock) && objects.iter().any(|object| matches!(object, Object::Clock(_))) {
            return Err(invalid("a clock cannot stand here"));
        }
        Ok(objects)
    }

    /// The positions of a value's clocks.
    pub(super) fn clocks(self, value: &Value) -> Result<Vec<usize>, Problem> {
        let position = |object| {
            if let Object::Clock(clock) = object { Ok(clock) } else { Err(invalid("only clocks can stand here")) }
        };
        self.objects(value, &[Kind::Clock])?.into_iter().map(position).collect()
    }

    pub(super) fn points(self, value: &Value) -> Result<Vec<ThroughPoint>, Problem> {
        Ok(self.objects(value, Kind::OF_DESIGN)?.into_iter().flat_map(|object| object.points(self.design)).collect())
    }

    /// Runs a command that gives objects.
    pub(super) fn query(self, command: &str, values: Vec<Value>) -> Result<Vec<Object>, Problem> {
        let (design, arguments) =
            (self.design, |valued: &str, flags: &str| Arguments::new(command, values, valued, flags));
        let kind = match command.strip_suffix('s').unwrap_or(command) {
            "get_clock" => Kind::Clock,
            "get_port" => Kind::Port,
            "get_cell" => Kind::Cell,
            "get_pin" => Kind::Pin,
            "get_net" => Kind::Net,
            "get_lib_cell" => return self.library(&arguments("", "quiet")?, false),
            "get_lib_pin" => return self.library(&arguments("", "quiet")?, true),
            "get_timing_edge" => {
                // An arc stands for all that start where it does.
                let arguments = arguments("from to of_objects filter", "")?;
                let named = ["from", "to", "of_objects"].into_iter().find_map(|option| arguments.get(option));
                return self.objects(
                    named.ok_or_else(|| invalid("`get_timing_edges` names no pin or cell"))?,
                    Kind::OF_DESIGN,
                );
            }
            "all_clock" => return arguments("", "").map(|_| (0..self.clocks.len()).map(Object::Clock).collect()),
            "all_output" => {
                return arguments("", "").map(|_| (0..design.outputs().len()).map(Object::Output).collect());
            }
            "all_input" => {
                return arguments("", "no_clocks").map(|_| (0..design.inputs().len()).map(Object::Input).collect());
            }
            "all_register" => {
                return arguments("", "cells")
                    .map(|_| design.registers().iter().map(|register| Object::Cell(register.cell)).collect());
            }
            _ => return Err(unsupported(format!("the command {}", Problem::quote(command)))),
        };
        let (arguments, all) =
            (arguments("", "quiet hier hierarchical")?, Value { text: "*".to_owned(), objects: Vec::new() });
        let value = arguments.optional()?.unwrap_or(&all);
        if !arguments.has("hier") && !arguments.has("hierarchical") {
            return self.objects(value, &[kind]);
        }
        let mut objects = value.objects.clone();
        for pattern in value.names().map(unescaped) {
            let found = [self.find(kind, &pattern), self.find(kind, &format!("*/{pattern}"))];
            let found = found.into_iter().flatten().reduce(|top, below| [top, below].concat());
            objects.extend(found.ok_or_else(|| self.no_match(&[kind], &pattern))?);
        }
        Ok(objects)
    }

    /// The cells of some types, or their pins. A library has many types that a design does not use.
    fn library(self, arguments: &Arguments, are_pins: bool) -> Result<Vec<Object>, Problem> {
        let ([value], mut objects) = (arguments.operands()?, Vec::new());
        for pattern in value.names().map(unescaped) {
            let mut parts = pattern.rsplit('/');
            let pin = are_pins.then(|| parts.next()).flatten();
            let cells: Vec<CellId> = self.names.types().find(parts.next().unwrap_or("*"));
            let found = pin.map_or_else(
                || cells.iter().copied().map(Object::Cell).collect(),
                |pin| self.names.pins_of(&cells, pin),
            );
            if found.is_empty() && !cells.is_empty() {
                return Err(self.no_match(&[Kind::Pin], &pattern));
            }
            objects.extend(found);
        }
        Ok(objects)
    }
}
