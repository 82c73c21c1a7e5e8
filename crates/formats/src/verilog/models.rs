//! Simulation models of the cells that a design uses, with no delays.

use super::spell::{Leaves, constant, declaration, identifier, is_writable};
use crate::source::opens_with;
use crate::spelling::Spelling;
use atpg_sat_netlist::{CellType, Design, Direction, Expr, Logic, Port, Provenance, Storage};
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::Path;

const SIGNATURE: &str = "// Cell models with no delays, written by atpg-sat.";

/// Whether a file holds models that [`write_models`] wrote.
pub fn are_models(path: &Path) -> bool {
    opens_with(path, SIGNATURE)
}

/// Writes a module for each type of cell, with every port that its library or an instance names.
/// A black box drives X unless the netlist itself declares it, and a physical cell is empty.
pub fn write_models(out: &mut dyn Write, design: &Design) -> io::Result<()> {
    let preamble = design.preamble();
    let own: BTreeSet<&String> = preamble.stubs.iter().map(|stub| &stub.name).chain(&preamble.models).collect();
    writeln!(out, "{SIGNATURE}")?;
    write_modules(out, design, |name| !own.contains(name))
}

/// Writes the models of the cells that the netlist's own file defines, without which it would not read back.
pub(super) fn write_own_models(out: &mut dyn Write, design: &Design) -> io::Result<()> {
    let models = &design.preamble().models;
    if models.is_empty() {
        return Ok(());
    }
    writeln!(out, "\n`celldefine")?;
    write_modules(out, design, |name| models.contains(name) && Some(name.as_str()) != design.module())?;
    writeln!(out, "`endcelldefine")
}

fn write_modules(out: &mut dyn Write, design: &Design, is_wanted: impl Fn(&String) -> bool) -> io::Result<()> {
    let mut cells: BTreeMap<&str, (&CellType, Vec<Port>)> = BTreeMap::new();
    let mut parameters: BTreeMap<&str, BTreeSet<&String>> = BTreeMap::new();

    for (id, cell) in design.cells().iter_enumerated() {
        let is_missing = |typed: &&CellType| typed.provenance != Provenance::Statement && is_wanted(&typed.name);
        let Some(typed) = cell.kind.typed().filter(is_missing) else { continue };
        if let Some(annotation) = design.annotation(id) {
            let names = annotation.overridden.iter().chain(annotation.defparams.iter().map(|(name, _)| name));
            parameters.entry(&typed.name).or_default().extend(names);
        }
        let (first, ports) = cells.entry(&typed.name).or_insert_with(|| (typed, typed.ports.clone()));
        let declared = typed.ports.iter().filter(|_| !std::ptr::eq(*first, typed)).cloned();
        let supplies = design
            .passive_pins(id)
            .filter(|(pin, _)| !pin.contains('['))
            .map(|(pin, _)| Port::scalar(pin, Direction::Power(None)));
        for port in declared.chain(supplies) {
            if ports.iter().all(|known| known.name != port.name) {
                ports.push(port);
            }
        }
    }
    for (typed, mut ports) in cells.into_values() {
        // A connection by position leaves the supplies out.
        ports.sort_by_key(|port| matches!(port.direction, Direction::Power(_)));
        let mut lines = model(typed, &ports);
        // A simulator refuses an override of a parameter that the module lacks.
        let names = parameters.get(typed.name.as_str()).into_iter().flatten();
        lines.extend(names.map(|name| format!("parameter {} = 0;", identifier(name))));
        writeln!(out, "\n{}", lines.join("\n  ") + "\nendmodule")?;
    }
    Ok(())
}

fn model(cell: &CellType, ports: &[Port]) -> Vec<String> {
    let mut spelling = Spelling::new(is_writable);
    let names: Vec<String> = ports.iter().map(|port| identifier(&spelling.fresh(&port.name)).into_owned()).collect();
    let mut lines = vec![format!("module {}({});", identifier(&spelling.clean(&cell.name)), names.join(", "))];
    let mut bits = BTreeMap::new();
    for (port, name) in ports.iter().zip(&names) {
        let direction = if cell.is_physical() { Direction::Input } else { port.direction };
        lines.push(declaration(&Port { direction, ..port.clone() }, name) + ";");
        bits.extend(port.bit_names().into_iter().zip(Port { name: name.clone(), ..port.clone() }.bit_names()));
    }
    let text = |bit: &String| bits.get(bit).cloned().unwrap_or_else(|| constant(Logic::X));
    let pins: Vec<String> = cell.inputs.iter().map(text).collect();
    let mut fresh = |name: &str| identifier(&spelling.fresh(name)).into_owned();
    let states: Vec<[String; 2]> = cell
        .storage
        .iter()
        .map(|storage| [fresh(&storage.name), fresh(&format!("{}_inverse", storage.name))])
        .collect();
    lines.extend(states.iter().map(|[state, inverse]| format!("reg {state}; wire {inverse};")));
    let leaves = Leaves { pins: &pins, states: &states };
    for (storage, [state, inverse]) in cell.storage.iter().zip(&states) {
        let (storage, second) =
            settled(storage, Expr::State(states.iter().position(|[name, _]| name == state).unwrap_or(0)));
        lines.push(format!("assign {inverse} = {};", leaves.expression(&second)));
        let update = format!("{state} <= {};", leaves.expression(&storage.next));
        let process = leaves.process(&storage, state, &update, |condition| {
            let wire = fresh("control");
            lines.push(format!("wire {wire} = {condition};"));
            wire
        });
        lines.push(process);
    }
    lines.extend(cell.outputs.iter().flat_map(|output| leaves.driver(&text(&output.name), output)));
    lines
}

/// The storage with a set and a reset that are never on together, so that the end of one is an edge
/// of the other; and its second output.
fn settled(storage: &Storage, state: Expr) -> (Storage, Expr) {
    let (Some(clear), Some(preset)) = (storage.clear.clone(), storage.preset.clone()) else {
        return (storage.clone(), !state);
    };
    let both = Expr::And(vec![clear.clone(), preset.clone()]);
    let second = Expr::mux(both, storage.when_both[1].known().map_or(Expr::Unknown, Expr::Constant), !state);
    let (clear, preset) = match storage.when_both[0] {
        Logic::One => (Expr::And(vec![clear, !preset.clone()]), preset),
        _ => (clear.clone(), Expr::And(vec![preset, !clear])),
    };
    (Storage { clear: Some(clear), preset: Some(preset), ..storage.clone() }, second)
}
