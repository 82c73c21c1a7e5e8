//! Collapsing a design's faults by gate-local equivalence.
//!
//! A pin stuck at a value that decides its gate is the same fault as the gate's output stuck at
//! the decided value, and a stem is the same as its only use. Each fault thus has at most one
//! successor, and a class is a tree whose root, the fault nearest the outputs, represents it.
//! Transition faults pass only gates with one input.

use crate::{FaultId, FaultList, Model, NodeId};
use atpg_sat_netlist::{
    CellId, CellKind, Condition, Design, DesignFault, Driver, FaultModel, Logic, NetId, Protocol, Site, StuckAt,
    TimedSites,
};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};

/// The classes of a site's two faults. Where there is no such site or class, it is past the list's end.
type Pair = [FaultId; 2];
const NONE: FaultId = FaultId::from_raw_unchecked(u32::MAX);

/// The equivalence classes of a design's faults. A class is a fault of the model.
#[derive(Clone, Debug)]
pub struct FaultMap {
    model: FaultModel,
    stems: IndexVec<NetId, Pair>,
    pins: Vec<Pair>,
    /// The sites at output ports and three-state outputs.
    others: HashMap<Site, Pair>,
    /// The faults that have a row. Each is a class of its own.
    conditional: HashMap<DesignFault, FaultId>,
    representatives: IndexVec<FaultId, DesignFault>,
    sizes: IndexVec<FaultId, u32>,
    /// The faults that count, if not all do.
    chosen: Option<Vec<DesignFault>>,
}

/// The output of a gate when `pin` has `value`, if that alone decides it.
fn decided(kind: &CellKind, inputs: usize, pin: usize, value: bool) -> Option<bool> {
    let alone = inputs == 1;
    match kind {
        CellKind::Buf | CellKind::And => (alone || !value).then_some(value),
        CellKind::Not | CellKind::Nand => (alone || !value).then_some(!value),
        CellKind::Or => (alone || value).then_some(value),
        CellKind::Nor => (alone || value).then_some(!value),
        CellKind::Xor => alone.then_some(value),
        CellKind::Xnor => alone.then_some(!value),
        CellKind::Table(table) => {
            let rows = table.rows().iter().enumerate();
            let mut outputs = rows.filter(|(row, _)| (row >> pin & 1 == 1) == value).map(|(_, &output)| output);
            outputs.next().filter(|&first| outputs.all(|other| other == first))
        }
        CellKind::Typed(typed) => {
            let given = |other: usize| if other == pin { value.into() } else { Logic::X };
            typed.outputs[0].function.evaluate(&given, &|_| Logic::X).known()
        }
        CellKind::Constant(_) | CellKind::Unknown | CellKind::FlipFlop => None,
    }
}

/// Whether all that a cell's pins do is to decide the one net that it drives, which comes after
/// their own nets in the design's order.
fn is_gate(design: &Design, cell: CellId) -> bool {
    let is_plain = match &design.cells()[cell].kind {
        CellKind::FlipFlop => false,
        CellKind::Typed(typed) => {
            matches!(&typed.outputs[..], [only] if only.support.len() == typed.inputs.len()) && typed.storage.is_empty()
        }
        _ => true,
    };
    is_plain
        && design.driver(design.cell_outputs(cell)[0]) == Driver::Cell(cell, 0)
        && (0..design.cell_inputs(cell).len()).all(|pin| !design.is_cut(cell, pin))
}

impl FaultMap {
    /// The classes, in no useful order yet.
    pub(crate) fn new(design: &Design, model: FaultModel, chains: Option<&Protocol>) -> Self {
        let mut map = Self {
            model,
            stems: index_vec![[NONE; 2]; design.nets().len()],
            pins: vec![[NONE; 2]; design.pin_count()],
            others: HashMap::default(),
            conditional: HashMap::default(),
            representatives: IndexVec::with_capacity(2 * design.pin_count()),
            sizes: IndexVec::with_capacity(2 * design.pin_count()),
            chosen: None,
        };
        match model {
            FaultModel::StuckAt => map.classify(design),
            FaultModel::Transition => {
                map.classify(design);
                map.representatives.iter_mut().for_each(|fault| *fault = DesignFault::slow(fault.effect()));
                let timed = TimedSites::new(design, chains);
                let kept = map.sizes.indices().filter(|&class| timed.contains(map.representatives[class].site));
                map.renumber(&kept.collect::<Vec<FaultId>>());
            }
            FaultModel::CellAware => {
                map.conditional =
                    model.faults(design, chains).map(|fault| (fault, map.representatives.push(fault))).collect();
                map.sizes.resize(map.representatives.len(), 1);
            }
        }
        map
    }

    /// One fault of each of a design's classes: the one that represents it.
    pub fn representatives_of(design: &Design, model: FaultModel) -> Vec<DesignFault> {
        Self::new(design, model, None).representatives.raw
    }

    /// The fault that stands for each class.
    pub fn representatives(&self) -> &[DesignFault] {
        &self.representatives.raw
    }

    /// Puts the classes in the order of their places in a model, and gives those places.
    pub(crate) fn sort_by_place(&mut self, model: &Model, found: &FaultList) -> FaultList {
        let mut order: Vec<FaultId> = found.ids().collect();
        let nodes: IndexVec<FaultId, NodeId> = found.ids().map(|fault| found.get(fault).sites[0].node).collect();
        sort_by_node(&mut order, model, |fault| model.stem(nodes[fault]));
        sort_by_node(&mut order, model, |fault| model.root(nodes[fault]));
        rayon::join(|| order.iter().map(|&class| found.get(class)).collect(), || self.renumber(&order)).0
    }

    fn classify(&mut self, design: &Design) {
        let gates: IndexVec<CellId, bool> = design
            .cells()
            .indices()
            .map(|cell| {
                is_gate(design, cell) && (self.model == FaultModel::StuckAt || design.cell_inputs(cell).len() == 1)
            })
            .collect();
        for cell in design.cells().indices().filter(|&cell| !gates[cell]) {
            self.classify_pins(design, cell, None);
        }
        for site in design.output_sites().into_iter().flatten().chain(design.three_state_sites()) {
            if !self.others.contains_key(&site) {
                let classes = [false, true].map(|value| self.new_class(site, value));
                self.others.insert(site, classes);
                if matches!(site, Site::OutputBranch(_)) {
                    self.pass_to_stem(design, design.site_net(site), classes);
                }
            }
        }
        // Readers come first, so a net's only use has already given the stem its classes.
        for &net in design.order().iter().rev() {
            if self.stems[net][0] == NONE && design.has_stem_site(net) {
                self.stems[net] = [self.new_class(Site::Stem(net), false), self.new_class(Site::Stem(net), true)];
            }
            match design.driver(net) {
                Driver::Cell(cell, _) if gates[cell] => self.classify_pins(design, cell, Some(net)),
                _ => {}
            }
        }
    }

    fn new_class(&mut self, site: Site, value: bool) -> FaultId {
        self.sizes.push(1);
        self.representatives.push(StuckAt { site, value }.into())
    }

    fn pass_to_stem(&mut self, design: &Design, net: NetId, classes: Pair) {
        if design.uses(net) == 1 && design.has_stem_site(net) {
            self.stems[net] = classes;
            classes.into_iter().for_each(|class| self.sizes[class] += 1);
        }
    }

    /// `output` is the net that the cell drives, if it is a plain gate.
    fn classify_pins(&mut self, design: &Design, id: CellId, output: Option<NetId>) {
        let cell = &design.cells()[id];
        for (pin, &net) in design.cell_inputs(id).iter().enumerate() {
            let is_branch = design.has_branch_site(id, pin);
            if !is_branch && (design.has_pin_sites() || !design.has_stem_site(net)) {
                continue;
            }
            let site = if is_branch { Site::Branch(id, pin as u32) } else { Site::Stem(net) };
            let mut class = |value: bool| match output
                .and_then(|output| Some((output, decided(&cell.kind, cell.pins().len(), pin, value)?)))
            {
                Some((output, result)) => {
                    let class = self.stems[output][usize::from(result)];
                    self.sizes[class] += 1;
                    class
                }
                None => self.new_class(site, value),
            };
            let classes = [class(false), class(true)];
            if is_branch {
                self.pins[cell.pins().start + pin] = classes;
                self.pass_to_stem(design, net, classes);
            } else {
                self.stems[net] = classes;
            }
        }
    }

    /// Keeps these classes, in this order.
    fn renumber(&mut self, order: &[FaultId]) {
        let mut renamed = index_vec![NONE; self.sizes.len()];
        for (position, &fault) in order.iter().enumerate() {
            renamed[fault] = FaultId::new(position);
        }
        for class in self
            .stems
            .iter_mut()
            .chain(&mut self.pins)
            .chain(self.others.values_mut())
            .flatten()
            .chain(self.conditional.values_mut())
        {
            *class = renamed.get(*class).copied().unwrap_or(NONE);
        }
        self.representatives = order.iter().map(|&fault| self.representatives[fault]).collect();
        self.sizes = order.iter().map(|&fault| self.sizes[fault]).collect();
    }

    /// Leaves only these faults, and gives the former numbers of their classes.
    pub(crate) fn restrict(&mut self, design: &Design, faults: &[DesignFault]) -> Vec<FaultId> {
        let wanted: foldhash::HashSet<&DesignFault> = faults.iter().collect();
        let chosen: Vec<(DesignFault, FaultId)> =
            self.faults(design).filter(|(fault, _)| wanted.contains(fault)).collect();
        self.sizes.iter_mut().for_each(|size| *size = 0);
        chosen.iter().for_each(|&(_, class)| self.sizes[class] += 1);
        let kept: Vec<FaultId> = self.sizes.indices().filter(|&class| self.sizes[class] > 0).collect();
        self.renumber(&kept);
        self.chosen = Some(chosen.into_iter().map(|(fault, _)| fault).collect());
        kept
    }

    /// The design's faults that count, each with its class, in the order of their sites.
    pub fn faults<'a>(&'a self, design: &'a Design) -> impl Iterator<Item = (DesignFault, FaultId)> + 'a {
        let all = self.chosen.is_none().then(|| self.model.faults(design, None)).into_iter().flatten();
        all.chain(self.chosen.iter().flatten().copied()).filter_map(|fault| Some((fault, self.class(design, fault)?)))
    }

    /// The class of one of the design's faults, unless it was left out.
    pub fn class(&self, design: &Design, fault: DesignFault) -> Option<FaultId> {
        match (fault.condition, self.model) {
            (Condition::Always, FaultModel::StuckAt) | (Condition::Transition, FaultModel::Transition) => {}
            _ => return self.conditional.get(&fault).copied().filter(|&class| class != NONE),
        }
        let classes = match fault.site {
            Site::Stem(net) => self.stems[net],
            Site::Branch(cell, pin) => self.pins[design.cells()[cell].pins().start + pin as usize],
            site => *self.others.get(&site)?,
        };
        Some(classes[usize::from(fault.value)]).filter(|&class| class != NONE)
    }

    /// The fault that stands for a class.
    pub fn representative(&self, class: FaultId) -> DesignFault {
        self.representatives[class]
    }

    /// How many of the faults that count a class holds.
    pub fn size(&self, class: FaultId) -> usize {
        self.sizes[class] as usize
    }
}

/// A stable counting sort.
fn sort_by_node(faults: &mut Vec<FaultId>, model: &Model, key: impl Fn(FaultId) -> NodeId) {
    let keys: Vec<NodeId> = faults.iter().map(|&fault| key(fault)).collect();
    let mut starts = index_vec![0_u32; model.nodes().len()];
    keys.iter().for_each(|&key| starts[key] += 1);
    let mut total = 0;
    for start in &mut starts {
        total += std::mem::replace(start, total);
    }
    let mut sorted = faults.clone();
    for (&fault, key) in faults.iter().zip(keys) {
        sorted[starts[key] as usize] = fault;
        starts[key] += 1;
    }
    *faults = sorted;
}
