//! Searching for a test among the patterns that have a given response.
//!
//! In a divider or a root, the result steers the logic. Once it is fixed, what is left is sums, in which the solver finds
//! a test that needs a rare remainder.

use crate::Encoder;
use crate::solvers::{Answer, Solver, with_facts};
use atpg_sat_model::Deadline;
use atpg_sat_model::{Engine, Fault, Model, NodeId, Outcome};
use atpg_sat_netlist::{Limit, Literal, LogicMatrix};
use foldhash::HashMap;

/// Some responses, and for some faults the rows that are worth trying.
#[derive(Debug)]
pub struct Anchors<'a> {
    /// A column for each output of the model.
    pub responses: LogicMatrix,
    /// The most promising row comes first.
    pub rows: HashMap<Fault<'a>, Vec<usize>>,
}

/// An engine that proves nothing.
pub struct AnchoredSearch<'a> {
    model: &'a Model,
    anchors: &'a Anchors<'a>,
    encoder: Encoder<'a>,
    columns: HashMap<NodeId, usize>,
    conflicts: u64,
    deadline: Deadline,
    all_conflicts: u64,
    propagations: u64,
}

impl<'a> AnchoredSearch<'a> {
    /// An engine that has so many conflicts for each response.
    pub fn new(model: &'a Model, anchors: &'a Anchors<'a>, conflicts: u64, deadline: &Deadline) -> Self {
        let (encoder, columns) =
            (Encoder::new(model), model.outputs().iter().map(|output| output.node()).zip(0..).collect());
        Self {
            model,
            anchors,
            encoder,
            columns,
            conflicts,
            deadline: deadline.clone(),
            all_conflicts: 0,
            propagations: 0,
        }
    }

    fn search_one(&mut self, fault: Fault) -> Outcome {
        let Some(rows) = self.anchors.rows.get(&fault) else { return Outcome::GaveUp(Limit::Conflicts) };
        let miter = self.encoder.encode(&[fault]);
        for &row in rows {
            let shown = miter.shown.iter().filter_map(|&(node, value)| {
                let column = self.columns[&node];
                let is_one =
                    self.anchors.responses.get(row, column).known()? != self.model.outputs()[column].is_inverted();
                Some(value.inverted_if(!is_one).one)
            });
            let facts: Vec<Literal> = shown.chain(miter.assumptions(0).iter().copied()).collect();
            let mut solver = with_facts(miter.cnf(), &facts, self.conflicts, &self.deadline);
            let answer = solver.solve(&[]);
            self.all_conflicts += solver.conflicts().unwrap_or(0);
            self.propagations += solver.propagations();
            match answer {
                Answer::Satisfiable(solution) => return Outcome::Test(miter.cube(0, &solution)),
                Answer::Unknown(Limit::Time) => return Outcome::GaveUp(Limit::Time),
                Answer::Unknown(_) | Answer::Unsatisfiable => {}
            }
        }
        Outcome::GaveUp(Limit::Conflicts)
    }
}

impl Engine for AnchoredSearch<'_> {
    fn search(&mut self, faults: &[Fault]) -> Vec<Outcome> {
        faults.iter().map(|fault| self.search_one(*fault)).collect()
    }

    fn backtracks(&self) -> Option<u64> {
        Some(self.all_conflicts)
    }

    fn propagations(&self) -> u64 {
        self.propagations
    }
}
