//! Simulating a capture cycle, 64 patterns at once.

use super::graph::{Edge, Graph, Operator};
use crate::lanes::Lanes;
use atpg_sat_netlist::{Design, Logic, Site, StuckAt};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

fn read(values: &[Lanes], edge: Edge) -> Lanes {
    edge.of(values[edge.node])
}

impl Graph {
    /// A node's value from those of its operands. A column keeps its own.
    fn evaluate(&self, id: usize, values: &[Lanes], fault: Option<StuckAt>) -> Lanes {
        let node = &self.nodes[id];
        let operands = node.operands.iter().map(|&edge| read(values, edge));
        match (&node.operator, fault) {
            (Operator::Site(site), Some(fault)) if fault.site == *site => Lanes::all(fault.value.into()),
            (Operator::And | Operator::Site(_), _) => operands.fold(Lanes::all(Logic::One), Lanes::and),
            (Operator::Xor, _) => operands.fold(Lanes::all(Logic::Zero), Lanes::xor),
            (Operator::Table(table), _) => Lanes::look_up(table, &operands.collect::<Vec<Lanes>>()),
            (Operator::Unknown | Operator::Column(_), _) => values[id],
        }
    }

    /// The value of every node.
    pub(crate) fn settle(&self, stimulus: &[Lanes], fault: Option<StuckAt>) -> Vec<Lanes> {
        let mut values = vec![Lanes::X; self.nodes.len()];
        for (id, node) in self.nodes.iter().enumerate() {
            values[id] = match node.operator {
                Operator::Column(column) => stimulus[column],
                _ => self.evaluate(id, &values, fault),
            };
        }
        values
    }

    pub(crate) fn response(&self, values: &[Lanes]) -> Vec<Lanes> {
        self.outputs.iter().map(|&edge| read(values, edge)).collect()
    }

    /// The lanes that surely meet every constraint.
    pub(crate) fn allowed(&self, values: &[Lanes]) -> u64 {
        self.constraints.iter().fold(u64::MAX, |lanes, &edge| lanes & read(values, edge).one)
    }

    /// For each node, the lanes in which it is compared, given those of each column of the response.
    pub(crate) fn compared(&self, columns: impl Iterator<Item = u64>) -> Vec<u64> {
        let mut lanes = vec![0; self.nodes.len()];
        self.outputs.iter().zip(columns).for_each(|(edge, own)| lanes[edge.node] |= own);
        lanes
    }

    /// Some of `lanes` that detect the fault, if any do. `faulty` is a copy of `good`, before and after.
    pub(crate) fn differences(
        &self,
        good: &[Lanes],
        faulty: &mut [Lanes],
        compared: &[u64],
        fault: StuckAt,
        lanes: u64,
    ) -> u64 {
        let mut due: BinaryHeap<Reverse<usize>> = self.starts(fault.site).iter().copied().map(Reverse).collect();
        let (mut last, mut seen, mut changed) = (None, 0, Vec::new());
        while let Some(Reverse(id)) = due.pop().filter(|_| seen == 0) {
            if last.replace(id) == Some(id) {
                continue;
            }
            let value = self.evaluate(id, faulty, Some(fault));
            seen = good[id].contradicts(value) & compared[id] & lanes;
            if ((good[id].one ^ value.one) | (good[id].zero ^ value.zero)) & lanes != 0 {
                faulty[id] = value;
                changed.push(id);
                due.extend(self.nodes[id].readers.iter().copied().map(Reverse));
            }
        }
        changed.into_iter().for_each(|id| faulty[id] = good[id]);
        seen
    }

    /// The first column that shows a fault, and the sites on one way there with their good values.
    pub(crate) fn path(
        &self,
        design: &Design,
        stimulus: &[Logic],
        fault: StuckAt,
    ) -> Option<(usize, Vec<(Site, bool)>)> {
        let stimulus: Vec<Lanes> = stimulus.iter().map(|&bit| Lanes::all(bit)).collect();
        let [good, faulty] = [None, Some(fault)].map(|fault| self.settle(&stimulus, fault));
        let differs = |edge: &Edge| good[edge.node].contradicts(faulty[edge.node]) != 0;
        let column = self.outputs.iter().position(differs)?;
        let (mut path, mut id) = (Vec::new(), self.outputs[column].node);
        loop {
            if let Operator::Site(site) = self.nodes[id].operator {
                let is_named = match site {
                    Site::Stem(net) => design.has_stem_site(net),
                    Site::Branch(cell, pin) => design.has_branch_site(cell, pin as usize),
                    Site::OutputBranch(_) => true,
                    Site::ThreeState(..) => site == fault.site,
                };
                path.extend(is_named.then_some((site, good[id].one != 0)));
                if site == fault.site {
                    path.reverse();
                    return Some((column, path));
                }
            }
            id = self.nodes[id].operands.iter().find(|edge| differs(edge))?.node;
        }
    }
}
