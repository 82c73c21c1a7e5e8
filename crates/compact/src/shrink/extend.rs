//! Extending one pattern: further faults get tests among the bits that its essential faults leave free.
//!
//! To the search, all that those faults' bits decide is constant. So it finds a test or fails within a few steps, and a
//! pattern can be offered thousands of faults. Unlike merging, it never looks for another test of an essential fault.

use super::context::Context;
use super::merge::Merged;
use super::pattern::Pattern;
use super::tuning::*;
use atpg_sat_model::{FaultId, Lit, Outcome};
use atpg_sat_netlist::Logic;
use atpg_sat_sim::Probe;
use atpg_sat_structural::{EffortLimit, JointSearch};

pub(super) struct Extender<'a> {
    context: &'a Context<'a>,
    probe: Probe<'a>,
    search: JointSearch<'a>,
    needs: Vec<Lit>,
    work: u64,
}

impl<'a> Extender<'a> {
    pub(super) fn new(context: &'a Context<'a>) -> Self {
        let (probe, search) =
            (Probe::new(context.model, &context.readers), JointSearch::new(context.model, context.costs.clone()));
        Self { context, probe, search, needs: Vec::new(), work: 0 }
    }

    fn all_work(&self) -> u64 {
        self.work + self.probe.work + WORK_PER_IMPLICATION * self.search.work()
    }

    /// Offers faults to a pattern, until those have long stopped fitting.
    pub(super) fn extend(&mut self, pattern: &Pattern, offers: impl Iterator<Item = FaultId>) -> Merged {
        let (Context { model, faults, .. }, start) = (self.context, self.all_work());
        let (mut pattern, mut added) = (Pattern::new(pattern.bits.clone(), pattern.essentials.clone()), Vec::new());
        self.load(&mut pattern);
        let patience = EXTENSION_PATIENCE * (model.nodes().len() as u64 + TURN_EXTRA_NODES);
        let mut end = self.all_work() + patience;
        for fault in offers {
            if self.all_work() > end {
                break;
            } else if self.is_ruled_out(fault) {
                continue;
            }
            self.search.forget();
            self.work += WORK_PER_SEARCH;
            let Outcome::Test(cube) =
                self.search.solve(&[faults.get(fault)], EffortLimit::Backtracks(EXTENSION_CONFLICTS))
            else {
                continue;
            };
            let bits = cube.0.iter().map(|bit| (bit.column as usize, Logic::from(bit.value)));
            bits.clone().for_each(|(column, bit)| pattern.bits[column] = bit);
            self.probe.change(bits);
            let given = self.search.given();
            self.probe.changed().for_each(|node| given[node.index()] = self.probe.value(node));
            self.probe.checkpoint();
            pattern.essentials.push(fault.into());
            added.push(fault);
            end = self.all_work() + patience;
        }
        Merged {
            pattern: (!added.is_empty()).then_some(pattern),
            added,
            work: self.all_work() - start,
            ..Merged::default()
        }
    }

    /// Simulates the bits that a pattern's essential faults need, and gives their values to the search.
    fn load(&mut self, pattern: &mut Pattern) {
        let Context { model, faults, costs, .. } = self.context;
        if pattern.essentials.iter().any(|essential| essential.columns.is_none()) {
            self.probe.load(&pattern.bits);
        }
        let mut cube = vec![Logic::X; pattern.bits.len()];
        for essential in &mut pattern.essentials {
            let trace = || {
                self.probe
                    .support(faults.get(essential.fault), costs)
                    .expect("a pattern detects its essential faults")
                    .into()
            };
            essential
                .columns
                .get_or_insert_with(trace)
                .iter()
                .for_each(|&column| cube[column as usize] = pattern.bits[column as usize]);
        }
        self.probe.load(&cube);
        self.search.given().clear();
        self.search.given().extend(model.nodes().indices().map(|node| self.probe.value(node)));
        self.work += model.nodes().len() as u64 / STORED_PER_WORK;
    }

    /// Whether the needed bits contradict a value that a fault needs near its site.
    fn is_ruled_out(&mut self, fault: FaultId) -> bool {
        let fault = self.context.faults.get(fault);
        self.needs.clear();
        self.needs.extend(fault.requires);
        if let [only] = fault.sites {
            only.excitation(self.context.model, &mut self.needs);
        }
        self.work += self.needs.len() as u64;
        self.needs.iter().any(|&need| self.probe.is(!need))
    }
}
