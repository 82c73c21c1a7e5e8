//! What the name on an instance stands for.

use super::binding::Binding;
use super::module::ModulePort;
use super::supplies::{domain_supply_by_name, supply_by_name};
use super::{Body, Connection, Instance, Module, inferred_storage, yosys};
use crate::Library;
use crate::logic::Udp;
use crate::remedies::not_gate_level;
use atpg_sat_netlist::{CellType, Direction, Expr, Port, Problem, Provenance, Span, Storage, StorageKind};
use foldhash::{HashMap, HashSet};
use std::convert::Infallible;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(super) enum Target<'a> {
    Module(&'a Module<'a>),
    Cell(Rc<Binding>),
    /// One of the constant gates that ABC writes.
    Tie(bool),
    /// A black box whose ports are known only from its instances.
    Undeclared,
    /// The same for an empty module, which is a physical cell if those are all supplies.
    Empty,
    /// Nothing defines it.
    Missing,
}

/// Everything that can be instantiated. A library's cell outranks a module of its name.
#[derive(Debug)]
pub(crate) struct Catalog<'a> {
    pub(super) modules: HashMap<&'a str, &'a Module<'a>>,
    pub(super) library: &'a Library,
    black_boxes: &'a [String],
    /// Whether a user-defined primitive is only its ports, since its table is read once its inputs are known.
    pub(super) defers_tables: bool,
    /// The cells' ports that are named like supplies and are none.
    signals: HashSet<(String, String)>,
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

/// A user-defined primitive as one gate, flip-flop or latch. Without its table, its output is X.
fn primitive(module: &Module, table: Option<&Udp>) -> Result<CellType, Problem> {
    let mut cell = CellType::new(module.name, Provenance::Statement);
    let inputs: Vec<Expr> = module.ports[1..].iter().map(|declared| cell.input(&declared.port.name)).collect();
    let function = match table {
        Some(table) if table.has_state() => {
            cell.storage.push(table.storage(&inputs, &Expr::State(0)).map_err(|cause| {
                let message =
                    format!("the primitive {} is no flip-flop or latch, since {cause}", Problem::quote(module.name));
                let remedy = "give its cell's Liberty file with `--lib`, or name that cell with `--black-box`";
                module.at(module.line, Problem::error("bad-cell", message, remedy))
            })?);
            Expr::State(0)
        }
        table => table.map_or(Expr::Unknown, |table| table.function(&inputs)),
    };
    cell.output(&module.ports[0].port.name, function, None);
    Ok(cell)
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
            } else if matches!((&first.body, &module.body), (Body::Table(a), Body::Table(b)) if a == b) {
                // The libraries of one process repeat their primitives.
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
        let (signals, targets, shapes) = Default::default();
        Ok(Self { modules: by_name, library, black_boxes, defers_tables: false, signals, targets, shapes })
    }

    /// Stops taking these ports of cells for supplies.
    pub(super) fn take_as_signals(&mut self, signals: HashSet<(String, String)>) {
        (self.signals, self.targets, self.shapes) = (signals, HashMap::default(), HashMap::default());
    }

    fn is_signal(&self, cell: &str, port: &str) -> bool {
        !self.signals.is_empty() && self.signals.contains(&(cell.to_owned(), port.to_owned()))
    }

    /// The supply that a port is taken for, where no library says what it is.
    pub(super) fn supply(&self, cell: &str, port: &str) -> Option<Direction> {
        supply_by_name(port).filter(|_| !self.is_signal(cell, port))
    }

    /// A cell that is known only by its ports. If it may be physical, it is so when they are all supplies.
    /// Its own name counts for nothing, since a `tap` may as well be a test access port.
    fn shell(&self, name: &str, ports: &[Port], may_be_physical: bool) -> CellType {
        let as_supply = |port: &Port, direction: Option<Direction>| {
            let is_allowed = port.direction != Direction::Output && !self.is_signal(name, &port.name);
            Some(Port { direction: direction.filter(|_| is_allowed)?, ..port.clone() })
        };
        let supplies: Option<Vec<Port>> =
            ports.iter().map(|port| as_supply(port, domain_supply_by_name(&port.name))).collect();
        match supplies.filter(|_| may_be_physical) {
            Some(ports) => CellType { ports, ..CellType::new(name, Provenance::Library) },
            None => {
                let port = |port: &Port| as_supply(port, supply_by_name(&port.name)).unwrap_or_else(|| port.clone());
                CellType::black_box(name, ports.iter().map(port).collect())
            }
        }
    }

    /// Whether an instance gets the pin order of the ISCAS files' flip-flop, because nothing defines its module.
    pub(super) fn is_assumed(&self, name: &str) -> bool {
        name == "dff" && !self.modules.contains_key(name) && self.library.get(name).is_none() && !self.is_boxed(name)
    }

    /// Whether a module's body is of no account.
    pub(super) fn is_leaf(&self, module: &Module) -> bool {
        let name = module.name;
        module.is_cell
            || matches!(module.body, Body::Hidden | Body::Table(_))
            || self.is_boxed(name)
            || self.library.get(name).is_some()
            || yosys::cell(name).is_some()
    }

    pub(super) fn is_primitive(&self, name: &str) -> bool {
        self.modules.get(name).is_some_and(|module| matches!(module.body, Body::Table(_)))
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
        let declared = |may_be_physical: bool| {
            let ports: Vec<Port> = module?.ports.iter().map(|declared| declared.port.clone()).collect();
            (!ports.is_empty()).then(|| bind(self.shell(name, &ports, may_be_physical)))
        };
        Ok(match (self.library.get(name), module.map(|module| &module.body)) {
            (Some(Ok(cell)), _) if self.is_boxed(name) => bind(cell.boxed()),
            _ if self.is_boxed(name) => declared(false).unwrap_or(Target::Undeclared),
            (Some(cell), _) => Target::Cell(Rc::new(Binding::new(cell.clone()?))),
            _ if name.starts_with("$_") && yosys::cell(name).is_some() => {
                yosys::cell(name).map_or(Target::Missing, bind)
            }
            (_, None) if name == "dff" => bind(iscas_flip_flop()),
            (_, Some(Body::Refused(_))) if name == "dff" && has_ports(module, &["CK", "D", "Q"]) => {
                bind(iscas_flip_flop())
            }
            (_, Some(Body::Refused(problem))) => return Err(problem.clone()),
            (_, Some(Body::Table(table))) => module.map_or(Ok(Target::Missing), |module| {
                primitive(module, (!self.defers_tables).then_some(table)).map(bind)
            })?,
            (_, None) if matches!(name, "_const0_" | "_const1_") => Target::Tie(name == "_const1_"),
            (_, Some(Body::Hidden)) => declared(true).unwrap_or(Target::Empty),
            (_, Some(Body::Parts)) => module.map_or(Target::Missing, Target::Module),
            (_, None) => Target::Missing,
        })
    }

    /// A cell with just the ports that this instance connects.
    pub(super) fn improvise(
        &mut self,
        parent: &Module<'a>,
        instance: &Instance<'a>,
        may_be_physical: bool,
    ) -> Rc<Binding> {
        let port = |(position, connection): (usize, &Connection)| Port {
            name: connection.pin.map_or_else(|| (position + 1).to_string(), str::to_owned),
            direction: Direction::Inout,
            span: span_of(width_of_each(connection, instance)),
        };
        let ports = parent.connections[instance.connections.clone()].iter().enumerate().map(port).collect();
        self.shape(instance.of, ports, may_be_physical)
    }

    /// A black box for an instance that sets its parameters, if those decide the width of any port.
    /// Such a port is as wide as what is connected to it.
    pub(super) fn resize(&mut self, parent: &Module<'a>, instance: &Instance<'a>) -> Option<Rc<Binding>> {
        let module = *self.modules.get(instance.of).filter(|_| self.library.get(instance.of).is_none())?;
        let connections = parent.connections[instance.connections.clone()].iter().enumerate();
        let named = |(position, connection): (usize, &Connection<'a>)| {
            let name = connection.pin.or_else(|| Some(module.ports.get(position)?.port.name.as_str()))?;
            Some((name, (connection.bits.len(), width_of_each(connection, instance))))
        };
        let widths: HashMap<&str, (usize, usize)> = connections.filter_map(named).collect();
        let port = |declared: &ModulePort| {
            let default = declared.port.span.map_or(1, Span::width);
            match widths.get(declared.port.name.as_str()) {
                Some(&(all, each)) if declared.range.is_some() && ![all, each].contains(&default) && all > 0 => {
                    Port { span: span_of(each), ..declared.port.clone() }
                }
                _ => declared.port.clone(),
            }
        };
        let is_sized = module.ports.iter().any(|declared| declared.range.is_some());
        is_sized.then(|| self.shape(instance.of, module.ports.iter().map(port).collect(), false))
    }

    fn shape(&mut self, name: &'a str, ports: Vec<Port>, may_be_physical: bool) -> Rc<Binding> {
        let key = (name, ports);
        if let Some(known) = self.shapes.get(&key) {
            return known.clone();
        }
        let binding = Rc::new(Binding::new(Arc::new(self.shell(name, &key.1, may_be_physical))));
        self.shapes.entry(key).or_insert(binding).clone()
    }

    pub(super) fn missing(&self, name: &str) -> Problem {
        if name.starts_with('$') && !name.starts_with("$paramod") {
            return not_gate_level(&format!("Yosys's cell {}", Problem::quote(name)));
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
        module.ports.len() == names.len()
            && module.ports.iter().all(|declared| names.contains(&declared.port.name.as_str()))
    })
}

/// The bits of a connection that each instance of an array gets.
fn width_of_each(connection: &Connection, instance: &Instance) -> usize {
    let (width, copies) = (connection.bits.len(), instance.span.map_or(1, Span::width));
    if width % copies == 0 { width / copies } else { width }
}

fn span_of(width: usize) -> Option<Span> {
    (width > 1).then(|| Span { left: width as i32 - 1, right: 0 })
}
