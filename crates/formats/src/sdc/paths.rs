//! From constraints to exceptions, which know only nets, pins and ports.

use super::clocks::{Domains, clock_pins, source_pins};
use super::constants::blocked_pins;
use super::constraints::{Constraints, Object, PathSet};
use atpg_sat_netlist::{CellId, Design, Driver, Endpoint, Exception, Exceptions, NetId, StorageKind, ThroughPoint};
use foldhash::HashSet;
use std::collections::BTreeSet;

/// A path with a limit of its own is in time if that is at most this part of the shortest period. It may start on one
/// edge and end on the other.
const LIMIT_IN_PERIODS: f64 = 0.5;

type Points = BTreeSet<ThroughPoint>;

/// What a `-from` or a `-to` names: true startpoints or endpoints, and points that lie within paths.
type Ends<T> = (BTreeSet<T>, Points);

struct Resolver<'a> {
    design: &'a Design,
    domains: Domains<'a>,
    found: Vec<Exception>,
}

pub(super) fn exceptions(design: &Design, constraints: &Constraints) -> Exceptions {
    let mut blocked = blocked_pins(design, &constraints.cases);
    blocked.extend(constraints.disabled.iter().chain(constraints.cases.keys()));
    let mut resolver = Resolver { design, domains: Domains::new(design, constraints, &blocked), found: Vec::new() };
    let periods: Option<Vec<f64>> = constraints.clocks.iter().map(|clock| clock.period).collect();
    let shortest = periods.and_then(|all| all.into_iter().reduce(f64::min)).unwrap_or(f64::NEG_INFINITY);
    let limited = constraints.limited.iter().filter(|&&(_, limit)| limit > shortest * LIMIT_IN_PERIODS);
    constraints.paths.iter().chain(limited.map(|(paths, _)| paths)).for_each(|paths| resolver.add_command(paths));
    resolver.add(None, &[blocked.into_iter().collect()], None);
    let unclocked = std::mem::take(&mut resolver.domains.unclocked);
    resolver.add(Some(&unclocked), &[], None);
    resolver.add(None, &[], Some(&unclocked));
    for [from, to] in resolver.domains.crossings().collect::<Vec<_>>() {
        let (from, to) = (resolver.starts(&from).0, resolver.ends(&to, true).0);
        resolver.found.extend((!from.is_empty() && !to.is_empty()).then_some(Exception {
            from,
            through: Points::new(),
            to,
        }));
    }
    resolver.found.into_iter().collect()
}

impl Resolver<'_> {
    /// What a command says only of clocks is weighed with all else that is said of them.
    fn add_command(&mut self, PathSet { from, throughs, to }: &PathSet) {
        let points = |objects: &Vec<Object>| objects.iter().flat_map(|object| object.points(self.design)).collect();
        let throughs: Vec<Points> = throughs.iter().map(points).collect();
        if !throughs.is_empty() {
            return self.add(from.as_deref(), &throughs, to.as_deref());
        }
        let clock = |object: &Object| if let Object::Clock(clock) = *object { Some(clock) } else { None };
        let [launching, capturing] = [from, to].map(|objects| match objects {
            Some(objects) => objects.iter().filter_map(clock).map(Some).collect(),
            None => vec![None],
        });
        self.domains.excepted.extend(launching.iter().flat_map(|&a| capturing.iter().map(move |&b| [a, b])));
        let [from_rest, to_rest] = [from, to]
            .map(|all| all.iter().flatten().copied().filter(|object| clock(object).is_none()).collect::<Vec<Object>>());
        self.add(Some(&from_rest), &[], to.as_deref());
        self.add(from.as_deref(), &[], Some(&to_rest));
    }

    fn add(&mut self, from: Option<&[Object]>, throughs: &[Points], to: Option<&[Object]>) {
        if from.is_some_and(<[Object]>::is_empty) || to.is_some_and(<[Object]>::is_empty) {
            return;
        }
        for (from, first) in alternatives(from.map(|objects| self.starts(objects))) {
            for (to, last) in alternatives(to.map(|objects| self.ends(objects, false))) {
                let stages: Vec<&Points> = first.iter().chain(throughs).chain(&last).collect();
                self.found.extend(self.with_one_stage(from.clone(), &stages, to));
            }
        }
    }

    /// An exception through the last of several stages. It keeps the points of that stage, and the startpoints, that
    /// lie on a path through all.
    fn with_one_stage(&self, from: BTreeSet<NetId>, stages: &[&Points], to: BTreeSet<Endpoint>) -> Option<Exception> {
        let Some((&last, earlier)) = stages.split_last() else {
            return Some(Exception { from, through: Points::new(), to });
        };
        let mut exception = Exception { from, through: last.clone(), to };
        if !earlier.is_empty() {
            let mut fanin = self.fanin(last.iter().copied());
            for stage in earlier.iter().rev() {
                fanin = self.fanin(stage.iter().copied().filter(|point| fanin.contains(point)));
            }
            let is_start = |&net: &NetId| {
                let is_stored = self.design.driving_cells(net).any(|cell| self.design.cells()[cell].kind.has_storage());
                if exception.from.is_empty() {
                    is_stored || matches!(self.design.driver(net), Driver::Input | Driver::Bus(_))
                } else {
                    exception.from.contains(&net)
                }
            };
            let nets =
                fanin.into_iter().filter_map(|point| if let ThroughPoint::Net(net) = point { Some(net) } else { None });
            exception.from =
                Some(nets.filter(is_start).collect::<BTreeSet<NetId>>()).filter(|from| !from.is_empty())?;
        }
        (!last.is_empty()).then_some(exception)
    }

    /// Some points, and all that lead to them within a cycle.
    fn fanin(&self, points: impl Iterator<Item = ThroughPoint>) -> HashSet<ThroughPoint> {
        let (mut due, mut seen): (Vec<ThroughPoint>, _) = (points.collect(), HashSet::default());
        while let Some(point) = due.pop() {
            match point {
                _ if !seen.insert(point) => {}
                ThroughPoint::Pin(cell, pin) => due.push(ThroughPoint::Net(self.design.cell_inputs(cell)[pin])),
                ThroughPoint::Net(net) => due
                    .extend(source_pins(self.design, net).into_iter().map(|(cell, pin)| ThroughPoint::Pin(cell, pin))),
            }
        }
        seen
    }

    /// Some objects with each clock's registers and ports in its place, and whether each came from a clock.
    fn expanded(&self, objects: &[Object]) -> Vec<(Object, bool)> {
        let expand = |&object: &Object| match object {
            Object::Clock(clock) => self.domains.members(clock).map(|member| (member, true)).collect(),
            _ => vec![(object, false)],
        };
        objects.iter().flat_map(expand).collect()
    }

    fn has_storage(&self, cell: CellId) -> bool {
        self.design.cells()[cell].kind.has_storage()
    }

    fn starts(&self, objects: &[Object]) -> Ends<NetId> {
        let (design, (mut starts, mut points)) = (self.design, Ends::default());
        let is_latch = |cell: CellId| {
            design.cells()[cell]
                .kind
                .typed()
                .is_some_and(|typed| typed.storage.iter().any(|storage| storage.kind == StorageKind::Latch))
        };
        for (object, _) in self.expanded(objects) {
            match object {
                Object::Input(input) => _ = starts.insert(design.inputs()[input]),
                Object::Output(_) => {}
                Object::Cell(cell) if self.has_storage(cell) => starts.extend(design.cell_outputs(cell)),
                Object::InputPin(cell, pin) if is_latch(cell) || clock_pins(design, cell).contains(&pin) => {
                    starts.extend(design.cell_outputs(cell))
                }
                Object::OutputPin(cell, output) if self.has_storage(cell) => {
                    _ = starts.insert(design.cell_outputs(cell)[output])
                }
                _ => points.extend(object.points(design)),
            }
        }
        starts.retain(|&net| !design.is_open(net));
        (starts, points)
    }

    /// The paths to a clock include those that gate it, which end here at the clock pins of its registers.
    fn ends(&self, objects: &[Object], are_of_clock: bool) -> Ends<Endpoint> {
        let (design, (mut ends, mut points)) = (self.design, Ends::default());
        for (object, is_of_clock) in self.expanded(objects) {
            match object {
                Object::Input(_) => {}
                Object::Output(output) => _ = ends.insert(Endpoint::Output(output)),
                Object::Cell(cell) if self.has_storage(cell) => {
                    let clocks = if are_of_clock || is_of_clock { Vec::new() } else { clock_pins(design, cell) };
                    let pins = (0..design.cell_inputs(cell).len()).filter(|pin| !clocks.contains(pin));
                    ends.extend(pins.map(|pin| Endpoint::Pin(cell, pin)));
                }
                Object::InputPin(cell, pin) if self.has_storage(cell) => _ = ends.insert(Endpoint::Pin(cell, pin)),
                _ => points.extend(object.points(design)),
            }
        }
        (ends, points)
    }
}

/// The ways in which a path may meet a `-from` or a `-to`: at one of its true ends, or anywhere but through a point.
fn alternatives<T>(ends: Option<Ends<T>>) -> Vec<(BTreeSet<T>, Option<Points>)> {
    let Some((ends, points)) = ends else { return vec![(BTreeSet::new(), None)] };
    let within = (!points.is_empty()).then_some((BTreeSet::new(), Some(points)));
    (!ends.is_empty()).then_some((ends, None)).into_iter().chain(within).collect()
}
