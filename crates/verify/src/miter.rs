//! The formula that says that one cycle shows a fault, as `docs/certificates.md` defines it.

use crate::formula::{Formula, Value};
use crate::graph::{Leaf, Linked, Operator, Place};
use atpg_sat_netlist::{Claim, Cnf, Literal, Site};

/// One thread's tables, so that a miter costs the size of its cones and not of the design.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    /// A bit for each node.
    visited: Vec<u64>,

    /// The good and the faulty value of each node.
    values: Vec<[Value; 2]>,
    /// The D variable of each node of the cone, or of the next node that has one. Between faults it is 0.
    chain: Vec<Literal>,
}

impl Scratch {
    /// These nodes and all that `step` leads to from them, rising.
    fn reach<I: Iterator<Item = usize>>(&mut self, mut due: Vec<usize>, step: impl Fn(usize) -> I) -> Vec<usize> {
        let (mut words, mut count) = (Vec::new(), 0);
        while let Some(id) = due.pop() {
            let (word, bit) = (&mut self.visited[id / 64], 1 << (id % 64));
            if *word & bit == 0 {
                if *word == 0 {
                    words.push(id / 64);
                }
                (*word, count) = (*word | bit, count + 1);
                step(id).for_each(|next| due.push(next));
            }
        }
        words.sort_unstable();
        let mut found = Vec::with_capacity(count);
        for position in words {
            let mut word = std::mem::take(&mut self.visited[position]);
            while word != 0 {
                found.push(64 * position + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        found
    }

    /// The formula that is unsatisfiable just if no pattern shows the fault that forces these nodes.
    pub(crate) fn miter(&mut self, cycle: &Linked, forced: &[(usize, bool)], claim: Claim) -> Cnf {
        let (Linked { graph, readers, is_observed, .. }, size) = (cycle, cycle.graph.nodes.len().max(self.chain.len()));
        self.visited.resize(size.div_ceil(64), 0);
        self.values.resize(size, [Value::X; 2]);
        self.chain.resize(size, 0);
        let cone = self
            .reach(forced.iter().map(|&(id, _)| id).collect(), |id| readers[id].iter().map(|&reader| reader as usize));
        let roots = cone.iter().copied().chain(graph.constraints.iter().map(|edge| edge.node())).collect();
        let support = self.reach(roots, |id| graph.nodes[id].operands.iter().map(|edge| edge.node()));

        let (mut formula, mut inside, mut linked) = (Formula::new(), cone.iter().peekable(), Vec::new());
        for id in support {
            let (node, values) = (&graph.nodes[id], &self.values);
            let encode = |formula: &mut Formula, side: usize| match node.operands[..] {
                [only] => only.of(values[only.node()][side]),
                _ => formula.gate(node.operator, &Formula::operands(node, |source| values[source][side])),
            };
            let good = match node.operator {
                Operator::Leaf(Leaf::Unknown(_) | Leaf::Race) if claim == Claim::Untestable => Value::X,
                Operator::Leaf(_) => formula.free(),
                _ => encode(&mut formula, 0),
            };
            if inside.next_if_eq(&&id).is_none() {
                self.values[id] = [good; 2];
                continue;
            }
            let stuck = forced.iter().find(|forced| forced.0 == id).map(|&(_, value)| Value::constant(value));
            let faulty = stuck.unwrap_or_else(|| encode(&mut formula, 1));
            self.values[id] = [good, faulty];

            let is_stem = matches!(node.operator, Operator::Place(Place::Level(Site::Stem(_))));
            if stuck.is_some() || is_stem || is_observed[id] || readers[id].len() > 1 {
                self.chain[id] = formula.difference(good, faulty);
                linked.push(id);
            }
        }
        let (Formula(mut cnf), chain) = (formula, &mut self.chain);
        graph.constraints.iter().for_each(|edge| cnf.add([edge.of(self.values[edge.node()][0]).0]));
        for &id in cone.iter().rev() {
            if chain[id] == 0 {
                chain[id] = chain[readers[id][0] as usize];
            }
        }
        for id in linked.into_iter().filter(|&id| !is_observed[id]) {
            let mut next: Vec<Literal> = readers[id].iter().map(|&reader| chain[reader as usize]).collect();
            next.sort_unstable();
            next.dedup();
            cnf.add([-chain[id]].into_iter().chain(next));
        }
        cnf.add(forced.iter().map(|&(id, _)| chain[id]));
        cone.into_iter().for_each(|id| chain[id] = 0);
        cnf
    }
}
