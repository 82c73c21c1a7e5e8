//! PODEM as published: decide inputs only, imply forwards, and flip the last decision on failure.
//!
//! Values only ever become more defined, so a search that runs out of decisions has proved that
//! there is no test.

use crate::circuits::{Circuits, FAULTY, GOOD};
use atpg_sat_model::{Cube, Engine, Fault, InputValue, Lit, Model, NodeId, Op, Outcome, Testability};
use atpg_sat_netlist::{Limit, Logic, Proof};
use index_vec::{IndexVec, index_vec};

/// A literal to make 1 in one of the two circuits.
type Objective = (Lit, usize);

enum Step {
    Detected,
    Blocked,
    /// Make this input literal 1.
    Decide(Lit),
}

#[derive(Clone, Copy, Debug)]
struct Decision {
    input: Lit,
    mark: usize,
    is_flipped: bool,
}

/// The engine.
#[derive(Debug)]
pub struct Podem<'a> {
    model: &'a Model,
    costs: &'a Testability,
    backtracks: u64,
    circuits: Circuits<'a>,
    needs: Vec<Lit>,
    outputs: Vec<NodeId>,
    decisions: Vec<Decision>,
    /// The number of the walk that last passed each node.
    walked: IndexVec<NodeId, u64>,
    walk: u64,
}

impl Engine for Podem<'_> {
    fn search(&mut self, faults: &[&Fault]) -> Vec<Outcome> {
        faults.iter().map(|fault| self.solve(fault)).collect()
    }
}

impl<'a> Podem<'a> {
    /// An engine that gives a fault up after this many backtracks.
    pub fn new(model: &'a Model, costs: &'a Testability, backtracks: u64) -> Self {
        Self {
            model,
            costs,
            backtracks,
            circuits: Circuits::new(model),
            needs: Vec::new(),
            outputs: Vec::new(),
            decisions: Vec::new(),
            walked: index_vec![0; model.nodes().len()],
            walk: 0,
        }
    }

    fn solve(&mut self, fault: &Fault) -> Outcome {
        self.start(fault);
        let mut backtracks = 0;
        loop {
            match self.next_step() {
                Step::Detected => return Outcome::Test(self.cube()),
                Step::Decide(input) => self.decide(input, false),
                Step::Blocked => {
                    let Some(last) = self.decisions.iter().rposition(|decision| !decision.is_flipped) else {
                        return Outcome::NoTest(Proof::Search);
                    };
                    if backtracks == self.backtracks {
                        return Outcome::GaveUp(Limit::Backtracks);
                    }
                    backtracks += 1;
                    let Decision { input, mark, .. } = self.decisions[last];
                    self.decisions.truncate(last);
                    self.circuits.undo(mark);
                    self.decide(!input, true);
                }
            }
        }
    }

    fn start(&mut self, fault: &Fault) {
        self.circuits.inject(fault);
        let cone = self.circuits.cone();
        self.needs.clear();
        cone.necessary(self.model, fault, &mut self.needs);
        self.outputs.clear();
        self.outputs.extend(cone.nodes().iter().filter(|&&node| self.model.node(node).is_observed()));
        self.decisions.clear();
    }

    fn decide(&mut self, input: Lit, is_flipped: bool) {
        self.decisions.push(Decision { input, mark: self.circuits.mark(), is_flipped });
        self.circuits.assign(input);
    }

    fn next_step(&mut self) -> Step {
        let with = |value: Logic| self.needs.iter().copied().find(|&need| self.circuits.value(need, GOOD) == value);
        if with(Logic::Zero).is_some() {
            return Step::Blocked;
        }
        let need = with(Logic::X).map(|need| (need, GOOD));
        let is_seen = self.outputs.iter().any(|&output| self.circuits.difference(output) == Logic::One);
        if is_seen && need.is_none() {
            return Step::Detected;
        }
        let onward = if is_seen { need } else { self.drive_effect() };
        let Some(objective) = onward.map(|onward| need.unwrap_or(onward)) else { return Step::Blocked };
        self.backtrace(objective).or_else(|| self.any_open_input()).map_or(Step::Blocked, Step::Decide)
    }

    /// Finds an X-path to an output, easiest first, and aims at the first gate on it that does
    /// not show the effect yet.
    fn drive_effect(&mut self) -> Option<Objective> {
        self.walk += 1;
        let mut stack: Vec<(NodeId, Option<NodeId>)> =
            self.circuits.cone().origin().nodes().map(|node| (node, None)).collect();
        while let Some((node, frontier)) = stack.pop() {
            let difference = self.circuits.difference(node);
            if difference == Logic::Zero || std::mem::replace(&mut self.walked[node], self.walk) == self.walk {
                continue;
            }
            let frontier = frontier.or((difference == Logic::X).then_some(node));
            if let Some(gate) = frontier.filter(|_| self.model.node(node).is_observed()) {
                let circuit = if self.circuits.value(gate.into(), GOOD) == Logic::X { GOOD } else { FAULTY };
                let passes = self.model.node(gate).op() == Op::And;
                return Some((if passes { gate.into() } else { self.easier(gate.into()) }, circuit));
            }
            let first = stack.len();
            stack.extend(self.model.fanouts(node).iter().map(|reader| (reader.node(), frontier)));
            stack[first..].sort_by(|a, b| self.costs.observe(b.0).total_cmp(&self.costs.observe(a.0)));
        }
        None
    }

    fn easier(&self, lit: Lit) -> Lit {
        lit ^ (self.costs.control(!lit) < self.costs.control(lit))
    }

    /// Walks back through unknown lines: by the hardest where all are needed, and by the easiest
    /// where one will do. It fails where it meets a source of X.
    fn backtrace(&self, (mut lit, circuit): Objective) -> Option<Lit> {
        let by_cost = |a: &Lit, b: &Lit| self.costs.control(*a).total_cmp(&self.costs.control(*b));
        loop {
            let node = self.model.node(lit.node());
            let value = |pin: usize| self.circuits.pin(lit.node(), pin, circuit);
            let open = (0..node.fanins().len()).filter(|&pin| value(pin) == Logic::X).map(|pin| node.fanins()[pin]);
            lit = match node.op() {
                Op::Input => return Some(lit),
                Op::Held(_) | Op::Unknown => return None,
                Op::And if lit.is_inverted() => open.map(|fanin| !fanin).min_by(by_cost)?,
                Op::And => open.max_by(by_cost)?,
                Op::Xor => match (value(0).known(), value(1).known()) {
                    (Some(side), _) => node.fanins()[1] ^ (side != lit.is_inverted()),
                    (_, Some(side)) => node.fanins()[0] ^ (side != lit.is_inverted()),
                    _ => self.easier(node.fanins()[0]),
                },
            };
        }
    }

    /// An input that could still change an output or a need. Trying these keeps the search
    /// complete beside sources of X.
    fn any_open_input(&mut self) -> Option<Lit> {
        self.walk += 1;
        let mut stack: Vec<NodeId> =
            self.outputs.iter().copied().chain(self.needs.iter().map(|need| need.node())).collect();
        while let Some(node) = stack.pop() {
            if self.circuits.difference(node) == Logic::X
                && std::mem::replace(&mut self.walked[node], self.walk) != self.walk
            {
                if self.model.node(node).op() == Op::Input {
                    return Some(node.into());
                }
                stack.extend(self.model.node(node).fanins().iter().map(|fanin| fanin.node()));
            }
        }
        None
    }

    fn cube(&self) -> Cube {
        let value =
            |input: Lit| InputValue { column: self.model.column(input.node()) as u32, value: !input.is_inverted() };
        Cube(self.decisions.iter().map(|decision| value(decision.input)).collect())
    }
}
