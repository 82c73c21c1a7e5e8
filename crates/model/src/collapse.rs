//! Collapsing a design's faults by gate-local equivalence.
//!
//! A pin stuck at a value that decides its gate is the same fault as the gate's output stuck at
//! the decided value. Each fault thus has at most one such successor, and a class is a tree whose
//! root, the fault nearest the outputs, represents it.

use crate::{FaultId, FaultList, Injection, Model, NodeId};
use atpg_sat_netlist::{CellId, CellKind, Design, Driver, NetId, Site, StuckAt};
use index_vec::{IndexVec, index_vec};

/// The equivalence classes of a design's faults. A class is a fault of the model.
#[derive(Clone, Debug)]
pub struct FaultMap {
    stems: IndexVec<NetId, [FaultId; 2]>,
    pins: Vec<[FaultId; 2]>,
    ports: IndexVec<NetId, [FaultId; 2]>,
    representatives: IndexVec<FaultId, StuckAt>,
    sizes: IndexVec<FaultId, u32>,
}

/// The output of a cell when `pin` has `value`, if that alone decides it.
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
        CellKind::Constant(_) | CellKind::FlipFlop => None,
    }
}

impl FaultMap {
    pub(crate) fn collapse(design: &Design, model: &Model, inject: impl Fn(StuckAt) -> Injection) -> (Self, FaultList) {
        let unset = [FaultId::new(0); 2];
        let mut map = Self {
            stems: index_vec![unset; design.nets().len()],
            pins: vec![unset; design.pin_count()],
            ports: index_vec![unset; design.nets().len()],
            representatives: IndexVec::with_capacity(2 * design.pin_count()),
            sizes: IndexVec::with_capacity(2 * design.pin_count()),
        };
        for &cell in design.flip_flops() {
            map.classify_pins(design, cell);
        }
        // Readers come first, so a net's only use has already given the stem its classes.
        for &net in design.order().iter().rev() {
            if design.uses(net) != 1 || design.is_output(net) {
                map.stems[net] = [false, true].map(|value| map.new_class(Site::Stem(net), value));
            }
            if design.uses(net) > 1 && design.is_output(net) {
                map.ports[net] = [false, true].map(|value| map.new_class(Site::OutputBranch(net), value));
            }
            match design.driver(net) {
                Driver::Cell(cell) if design.cells()[cell].kind != CellKind::FlipFlop => {
                    map.classify_pins(design, cell)
                }
                _ => {}
            }
        }
        let injections: IndexVec<FaultId, Injection> = map.representatives.iter().map(|&fault| inject(fault)).collect();
        let mut order: Vec<FaultId> = injections.indices().collect();
        sort_by_node(&mut order, model, |fault| model.stem(injections[fault].node));
        sort_by_node(&mut order, model, |fault| model.root(injections[fault].node));
        map.renumber(&order);
        (map, order.iter().map(|&fault| [injections[fault]]).collect())
    }

    fn new_class(&mut self, site: Site, value: bool) -> FaultId {
        self.sizes.push(1);
        self.representatives.push(StuckAt { site, value })
    }

    fn classify_pins(&mut self, design: &Design, id: CellId) {
        let cell = &design.cells()[id];
        for (pin, &net) in design.cell_inputs(id).iter().enumerate() {
            let is_branch = design.uses(net) > 1;
            let site = if is_branch { Site::Branch(id, pin as u32) } else { Site::Stem(net) };
            let classes = [false, true].map(|value| match decided(&cell.kind, cell.pins().len(), pin, value) {
                Some(output) => {
                    let class = self.stems[cell.output][usize::from(output)];
                    self.sizes[class] += 1;
                    class
                }
                None => self.new_class(site, value),
            });
            if is_branch {
                self.pins[cell.pins().start + pin] = classes;
            } else {
                self.stems[net] = classes;
            }
        }
    }

    fn renumber(&mut self, order: &[FaultId]) {
        let mut renamed = index_vec![FaultId::new(0); order.len()];
        for (position, &fault) in order.iter().enumerate() {
            renamed[fault] = FaultId::new(position);
        }
        for class in self.stems.iter_mut().chain(&mut self.pins).chain(&mut self.ports).flatten() {
            *class = renamed[*class];
        }
        self.representatives = order.iter().map(|&fault| self.representatives[fault]).collect();
        self.sizes = order.iter().map(|&fault| self.sizes[fault]).collect();
    }

    /// The class of one of the design's faults.
    pub fn class(&self, design: &Design, fault: StuckAt) -> FaultId {
        let classes = match fault.site {
            Site::Stem(net) => self.stems[net],
            Site::Branch(cell, pin) => self.pins[design.cells()[cell].pins().start + pin as usize],
            Site::OutputBranch(net) => self.ports[net],
        };
        classes[usize::from(fault.value)]
    }

    /// The fault that stands for a class.
    pub fn representative(&self, class: FaultId) -> StuckAt {
        self.representatives[class]
    }

    /// How many of the design's faults a class holds.
    pub fn size(&self, class: FaultId) -> usize {
        self.sizes[class] as usize
    }
}

/// A stable counting sort.
fn sort_by_node(faults: &mut Vec<FaultId>, model: &Model, key: impl Fn(FaultId) -> NodeId) {
    let mut starts = index_vec![0_u32; model.nodes().len()];
    faults.iter().for_each(|&fault| starts[key(fault)] += 1);
    let mut total = 0;
    for start in &mut starts {
        total += std::mem::replace(start, total);
    }
    let mut sorted = faults.clone();
    for &fault in faults.iter() {
        let next = &mut starts[key(fault)];
        sorted[*next as usize] = fault;
        *next += 1;
    }
    *faults = sorted;
}
