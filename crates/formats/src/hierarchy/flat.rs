//! A design between flattening and building: copies of modules, their cells, and the bits that are one net.

use super::{Bit, Defparam, Markup, Module};
use atpg_sat_netlist::{CellKind, Direction, Logic};
use foldhash::{HashMap, HashSet};
use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

/// One copy of a module.
pub(super) struct Scope<'a> {
    pub(super) module: &'a Module<'a>,
    /// What its bits' numbers are shifted by.
    pub(super) shift: u32,
    /// What its nets' names start with.
    pub(super) prefix: String,
    /// The same, quoted as in the name of a site.
    pub(super) path: String,
    /// What is written on its instance.
    pub(super) markup: Option<&'a Markup<'a>>,
    /// The `keep` or `dont_touch` of its instance or its module, or of one above. All its cells inherit that.
    pub(super) keep_mark: Option<&'a String>,
}

impl Scope<'_> {
    pub(super) fn global(&self, bit: Bit) -> Bit {
        if bit.is_wire() { Bit(bit.0 + self.shift) } else { bit }
    }
}

pub(super) struct FlatCell<'a> {
    pub(super) kind: CellKind,
    pub(super) name: Option<Cow<'a, str>>,
    pub(super) markup: Option<&'a Markup<'a>>,
    pub(super) is_element: bool,
    pub(super) scope: usize,
    pub(super) line: u32,
    pub(super) initial: Logic,
    /// Among the `bits`.
    pub(super) inputs: Range<usize>,
    pub(super) outputs: Range<usize>,
    /// Among the `passive` pins.
    pub(super) passive: Range<usize>,
}

/// One bit of an `assign` from a wire.
#[derive(Clone, Copy)]
pub(super) struct Assign {
    pub(super) scope: usize,
    pub(super) line: u32,
    pub(super) target: Bit,
    pub(super) value: Bit,
}

/// One bit of a `wand` or a `wor`.
#[derive(Clone, Copy)]
pub(super) struct Wired {
    pub(super) scope: usize,
    pub(super) line: u32,
    pub(super) bit: Bit,
    pub(super) is_and: bool,
}

#[derive(Default)]
pub(super) struct Flat<'a> {
    /// The top module comes first, and a parent before its children.
    pub(super) scopes: Vec<Scope<'a>>,
    pub(super) cells: Vec<FlatCell<'a>>,
    pub(super) bits: Vec<Bit>,
    pub(super) passive: Vec<(Rc<str>, Direction, Bit)>,
    /// The paths of the instances of modules that are elements of arrays.
    pub(super) elements: Vec<String>,
    /// For each bit, itself or a lower one of its net.
    pub(super) parents: Vec<Bit>,
    /// For the position of a cell, the `defparam`s on it, each with the scope that it stands in.
    pub(super) defparams: HashMap<usize, Vec<(usize, &'a Defparam<'a>)>>,
    /// For the position of a cell, the `keep` or `dont_touch` of the module that declares it.
    pub(super) kept_types: HashMap<usize, &'a String>,
    /// The bits of the top module's inouts that an `assign` drives from another port.
    pub(super) feedthroughs: HashSet<Bit>,
    pub(super) wired: Vec<Wired>,
    /// The bits of connections that are wider than their output ports, each with its scope and line. Tools differ on
    /// whether those float or are 0.
    pub(super) overhang: Vec<(usize, u32, Bit)>,
    /// The nets that no wire has, each with the bit that it is named after.
    pub(super) inner_nets: Vec<(Bit, Bit)>,
}

impl<'a> Flat<'a> {
    pub(super) fn root(&mut self, mut bit: Bit) -> Bit {
        while self.parents[bit.index()] != bit {
            self.parents[bit.index()] = self.parents[self.parents[bit.index()].index()];
            bit = self.parents[bit.index()];
        }
        bit
    }

    /// Makes two bits one net.
    pub(super) fn merge(&mut self, a: Bit, b: Bit) {
        let (a, b) = (self.root(a), self.root(b));
        self.parents[a.max(b).index()] = a.min(b);
    }

    /// Makes each bit's parent the lowest bit of its net.
    pub(super) fn settle(&mut self) {
        for bit in 0..self.parents.len() {
            self.parents[bit] = self.parents[self.parents[bit].index()];
        }
    }

    /// A new net, which is named after that of a bit.
    pub(super) fn inner_net(&mut self, namesake: Bit) -> Bit {
        let net = Bit(self.parents.len() as u32);
        self.parents.push(net);
        self.inner_nets.push((net, namesake));
        net
    }

    /// The lowest bit of a bit's net, once all are [settled](Self::settle).
    pub(super) fn net(&self, bit: Bit) -> Bit {
        self.parents[bit.index()]
    }

    /// For each net, the position of each cell that drives it and that of the output. All must be settled.
    pub(super) fn drivers(&self) -> HashMap<Bit, Vec<(usize, usize)>> {
        let mut drivers: HashMap<Bit, Vec<(usize, usize)>> = HashMap::default();
        for (position, cell) in self.cells.iter().enumerate() {
            for (output, &bit) in self.bits[cell.outputs.clone()].iter().enumerate().filter(|(_, bit)| bit.is_wire()) {
                drivers.entry(self.net(bit)).or_default().push((position, output));
            }
        }
        drivers
    }

    /// The output is the last of the bits.
    pub(super) fn add_gate(&mut self, scope: usize, line: u32, kind: CellKind, bits: &[Bit]) -> &mut FlatCell<'a> {
        let start = self.bits.len();
        self.bits.extend(bits);
        let (inputs, outputs) = (start..start + bits.len() - 1, start + bits.len() - 1..start + bits.len());
        self.cells.push(FlatCell {
            is_element: false,
            kind,
            name: None,
            markup: None,
            scope,
            line,
            initial: Logic::X,
            inputs,
            outputs,
            passive: 0..0,
        });
        self.cells.last_mut().expect("one was just added")
    }

    /// Each bit of the top module's ports, with its port's name and direction.
    pub(super) fn port_bits(&self) -> impl Iterator<Item = (&'a str, Direction, Bit)> + use<'a> {
        let top = self.scopes[0].module;
        top.ports.iter().flat_map(|declared| {
            top.wires[declared.wire].bits().map(|bit| (declared.port.name.as_str(), declared.port.direction, bit))
        })
    }
}
