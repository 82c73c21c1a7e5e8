//! Turning flat cells and joined bits into a design's ports, nets and cells.

use super::flat::{Flat, FlatCell};
use super::supplies::{supply_by_name, usual_level};
use super::{Bit, annotate};
use atpg_sat_netlist::{
    CellKind, CellType, DesignBuilder, Direction, Expr, NetId, Problem, Provenance, push_path_part,
};
use std::fmt::Write;
use std::sync::Arc;

/// What is connected to one net.
#[derive(Clone, Copy, Default)]
struct Usage {
    is_read: bool,
    /// By something that cannot be switched off.
    is_driven: bool,
    has_three_state: bool,
    /// By any pin or port.
    is_touched: bool,
    /// What the power pins on it expect.
    supply: Option<Option<bool>>,
    /// The level that their names suggest. That is all there is to go by for a well.
    usual_level: Option<bool>,
    net: Option<NetId>,
}

struct Emitter<'a, 'b> {
    flat: &'b Flat<'a>,
    builder: &'b mut DesignBuilder,
    /// Only a net's lowest bit has an entry that counts.
    usage: Vec<Usage>,
    has_pin_sites: bool,
    text: String,
}

pub(super) fn emit(flat: Flat, builder: &mut DesignBuilder) {
    let is_cell = |cell: &FlatCell| {
        cell.kind.typed().is_some_and(|typed| matches!(typed.provenance, Provenance::Library | Provenance::Yosys))
    };
    let has_pin_sites = flat.cells.iter().any(is_cell);
    if has_pin_sites {
        builder.use_pin_sites();
    }
    let top = flat.scopes[0].module;
    builder.set_module(top.name);
    flat.elements.iter().for_each(|path| builder.array_element(path));
    builder.set_file(top.file);
    let usage = vec![Usage::default(); flat.parents.len()];
    let mut emitter = Emitter { flat: &flat, builder, usage, has_pin_sites, text: String::new() };
    emitter.survey();
    emitter.name_nets();
    emitter.add_ports();
    (0..flat.cells.len()).for_each(|cell| emitter.add_cell(cell));
    let usage = emitter.usage;
    annotate::modules(&flat, builder, &|bit| usage[flat.parents[bit.index()].index()].net);
    builder.set_file(top.file);
    builder.set_line(top.line);
}

impl Emitter<'_, '_> {
    fn usage(&mut self, bit: Bit) -> &mut Usage {
        &mut self.usage[self.flat.parents[bit.index()].index()]
    }

    fn touch(&mut self, bit: Bit) -> &mut Usage {
        let usage = self.usage(bit);
        usage.is_touched = true;
        usage
    }

    fn survey(&mut self) {
        let flat = self.flat;
        for cell in &flat.cells {
            flat.bits[cell.inputs.clone()].iter().for_each(|&bit| self.touch(bit).is_read = true);
            for (position, &bit) in flat.bits[cell.outputs.clone()].iter().enumerate() {
                // A constant that nothing else touches is left out.
                let usage = if cell.kind.is_tie() { self.usage(bit) } else { self.touch(bit) };
                *if cell.kind.is_three_state(position) { &mut usage.has_three_state } else { &mut usage.is_driven } =
                    true;
            }
        }
        for scope in &flat.scopes {
            scope
                .module
                .supplies
                .iter()
                .for_each(|&(bit, level)| self.usage(scope.global(bit)).supply = Some(Some(level)));
        }
        for &(ref pin, direction, bit) in &flat.passive {
            let usage = self.touch(bit);
            if let Direction::Power(level) = direction {
                usage.supply = Some(usage.supply.flatten().or(level));
                usage.usual_level = usage.usual_level.or_else(|| usual_level(pin));
            }
        }
        let top = flat.scopes[0].module;
        for port in &top.ports {
            for bit in top.wires[port.wire].bits() {
                let usage = self.touch(bit);
                usage.is_driven |= port.port.direction == Direction::Input;
                usage.is_read |= port.port.direction == Direction::Output;
            }
        }
    }

    /// An input port names its net, and otherwise the net's first wire does.
    fn name_nets(&mut self) {
        let flat = self.flat;
        let top = flat.scopes[0].module;
        let inputs = top
            .ports
            .iter()
            .filter(|port| port.port.direction != Direction::Output)
            .map(|port| (&flat.scopes[0], &top.wires[port.wire], true));
        let wires = |are_aliases: bool| {
            flat.scopes.iter().flat_map(move |scope| {
                scope
                    .module
                    .wires
                    .iter()
                    .filter(move |wire| wire.is_alias == are_aliases)
                    .map(move |wire| (scope, wire, false))
            })
        };
        for (scope, wire, is_input) in inputs.chain(wires(false)).chain(wires(true)) {
            for (offset, bit) in wire.bits().enumerate().rev() {
                let usage = *self.usage(scope.global(bit));
                let is_wanted = usage.is_touched && (usage.net.is_none() || self.builder.aliases().is_some());
                if is_wanted && !(is_input && flat.feedthroughs.contains(&bit)) {
                    self.text.clear();
                    self.text.extend([scope.prefix.as_str(), &wire.name]);
                    // Writing to a string cannot fail.
                    let _ = wire.span.map(|span| write!(self.text, "[{}]", span.index(offset)));
                    match usage.net.zip(self.builder.aliases()) {
                        Some((net, aliases)) => aliases.push((self.text.clone(), net)),
                        None => self.usage(scope.global(bit)).net = Some(self.builder.new_net(&self.text)),
                    }
                }
            }
        }
        for (number, &(inner, namesake)) in
            (1..).zip(&flat.inner_nets).filter(|(_, (inner, _))| flat.net(*inner) == *inner)
        {
            let stem = self.net(namesake);
            self.usage(inner).net = Some(self.builder.new_net(&format!("{}$in{number}", self.builder.net_name(stem))));
        }
    }

    fn add_ports(&mut self) {
        let top = self.flat.scopes[0].module;
        for port in &top.ports {
            self.builder.set_line(port.line);
            let wire = &top.wires[port.wire];
            let mut nets = Vec::new();
            for (offset, bit) in wire.bits().enumerate().rev() {
                let name = wire
                    .span
                    .map_or_else(|| wire.name.to_string(), |span| format!("{}[{}]", wire.name, span.index(offset)));
                nets.push(self.add_port_bit(name, port.port.direction, bit));
            }
            if top.is_verilog {
                self.builder.declare_port(port.port.clone(), nets);
            }
        }
    }

    fn add_port_bit(&mut self, name: String, direction: Direction, bit: Bit) -> NetId {
        let (net, usage) = (self.net(bit), *self.usage(bit));
        let is_supply =
            usage.supply.is_some() || (self.flat.scopes[0].module.is_verilog && supply_by_name(&name).is_some());
        match direction {
            Direction::Output => self.builder.named_output(name, net),
            Direction::Inout if usage.is_driven => self.builder.named_output(name, net),
            Direction::Inout if usage.has_three_state => self.builder.bidirectional(net),
            _ if is_supply && !usage.is_read => {
                let level = usage.supply.flatten().or(usage.usual_level).or(usual_level(&name));
                level.inspect(|&level| self.builder.supply_port(name.clone(), level));
            }
            Direction::Inout if self.flat.feedthroughs.contains(&bit) => self.builder.named_output(name, net),
            _ => {
                self.usage(bit).is_driven = true;
                let Some(level) = usage.supply.flatten() else {
                    self.builder.input(net);
                    return net;
                };
                let message = format!(
                    "the supply {} also feeds signal pins, so it is held at {}",
                    Problem::quote(&name),
                    u8::from(level)
                );
                self.builder.report(Problem::warning("supply-as-signal", message, "use a tie cell for those pins"));
                self.builder.supply_input(net, level);
            }
        }
        net
    }

    /// The net of a bit. Each X is a net of its own, since two unknown values need not be equal.
    fn net(&mut self, bit: Bit) -> NetId {
        if let Some(net) = self.usage(bit).net {
            return net;
        }
        if bit == Bit::OPEN {
            return self.builder.open();
        }
        let net = self.builder.new_net(bit.known().map_or("1'bx", |value| if value { "1'b1" } else { "1'b0" }));
        self.builder.cell(bit.known().map_or(CellKind::Unknown, CellKind::Constant), net, &[]);
        self.usage(bit).net = bit.known().map(|_| net);
        net
    }

    fn add_cell(&mut self, position: usize) {
        let (flat, cell) = (self.flat, &self.flat.cells[position]);
        let scope = &flat.scopes[cell.scope];
        let driven = &flat.bits[cell.outputs.clone()];
        // Beside a driver that is never off, a weak one has no effect.
        let is_weak = |typed: &CellType| {
            typed.provenance == Provenance::Statement
                && typed.outputs[0].is_weak
                && typed.outputs[0].off == Some(Expr::Constant(true))
        };
        if (cell.kind.is_tie() && !self.usage(driven[0]).is_touched)
            || (cell.kind.typed().is_some_and(is_weak) && self.usage(driven[0]).is_driven)
        {
            return;
        }
        self.builder.set_file(scope.module.file);
        self.builder.set_line(cell.line);
        let inputs: Vec<NetId> = flat.bits[cell.inputs.clone()].iter().map(|&bit| self.net(bit)).collect();
        let output = |(position, &bit): (usize, &Bit)| {
            // A black box's bidirectional pin is an input where something else must drive the net.
            let may_be_input =
                cell.kind.typed().is_some_and(|typed| typed.outputs[position].off == Some(Expr::Unknown));
            if may_be_input && self.usage(bit).is_driven { self.builder.open() } else { self.net(bit) }
        };
        let outputs: Vec<NetId> = driven.iter().enumerate().map(output).collect();
        let connected = flat.passive[cell.passive.clone()].iter().filter(|(.., bit)| *bit != Bit::OPEN);
        let passive: Vec<(&str, NetId)> = connected.map(|(pin, _, bit)| (&**pin, self.net(*bit))).collect();

        // Where one net does not tell which cell is meant, the cell needs a name of its own.
        let is_boxed = cell.kind.typed().is_some_and(|typed| typed.provenance == Provenance::BlackBox);
        let needs_name = is_boxed || driven.len() != 1 || driven[0] == Bit::OPEN || cell.kind.is_three_state(0);
        self.text.clear();
        match &cell.name {
            Some(name) if needs_name || self.has_pin_sites => {
                self.text.push_str(&scope.path);
                push_path_part(&mut self.text, name);
            }
            None if needs_name => {
                let net = driven
                    .iter()
                    .zip(&outputs)
                    .find(|(bit, _)| bit.is_wire())
                    .map(|(_, &net)| self.builder.net_name(net));
                push_path_part(&mut self.text, net.filter(|name| !name.is_empty()).unwrap_or(cell.kind.name()));
            }
            _ => {}
        }
        let path = Some(self.text.as_str()).filter(|path| !path.is_empty());
        let id = self.builder.instance(cell.kind.clone(), path, &outputs, &inputs);
        path.filter(|_| cell.is_element).inspect(|path| self.builder.array_element(path));
        if let (None, Some(name)) = (path, &cell.name) {
            self.text.extend([&scope.prefix, &**name]);
            self.builder.label(&self.text);
        }
        if let Some(annotation) = annotate::annotation(flat, position) {
            self.builder.annotate(id, Arc::new(annotation));
        }
        self.builder.set_initial(id, cell.initial);
        passive.into_iter().for_each(|(pin, net)| self.builder.passive_pin(pin, net));
    }
}
