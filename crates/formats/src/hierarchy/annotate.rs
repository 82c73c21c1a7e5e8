//! Handing the attributes and parameters of all copies of modules to the flat design.

use super::flat::{Flat, Scope};
use super::markup::{MarkedConnection, flat_identifier, keep_mark, name_and_value};
use super::{Bit, Module, Parameter};
use crate::verilog::{constant_bit, declaration};
use atpg_sat_netlist::{AnnotatedWire, Annotation, DesignBuilder, Heading, NetId, Port, Stub};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeSet;

/// A parameter of a flattened module can no longer be set from outside.
fn parameter(parameter: &Parameter, prefix: &str) -> (String, String) {
    let keyword = if parameter.is_local || !prefix.is_empty() { "localparam" } else { "parameter" };
    let words = [keyword.to_owned(), parameter.data_type.spell(prefix), flat_identifier(prefix, parameter.name)];
    let head: Vec<String> = words.into_iter().filter(|word| !word.is_empty()).collect();
    (format!("{prefix}{}", parameter.name), format!("{} = {};", head.join(" "), parameter.value.spell(prefix)))
}

fn heading(module: &Module) -> Heading {
    let ports: HashMap<usize, &Port> = module.ports.iter().map(|declared| (declared.wire, &declared.port)).collect();
    let on_port = |(wire, attributes): &(usize, Vec<String>)| Some((ports.get(wire)?.name.clone(), attributes.clone()));
    Heading {
        attributes: module.attributes.clone(),
        parameters: module.parameters.iter().map(|declared| parameter(declared, "")).collect(),
        port_attributes: module.wire_attributes.iter().filter_map(on_port).collect(),
    }
}

/// The declaration of a module without a body.
pub(crate) fn stub(module: &Module) -> Stub {
    let ports = module.ports.iter().map(|declared| {
        let (port, name) = (&declared.port, flat_identifier("", &declared.port.name));
        let text = match &declared.range {
            Some(range) => {
                declaration(&Port::scalar(&port.name, port.direction), &format!("{} {name}", range.spell("")))
            }
            None => declaration(port, &name),
        };
        (port.name.clone(), text)
    });
    Stub { name: module.name.to_owned(), heading: heading(module), ports: ports.collect() }
}

/// What is written on the cell at this position, if anything is.
pub(super) fn annotation(flat: &Flat, position: usize) -> Option<Annotation> {
    let (cell, defparams) = (&flat.cells[position], flat.defparams.get(&position));
    let inherited = flat.scopes[cell.scope].keep_mark.or(flat.kept_types.get(&position).copied());
    if cell.markup.is_none() && defparams.is_none() && inherited.is_none() {
        return None;
    }
    let mut annotation = Annotation::default();
    if let Some(markup) = cell.markup {
        annotation.attributes.clone_from(&markup.attributes);
        annotation.overrides = markup.overrides.spell(&flat.scopes[cell.scope].prefix);
        annotation.overridden = markup.overridden.iter().map(|&name| name.to_owned()).collect();
        let on_pin = |marked: &MarkedConnection| {
            let pin = marked.pin.or_else(|| cell.kind.typed()?.port_at(marked.position))?;
            Some((pin.to_owned(), marked.attributes.clone()))
        };
        annotation.pin_attributes = markup.connections.iter().filter_map(on_pin).collect();
    }
    if keep_mark(&annotation.attributes).is_none() {
        annotation.attributes.extend(inherited.cloned());
    }
    for &(scope, defparam) in defparams.into_iter().flatten() {
        annotation.defparams.push((defparam.parameter.to_owned(), defparam.value.spell(&flat.scopes[scope].prefix)));
    }
    let is_kept = inherited.or_else(|| cell.markup?.keep_mark()).is_some();
    Some(Annotation { is_kept, ..annotation })
}

/// Records what is written on modules and wires. `net` gives a bit's net, if it has one.
pub(super) fn modules(flat: &Flat, builder: &mut DesignBuilder, net: &dyn Fn(Bit) -> Option<NetId>) {
    let preamble = builder.preamble();
    preamble.heading = heading(flat.scopes[0].module);
    let overrides = flat.cells.iter().filter_map(|cell| Some((cell.scope, &cell.markup?.overrides)));
    let defparams = flat.defparams.values().flatten().map(|&(scope, defparam)| (scope, &defparam.value));
    let readers = overrides.chain(defparams).filter(|(scope, text)| *scope > 0 && text.reads_parameters());
    for scope in readers.map(|(scope, _)| scope).collect::<BTreeSet<usize>>() {
        let Scope { module, prefix, .. } = &flat.scopes[scope];
        preamble.heading.parameters.extend(module.parameters.iter().map(|declared| parameter(declared, prefix)));
    }
    let mut seen = HashSet::default();
    for Scope { module, prefix, markup, .. } in &flat.scopes[1..] {
        if !module.attributes.is_empty() && seen.insert(module.name) {
            preamble.flattened.push((format!("module {}", module.name), module.attributes.clone()));
        }
        let (Some(markup), path) = (markup, prefix.trim_end_matches('/')) else { continue };
        if !markup.attributes.is_empty() {
            preamble.flattened.push((format!("instance {path}"), markup.attributes.clone()));
        }
        for MarkedConnection { pin, position, attributes } in &markup.connections {
            let by_position = || module.ports.get(*position).map(|declared| declared.port.name.as_str());
            let pin = pin.or_else(by_position).unwrap_or_default();
            preamble.flattened.push((format!("pin {path}/{pin}"), attributes.clone()));
        }
    }
    flat.scopes.iter().for_each(|scope| wires(scope, builder, net));
}

fn wires(scope: &Scope, builder: &mut DesignBuilder, net: &dyn Fn(Bit) -> Option<NetId>) {
    let top_ports = scope.module.ports.iter().filter(|_| scope.prefix.is_empty());
    let top_ports: HashSet<usize> = top_ports.map(|declared| declared.wire).collect();
    for (position, attributes) in &scope.module.wire_attributes {
        let (wire, is_kept) = (&scope.module.wires[*position], keep_mark(attributes).is_some());
        // Yosys gives a register's initial value so, and each bit is about to become a wire of its own.
        let initial = attributes.iter().position(|attribute| name_and_value(attribute).0 == "init");
        let initial = initial.and_then(|at| Some((at, constant_bit(name_and_value(&attributes[at]).1)?)));
        for (offset, bit) in wire.bits().enumerate().rev() {
            let net = net(scope.global(bit));
            net.filter(|_| is_kept).inspect(|&net| builder.keep_net(net));
            if !top_ports.contains(position) {
                let index = wire.span.map(|span| format!("[{}]", span.index(offset))).unwrap_or_default();
                let (name, mut attributes) = (format!("{}{}{index}", scope.prefix, wire.name), attributes.clone());
                if let Some((at, bit)) = initial.as_ref().filter(|_| wire.span.is_some()) {
                    attributes[*at] = format!("init = {}", bit(offset));
                }
                builder.annotate_wire(AnnotatedWire { name, net, attributes });
            }
        }
    }
}
