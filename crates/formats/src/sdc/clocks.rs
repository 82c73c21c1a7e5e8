//! Which clocks each register and port belongs to, and between which of them nothing is timed.

use super::constants::function;
use super::constraints::{Clock, Constraints, Object};
use atpg_sat_netlist::{CellId, Design, Driver, NetId, ThroughPoint};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use std::collections::{BTreeMap, BTreeSet};

/// The positions of some clocks.
type Clocks = BTreeSet<usize>;

/// The positions of the pins that clock a cell's storage.
pub(super) fn clock_pins(design: &Design, cell: CellId) -> Vec<usize> {
    design.cells()[cell]
        .kind
        .typed()
        .into_iter()
        .flat_map(|typed| &typed.storage)
        .flat_map(|storage| storage.clock.pins())
        .collect()
}

/// The input pins that a net follows from.
pub(super) fn source_pins(design: &Design, net: NetId) -> Vec<(CellId, usize)> {
    let drivers = match design.driver(net) {
        Driver::Cell(cell, output) => vec![(cell, output)],
        Driver::Bus(bus) => design.buses()[bus].drivers.clone(),
        Driver::Input | Driver::Floating => Vec::new(),
    };
    let pins = |(cell, output): (CellId, u32)| {
        function(design, cell, output as usize).pins().into_iter().map(move |pin| (cell, pin))
    };
    drivers.into_iter().flat_map(pins).filter(|&(cell, pin)| !design.is_cut(cell, pin)).collect()
}

/// The clocks that reach each cell with storage, if they pass none of the `blocked` points.
fn arriving(design: &Design, clocks: &[Clock], blocked: &HashSet<ThroughPoint>) -> Vec<(CellId, Clocks)> {
    let mut starting: HashMap<ThroughPoint, Clocks> = HashMap::default();
    for (position, clock) in clocks.iter().enumerate() {
        clock.sources.iter().for_each(|&point| _ = starting.entry(point).or_default().insert(position));
    }
    let at = |point: ThroughPoint, arriving: &dyn Fn() -> Clocks| match starting.get(&point) {
        _ if blocked.contains(&point) => Clocks::new(),
        Some(clocks) => clocks.clone(),
        None => arriving(),
    };
    let on_pins = |nets: &IndexVec<NetId, Clocks>, pins: Vec<(CellId, usize)>| -> Clocks {
        let on_pin = |(cell, pin): (CellId, usize)| {
            at(ThroughPoint::Pin(cell, pin), &|| nets[design.cell_inputs(cell)[pin]].clone())
        };
        pins.into_iter().flat_map(on_pin).collect()
    };
    let mut nets = index_vec![Clocks::new(); design.nets().len()];
    for &net in design.order().iter().filter(|_| !starting.is_empty()) {
        nets[net] = at(ThroughPoint::Net(net), &|| on_pins(&nets, source_pins(design, net)));
    }
    // A flip-flop with no clock pin has every real clock, or every clock if none is real.
    let is_real = |&clock: &usize| !clocks[clock].sources.is_empty() || starting.is_empty();
    let of_cell = |cell: CellId| match design.cells()[cell].kind.typed() {
        Some(_) => on_pins(&nets, clock_pins(design, cell).into_iter().map(|pin| (cell, pin)).collect()),
        None => (0..clocks.len()).filter(is_real).collect(),
    };
    design
        .cells()
        .indices()
        .filter(|&cell| design.cells()[cell].kind.has_storage())
        .map(|cell| (cell, of_cell(cell)))
        .collect()
}

/// The registers and ports, sorted by their clocks.
pub(super) struct Domains<'a> {
    constraints: &'a Constraints,
    members: BTreeMap<Clocks, Vec<Object>>,
    /// The cells that have lost all their clocks to the blocked points. Nothing to or from them is timed.
    pub(super) unclocked: Vec<Object>,
    /// Pairs of a launching and a capturing clock whose paths are excepted. `None` stands for any.
    pub(super) excepted: HashSet<[Option<usize>; 2]>,
}

impl<'a> Domains<'a> {
    pub(super) fn new(design: &Design, constraints: &'a Constraints, blocked: &HashSet<ThroughPoint>) -> Self {
        let inputs = (0..design.inputs().len()).map(Object::Input);
        let ports: Vec<Object> = inputs.chain((0..design.outputs().len()).map(Object::Output)).collect();
        let mut of_port: HashMap<Object, Clocks> = HashMap::default();
        constraints.port_clocks.iter().for_each(|&(port, clock)| _ = of_port.entry(port).or_default().insert(clock));
        let mut this =
            Self { constraints, members: BTreeMap::new(), unclocked: Vec::new(), excepted: HashSet::default() };
        ports
            .into_iter()
            .for_each(|port| this.members.entry(of_port.remove(&port).unwrap_or_default()).or_default().push(port));
        let [open, left] = [&HashSet::default(), blocked].map(|blocked| arriving(design, &constraints.clocks, blocked));
        for ((cell, open), (_, left)) in open.into_iter().zip(left) {
            let is_cut_off =
                clock_pins(design, cell).into_iter().any(|pin| blocked.contains(&ThroughPoint::Pin(cell, pin)));
            this.unclocked.extend((is_cut_off || (left.is_empty() && !open.is_empty())).then_some(Object::Cell(cell)));
            this.members.entry(left).or_default().push(Object::Cell(cell));
        }
        this
    }

    /// The registers and ports of a clock.
    pub(super) fn members(&self, clock: usize) -> impl Iterator<Item = Object> {
        self.members.iter().filter(move |(clocks, _)| clocks.contains(&clock)).flat_map(|(_, members)| members).copied()
    }

    fn is_excepted(&self, launching: Option<usize>, capturing: Option<usize>) -> bool {
        let are_apart = |groups: &Vec<HashSet<usize>>| {
            let [Some(a), Some(b)] = [launching, capturing] else { return false };
            match &groups[..] {
                [only] => only.contains(&a) != only.contains(&b),
                _ => {
                    let group_of = |clock: usize| groups.iter().position(|group| group.contains(&clock));
                    group_of(a).zip(group_of(b)).is_some_and(|(first, second)| first != second)
                }
            }
        };
        [[launching, capturing], [launching, None], [None, capturing]].iter().any(|pair| self.excepted.contains(pair))
            || self.constraints.clock_groups.iter().any(are_apart)
    }

    /// Whether the paths between registers with these clocks may be late. Behind a multiplexer a register has several,
    /// and it is enough that the fastest times the path.
    fn may_be_late(&self, launching: &Clocks, capturing: &Clocks) -> bool {
        let period = |clock: usize| self.constraints.clocks[clock].period;
        let is_fastest = |clock: usize| {
            launching
                .union(capturing)
                .all(|&other| other == clock || period(clock).zip(period(other)).is_some_and(|(a, b)| a <= b))
        };
        let each =
            |clocks: &Clocks| if clocks.is_empty() { vec![None] } else { clocks.iter().copied().map(Some).collect() };
        !launching
            .intersection(capturing)
            .any(|&clock| is_fastest(clock) && !self.is_excepted(Some(clock), Some(clock)))
            && each(launching).into_iter().any(|a| each(capturing).into_iter().any(|b| self.is_excepted(a, b)))
    }

    /// For the registers and ports with the same clocks: those from which their paths may be late, and themselves.
    pub(super) fn crossings(&self) -> impl Iterator<Item = [Vec<Object>; 2]> {
        self.members.iter().map(|(capturing, ends)| {
            let sources = self.members.iter().filter(|(launching, _)| self.may_be_late(launching, capturing));
            [sources.flat_map(|(_, members)| members).copied().collect(), ends.clone()]
        })
    }
}
