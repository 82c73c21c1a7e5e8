//! Turning a design's cells into nodes. Every operand stands before its reader.

use crate::node::{Leaf, Lit, Node};
use atpg_sat_netlist::{BusId, CellId, CellKind, Design, Driver, Expr, NetId, PinConstraint, Site, StateBit, Storage};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use std::ops::Range;

/// The nodes of each site.
#[derive(Debug)]
pub(crate) struct Sites {
    pub(crate) stems: IndexVec<NetId, Lit>,
    /// A pin that nothing reads has no node.
    pins: Vec<Option<Lit>>,
    /// A three-state output has two nodes, one right after the other: that it pulls up, and that it does not pull down.
    others: HashMap<Site, Range<usize>>,
}

impl Sites {
    pub(crate) fn nodes(&self, design: &Design, site: Site) -> Range<usize> {
        let lit = match site {
            Site::Stem(net) => Some(self.stems[net]).filter(|&lit| lit != Lit::UNKNOWN),
            Site::Branch(cell, pin) => self.pins[design.cells()[cell].pins().start + pin as usize],
            _ => return self.others.get(&site).cloned().unwrap_or_default(),
        };
        lit.map_or(0..0, |lit| lit.node()..lit.node() + 1)
    }
}

pub(crate) struct Compiler<'a> {
    design: &'a Design,
    pin_constraints: &'a [PinConstraint],
    pub(crate) nodes: Vec<Node>,
    pub(crate) sites: Sites,
    states: HashMap<StateBit, Lit>,
    /// For each input, whether the tester drives it, and its value.
    ports: Vec<[Lit; 2]>,
}

impl<'a> Compiler<'a> {
    /// Compiles every net.
    pub(crate) fn new(design: &'a Design, pin_constraints: &'a [PinConstraint]) -> Self {
        let (stems, pins) = (index_vec![Lit::UNKNOWN; design.nets().len()], vec![None; design.pin_count()]);
        let (sites, nodes) =
            (Sites { stems, pins, others: HashMap::default() }, vec![Node::True, Node::Leaf(Leaf::Unknown)]);
        let mut this = Self { design, pin_constraints, nodes, sites, states: HashMap::default(), ports: Vec::new() };
        for (input, &net) in (0..).zip(design.inputs()) {
            let port = [Leaf::Driving(input), Leaf::Port(input)].map(|leaf| this.push(Node::Leaf(leaf)));
            this.sites.stems[net] = port[1];
            this.ports.push(port);
        }
        for (element, (bit, _)) in (0..).zip(design.state_bits()) {
            let state = this.push(Node::Leaf(Leaf::State(element)));
            this.states.insert(bit, state);
        }
        for &net in design.order() {
            let value = match design.driver(net) {
                Driver::Floating | Driver::Input => this.sites.stems[net],
                Driver::Cell(cell, output) => this.cell(cell, output as usize),
                Driver::Bus(bus) => this.bus(bus),
            };
            this.sites.stems[net] = this.push(Node::Site(value));
        }
        this
    }

    /// Adds the pins of the storage element at a position. Gives the node of its state, and that of its first pin.
    pub(crate) fn storage(&mut self, element: u32, bit: StateBit, storage: &Storage) -> (usize, usize) {
        let exprs = [Some(&storage.clock), Some(&storage.next), storage.clear.as_ref(), storage.preset.as_ref()];
        let pins = exprs.map(|expr| expr.map_or(!Lit::TRUE, |expr| self.function(bit.0, expr)));
        (self.states[&bit].node(), pins.map(|pin| self.push(Node::Pin(pin, element)))[0].node())
    }

    /// Adds the outputs, and gives their nodes.
    pub(crate) fn outputs(&mut self) -> Vec<usize> {
        let design = self.design;
        let output = |(position, (&net, site)): (u32, (&NetId, Option<Site>))| {
            let value = match site {
                Some(site) if site == Site::OutputBranch(position) => self.other_site(site, [self.sites.stems[net]])[0],
                Some(first) => Lit::to(self.sites.others[&first].start),
                None => self.sites.stems[net],
            };
            self.push(Node::Output(value, position)).node()
        };
        (0..).zip(design.outputs().iter().zip(design.output_sites())).map(output).collect()
    }

    fn push(&mut self, node: Node) -> Lit {
        self.nodes.push(node);
        Lit::to(self.nodes.len() - 1)
    }

    fn other_site<const N: usize>(&mut self, site: Site, values: [Lit; N]) -> [Lit; N] {
        self.sites.others.insert(site, self.nodes.len()..self.nodes.len() + N);
        values.map(|value| self.push(Node::Site(value)))
    }

    /// Joins so many operands with gates of two inputs.
    fn join(
        &mut self,
        gate: fn([Lit; 2]) -> Node,
        count: usize,
        operand: impl Fn(&mut Self, usize) -> Lit,
    ) -> Option<Lit> {
        (0..count).fold(None, |joined, position| {
            let next = operand(self, position);
            Some(joined.map_or(next, |joined| self.push(gate([joined, next]))))
        })
    }

    fn and(&mut self, count: usize, operand: impl Fn(&mut Self, usize) -> Lit) -> Lit {
        self.join(Node::And, count, operand).unwrap_or(Lit::TRUE)
    }

    fn or(&mut self, count: usize, operand: impl Fn(&mut Self, usize) -> Lit) -> Lit {
        !self.and(count, |this, position| !operand(this, position))
    }

    fn xor(&mut self, count: usize, operand: impl Fn(&mut Self, usize) -> Lit) -> Lit {
        self.join(Node::Xor, count, operand).unwrap_or(!Lit::TRUE)
    }

    fn mux(&mut self, select: Lit, high: Lit, low: Lit) -> Lit {
        if high == low { high } else { self.push(Node::Mux([select, high, low])) }
    }

    fn pin(&mut self, cell: CellId, pin: usize) -> Lit {
        let (net, number) = (self.design.cell_inputs(cell)[pin], self.design.cells()[cell].pins().start + pin);
        if self.sites.pins[number].is_none() && !self.design.is_open(net) && !self.design.is_cut(cell, pin) {
            self.sites.pins[number] = Some(self.push(Node::Site(self.sites.stems[net])));
        }
        self.sites.pins[number].unwrap_or(Lit::UNKNOWN)
    }

    fn function(&mut self, cell: CellId, expr: &Expr) -> Lit {
        let (count, operand) =
            (expr.operands().len(), |this: &mut Self, at: usize| this.function(cell, &expr.operands()[at]));
        match *expr {
            Expr::Constant(value) => Lit::constant(value),
            Expr::Unknown => Lit::UNKNOWN,
            Expr::Pin(pin) => self.pin(cell, pin),
            Expr::State(storage) => self.states[&(cell, storage)],
            Expr::InverseState(storage) => !self.states[&(cell, storage)],
            Expr::Not(_) => !operand(self, 0),
            Expr::And(_) => self.and(count, operand),
            Expr::Or(_) => self.or(count, operand),
            Expr::Xor(_) => self.xor(count, operand),
            Expr::Mux(_) => {
                let [select, high, low] = [0, 1, 2].map(|part| operand(self, part));
                self.mux(select, high, low)
            }
        }
    }

    fn cell(&mut self, cell: CellId, output: usize) -> Lit {
        let (design, count) = (self.design, self.design.cell_inputs(cell).len());
        match &design.cells()[cell].kind {
            CellKind::Typed(typed) => self.function(cell, &typed.outputs[output].function),
            // A tree of multiplexers is X only where the unknown inputs could change it, as a table is.
            CellKind::Table(table) => {
                let mut rows: Vec<Lit> = table.rows().iter().map(|&row| Lit::constant(row)).collect();
                for pin in 0..count {
                    let input = self.pin(cell, pin);
                    rows = rows.chunks(2).map(|pair| self.mux(input, pair[1], pair[0])).collect();
                }
                rows[0]
            }
            kind => kind.function(count).map_or(Lit::UNKNOWN, |function| self.function(cell, &function)),
        }
    }

    /// Whether a driver pulls its net up, and whether down.
    fn pulls(&mut self, [is_on, value]: [Lit; 2]) -> [Lit; 2] {
        [value, !value].map(|level| self.push(Node::And([is_on, level])))
    }

    fn bus(&mut self, bus: BusId) -> Lit {
        let (design, mut pulls) = (self.design, Vec::new());
        for &(cell, output) in &design.buses()[bus].drivers {
            let off = design.cells()[cell].kind.typed().and_then(|typed| typed.outputs[output as usize].off.as_ref());
            pulls.push(match off {
                None | Some(Expr::Unknown) => self.pulls([Lit::UNKNOWN; 2]),
                Some(off) => {
                    let driver = [!self.function(cell, off), self.cell(cell, output as usize)];
                    let [up, down] = self.pulls(driver);
                    let [up, not_down] = self.other_site(Site::ThreeState(cell, output), [up, !down]);
                    [up, !not_down]
                }
            });
        }
        let port = design.buses()[bus].port.map(|port| design.bidirectional()[port]);
        let clock = port.filter(|&input| matches!(self.pin_constraints[input], PinConstraint::Clock(_)));
        pulls.extend(port.filter(|_| clock.is_none()).map(|input| self.pulls(self.ports[input])));
        let [up, down] = [0, 1].map(|side| self.or(pulls.len(), |_, driver| pulls[driver][side]));
        let floating = design.pull(bus).map_or(Lit::UNKNOWN, |(cell, output)| self.cell(cell, output as usize));
        let ways: [&[Lit]; 3] = match clock.map(|input| self.ports[input][1]) {
            // The tester always drives a clock, which therefore does not float at its edges.
            Some(value) => [&[value, !down], &[value, down, Lit::UNKNOWN], &[!value, up, Lit::UNKNOWN]],
            None => [&[up, !down], &[!up, !down, floating], &[up, down, Lit::UNKNOWN]],
        };
        self.or(ways.len(), |this, way| this.and(ways[way].len(), |_, at| ways[way][at]))
    }
}
