//! What a Verilog netlist says beside its logic: attributes, parameters and the names of primitive gates.
//!
//! Invariant: none of this changes a site, a column or the hash. It is held as Verilog text, to be written back.

use crate::names::{NameId, Names};
use crate::{CellId, NetId};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeSet;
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
    /// The names of the cells whose Verilog models stand in that file too.
    pub models: BTreeSet<String>,
    /// Whether any cell comes from a Verilog model, in whichever file.
    pub uses_models: bool,
    /// The libraries' unit of time in picoseconds, if they state one.
    pub time_unit: Option<u64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Annotations {
    pub(crate) preamble: Arc<Preamble>,
    pub(crate) cells: HashMap<CellId, Arc<Annotation>>,
    pub(crate) wires: Vec<AnnotatedWire>,
    /// The further names of nets, if they are wanted.
    pub(crate) aliases: Option<Vec<(String, NetId)>>,
    pub(crate) kept_nets: HashSet<NetId>,
    /// In the order of the cells.
    pub(crate) labels: Vec<(CellId, NameId)>,
    pub(crate) label_names: Names<NameId>,
}

impl Default for Annotations {
    fn default() -> Self {
        let (preamble, cells, wires, aliases, kept_nets, labels) = Default::default();
        Self { preamble, cells, wires, aliases, kept_nets, labels, label_names: Names::with_capacity(0) }
    }
}
