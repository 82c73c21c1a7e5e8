//! A sequential model as a list of steps, with or without faults.

use super::Lanes;
use super::tuning::{CYCLE_OVERHEAD, NEIGHBOURS};
use crate::{Block, Isa};
use atpg_sat_model::{Fault, Lit, MAX_FANINS, Model, NodeId, Op};
use index_vec::{IndexVec, index_vec};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    And2,
    And3,
    And4,
    Xor,
    /// Copies its first operand, but for the lanes that the masks with the number of its second force.
    Force,
}

/// Writes one slot. An operand is twice a slot, plus one if it is inverted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) kind: Kind,
    pub(super) slot: u32,
    pub(super) operands: [u32; MAX_FANINS],
}

/// What all simulations of one sequential model share. A node's slot is its number.
#[derive(Debug)]
pub struct Plan<'a> {
    /// The model.
    pub model: &'a Model,
    pub(super) isa: Isa,
    steps: Vec<Step>,
    /// For each node, one more than the position of its step; or 0.
    places: IndexVec<NodeId, u32>,
    /// For each power of two, the nodes whose gate counts have it.
    pub(super) gates: Vec<Vec<NodeId>>,
    /// For each node, the response columns that show it.
    pub(super) shown: IndexVec<NodeId, Vec<u32>>,
}

/// The steps with some faults in them.
#[derive(Debug)]
pub(super) struct Program<L> {
    pub(super) steps: Vec<Step>,
    /// The lanes that are forced to 1, and to 0.
    pub(super) masks: Vec<[L; 2]>,
    pub(super) slots: usize,
    /// The lengths of the stretches of steps of one kind.
    pub(super) runs: Vec<u32>,
}

impl<'a> Plan<'a> {
    /// The plan of a sequential model.
    pub fn new(model: &'a Model, isa: Isa) -> Self {
        let (mut levels, mut steps) = (index_vec![0_u32; model.nodes().len()], Vec::new());
        let mut gates: Vec<Vec<NodeId>> = Vec::new();
        for (id, node) in model.nodes().iter_enumerated() {
            let (count, part) = (model.gate_count(id), id.index() / NEIGHBOURS);
            gates.resize(gates.len().max(count.checked_ilog2().map_or(0, |top| top as usize + 1)), Vec::new());
            gates.iter_mut().enumerate().filter(|(bit, _)| count >> bit & 1 == 1).for_each(|(_, nodes)| nodes.push(id));
            let kind = match (node.op(), node.fanins().len()) {
                (Op::Xor, _) => Kind::Xor,
                (Op::And, 1 | 2) => Kind::And2,
                (Op::And, 3) => Kind::And3,
                (Op::And, 4) => Kind::And4,
                _ => continue,
            };
            let near =
                node.fanins().iter().map(|fanin| fanin.node()).filter(|source| source.index() / NEIGHBOURS == part);
            levels[id] = near.map(|source| levels[source] + 1).max().unwrap_or(0);
            steps.push(Step { kind, slot: id.raw(), operands: node.padded_fanins().map(|fanin| fanin.index() as u32) });
        }
        steps.sort_by_key(|step| (step.slot as usize / NEIGHBOURS, levels[step.slot as usize], step.kind));
        let mut places = index_vec![0; model.nodes().len()];
        steps.iter().zip(1..).for_each(|(step, place)| places[step.slot as usize] = place);
        let mut shown = index_vec![Vec::new(); model.nodes().len()];
        model.outputs().iter().zip(0..).for_each(|(output, column)| shown[output.node()].push(column));
        Self { model, isa, steps, places, gates, shown }
    }

    /// The work of one cycle, in gates.
    pub fn size(&self) -> u64 {
        (self.steps.len() + self.model.inputs().len() + self.model.outputs().len() + CYCLE_OVERHEAD) as u64
    }

    pub(super) fn program<'f, L: Lanes>(&self, faults: impl IntoIterator<Item = (Fault<'f>, Block)>) -> Program<L> {
        let mut sites = Vec::new();
        for (fault, lanes) in faults {
            sites.extend(
                fault
                    .permanent_sites()
                    .iter()
                    .map(|site| ((self.places[site.node], site.node, site.pin.unwrap_or(u8::MAX)), site.value, lanes)),
            );
        }
        sites.sort_unstable_by_key(|&(place, ..)| place);
        let (mut steps, mut masks) = (Vec::with_capacity(self.steps.len() + sites.len()), Vec::new());
        let (mut done, spare) = (0, self.model.nodes().len() as u32);
        for same in sites.chunk_by(|a, b| a.0 == b.0) {
            let ((place, node, pin), mut mask) = (same[0].0, [Block::NONE; 2]);
            same.iter().for_each(|&(_, value, lanes)| mask[usize::from(!value)] |= lanes);
            steps.extend(&self.steps[done..place as usize]);
            done = place as usize;
            let force =
                |slot: u32, source: u32| Step { kind: Kind::Force, slot, operands: [source, masks.len() as u32, 0, 0] };
            if pin == u8::MAX {
                steps.push(force(node.raw(), Lit::from(node).index() as u32));
            } else {
                // The gate is the last step so far, and now reads this pin from a spare slot.
                let (mut gate, slot) = (steps.pop().expect("a pin has a gate"), spare + u32::from(pin));
                steps.push(force(slot, std::mem::replace(&mut gate.operands[usize::from(pin)], 2 * slot)));
                steps.push(gate);
            }
            masks.push(mask.map(L::narrowed));
        }
        steps.extend(&self.steps[done..]);
        let runs = steps.chunk_by(|a: &Step, b| a.kind == b.kind).map(|run| run.len() as u32).collect();
        Program { runs, steps, masks, slots: spare as usize + MAX_FANINS }
    }
}
