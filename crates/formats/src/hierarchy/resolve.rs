//! What the name on an instance stands for.

use super::binding::{Binding, supply_by_name};
use super::{Body, Instance, Module, inferred_storage, not_gate_level, yosys};
use crate::Library;
use atpg_sat_netlist::{CellType, Direction, Port, Problem, Provenance, Span, Storage, StorageKind};
use foldhash::HashMap;
use std::convert::Infallible;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(super) enum Target<'a> {
    Module(&'a Module<'a>),
    Cell(Rc<Binding>),
    /// A black box whose ports are known only from its instances.
    Undeclared,
    /// Nothing defines it.
    Missing,
}

/// Everything that can be instantiated. A library's cell outranks a module of its name.
#[derive(Debug)]
pub(crate) struct Catalog<'a> {
    pub(super) modules: HashMap<&'a str, &'a Module<'a>>,
    library: &'a Library,
    black_boxes: &'a [String],
    targets: HashMap<&'a str, Target<'a>>,
    shapes: HashMap<(&'a str, Vec<Port>), Rc<Binding>>,
}

fn bind<'a>(cell: CellType) -> Target<'a> {
    Target::Cell(Rc::new(Binding::new(Arc::new(cell))))
}

/// The flip-flop of the ISCAS'89 Verilog files, which define it by transistors or not at all.
fn iscas_flip_flop() -> CellType {
    let describe = |cell: &mut CellType| {
        Ok::<Storage, Infallible>(Storage::new(StorageKind::FlipFlop, cell.input("CK"), cell.input("D")))
    };
    let Ok(mut cell) = inferred_storage(describe);
    cell.ports.swap(1, 2);
    cell
}

impl<'a> Catalog<'a> {
    pub(crate) fn new(
        modules: &'a [Module<'a>],
        library: &'a Library,
        black_boxes: &'a [String],
    ) -> Result<Self, Problem> {
        let mut by_name = HashMap::default();
        for module in modules {
            // A stub may stand beside the module that it declares.
            let first: &mut &Module = by_name.entry(module.name).or_insert(module);
            if matches!(first.body, Body::Hidden) {
                *first = module;
            } else if !std::ptr::eq(*first, module) && !matches!(module.body, Body::Hidden) {
                let message = format!(
                    "module {} is defined twice; first at {}:{}",
                    Problem::quote(module.name),
                    first.file,
                    first.line
                );
                return Err(
                    module.at(module.line, Problem::error("duplicate", message, "remove or rename one of the two"))
                );
            }
        }
        Ok(Self { modules: by_name, library, black_boxes, targets: HashMap::default(), shapes: HashMap::default() })
    }

    /// Whether a module's body is of no account.
    pub(super) fn is_leaf(&self, module: &Module) -> bool {
        let name = module.name;
        matches!(module.body, Body::Hidden)
            || self.is_boxed(name)
            || self.library.get(name).is_some()
            || yosys::cell(name).is_some()
    }

    fn is_boxed(&self, name: &str) -> bool {
        self.black_boxes.iter().any(|boxed| boxed == name)
    }

    /// The names given as black boxes that no instance has asked for.
    pub(super) fn unused_black_boxes(&self) -> impl Iterator<Item = &String> {
        self.black_boxes.iter().filter(|name| !self.targets.contains_key(name.as_str()))
    }

    pub(super) fn target(&mut self, name: &'a str) -> Result<Target<'a>, Problem> {
        if let Some(known) = self.targets.get(name) {
            return Ok(known.clone());
        }
        let target = self.look_up(name)?;
        Ok(self.targets.entry(name).or_insert(target).clone())
    }

    fn look_up(&self, name: &'a str) -> Result<Target<'a>, Problem> {
        let module = self.modules.get(name).copied();
        let declared_ports = || {
            let port =
                |port: &Port| Port { direction: supply_by_name(&port.name).unwrap_or(port.direction), ..port.clone() };
            module
                .map(|module| module.ports.iter().map(|own| port(&own.port)).collect::<Vec<Port>>())
                .filter(|ports| !ports.is_empty())
        };
        let black_box =
            |ports: Option<Vec<Port>>| ports.map_or(Target::Undeclared, |ports| bind(CellType::black_box(name, ports)));
        Ok(match (self.library.get(name), module.map(|module| &module.body)) {
            (Some(Ok(cell)), _) if self.is_boxed(name) => black_box(Some(cell.ports.clone())),
            _ if self.is_boxed(name) => black_box(declared_ports()),
            (Some(cell), _) => Target::Cell(Rc::new(Binding::new(cell.clone()?))),
            _ if name.starts_with("$_") && yosys::cell(name).is_some() => {
                yosys::cell(name).map_or(Target::Missing, bind)
            }
            (_, None) if name == "dff" => bind(iscas_flip_flop()),
            (_, Some(Body::Refused(_))) if name == "dff" && has_ports(module, &["CK", "D", "Q"]) => {
                bind(iscas_flip_flop())
            }
            (_, Some(Body::Refused(problem))) => return Err(problem.clone()),
            (_, Some(Body::Hidden)) if !looks_physical(name) => black_box(declared_ports()),
            (_, Some(Body::Parts)) => module.map_or(Target::Missing, Target::Module),
            _ => Target::Missing,
        })
    }

    /// A cell with just the ports that this instance connects: a physical one if nothing defines it
    /// and it can have no logic, and otherwise a black box.
    pub(super) fn improvise(&mut self, parent: &Module<'a>, instance: &Instance<'a>, is_missing: bool) -> Rc<Binding> {
        let mut ports: Vec<Port> = Vec::new();
        for (position, connection) in parent.connections[instance.connections.clone()].iter().enumerate() {
            let name = connection.pin.map_or_else(|| (position + 1).to_string(), str::to_owned);
            let direction = supply_by_name(&name).unwrap_or(Direction::Inout);
            let width = match (connection.bits.len(), instance.span) {
                (width, Some(copies)) if width % copies.width() == 0 => width / copies.width(),
                (width, _) => width,
            };
            ports.push(Port { name, direction, span: (width > 1).then(|| Span { left: width as i32 - 1, right: 0 }) });
        }
        let signals: usize = ports
            .iter()
            .filter(|port| port.direction == Direction::Inout)
            .map(|port| port.span.map_or(1, Span::width))
            .sum();
        let name = instance.of;
        let is_physical = is_missing && signals <= usize::from(looks_physical(name));
        let binding = self.shapes.entry((name, ports)).or_insert_with_key(|(_, ports)| {
            let cell = match is_physical {
                true => CellType { ports: ports.clone(), ..CellType::new(name, Provenance::Library) },
                false => CellType::black_box(name, ports.clone()),
            };
            Rc::new(Binding::new(Arc::new(cell)))
        });
        binding.clone()
    }

    pub(super) fn missing(&self, name: &str, file: &str) -> Problem {
        if name.starts_with('$') && !name.starts_with("$paramod") {
            return not_gate_level(&format!("Yosys's cell {}", Problem::quote(name)), file);
        }
        let mut known = self.library.names();
        known.extend(self.modules.keys());
        known.sort_unstable();
        let hint = Problem::suggest(name, known.into_iter(), "");
        let remedy = format!(
            "give its Liberty or Verilog file with `--lib`, or name it with `--black-box`{}{hint}",
            if hint.is_empty() { "" } else { "; " }
        );
        Problem::error("missing-cell", format!("no library or file defines the cell {}", Problem::quote(name)), remedy)
    }
}

fn has_ports(module: Option<&Module>, names: &[&str]) -> bool {
    module.is_some_and(|module| {
        module.ports.len() == names.len() && module.ports.iter().all(|own| names.contains(&own.port.name.as_str()))
    })
}

/// Libraries often lack their physical cells, so the name is all there is to go by.
fn looks_physical(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["fill", "tap", "decap", "endcap", "diode", "antenna"].iter().any(|kind| name.contains(kind))
}
