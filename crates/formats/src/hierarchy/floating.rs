//! Wired nets and `?:`, which pass on that their inputs float.
//!
//! Each is a plain gate wherever that makes no difference. Otherwise it becomes a three-state driver, which also reads the
//! enables behind its inputs.

use super::Bit;
use super::flat::{Assign, Flat};
use crate::Library;
use crate::logic::{all, any, substituted};
use atpg_sat_netlist::{CellKind, CellType, Direction, Expr, Problem, Provenance, TruthTable};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;
use std::sync::Arc;

/// The most nets that are looked at to tell when one gate floats.
const MOST_NETS: usize = 256;

fn refusal(flat: &Flat, scope: usize, line: u32, cause: &str) -> Problem {
    let message = format!("this net has several drivers, and {cause}, which is not supported");
    flat.scopes[scope]
        .module
        .at(line, Problem::error("shared-net", message, "give it plain three-state buffers, or one gate"))
}

/// Drives X on the bits that may or may not float, if anything in the design makes a value of a floating net.
pub(super) fn drive_overhang(flat: &mut Flat, library: &Library) {
    let is_weak =
        |typed: &CellType| typed.outputs.iter().any(|output| output.is_weak) || library.yielding(&typed.name).is_some();
    if !flat.overhang.is_empty()
        && (!flat.wired.is_empty() || flat.cells.iter().filter_map(|cell| cell.kind.typed()).any(is_weak))
    {
        std::mem::take(&mut flat.overhang)
            .into_iter()
            .for_each(|(scope, line, bit)| _ = flat.add_gate(scope, line, CellKind::Unknown, &[bit]));
    }
}

/// Puts a gate between each wired net and its drivers, if it has several. Gives the positions of those gates.
pub(super) fn gate_wired_nets(flat: &mut Flat, assigns: &mut [Assign]) -> Result<HashSet<usize>, Problem> {
    let mut gates = HashSet::default();
    if flat.wired.is_empty() {
        return Ok(gates);
    }
    flat.settle();
    let (mut cells, mut kinds) = (flat.drivers(), BTreeMap::new());
    let mut assigned: HashMap<Bit, Vec<usize>> = HashMap::default();
    assigns
        .iter()
        .enumerate()
        .for_each(|(position, assign)| assigned.entry(flat.net(assign.target)).or_default().push(position));
    for &wired in &flat.wired {
        if kinds.insert(flat.net(wired.bit), wired).is_some_and(|other| other.is_and != wired.is_and) {
            return Err(refusal(flat, wired.scope, wired.line, "it is both a `wand` and a `wor`"));
        }
    }
    let from_ports: HashSet<Bit> =
        flat.port_bits().filter(|port| port.1 != Direction::Output).map(|port| flat.net(port.2)).collect();
    for (net, wired) in kinds {
        let (mut cells, assigned) = (cells.remove(&net).unwrap_or_default(), assigned.remove(&net).unwrap_or_default());
        // A pull stays on the net, and acts while the gate floats.
        cells
            .retain(|&(cell, output)| flat.cells[cell].kind.typed().is_none_or(|typed| !typed.outputs[output].is_weak));
        let count = cells.len() + assigned.len();
        if from_ports.contains(&net) && count > 0 {
            return Err(refusal(flat, wired.scope, wired.line, "it is wired although a port drives it"));
        } else if count < 2 {
            continue;
        }
        let mut pins: Vec<Bit> = (0..count).map(|_| flat.inner_net(net)).collect();
        cells
            .iter()
            .zip(&pins)
            .for_each(|(&(cell, output), &pin)| flat.bits[flat.cells[cell].outputs.start + output] = pin);
        assigned.iter().zip(&pins[cells.len()..]).for_each(|(&position, &pin)| assigns[position].target = pin);
        pins.push(net);
        gates.insert(flat.cells.len());
        flat.add_gate(wired.scope, wired.line, if wired.is_and { CellKind::And } else { CellKind::Or }, &pins);
    }
    Ok(gates)
}

/// Makes three-state drivers of the `wired` gates that can have a floating input, and of such multiplexers if they are
/// not alone on their nets. `counts` are the numbers of drivers.
pub(super) fn pass_on(
    flat: &mut Flat,
    assigns: &[Assign],
    counts: &[u32],
    wired: &HashSet<usize>,
) -> Result<(), Problem> {
    let (values, mux): (HashSet<Bit>, _) = (assigns.iter().map(|assign| flat.net(assign.value)).collect(), mux());
    let is_shared = |bit: Bit| counts[flat.net(bit).index()] > 1 || values.contains(&flat.net(bit));
    let may_pass = |&position: &usize| {
        let cell = &flat.cells[position];
        (!wired.is_empty() && wired.contains(&position))
            || (cell.kind == mux && is_shared(flat.bits[cell.outputs.start]))
    };
    let gates: Vec<usize> = (0..flat.cells.len()).filter(may_pass).collect();
    if gates.is_empty() {
        return Ok(());
    }
    let mut sources =
        Sources { flat, wired, drivers: flat.drivers(), assigned: HashMap::default(), ports: HashMap::default() };
    assigns.iter().for_each(|assign| sources.assigned.entry(flat.net(assign.target)).or_default().push(assign.value));
    sources.ports.extend(
        flat.port_bits()
            .filter(|port| port.1 != Direction::Output)
            .map(|(_, direction, bit)| (flat.net(bit), direction)),
    );
    let drivers = gates.into_iter().map(|position| {
        let cell = &flat.cells[position];
        Ok((position, sources.driver(position).map_err(|cause| refusal(flat, cell.scope, cell.line, cause))?))
    });
    for (position, driver) in drivers.collect::<Result<Vec<_>, Problem>>()? {
        if let Some((cell, pins)) = driver {
            flat.cells[position].kind = CellKind::Typed(Arc::new(cell));
            flat.cells[position].inputs = flat.bits.len()..flat.bits.len() + pins.len();
            flat.bits.extend(pins);
        }
    }
    Ok(())
}

fn mux() -> CellKind {
    CellKind::Table(Box::new(TruthTable::mux()))
}

struct Sources<'f, 'a> {
    flat: &'f Flat<'a>,
    wired: &'f HashSet<usize>,
    drivers: HashMap<Bit, Vec<(usize, usize)>>,
    /// The values of the `assign`s that are not resolved yet, by their targets.
    assigned: HashMap<Bit, Vec<Bit>>,
    /// The nets that the tester may drive.
    ports: HashMap<Bit, Direction>,
}

/// The nets that a new driver reads, and how many more may be looked at.
struct Pins {
    nets: Vec<Bit>,
    budget: usize,
}

impl Pins {
    fn read(&mut self, net: Bit) -> Expr {
        let known = self.nets.iter().position(|&known| known == net);
        self.nets.extend(known.is_none().then_some(net));
        Expr::Pin(known.unwrap_or(self.nets.len() - 1))
    }
}

impl Sources<'_, '_> {
    fn inputs(&self, cell: usize) -> &[Bit] {
        &self.flat.bits[self.flat.cells[cell].inputs.clone()]
    }

    /// The three-state driver that takes a gate's place and the nets on its inputs, unless the gate can stay.
    fn driver(&self, gate: usize) -> Result<Option<(CellType, Vec<Bit>)>, &'static str> {
        let (kind, inputs) = (&self.flat.cells[gate].kind, self.inputs(gate));
        let mut pins = Pins { nets: inputs.to_vec(), budget: MOST_NETS + inputs.len() };
        let (is_wired, never) = (self.wired.contains(&gate), Expr::Constant(false));
        let data = &inputs[usize::from(!is_wired)..];
        let floats = data.iter().map(|&input| self.floats(input, &mut pins)).collect::<Result<Vec<Expr>, _>>()?;
        if floats.iter().all(|floats| *floats == never) {
            return Ok(None);
        }
        let driven = floats.iter().cloned().zip((0..).map(Expr::Pin));
        let (function, off) = match kind {
            CellKind::And => (all(driven.map(|(floats, value)| any([floats, value]))), all(floats)),
            CellKind::Or => (any(driven.map(|(floats, value)| all([!floats, value]))), all(floats)),
            _ => (Expr::mux(Expr::Pin(0), Expr::Pin(1), Expr::Pin(2)), chosen(Expr::Pin(0), floats)),
        };
        let mut cell = CellType::new("driver", Provenance::Statement);
        (1..=pins.nets.len()).for_each(|number| _ = cell.input(&format!("in{number}")));
        cell.output("out", function, Some(off).filter(|off| *off != never));
        Ok(Some((cell, pins.nets)))
    }

    /// When nothing drives a net.
    fn floats(&self, bit: Bit, pins: &mut Pins) -> Result<Expr, &'static str> {
        pins.budget = pins.budget.checked_sub(1).ok_or("too many others decide when one of them floats")?;
        let net = self.flat.net(bit);
        match self.ports.get(&net) {
            Some(Direction::Inout) => return Err("one of them passes a bidirectional port on"),
            None if bit.is_wire() => {}
            _ => return Ok(Expr::Constant(bit == Bit::Z)),
        }
        let mut offs = Vec::new();
        for &(cell, output) in self.drivers.get(&net).into_iter().flatten() {
            offs.push(self.is_off(cell, output, pins)?);
        }
        for &value in self.assigned.get(&net).into_iter().flatten() {
            offs.push(self.floats(value, pins)?);
        }
        // What nothing drives may be the overhang of a port.
        Ok(if offs.is_empty() { Expr::Unknown } else { all(offs) })
    }

    fn is_off(&self, cell: usize, output: usize, pins: &mut Pins) -> Result<Expr, &'static str> {
        let (kind, inputs) = (&self.flat.cells[cell].kind, self.inputs(cell));
        let mut floats =
            |inputs: &[Bit]| inputs.iter().map(|&input| self.floats(input, pins)).collect::<Result<Vec<Expr>, _>>();
        if self.wired.contains(&cell) {
            return floats(inputs).map(all);
        } else if *kind == mux() {
            let sides = floats(&inputs[1..])?;
            return Ok(if sides[0] == sides[1] { sides[0].clone() } else { chosen(pins.read(inputs[0]), sides) });
        }
        match kind
            .typed()
            .map(|typed| &typed.outputs[output])
            .filter(|output| !output.is_weak)
            .and_then(|output| output.off.as_ref())
        {
            Some(off) => substituted(off, &mut |leaf| match *leaf {
                Expr::Pin(pin) => Ok(pins.read(inputs[pin])),
                _ => Err("a cell's state decides when one of them floats"),
            }),
            None => Ok(Expr::Constant(false)),
        }
    }
}

/// The first of two sides while `select` is 1, and else the second.
fn chosen(select: Expr, mut sides: Vec<Expr>) -> Expr {
    let (high, low) = (sides.remove(0), sides.remove(0));
    match (high, low) {
        (Expr::Constant(high), Expr::Constant(low)) if high != low => select.active(high),
        (high, low) if high == low => high,
        (high, low) => Expr::mux(select, high, low),
    }
}
