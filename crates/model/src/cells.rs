//! What a design's cells and three-state nets compute, over levels or over waves.

use crate::Line;
use crate::delays::Delays;
use crate::gates::{Gates, Operands};
use crate::shape::{decision_tree, shortest, sum_of_primes};
use crate::signal::Signal;
use crate::sites::{Side, Sites};
use atpg_sat_netlist::{BusId, CellId, CellKind, Column, Design, Driver, Expr, NetId, Site, StateBit, TruthTable};
use foldhash::HashMap;
use index_vec::IndexVec;
use std::cell::OnceCell;
use std::rc::Rc;

/// Evaluation has gone too deep for the stack. It is tried again once the net that it had come to is known.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TooDeep;

pub(crate) type Lazy<T> = Result<T, TooDeep>;

/// A source of X. Each is one line in all frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unknown {
    /// A net that nothing drives.
    Floating(NetId),
    /// One whose drivers fight.
    Fight(NetId),
    /// A pin that is open, or at which a loop was cut.
    Pin(CellId, usize),
    /// An X in a cell's function.
    Function(CellId, *const Expr),
    /// What some storage holds.
    State(StateBit),
    /// Whether a glitch or a race gets to it.
    Glitch(StateBit),
    /// The port with this column, in the middle of a change.
    Port(usize),
    /// Whether a change has come over an excepted path yet.
    Late,
}

/// When the drivers of a three-state net fight.
#[derive(Clone, Debug, Default)]
pub(crate) struct Fights<S> {
    /// Two of the chip's drive different values.
    pub(crate) among_drivers: Vec<S>,
    /// The tester drives beside one of them.
    pub(crate) with_tester: Vec<S>,
}

/// What all frames of a model share.
pub(crate) struct Cells<'a> {
    pub(crate) design: &'a Design,
    pub(crate) gates: Gates,
    pub(crate) sites: Sites<'a>,
    /// If the faults are transition faults.
    pub(crate) delays: Option<Delays<'a>>,
    /// The inputs that are clocks of a test through chains.
    pub(crate) clocks: Vec<usize>,
    /// How deep the evaluation at hand is nested.
    pub(crate) depth: usize,
    inputs: HashMap<NetId, usize>,
    unknowns: HashMap<Unknown, Line>,
    covers: HashMap<(&'a TruthTable, bool), Rc<Expr>>,
    shapes: HashMap<*const Expr, Rc<Expr>>,
    /// Whether each net follows from the ports alone.
    is_stateless: OnceCell<IndexVec<NetId, bool>>,
}

impl<'a> Cells<'a> {
    pub(crate) fn new(design: &'a Design, gates: Gates, sites: Sites<'a>) -> Self {
        let (unknowns, covers, shapes, is_stateless) = Default::default();
        let inputs = design.inputs().iter().copied().zip(0..).collect();
        Self {
            design,
            gates,
            sites,
            delays: None,
            clocks: Vec::new(),
            depth: 0,
            inputs,
            unknowns,
            covers,
            shapes,
            is_stateless,
        }
    }

    pub(crate) fn unknown(&mut self, source: Unknown) -> Line {
        *self.unknowns.entry(source).or_insert_with(|| self.gates.builder.unknown())
    }

    fn is_stateless(&self, cell: CellId, expr: &Expr) -> bool {
        let design = self.design;
        let nets = self.is_stateless.get_or_init(|| {
            let mut nets = index_vec::index_vec![false; design.nets().len()];
            for &net in design.order() {
                nets[net] = design.sources(net).all(|source| nets[source])
                    && design.driving_cells(net).all(|cell| match &design.cells()[cell].kind {
                        CellKind::Typed(typed) => typed.storage.is_empty(),
                        kind => *kind != CellKind::FlipFlop,
                    });
            }
            nets
        });
        match *expr {
            Expr::Pin(pin) => nets[design.cell_inputs(cell)[pin]],
            Expr::State(_) | Expr::InverseState(_) => false,
            _ => expr.operands().iter().all(|operand| self.is_stateless(cell, operand)),
        }
    }
}

/// The design at one time. Nets and storage are evaluated as they are asked for.
pub(crate) trait View<'a> {
    type Signal: Signal;
    /// Whether faults act in it.
    const HAS_SITES: bool = true;

    fn cells(&mut self) -> &mut Cells<'a>;
    fn net(&mut self, net: NetId) -> Lazy<Self::Signal>;
    fn state(&mut self, bit: StateBit) -> Lazy<Self::Signal>;
    /// What the tester does with a port.
    fn port(&mut self, column: Column) -> Self::Signal;
    fn unknown(&mut self, source: Unknown) -> Self::Signal;

    /// A net's signal, from those of its sources.
    #[inline]
    fn evaluate(&mut self, net: NetId) -> Lazy<Self::Signal> {
        let design = self.cells().design;
        let driven = match design.driver(net) {
            Driver::Floating if design.is_open(net) => return Ok(Self::Signal::steady(Line::TRUE)),
            Driver::Floating => self.unknown(Unknown::Floating(net)),
            Driver::Input => {
                let input = self.cells().inputs[&net];
                self.port(Column::Input(input))
            }
            Driver::Cell(cell, output) => self.output(Site::Stem(net), cell, output)?,
            Driver::Bus(bus) => self.resolve(net, bus)?.0,
        };
        self.stem(net, driven)
    }

    /// A net's signal, given what drives it.
    #[inline]
    fn stem(&mut self, net: NetId, driven: Self::Signal) -> Lazy<Self::Signal> {
        self.pass(Site::Stem(net), Side::Value, driven)
    }

    /// What leaves a site, given what enters it.
    fn pass(&mut self, site: Site, side: Side, signal: Self::Signal) -> Lazy<Self::Signal>;

    /// What arrives at an input pin.
    #[inline]
    fn pin(&mut self, cell: CellId, pin: usize) -> Lazy<Self::Signal> {
        let design = self.cells().design;
        let net = design.cell_inputs(cell)[pin];
        if design.is_open(net) {
            return Ok(self.unknown(Unknown::Pin(cell, pin)));
        }
        let (stem, site) = (self.net(net)?, Site::Branch(cell, pin as u32));
        if design.has_branch_site(cell, pin) { self.pass(site, Side::Value, stem) } else { Ok(stem) }
    }

    /// What the cell sees there.
    #[inline]
    fn operand(&mut self, cell: CellId, pin: usize) -> Lazy<Self::Signal> {
        if self.cells().design.is_cut(cell, pin) {
            Ok(self.unknown(Unknown::Pin(cell, pin)))
        } else {
            let signal = self.pin(cell, pin)?;
            self.arriving(cell, pin, signal)
        }
    }

    /// What is left of a pin's signal if it may come late.
    #[inline]
    fn arriving(&mut self, _: CellId, _: usize, signal: Self::Signal) -> Lazy<Self::Signal> {
        Ok(signal)
    }

    #[inline]
    fn operands(&mut self, cell: CellId, is_inverted: bool) -> Lazy<Operands<Self::Signal>> {
        let mut operands = Operands::new();
        for pin in 0..self.cells().design.cell_inputs(cell).len() {
            let operand = self.operand(cell, pin)?;
            operands.push(if is_inverted { !operand } else { operand });
        }
        Ok(operands)
    }

    /// The value that a cell drives, before it passes `site`.
    #[inline]
    fn output(&mut self, site: Site, cell: CellId, output: u32) -> Lazy<Self::Signal> {
        let kind = &self.cells().design.cells()[cell].kind;
        let value = match kind {
            &CellKind::Constant(value) => Self::Signal::steady(Line::from(value)),
            CellKind::Unknown => self.unknown(Unknown::Function(cell, std::ptr::null())),
            CellKind::FlipFlop => self.state((cell, 0))?,
            CellKind::Typed(typed) => self.function(cell, &typed.outputs[output as usize].function)?,
            CellKind::Table(table) => {
                let pins = || (0..table.inputs()).collect::<Vec<usize>>();
                let cover = || {
                    Rc::new(if Self::Signal::IS_LEVEL { sum_of_primes(table, &pins()) } else { decision_tree(table) })
                };
                let cover = self.cells().covers.entry((table, Self::Signal::IS_LEVEL)).or_insert_with(cover).clone();
                self.expression(cell, &cover)?
            }
            CellKind::Xor | CellKind::Xnor => {
                let operands = self.operands(cell, false)?;
                let odd = parity(&mut self.cells().gates, &operands);
                if matches!(kind, CellKind::Xnor) { !odd } else { odd }
            }
            _ => {
                let operands = self.operands(cell, matches!(kind, CellKind::Or | CellKind::Nor))?;
                let all = Signal::and(&mut self.cells().gates, &operands);
                if matches!(kind, CellKind::Not | CellKind::Nand | CellKind::Or) { !all } else { all }
            }
        };
        if !Self::HAS_SITES || !self.cells().sites.has_rows_at(site) {
            return Ok(value);
        }
        let pins: Lazy<Operands<_>> = self.cells().design.row_pins(site).map(|pin| self.operand(cell, pin)).collect();
        let (pins, Cells { gates, sites, .. }) = (pins?, self.cells());
        Ok(sites.sabotage(gates, site, &pins, value))
    }

    /// The signal of one of a cell's expressions.
    fn function(&mut self, cell: CellId, expr: &'a Expr) -> Lazy<Self::Signal> {
        if !Self::Signal::IS_LEVEL || expr.operands().is_empty() {
            return self.expression(cell, expr);
        }
        let shape = self.cells().shapes.entry(expr).or_insert_with(|| Rc::new(shortest(expr))).clone();
        self.expression(cell, &shape)
    }

    fn expression(&mut self, cell: CellId, expr: &Expr) -> Lazy<Self::Signal> {
        self.cells().depth += 1;
        let signal = match *expr {
            Expr::Constant(value) => Self::Signal::steady(Line::from(value)),
            Expr::Unknown => self.unknown(Unknown::Function(cell, expr)),
            Expr::Pin(pin) => self.operand(cell, pin)?,
            Expr::State(storage) => self.state((cell, storage))?,
            Expr::InverseState(storage) => !self.state((cell, storage))?,
            Expr::Not(ref inner) => !self.expression(cell, inner)?,
            Expr::And(ref operands) => self.product(cell, operands, false)?,
            Expr::Or(ref operands) => !self.product(cell, operands, true)?,
            Expr::Xor(ref operands) => {
                let operands: Lazy<Operands<_>> =
                    operands.iter().map(|operand| self.expression(cell, operand)).collect();
                parity(&mut self.cells().gates, &operands?)
            }
            Expr::Mux(ref parts) => {
                let select = self.expression(cell, &parts[0])?;
                match select.as_steady().and_then(Line::constant) {
                    Some(level) => self.expression(cell, &parts[if level { 1 } else { 2 }])?,
                    None => {
                        let (high, low) = (self.expression(cell, &parts[1])?, self.expression(cell, &parts[2])?);
                        Signal::mux(&mut self.cells().gates, select, high, low)
                    }
                }
            }
        };
        self.cells().depth -= 1;
        Ok(signal)
    }

    /// The AND of some expressions, or of their inverses.
    fn product(&mut self, cell: CellId, exprs: &[Expr], is_inverted: bool) -> Lazy<Self::Signal> {
        let zero = Self::Signal::steady(Line::FALSE);
        let mut operands: Operands<Self::Signal> = smallvec::smallvec![zero; exprs.len()];
        // What follows from the ports alone comes first. A clock that is off then spares the whole cone of its enable.
        let cells = self.cells();
        let is_late: Operands<bool> =
            exprs.iter().map(|expr| cells.gates.is_shared && !cells.is_stateless(cell, expr)).collect();
        for late in [false, true] {
            for position in (0..exprs.len()).filter(|&position| is_late[position] == late) {
                let operand = self.expression(cell, &exprs[position])?;
                operands[position] = if is_inverted { !operand } else { operand };
                if operands[position].as_steady() == Some(Line::FALSE) {
                    return Ok(zero);
                }
            }
        }
        Ok(Signal::and(&mut self.cells().gates, &operands))
    }

    /// When each driver of a three-state net pulls it up, and when down.
    fn pulls(&mut self, bus: BusId) -> Lazy<Vec<[Self::Signal; 2]>> {
        let (design, mut pulls, mut has_black_box) = (self.cells().design, Vec::new(), false);
        for &(cell, output) in &design.buses()[bus].drivers {
            let off = design.cells()[cell].kind.typed().and_then(|typed| typed.outputs[output as usize].off.as_ref());
            // Nothing can keep black boxes from fighting each other, so they count as one driver.
            let Some(off) = off.filter(|&off| *off != Expr::Unknown || !std::mem::replace(&mut has_black_box, true))
            else {
                continue;
            };
            let site = Site::ThreeState(cell, output);
            let (is_on, value) = (!self.function(cell, off)?, self.output(site, cell, output)?);
            let [up, down] = [value, !value].map(|level| Signal::and(&mut self.cells().gates, &[is_on, level]));
            pulls.push([self.pass(site, Side::Value, up)?, self.pass(site, Side::PullDown, down)?]);
        }
        Ok(pulls)
    }

    /// The signal on a three-state net, and its fights.
    fn resolve(&mut self, net: NetId, bus: BusId) -> Lazy<(Self::Signal, Fights<Self::Signal>)> {
        let (design, pulls) = (self.cells().design, self.pulls(bus)?);
        let tester = design.buses()[bus].port.map(|port| {
            [Column::Drive(port), Column::Input(design.bidirectional()[port])].map(|column| self.port(column))
        });
        let floating = match design.pull(bus) {
            Some((cell, output)) => self.output(Site::ThreeState(cell, output), cell, output)?,
            None => self.unknown(Unknown::Floating(net)),
        };
        let fought = (pulls.len() > 1 || tester.is_some()).then(|| self.unknown(Unknown::Fight(net)));
        let is_clock =
            design.buses()[bus].port.is_some_and(|port| self.cells().clocks.contains(&design.bidirectional()[port]));
        let (gates, mut fights) =
            (&mut self.cells().gates, Fights { among_drivers: Vec::new(), with_tester: Vec::new() });
        let [mut up, mut down] = [Self::Signal::steady(Line::FALSE); 2];
        // Each is held against the others only, since a lone driver of an unknown value fights nobody.
        for (position, [high, low]) in pulls.into_iter().enumerate() {
            let pairs = [[up, low], [down, high]].into_iter().filter(|_| position > 0);
            fights.among_drivers.extend(pairs.map(|pair| Signal::and(gates, &pair)));
            [up, down] = [[up, high], [down, low]].map(|pair| Signal::or(gates, &pair));
        }
        if let Some([is_on, value]) = tester {
            fights.with_tester.extend([up, down].map(|pull| Signal::and(gates, &[is_on, pull])));
            // The tester always drives a clock. In the general form each edge could glitch, since the net seems to float then.
            if let Some(fought) = fought.filter(|_| is_clock) {
                let ways: [&[Self::Signal]; 3] = [&[value, !down], &[value, down, fought], &[!value, up, fought]];
                let ways = ways.map(|way| Signal::and(gates, way));
                return Ok((Signal::or(gates, &ways), fights));
            }
            let [high, low] = [value, !value].map(|level| Signal::and(gates, &[is_on, level]));
            [up, down] = [[up, high], [down, low]].map(|pair| Signal::or(gates, &pair));
        }
        let mut ways = vec![Signal::and(gates, &[up, !down]), Signal::and(gates, &[!up, !down, floating])];
        ways.extend(fought.map(|fought| Signal::and(gates, &[up, down, fought])));
        Ok((Signal::or(gates, &ways), fights))
    }
}

/// As a balanced tree.
fn parity<S: Signal>(gates: &mut Gates, operands: &[S]) -> S {
    match *operands {
        [] => S::steady(Line::FALSE),
        [only] => only,
        [a, b] => S::xor(gates, a, b),
        _ => {
            let parts: Vec<S> = operands.chunks(2).map(|part| parity(gates, part)).collect();
            parity(gates, &parts)
        }
    }
}
