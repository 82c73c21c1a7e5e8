//! What a Verilog netlist says beside its logic: attributes, parameters and the names of primitive gates.
//!
//! Invariant: none of this changes a site, a column or the hash. It is held as Verilog text, to be written back.

use crate::names::{NameId, Names};
use crate::{CellId, Design, DesignBuilder, NetId};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// What is written on one instance.
#[derive(Clone, Debug, Default)]
pub struct Annotation {
    /// Each attribute, such as `keep` or `src = "a.v"`.
    pub attributes: Vec<String>,
    /// The attributes of each connection that has any, by its port's name.
    pub pin_attributes: HashMap<String, Vec<String>>,
    /// Its `#(...)`, or nothing.
    pub overrides: String,
    /// The names of the parameters that this sets.
    pub overridden: Vec<String>,
    /// The name and the value of each `defparam` on it.
    pub defparams: Vec<(String, String)>,
    /// Whether it is marked `keep` or `dont_touch`.
    pub is_kept: bool,
}

/// One bit of a wire that has attributes. It may be another name for its net.
#[derive(Clone, Debug)]
pub struct AnnotatedWire {
    /// Its hierarchical name.
    pub name: String,
    /// Its net, unless no pin or port is on it.
    pub net: Option<NetId>,
    /// Its attributes.
    pub attributes: Vec<String>,
}

/// The attributes and parameters of a module.
#[derive(Clone, Debug, Default)]
pub struct Heading {
    /// The module's attributes.
    pub attributes: Vec<String>,
    /// The name and the declaration of each parameter.
    pub parameters: Vec<(String, String)>,
    /// The attributes of each port that has any.
    pub port_attributes: HashMap<String, Vec<String>>,
}

/// A module that the netlist's own file declares by its ports alone.
#[derive(Clone, Debug)]
pub struct Stub {
    /// Its name.
    pub name: String,
    /// Its attributes and parameters.
    pub heading: Heading,
    /// The identifier and the declaration of each port.
    pub ports: Vec<(String, String)>,
}

/// The part that no edit of the logic changes.
#[derive(Clone, Debug, Default)]
pub struct Preamble {
    /// The top module's, with the parameters of flattened modules that an override reads.
    pub heading: Heading,
    /// Each flattened module or instance that has attributes: what it was, and those.
    pub flattened: Vec<(String, Vec<String>)>,
    /// The declarations of black boxes and physical cells.
    pub stubs: Vec<Stub>,
}

#[derive(Clone, Debug)]
pub(crate) struct Annotations {
    pub(crate) preamble: Arc<Preamble>,
    pub(crate) cells: HashMap<CellId, Arc<Annotation>>,
    pub(crate) wires: Vec<AnnotatedWire>,
    pub(crate) kept_nets: HashSet<NetId>,
    /// In the order of the cells.
    labels: Vec<(CellId, NameId)>,
    label_names: Names<NameId>,
}

impl Default for Annotations {
    fn default() -> Self {
        let (preamble, cells, wires, kept_nets, labels) = Default::default();
        Self { preamble, cells, wires, kept_nets, labels, label_names: Names::with_capacity(0) }
    }
}

impl DesignBuilder {
    /// The attributes and declarations of the modules, to be filled in.
    pub fn preamble(&mut self) -> &mut Preamble {
        Arc::make_mut(&mut self.design.annotations.preamble)
    }

    /// Records what is written on a cell.
    pub fn annotate(&mut self, cell: CellId, annotation: Arc<Annotation>) {
        self.design.annotations.cells.insert(cell, annotation);
    }

    /// Records a wire's attributes.
    pub fn annotate_wire(&mut self, wire: AnnotatedWire) {
        self.design.annotations.wires.push(wire);
    }

    /// Marks a net as one that must stay, with its driver.
    pub fn keep_net(&mut self, net: NetId) {
        self.design.annotations.kept_nets.insert(net);
    }

    /// Gives the latest cell an instance name that its sites are not named by.
    pub fn label(&mut self, name: &str) {
        let Annotations { labels, label_names, .. } = &mut self.design.annotations;
        labels.push((self.design.cells.last_idx(), label_names.intern(name)));
    }
}

impl Design {
    /// The attributes and declarations of its modules.
    pub fn preamble(&self) -> &Preamble {
        &self.annotations.preamble
    }

    /// What is written on a cell, if anything is.
    pub fn annotation(&self, cell: CellId) -> Option<&Annotation> {
        self.annotations.cells.get(&cell).map(Arc::as_ref)
    }

    /// The wires that have attributes, apart from the ports.
    pub fn annotated_wires(&self) -> &[AnnotatedWire] {
        &self.annotations.wires
    }

    /// The instance name of a primitive gate whose sites are named by its net.
    pub fn label(&self, cell: CellId) -> Option<&str> {
        let Annotations { labels, label_names, .. } = &self.annotations;
        labels.binary_search_by_key(&cell, |&(labelled, _)| labelled).ok().map(|at| label_names.get(labels[at].1))
    }

    /// Whether the netlist marks a cell `keep` or `dont_touch`, so that it must stay as it is.
    pub fn is_kept(&self, cell: CellId) -> bool {
        self.annotation(cell).is_some_and(|annotation| annotation.is_kept)
    }

    /// Whether the netlist marks a net so.
    pub fn is_kept_net(&self, net: NetId) -> bool {
        self.annotations.kept_nets.contains(&net)
    }

    /// Whether a cell must keep its type: it is kept, its library says `dont_touch`, or it has
    /// parameters that another type would lack.
    pub fn has_fixed_type(&self, cell: CellId) -> bool {
        let has_parameters =
            |annotation: &Annotation| !annotation.overrides.is_empty() || !annotation.defparams.is_empty();
        let typed = self.cells[cell].kind.typed();
        self.is_kept(cell)
            || typed.is_some_and(|typed| typed.dont_touch || self.annotation(cell).is_some_and(has_parameters))
    }
}
