//! Building the graph of a capture cycle, as `docs/scan.md` defines that cycle.
//!
//! A certificate's variables follow the order of the nodes, so that order is part of its format.

use super::graph::{Edge, Graph, Operator};
use crate::{Algebra, Evaluator, Point, Source};
use atpg_sat_netlist::{
    CellId, Design, Driver, Expr, NetId, PinConstraint, Protocol, Role, Site, StateBit, StorageKind, TruthTable,
};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Moment {
    Rest,
    On,
    Edge,
    Late,
    After,
}

/// What the stimuli of a graph can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Columns {
    /// Those of a formula, which are 0 or 1.
    Known,
    /// Those of patterns, which may be X.
    Any,
}

struct Recorder<'a> {
    design: &'a Design,
    protocol: &'a Protocol,
    graph: Graph,
    now: Moment,
    columns: Vec<Edge>,
    inputs: HashMap<NetId, usize>,
    /// By moment.
    nets: [IndexVec<NetId, Edge>; 5],
    states: [HashMap<StateBit, Edge>; 5],
}

impl Recorder<'_> {
    fn port(&mut self, input: usize) -> Edge {
        let (constraint, column) = (self.protocol.pin_constraints[input], self.columns[input]);
        match (constraint.off(), self.now) {
            _ if constraint == PinConstraint::Unknown => Edge::X,
            (None, _) => column,
            (Some(off), Moment::Rest | Moment::After) => Edge::TRUE.is(off),
            (Some(off), Moment::On) => column.is(!off),
            (Some(off), Moment::Edge | Moment::Late) => self.graph.and(&[column, Edge::X]).is(!off),
        }
    }
}

impl Algebra for Recorder<'_> {
    type Value = Edge;

    fn constant(&mut self, value: bool) -> Edge {
        Edge::TRUE.is(value)
    }

    fn source(&mut self, source: Source) -> Edge {
        let ports = self.design.bidirectional();
        match source {
            Source::Input(net) => self.port(self.inputs[&net]),
            Source::Driven(port) => self.port(ports[port]),
            Source::Driving(port) => self.columns[self.columns.len() - ports.len() + port],
            _ => {
                let state = source.state_bit(self.design).and_then(|bit| self.states[self.now as usize].get(&bit));
                state.copied().unwrap_or(Edge::X)
            }
        }
    }

    fn net(&mut self, net: NetId) -> Edge {
        self.nets[self.now as usize][net]
    }

    fn and(&mut self, values: &[Edge]) -> Edge {
        self.graph.and(values)
    }

    fn xor(&mut self, a: Edge, b: Edge) -> Edge {
        self.graph.push(Operator::Xor, &[a, b])
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Edge]) -> Edge {
        self.graph.push(Operator::Table(Box::new(table.clone())), inputs)
    }

    fn site(&mut self, site: Site, value: Edge) -> Edge {
        self.graph.push(Operator::Site(site), &[value])
    }
}

struct Unroller<'a> {
    design: &'a Design,
    protocol: &'a Protocol,
    evaluator: Evaluator<'a, Recorder<'a>>,
    /// By depth, and then by name.
    nets: Vec<NetId>,
    calm: Edge,
    columns: Columns,
}

fn by_name<'a>(count: usize, name: impl Fn(usize) -> &'a str) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..count).collect();
    positions.sort_by_key(|&position| name(position));
    positions
}

/// The latches of a cell that follow their pins at some moment.
fn latches<'a>(design: &'a Design, protocol: &'a Protocol, cell: CellId) -> impl Iterator<Item = (StateBit, Role)> {
    let count = design.cells()[cell].kind.typed().map_or(0, |typed| typed.storage.len());
    let roles =
        (0..count).filter_map(move |position| Some(((cell, position), *protocol.roles.get(&(cell, position))?)));
    roles.filter(|(_, role)| matches!(role, Role::Open | Role::Closed))
}

pub(crate) fn unroll(design: &Design, protocol: &Protocol, columns: Columns) -> Graph {
    let mut depths = index_vec![0_u32; design.nets().len()];
    for &net in &protocol.order {
        let own = design.driving_cells(net).flat_map(|cell| latches(design, protocol, cell));
        let pins = own.flat_map(|(bit, _)| {
            design.storage(bit).into_iter().flat_map(|own| own.pins()).map(move |pin| (bit.0, pin))
        });
        let sources = design.sources(net).chain(pins.map(|(cell, pin)| design.cell_inputs(cell)[pin]));
        depths[net] = sources.map(|source| depths[source] + 1).max().unwrap_or(0);
    }
    let mut nets: Vec<NetId> = design.nets().filter(|&net| !design.is_open(net)).collect();
    nets.sort_by_cached_key(|&net| (depths[net], design.net_name(net)));
    let recorder = Recorder {
        design,
        protocol,
        graph: Graph::new(),
        now: Moment::Rest,
        columns: vec![Edge::X; design.stimulus_width()],
        inputs: design.inputs().iter().copied().zip(0..).collect(),
        nets: Default::default(),
        states: Default::default(),
    };
    let mut unroller =
        Unroller { design, protocol, evaluator: Evaluator::new(design, recorder), nets, calm: Edge::TRUE, columns };
    let registers = by_name(design.registers().len(), |position| &design.registers()[position].name);
    unroller.apply();
    let loaded = unroller.load(&registers);
    unroller.visit(Moment::Rest, loaded);
    unroller.measure();
    unroller.pulse(&registers);
    let mut graph = unroller.evaluator.algebra.graph;
    graph.link();
    graph
}

impl Unroller<'_> {
    /// Makes the columns of the ports, and says what they must meet.
    fn apply(&mut self) {
        let (design, protocol) = (self.design, self.protocol);
        let Recorder { graph, columns, .. } = &mut self.evaluator.algebra;
        let (inputs, mut as_in_shift) = (by_name(design.inputs().len(), |input| design.input_name(input)), Vec::new());
        let interacting_clocks: HashSet<[usize; 2]> =
            protocol.interacting_clocks.iter().flat_map(|&[a, b]| [[a, b], [b, a]]).collect();
        for (rank, &input) in inputs.iter().enumerate() {
            let constraint = protocol.pin_constraints[input];
            columns[input] = constraint
                .fixed()
                .map_or_else(|| graph.push(Operator::Column(input), &[]), |value| Edge::TRUE.is(value));
            if let Some(port) = design.as_bidirectional(input) {
                let column = columns.len() - design.bidirectional().len() + port;
                columns[column] = match constraint {
                    PinConstraint::Data { capture: None, .. } => graph.push(Operator::Column(column), &[]),
                    _ => Edge::TRUE.is(constraint != PinConstraint::Unknown),
                };
                as_in_shift.extend(constraint.needs_driving_in_shift().then_some(columns[column]));
            }
            match constraint {
                PinConstraint::Data { shift: Some(value), .. } => {
                    as_in_shift.extend(value.known().map(|own| columns[input].is(own)))
                }
                PinConstraint::Reset(_) => as_in_shift.push(!columns[input]),
                _ => {}
            }
            let earlier = if constraint.off().is_some() { &inputs[..rank] } else { &[] };
            for &other in earlier.iter().filter(|&&other| interacting_clocks.contains(&[input, other])) {
                let both = graph.and(&[columns[other], columns[input]]);
                graph.constraints.push(!both);
            }
        }
        self.calm = graph.and(&as_in_shift);
    }

    /// The state before the cycle.
    fn load(&mut self, registers: &[usize]) -> HashMap<StateBit, Edge> {
        let mut states = HashMap::default();
        for &position in registers {
            let state = match self.protocol.role(self.design, position) {
                Some(Role::Scan { is_uncontrolled, .. }) => {
                    let column = Operator::Column(self.design.inputs().len() + position);
                    let column = self.graph().push(column, &[]);
                    self.guard(is_uncontrolled, column)
                }
                Some(Role::Constant(value)) => Edge::TRUE.is(value),
                _ => continue,
            };
            states.insert(self.design.registers()[position].bit(), state);
        }
        states
    }

    fn graph(&mut self) -> &mut Graph {
        &mut self.evaluator.algebra.graph
    }

    fn guard(&mut self, is_uncontrolled: bool, value: Edge) -> Edge {
        let calm = self.calm;
        if is_uncontrolled { self.graph().choose(calm, value, Edge::X) } else { value }
    }

    /// Evaluates every net at a moment that starts from these states.
    fn visit(&mut self, moment: Moment, states: HashMap<StateBit, Edge>) {
        let (design, protocol, now) = (self.design, self.protocol, moment as usize);
        let recorder = &mut self.evaluator.algebra;
        (recorder.now, recorder.states[now]) = (moment, states);
        recorder.nets[now] = index_vec![Edge::X; design.nets().len()];
        let (follows, mut followed) = (!matches!(moment, Moment::On | Moment::Edge), HashSet::default());
        for position in 0..self.nets.len() {
            let net = self.nets[position];
            let mut cells: Vec<CellId> =
                design.driving_cells(net).filter(|&cell| moment != Moment::Edge && followed.insert(cell)).collect();
            cells.sort_by_cached_key(|&cell| design.cell_name(cell));
            for (bit, role) in cells.into_iter().flat_map(|cell| latches(design, protocol, cell)) {
                let state = self.latch(bit, role);
                self.evaluator.algebra.states[now].insert(bit, state);
            }
            self.evaluator.algebra.nets[now][net] = self.evaluator.evaluate(Point::Net(net));
            if let (Driver::Bus(bus), true) = (design.driver(net), follows) {
                let clashes = self.evaluator.clashes(net, bus, moment == Moment::Rest);
                for pair in clashes {
                    let clash = self.graph().and(&pair);
                    self.graph().constraints.push(!clash);
                }
            }
        }
    }

    fn latch(&mut self, bit: StateBit, role: Role) -> Edge {
        let (storage, now) = (self.design.storage(bit).expect("a latch has named pins"), self.evaluator.algebra.now);
        match (now, role) {
            (Moment::Late, _) => {
                let (enable, data) = (self.at(Moment::On, bit.0, &storage.clock), self.at(now, bit.0, &storage.next));
                let kept = self.evaluator.algebra.states[Moment::Rest as usize][&bit];
                self.graph().choose(enable, data, kept)
            }
            (Moment::On, _) => self.exposed(bit, &storage.clock),
            (_, Role::Open) => self.at(now, bit.0, &storage.next),
            _ => Edge::X,
        }
    }

    /// A latch's value while the pulse is on: as at rest, unless it is exposed and its clock is X.
    fn exposed(&mut self, bit: StateBit, clock: &Expr) -> Edge {
        let kept = self.evaluator.algebra.states[Moment::Rest as usize].get(&bit).copied().unwrap_or(Edge::X);
        if !self.protocol.exposed.contains(&bit) {
            return kept;
        }
        let (clock, columns) = (self.at(Moment::On, bit.0, clock), self.columns);
        let graph = self.graph();
        if columns == Columns::Known && !graph.nodes[clock.node].may_be_unknown {
            return kept;
        }
        let unknown_with_clock = graph.and(&[clock, !clock]);
        graph.push(Operator::Xor, &[kept, unknown_with_clock])
    }

    fn at(&mut self, moment: Moment, cell: CellId, expr: &Expr) -> Edge {
        let now = std::mem::replace(&mut self.evaluator.algebra.now, moment);
        let value = self.evaluator.function(cell, expr);
        self.evaluator.algebra.now = now;
        value
    }

    fn measure(&mut self) {
        let (design, recorder, sites) = (self.design, &mut self.evaluator.algebra, self.design.output_sites());
        recorder.graph.outputs = vec![Edge::X; design.response_width()];
        for output in by_name(design.outputs().len(), |output| design.output_name(output)) {
            let mut value = recorder.net(design.outputs()[output]);
            value = sites[output].map_or(value, |site| recorder.site(site, value));
            if let Some(port) = design.output_as_bidirectional(output) {
                let is_driven = recorder.source(Source::Driving(port));
                value = recorder.graph.choose(is_driven, Edge::X, value);
            }
            if !self.protocol.mask.contains(&output) {
                recorder.graph.outputs[output] = value;
            }
        }
    }

    fn pulse(&mut self, registers: &[usize]) {
        let design = self.design;
        let mut states = self.evaluator.algebra.states[Moment::Rest as usize].clone();
        self.visit(Moment::On, states.clone());
        for moment in [Moment::Edge, Moment::Late] {
            self.visit(moment, states.clone());
            for &position in registers {
                let Some(Role::Scan { is_trailing, is_uncontrolled }) = self.protocol.role(design, position) else {
                    continue;
                };
                if is_trailing == (moment == Moment::Late) {
                    let bit = design.registers()[position].bit();
                    let next = self.next(bit, is_trailing);
                    let next = self.guard(is_uncontrolled, next);
                    self.graph().outputs[design.outputs().len() + position] = next;
                    states.insert(bit, next);
                }
            }
        }
        if !design.bidirectional().is_empty() {
            self.visit(Moment::After, states);
        }
    }

    fn next(&mut self, bit: StateBit, is_trailing: bool) -> Edge {
        let (cell, now) = (bit.0, self.evaluator.algebra.now);
        let storage =
            self.design.storage(bit).filter(|own| own.kind == StorageKind::FlipFlop).expect("it is on a chain");
        let [before, during] = [Moment::Rest, Moment::On].map(|moment| self.at(moment, cell, &storage.clock));
        let fires = self.graph().and(&[before.is(is_trailing), during.is(!is_trailing)]);
        let (data, kept) = (self.at(now, cell, &storage.next), self.evaluator.algebra.states[now as usize][&bit]);
        let clocked = self.graph().choose(fires, data, kept);
        if storage.controls().next().is_none() {
            return clocked;
        }
        let [clear, preset] = [&storage.clear, &storage.preset]
            .map(|control| control.as_ref().map_or(!Edge::TRUE, |own| self.at(Moment::On, cell, own)));
        let graph = self.graph();
        let set = graph.or(preset, clocked);
        let ways = [graph.and(&[!clear, set]), graph.and(&[clear, preset, Edge::X])];
        graph.or(ways[0], ways[1])
    }
}
