//! The same search, for a test that fits into a pattern which has others.
//!
//! The pattern's fixed values are taken as they are, and its other values steer the choices. If the test changes a bit on
//! which a fixed value rests, the search goes on to justify that value anew. So its cost grows with what the test
//! disturbs, and not with what the pattern holds.

use super::EffortLimit;
use super::given::Given;
use super::graph::{Gate, Var};
use super::solver::{Failure, Solver};
use atpg_sat_model::{Cube, Fault, Lit, NodeId};

/// A test within a pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Test {
    /// With these bits, the pattern has the values below and all that it had fixed. That still holds with those of any
    /// other tests for the same pattern, unless two of them contradict.
    pub bits: Cube,
    /// Every pattern that makes these literals 1 detects the fault.
    pub values: Vec<Lit>,
}

/// Why a search has found no test within a pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Misfit {
    /// No pattern has room that has all of these.
    Blocked {
        /// Literals that it has fixed at 1.
        values: Vec<Lit>,
        /// Nodes from which it leaves no path open.
        walls: Vec<NodeId>,
    },
    /// Nothing is known.
    GaveUp,
}

impl<'a> Solver<'a> {
    /// It forgets all else.
    pub(super) fn fit(&mut self, fault: Fault, given: Given<'a>, effort: EffortLimit) -> Result<Test, Misfit> {
        self.forget();
        self.unfolder.given = Some(given);
        self.aim_at(&[fault], &[]);
        let result = match self.search(effort) {
            Ok(()) => Ok(Test { bits: self.cube(), values: self.sufficient_values() }),
            Err(Failure::Spent) => Err(Misfit::GaveUp),
            Err(Failure::Refuted(conflict)) => {
                let causes = self.analyzer.given_causes(&mut self.graph, conflict);
                let values = causes.into_iter().filter_map(|var| self.literal(var)).collect();
                Err(Misfit::Blocked { values, walls: std::mem::take(&mut self.unfolder.walls) })
            }
        };
        self.backjump(0);
        self.forget();
        self.unfolder.given = None;
        self.unfolder.walls.clear();
        self.repairs.clear();
        result
    }

    fn literal(&self, var: Var) -> Option<Lit> {
        self.unfolder.good_literal(&self.graph, self.graph.holding(var))
    }

    /// The good values on which the justification of the objectives first comes to rest.
    fn sufficient_values(&mut self) -> Vec<Lit> {
        let (mut values, mut seen) = (Vec::new(), Vec::new());
        let mut stack: Vec<Var> = self.objectives.iter().map(|objective| objective.var()).collect();
        while let Some(var) = stack.pop() {
            if std::mem::replace(&mut self.graph.vars[var].seen, true) {
                continue;
            }
            seen.push(var);
            let graph = &self.graph;
            match (self.literal(var), graph.vars[var].gate) {
                (Some(lit), _) => values.push(lit),
                (None, Gate::And) if graph.value(var.into()) == Some(false) => {
                    let lows = graph
                        .pins(var)
                        .iter()
                        .filter(|&&low| graph.value(low) == Some(true) && graph.vars[low.var()].required);
                    let best =
                        lows.min_by_key(|low| (!graph.vars[low.var()].seen, graph.vars[low.var()].gate != Gate::Given));
                    stack.push(best.expect("a required gate is justified").var());
                }
                (None, Gate::And | Gate::Xor) => stack.extend(graph.pins(var).iter().map(|pin| pin.var())),
                (None, _) => {}
            }
        }
        seen.into_iter().for_each(|var| self.graph.vars[var].seen = false);
        values
    }
}
