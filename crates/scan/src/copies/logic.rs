//! The logic that is left of a design in shift, where a frame finds neither a constant nor a copy.

use super::algebra::Algebra;
use crate::clock_path::net_on;
use crate::frame::Frame;
use crate::signal::{Origin, Signal};
use atpg_sat_netlist::{CellId, CellKind, Driver, Expr, NetId, PinConstraint, TruthTable};
use foldhash::{HashMap, HashSet};
use std::borrow::Cow;

/// Something whose value matters in shift.
#[derive(Clone, Copy, Debug)]
pub(super) enum Root<'a> {
    Net(NetId),
    /// An expression over a cell's pins.
    Function(CellId, &'a Expr),
}

#[derive(Clone, Copy)]
pub(super) struct Logic<'f, 'a> {
    pub(super) frame: &'f Frame<'a>,
}

impl<'a> Logic<'_, 'a> {
    /// The cell and the expression that drive a net which is its own origin. A shared net has none.
    pub(super) fn gate(self, net: NetId) -> Option<(CellId, Cow<'a, Expr>)> {
        let design = self.frame.conditions.layout.design;
        let Driver::Cell(cell, output) = design.driver(net) else { return None };
        let function = match &design.cells()[cell].kind {
            CellKind::Typed(typed) => Cow::Borrowed(&typed.outputs[output as usize].function),
            CellKind::Table(table) if **table == TruthTable::mux() => {
                Cow::Owned(Expr::mux(Expr::Pin(0), Expr::Pin(1), Expr::Pin(2)))
            }
            kind => Cow::Owned(kind.function(design.cell_inputs(cell).len())?),
        };
        (self.frame.net(net).signal.origin() == Some(Origin::Net(net))).then_some((cell, function))
    }

    fn leaf(self, cell: CellId, leaf: &Expr) -> Signal {
        match *leaf {
            Expr::Pin(pin) => net_on(self.frame.conditions.layout.design, cell, pin)
                .map_or(Signal::Mixed, |net| self.frame.net(net).signal),
            Expr::State(storage) => self.frame.values.state((cell, storage)).signal,
            Expr::InverseState(storage) => (!self.frame.values.state((cell, storage))).signal,
            _ => Signal::Mixed,
        }
    }

    /// A root's value. `read` gives that of an origin, and with none that of an X. A clock counts as X.
    pub(super) fn value<A: Algebra>(
        self,
        algebra: &mut A,
        root: Root,
        read: &mut impl FnMut(&mut A, Option<Origin>) -> A::Value,
    ) -> A::Value {
        let is_clock = |origin: &Origin| matches!(*origin, Origin::Port(port) if matches!(self.frame.conditions.pin_constraints[port], PinConstraint::Clock(_)));
        let mut of = |algebra: &mut A, signal: Signal| match signal {
            Signal::Constant(level) => algebra.constant(level),
            Signal::Copy(origin, true) if !is_clock(&origin) => !read(algebra, Some(origin)),
            signal => read(algebra, signal.origin().filter(|origin| !is_clock(origin))),
        };
        match root {
            Root::Net(net) => of(algebra, self.frame.net(net).signal),
            Root::Function(cell, expr) => {
                algebra.evaluate(expr, &mut |algebra, leaf| of(algebra, self.leaf(cell, leaf)))
            }
        }
    }

    /// The gates that a root follows from, in order, unless they are more than `most`.
    pub(super) fn cone(self, root: Root, most: usize) -> Option<Vec<NetId>> {
        let sources = |root: Root| match root {
            Root::Net(net) => vec![self.frame.net(net).signal],
            Root::Function(cell, expr) => expr.leaves().into_iter().map(|leaf| self.leaf(cell, leaf)).collect(),
        };
        let (mut due, mut seen) = (sources(root), HashSet::default());
        while let Some(signal) = due.pop() {
            if let Some(Origin::Net(net)) = signal.origin()
                && seen.insert(net)
                && let Some((cell, expr)) = self.gate(net)
            {
                (seen.len() <= most).then_some(())?;
                due.extend(sources(Root::Function(cell, &expr)));
            }
        }
        let mut nets = Vec::from_iter(seen);
        nets.sort_unstable_by_key(|&net| self.frame.conditions.layout.ranks[net]);
        Some(nets)
    }

    /// A root's value after its cone's. `source` gives that of a port, of a state and of an X.
    pub(super) fn through<A: Algebra>(
        self,
        algebra: &mut A,
        cone: &[NetId],
        root: Root,
        source: &mut impl FnMut(&mut A, Option<Origin>) -> A::Value,
    ) -> A::Value {
        let mut values = HashMap::default();
        let mut read = |algebra: &mut A, values: &HashMap<NetId, A::Value>, origin: Option<Origin>| match origin {
            Some(Origin::Net(net)) => values.get(&net).copied().unwrap_or_else(|| source(algebra, None)),
            _ => source(algebra, origin),
        };
        for (net, (cell, expr)) in cone.iter().filter_map(|&net| Some((net, self.gate(net)?))) {
            let value =
                self.value(algebra, Root::Function(cell, &expr), &mut |algebra, origin| read(algebra, &values, origin));
            values.insert(net, value);
        }
        self.value(algebra, root, &mut |algebra, origin| read(algebra, &values, origin))
    }
}
