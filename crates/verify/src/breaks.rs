//! Which storage a fault can reach while some ports are constant. In shift, those are the cells at which it may break a chain.

use crate::structure::Structure;
use crate::{Algebra, Evaluator, Point, Source};
use atpg_sat_netlist::{CellId, Design, Driver, Expr, Logic, NetId, Site, StateBit, StorageKind, StuckAt, TruthTable};
use foldhash::HashSet;
use index_vec::{IndexVec, index_vec};
use std::ops::Not;
use std::sync::Arc;

/// A level that holds throughout, or X if there is none; or that the fault may change the signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Signal(Option<Logic>);

const TAINTED: Signal = Signal(None);

impl Not for Signal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.map(Logic::not))
    }
}

/// What a fault may change.
#[derive(Debug, Default)]
pub(crate) struct Taint {
    site: Option<Site>,
    pub(crate) nets: HashSet<NetId>,
    pub(crate) bits: HashSet<StateBit>,
}

/// A design while some ports are constant.
#[derive(Debug)]
pub(crate) struct Mode<'a> {
    structure: &'a Structure<'a>,
    /// The level of each input, and then whether each bidirectional port is driven.
    ports: [Vec<Logic>; 2],
    levels: IndexVec<NetId, Logic>,
    /// Whether a change on each net can get to a sink.
    matters: IndexVec<NetId, bool>,
    /// The storage that is asked about. A change is not followed through it.
    sinks: HashSet<StateBit>,
}

struct Probe<'a>(&'a Mode<'a>, &'a Taint);

impl Algebra for Probe<'_> {
    type Value = Signal;

    fn constant(&mut self, value: bool) -> Signal {
        Signal(Some(value.into()))
    }

    fn source(&mut self, source: Source) -> Signal {
        let (Structure { design, inputs, constants, .. }, [levels, drives]) = (self.0.structure, &self.0.ports);
        Signal(Some(match (source, source.state_bit(design)) {
            (Source::Input(net), _) => levels[inputs[&net]],
            (Source::Driven(port), _) => levels[design.bidirectional()[port]],
            (Source::Driving(port), _) => drives[port],
            (_, Some(bit))
                if self.1.bits.contains(&bit) && (!self.0.sinks.contains(&bit) || constants.contains_key(&bit)) =>
            {
                return TAINTED;
            }
            (_, bit) => bit.and_then(|bit| constants.get(&bit)).map_or(Logic::X, |&value| value.into()),
        }))
    }

    fn net(&mut self, net: NetId) -> Signal {
        if self.1.nets.contains(&net) { TAINTED } else { Signal(Some(self.0.levels[net])) }
    }

    fn and(&mut self, values: &[Signal]) -> Signal {
        let zero = Signal(Some(Logic::Zero));
        if values.contains(&zero) {
            zero
        } else {
            Signal(values.iter().try_fold(Logic::One, |all, value| Some(all & value.0?)))
        }
    }

    fn xor(&mut self, a: Signal, b: Signal) -> Signal {
        Signal(a.0.zip(b.0).map(|(a, b)| a ^ b))
    }

    fn table(&mut self, _: &TruthTable, _: &[Signal]) -> Signal {
        unreachable!("every table is expanded")
    }

    fn site(&mut self, site: Site, value: Signal) -> Signal {
        if self.1.site == Some(site) { TAINTED } else { value }
    }

    fn as_constant(&self, value: Signal) -> Option<bool> {
        value.0?.known()
    }

    fn expansion(&self, table: &TruthTable) -> Option<Arc<Expr>> {
        self.0.structure.tables.get(table).cloned()
    }
}

/// The storage of a cell that has named pins.
fn bits_of(design: &Design, cell: CellId) -> impl Iterator<Item = StateBit> {
    (0..design.cells()[cell].kind.typed().map_or(0, |typed| typed.storage.len())).map(move |storage| (cell, storage))
}

impl<'a> Mode<'a> {
    /// `outputs` are nets that are asked about too.
    pub(crate) fn new(
        structure: &'a Structure<'a>,
        ports: [Vec<Logic>; 2],
        sinks: HashSet<StateBit>,
        outputs: &[NetId],
    ) -> Self {
        let (design, none) = (structure.design, Taint::default());
        let (levels, matters) = (index_vec![Logic::X; design.nets().len()], index_vec![false; design.nets().len()]);
        let mut mode = Self { structure, ports, levels, matters, sinks };
        for &net in design.order() {
            mode.levels[net] = mode.probe(&none).evaluate(Point::Net(net)).0.unwrap_or(Logic::X);
        }
        let (mut nets, mut bits, mut seen) =
            (outputs.to_vec(), Vec::from_iter(mode.sinks.iter().copied()), mode.sinks.clone());
        let on_pin =
            |cell: CellId, pin: usize| Taint { site: Some(Site::Branch(cell, pin as u32)), ..Taint::default() };
        loop {
            if let Some(bit @ (cell, _)) = bits.pop() {
                let pins = design.cell_inputs(cell).iter().enumerate();
                nets.extend(pins.filter(|&(pin, _)| mode.reaches(&on_pin(cell, pin), bit)).map(|(_, &net)| net));
            } else if let Some(net) = nets.pop() {
                if std::mem::replace(&mut mode.matters[net], true) {
                    continue;
                }
                bits.extend(
                    design.driving_cells(net).flat_map(|cell| bits_of(design, cell)).filter(|&bit| seen.insert(bit)),
                );
                let Driver::Cell(cell, _) = design.driver(net) else {
                    nets.extend(design.sources(net));
                    continue;
                };
                let passes =
                    |&(pin, _): &(usize, &NetId)| mode.probe(&on_pin(cell, pin)).evaluate(Point::Net(net)) == TAINTED;
                nets.extend(design.cell_inputs(cell).iter().enumerate().filter(passes).map(|(_, &net)| net));
            } else {
                return mode;
            }
        }
    }

    fn probe<'b>(&'b self, taint: &'b Taint) -> Evaluator<'b, Probe<'b>> {
        Evaluator::new(self.structure.design, Probe(self, taint))
    }

    pub(crate) fn level(&self, net: NetId) -> Logic {
        self.levels[net]
    }

    /// Whether a net is constant, or a change on it can get to a sink.
    pub(crate) fn is_relied_on(&self, net: NetId) -> bool {
        self.matters[net] || self.levels[net] != Logic::X
    }

    /// Whether the clock, the set and the reset of some storage are constant in the good circuit.
    pub(crate) fn is_quiet(&self, bit: StateBit) -> bool {
        self.probe(&Taint::default()).controls(bit).iter().all(|control| control.0 != Some(Logic::X))
    }

    /// Whether a change may make some storage take another value.
    fn reaches(&self, taint: &Taint, bit: StateBit) -> bool {
        let mut probe = self.probe(taint);
        let controls = probe.controls(bit);
        let is_latch = self.structure.design.storage(bit).is_some_and(|storage| storage.kind != StorageKind::FlipFlop);
        let is_shut = controls[0].0 == Some(Logic::Zero) || (!is_latch && controls[0].0 == Some(Logic::One));
        controls.contains(&TAINTED) || (!is_shut && probe.data(bit) == TAINTED)
    }

    /// What a fault may change, as far as that can matter to a sink. `spoiled` is storage that it has changed already, and
    /// `readers` are the cells on each net.
    pub(crate) fn taint(&self, fault: StuckAt, spoiled: &[StateBit], readers: &IndexVec<NetId, Vec<CellId>>) -> Taint {
        let (design, net) = (self.structure.design, self.structure.design.site_net(fault.site));
        // A signal that is not constant and matters nowhere by itself can only go where a changed constant goes too.
        let is_followed = |net: NetId| self.is_relied_on(net);
        let is_active = matches!(fault.site, Site::ThreeState(..)) || self.levels[net] != fault.value.into();
        let site = Some(fault.site).filter(|_| is_active && is_followed(net));
        let (mut taint, mut due) = (
            Taint { site, bits: spoiled.iter().copied().collect(), ..Taint::default() },
            Vec::from_iter(spoiled.iter().map(|bit| bit.0)),
        );
        match site {
            Some(Site::Branch(cell, _) | Site::ThreeState(cell, _)) => due.push(cell),
            Some(Site::Stem(net)) => due.extend(taint.nets.insert(net).then(|| &readers[net]).into_iter().flatten()),
            _ => {}
        }
        while let Some(cell) = due.pop() {
            for bit in bits_of(design, cell) {
                if !taint.bits.contains(&bit) && self.reaches(&taint, bit) {
                    taint.bits.insert(bit);
                    due.push(cell);
                }
            }
            for &net in design.cell_outputs(cell).iter().filter(|&&net| !design.is_open(net) && is_followed(net)) {
                if !taint.nets.contains(&net) && self.probe(&taint).evaluate(Point::Net(net)) == TAINTED {
                    taint.nets.insert(net);
                    due.extend(&readers[net]);
                }
            }
        }
        taint
    }
}
