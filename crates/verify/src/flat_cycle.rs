//! The graph of a cycle without scan as a flat list of steps, for the faults of one replay.
//!
//! A test can have a million cycles. Most nodes are places that none of those faults forces, and they take no step.

use crate::graph::{Edge, Graph, Leaf, Operator};
use crate::lanes::Lanes;
use atpg_sat_netlist::Logic;
use foldhash::HashMap;

/// The position of a value. Each is followed by its inverse.
type Operand = usize;

const ONE: Operand = 0;
const UNKNOWN: Operand = 2;
/// The stimulus and then the state follow those two.
const GIVEN: Operand = 4;

enum Step {
    And(Operand, Operand),
    Xor(Operand, Operand),
    /// The lanes that are known here replace the operand's.
    Force(Operand, Lanes),
}

pub(crate) struct FlatCycle {
    steps: Vec<Step>,
    /// The number of operands before those of the steps.
    first: Operand,
    outputs: Vec<Operand>,
    constraints: Vec<Operand>,
}

impl FlatCycle {
    /// A stimulus has so many columns, and a state these leaves. `stuck` gives the lanes in which each node is forced.
    pub(crate) fn new(graph: &Graph, columns: usize, state: &HashMap<Leaf, usize>, stuck: &[Lanes]) -> Self {
        let (first, mut steps, mut moved) = (GIVEN + 2 * (columns + state.len()), Vec::new(), Vec::<Operand>::new());
        let operand = |moved: &[Operand], edge: &Edge| moved[edge.node()] ^ usize::from(edge.of(false));
        let mut push = |step: Step| {
            steps.push(step);
            first + 2 * (steps.len() - 1)
        };
        for (node, &forced) in graph.nodes.iter().zip(stuck) {
            let operands = node.operands.iter().map(|edge| operand(&moved, edge));
            let value = match node.operator {
                Operator::Leaf(Leaf::Column(column) | Leaf::Pulse(column)) => GIVEN + 2 * column,
                Operator::Leaf(leaf @ (Leaf::State(_) | Leaf::Earlier(_))) => GIVEN + 2 * (columns + state[&leaf]),
                Operator::Leaf(_) => UNKNOWN,
                Operator::Xor => operands.reduce(|a, b| push(Step::Xor(a, b))).expect("it has two operands"),
                Operator::And | Operator::Place(_) => operands.reduce(|a, b| push(Step::And(a, b))).unwrap_or(ONE),
            };
            moved.push(if forced == Lanes::X { value } else { push(Step::Force(value, forced)) });
        }
        let [outputs, constraints] =
            [&graph.outputs, &graph.constraints].map(|edges| edges.iter().map(|edge| operand(&moved, edge)).collect());
        Self { steps, first, outputs, constraints }
    }

    /// Runs the cycle on a stimulus and then a state. `values` is its scratch space.
    pub(crate) fn settle(&self, values: &mut Vec<Lanes>, given: impl Iterator<Item = Lanes>) {
        values.clear();
        values.extend([Lanes::all(Logic::One), Lanes::X].into_iter().chain(given).flat_map(|value| [value, !value]));
        assert_eq!(values.len(), self.first);
        for step in &self.steps {
            let value = match *step {
                Step::And(a, b) => values[a].and(values[b]),
                Step::Xor(a, b) => values[a].xor(values[b]),
                Step::Force(a, forced) => values[a].overlaid(forced.one | forced.zero, forced),
            };
            values.push(value);
            values.push(!value);
        }
    }

    /// The output ports, and then the next state.
    pub(crate) fn response(&self, values: &[Lanes]) -> Vec<Lanes> {
        self.outputs.iter().map(|&output| values[output]).collect()
    }

    /// Whether the first lane meets every constraint.
    pub(crate) fn is_safe(&self, values: &[Lanes]) -> bool {
        self.constraints.iter().all(|&met| values[met].get(0) == Logic::One)
    }
}
