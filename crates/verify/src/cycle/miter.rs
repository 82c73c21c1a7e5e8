//! The formula that shows that no capture detects a fault, as `docs/certificates.md` defines it.

use super::graph::{Graph, Operator};
use crate::Algebra;
use crate::formula::{Formula, Value};
use atpg_sat_netlist::{Claim, Cnf, Literal, StuckAt};
use foldhash::{HashMap, HashSet};

/// These nodes and all that `step` leads to from them, rising.
fn reach<I: Iterator<Item = usize>>(mut stack: Vec<usize>, step: impl Fn(usize) -> I) -> Vec<usize> {
    let mut found = HashSet::default();
    while let Some(id) = stack.pop() {
        if found.insert(id) {
            stack.extend(step(id));
        }
    }
    let mut found: Vec<usize> = found.into_iter().collect();
    found.sort_unstable();
    found
}

impl Graph {
    pub(crate) fn miter(&self, formula: &mut Formula, fault: StuckAt) -> Cnf {
        let starts = self.starts(fault.site);
        let cone = reach(starts.to_vec(), |id| self.nodes[id].readers.iter().copied());
        let roots = cone.iter().copied().chain(self.constraints.iter().map(|edge| edge.node)).collect();
        let support = reach(roots, |id| self.nodes[id].operands.iter().map(|edge| edge.node));

        formula.begin(Claim::Untestable);
        let mut values: HashMap<usize, [Value; 2]> = HashMap::default();
        let mut chain: HashMap<usize, Literal> = HashMap::default();
        for id in support {
            let good = self.encode(formula, id, |operand| values[&operand][0]);
            let mut faulty = good;
            if cone.binary_search(&id).is_ok() {
                faulty = match starts.contains(&id) {
                    true => formula.constant(fault.value),
                    false => self.encode(formula, id, |operand| values[&operand][1]),
                };
                chain.insert(id, formula.difference(good, faulty));
            }
            values.insert(id, [good, faulty]);
        }
        let mut cnf = std::mem::take(&mut formula.cnf);
        self.constraints.iter().for_each(|edge| cnf.add([edge.of(values[&edge.node][0]).0]));
        for id in cone.into_iter().filter(|&id| !self.nodes[id].is_observed) {
            cnf.add([-chain[&id]].into_iter().chain(self.nodes[id].readers.iter().map(|reader| chain[reader])));
        }
        cnf.add(starts.iter().map(|start| chain[start]));
        cnf
    }

    fn encode(&self, formula: &mut Formula, id: usize, value: impl Fn(usize) -> Value) -> Value {
        let operands: Vec<Value> = self.nodes[id].operands.iter().map(|edge| edge.of(value(edge.node))).collect();
        match &self.nodes[id].operator {
            Operator::Unknown => Value::X,
            Operator::Column(_) => Value::of(formula.cnf.add_variable()),
            Operator::Site(_) => operands[0],
            Operator::And => formula.and(&operands),
            Operator::Xor => formula.xor(operands[0], operands[1]),
            Operator::Table(table) => formula.table(table, &operands),
        }
    }
}
