//! Building a design that has another one's ports, and whichever of its nets and cells it keeps.

use crate::{AnnotatedWire, CellId, CellKind, Design, DesignBuilder, Direction, NetId, Port};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};

/// The successor of a design, while it is being built. Its inputs are there from the start.
#[derive(Debug)]
pub struct Successor<'a> {
    old: &'a Design,
    builder: DesignBuilder,
    nets: IndexVec<NetId, Option<NetId>>,
    /// The names of the old outputs and instances, which no new net may take.
    reserved: HashSet<String>,
    made: usize,
    /// The ports that the old design does not have.
    ports: Vec<(Port, Vec<NetId>)>,
}

impl<'a> Successor<'a> {
    /// A design with no cell yet.
    pub fn of(old: &'a Design) -> Self {
        let mut builder = DesignBuilder::new(&old.name, old.cells.len());
        (builder.rules.allow_floating, builder.rules.cut_loops) = (true, old.has_cuts());
        let new = &mut builder.design;
        (new.module, new.files, new.has_pin_sites) = (old.module.clone(), old.files.clone(), old.has_pin_sites);
        (new.supply_levels, new.supply_ports) = (old.supply_levels.clone(), old.supply_ports.clone());
        (new.spare_cells, new.annotations.preamble) = (old.spare_cells.clone(), old.annotations.preamble.clone());
        new.other_spares.clone_from(&old.other_spares);
        let nets = index_vec![None; old.nets.len()];
        let mut this = Self { old, builder, nets, reserved: HashSet::default(), made: 0, ports: Vec::new() };
        for (position, &input) in old.inputs.iter().enumerate() {
            let net = this.net(input);
            if old.bidirectional.contains(&position) { this.builder.shared_input(net) } else { this.builder.input(net) }
        }
        this
    }

    /// The net that keeps an old one's name.
    pub fn net(&mut self, old: NetId) -> NetId {
        if self.old.is_open(old) {
            return self.builder.open();
        }
        *self.nets[old].get_or_insert_with(|| self.builder.new_net(self.old.net_name(old)))
    }

    /// Gives the old net on an output another name, if it has the port's. That net must not have been asked for yet.
    pub fn free_output_name(&mut self, output: usize, prefix: &str) {
        let old = self.old.outputs[output];
        if self.old.net_name(old) == self.old.output_name(output) && self.nets[old].is_none() {
            self.nets[old] = Some(self.fresh_net(prefix));
        }
    }

    /// A net with the name that has been freed so, to be put on that output.
    pub fn output_net(&mut self, output: usize) -> NetId {
        self.builder.new_net(self.old.output_name(output))
    }

    /// The name of a net of the new design.
    pub fn net_name(&self, net: NetId) -> &str {
        self.builder.design.net_name(net)
    }

    /// The net that keeps an old one's name, if it has been asked for.
    pub fn kept_net(&self, old: NetId) -> Option<NetId> {
        self.nets[old]
    }

    /// What stands on a pin that has no connection.
    pub fn open(&mut self) -> NetId {
        self.builder.open()
    }

    /// Whether a net, a port or an instance of the old design has this name, or a port that was added.
    pub fn is_taken(&mut self, name: &str) -> bool {
        if self.reserved.is_empty() {
            let (old, instances) = (self.old, self.old.instances.iter().map(str::to_owned));
            let ports = old.ports.iter().map(|(port, _)| port.name.clone());
            self.reserved = old.output_names.iter().cloned().chain(instances).chain(ports).collect();
            let labels = old.cells.indices().filter_map(|cell| old.label(cell));
            let parameters = old.preamble().heading.parameters.iter().map(|(name, _)| name.as_str());
            let wires = old.annotated_wires().iter().map(|wire| wire.name.as_str());
            self.reserved.extend(labels.chain(parameters).chain(wires).map(str::to_owned));
        }
        self.old.find_net(name).is_some() || self.reserved.contains(name)
    }

    /// `prefix` and a number, which make a name that is not taken.
    pub fn fresh_name(&mut self, prefix: &str) -> String {
        loop {
            self.made += 1;
            let name = format!("{prefix}{}", self.made);
            if !self.is_taken(&name) {
                return name;
            }
        }
    }

    /// A net with such a name.
    pub fn fresh_net(&mut self, prefix: &str) -> NetId {
        let name = self.fresh_name(prefix);
        self.builder.new_net(&name)
    }

    /// Adds a port after the old ones, and gives its nets from left to right. Its name must not be taken.
    pub fn port(&mut self, port: Port) -> Vec<NetId> {
        let nets: Vec<NetId> = port.bit_names().iter().map(|name| self.builder.new_net(name)).collect();
        match port.direction {
            Direction::Input => nets.iter().for_each(|&net| self.builder.input(net)),
            Direction::Inout => nets.iter().for_each(|&net| self.builder.shared_input(net)),
            Direction::Output | Direction::Power(_) => {}
        }
        self.reserved.insert(port.name.clone());
        self.ports.push((port, nets.clone()));
        nets
    }

    /// Adds a new cell.
    pub fn instance(&mut self, kind: CellKind, name: Option<&str>, outputs: &[NetId], inputs: &[NetId]) {
        self.builder.set_line(0);
        self.builder.instance(kind, name, outputs, inputs);
    }

    /// Adds a new primitive.
    pub fn gate(&mut self, kind: CellKind, output: NetId, inputs: &[NetId]) {
        self.instance(kind, None, &[output], inputs);
    }

    /// Adds a cell with an old one's name, place, initial state and annotation.
    pub fn cell(&mut self, old: CellId, kind: CellKind, outputs: &[NetId], inputs: &[NetId]) {
        let cell = &self.old.cells[old];
        self.builder.place = cell.place;
        let new = self.builder.instance(kind, cell.instance.map(|path| self.old.instances.get(path)), outputs, inputs);
        self.builder.set_initial(new, cell.initial);
        self.old.label(old).inspect(|label| self.builder.label(label));
        self.old.annotations.cells.get(&old).inspect(|&annotation| self.builder.annotate(new, annotation.clone()));
    }

    /// Connects a pin of the latest cell that carries no signal.
    pub fn passive_pin(&mut self, name: &str, net: NetId) {
        self.builder.passive_pin(name, net);
    }

    /// Puts the old outputs on these nets, and freezes the design.
    ///
    /// # Panics
    /// If the result is no valid design.
    pub fn finish(mut self, outputs: &[NetId]) -> Design {
        let old = self.old;
        let named = old.output_names.iter().zip(outputs.iter().copied());
        named.clone().for_each(|(name, net)| self.builder.named_output(name.clone(), net));
        let moved: HashMap<&String, NetId> = named.filter(|_| !old.ports.is_empty()).collect();
        for (port, nets) in &old.ports {
            let bit = |(name, &net): (String, &NetId)| moved.get(&name).copied().unwrap_or_else(|| self.net(net));
            let nets = port.bit_names().into_iter().zip(nets).map(bit).collect();
            self.builder.declare_port(port.clone(), nets);
        }
        for net in old.nets().filter(|&net| old.is_kept_net(net)) {
            let net = self.net(net);
            self.builder.keep_net(net);
        }
        // A wire goes with its net.
        for wire in old.annotated_wires().iter().filter(|wire| wire.net.is_none_or(|net| self.nets[net].is_some())) {
            self.builder.annotate_wire(AnnotatedWire { net: wire.net.and_then(|net| self.nets[net]), ..wire.clone() });
        }
        for (port, nets) in self.ports {
            nets.iter().filter(|_| port.direction != Direction::Input).for_each(|&net| self.builder.output(net));
            self.builder.declare_port(port, nets);
        }
        self.builder.finish().unwrap_or_else(|problems| panic!("an edit broke the design: {}", problems[0]))
    }
}
