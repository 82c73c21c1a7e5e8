//! The rules of a test without scan: which port is the clock, and which flip-flops a sequence can rely on.

use crate::clock_path::{net_on, tied, trace_back};
use atpg_sat_netlist::{
    CellId, CellKind, Clocking, Design, Driver, Expr, NetId, Problem, Problems, Setup, StateBit, Storage, StorageKind,
};
use index_vec::{IndexVec, index_vec};
use std::collections::BTreeMap;

/// The way of the pulse to one flip-flop.
struct Route {
    /// The port's position, and the level at which it must rest.
    clock: (usize, bool),

    gates: Vec<StateBit>,
}

/// What drives a set or reset through buffers and inverters.
#[derive(Clone, Copy, PartialEq)]
enum Control {
    Off,
    Port,
    /// A flip-flop, and the state in which it acts.
    Register(StateBit, bool),
}

struct Rules<'a> {
    design: &'a Design,
    setup: &'a Setup,
    ports: IndexVec<NetId, Option<usize>>,
    /// Whether each net follows the clock.
    is_pulsed: IndexVec<NetId, bool>,
}

/// How a design runs while these ports are held, with a warning for each register that is taken as X.
pub fn clocking(design: &Design, setup: &Setup) -> Result<(Clocking, Vec<Problem>), Problem> {
    refuse_shared_nets(design)?;
    let mut ports = index_vec![None; design.nets().len()];
    design.inputs().iter().enumerate().for_each(|(input, &net)| ports[net] = Some(input));
    let mut rules = Rules { design, setup, ports, is_pulsed: index_vec![false; design.nets().len()] };
    let route = |position: usize| rules.route(design.registers()[position].bit());
    let routes: Vec<Option<Route>> = (0..design.registers().len()).map(route).collect();
    let clock = choose_clock(design, &routes)?;
    for &net in design.order().iter().filter(|_| clock.is_some()) {
        let is_port = rules.ports[net] == clock.map(|(input, _)| input);
        rules.is_pulsed[net] = is_port || design.sources(net).any(|source| rules.is_pulsed[source]);
    }

    let (mut ticking, mut problems) = (Vec::new(), Problems::default());

    for (position, (register, route)) in design.registers().iter().zip(&routes).enumerate() {
        match rules.breach(register.bit(), route.as_ref(), clock) {
            None => ticking.push(position),
            Some(cause) => {
                let message = format!("{} is taken as X, since {cause}", Problem::quote(&register.name));
                let remedy = "what only it would show stays undetected; `insert-scan` makes the design testable";
                problems.push(design.at_cell(register.cell, Problem::warning("not-synchronous", message, remedy)));
            }
        }
    }
    Ok((Clocking { clock, ticking }, problems.into_found()))
}

/// From the unknown state, no sequence can be sure that drivers do not fight.
fn refuse_shared_nets(design: &Design) -> Result<(), Problem> {
    let is_shared = |&net: &NetId| match design.driver(net) {
        Driver::Bus(bus) => design.buses()[bus].drivers.len() + usize::from(design.buses()[bus].port.is_some()) > 1,
        _ => false,
    };
    let Some(net) = design.nets().find(is_shared) else { return Ok(()) };
    let message = format!(
        "{} has several drivers or is a bidirectional port, and without scan no test can keep them from fighting",
        Problem::quote(design.net_name(net))
    );
    Err(design.at_net(net, Problem::error("contention", message, "test the design with scan")))
}

/// The one port that clocks flip-flops, at the level that suits most of them.
fn choose_clock(design: &Design, routes: &[Option<Route>]) -> Result<Option<(usize, bool)>, Problem> {
    let mut votes: BTreeMap<usize, [usize; 2]> = BTreeMap::new();
    for (register, route) in design.registers().iter().zip(routes) {
        let Some(&Route { clock: (input, off), .. }) = route.as_ref() else { continue };
        votes.entry(input).or_default()[usize::from(off)] += 1;
        if let Some(&other) = votes.keys().find(|&&other| other != input) {
            let [first, second] = [other, input].map(|port| Problem::quote(design.input_name(port)));
            let message = format!("a test without scan has one clock, and both {first} and {second} clock flip-flops");
            let remedy = "stop all but one with `--hold`, or test the design with scan";
            return Err(design.at_cell(register.cell, Problem::error("several-clocks", message, remedy)));
        }
    }
    Ok(votes.into_iter().next().map(|(input, [low, high])| (input, high > low)))
}

impl Rules<'_> {
    /// The way back from a flip-flop to a free port, through buffers, inverters and clock gates.
    fn route(&self, bit: StateBit) -> Option<Route> {
        let storage = self.design.storage(bit).filter(|storage| storage.kind == StorageKind::FlipFlop)?;
        let (pin, rises) = storage.clock.sole_pin()?;
        let (hops, root) = trace_back(self.design, bit.0, pin, true);
        let (net, mut rest, mut gates) = (root?, !rises, Vec::new());

        for hop in hops {
            rest ^= hop.inverts;
            hop.opens_at.is_none_or(|open| open == rest).then_some(())?;
            gates.extend(hop.opens_at.map(|_| (hop.cell, 0)));
        }
        let input = self.ports[net].filter(|&input| self.setup.held(input).is_none())?;
        Some(Route { clock: (input, rest), gates })
    }

    fn control(&self, cell: CellId, expr: Option<&Expr>) -> Option<Control> {
        let Some(expr) = expr else { return Some(Control::Off) };
        let (pin, acts) = expr.sole_pin()?;
        let (hops, root) = trace_back(self.design, cell, pin, false);
        let (net, acts) = (root?, hops.iter().fold(acts, |acts, hop| acts != hop.inverts));
        let fixed = |value: bool, acts: bool| Some(if value == acts { Control::Port } else { Control::Off });
        if let Some(value) = tied(self.design, net) {
            return fixed(value, acts);
        }
        if let Driver::Cell(cell, output) = self.design.driver(net) {
            return match &self.design.cells()[cell].kind {
                CellKind::FlipFlop => Some(Control::Register((cell, 0), acts)),
                kind => match kind.typed()?.outputs[output as usize].function {
                    Expr::State(storage) => Some(Control::Register((cell, storage), acts)),
                    Expr::InverseState(storage) => Some(Control::Register((cell, storage), !acts)),
                    _ => None,
                },
            };
        }
        let input = self.ports[net].filter(|_| !self.is_pulsed[net])?;
        self.setup.held(input).map_or(Some(Control::Port), |value| fixed(value, acts))
    }

    /// Its reset and its set.
    fn controls(&self, cell: CellId, storage: &Storage) -> [Option<Control>; 2] {
        [&storage.clear, &storage.preset].map(|expr| self.control(cell, expr.as_ref()))
    }

    /// Whether only the clock can end the state in which a flip-flop resets others. Then a reset that
    /// an edge has started is still there to be seen in the next cycle.
    fn is_synchronizer(&self, bit: StateBit, acts: bool) -> bool {
        let is_from_ports = |storage: &Storage| {
            self.controls(bit.0, storage).iter().all(|control| matches!(control, Some(Control::Off | Control::Port)))
        };
        self.design.cells()[bit.0].kind.typed().is_none_or(|typed| {
            typed.storage.iter().all(is_from_ports)
                && self.controls(bit.0, &typed.storage[bit.1])[usize::from(!acts)] == Some(Control::Off)
        })
    }

    /// The rule that a register breaks.
    fn breach(&self, bit: StateBit, route: Option<&Route>, clock: Option<(usize, bool)>) -> Option<&'static str> {
        let races = |bit: StateBit| {
            let pins = self.design.storage(bit).map_or(vec![0], |storage| storage.next.pins());
            pins.into_iter().filter_map(|pin| net_on(self.design, bit.0, pin)).any(|net| self.is_pulsed[net])
        };
        if let Some(storage) = self.design.storage(bit) {
            let is_clean = |control: &Option<Control>| match *control {
                Some(Control::Register(source, acts)) => self.is_synchronizer(source, acts),
                other => other.is_some(),
            };
            let controls = self.controls(bit.0, storage);
            match route {
                _ if storage.kind != StorageKind::FlipFlop => return Some("it is a latch"),
                None => return Some("no free port clocks it through just buffers, inverters and clock gates"),
                Some(route) if Some(route.clock) != clock => return Some("most flip-flops take the other edge"),
                _ if !controls.iter().all(is_clean) => return Some("its set or reset comes from logic"),
                _ if !controls.contains(&Some(Control::Off)) => return Some("it can be both set and reset"),
                _ => {}
            }
        }
        let gates = route.iter().flat_map(|route| route.gates.iter().copied());
        gates.chain([bit]).any(races).then_some("its data or its clock's enable follows the clock")
    }
}
