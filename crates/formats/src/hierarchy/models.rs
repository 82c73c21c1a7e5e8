//! Verilog modules that are the models of cells, as cells like those of a Liberty file.
//!
//! A model that cannot be one cell stays a module. It is then flattened, or refused where it is used.

use super::collapse::{Collapser, Drive, NoCell};
use super::flat::Flat;
use super::flatten::flatten;
use super::supplies::{is_plain_supply, supply_by_name, usual_level};
use super::{Bit, Body, Catalog, Module, marks_black_box};
use crate::Library;
use crate::logic::{normalize, retabulated};
use atpg_sat_netlist::{CellType, Direction, Expr, Port, Problem, Provenance, Severity, StorageKind};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeSet;

/// The most nets, pins or parts of a flattened model. Standard cells have a few hundred at most.
const MOST_PARTS: usize = 4096;
/// The most bits of its ports, and the most bits of its state.
const MOST_BITS: usize = 64;

/// Adds the cells that a library lacks and a model gives, and tells their names.
pub(crate) fn add_models(modules: &[Module], library: &mut Library) -> Result<BTreeSet<String>, Problem> {
    let mut added = BTreeSet::new();
    let is_wanted =
        |module: &&Module| module.is_cell && library.get(module.name).is_none() && !marks_black_box(&module.attributes);
    let wanted: Vec<&Module> = modules.iter().filter(is_wanted).collect();
    if wanted.is_empty() {
        return Ok(added);
    }
    // A model must not hide that it holds a cell of the library.
    let known = library.clone();
    let mut catalog = Catalog::new(modules, &known, &[])?;
    catalog.defers_tables = true;
    let parts: HashSet<&str> = modules
        .iter()
        .filter(|module| module.is_cell)
        .flat_map(Module::instances)
        .map(|(_, instance)| instance.of)
        .collect();
    for module in wanted
        .into_iter()
        .filter(|&module| std::ptr::eq(catalog.modules[module.name], module))
        .collect::<Vec<&Module>>()
    {
        let Ok(yielding) = describe(&mut catalog, module) else { continue };
        // Alone on its net, a weak output is like any other.
        let mut cell = yielding.clone();
        cell.outputs
            .iter_mut()
            .filter(|output| output.is_weak)
            .for_each(|output| (output.off, output.is_weak) = (None, false));
        let expressions = cell
            .outputs
            .iter()
            .map(|output| &output.function)
            .chain(cell.storage.iter().flat_map(|storage| storage.expressions()));
        // What other models are made of is no cell of the process.
        let size = (!parts.contains(module.name)).then(|| expressions.map(|expr| expr.pins().len()).sum());
        added.insert(cell.name.clone());
        library.add_model(cell.clone(), Some(yielding).filter(|yielding| *yielding != cell), size);
    }
    Ok(added)
}

/// The level of a pin that is named like a supply. Cells between power domains have further ones, such as `KAPWR`.
fn supply_level(name: &str) -> Option<bool> {
    usual_level(name).or(name.ends_with("PWR").then_some(true))
}

fn describe<'a>(catalog: &mut Catalog<'a>, module: &'a Module<'a>) -> Result<CellType, NoCell> {
    let bits: usize = module.ports.iter().map(|declared| module.wires[declared.wire].bits().len()).sum();
    let is_readable = matches!(module.body, Body::Parts | Body::Hidden)
        && module.ports.iter().all(|declared| !declared.port.name.is_empty());
    if !is_readable
        || bits > MOST_BITS
        || module.width() > MOST_PARTS
        || module.ports.iter().any(|declared| declared.range.is_some())
    {
        return Err(NoCell);
    }
    let mut is_sound = true;
    let flat = flatten(catalog, module, MOST_PARTS, &mut |problem| is_sound &= problem.severity != Severity::Error);
    let flat = flat.ok().filter(|_| is_sound).ok_or(NoCell)?;
    let named = module
        .ports
        .iter()
        .filter(|declared| declared.port.direction != Direction::Output && declared.port.span.is_none());
    let named = named.filter_map(|declared| Some((declared.port.name.as_str(), supply_level(&declared.port.name)?)));
    let mut supplies: HashMap<&str, bool> = named.collect();
    // A pin that is only named like a supply is a signal if the cell works at its other level too, and differently.
    let powered = cell(&flat, catalog, &supplies);
    let is_signal = |name: &&str| {
        let mut other = supplies.clone();
        other.entry(name).and_modify(|level| *level = !*level);
        let works = |other: &CellType| other.outputs.iter().all(|output| output.function != Expr::Unknown);
        cell(&flat, catalog, &other)
            .is_ok_and(|other| works(&other) && powered.as_ref().is_ok_and(|powered| *powered != other))
    };
    let signals: Vec<&str> = supplies.keys().copied().filter(|name| !is_plain_supply(name)).filter(is_signal).collect();
    supplies.retain(|name, _| !signals.contains(name));
    if signals.is_empty() { powered } else { cell(&flat, catalog, &supplies) }
}

/// The cell of a flattened model while these ports are supplies with these levels.
fn cell(flat: &Flat, catalog: &Catalog, supplies: &HashMap<&str, bool>) -> Result<CellType, NoCell> {
    let module = flat.scopes[0].module;
    let (mut cell, mut given, mut driven) = (CellType::new(module.name, Provenance::Library), Vec::new(), Vec::new());
    for declared in &module.ports {
        let (port, supply) = (&declared.port, supplies.get(declared.port.name.as_str()));
        for (name, bit) in port.bit_names().into_iter().zip(module.wires[declared.wire].bits().rev()) {
            let pin = (supply.is_none() && port.direction != Direction::Output).then_some(cell.inputs.len());
            given.extend(supply.map(|&level| Expr::Constant(level)).or(pin.map(Expr::Pin)).map(|value| (bit, value)));
            driven.extend((supply.is_none() && port.direction != Direction::Input).then(|| (name.clone(), bit, pin)));
            cell.inputs.extend(pin.map(|_| name));
        }
        cell.ports.push(Port {
            direction: supply
                .map_or(port.direction, |&level| supply_by_name(&port.name).unwrap_or(Direction::Power(Some(level)))),
            ..port.clone()
        });
    }
    let nets: HashSet<Bit> = given.iter().map(|&(bit, _)| flat.net(bit)).collect();
    if nets.len() < given.len() {
        return Err(NoCell);
    }
    let mut collapser = Collapser::new(flat, catalog, given);
    follow_delayed_names(flat, &mut collapser);
    for (name, bit, twin) in driven {
        let drive = match (collapser.known(bit).filter(|_| twin.is_none() && nets.contains(&flat.net(bit))), twin) {
            (Some(function), _) => Some(Drive { function, off: None, is_weak: false }),
            // A keeper only holds what others have driven.
            (None, Some(pin)) => collapser.drive(bit)?.filter(|drive| drive.function != Expr::Pin(pin)),
            (None, None) => Some(collapser.drive(bit)?.ok_or(NoCell)?),
        };
        if let Some(Drive { function, off, is_weak }) = drive {
            cell.add_output(&name, retabulated(function), off.filter(|off| *off != Expr::Constant(false)), twin)
                .is_weak = is_weak;
        }
    }
    if cell.outputs.is_empty() {
        // A filler has no signal, and a diode or a keeper has one. Anything with more does unknown work.
        return if cell.inputs.len() > 1 { Err(NoCell) } else { Ok(CellType { inputs: Vec::new(), ..cell }) };
    }
    normalize(cell, MOST_BITS, |state| collapser.storage(state).ok())
        .filter(|cell| !has_chained_latch(cell))
        .ok_or(NoCell)
}

/// Whether a latch reads other storage of its cell. It can be followed only if there is a net between the two.
fn has_chained_latch(cell: &CellType) -> bool {
    cell.storage.iter().enumerate().filter(|(_, storage)| storage.kind != StorageKind::FlipFlop).any(|(own, latch)| {
        let mut leaves = latch.expressions().flat_map(Expr::leaves);
        leaves.any(|leaf| matches!(*leaf, Expr::State(other) | Expr::InverseState(other) if other != own))
    })
}

/// Some libraries keep the `specify` blocks in files of their own, so that nothing drives the delayed nets. Those are
/// named after their pins.
fn follow_delayed_names(flat: &Flat, collapser: &mut Collapser) {
    for scope in &flat.scopes {
        let ports = || scope.module.ports.iter().filter(|declared| declared.port.direction == Direction::Input);
        for wire in scope.module.wires.iter().filter(|wire| wire.span.is_none()) {
            let (net, name) =
                (scope.global(wire.bit(0)), wire.name.strip_suffix("_delayed").or(wire.name.strip_prefix("delayed_")));
            let pin = name.and_then(|name| ports().find(|declared| declared.port.name == name));
            if let Some(value) = pin.and_then(|pin| collapser.known(scope.global(scope.module.wires[pin.wire].bit(0))))
                && !collapser.is_driven(net)
                && collapser.known(net).is_none()
            {
                collapser.give(net, value);
            }
        }
    }
}
