//! Building a design that has another one's ports, and whichever of its nets and cells it keeps.

use crate::{CellId, CellKind, Design, DesignBuilder, NetId};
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
}

impl<'a> Successor<'a> {
    /// A design with no cell yet.
    pub fn of(old: &'a Design) -> Self {
        let mut builder = DesignBuilder::new(&old.name, old.cells.len());
        builder.rules.allow_floating = true;
        let new = &mut builder.design;
        (new.module, new.files, new.has_pin_sites) = (old.module.clone(), old.files.clone(), old.has_pin_sites);
        (new.supply_levels, new.spare_cells, new.stubs) =
            (old.supply_levels.clone(), old.spare_cells.clone(), old.stubs.clone());
        let nets = index_vec![None; old.nets.len()];
        let mut this = Self { old, builder, nets, reserved: HashSet::default(), made: 0 };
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

    /// That net, if it has been asked for.
    pub fn kept_net(&self, old: NetId) -> Option<NetId> {
        self.nets[old]
    }

    /// What stands on a pin that has no connection.
    pub fn open(&mut self) -> NetId {
        self.builder.open()
    }

    /// A net whose name is `prefix` and a number, and was not a name in the old design.
    pub fn fresh_net(&mut self, prefix: &str) -> NetId {
        if self.made == 0 {
            self.reserved =
                self.old.output_names.iter().cloned().chain(self.old.instances.iter().map(str::to_owned)).collect();
        }
        loop {
            self.made += 1;
            let name = format!("{prefix}{}", self.made);
            if self.old.find_net(&name).is_none() && !self.reserved.contains(&name) {
                return self.builder.new_net(&name);
            }
        }
    }

    /// Adds a new primitive.
    pub fn gate(&mut self, kind: CellKind, output: NetId, inputs: &[NetId]) {
        self.builder.set_line(0);
        self.builder.cell(kind, output, inputs);
    }

    /// Adds a cell with an old one's name, place and initial state.
    pub fn cell(&mut self, old: CellId, kind: CellKind, outputs: &[NetId], inputs: &[NetId]) {
        let cell = &self.old.cells[old];
        self.builder.place = cell.place;
        let new = self.builder.instance(kind, cell.instance.map(|path| self.old.instances.get(path)), outputs, inputs);
        self.builder.set_initial(new, cell.initial);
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
        self.builder.finish().unwrap_or_else(|problems| panic!("an edit broke the design: {}", problems[0]))
    }
}
