//! Questions about a model that changes between them.

use atpg_sat_flow::Options;
use atpg_sat_generate::PRE_PASS_EFFORT;
use atpg_sat_miter::{SatEngine, SolverKind};
use atpg_sat_model::{Engine, Injection, Lit, Model, Outcome, Testability};
use atpg_sat_netlist::Limit;
use atpg_sat_structural::DetachedSearch;

/// PODEM with learning, then SAT for what that gives up.
pub(crate) struct Prover<'a> {
    pub(crate) model: Model,
    options: &'a Options,
    costs: Testability,
    search: DetachedSearch,
}

impl<'a> Prover<'a> {
    pub(crate) fn new(model: Model, options: &'a Options) -> Self {
        Self { costs: Testability::new(&model), search: DetachedSearch::new(&model), model, options }
    }

    /// A test for a fault of the model as it stands, or the proof that it has none.
    pub(crate) fn test(&mut self, fault: Injection) -> Outcome {
        match self.search.test(&self.model, &self.costs, [fault][..].into(), PRE_PASS_EFFORT) {
            Outcome::GaveUp(_) => self.sat(self.options.conflicts, |sat| sat.search(&[[fault][..].into()]).remove(0)),
            settled => settled,
        }
    }

    /// A cube under which two literals differ, or the proof that they are equal.
    pub(crate) fn distinguish(&mut self, a: Lit, b: Lit, conflicts: Option<u64>) -> Outcome {
        match self.justify([a, !b], conflicts) {
            Outcome::NoTest(_) => self.justify([!a, b], conflicts),
            other => other,
        }
    }

    fn justify(&mut self, goals: [Lit; 2], conflicts: Option<u64>) -> Outcome {
        match self.search.justify(&self.model, &self.costs, &goals, PRE_PASS_EFFORT) {
            Outcome::GaveUp(_) => self.sat(conflicts, |sat| sat.justify(&goals)),
            settled => settled,
        }
    }

    fn sat(&self, conflicts: Option<u64>, ask: impl FnOnce(&mut SatEngine) -> Outcome) -> Outcome {
        if self.options.is_out_of_time() {
            return Outcome::GaveUp(Limit::Time);
        }
        ask(&mut SatEngine::new(&self.model, SolverKind::Batsat, conflicts).until(&self.options.deadline))
    }
}
