//! Recording a design's annotations, and looking them up.

use crate::annotations::Annotations;
use crate::{AnnotatedWire, Annotation, CellId, Design, DesignBuilder, NetId, Preamble};
use std::sync::Arc;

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

    /// Asks for the further names of nets, which cost memory and are seldom needed.
    pub fn keep_aliases(&mut self) {
        self.design.annotations.aliases = Some(Vec::new());
    }

    /// Those names, to be filled in if they were asked for.
    pub fn aliases(&mut self) -> Option<&mut Vec<(String, NetId)>> {
        self.design.annotations.aliases.as_mut()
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

    /// The names that nets have beside their own, such as the ports of modules, if they were kept.
    pub fn aliases(&self) -> &[(String, NetId)] {
        self.annotations.aliases.as_deref().unwrap_or_default()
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
