//! Writing a design as one flat module.

use super::spell::{Leaves, constant, declaration, identifier, is_writable};
use crate::spelling::Spelling;
use atpg_sat_netlist::{
    CellId, CellKind, CellType, Design, Direction, Expr, Logic, NetId, Port, Problem, Provenance, Storage, StorageKind,
};
use index_vec::IndexVec;
use std::io::{self, Write};

struct Writer<'a> {
    design: &'a Design,
    spelling: Spelling,
    /// What each net is called in the text.
    nets: IndexVec<NetId, String>,
    /// The nets that are a bit of a vector port, and so cannot be declared as a `reg`.
    is_bit: IndexVec<NetId, bool>,
    clock: Option<String>,
    header: Vec<String>,
    declarations: Vec<String>,
    body: Vec<String>,
}

/// Writes the design, and gives any warnings.
pub(crate) fn write(out: &mut dyn Write, design: &Design) -> io::Result<Vec<Problem>> {
    let (nets, is_bit) = design.nets().map(|_| (String::new(), false)).unzip();
    let (clock, header, declarations, body) = Default::default();
    let mut writer =
        Writer { design, spelling: Spelling::new(is_writable), nets, is_bit, clock, header, declarations, body };
    writer.ports();
    writer.wires();
    design.cells().indices().for_each(|cell| writer.cell(cell));
    let name = writer.spelling.clean(design.module().unwrap_or(design.name()));
    writeln!(out, "module {}(\n    {});", identifier(&name), writer.header.join(",\n    "))?;
    writer.declarations.iter().chain(&writer.body).try_for_each(|line| writeln!(out, "  {line}"))?;
    writeln!(out, "endmodule")?;
    stubs(design).try_for_each(|stub| writeln!(out, "\n{stub}"))?;
    Ok(writer.spelling.warning().into_iter().collect())
}

/// The declarations of black boxes that came with the netlist, without which it would not read back.
fn stubs(design: &Design) -> impl Iterator<Item = String> {
    let boxes = || {
        design
            .cells()
            .iter()
            .filter_map(|cell| cell.kind.typed())
            .filter(|typed| typed.provenance == Provenance::BlackBox)
    };
    design.stubs().iter().filter_map(move |name| boxes().find(|typed| typed.name == *name)).map(|typed| {
        let spelled = |name: &str| identifier(&Spelling::new(is_writable).clean(name)).into_owned();
        let ports: Vec<String> = typed.ports.iter().map(|port| declaration(port, &spelled(&port.name))).collect();
        format!("(* blackbox *)\nmodule {}({});\nendmodule", spelled(&typed.name), ports.join(", "))
    })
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
        let mut bits: Vec<(bool, NetId, String, bool)> = Vec::new();
        for (port, nets) in &ports {
            let name = identifier(&self.spelling.keep(&port.name)).into_owned();
            self.declarations.push(declaration(port, &name) + ";");
            let texts = Port { name: name.clone(), ..port.clone() }.bit_names();
            let is_driven = |net: NetId| {
                port.direction == Direction::Output
                    || (port.direction == Direction::Inout && !design.inputs().contains(&net))
            };
            bits.extend(nets.iter().zip(texts).map(|(&net, text)| (is_driven(net), net, text, port.span.is_some())));
            self.header.push(name);
        }
        // An input names its net before any output can.
        bits.sort_by_key(|&(is_driven, ..)| is_driven);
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
                self.declarations.push(format!("{} {};", if is_reg[net] { "reg" } else { "wire" }, self.nets[net]));
            }
        }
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
            gate => {
                let name = if design.is_named(id) { self.instance_name(id) } else { String::new() };
                return self.body.push(format!(
                    "{} {name}({output}, {});",
                    gate.name().to_ascii_lowercase(),
                    pins.join(", ")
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
        self.body.push(process);
    }

    fn instance_name(&mut self, id: CellId) -> String {
        let name = self.design.cell_name(id);
        let spelled = if self.design.is_named(id) && self.design.find_net(&name).is_none() {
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
        let mut nets: foldhash::HashMap<&str, NetId> = outputs.chain(inputs).chain(design.passive_pins(id)).collect();
        let is_positional = typed.ports.iter().all(|port| port.name.bytes().all(|byte| byte.is_ascii_digit()));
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
            if is_positional {
                connections.push(value);
            } else if !value.is_empty() {
                connections.push(format!(".{}({value})", identifier(&self.spelling.clean(&port.name))));
            }
        }
        // What is left are supplies that the library does not list.
        let supplies = design.passive_pins(id).filter(|(pin, _)| nets.contains_key(pin));
        connections.extend(supplies.map(|(pin, net)| format!(".{}({})", identifier(pin), self.nets[net])));
        let (of, name) = (self.spelling.clean(&typed.name), self.instance_name(id));
        self.body.push(format!("{} {name} ({});", identifier(&of), connections.join(", ")));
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
