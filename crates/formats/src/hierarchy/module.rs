//! One module, bit by bit, before its instances are looked up.

use super::{Defparam, Markup, Parameter, Template};
use crate::logic::Udp;
use atpg_sat_netlist::{CellKind, Direction, Logic, Port, Problem, Span};
use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

/// A bit of a module's wires or, after flattening, of all wires; or a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bit(pub(crate) u32);

impl Bit {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1);
    pub(crate) const X: Self = Self(2);
    pub(crate) const Z: Self = Self(3);
    /// No connection.
    pub(crate) const OPEN: Self = Self(4);
    /// The first bit of a wire.
    pub(crate) const FIRST: u32 = 5;

    pub(crate) fn is_wire(self) -> bool {
        self.0 >= Self::FIRST
    }

    pub(crate) fn known(self) -> Option<bool> {
        (self <= Self::ONE).then_some(self == Self::ONE)
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug)]
pub(crate) struct Wire<'a> {
    pub(crate) name: Cow<'a, str>,
    pub(crate) span: Option<Span>,
    /// Whether it is only another name for a wire that has a name of its own.
    pub(crate) is_alias: bool,
    first: u32,
}

impl Wire<'_> {
    /// From the least significant.
    pub(crate) fn bits(&self) -> impl DoubleEndedIterator<Item = Bit> + ExactSizeIterator + use<> {
        (self.first..self.first + self.span.map_or(1, Span::width) as u32).map(Bit)
    }

    pub(crate) fn bit(&self, offset: usize) -> Bit {
        Bit(self.first + offset as u32)
    }
}

#[derive(Debug)]
pub(crate) struct ModulePort {
    pub(crate) port: Port,
    pub(crate) wire: usize,
    /// Its range as it is written, if that reads a parameter.
    pub(crate) range: Option<Template>,
    pub(crate) line: u32,
}

#[derive(Debug)]
pub(crate) struct Connection<'a> {
    /// None if it is by position.
    pub(crate) pin: Option<&'a str>,
    /// Among the module's `bits`, from the least significant.
    pub(crate) bits: Range<usize>,
    /// What a wider port gets above those.
    pub(crate) padding: Bit,
}

#[derive(Debug)]
pub(crate) struct Instance<'a> {
    pub(crate) of: &'a str,
    pub(crate) name: Option<&'a str>,
    /// The indices of an array of instances.
    pub(crate) span: Option<Span>,
    pub(crate) connections: Range<usize>,
    pub(crate) markup: Option<Rc<Markup<'a>>>,
}

#[derive(Debug)]
pub(crate) enum Part<'a> {
    /// A cell with one output, which stands after its inputs among the module's `bits`.
    Gate {
        kind: CellKind,
        name: Option<Cow<'a, str>>,
        bits: Range<usize>,
        initial: Logic,
        markup: Option<Rc<Markup<'a>>>,
    },
    Instance(Instance<'a>),
    /// The second bit drives the first, or leaves it alone while it floats itself.
    Assign(Bit, Bit),
    /// Two bits are one net.
    Join(Bit, Bit),
    /// A bit's net has the AND of its drivers, or else the OR.
    Wired(Bit, bool),
}

#[derive(Debug)]
pub(crate) enum Body {
    Parts,
    /// It is a user-defined primitive.
    Table(Udp),
    /// Only its ports are known.
    Hidden,
    /// It cannot be flattened. That is an error only if it has to be.
    Refused(Problem),
}

#[derive(Debug)]
pub(crate) struct Module<'a> {
    pub(crate) name: &'a str,
    pub(crate) file: &'a str,
    pub(crate) line: u32,
    pub(crate) body: Body,
    pub(crate) is_verilog: bool,
    /// Whether it is the model of a cell.
    pub(crate) is_cell: bool,
    /// Whether it has a `specify` block.
    pub(crate) has_timing: bool,
    pub(crate) attributes: Vec<String>,
    pub(crate) parameters: Vec<Parameter<'a>>,
    pub(crate) defparams: Vec<Defparam<'a>>,
    /// The position of each wire that has attributes, with those.
    pub(crate) wire_attributes: Vec<(usize, Vec<String>)>,
    /// The bits of the input and inout ports that are declared `supply0` or `supply1`.
    pub(crate) supplies: Vec<(Bit, bool)>,
    /// Empty if the module was refused before all of them were declared.
    pub(crate) ports: Vec<ModulePort>,
    /// A net is named after the first of its wires.
    pub(crate) wires: Vec<Wire<'a>>,
    /// Each with its line.
    pub(crate) parts: Vec<(u32, Part<'a>)>,
    pub(crate) connections: Vec<Connection<'a>>,
    pub(crate) bits: Vec<Bit>,
    next_bit: u32,
}

impl<'a> Module<'a> {
    pub(crate) fn new(name: &'a str, file: &'a str, line: u32) -> Self {
        let (ports, wires, parts, connections, bits) = Default::default();
        Self {
            name,
            file,
            line,
            body: Body::Parts,
            is_verilog: false,
            is_cell: false,
            has_timing: false,
            attributes: Vec::new(),
            parameters: Vec::new(),
            defparams: Vec::new(),
            wire_attributes: Vec::new(),
            supplies: Vec::new(),
            ports,
            wires,
            parts,
            connections,
            bits,
            next_bit: Bit::FIRST,
        }
    }

    /// The number of bits on its wires.
    pub(crate) fn width(&self) -> usize {
        (self.next_bit - Bit::FIRST) as usize
    }

    /// Adds a wire, and gives its least significant bit.
    pub(crate) fn add_wire(&mut self, name: Cow<'a, str>, span: Option<Span>) -> Bit {
        let first = self.next_bit;
        self.next_bit += span.map_or(1, Span::width) as u32;
        self.wires.push(Wire { name, span, is_alias: false, first });
        Bit(first)
    }

    pub(crate) fn add_port(&mut self, name: &str, direction: Direction, wire: usize, line: u32) {
        self.ports.push(ModulePort {
            port: Port { name: name.to_owned(), direction, span: self.wires[wire].span },
            wire,
            range: None,
            line,
        });
    }

    pub(crate) fn add_gate(&mut self, line: u32, kind: CellKind, output: Bit, inputs: &[Bit]) {
        self.add_named_gate(line, kind, None, Logic::X, output, inputs);
    }

    pub(crate) fn add_named_gate(
        &mut self,
        line: u32,
        kind: CellKind,
        name: Option<Cow<'a, str>>,
        initial: Logic,
        output: Bit,
        inputs: &[Bit],
    ) {
        let start = self.bits.len();
        self.bits.extend(inputs.iter().chain([&output]));
        self.parts.push((line, Part::Gate { kind, name, bits: start..self.bits.len(), initial, markup: None }));
    }

    /// Puts attributes and parameters on the latest gate or instance.
    pub(crate) fn mark_up(&mut self, new: Option<Rc<Markup<'a>>>) {
        if let Some((_, Part::Gate { markup, .. } | Part::Instance(Instance { markup, .. }))) = self.parts.last_mut() {
            *markup = new;
        }
    }

    pub(crate) fn instances(&self) -> impl Iterator<Item = (u32, &Instance<'a>)> {
        self.parts
            .iter()
            .filter_map(|(line, part)| if let Part::Instance(instance) = part { Some((*line, instance)) } else { None })
    }

    /// Places a problem on one of its lines.
    pub(crate) fn at(&self, line: u32, problem: Problem) -> Problem {
        problem.at(line).in_file(self.file)
    }
}
