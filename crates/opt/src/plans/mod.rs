//! Factorization and substitution that keep testability: Algorithm 2 of Zhu, Abd-El-Barr and McCrosky.
//!
//! The plan that saves the most lines goes first. The paper's conditions do not keep the number of
//! undetectable faults from rising, so that number is proved anew, and a plan that raises it is undone.

mod factor;
mod parity;
mod plan;
mod substitute;
mod tuning;

use crate::classify::Classifier;
use crate::network::Network;
use crate::passes::Passes;
use atpg_sat_flow::Progress;
use atpg_sat_model::Lit;
use atpg_sat_netlist::Design;
use foldhash::HashSet;
use plan::Plan;
use std::cmp::Reverse;
use tuning::{COUNTED_SINGLY, GATES_PER_PLAN, UNCOUNTED_GROUPS};

struct Planner {
    network: Network,
    passes: Passes,
    /// Literals with one function, earliest first.
    classes: Vec<Vec<Lit>>,
    is_redundant: bool,
    refused: HashSet<Plan>,
}

/// Rewrites a design until no plan saves a line. With its number of `undetectable` faults, it keeps that from rising.
pub(crate) fn run(
    design: &Design,
    passes: Passes,
    mut undetectable: Option<usize>,
    classifier: &mut Classifier,
    progress: &dyn Fn(Progress),
) -> Network {
    let (network, options) = (Network::of(design), classifier.options);
    let (gates, lines) = (network.gates().count(), network.lines());
    let scale = if gates <= COUNTED_SINGLY { 1 } else { gates / GATES_PER_PLAN };
    let (least, most) = if undetectable.is_some() { (scale, scale * scale) } else { (scale, UNCOUNTED_GROUPS * scale) };
    let mut planner =
        Planner { network, passes, classes: Vec::new(), is_redundant: false, refused: HashSet::default() };
    let (mut group, mut settled) = (most, usize::MAX);
    while !options.is_out_of_time() {
        planner.is_redundant = undetectable.is_some_and(|count| count > 0);
        let mark = planner.network.mark();
        let taken = planner.take_best(group);
        if taken.is_empty() {
            // New gates may equal others, and a plan that was refused may be harmless by now.
            if std::mem::replace(&mut settled, planner.network.lines()) == settled {
                break;
            }
            planner.renew(classifier);
            continue;
        }
        if let Some(before) = &mut undetectable {
            let classification = classifier.classify(&planner.network.to_design(design));
            if classification.undetectable() + classification.open() > *before {
                planner.network.undo(mark);
                group = taken.len().div_ceil(2).max(least);
                planner.refused.extend(taken.iter().filter(|_| taken.len() <= least).cloned());
                continue;
            }
            *before = classification.undetectable();
        }
        planner.network.commit();
        group = most.min(2 * group);
        progress(Progress {
            stage: "factor",
            done: lines.saturating_sub(planner.network.lines()) as u64,
            total: lines as u64,
        });
    }
    planner.network
}

impl Planner {
    fn renew(&mut self, classifier: &Classifier) {
        self.network = self.network.compacted();
        self.refused.clear();
        if self.passes.substitute {
            self.classes = substitute::classes(&self.network, classifier.options);
        }
    }

    /// Carries out up to `count` plans, those that save the most first.
    fn take_best(&mut self, count: usize) -> Vec<Plan> {
        let mut plans = if self.passes.factor { factor::plans(&self.network) } else { Vec::new() };
        plans.extend(substitute::plans(&self.network, &self.classes));
        plans.retain(|plan| !self.refused.contains(plan));
        let mut ranked = Vec::new();
        for plan in plans {
            let mark = self.network.mark();
            ranked.extend(self.attempt(&plan, !matches!(plan, Plan::Substitute(..))).map(|saving| (saving, plan)));
            self.network.undo(mark);
        }
        // Other plans see through a NOT only once it is absorbed.
        ranked.sort_by_key(|(saving, plan)| (!matches!(plan, Plan::Absorb(_)), Reverse(*saving)));
        let mut taken = Vec::new();
        for (saving, plan) in ranked {
            let (mark, is_first) = (self.network.mark(), taken.is_empty());
            if taken.len() == count {
                break;
            } else if !self.is_safe(&plan) {
                self.refused.insert(plan);
            } else if self
                .attempt(&plan, true)
                .is_some_and(|now| is_first || now >= saving || matches!(plan, Plan::Absorb(_)))
            {
                taken.push(plan);
            } else {
                self.network.undo(mark);
            }
        }
        taken
    }

    fn is_safe(&self, plan: &Plan) -> bool {
        match *plan {
            Plan::Substitute(gate, with) => parity::allows(&self.network, gate, with, self.is_redundant),
            _ => true,
        }
    }

    /// Carries a plan out, and gives its saving if it is still possible and worth it. Otherwise it is to be undone.
    /// One that is not known to be free of loops is only measured, and not cleaned up.
    fn attempt(&mut self, plan: &Plan, is_loop_free: bool) -> Option<usize> {
        let network = &mut self.network;
        let (before, mark) = (network.lines(), network.mark());
        match *plan {
            Plan::Absorb(gate) => factor::absorb(network, gate),
            Plan::Flatten(gate) => factor::flatten(network, gate),
            Plan::Flip(ref gates) => factor::flip(network, gates),
            Plan::Cube(a, b) => factor::extract_cube(network, a, b),
            Plan::Terms(gate, ref terms) => factor::extract_terms(network, gate, terms),
            Plan::Substitute(gate, with) => substitute::apply(network, gate, with),
        }?;
        network.sweep();
        if self.passes.factor && is_loop_free {
            factor::clean_up(network, mark);
        }
        before.checked_sub(network.lines()).filter(|&saving| saving > 0 || matches!(plan, Plan::Absorb(_)))
    }
}

#[cfg(test)]
mod tests;
