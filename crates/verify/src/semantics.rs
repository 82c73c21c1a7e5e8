//! What a design's cells and nets compute, over any kind of value.

use atpg_sat_netlist::{BusId, CellId, CellKind, Design, Driver, Expr, NetId, Site, StateBit, StuckAt, TruthTable};
use smallvec::SmallVec;
use std::ops::Not;
use std::sync::Arc;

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
    /// What a cell gets of the value on an input pin before its time is up.
    fn arrival(&mut self, _: CellId, _: usize, value: Self::Value) -> Self::Value {
        value
    }
    /// Its level, if a value is known to be constant. The operands that it makes needless are then not evaluated.
    fn as_constant(&self, _: Self::Value) -> Option<bool> {
        None
    }
    /// Whether a net, or else a state, is dear to evaluate and seldom constant. Such operands come last.
    fn is_late(&self, _: Option<NetId>) -> bool {
        false
    }
    /// Whether the bidirectional port at this position is a clock, whose edges matter.
    fn is_clock(&self, _: usize) -> bool {
        false
    }
    /// An expression that takes the place of a table.
    fn expansion(&self, _: &TruthTable) -> Option<Arc<Expr>> {
        None
    }
    /// The switch and the row of a fault that inverts the cell output at this site for that row, if there may be one.
    fn row_fault(&mut self, _: Site) -> Option<(Self::Value, Vec<Self::Value>)> {
        None
    }
}

type Operands<A> = SmallVec<[<A as Algebra>::Value; 4]>;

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

    point: Point,
    unknowns: u32,
}

impl<'a, A: Algebra> Evaluator<'a, A> {
    /// An evaluator of the good machine.
    pub fn new(design: &'a Design, algebra: A) -> Self {
        Self { algebra, fault: None, design, point: Point::Next(0), unknowns: 0 }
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
                    Driver::Cell(cell, output) => self.output(Site::Stem(net), cell, output),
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
        if self.design.is_cut(cell, pin) {
            return self.algebra.source(Source::Pin(cell, pin));
        }
        let value = self.pin(cell, pin);
        self.algebra.arrival(cell, pin, value)
    }

    /// What arrives there, also where a loop was cut.
    pub(crate) fn pin(&mut self, cell: CellId, pin: usize) -> A::Value {
        let net = self.design.cell_inputs(cell)[pin];
        if self.design.is_open(net) {
            return self.algebra.source(Source::Pin(cell, pin));
        }
        let site = Site::Branch(cell, pin as u32);
        self.stuck(site).unwrap_or_else(|| {
            let value = self.algebra.net(net);
            self.algebra.site(site, value)
        })
    }

    /// The clock, the reset and the set of a bit of state that has named pins.
    pub(crate) fn controls(&mut self, bit: StateBit) -> [A::Value; 3] {
        let storage = self.design.storage(bit).expect("it has named pins");
        [Some(&storage.clock), storage.clear.as_ref(), storage.preset.as_ref()].map(|expr| match expr {
            Some(expr) => self.function(bit.0, expr),
            None => self.algebra.constant(false),
        })
    }

    /// The value that a bit of state would take.
    pub(crate) fn data(&mut self, bit: StateBit) -> A::Value {
        match self.design.register_of(bit) {
            Some(position) => self.evaluate(Point::Next(position)),
            None => self.function(bit.0, &self.design.storage(bit).expect("a clock gate has named pins").next),
        }
    }

    /// The pairs of values that are both 1 when drivers of a three-state net fight, or when the
    /// tester drives it beside the chip; or only the latter. They follow from the net's sources.
    pub(crate) fn clashes(&mut self, net: NetId, bus: BusId, among_drivers: bool) -> Vec<[A::Value; 2]> {
        (self.point, self.unknowns) = (Point::Net(net), 0);
        let pulls = self.pulls(bus);
        let tester = self.design.buses()[bus].port.map(|port| self.algebra.source(Source::Driving(port)));
        let mut pairs: Vec<[A::Value; 2]> = Vec::new();
        let mut earlier: Option<Pull<A::Value>> = None;
        for (high, low) in pulls {
            if among_drivers {
                pairs.extend(earlier.into_iter().flat_map(|(up, down)| [[up, low], [down, high]]));
                let either =
                    |(up, down)| (or(&mut self.algebra, &mut [up, high]), or(&mut self.algebra, &mut [down, low]));
                earlier = Some(earlier.map_or((high, low), either));
            }
            pairs.extend(tester.into_iter().flat_map(|is_on| [[is_on, high], [is_on, low]]));
        }
        pairs
    }

    /// Whether 0 enters a site, and whether 1. A three-state output has a value only while it pulls its net to it.
    pub(crate) fn entering(&mut self, site: Site) -> [A::Value; 2] {
        let (design, net) = (self.design, self.design.site_net(site));
        let Site::ThreeState(cell, output) = site else {
            let value = self.algebra.net(net);
            return [!value, value];
        };
        (self.point, self.unknowns) = (Point::Net(net), 0);
        let off = design.cells()[cell].kind.typed().and_then(|typed| typed.outputs[output as usize].off.as_ref());
        let (is_on, value) = (!self.function(cell, off.unwrap_or(&Expr::Unknown)), self.output(site, cell, output));
        let (high, low) = self.pull(is_on, value);
        [low, high]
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

    /// The value that a cell drives, before it passes `site`.
    fn output(&mut self, site: Site, cell: CellId, output: u32) -> A::Value {
        let (kind, nets) = (&self.design.cells()[cell].kind, self.design.cell_inputs(cell));
        let operands = |this: &mut Self| (0..nets.len()).map(|pin| this.operand(cell, pin)).collect::<Operands<A>>();
        let value = match kind {
            CellKind::Constant(value) => self.algebra.constant(*value),
            CellKind::Unknown => self.unknown(),
            CellKind::FlipFlop => self.state(cell, 0),
            CellKind::Typed(typed) => self.function(cell, &typed.outputs[output as usize].function),
            CellKind::Table(table) => match self.algebra.expansion(table) {
                Some(expr) => self.function(cell, &expr),
                None => {
                    let inputs = operands(self);
                    self.algebra.table(table, &inputs)
                }
            },
            CellKind::Xor | CellKind::Xnor => {
                let inputs = operands(self);
                parity(&mut self.algebra, &inputs)
            }
            _ => {
                let is_late = |this: &Self, pin: usize| this.algebra.is_late(Some(nets[pin]));
                self.gate(matches!(kind, CellKind::Or | CellKind::Nor), nets.len(), is_late, |this, pin| {
                    this.operand(cell, pin)
                })
            }
        };
        let value = if matches!(kind, CellKind::Not | CellKind::Nand | CellKind::Nor | CellKind::Xnor) {
            !value
        } else {
            value
        };
        let Some((is_on, row)) = self.algebra.row_fault(site) else { return value };
        let mut matches: Operands<A> = self
            .design
            .row_pins(site)
            .zip(row)
            .map(|(pin, bit)| {
                let seen = self.operand(cell, pin);
                !self.algebra.xor(seen, bit)
            })
            .collect();
        matches.push(is_on);
        let is_wrong = self.algebra.and(&matches);
        self.algebra.xor(value, is_wrong)
    }

    /// The value of one of a cell's expressions.
    pub fn function(&mut self, cell: CellId, expr: &Expr) -> A::Value {
        match *expr {
            Expr::Constant(value) => self.algebra.constant(value),
            Expr::Unknown => self.unknown(),
            Expr::Pin(pin) => self.operand(cell, pin),
            Expr::State(storage) => self.state(cell, storage),
            Expr::InverseState(storage) => !self.state(cell, storage),
            Expr::Not(ref inner) => !self.function(cell, inner),
            Expr::And(ref all) | Expr::Or(ref all) => {
                let is_late = |this: &Self, position: usize| this.is_late(cell, &all[position]);
                self.gate(matches!(expr, Expr::Or(_)), all.len(), is_late, |this, position| {
                    this.function(cell, &all[position])
                })
            }
            Expr::Xor(ref all) => {
                let inputs: Operands<A> = all.iter().map(|operand| self.function(cell, operand)).collect();
                parity(&mut self.algebra, &inputs)
            }
            Expr::Mux(ref parts) => {
                let select = self.function(cell, &parts[0]);
                if let Some(level) = self.algebra.as_constant(select) {
                    return self.function(cell, &parts[if level { 1 } else { 2 }]);
                }
                let [high, low] = [1, 2].map(|part| self.function(cell, &parts[part]));
                self.algebra.mux(select, high, low)
            }
        }
    }

    fn is_late(&self, cell: CellId, expr: &Expr) -> bool {
        match *expr {
            Expr::Pin(pin) => self.algebra.is_late(Some(self.design.cell_inputs(cell)[pin])),
            Expr::State(_) | Expr::InverseState(_) => self.algebra.is_late(None),
            _ => expr.operands().iter().any(|operand| self.is_late(cell, operand)),
        }
    }

    /// The OR or the AND of so many operands.
    fn gate(
        &mut self,
        is_or: bool,
        count: usize,
        is_late: impl Fn(&Self, usize) -> bool,
        operand: impl Fn(&mut Self, usize) -> A::Value,
    ) -> A::Value {
        let mut order: SmallVec<[(bool, usize); 4]> =
            (0..count).map(|position| (is_late(self, position), position)).collect();
        order.sort_unstable();
        let mut values: Operands<A> = smallvec::smallvec![self.algebra.constant(is_or); count];
        for (_, position) in order {
            values[position] = operand(self, position);
            if self.algebra.as_constant(values[position]) == Some(is_or) {
                return values[position];
            }
        }
        if is_or { or(&mut self.algebra, &mut values) } else { self.algebra.and(&values) }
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
            let site = Site::ThreeState(cell, output);
            match (off, self.stuck(site)) {
                (None | Some(Expr::Unknown), _) => has_black_box = true,
                (_, Some(value)) => pulls.push((value, !value)),
                (Some(off), None) => {
                    let (is_on, value) = (!self.function(cell, off), self.output(site, cell, output));
                    let (high, low) = self.pull(is_on, value);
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

    /// The tester never lets go of a clock, so the net does not float between its two levels.
    fn resolve_clock(&mut self, bus: BusId, port: usize) -> A::Value {
        let (mut highs, mut lows): (Vec<A::Value>, Vec<A::Value>) = self.pulls(bus).into_iter().unzip();
        let (high, low) = (or(&mut self.algebra, &mut highs), or(&mut self.algebra, &mut lows));
        let (value, fought) = (self.algebra.source(Source::Driven(port)), self.unknown());
        let ways: [&[A::Value]; 3] = [&[value, !low], &[value, low, fought], &[!value, high, fought]];
        let mut ways = ways.map(|way| self.algebra.and(way));
        or(&mut self.algebra, &mut ways)
    }

    fn resolve(&mut self, bus: BusId) -> A::Value {
        if let Some(port) = self.design.buses()[bus].port.filter(|&port| self.algebra.is_clock(port)) {
            return self.resolve_clock(bus, port);
        }
        let mut pulls = self.pulls(bus);
        if let Some(port) = self.design.buses()[bus].port {
            let [is_on, value] = [Source::Driving(port), Source::Driven(port)].map(|part| self.algebra.source(part));
            pulls.push(self.pull(is_on, value));
        }
        let (mut highs, mut lows): (Vec<A::Value>, Vec<A::Value>) = pulls.into_iter().unzip();
        let (high, low) = (or(&mut self.algebra, &mut highs), or(&mut self.algebra, &mut lows));
        let (mut floating, fought) = (self.unknown(), self.unknown());
        if let Some((cell, output)) = self.design.pull(bus) {
            floating = self.output(Site::ThreeState(cell, output), cell, output);
        }
        let ways: [&[A::Value]; 3] = [&[high, !low], &[!high, !low, floating], &[high, low, fought]];
        let mut ways = ways.map(|way| self.algebra.and(way));
        or(&mut self.algebra, &mut ways)
    }
}

fn or<A: Algebra>(algebra: &mut A, values: &mut [A::Value]) -> A::Value {
    values.iter_mut().for_each(|value| *value = !*value);
    !algebra.and(values)
}

fn parity<A: Algebra>(algebra: &mut A, values: &[A::Value]) -> A::Value {
    values.iter().copied().reduce(|a, b| algebra.xor(a, b)).unwrap_or_else(|| algebra.constant(false))
}
