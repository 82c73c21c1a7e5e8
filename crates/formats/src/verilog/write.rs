//! Writing a design as one flat module.

use super::models::write_own_models;
use super::spell::{Leaves, attributes, constant, declaration, identifier, is_writable};
use crate::hierarchy::{ONE_WAY, marks_black_box};
use crate::spelling::Spelling;
use atpg_sat_netlist::{
    AnnotatedWire, CellId, CellKind, CellType, Design, Direction, Expr, Logic, NetId, Port, Problem, Provenance,
    Storage, StorageKind, Stub,
};
use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;
use std::io::{self, Write};

struct Writer<'a> {
    design: &'a Design,
    spelling: Spelling,
    /// What each net is called in the text.
    nets: IndexVec<NetId, String>,
    /// The nets that are a bit of a vector port, and so cannot be declared as a `reg`.
    is_bit: IndexVec<NetId, bool>,
    /// Those that have yet to be written on a declaration.
    net_attributes: HashMap<NetId, Vec<String>>,
    clock: Option<String>,
    header: Vec<String>,
    declarations: Vec<String>,
    body: Vec<String>,
}

/// Writes the design, and gives any warnings.
pub(crate) fn write(out: &mut dyn Write, design: &Design) -> io::Result<Vec<Problem>> {
    let (nets, is_bit) = design.nets().map(|_| (String::new(), false)).unzip();
    let (clock, header, declarations, body) = Default::default();
    let (spelling, net_attributes, preamble) = (Spelling::new(is_writable), net_attributes(design), design.preamble());
    let mut writer = Writer { design, spelling, nets, is_bit, net_attributes, clock, header, declarations, body };
    for (name, declaration) in &preamble.heading.parameters {
        writer.spelling.fresh(name);
        writer.declarations.push(declaration.clone());
    }
    writer.ports();
    writer.wires();
    writer.aliases();
    design.cells().indices().for_each(|cell| writer.cell(cell));
    let name = writer.spelling.clean(design.module().unwrap_or(design.name()));
    for (what, all) in &preamble.flattened {
        writeln!(out, "// Flattened {what}: {}", attributes(all).trim_end().replace(['\n', '\r'], " "))?;
    }
    preamble.heading.attributes.iter().try_for_each(|attribute| writeln!(out, "(* {attribute} *)"))?;
    writeln!(out, "module {}(\n    {});", identifier(&name), writer.header.join(",\n    "))?;
    writer.declarations.iter().chain(&writer.body).try_for_each(|line| writeln!(out, "  {line}"))?;
    writeln!(out, "endmodule")?;
    write_stubs(out, design)?;
    write_own_models(out, design)?;
    Ok(writer.spelling.warning().into_iter().collect())
}

/// The declarations of black boxes and physical cells that came with the netlist, without which it would not read back.
fn write_stubs(out: &mut dyn Write, design: &Design) -> io::Result<()> {
    let types = design.cells().iter().filter_map(|cell| cell.kind.typed());
    let shells = types.filter(|typed| typed.provenance == Provenance::BlackBox || typed.is_physical());
    let mut used: HashMap<&str, &CellType> = shells.rev().map(|typed| (typed.name.as_str(), typed)).collect();
    let spelled = |name: &str| identifier(&Spelling::new(is_writable).clean(name)).into_owned();
    for Stub { name, heading, ports } in &design.preamble().stubs {
        let Some(typed) = used.remove(name.as_str()) else { continue };
        let connected = typed.ports.iter().map(|port| (port.name.clone(), declaration(port, &spelled(&port.name))));
        let ports = if ports.is_empty() { connected.collect() } else { ports.clone() };
        let names: Vec<String> = ports.iter().map(|(name, _)| spelled(name)).collect();
        let mark = if marks_black_box(&heading.attributes) { "" } else { "(* blackbox *) " };
        let marks = format!("{mark}{}", attributes(&heading.attributes));
        writeln!(out, "\n{}\nmodule {}({});", marks.trim_end(), spelled(name), names.join(", "))?;
        heading.parameters.iter().try_for_each(|(_, declaration)| writeln!(out, "  {declaration}"))?;
        for (name, declaration) in &ports {
            writeln!(
                out,
                "  {}{declaration};",
                attributes(heading.port_attributes.get(name).map_or(&[], Vec::as_slice))
            )?;
        }
        writeln!(out, "endmodule")?;
    }
    Ok(())
}

/// Whether a cell is written as an `assign`. Simulators take no attribute there, so its net gets them.
fn is_assignment(kind: &CellKind) -> bool {
    kind.is_tie()
        || matches!(kind, CellKind::Table(_))
        || kind.typed().is_some_and(|typed| {
            typed.provenance == Provenance::Statement && typed.storage.is_empty() && !is_gate(&typed.name)
        })
}

/// Whether a type with this name is one of Verilog's own primitives. No other can be named by a keyword.
fn is_gate(name: &str) -> bool {
    matches!(name, "bufif0" | "bufif1" | "notif0" | "notif1" | "pullup" | "pulldown")
}

/// The attributes of each net's own wire, with those of an `assign` that drives it.
fn net_attributes(design: &Design) -> HashMap<NetId, Vec<String>> {
    let named = design.annotated_wires().iter().filter_map(|wire| Some((namesake(design, wire)?, &wire.attributes)));
    let assignments = design.cells().indices().filter(|&cell| is_assignment(&design.cells()[cell].kind));
    let driven =
        assignments.filter_map(|cell| Some((design.cell_outputs(cell)[0], &design.annotation(cell)?.attributes)));
    let mut all: HashMap<NetId, Vec<String>> = HashMap::default();
    named.chain(driven).for_each(|(net, attributes)| add_attributes(all.entry(net).or_default(), attributes));
    all
}

/// A wire's net, if that is named after it.
fn namesake(design: &Design, wire: &AnnotatedWire) -> Option<NetId> {
    wire.net.filter(|&net| design.net_name(net) == wire.name)
}

fn add_attributes(known: &mut Vec<String>, more: &[String]) {
    let new: Vec<String> = more.iter().filter(|attribute| !known.contains(attribute)).cloned().collect();
    known.extend(new);
}

/// A format without vectors has a scalar port for each input and output.
fn scalar_ports(design: &Design) -> Vec<(Port, Vec<NetId>)> {
    let [inputs, outputs, _] = design.column_names();
    let inputs =
        inputs.into_iter().zip(design.inputs()).map(|(name, &net)| (Port::scalar(name, Direction::Input), vec![net]));
    inputs
        .chain(
            outputs
                .into_iter()
                .zip(design.outputs())
                .map(|(name, &net)| (Port::scalar(name, Direction::Output), vec![net])),
        )
        .collect()
}

impl Writer<'_> {
    fn ports(&mut self) {
        let design = self.design;
        let ports =
            if design.declared_ports().is_empty() { scalar_ports(design) } else { design.declared_ports().to_vec() };
        let inputs: HashSet<NetId> = design.inputs().iter().copied().collect();
        let mut bits: Vec<((bool, bool), NetId, String, bool)> = Vec::new();
        for (port, nets) in &ports {
            let name = identifier(&self.spelling.keep(&port.name)).into_owned();
            let mut marks = design.preamble().heading.port_attributes.get(&port.name).cloned().unwrap_or_default();
            nets.iter()
                .filter_map(|net| self.net_attributes.remove(net))
                .for_each(|more| add_attributes(&mut marks, &more));
            self.declarations.push(format!("{}{};", attributes(&marks), declaration(port, &name)));
            let texts = Port { name: name.clone(), ..port.clone() }.bit_names();
            for ((&net, text), bit) in nets.iter().zip(texts).zip(port.bit_names()) {
                let is_inout = port.direction == Direction::Inout;
                let is_driven = port.direction == Direction::Output || (is_inout && !inputs.contains(&net));
                let is_second = port.direction == Direction::Output || (is_inout && design.net_name(net) != bit);
                bits.push(((is_driven, is_second), net, text, port.span.is_some()));
            }
            self.header.push(name);
        }
        // An `assign` drives one way, so the port that the tester drives names its net before any other can.
        bits.sort_by_key(|&(rank, ..)| rank);
        for (_, net, text, is_bit) in bits {
            if self.nets[net].is_empty() {
                (self.nets[net], self.is_bit[net]) = (text, is_bit);
            } else {
                self.body.push(format!("assign {text} = {};", self.nets[net]));
            }
        }
        if design.cells().iter().any(|cell| cell.kind == CellKind::FlipFlop) {
            let name = if design.find_net("clock").is_some() { "clock$all" } else { "clock" };
            let clock = identifier(&self.spelling.fresh(name)).into_owned();
            self.declarations.push(format!("input {clock};"));
            self.header.push(self.clock.insert(clock).clone());
        }
    }

    fn wires(&mut self) {
        let design = self.design;
        let mut is_reg: IndexVec<NetId, bool> = design.nets().map(|_| false).collect();
        for (id, cell) in design.cells().iter_enumerated() {
            let is_process = cell
                .kind
                .typed()
                .is_some_and(|typed| typed.provenance == Provenance::Statement && !typed.storage.is_empty());
            match (&cell.kind, design.cell_outputs(id)) {
                (kind, &[net]) if is_process || *kind == CellKind::FlipFlop => {
                    is_reg[net] = !self.is_bit[net] && !design.is_open(net)
                }
                (CellKind::Constant(value), &[net])
                    if design.net_name(net).starts_with("1'b") && self.nets[net].is_empty() =>
                {
                    self.nets[net] = constant((*value).into())
                }
                (CellKind::Unknown, &[net]) if design.net_name(net).starts_with("1'b") && self.nets[net].is_empty() => {
                    self.nets[net] = constant(Logic::X)
                }
                _ => {}
            }
        }
        for net in design.nets().filter(|&net| !design.is_open(net)) {
            let is_port = !self.nets[net].is_empty();
            if !is_port {
                self.nets[net] = identifier(&self.spelling.fresh(design.net_name(net))).into_owned();
            }
            if is_reg[net] || !is_port {
                let marks = attributes(&self.net_attributes.remove(&net).unwrap_or_default());
                self.declarations.push(format!(
                    "{marks}{} {};",
                    if is_reg[net] { "reg" } else { "wire" },
                    self.nets[net]
                ));
            }
        }
    }

    /// The wires with attributes that are only another name for a net. They come last, since a net has its first wire's name.
    fn aliases(&mut self) {
        let design = self.design;
        for wire in design.annotated_wires().iter().filter(|wire| namesake(design, wire).is_none()) {
            let name = self.helper(&format!("{}wire", attributes(&wire.attributes)), &wire.name);
            self.body.extend(wire.net.map(|net| format!("assign {name} = {};", self.nets[net])));
        }
    }

    /// A cell's attributes, and its `#(...)`. Each has a space after it.
    fn markup(&self, id: CellId) -> [String; 2] {
        let Some(annotation) = self.design.annotation(id) else { return Default::default() };
        let space = if annotation.overrides.is_empty() { "" } else { " " };
        [attributes(&annotation.attributes), format!("{}{space}", annotation.overrides)]
    }

    /// The text for a net that must have one, even on a pin that is not connected.
    fn text(&mut self, net: NetId) -> String {
        if self.design.is_open(net) { self.helper("wire", "open") } else { self.nets[net].clone() }
    }

    fn helper(&mut self, keyword: &str, name: &str) -> String {
        let name = identifier(&self.spelling.fresh(name)).into_owned();
        self.declarations.push(format!("{keyword} {name};"));
        name
    }

    fn cell(&mut self, id: CellId) {
        let (design, kind) = (self.design, &self.design.cells()[id].kind);
        if let Some(typed) = kind.typed().filter(|typed| typed.provenance != Provenance::Statement) {
            return self.instance(id, typed);
        }
        let pins: Vec<String> = design.cell_inputs(id).iter().map(|&net| self.text(net)).collect();
        let (output, leaves) = (self.text(design.cell_outputs(id)[0]), Leaves { pins: &pins, states: &[] });
        let value = match kind {
            _ if output.starts_with("1'b") => return,
            CellKind::Constant(value) => constant((*value).into()),
            CellKind::Unknown => constant(Logic::X),
            CellKind::Table(table) if **table == atpg_sat_netlist::TruthTable::mux() => {
                format!("{} ? {} : {}", pins[0], pins[1], pins[2])
            }
            CellKind::Table(table) => leaves.expression(&table.minterms()),
            CellKind::FlipFlop => {
                let pins = [pins[0].clone(), self.clock.clone().unwrap_or_default()];
                return self.process(
                    id,
                    &Storage::new(StorageKind::FlipFlop, Expr::Pin(1), Expr::Pin(0)),
                    &pins,
                    output,
                );
            }
            CellKind::Typed(typed) if !typed.storage.is_empty() => {
                return self.process(id, &typed.storage[0], &pins, output);
            }
            CellKind::Typed(typed) if typed.name == ONE_WAY => pins[0].clone(),
            CellKind::Typed(typed) if is_assignment(kind) => {
                return self.body.extend(leaves.driver(&output, &typed.outputs[0]));
            }
            gate => {
                let is_named = design.is_named(id) || design.label(id).is_some();
                let (name, [marks, _]) =
                    (if is_named { self.instance_name(id) } else { String::new() }, self.markup(id));
                return self.body.push(format!(
                    "{marks}{} {name}({});",
                    gate.name().to_ascii_lowercase(),
                    [&[output], &pins[..]].concat().join(", ")
                ));
            }
        };
        self.body.push(format!("assign {output} = {value};"));
    }

    fn process(&mut self, id: CellId, storage: &Storage, pins: &[String], output: String) {
        let net = self.design.cell_outputs(id)[0];
        let state = if self.is_bit[net] || self.design.is_open(net) {
            self.helper("reg", &format!("{}$reg", self.design.net_name(net)))
        } else {
            output.clone()
        };
        if state != output {
            self.body.push(format!("assign {output} = {state};"));
        }
        if let Some(value) = self.design.cells()[id].initial.known() {
            self.body.push(format!("initial {state} = {};", constant(value.into())));
        }
        let leaves = Leaves { pins, states: &[[state.clone(), format!("~{state}")]] };
        let process = leaves.process(storage, &state, &update(&leaves, &state, &storage.next), |condition| {
            let wire = self.helper("wire", "control");
            self.body.push(format!("assign {wire} = {condition};"));
            wire
        });
        let [marks, _] = self.markup(id);
        self.body.push(marks + &process);
    }

    fn instance_name(&mut self, id: CellId) -> String {
        let label = self.design.label(id);
        let name = label.map_or_else(|| self.design.cell_name(id), Into::into);
        let spelled = if label.is_some() && self.design.find_net(&name).is_none() {
            // A buffer with several outputs is several gates with one name.
            self.spelling.fresh(&name)
        } else if self.design.is_named(id) && self.design.find_net(&name).is_none() {
            self.spelling.keep(&name)
        } else {
            self.spelling.fresh(&format!("{name}$cell"))
        };
        identifier(&spelled).into_owned()
    }

    fn instance(&mut self, id: CellId, typed: &CellType) {
        let design = self.design;
        let outputs =
            typed.outputs.iter().map(|output| output.name.as_str()).zip(design.cell_outputs(id).iter().copied());
        let inputs = typed.inputs.iter().map(String::as_str).zip(design.cell_inputs(id).iter().copied());
        let mut nets: HashMap<&str, NetId> = outputs.chain(inputs).chain(design.passive_pins(id)).collect();
        let is_positional = typed.ports.iter().all(|port| port.name.bytes().all(|byte| byte.is_ascii_digit()));
        let pin_attributes = |pin: &str| design.annotation(id)?.pin_attributes.get(pin);
        let marks = |pin: &str| attributes(pin_attributes(pin).map_or(&[], Vec::as_slice));
        let mut connections = Vec::new();
        for port in &typed.ports {
            let bits: Vec<Option<NetId>> = port
                .bit_names()
                .iter()
                .map(|bit| nets.remove(bit.as_str()).filter(|&net| !design.is_open(net)))
                .collect();
            let value = match &bits[..] {
                all if all.iter().all(Option::is_none) => String::new(),
                [Some(only)] => self.nets[*only].clone(),
                several => {
                    let text = |bit: &Option<NetId>| match bit {
                        Some(net) => self.nets[*net].clone(),
                        None => self.helper("wire", "open"),
                    };
                    format!("{{{}}}", several.iter().map(text).collect::<Vec<String>>().join(", "))
                }
            };
            let marks = marks(&port.name);
            if is_positional {
                connections.push(marks + &value);
            } else if !value.is_empty() || !marks.is_empty() {
                connections.push(format!("{marks}.{}({value})", identifier(&self.spelling.clean(&port.name))));
            }
        }
        // What is left are supplies that the library does not list.
        let supplies = design.passive_pins(id).filter(|(pin, _)| nets.contains_key(pin));
        connections
            .extend(supplies.map(|(pin, net)| format!("{}.{}({})", marks(pin), identifier(pin), self.nets[net])));
        let (of, name) = (self.spelling.clean(&typed.name), self.instance_name(id));
        let [marks, overrides] = self.markup(id);
        self.body.push(format!("{marks}{} {overrides}{name} ({});", identifier(&of), connections.join(", ")));
        for (parameter, value) in design.annotation(id).iter().flat_map(|annotation| &annotation.defparams) {
            self.body.push(format!("defparam {name}.{} = {value};", identifier(&self.spelling.clean(parameter))));
        }
    }
}

/// A next state as the conditions that it was read from, so that it reads back as one cell.
fn update(leaves: &Leaves, state: &str, next: &Expr) -> String {
    let (condition, then, otherwise) = match (next, next.operands()) {
        (Expr::State(_), _) => return "begin end".to_owned(),
        (Expr::Mux(_), [condition, then, otherwise]) => (condition, then, otherwise),
        (Expr::And(_), [condition, then]) => (condition, then, &Expr::Constant(false)),
        (Expr::Or(_), [condition, otherwise]) => (condition, &Expr::Constant(true), otherwise),
        _ => return format!("{state} <= {};", leaves.expression(next)),
    };
    let rest = if matches!(otherwise, Expr::State(_)) {
        String::new()
    } else {
        format!(" else {}", update(leaves, state, otherwise))
    };
    format!("if ({}) begin {} end{rest}", leaves.expression(condition), update(leaves, state, then))
}
