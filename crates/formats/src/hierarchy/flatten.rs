//! Copying modules into their instances, and joining the bits that are one net.

use super::binding::{Binding, Slot};
use super::flat::{Assign, Flat, FlatCell, Scope, Wired};
use super::markup::keep_mark;
use super::resolve::Target;
use super::{Bit, Catalog, Connection, Defparam, Instance, Module, Part, assigns};
use crate::remedies::not_gate_level;
use atpg_sat_netlist::{CellKind, DesignBuilder, Direction, Logic, Problem, Provenance, Span, push_path_part};
use foldhash::{HashMap, HashSet};
use std::borrow::Cow;
use std::rc::Rc;

/// The deepest hierarchy.
const MAX_DEPTH: usize = 256;

struct Flattener<'a, 'b> {
    catalog: &'b mut Catalog<'a>,
    report: &'b mut dyn FnMut(Problem),
    /// The most nets, pins or cells.
    most: usize,
    flat: Flat<'a>,
    assigns: Vec<Assign>,
    /// Those whose instances have yet to come, by the paths of those. Each has the scope that it stands in.
    defparams: HashMap<String, Vec<(usize, &'a Defparam<'a>)>>,
    /// Each measured module's size after flattening and its depth; `None` while it is being measured.
    measures: HashMap<&'a str, Option<(usize, usize)>>,
    /// For each module, the position of each of its ports.
    positions: HashMap<&'a str, Rc<HashMap<&'a str, usize>>>,
    /// What has been said once for all instances of a cell.
    said: HashSet<(&'static str, &'a str)>,
}

/// It is an error if the result has more than `most` nets, pins or cells. Problems that leave the rest worth checking are
/// only reported.
pub(super) fn flatten<'a>(
    catalog: &mut Catalog<'a>,
    top: &'a Module<'a>,
    most: usize,
    report: &mut dyn FnMut(Problem),
) -> Result<Flat<'a>, Problem> {
    let flat = Flat { parents: (0..Bit::FIRST).map(Bit).collect(), ..Flat::default() };
    let (assigns, defparams, measures, positions, said) = Default::default();
    let mut flattener = Flattener { catalog, report, most, flat, assigns, defparams, measures, positions, said };
    flattener.measure(top, 0)?;
    for name in flattener.catalog.unused_black_boxes() {
        let message = format!("the design has no instance of the black box {}", Problem::quote(name));
        (flattener.report)(Problem::warning("unused-black-box", message, "check its spelling").in_file(top.file));
    }
    let (prefix, path) = Default::default();
    let scope = flattener.open_scope(Scope { module: top, shift: 0, prefix, path, markup: None, keep_mark: None });
    flattener.expand(scope)?;
    let Flattener { mut flat, assigns, defparams, catalog, .. } = flattener;
    if let Some(&(scope, defparam)) = defparams.values().flatten().min_by_key(|(scope, stray)| (*scope, stray.line)) {
        let message = format!("this `defparam` is for {}, which is no instance here", Problem::quote(&defparam.path));
        let problem = Problem::error("defparam", message, "name an instance of this module, or one below it");
        return Err(flat.scopes[scope].module.at(defparam.line, problem));
    }
    assigns::resolve(&mut flat, assigns, catalog.library)?;
    Ok(flat)
}

/// One copy of an instance, in one copy of its module.
#[derive(Clone, Copy)]
struct Site<'a> {
    scope: usize,
    line: u32,
    instance: &'a Instance<'a>,
    /// Its offset in its array.
    copy: usize,
}

impl<'a> Site<'a> {
    fn name(self) -> Option<Cow<'a, str>> {
        let name = self.instance.name?;
        Some(self.instance.span.map_or(name.into(), |span| format!("{name}[{}]", span.index(self.copy)).into()))
    }

    fn describe(self) -> String {
        format!("{} {}", Problem::quote(self.instance.of), self.instance.name.map_or("here".to_owned(), Problem::quote))
    }
}

impl<'a> Flattener<'a, '_> {
    /// Checks the limits before anything is copied.
    fn measure(&mut self, module: &'a Module<'a>, level: usize) -> Result<(usize, usize), Problem> {
        let too_deep = || module.at(module.line, Problem::limit("the depth of the hierarchy", MAX_DEPTH));
        match self.measures.get(module.name) {
            Some(&Some((_, depth))) if level + depth > MAX_DEPTH => return Err(too_deep()),
            Some(&Some(known)) => return Ok(known),
            Some(None) => {
                let message = format!("module {} contains itself", Problem::quote(module.name));
                return Err(module.at(module.line, Problem::error("recursion", message, "remove that instance")));
            }
            None if level > MAX_DEPTH => return Err(too_deep()),
            None => self.measures.insert(module.name, None),
        };
        let (mut size, mut depth) = (module.width().max(module.bits.len()).max(module.parts.len()), 0);
        for (line, instance) in module.instances() {
            let connected = || {
                module.connections[instance.connections.clone()].iter().map(|connection| connection.bits.len()).sum()
            };
            let each = match self.catalog.target(instance.of)? {
                Target::Module(child) => {
                    let (size, below) = self.measure(child, level + 1)?;
                    depth = depth.max(below + 1);
                    size
                }
                Target::Cell(binding) => binding.cell.inputs.len() + binding.cell.outputs.len(),
                Target::Tie(_) | Target::Undeclared | Target::Empty | Target::Missing => connected(),
            };
            size += (each + 1) * instance.span.map_or(1, Span::width);
            if size > self.most {
                return Err(module.at(line, DesignBuilder::too_large()));
            }
        }
        self.measures.insert(module.name, Some((size, depth)));
        Ok((size, depth))
    }

    fn open_scope(&mut self, scope: Scope<'a>) -> usize {
        let (first, position) = (self.flat.parents.len() as u32, self.flat.scopes.len());
        self.flat.parents.extend((first..first + scope.module.width() as u32).map(Bit));
        for defparam in &scope.module.defparams {
            self.defparams.entry(format!("{}{}", scope.prefix, defparam.path)).or_default().push((position, defparam));
        }
        self.flat.scopes.push(Scope { shift: first - Bit::FIRST, ..scope });
        position
    }

    fn expand(&mut self, scope: usize) -> Result<(), Problem> {
        let module = self.flat.scopes[scope].module;
        for &(line, ref part) in &module.parts {
            let copy = &self.flat.scopes[scope];
            match part {
                &Part::Assign(target, value) if value.is_wire() => {
                    self.assigns.push(Assign { scope, line, target: copy.global(target), value: copy.global(value) });
                }
                &Part::Assign(target, value) => self.join(scope, line, copy.global(target), value),
                &Part::Join(a, b) => self.flat.merge(copy.global(a), copy.global(b)),
                &Part::Wired(bit, is_and) => self.flat.wired.push(Wired { scope, line, bit: copy.global(bit), is_and }),
                Part::Gate { kind, name, bits, initial, markup } => {
                    let bits: Vec<Bit> = module.bits[bits.clone()].iter().map(|&bit| copy.global(bit)).collect();
                    let cell = self.flat.add_gate(scope, line, kind.clone(), &bits);
                    (cell.name, cell.initial, cell.markup) = (name.clone(), *initial, markup.as_deref());
                }
                Part::Instance(instance) => self.instantiate(Site { scope, line, instance, copy: 0 })?,
            }
        }
        Ok(())
    }

    /// Makes a wire one net with another, as a port does, or ties it to a constant.
    fn join(&mut self, scope: usize, line: u32, wire: Bit, value: Bit) {
        if value.is_wire() {
            self.flat.merge(wire, value);
        } else if value <= Bit::X {
            self.flat.add_gate(scope, line, value.known().map_or(CellKind::Unknown, CellKind::Constant), &[wire]);
        }
    }

    fn report(&mut self, site: Site<'a>, problem: Problem) {
        (self.report)(self.flat.scopes[site.scope].module.at(site.line, problem));
    }

    fn say_once(&mut self, site: Site<'a>, code: &'static str, problem: impl FnOnce() -> Problem) {
        if self.said.insert((code, site.instance.of)) {
            self.report(site, problem());
        }
    }

    fn instantiate(&mut self, site: Site<'a>) -> Result<(), Problem> {
        let (parent, target) = (self.flat.scopes[site.scope].module, self.catalog.target(site.instance.of)?);
        self.count_connections(site);
        // What a primitive is given after `#` are delays.
        let has_overrides = !self.catalog.is_primitive(site.instance.of)
            && site.instance.markup.as_ref().is_some_and(|markup| !markup.overrides.is_empty());
        // The copies of an array that set no parameters of their own share one.
        let mut bindings = [None, None];
        for site in (0..site.instance.span.map_or(1, Span::width)).rev().map(|copy| Site { copy, ..site }) {
            let path = site.name().filter(|_| !self.defparams.is_empty());
            let path = path.map(|name| format!("{}{name}", self.flat.scopes[site.scope].prefix));
            let defparams = path.and_then(|path| self.defparams.remove(&path));
            let sets_parameters = has_overrides || defparams.is_some();
            if let Target::Module(child) = target {
                if sets_parameters && !child.parameters.is_empty() {
                    let problem = not_gate_level("an instance that sets its module's parameters");
                    return Err(parent.at(site.line, problem));
                }
                self.copy_module(site, child)?;
                continue;
            }
            if let Target::Tie(level) = target {
                let bits = parent.connections[site.instance.connections.clone()]
                    .iter()
                    .flat_map(|pin| &parent.bits[pin.bits.clone()]);
                bits.filter(|bit| bit.is_wire()).for_each(|&bit| {
                    self.join(site.scope, site.line, self.flat.scopes[site.scope].global(bit), Bit(level.into()))
                });
                continue;
            }
            let binding =
                bindings[usize::from(sets_parameters)].get_or_insert_with(|| self.bind(site, &target, sets_parameters));
            let mark = self.catalog.modules.get(site.instance.of).and_then(|module| keep_mark(&module.attributes));
            self.flat.kept_types.extend(mark.map(|mark| (self.flat.cells.len(), mark)));
            self.flat.defparams.extend(defparams.map(|defparams| (self.flat.cells.len(), defparams)));
            self.add_cell(site, binding);
        }
        Ok(())
    }

    /// Warns of an instance that connects by position, and leaves an input out.
    fn count_connections(&mut self, site: Site<'a>) {
        let connections = &self.flat.scopes[site.scope].module.connections[site.instance.connections.clone()];
        let by_position = connections.first().filter(|first| first.pin.is_none());
        let Some(module) = by_position.and_then(|_| self.catalog.modules.get(site.instance.of)) else { return };
        let mut left_out = module.ports.iter().skip(connections.len()).map(|declared| &declared.port);
        if left_out
            .any(|port| port.direction == Direction::Input && self.catalog.supply(module.name, &port.name).is_none())
        {
            let names: Vec<&str> = module.ports.iter().map(|declared| declared.port.name.as_str()).collect();
            let message =
                format!("{} connects {} of {} ports by position", site.describe(), connections.len(), names.len());
            let remedy = format!("connect them by name, or all in the order {}", Problem::quote(&names.join(", ")));
            self.report(site, Problem::warning("few-connections", message, remedy));
        }
    }

    /// The cell of an instance that is not flattened. What is doubtful about it is said once.
    fn bind(&mut self, site: Site<'a>, target: &Target<'a>, sets_parameters: bool) -> Rc<Binding> {
        let (parent, of) = (self.flat.scopes[site.scope].module, site.instance.of);
        let is_box = |binding: &Binding| binding.cell.provenance == Provenance::BlackBox;
        let binding = match target {
            Target::Cell(binding) if sets_parameters && is_box(binding) => {
                self.catalog.resize(parent, site.instance).unwrap_or_else(|| binding.clone())
            }
            Target::Cell(binding) => binding.clone(),
            _ => self.catalog.improvise(parent, site.instance, !matches!(target, Target::Undeclared)),
        };
        let warning =
            |code, text: &str, remedy| Problem::warning(code, format!("{} {text}", Problem::quote(of)), remedy);
        if is_box(&binding) && matches!(target, Target::Missing) {
            if self.said.insert(("black-box", of)) {
                self.report(site, self.catalog.missing(of));
            }
        } else if is_box(&binding) {
            let text = "is a black box: its outputs are X, and nothing is seen through its inputs";
            let remedy = "give its gate-level netlist with `--lib`, if it has one";
            self.say_once(site, "black-box", || warning("black-box", text, remedy));
        } else if self.catalog.is_assumed(of) {
            let text = "is not defined in any file, so it is taken for the flip-flop of the ISCAS files, with the ports `CK, Q, D`";
            self.say_once(site, "assumed-cell", || {
                warning("assumed-cell", text, "if it is another, give its module with `--lib`")
            });
        } else if sets_parameters && !binding.cell.is_physical() {
            let text = "has parameters set here, but its logic is that of its library, which has none";
            let remedy = "if they change what it does, name it with `--black-box`";
            self.say_once(site, "cell-parameters", || warning("cell-parameters", text, remedy));
        }
        binding
    }

    /// The bits of a connection for one copy's port of this width. Verilog pads or cuts one that does not fit.
    fn fitted(
        &mut self,
        site: Site<'a>,
        connection: &Connection,
        port: &str,
        width: usize,
    ) -> impl Iterator<Item = Bit> + use<'a> {
        let copies = site.instance.span.map_or(1, Span::width);
        let bits = &self.flat.scopes[site.scope].module.bits[connection.bits.clone()];
        let bits = if bits.len() == width * copies { &bits[site.copy * width..][..width] } else { bits };
        if bits.len() != width && bits.iter().any(|bit| bit.is_wire()) {
            let message = format!(
                "port {} of {} has {width} bits, but {} are connected",
                Problem::quote(port),
                site.describe(),
                bits.len()
            );
            let problem = match site.instance.span {
                Some(_) => {
                    Problem::error("width", message, "connect the port's width, or that for each instance of the array")
                }
                None => Problem::warning(
                    "width",
                    message,
                    "connect as many bits; until then the low ones are matched, and inputs extended",
                ),
            };
            self.report(site, problem);
        }
        let (shift, padding) =
            (self.flat.scopes[site.scope].shift, if bits.is_empty() { Bit::OPEN } else { connection.padding });
        (0..width).map(move |offset| {
            let bit = bits.get(offset).copied().unwrap_or(padding);
            if bit.is_wire() { Bit(bit.0 + shift) } else { bit }
        })
    }

    fn note_overhang(&mut self, site: Site<'a>, connection: &Connection, width: usize) {
        let scope = &self.flat.scopes[site.scope];
        let bits = scope.module.bits[connection.bits.clone()]
            .iter()
            .skip(width)
            .filter(|bit| bit.is_wire() && site.instance.span.is_none());
        self.flat.overhang.extend(bits.map(|&bit| (site.scope, site.line, scope.global(bit))));
    }

    fn unknown_pin<'n>(&mut self, site: Site<'a>, pin: Option<&str>, known: impl Iterator<Item = &'n str>) {
        let problem = match pin {
            Some(pin) => {
                let message = format!("{} has no pin {}", site.describe(), Problem::quote(pin));
                Problem::error(
                    "unknown-pin",
                    message,
                    Problem::suggest(pin, known, "check that the library belongs to this netlist"),
                )
            }
            None => Problem::error(
                "unknown-pin",
                format!("{} has more connections than ports", site.describe()),
                "connect its ports by name",
            ),
        };
        self.report(site, problem);
    }

    fn copy_module(&mut self, site: Site<'a>, child: &'a Module<'a>) -> Result<(), Problem> {
        let (outer, markup) = (&self.flat.scopes[site.scope], site.instance.markup.as_deref());
        let keep_mark = markup.and_then(|markup| markup.keep_mark()).or(keep_mark(&child.attributes));
        let keep_mark = keep_mark.or(outer.keep_mark);
        let name = site.name().unwrap_or_else(|| format!("{}${}", child.name, site.line).into());
        let (parent, prefix, mut path) = (outer.module, format!("{}{name}/", outer.prefix), outer.path.clone());
        push_path_part(&mut path, &name);
        self.flat.elements.extend(site.instance.span.map(|_| path.clone()));
        let scope = self.open_scope(Scope { module: child, shift: 0, prefix, path: path + "/", markup, keep_mark });
        let names = || child.ports.iter().map(|declared| declared.port.name.as_str());
        let positions = self.positions.entry(child.name).or_insert_with(|| Rc::new(names().zip(0..).collect())).clone();
        for (position, connection) in parent.connections[site.instance.connections.clone()].iter().enumerate() {
            let position = connection.pin.map_or(Some(position), |pin| positions.get(pin).copied());
            let Some(port) = position.and_then(|position| child.ports.get(position)) else {
                self.unknown_pin(site, connection.pin, names());
                continue;
            };
            let inner = child.wires[port.wire].bits();
            let fitted = self.fitted(site, connection, &port.port.name, inner.len());
            if port.port.direction == Direction::Output {
                self.note_overhang(site, connection, inner.len());
            }
            for (offset, (outer, inner)) in fitted.zip(inner).enumerate() {
                let is_connected = outer.is_wire() && offset < connection.bits.len();
                if is_connected
                    || port.port.direction == Direction::Input
                    || (!outer.is_wire() && port.port.direction == Direction::Inout)
                {
                    self.join(site.scope, site.line, self.flat.scopes[scope].global(inner), outer);
                }
            }
        }
        self.expand(scope)
    }

    fn add_cell(&mut self, site: Site<'a>, binding: &Binding) {
        let (parent, cell) = (self.flat.scopes[site.scope].module, &binding.cell);
        let inputs = self.flat.bits.len()..self.flat.bits.len() + cell.inputs.len();
        let outputs = inputs.end..inputs.end + cell.outputs.len();
        self.flat.bits.resize(outputs.end, Bit::OPEN);
        let first_passive = self.flat.passive.len();
        for (position, connection) in parent.connections[site.instance.connections.clone()].iter().enumerate() {
            let port = connection.pin.or_else(|| self.port_at(site, binding, position));
            // A library without power pins still has them in its cells.
            let supply = |port: &str| {
                self.catalog.supply(&cell.name, port).map(|direction| vec![Slot::Passive(port.into(), direction)])
            };
            let slots = |port: &str| binding.slots(port).map(Cow::Borrowed).or_else(|| supply(port).map(Cow::Owned));
            let Some((port, slots)) = port.and_then(|port| Some((port, slots(port)?))) else {
                self.unknown_pin(site, port, cell.ports.iter().map(|port| port.name.as_str()));
                continue;
            };
            if connection.bits.len() > slots.len() && matches!(slots.first(), Some(Slot::Signal(None, Some(_)))) {
                self.note_overhang(site, connection, slots.len());
            }
            for (offset, (bit, slot)) in self.fitted(site, connection, port, slots.len()).zip(slots.iter()).enumerate()
            {
                match slot {
                    Slot::Passive(name, direction) => self.flat.passive.push((name.clone(), *direction, bit)),
                    Slot::Signal(input, output) => {
                        input.inspect(|input| self.flat.bits[inputs.start + input] = bit);
                        let is_connected = bit.is_wire() && offset < connection.bits.len();
                        output.filter(|_| is_connected).inspect(|output| self.flat.bits[outputs.start + output] = bit);
                    }
                }
            }
        }
        let (kind, passive) = (CellKind::Typed(cell.clone()), first_passive..self.flat.passive.len());
        let Site { scope, line, .. } = site;
        self.flat.cells.push(FlatCell {
            kind,
            name: site.name(),
            markup: site.instance.markup.as_deref(),
            is_element: site.instance.span.is_some(),
            scope,
            line,
            initial: Logic::X,
            inputs,
            outputs,
            passive,
        });
    }

    /// A module that declares the cell gives the order of its ports. Liberty promises none.
    fn port_at<'p>(&mut self, site: Site<'a>, binding: &'p Binding, position: usize) -> Option<&'p str>
    where
        'a: 'p,
    {
        let of = site.instance.of;
        if let Some(module) = self.catalog.modules.get(of).filter(|module| !module.ports.is_empty()) {
            return module.ports.get(position).map(|declared| declared.port.name.as_str());
        }
        if binding.cell.provenance == Provenance::Library && !binding.cell.is_physical() {
            self.say_once(site, "positional", || {
                let order: Vec<&str> = (0..).map_while(|position| binding.cell.port_at(position)).collect();
                let message = format!(
                    "{} is connected by position, in its library's order: {}",
                    site.describe(),
                    Problem::quote(&order.join(", "))
                );
                Problem::warning(
                    "positional",
                    message,
                    "connect its pins by name, or give its Verilog module with `--lib` too",
                )
            });
        }
        binding.cell.port_at(position)
    }
}
