//! What a design's cells and nets compute, over any kind of value.
//!
//! A certificate's variables are numbered in the order of the calls that are made here, so that
//! order is part of the format in `docs/certificates.md`.

use atpg_sat_netlist::{BusId, CellId, CellKind, Design, Driver, Expr, NetId, Site, StateBit, StuckAt, TruthTable};
use std::ops::Not;

/// A place that has a value of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Point {
    /// A net's stem.
    Net(NetId),
    /// The next value of the register at this position.
    Next(usize),
}

/// A value that the design does not compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    /// An input port.
    Input(NetId),
    /// The state of the register at this position.
    Register(usize),
    /// Whether the tester drives the bidirectional port at this position.
    Driving(usize),
    /// The value with which it does.
    Driven(usize),
    /// The X on an input pin that is open, or at which a loop was cut.
    Pin(CellId, usize),
    /// The X in the latch of a clock gate.
    Latch(CellId, usize),
    /// Any other X, counted within its point.
    Unknown(Point, u32),
}

impl Source {
    /// The bit of state that it is, if it is one.
    pub fn state_bit(self, design: &Design) -> Option<StateBit> {
        match self {
            Self::Register(position) => Some(design.registers()[position].bit()),
            Self::Latch(cell, storage) => Some((cell, storage)),
            _ => None,
        }
    }
}

/// A kind of value, and the machine that is being evaluated in it.
pub trait Algebra {
    /// What a net carries.
    type Value: Copy + Not<Output = Self::Value>;

    /// 0 or 1.
    fn constant(&mut self, value: bool) -> Self::Value;
    /// A source's value, which is the same whenever it is asked for.
    fn source(&mut self, source: Source) -> Self::Value;
    /// The value of a net that was evaluated earlier.
    fn net(&mut self, net: NetId) -> Self::Value;
    /// The AND of any number of values.
    fn and(&mut self, values: &[Self::Value]) -> Self::Value;
    /// The XOR of two values.
    fn xor(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
    /// A table's output, which is X only where its unknown inputs could change it.
    fn table(&mut self, table: &TruthTable, inputs: &[Self::Value]) -> Self::Value;
    /// `select ? high : low`, which is known under an unknown select if the two agree.
    fn mux(&mut self, select: Self::Value, high: Self::Value, low: Self::Value) -> Self::Value {
        let ways = [[select, high], [!select, low], [high, low]].map(|way| !self.and(&way));
        !self.and(&ways)
    }
    /// What leaves a site, given what enters it.
    fn site(&mut self, _: Site, value: Self::Value) -> Self::Value {
        value
    }
}

/// Whether a driver pulls its net up, and whether down.
type Pull<V> = (V, V);

/// Evaluates one point at a time.
#[derive(Debug)]
pub struct Evaluator<'a, A: Algebra> {
    /// The values.
    pub algebra: A,
    /// The fault of the machine at hand.
    pub fault: Option<StuckAt>,
    design: &'a Design,
    operands: Vec<A::Value>,
    point: Point,
    unknowns: u32,
}

impl<'a, A: Algebra> Evaluator<'a, A> {
    /// An evaluator of the good machine.
    pub fn new(design: &'a Design, algebra: A) -> Self {
        Self { algebra, fault: None, design, operands: Vec::new(), point: Point::Next(0), unknowns: 0 }
    }

    /// A point's value, from those of the nets that it reads.
    pub fn evaluate(&mut self, point: Point) -> A::Value {
        (self.point, self.unknowns) = (point, 0);
        let design = self.design;
        match point {
            Point::Net(net) => self.stuck(Site::Stem(net)).unwrap_or_else(|| {
                let value = match design.driver(net) {
                    Driver::Floating => self.unknown(),
                    Driver::Input => self.algebra.source(Source::Input(net)),
                    Driver::Cell(cell, output) => self.output(cell, output),
                    Driver::Bus(bus) => self.resolve(bus),
                };
                self.algebra.site(Site::Stem(net), value)
            }),
            Point::Next(position) => {
                let register = &design.registers()[position];
                match design.cells()[register.cell].kind.typed() {
                    Some(typed) => self.function(register.cell, &typed.storage[register.storage].next),
                    None => self.operand(register.cell, 0),
                }
            }
        }
    }

    /// What a cell sees on an input pin.
    pub fn operand(&mut self, cell: CellId, pin: usize) -> A::Value {
        let net = self.design.cell_inputs(cell)[pin];
        if self.design.is_open(net) || self.design.is_cut(cell, pin) {
            return self.algebra.source(Source::Pin(cell, pin));
        }
        let site = Site::Branch(cell, pin as u32);
        self.stuck(site).unwrap_or_else(|| {
            let value = self.algebra.net(net);
            self.algebra.site(site, value)
        })
    }

    /// The pairs of values that are both 1 when drivers of a three-state net fight, or when the
    /// tester drives it beside the chip; or only the latter. They follow from the net's sources.
    pub(crate) fn clashes(&mut self, net: NetId, bus: BusId, among_drivers: bool) -> Vec<[A::Value; 2]> {
        (self.point, self.unknowns) = (Point::Net(net), 0);
        let pulls = self.pulls(bus);
        let tester = self.design.buses()[bus].port.map(|port| self.algebra.source(Source::Driving(port)));
        let mut pairs = Vec::new();
        for (position, &(high, low)) in pulls.iter().enumerate() {
            let earlier = if among_drivers { &pulls[..position] } else { &[] };
            pairs.extend(earlier.iter().flat_map(|earlier| [[earlier.0, low], [earlier.1, high]]));
            pairs.extend(tester.into_iter().flat_map(|is_on| [[is_on, high], [is_on, low]]));
        }
        pairs
    }

    fn stuck(&mut self, site: Site) -> Option<A::Value> {
        self.fault.filter(|fault| fault.site == site).map(|fault| self.algebra.constant(fault.value))
    }

    fn unknown(&mut self) -> A::Value {
        self.unknowns += 1;
        self.algebra.source(Source::Unknown(self.point, self.unknowns - 1))
    }

    fn state(&mut self, cell: CellId, storage: usize) -> A::Value {
        let found = self.design.register_of((cell, storage));
        self.algebra.source(found.map_or(Source::Latch(cell, storage), Source::Register))
    }

    fn output(&mut self, cell: CellId, output: u32) -> A::Value {
        let kind = &self.design.cells()[cell].kind;
        match kind {
            CellKind::Constant(value) => return self.algebra.constant(*value),
            CellKind::Unknown => return self.unknown(),
            CellKind::FlipFlop => return self.state(cell, 0),
            CellKind::Typed(typed) => return self.function(cell, &typed.outputs[output as usize].function),
            _ => {}
        }
        let first = self.operands.len();
        for pin in 0..self.design.cell_inputs(cell).len() {
            let value = self.operand(cell, pin);
            self.operands.push(value);
        }
        let value = match kind {
            CellKind::Table(table) => self.apply(first, |algebra, inputs| algebra.table(table, inputs)),
            CellKind::Or | CellKind::Nor => self.apply(first, or),
            CellKind::Xor | CellKind::Xnor => self.apply(first, parity),
            _ => self.apply(first, |algebra, inputs| algebra.and(inputs)),
        };
        if matches!(kind, CellKind::Not | CellKind::Nand | CellKind::Nor | CellKind::Xnor) { !value } else { value }
    }

    /// The value of one of a cell's expressions.
    pub fn function(&mut self, cell: CellId, expr: &Expr) -> A::Value {
        let first = self.operands.len();
        for operand in expr.operands() {
            let value = self.function(cell, operand);
            self.operands.push(value);
        }
        match *expr {
            Expr::Constant(value) => self.algebra.constant(value),
            Expr::Unknown => self.unknown(),
            Expr::Pin(pin) => self.operand(cell, pin),
            Expr::State(storage) => self.state(cell, storage),
            Expr::InverseState(storage) => !self.state(cell, storage),
            Expr::Not(_) => self.apply(first, |_, inner| !inner[0]),
            Expr::And(_) => self.apply(first, |algebra, inputs| algebra.and(inputs)),
            Expr::Or(_) => self.apply(first, or),
            Expr::Xor(_) => self.apply(first, parity),
            Expr::Mux(_) => self.apply(first, |algebra, parts| algebra.mux(parts[0], parts[1], parts[2])),
        }
    }

    /// Replaces the operands from `first` on by an operator's result.
    fn apply(&mut self, first: usize, operator: impl FnOnce(&mut A, &mut [A::Value]) -> A::Value) -> A::Value {
        let value = operator(&mut self.algebra, &mut self.operands[first..]);
        self.operands.truncate(first);
        value
    }

    /// The chip's drivers by name. Nothing can keep black boxes from fighting each other, so they
    /// count as one, which comes last.
    fn pulls(&mut self, bus: BusId) -> Vec<Pull<A::Value>> {
        let design = self.design;
        let mut drivers = design.buses()[bus].drivers.clone();
        drivers.sort_by_cached_key(|&(cell, output)| (design.cell_name(cell), output));
        let (mut pulls, mut has_black_box) = (Vec::new(), false);
        for (cell, output) in drivers {
            let off = design.cells()[cell].kind.typed().and_then(|typed| typed.outputs[output as usize].off.as_ref());
            match (off, self.stuck(Site::ThreeState(cell, output))) {
                (None | Some(Expr::Unknown), _) => has_black_box = true,
                (_, Some(value)) => pulls.push((value, !value)),
                (Some(off), None) => {
                    let (is_on, value) = (!self.function(cell, off), self.output(cell, output));
                    let (high, low) = self.pull(is_on, value);
                    let site = Site::ThreeState(cell, output);
                    pulls.push((self.algebra.site(site, high), !self.algebra.site(site, !low)));
                }
            }
        }
        if has_black_box {
            let (is_on, value) = (self.unknown(), self.unknown());
            pulls.push(self.pull(is_on, value));
        }
        pulls
    }

    fn pull(&mut self, is_on: A::Value, value: A::Value) -> Pull<A::Value> {
        (self.algebra.and(&[is_on, value]), self.algebra.and(&[is_on, !value]))
    }

    fn resolve(&mut self, bus: BusId) -> A::Value {
        let mut pulls = self.pulls(bus);
        if let Some(port) = self.design.buses()[bus].port {
            let [is_on, value] = [Source::Driving(port), Source::Driven(port)].map(|part| self.algebra.source(part));
            pulls.push(self.pull(is_on, value));
        }
        let (mut highs, mut lows): (Vec<A::Value>, Vec<A::Value>) = pulls.into_iter().unzip();
        let (high, low) = (or(&mut self.algebra, &mut highs), or(&mut self.algebra, &mut lows));
        let (floating, fought) = (self.unknown(), self.unknown());
        let ways: [&[A::Value]; 3] = [&[high, !low], &[!high, !low, floating], &[high, low, fought]];
        let mut ways = ways.map(|way| self.algebra.and(way));
        or(&mut self.algebra, &mut ways)
    }
}

fn or<A: Algebra>(algebra: &mut A, values: &mut [A::Value]) -> A::Value {
    values.iter_mut().for_each(|value| *value = !*value);
    !algebra.and(values)
}

fn parity<A: Algebra>(algebra: &mut A, values: &mut [A::Value]) -> A::Value {
    values.iter().copied().reduce(|a, b| algebra.xor(a, b)).unwrap_or_else(|| algebra.constant(false))
}
