//! One fault through many cycles at once, for as long as it strays little from the good circuit.
//!
//! The lanes are cycles. A change of the next state comes back one lane later, until nothing changes
//! any more. Each cycle depends only on earlier ones, so that fixed point is the faulty circuit's run.

use super::level::{Level, read, write};
use crate::isa::Kernel;
use crate::{Block, LANES, Worklist};
use atpg_sat_model::{Injection, Lit, MAX_FANINS, Model, NodeId, Op};
use atpg_sat_netlist::Logic;
use index_vec::{IndexVec, index_vec};

/// The flip-flops in which a faulty circuit differs from the good one, with its values.
pub(super) type Deviation = Vec<(u32, Logic)>;

/// How a fault stands after some cycles.
#[derive(Debug)]
pub(super) enum Course {
    /// The cycle in this lane detects it.
    Detected(usize),
    Hidden(Deviation),
}

/// The values one cycle later, after `first`. They are X where a sequence starts.
#[inline(always)]
pub(super) fn later(level: Level, first: Logic, starts: Block) -> Level {
    let (mut moved, mut carries) = (<Level>::X, (u64::from(first == Logic::One), u64::from(first == Logic::Zero)));
    for word in 0..LANES / 64 {
        let (ones, zeros) = (level.ones.0[word], level.zeros.0[word]);
        (moved.ones.0[word], moved.zeros.0[word]) = (ones << 1 | carries.0, zeros << 1 | carries.1);
        carries = (ones >> 63, zeros >> 63);
    }
    Level { ones: moved.ones & !starts, zeros: moved.zeros & !starts }
}

/// Some cycles of the good circuit.
#[derive(Debug)]
pub(super) struct Window<'a> {
    pub(super) model: &'a Model,
    pub(super) good: &'a [[Block; 2]],
    /// The state before the first, had no sequence started there.
    pub(super) state: &'a [Logic],
    pub(super) length: usize,
    pub(super) starts: Block,
    /// For each output port, the cycles that compare it.
    pub(super) compared: &'a [Block],
    /// For each node, the response columns that show it.
    pub(super) shown: &'a IndexVec<NodeId, Vec<u32>>,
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
pub(super) struct Stray<'a> {
    pub(super) window: &'a Window<'a>,
    pub(super) scratch: &'a mut Scratch,
    pub(super) sites: &'a [Injection],
    pub(super) deviation: &'a Deviation,
    pub(super) budget: usize,
}

impl Kernel for Stray<'_> {
    type Output = Option<Course>;

    #[inline(always)]
    fn run(mut self) -> Option<Course> {
        let (window, (_, present)) = (self.window, self.window.model.split_inputs());
        for &(pair, value) in self.deviation {
            self.scratch.state[pair as usize] = value;
            self.scratch.due.push(present[pair as usize]);
        }
        self.sites.iter().for_each(|site| self.scratch.due.push(site.node));
        let course = self.settle();
        let Scratch { values, due, state, is_changed, changed, returning } = self.scratch;
        while due.pop().is_some() {}
        returning.clear();
        for node in changed.drain(..) {
            (values[node.index()], is_changed[node]) = (window.good[node.index()], false);
        }
        self.deviation.iter().for_each(|&(pair, _)| state[pair as usize] = window.state[pair as usize]);
        course
    }
}

impl Stray<'_> {
    #[inline(always)]
    fn settle(&mut self) -> Option<Course> {
        let (window, model) = (self.window, self.window.model);
        let ((_, present), ports, lanes) = (model.split_inputs(), window.compared.len(), Block::first(window.length));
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
                for &column in if model.node(node).is_observed() { &window.shown[node][..] } else { &[] } {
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
                self.budget = self.budget.saturating_sub(self.scratch.changed.len() / 8);
                let last = moving.lowest().unwrap_or(LANES);
                if let Some(lane) = self.detections().lowest().filter(|&lane| lane <= last) {
                    return Some(Course::Detected(lane));
                }
            }
            if moving.is_empty() {
                return Some(Course::Hidden(self.last_deviation()));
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
                    window.starts,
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
            for &compared in window.shown[node].iter().filter_map(|&column| window.compared.get(column as usize)) {
                lanes |= differences & compared;
            }
        }
        lanes
    }

    #[inline(always)]
    fn last_deviation(&self) -> Deviation {
        let (window, (ports, next), mut deviation) = (self.window, self.window.model.split_outputs(), Vec::new());
        for &node in self.scratch.changed.iter().filter(|&&node| window.model.node(node).is_observed()) {
            for pair in window.shown[node].iter().filter_map(|&column| (column as usize).checked_sub(ports.len())) {
                let last = |values: &[[Block; 2]]| read(values, next[pair].index()).get(window.length - 1);
                let value = last(&self.scratch.values);
                deviation.extend((value != last(window.good)).then_some((pair as u32, value)));
            }
        }
        deviation
    }
}
