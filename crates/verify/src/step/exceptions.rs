//! The X that timing exceptions put on endpoints between a launch and its capture, as `docs/sdc.md` defines it.
//!
//! A net is *unsettled* if its gate gives X once the changed late startpoints, and the pins that are unsettled, are X.
//! The edge that tells so is X then, and 0 otherwise.

use super::{Item, Unroller};
use crate::graph::{Edge, Leaf};
use crate::places::Period;
use crate::plan::{Moment, Phase, SETTLED, Start, Time};
use crate::wave::Wave;
use crate::{Algebra, Evaluator, Point, Source};
use atpg_sat_netlist::{
    CellId, Column, Endpoint, Expr, NetId, Schedule, Site, StateBit, StorageKind, Stretch, ThroughPoint, TruthTable,
};
use std::sync::Arc;

/// One gate, with X for all that may still change.
struct Unsettled<'u, 'a> {
    unroller: &'u mut Unroller<'a>,
    moment: Moment,
    stretch: Stretch,
    starts_late: bool,
    has_read_any: bool,
}

impl Unroller<'_> {
    /// Lets the set-up's exceptions count, if a schedule is at speed.
    pub(crate) fn obey_exceptions(&mut self, schedule: Schedule) {
        self.launch = schedule.launch_cycle().filter(|_| !self.structure.excepted.is_empty());
    }

    /// What an endpoint gets of the wave that it would have with time to settle.
    pub(super) fn in_time(&mut self, (phase, time): Moment, end: Endpoint, wave: Wave) -> Wave {
        let period = self.launch.and_then(|launch| Period::of(launch, (phase, time)));
        let stretch =
            period.filter(|&period| period != Period::Arriving).and_then(|_| self.structure.excepted.ending_at(end));
        let Some(stretch) = stretch else { return wave };
        let levels = match time {
            Time::PortsMove => Time::PortsMoved,
            Time::StateMoves(round) => Time::StateMoved(round),
            _ => time,
        };
        let unsettled = match end {
            Endpoint::Output(output) => {
                self.net_unsettled((phase, levels), stretch, self.structure.design.outputs()[output])
            }
            Endpoint::Pin(cell, pin) => self.pin_unsettled((phase, levels), stretch, cell, pin),
        };
        if unsettled == Edge::FALSE {
            return wave;
        }
        let [first, last] = [wave.first, wave.last].map(|level| self.gates.xor(level, unsettled));
        let moves = if levels == time { Edge::FALSE } else { unsettled };
        Wave::new(first, last, [wave.rises, wave.falls].map(|change| self.gates.or(&[change, moves])))
    }

    fn net_unsettled(&mut self, moment: Moment, stretch: Stretch, net: NetId) -> Edge {
        self.get(moment, Item::Unsettled(self.structure.excepted.behind(stretch, ThroughPoint::Net(net)), net)).first
    }

    fn pin_unsettled(&mut self, moment: Moment, stretch: Stretch, cell: CellId, pin: usize) -> Edge {
        let (design, stretch) =
            (self.structure.design, self.structure.excepted.behind(stretch, ThroughPoint::Pin(cell, pin)));
        if design.is_cut(cell, pin) {
            Edge::FALSE
        } else {
            self.net_unsettled(moment, stretch, design.cell_inputs(cell)[pin])
        }
    }

    /// Works out [`Item::Unsettled`].
    pub(super) fn unsettled(&mut self, moment: Moment, stretch: Stretch, net: NetId) -> Edge {
        let (design, starts_late) = (self.structure.design, self.structure.excepted.starts_late(stretch, net));
        let mut gate =
            Evaluator::new(design, Unsettled { unroller: self, moment, stretch, starts_late, has_read_any: false });
        let level = gate.evaluate(Point::Net(net));
        if gate.algebra.has_read_any { self.gates.and(&[level, !level]) } else { Edge::FALSE }
    }

    /// The phase in which the launch's inputs are applied.
    fn before_launch(&self) -> Phase {
        Phase::MEASURE.in_cycle(self.launch.expect("only a launch leaves anything unsettled"))
    }

    /// X unless some levels are surely equal.
    fn unless_equal(&mut self, levels: &[Edge]) -> Edge {
        let pairs = levels.windows(2).filter(|pair| pair[0] != pair[1]);
        let differences: Vec<Edge> = pairs.map(|pair| self.gates.xor(pair[0], pair[1])).collect();
        let both = [self.gates.or(&differences), self.gates.leaf(Leaf::Race)];
        self.gates.and(&both)
    }

    /// X if the tester has given a port another level for the capture.
    fn port_moved(&mut self, (phase, _): Moment, column: Column) -> Edge {
        let first = self.before_launch();
        let phases = [first, first.in_cycle(1)].into_iter().filter(|&applied| applied <= phase);
        let levels: Vec<Edge> = phases.map(|applied| self.port((applied, SETTLED), column).first).collect();
        self.unless_equal(&levels)
    }

    /// X if a register may have shown another value since the launch, however briefly.
    fn register_moved(&mut self, moment @ (phase, time): Moment, bit: StateBit) -> Edge {
        let (first, obeys_pins) = (self.before_launch(), matches!((self.plan.start)(bit), Start::Pins(_)));
        let storage = self.structure.design.storage(bit).filter(|_| obeys_pins);
        let latch = storage.filter(|storage| storage.kind == StorageKind::Latch);
        let ends = (first.0..phase.0).map(|earlier| (Phase(earlier), SETTLED));
        let (mut levels, mut enables) = (Vec::new(), Vec::new());
        for end in ends.chain(matches!(time, Time::StateMoved(_)).then_some(moment)) {
            if latch.is_some() {
                enables.push(self.at(end).controls(bit)[0].first);
            } else if storage.is_some() && end.0 > first {
                levels.push(self.level((end.0, Time::PortsMoved), bit));
            }
            levels.push(self.level(end, bit));
        }
        let (moved, was_open) = (self.unless_equal(&levels), self.gates.or(&enables));
        let pins = latch.filter(|_| was_open != Edge::FALSE).map(|latch| latch.next.pins()).unwrap_or_default();
        let data: Vec<Edge> =
            pins.into_iter().map(|pin| self.pin_unsettled(moment, Stretch::Whole, bit.0, pin)).collect();
        let passed = [was_open, self.gates.or(&data)];
        self.gates.sum(&[&[moved], &passed])
    }
}

impl Unsettled<'_, '_> {
    fn read(&mut self, level: Wave, unsettled: Edge) -> Edge {
        self.has_read_any |= unsettled != Edge::FALSE;
        self.unroller.gates.xor(level.first, unsettled)
    }
}

impl Algebra for Unsettled<'_, '_> {
    type Value = Edge;

    fn constant(&mut self, value: bool) -> Edge {
        Edge::TRUE.is(value)
    }

    fn source(&mut self, source: Source) -> Edge {
        let (structure, moment) = (self.unroller.structure, self.moment);
        let level = self.unroller.at(moment).algebra.source(source);
        let moved = match source {
            _ if !self.starts_late => Edge::FALSE,
            Source::Input(net) => self.unroller.port_moved(moment, Column::Input(structure.inputs[&net])),
            Source::Driven(port) => {
                self.unroller.port_moved(moment, Column::Input(structure.design.bidirectional()[port]))
            }
            Source::Driving(port) => self.unroller.port_moved(moment, Column::Drive(port)),
            Source::Register(position) => {
                self.unroller.register_moved(moment, structure.design.registers()[position].bit())
            }
            Source::Pin(..) | Source::Latch(..) | Source::Unknown(..) => Edge::FALSE,
        };
        self.read(level, moved)
    }

    /// A net is read only through a pin, and [`Self::site`] gives the value there.
    fn net(&mut self, _: NetId) -> Edge {
        Edge::FALSE
    }

    fn site(&mut self, site: Site, value: Edge) -> Edge {
        let Site::Branch(cell, pin) = site else { return value };
        let level = self.unroller.at(self.moment).operand(cell, pin as usize);
        let unsettled = self.unroller.pin_unsettled(self.moment, self.stretch, cell, pin as usize);
        self.read(level, unsettled)
    }

    fn and(&mut self, values: &[Edge]) -> Edge {
        self.unroller.gates.and(values)
    }

    fn xor(&mut self, a: Edge, b: Edge) -> Edge {
        self.unroller.gates.xor(a, b)
    }

    fn mux(&mut self, select: Edge, high: Edge, low: Edge) -> Edge {
        self.unroller.gates.mux(select, high, low)
    }

    fn table(&mut self, _: &TruthTable, _: &[Edge]) -> Edge {
        unreachable!("every table is expanded")
    }

    fn as_constant(&self, value: Edge) -> Option<bool> {
        value.constant()
    }

    fn is_late(&self, net: Option<NetId>) -> bool {
        net.is_none_or(|net| self.unroller.structure.follows_state[net])
    }

    fn expansion(&self, table: &TruthTable) -> Option<Arc<Expr>> {
        self.unroller.structure.tables.get(table).cloned()
    }
}
