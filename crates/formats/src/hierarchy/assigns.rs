//! An `assign` drives one way only.
//!
//! Its two sides are one net wherever that makes no difference: if it is its target's only driver, if its value never
//! floats, or if nothing else reads its value. Otherwise it is a three-state driver, which is on while one of its value's is.

use super::Bit;
use super::flat::{Assign, Flat};
use super::floating;
use crate::Library;
use atpg_sat_netlist::{CellKind, CellType, DesignBuilder, Direction, Expr, Problem, Provenance};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// The name of the type of such a driver. Its first input is the value, and the others are enables.
pub(crate) const ONE_WAY: &str = "assign";

/// A net on either side of an `assign` that is not its target's only driver.
#[derive(Default)]
struct Net {
    /// The position of each cell with a three-state output on it, and that of the output.
    drivers: Vec<(usize, usize)>,
    /// Whether it has a driver that is never known to be off.
    is_driven: bool,
    /// Whether that is the tester.
    is_from_port: bool,
    /// Whether a weak driver gives it a value, which an `assign` passes on at full strength.
    is_pulled: bool,
    inout: Option<Bit>,
    /// Pins, ports and `assign`s.
    readers: usize,
    /// The `assign`s that drive it, and how many of those have yet to be resolved.
    incoming: usize,
    unresolved: usize,
    outgoing: Vec<Assign>,
}

/// A black box's bidirectional pin is an input wherever something else drives its net.
fn may_be_input(kind: &CellKind, output: usize) -> bool {
    kind.typed().is_some_and(|typed| typed.outputs[output].off == Some(Expr::Unknown))
}

/// For each net, the number of cells, ports and `assign`s that drive it.
fn count_drivers(flat: &mut Flat, assigns: &[Assign]) -> Vec<u32> {
    flat.settle();
    let mut counts = vec![0; flat.parents.len()];
    assigns.iter().for_each(|assign| counts[flat.net(assign.target).index()] += 1);
    for cell in &flat.cells {
        let outputs = flat.bits[cell.outputs.clone()].iter().enumerate();
        for (_, bit) in outputs.filter(|&(output, _)| !may_be_input(&cell.kind, output)) {
            counts[flat.parents[bit.index()].index()] += 1;
        }
    }
    for (.., bit) in flat.port_bits().filter(|&(_, direction, _)| direction != Direction::Output) {
        counts[flat.parents[bit.index()].index()] += 1;
    }
    counts
}

/// Turns every `assign` into a merged net or a driver. Ports have been merged already.
pub(super) fn resolve(flat: &mut Flat, mut assigns: Vec<Assign>, library: &Library) -> Result<(), Problem> {
    floating::drive_overhang(flat, library);
    let wired = floating::gate_wired_nets(flat, &mut assigns)?;
    let counts = count_drivers(flat, &assigns);
    let is_sole = |assign: &mut Assign| counts[flat.parents[assign.target.index()].index()] == 1;
    let sole: Vec<Assign> = assigns.extract_if(.., is_sole).collect();
    sole.into_iter().for_each(|assign| flat.merge(assign.target, assign.value));
    let counts = count_drivers(flat, &assigns);
    weaken_shared_drivers(flat, &counts, library);
    assigns.retain(|assign| flat.root(assign.target) != flat.root(assign.value));
    floating::pass_on(flat, &assigns, &counts, &wired)?;
    if !assigns.is_empty() {
        resolve_shared(flat, &assigns)?;
    }
    flat.settle();
    Ok(())
}

/// A pull or a resistive output gives way where its net has another driver.
fn weaken_shared_drivers(flat: &mut Flat, counts: &[u32], library: &Library) {
    for cell in &mut flat.cells {
        let is_shared = |bit: &Bit| bit.is_wire() && counts[flat.parents[bit.index()].index()] > 1;
        let from_library = cell.kind.typed().filter(|typed| typed.provenance == Provenance::Library);
        if flat.bits[cell.outputs.clone()].iter().any(is_shared)
            && let Some(yielding) = from_library.and_then(|typed| library.yielding(&typed.name))
        {
            cell.kind = CellKind::Typed(yielding.clone());
        }
    }
}

fn survey(flat: &Flat, assigns: &[Assign]) -> HashMap<Bit, Net> {
    let (mut nets, root) = (HashMap::<Bit, Net>::default(), |bit: Bit| flat.parents[bit.index()]);
    for assign in assigns {
        let assign = Assign { target: root(assign.target), value: root(assign.value), ..*assign };
        let target = nets.entry(assign.target).or_default();
        (target.incoming, target.unresolved) = (target.incoming + 1, target.unresolved + 1);
        let value = nets.entry(assign.value).or_default();
        value.readers += 1;
        value.outgoing.push(assign);
    }
    for (position, cell) in flat.cells.iter().enumerate() {
        for &bit in &flat.bits[cell.inputs.clone()] {
            nets.entry(root(bit)).and_modify(|net| net.readers += 1);
        }
        for (output, &bit) in flat.bits[cell.outputs.clone()].iter().enumerate() {
            match nets.get_mut(&root(bit)) {
                Some(net) if cell.kind.is_three_state(output) && !may_be_input(&cell.kind, output) => {
                    net.drivers.push((position, output));
                    net.is_pulled |= cell.kind.typed().is_some_and(|typed| typed.outputs[output].is_weak);
                }
                Some(net) => net.is_driven = true,
                None => {}
            }
        }
    }
    for (_, direction, bit) in flat.port_bits() {
        let Some(net) = nets.get_mut(&root(bit)) else { continue };
        match direction {
            Direction::Output => net.readers += 1,
            Direction::Inout => net.inout = Some(bit),
            Direction::Input | Direction::Power(_) => (net.is_driven, net.is_from_port) = (true, true),
        }
    }
    nets
}

/// Takes each net after those that drive it, so that all its drivers are known.
fn resolve_shared(flat: &mut Flat, assigns: &[Assign]) -> Result<(), Problem> {
    flat.settle();
    let (mut nets, mut types) = (survey(flat, assigns), HashSet::default());
    let mut ready: Vec<Bit> = nets.iter().filter(|(_, net)| net.unresolved == 0).map(|(&bit, _)| bit).collect();
    ready.sort_unstable();
    while let Some(mut value) = ready.pop().and_then(|bit| nets.remove(&bit)) {
        for assign in std::mem::take(&mut value.outgoing) {
            let target = nets.get_mut(&assign.target).expect("a net waits for all that drive it");
            let is_feedthrough = target.inout.is_some() && target.incoming == 1 && target.drivers.is_empty();
            if value.is_pulled && !value.is_driven {
                flat.add_gate(assign.scope, assign.line, CellKind::Buf, &[assign.value, assign.target]);
                target.is_driven = true;
            } else if value.is_driven || (value.inout.is_some() && value.drivers.is_empty() && is_feedthrough) {
                flat.merge(assign.target, assign.value);
                target.is_driven = true;
                target.is_from_port |= value.is_from_port || !value.is_driven;
                flat.feedthroughs.extend(target.inout.filter(|_| target.is_from_port));
            } else if value.inout.is_some() {
                return Err(refusal(flat, assign, "its value is a bidirectional port"));
            } else if value.readers == 1 {
                flat.merge(assign.target, assign.value);
                if target.drivers.len() < value.drivers.len() {
                    std::mem::swap(&mut target.drivers, &mut value.drivers);
                }
                target.drivers.append(&mut value.drivers);
            } else if !value.drivers.is_empty() {
                target.drivers.push((flat.cells.len(), 0));
                add_driver(flat, assign, &value.drivers, &mut types)?;
            }
            target.unresolved -= 1;
            ready.extend((target.unresolved == 0).then_some(assign.target));
        }
    }
    let first = nets.values().flat_map(|net| &net.outgoing).min_by_key(|assign| (assign.scope, assign.line));
    first.map_or(Ok(()), |&assign| Err(refusal(flat, assign, "its value comes from a ring of such `assign`s")))
}

fn refusal(flat: &Flat, assign: Assign, cause: &str) -> Problem {
    let message =
        format!("this `assign` drives one way onto a net with other drivers, and {cause}, which is not supported");
    let remedy = "make the two sides one net, or put a three-state buffer in its place";
    flat.scopes[assign.scope].module.at(assign.line, Problem::error("one-way-assign", message, remedy))
}

fn add_driver(
    flat: &mut Flat,
    assign: Assign,
    sources: &[(usize, usize)],
    types: &mut HashSet<Arc<CellType>>,
) -> Result<(), Problem> {
    // The writer has only the value to write, so no edit may tie that pin.
    let mut driver = CellType { dont_touch: true, ..CellType::new(ONE_WAY, Provenance::Statement) };
    let (data, mut bits, mut offs) = (driver.input("in1"), vec![assign.value], Vec::new());
    for &(position, output) in sources {
        let source = &flat.cells[position];
        let mut connect = |pin: usize| {
            bits.push(flat.bits[source.inputs.start + pin]);
            driver.input(&format!("in{}", bits.len()))
        };
        match source.kind.typed().and_then(|typed| rewired(typed.outputs[output].off.as_ref()?, &mut connect)) {
            Some(Expr::And(all)) => offs.extend(all),
            Some(off) => offs.push(off),
            None => return Err(refusal(flat, assign, "a cell's state decides when its value floats")),
        }
    }
    if flat.bits.len() + bits.len() > DesignBuilder::MAX_SIZE {
        return Err(flat.scopes[assign.scope].module.at(assign.line, DesignBuilder::too_large()));
    }
    driver.output("out", data, Some(Expr::And(offs)));
    let shared = types.get(&driver).cloned().unwrap_or_else(|| Arc::new(driver));
    types.insert(shared.clone());
    bits.push(assign.target);
    flat.add_gate(assign.scope, assign.line, CellKind::Typed(shared), &bits);
    Ok(())
}

/// An expression over other pins, unless it reads a state.
fn rewired(expr: &Expr, connect: &mut dyn FnMut(usize) -> Expr) -> Option<Expr> {
    let mut operands =
        expr.operands().iter().map(|operand| rewired(operand, connect)).collect::<Option<Vec<Expr>>>()?;
    Some(match *expr {
        Expr::State(_) | Expr::InverseState(_) => return None,
        Expr::Constant(_) | Expr::Unknown => expr.clone(),
        Expr::Pin(pin) => connect(pin),
        Expr::Not(_) => !operands.pop()?,
        Expr::And(_) => Expr::And(operands),
        Expr::Or(_) => Expr::Or(operands),
        Expr::Xor(_) => Expr::Xor(operands),
        Expr::Mux(_) => Expr::Mux(operands.try_into().ok()?),
    })
}
