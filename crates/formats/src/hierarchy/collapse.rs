//! The gates and primitives of a cell's model as expressions over its pins and its state.
//!
//! Only what an output follows is looked at. Models have much else, which serves their timing checks.

use super::flat::Flat;
use super::{Bit, Body, Catalog};
use crate::logic::{all, any, retabulated, substituted, unknown_while};
use atpg_sat_netlist::{CellKind, Expr, Provenance, Storage, TruthTable};
use foldhash::HashMap;

/// The most operands of one net's expression. A net that is read twice is written out twice.
const MOST_LEAVES: usize = 1 << 10;
/// The most gates on a path within a cell.
const MOST_DEPTH: usize = 64;

/// What makes a model more than one cell: a loop, a part that is a cell itself, or its size.
#[derive(Clone, Copy, Debug)]
pub(super) struct NoCell;

/// What some drivers do to a net.
pub(super) struct Drive {
    pub(super) function: Expr,
    pub(super) off: Option<Expr>,
    pub(super) is_weak: bool,
}

impl Drive {
    /// What a gate reads there.
    pub(super) fn level(self) -> Expr {
        match self.off.filter(|_| !self.is_weak) {
            Some(off) => retabulated(unknown_while(off, self.function)),
            None => self.function,
        }
    }

    fn together(mut drives: Vec<Self>) -> Option<Self> {
        if drives.len() < 2 {
            return drives.pop();
        }
        let pulling = |level: bool| {
            any(drives.iter().map(|drive| all([!any(drive.off.clone()), drive.function.clone().active(level)])))
        };
        let (up, down) = (pulling(true), pulling(false));
        let weak: Vec<&Self> = drives.iter().filter(|drive| drive.is_weak).collect();
        let floating = if let [only] = weak[..] { only.function.clone() } else { Expr::Unknown };
        let ways = [
            all([up.clone(), !down.clone()]),
            all([!up.clone(), !down.clone(), floating]),
            all([up, down, Expr::Unknown]),
        ];
        let off = drives.iter().map(|drive| drive.off.clone()).collect::<Option<Vec<Expr>>>().map(all);
        Some(Self { function: retabulated(any(ways)), is_weak: !weak.is_empty() && off.is_some(), off })
    }
}

pub(super) struct Collapser<'f, 'a> {
    flat: &'f Flat<'a>,
    catalog: &'f Catalog<'a>,
    drivers: HashMap<Bit, Vec<(usize, usize)>>,
    /// The value of each net so far; none while it is being worked out.
    nets: HashMap<Bit, Option<Expr>>,
    depth: usize,
    /// The bits of state so far, each as the position of its cell and its own there.
    states: Vec<(usize, usize)>,
}

impl<'f, 'a> Collapser<'f, 'a> {
    /// `given` are the nets whose values come from outside.
    pub(super) fn new(
        flat: &'f Flat<'a>,
        catalog: &'f Catalog<'a>,
        given: impl IntoIterator<Item = (Bit, Expr)>,
    ) -> Self {
        let nets = given.into_iter().map(|(bit, value)| (flat.net(bit), Some(value))).collect();
        Self { flat, catalog, drivers: flat.drivers(), nets, depth: 0, states: Vec::new() }
    }

    pub(super) fn is_driven(&self, bit: Bit) -> bool {
        self.drivers.contains_key(&self.flat.net(bit))
    }

    /// The value of a net, if it was given or has been worked out.
    pub(super) fn known(&self, bit: Bit) -> Option<Expr> {
        self.nets.get(&self.flat.net(bit)).cloned().flatten()
    }

    pub(super) fn give(&mut self, bit: Bit, value: Expr) {
        self.nets.insert(self.flat.net(bit), Some(value));
    }

    /// What the model's own drivers do to a net, if it has any.
    pub(super) fn drive(&mut self, bit: Bit) -> Result<Option<Drive>, NoCell> {
        let drivers = self.drivers.get(&self.flat.net(bit)).cloned().unwrap_or_default();
        if drivers.len() > MOST_DEPTH {
            return Err(NoCell);
        }
        drivers
            .into_iter()
            .map(|(cell, output)| self.output(cell, output))
            .collect::<Result<_, NoCell>>()
            .map(Drive::together)
    }

    fn level(&mut self, bit: Bit) -> Result<Expr, NoCell> {
        let net = self.flat.net(bit);
        match self.nets.get(&net) {
            _ if !bit.is_wire() => return Ok(bit.known().map_or(Expr::Unknown, Expr::Constant)),
            Some(known) => return known.clone().ok_or(NoCell),
            None if self.depth == MOST_DEPTH => return Err(NoCell),
            None => self.nets.insert(net, None),
        };
        self.depth += 1;
        let value = self.drive(net).map(|drive| drive.map_or(Expr::Unknown, Drive::level));
        self.depth -= 1;
        let value = Some(value?).filter(|value| value.leaves().len() <= MOST_LEAVES);
        self.nets.insert(net, value.clone());
        value.ok_or(NoCell)
    }

    fn pins(&self, cell: usize) -> impl Iterator<Item = Bit> + use<'f, 'a> {
        let flat = self.flat;
        flat.bits[flat.cells[cell].inputs.clone()].iter().map(move |&bit| flat.net(bit))
    }

    /// Two primitives with the same inputs hold the same bit. Some models have one for each output.
    fn state(&mut self, cell: usize, storage: usize) -> Expr {
        let is_same = |&(other, position): &(usize, usize)| {
            position == storage
                && self.flat.cells[other].kind == self.flat.cells[cell].kind
                && self.pins(other).eq(self.pins(cell))
        };
        let known = self.states.iter().position(is_same);
        self.states.extend(known.is_none().then_some((cell, storage)));
        Expr::State(known.unwrap_or(self.states.len() - 1))
    }

    /// One of a part's expressions, in terms of the whole.
    fn placed(&mut self, cell: usize, expr: &Expr) -> Result<Expr, NoCell> {
        substituted(expr, &mut |leaf| match *leaf {
            Expr::Pin(pin) => self.level(self.flat.bits[self.flat.cells[cell].inputs.start + pin]),
            Expr::State(storage) => Ok(self.state(cell, storage)),
            Expr::InverseState(storage) => Ok(!self.state(cell, storage)),
            _ => Err(NoCell),
        })
    }

    fn table(&self, cell: usize) -> Option<&'a crate::logic::Udp> {
        let name = &self.flat.cells[cell].kind.typed()?.name;
        if let Body::Table(table) = &self.catalog.modules.get(name.as_str())?.body { Some(table) } else { None }
    }

    fn output(&mut self, cell: usize, output: usize) -> Result<Drive, NoCell> {
        let flat = self.flat;
        let function = match (&flat.cells[cell].kind, self.table(cell)) {
            (_, Some(table)) if table.has_state() => self.state(cell, 0),
            (_, Some(table)) => {
                table.function(&self.pins(cell).map(|pin| self.level(pin)).collect::<Result<Vec<Expr>, NoCell>>()?)
            }
            (CellKind::Typed(typed), _) if matches!(typed.provenance, Provenance::Statement | Provenance::Yosys) => {
                let output = &typed.outputs[output];
                let off = output.off.as_ref().map(|off| self.placed(cell, off)).transpose()?;
                return Ok(Drive { function: self.placed(cell, &output.function)?, off, is_weak: output.is_weak });
            }
            (CellKind::Table(table), _) if **table == TruthTable::mux() => {
                self.placed(cell, &Expr::mux(Expr::Pin(0), Expr::Pin(1), Expr::Pin(2)))?
            }
            (kind, _) => self.placed(cell, &kind.function(self.pins(cell).count()).ok_or(NoCell)?)?,
        };
        Ok(Drive { function, off: None, is_weak: false })
    }

    /// The storage of an [`Expr::State`] that has been met.
    pub(super) fn storage(&mut self, state: usize) -> Result<Storage, NoCell> {
        let (flat, (cell, position)) = (self.flat, self.states[state]);
        if let Some(table) = self.table(cell) {
            let inputs = self.pins(cell).map(|pin| self.level(pin)).collect::<Result<Vec<Expr>, NoCell>>()?;
            return table.storage(&inputs, &Expr::State(state)).map_err(|_| NoCell);
        }
        let part = &flat.cells[cell].kind.typed().ok_or(NoCell)?.storage[position];
        let [clear, preset] =
            [&part.clear, &part.preset].map(|control| control.as_ref().map(|expr| self.placed(cell, expr)).transpose());
        let [clear, preset] = [clear?, preset?].map(|control| control.filter(|expr| *expr != Expr::Constant(false)));
        Ok(Storage {
            clock: self.placed(cell, &part.clock)?,
            next: self.placed(cell, &part.next)?,
            clear,
            preset,
            ..part.clone()
        })
    }
}
