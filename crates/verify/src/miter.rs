//! The formula that says that one pattern shows a fault, as `docs/certificates.md` defines it.

use crate::formula::{Formula, Value};
use crate::graph::{Graph, Leaf, Node, Operator, Place};
use crate::linked::{Effect, Force, Linked};
use atpg_sat_netlist::{Claim, Cnf, Design, Literal, Site, StuckAt};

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

    /// The value of a node other than a leaf, in the good circuit or in the faulty one.
    fn gate(&self, formula: &mut Formula, node: &Node, side: usize) -> Value {
        match node.operands[..] {
            [only] => only.of(self.values[only.node()][side]),
            _ => formula.gate(node.operator, &Formula::operands(node, |source| self.values[source][side])),
        }
    }

    /// Gives a node its good value in both circuits.
    fn encode_good(&mut self, formula: &mut Formula, graph: &Graph, id: usize, claim: Claim) {
        let good = match graph.nodes[id].operator {
            Operator::Leaf(Leaf::Unknown(_) | Leaf::Race) if claim == Claim::Untestable => Value::X,
            Operator::Leaf(_) => formula.free(),
            _ => self.gate(formula, &graph.nodes[id], 0),
        };
        self.values[id] = [good; 2];
    }

    /// The formula that is unsatisfiable just if no pattern shows a stuck-at fault, or none gives its site that value.
    pub(crate) fn slow_redundancy(&mut self, cycle: &Linked, design: &Design, fault: StuckAt) -> Cnf {
        let (graph, effect) = (&cycle.graph, cycle.effect(design, fault.into()));
        let mut formula = Formula(self.miter(cycle, &effect, Claim::Redundant));
        let is_level = |&id: &usize| graph.nodes[id].operator == Operator::Place(Place::Level(fault.site));
        let levels: Vec<usize> = effect.forced.iter().map(|&(id, _)| id).filter(is_level).collect();
        for id in self.reach(levels.clone(), |id| graph.nodes[id].operands.iter().map(|edge| edge.node())) {
            self.encode_good(&mut formula, graph, id, Claim::Redundant);
        }
        levels.into_iter().for_each(|id| formula.0.add([self.values[id][0].surely(fault.value)]));
        formula.0
    }

    /// The formula that is unsatisfiable just if no pattern shows a fault.
    pub(crate) fn miter(&mut self, cycle: &Linked, effect: &Effect, claim: Claim) -> Cnf {
        let forced = &effect.forced;
        let (Linked { graph, readers, is_observed, .. }, size) = (cycle, cycle.graph.nodes.len().max(self.chain.len()));
        self.visited.resize(size.div_ceil(64), 0);
        self.values.resize(size, [Value::X; 2]);
        self.chain.resize(size, 0);
        let cone = self
            .reach(forced.iter().map(|&(id, _)| id).collect(), |id| readers[id].iter().map(|&reader| reader as usize));
        let needed = graph.constraints.iter().copied().chain(effect.reads());
        let roots = cone.iter().copied().chain(needed.map(|edge| edge.node())).collect();
        let support = self.reach(roots, |id| graph.nodes[id].operands.iter().map(|edge| edge.node()));

        let (mut formula, mut linked) = (Formula::new(), Vec::new());
        // A slow site follows good values that may come after it, so those are made first.
        let (early, late): (Vec<usize>, Vec<usize>) = match effect.condition {
            Some(_) => (support, cone.clone()),
            None => (Vec::new(), support),
        };
        early.iter().for_each(|&id| self.encode_good(&mut formula, graph, id, claim));
        let mut inside = cone.iter().peekable();
        for id in late {
            if early.is_empty() {
                self.encode_good(&mut formula, graph, id, claim);
            }
            if inside.next_if_eq(&&id).is_none() {
                continue;
            }
            let (node, force) = (&graph.nodes[id], effect.on(id));
            let faulty = match force {
                None => self.gate(&mut formula, node, 1),
                Some(Force::Stuck(value)) => Value::constant(value),
                Some(Force::Slow { value, is_stuck }) => {
                    let entering = self.gate(&mut formula, node, 1);
                    formula.slow(entering, value, is_stuck.of(self.values[is_stuck.node()][0]))
                }
                Some(Force::UnknownUnless(edge)) => formula.slow(Value::X, false, edge.of(self.values[edge.node()][0])),
            };
            self.values[id][1] = faulty;

            let is_stem = matches!(node.operator, Operator::Place(Place::Level(Site::Stem(_))));
            if force.is_some() || is_stem || is_observed[id] || readers[id].len() > 1 {
                self.chain[id] = formula.difference(self.values[id][0], faulty);
                linked.push(id);
            }
        }
        let (Formula(mut cnf), chain) = (formula, &mut self.chain);
        graph
            .constraints
            .iter()
            .chain(&effect.condition)
            .for_each(|edge| cnf.add([edge.of(self.values[edge.node()][0]).0]));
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
