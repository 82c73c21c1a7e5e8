//! Parallel-cycle simulation: one fault through many cycles at once, for as long as it causes few events.
//!
//! The lanes are cycles. A change of the next state comes back one lane later, until nothing changes
//! any more. Each cycle depends only on earlier ones, so that fixed point is the faulty circuit's run.

use super::level::{Level, later, read, write};
use super::span::{FaultStatus, Span, StateDifference};
use super::tuning::SCANNED_PER_EVENT;
use crate::isa::Kernel;
use crate::{Block, LANES, Worklist};
use atpg_sat_model::{Injection, Lit, MAX_FANINS, Model, NodeId, Op};
use atpg_sat_netlist::Logic;
use index_vec::{IndexVec, index_vec};

/// Some cycles, with the good circuit's values in them.
#[derive(Debug)]
pub(super) struct Window<'a> {
    pub(super) model: &'a Model,
    pub(super) span: Span<'a>,
    pub(super) good: &'a [[Block; 2]],
}

/// Between faults, its values are the good ones.
#[derive(Debug)]
pub(super) struct Scratch {
    pub(super) values: Vec<[Block; 2]>,
    due: Worklist,
    /// The faulty state before the first cycle.
    pub(super) state: Vec<Logic>,
    is_changed: IndexVec<NodeId, bool>,
    changed: Vec<NodeId>,
    /// The present states that the next pass must work out.
    returning: Vec<NodeId>,
}

impl Scratch {
    pub(super) fn new(model: &Model) -> Self {
        let (values, state, changed, returning) = Default::default();
        let is_changed = index_vec![false; model.nodes().len()];
        Self { values, due: Worklist::new(model), state, is_changed, changed, returning }
    }
}

/// Follows one fault, unless that takes more than `budget` gates.
pub(super) struct ParallelCycles<'a> {
    pub(super) window: &'a Window<'a>,
    pub(super) scratch: &'a mut Scratch,
    pub(super) sites: &'a [Injection],
    pub(super) difference: &'a StateDifference,
    pub(super) budget: usize,
}

impl Kernel for ParallelCycles<'_> {
    type Output = Option<FaultStatus>;

    #[inline(always)]
    fn run(mut self) -> Option<FaultStatus> {
        let (window, (_, present)) = (self.window, self.window.model.split_inputs());
        for &(pair, value) in self.difference {
            self.scratch.state[pair as usize] = value;
            self.scratch.due.push(present[pair as usize]);
        }
        self.sites.iter().for_each(|site| self.scratch.due.push(site.node));
        let status = self.settle();
        let Scratch { values, due, state, is_changed, changed, returning } = self.scratch;
        while due.pop().is_some() {}
        returning.clear();
        for node in changed.drain(..) {
            (values[node.index()], is_changed[node]) = (window.good[node.index()], false);
        }
        self.difference.iter().for_each(|&(pair, _)| state[pair as usize] = window.span.state[pair as usize]);
        status
    }
}

impl ParallelCycles<'_> {
    #[inline(always)]
    fn settle(&mut self) -> Option<FaultStatus> {
        let (window, model) = (self.window, self.window.model);
        let ((_, present), ports, lanes) =
            (model.split_inputs(), window.span.compared.len(), Block::first(window.span.length));
        loop {
            // The cycles in which the next state has changed, and those in which an output seemed to show the fault.
            let (mut moving, mut is_suspect) = (Block::NONE, false);
            while let Some(node) = self.scratch.due.pop() {
                self.budget = self.budget.checked_sub(1)?;
                let (level, scratch) = (self.evaluate(node), &mut *self.scratch);
                let changes = level.differs(read(&scratch.values, Lit::from(node).index())) & lanes;
                if changes.is_empty() {
                    continue;
                }
                write(&mut scratch.values, node.index(), level);
                if !std::mem::replace(&mut scratch.is_changed[node], true) {
                    scratch.changed.push(node);
                }
                model.fanouts(node).iter().for_each(|reader| scratch.due.push(reader.node()));
                for &column in if model.node(node).is_observed() { &window.span.plan.shown[node][..] } else { &[] } {
                    match (column as usize).checked_sub(ports) {
                        Some(pair) => {
                            scratch.returning.push(present[pair]);
                            moving |= changes;
                        }
                        None => is_suspect = true,
                    }
                }
            }
            // Up to the first change of the next state, every cycle is final.
            if is_suspect || moving.is_empty() {
                self.budget = self.budget.saturating_sub(self.scratch.changed.len() / SCANNED_PER_EVENT);
                let last = moving.lowest().unwrap_or(LANES);
                if let Some(lane) = self.detections().lowest().filter(|&lane| lane <= last) {
                    return Some(FaultStatus::Detected(lane));
                }
            }
            if moving.is_empty() {
                return Some(FaultStatus::Undetected(self.last_difference()));
            }
            let Scratch { due, returning, .. } = self.scratch;
            returning.drain(..).for_each(|node| due.push(node));
        }
    }

    #[inline(always)]
    fn evaluate(&self, id: NodeId) -> Level {
        let (window, node, values) = (self.window, self.window.model.node(id), &self.scratch.values[..]);
        let mut pins = [Level::X; MAX_FANINS];
        for (pin, fanin) in pins.iter_mut().zip(node.padded_fanins()) {
            *pin = read(values, fanin.index());
        }
        for site in self.sites.iter().filter(|site| site.node == id) {
            match site.pin {
                Some(pin) => pins[usize::from(pin)] = Level::splat(site.value.into()),
                None => return Level::splat(site.value.into()),
            }
        }
        let [a, b, c, d] = pins;
        match node.op() {
            Op::And => a.and(b).and(c.and(d)),
            Op::Xor => a.xor(b),
            // Of the other nodes, only a present state is ever due without a fault on it.
            _ => {
                let pair = window.model.column(id) - window.model.split_inputs().0.len();
                later(
                    read(values, window.model.split_outputs().1[pair].index()),
                    self.scratch.state[pair],
                    window.span.starts,
                )
            }
        }
    }

    #[inline(always)]
    fn detections(&self) -> Block {
        let (window, mut lanes) = (self.window, Block::NONE);
        for &node in self.scratch.changed.iter().filter(|&&node| window.model.node(node).is_observed()) {
            let index = Lit::from(node).index();
            let differences = read(&self.scratch.values, index).contradicts(read(window.good, index));
            for &compared in
                window.span.plan.shown[node].iter().filter_map(|&column| window.span.compared.get(column as usize))
            {
                lanes |= differences & compared;
            }
        }
        lanes
    }

    #[inline(always)]
    fn last_difference(&self) -> StateDifference {
        let (window, (ports, next), mut difference) = (self.window, self.window.model.split_outputs(), Vec::new());
        for &node in self.scratch.changed.iter().filter(|&&node| window.model.node(node).is_observed()) {
            for pair in
                window.span.plan.shown[node].iter().filter_map(|&column| (column as usize).checked_sub(ports.len()))
            {
                let last = |values: &[[Block; 2]]| read(values, next[pair].index()).get(window.span.length - 1);
                let value = last(&self.scratch.values);
                difference.extend((value != last(window.good)).then_some((pair as u32, value)));
            }
        }
        difference
    }
}
