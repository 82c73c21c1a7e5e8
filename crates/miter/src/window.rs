//! Proving that a fault has no test from its surroundings alone.
//!
//! The logic before a window is cut off and taken as free, and whatever leaves the window as seen. Past its
//! edge the two machines are then the same gates. What the fault requires outside the window is left out.
//! All that only adds tests, so a window with none is a proof.

use crate::SolverKind;
use crate::formula::{Formula, TRUE, signed};
use crate::solvers::Answer;
use atpg_sat_model::Deadline;
use atpg_sat_model::{Engine, Fault, Injection, Lit, Model, NodeId, Op, Outcome};
use atpg_sat_netlist::{Limit, Literal, Proof};
use foldhash::{HashMap, HashSet};
use index_vec::IndexSlice;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The limits of one window.
#[derive(Clone, Copy)]
struct Size {
    /// The most nodes from the fault on.
    after: usize,
    /// The most nodes that feed those.
    before: usize,
    conflicts: u64,
}

/// Most redundancies have their cause close by, so a small and cheap window comes first.
const WINDOWS: [Size; 2] =
    [Size { after: 24, before: 200, conflicts: 200 }, Size { after: 120, before: 1200, conflicts: 500 }];

/// An engine that finds no tests.
pub struct WindowProver<'a> {
    model: &'a Model,
    levels: &'a IndexSlice<NodeId, [u32]>,
    deadline: Deadline,
}

impl<'a> WindowProver<'a> {
    /// `levels` are those of [`Model::levels`].
    pub fn new(model: &'a Model, levels: &'a IndexSlice<NodeId, [u32]>, deadline: &Deadline) -> Self {
        Self { model, levels, deadline: deadline.clone() }
    }

    /// The lowest nodes of a site's cone. With each, they have all of the cone that feeds it.
    fn after(&self, site: NodeId, most: usize) -> HashSet<NodeId> {
        let (mut nodes, mut due) = (HashSet::default(), BinaryHeap::from([Reverse((0, site))]));
        while let Some(Reverse((_, node))) = due.pop().filter(|_| nodes.len() < most) {
            if nodes.insert(node) {
                due.extend(
                    self.model.fanouts(node).iter().map(|reader| Reverse((self.levels[reader.node()], reader.node()))),
                );
            }
        }
        nodes
    }

    /// Those, and the highest nodes that feed them or are required, in order. A required node above the whole window
    /// would only crowd out the fault's surroundings.
    fn before(&self, cone: &HashSet<NodeId>, requires: &[Lit], most: usize) -> Vec<NodeId> {
        let sources =
            |node: NodeId| self.model.node(node).fanins().iter().map(|fanin| (self.levels[fanin.node()], fanin.node()));
        let (mut nodes, mut due): (_, BinaryHeap<(u32, NodeId)>) =
            (cone.clone(), cone.iter().copied().flat_map(sources).collect());
        let top = cone.iter().map(|&node| self.levels[node]).max();
        due.extend(
            requires.iter().map(|lit| (self.levels[lit.node()], lit.node())).filter(|&(level, _)| Some(level) <= top),
        );
        while let Some((_, node)) = due.pop().filter(|_| nodes.len() < cone.len() + most) {
            if nodes.insert(node) {
                due.extend(sources(node));
            }
        }
        let mut nodes: Vec<NodeId> = nodes.into_iter().collect();
        nodes.sort_unstable();
        nodes
    }

    fn has_no_test(&self, site: Injection, requires: &[Lit], Size { after, before, conflicts }: Size) -> bool {
        let (cone, mut formula) = (self.after(site.node, after), Formula::new());
        let (mut values, mut leaving) = (HashMap::<NodeId, [Literal; 2]>::default(), Vec::new());
        let constant = |value: bool| if value { TRUE } else { -TRUE };
        for id in self.before(&cone, requires, before) {
            let node = self.model.node(id);
            let mut read = |fanin: Lit| {
                let both = *values
                    .entry(fanin.node())
                    .or_insert_with(|| [if fanin.node() == Lit::TRUE.node() { TRUE } else { formula.free() }; 2]);
                both.map(|node| signed(node, fanin))
            };
            let mut pins = node.padded_fanins().map(&mut read);
            site.pin.filter(|_| id == site.node).inspect(|&pin| pins[usize::from(pin)][1] = constant(site.value));
            let mut gate = |machine: usize| match node.op() {
                Op::And => formula.and(pins.map(|pin| pin[machine])),
                Op::Xor => formula.xor(pins[0][machine], pins[1][machine]),
                Op::Held(value) => constant(value),
                // A test that holds with X holds with any value there.
                Op::Input | Op::Unknown => formula.free(),
            };
            let good = gate(0);
            let faulty = match id == site.node && site.pin.is_none() {
                true => constant(site.value),
                false if pins.iter().all(|[good, faulty]| good == faulty) => good,
                false => gate(1),
            };
            values.insert(id, [good, faulty]);
            if good != faulty
                && (node.is_observed() || self.model.fanouts(id).iter().any(|reader| !cone.contains(&reader.node())))
            {
                leaving.push(formula.xor(good, faulty));
            }
        }
        let [good, faulty] = values[&site.node];
        let (is_active, is_seen) = (formula.xor(good, faulty), formula.free());
        formula.cnf.add(leaving.into_iter().chain([-is_seen]));
        let mut assumptions = vec![is_active, is_seen];
        assumptions.extend(requires.iter().filter_map(|&lit| Some(signed(values.get(&lit.node())?[0], lit))));
        let mut solver = SolverKind::Batsat.load(&formula.cnf, Some(conflicts), &self.deadline);
        matches!(solver.solve(&assumptions), Answer::Unsatisfiable)
    }
}

impl Engine for WindowProver<'_> {
    fn search(&mut self, faults: &[Fault]) -> Vec<Outcome> {
        let settle = |fault: &Fault| match *fault.sites {
            [site] if WINDOWS.into_iter().any(|window| self.has_no_test(site, fault.requires, window)) => {
                Outcome::NoTest(Proof::Sat)
            }
            _ => Outcome::GaveUp(Limit::Conflicts),
        };
        faults.iter().map(settle).collect()
    }

    fn backtracks(&self) -> Option<u64> {
        None
    }
}
