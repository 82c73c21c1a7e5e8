//! Merging further faults into one pattern.
//!
//! The search for a new fault is steered towards the pattern's present bits, and away from those that its
//! essential faults rely on. The miter of an essential fault joins the search only when a solution loses it.
//! One that cannot stay is displaced, if it weighs less than the new fault.

use super::context::Context;
use super::pattern::{Essential, Pattern};
use super::tuning::*;
use crate::lists::Lists;
use atpg_sat_model::{Cube, Fault, FaultId, NodeId, Op, Outcome};
use atpg_sat_netlist::Logic;
use atpg_sat_sim::{Probe, Worklist};
use atpg_sat_structural::{EffortLimit, JointSearch};
use index_vec::IndexVec;

/// How much it matters to cover each fault.
type Weights = IndexVec<FaultId, u32>;

/// What a pattern's turn did.
#[derive(Default)]
pub(super) struct Merged {
    /// The pattern afterwards, if it took any fault.
    pub(super) pattern: Option<Pattern>,
    pub(super) added: Vec<FaultId>,
    pub(super) displaced: Vec<FaultId>,
    /// Each rejected fault, with the least weight that it would have to outdo.
    pub(super) rejected: Vec<(FaultId, u32)>,
    pub(super) work: u64,
}

/// Bits to change, and the essential faults that this loses.
struct Plan {
    bits: Vec<(usize, Logic)>,
    lost: Vec<usize>,
    weight: u32,
}

pub(super) struct Merger<'a> {
    context: &'a Context<'a>,
    probe: Probe<'a>,
    search: JointSearch<'a>,
    /// Finds necessary values, whose work is not counted, since any thread may be the first to ask.
    implier: JointSearch<'a>,
    /// Finds known tests, likewise.
    spare: Probe<'a>,
    due: Worklist,
    bits: Vec<Logic>,
    /// A displaced one leaves a gap.
    essentials: Vec<Option<Essential>>,
    /// For each column, the essential faults whose cubes have or had it; and how many have it now.
    users: Lists,
    usage: Vec<u32>,
    /// For each literal, the essential faults that have no test without it.
    dependents: Lists,
    is_loaded: bool,
    work: u64,
}

impl<'a> Merger<'a> {
    pub(super) fn new(context: &'a Context<'a>) -> Self {
        let model = context.model;
        Self {
            context,
            probe: Probe::new(model, &context.guides.readers),
            search: JointSearch::new(model, context.guides.costs.clone()),
            implier: JointSearch::new(model, context.guides.costs.clone()),
            spare: Probe::new(model, &context.guides.readers),
            due: Worklist::new(model),
            bits: Vec::new(),
            essentials: Vec::new(),
            users: Lists::new(model.inputs().len()),
            usage: vec![0; model.inputs().len()],
            dependents: Lists::new(2 * model.nodes().len()),
            is_loaded: false,
            work: 0,
        }
    }

    fn all_work(&self) -> u64 {
        self.work + self.probe.work + WORK_PER_IMPLICATION * self.search.work()
    }

    /// Offers faults to a pattern, until too many have failed.
    pub(super) fn merge(
        &mut self,
        pattern: &Pattern,
        offers: impl Iterator<Item = FaultId>,
        weights: &Weights,
        limits: Limits,
    ) -> Merged {
        let (mut merged, start, mut failures) = (Merged::default(), self.all_work(), 0);
        let end = start + TURN_SIMULATIONS * (self.context.model.nodes().len() as u64 + TURN_EXTRA_NODES);
        let offers = offers.filter(|fault| pattern.rejected.get(fault).is_none_or(|&weight| weight < weights[*fault]));
        for (position, fault) in offers.enumerate() {
            if position == 0 {
                self.enter(pattern);
            } else if failures == limits.failures || self.all_work() > end || self.context.options.is_out_of_time() {
                break;
            }
            let (weight, blockers) = (weights[fault], self.blockers(fault));
            let least = self.weight(&blockers, weights);
            if least >= weight {
                merged.rejected.push((fault, least));
                continue;
            }
            let plan = self.plan(fault, blockers, weights, limits);
            if plan.weight < weight {
                merged.displaced.extend(self.carry_out(fault, plan));
                merged.added.push(fault);
                failures = 0;
            } else {
                merged.rejected.push((fault, plan.weight.min(weight + limits.retry_margin)));
                failures += 1;
            }
        }
        if !merged.added.is_empty() {
            merged.pattern = Some(Pattern::new(self.bits.clone(), self.essentials.drain(..).flatten().collect()));
        }
        Merged { work: self.all_work() - start, ..merged }
    }

    fn enter(&mut self, pattern: &Pattern) {
        self.bits.clone_from(&pattern.bits);
        self.essentials.clear();
        self.dependents.clear();
        self.is_loaded = false;
        pattern.essentials.iter().for_each(|essential| self.add_essential(essential.clone()));
    }

    fn add_essential(&mut self, essential: Essential) {
        let needs = self.context.necessary(essential.fault, &mut self.implier);
        needs.iter().for_each(|need| self.dependents.add(need.index(), self.essentials.len()));
        self.work += needs.len() as u64 / STORED_PER_WORK;
        self.essentials.push(Some(essential));
    }

    /// The essential faults that need the opposite of something that a fault needs.
    fn blockers(&mut self, fault: FaultId) -> Vec<usize> {
        let needs = self.context.necessary(fault, &mut self.implier);
        self.work += needs.len() as u64 / LOOKED_UP_PER_WORK;
        let blockers = self.present(needs.iter().flat_map(|&need| self.dependents.of((!need).index())));
        self.work += blockers.len() as u64;
        blockers
    }

    fn present(&self, essentials: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut present: Vec<usize> = essentials.filter(|&essential| self.essentials[essential].is_some()).collect();
        present.sort_unstable();
        present.dedup();
        present
    }

    fn fault_of(&self, essential: usize) -> FaultId {
        self.essentials[essential].as_ref().expect("only present faults are listed").fault
    }

    fn in_model(&self, essential: usize) -> Fault<'a> {
        self.context.faults.get(self.fault_of(essential))
    }

    fn weight(&self, essentials: &[usize], weights: &Weights) -> u32 {
        essentials.iter().fold(0, |sum: u32, &essential| sum.saturating_add(weights[self.fault_of(essential)]))
    }

    /// Simulates the pattern and steers the search to it. Many a turn needs neither.
    fn load(&mut self) {
        let model = self.context.model;
        self.probe.load(&self.bits);
        self.users.clear();
        self.usage.fill(0);
        for essential in 0..self.essentials.len() {
            if self.essentials[essential].as_ref().is_some_and(|entry| entry.columns.is_none()) {
                self.trace(essential);
            }
            self.claim_columns(essential);
        }
        for id in model.nodes().indices() {
            self.steer(id);
        }

        self.work += model.nodes().len() as u64;
        self.is_loaded = true;
    }

    #[inline(always)]
    fn steer(&mut self, id: NodeId) -> bool {
        let model = self.context.model;
        let mut input = [0.0; 2];
        if model.node(id).op() == Op::Input {
            let column = model.column(id);
            input[usize::from(self.bits[column] == Logic::One)] = if self.usage[column] == 0 { 1.0 } else { PENALTY };
        }
        self.search.costs().update(model, id, input, 0.0)
    }

    fn trace(&mut self, essential: usize) {
        let columns = self
            .probe
            .support(self.in_model(essential), &self.context.guides.costs)
            .expect("a pattern detects its essential faults");
        self.essentials[essential].iter_mut().for_each(|entry| entry.columns = Some(columns[..].into()));
    }

    fn columns(&self, essential: usize) -> std::sync::Arc<[u32]> {
        self.essentials[essential].as_ref().and_then(|entry| entry.columns.clone()).unwrap_or_default()
    }

    fn claim_columns(&mut self, essential: usize) {
        for column in self.columns(essential).iter().map(|&column| column as usize) {
            self.users.add(column, essential);
            self.usage[column] += 1;
        }
    }

    /// The best way that it finds to add a fault. The `displaced` are given up from the start.
    fn plan(&mut self, fault: FaultId, mut displaced: Vec<usize>, weights: &Weights, limits: Limits) -> Plan {
        if !self.is_loaded {
            self.load();
        }
        let (allowance, limit) = (
            weights[fault] - 1,
            EffortLimit::Backtracks(limits.conflicts * u64::from(weights[fault].min(MOST_PATIENT_WEIGHT))),
        );
        let mut group = vec![self.context.faults.get(fault)];
        if self.probe.detect(group[0]).is_some() {
            return Plan { bits: Vec::new(), lost: Vec::new(), weight: 0 };
        }
        self.search.forget();
        let Outcome::Test(cube) = self.search.solve(&group, limit) else {
            let cube = self.context.known_test(fault, &mut self.spare);
            return self.try_out(cube, weights);
        };
        let mut best = self.try_out(&cube, weights);
        let (mut lost, mut tried) = (best.lost.clone(), 1);
        loop {
            lost.retain(|essential| !displaced.contains(essential));
            lost.sort_by_key(|&essential| weights[self.fault_of(essential)]);
            // Those that outweigh the new fault have to stay, so they join the search together.
            let light = lost.partition_point(|&essential| weights[self.fault_of(essential)] <= allowance);
            let joining = lost.split_off(light.min(lost.len().saturating_sub(1)));
            tried += joining.len();
            if joining.is_empty() || tried > limits.group {
                return best;
            }
            group.extend(joining.iter().map(|&essential| self.in_model(essential)));
            if let Outcome::Test(cube) = self.search.solve(&group, limit) {
                let plan = self.try_out(&cube, weights);
                lost.clone_from(&plan.lost);
                best = std::cmp::min_by_key(best, plan, |plan| plan.weight);
            } else {
                group.truncate(group.len() - joining.len());
                displaced.extend(joining);
                if self.weight(&displaced, weights) > allowance.min(best.weight - 1) {
                    return best;
                }
            }
        }
    }

    fn try_out(&mut self, cube: &Cube, weights: &Weights) -> Plan {
        let changed = cube
            .0
            .iter()
            .map(|bit| (bit.column as usize, Logic::from(bit.value)))
            .filter(|&(column, bit)| self.bits[column] != bit);
        let bits: Vec<(usize, Logic)> = changed.collect();
        let (mut lost, mut is_valid) = (self.touched(&bits), true);
        if !lost.is_empty() || !self.context.model.constraints().is_empty() {
            self.probe.change(bits.iter().copied());
            is_valid = self.probe.is_valid();
            lost.retain(|&essential| {
                let fault = self.in_model(essential);
                self.probe.detect(fault).is_none()
            });
            self.probe.undo();
        }
        Plan { weight: if is_valid { self.weight(&lost, weights) } else { u32::MAX }, bits, lost }
    }

    fn touched(&self, bits: &[(usize, Logic)]) -> Vec<usize> {
        self.present(
            bits.iter().filter(|&&(column, _)| self.usage[column] > 0).flat_map(|&(column, _)| self.users.of(column)),
        )
    }

    /// Gives the faults that are displaced.
    fn carry_out(&mut self, fault: FaultId, Plan { bits, lost, .. }: Plan) -> Vec<FaultId> {
        let model = self.context.model;
        let mut touched = self.touched(&bits);
        self.probe.change(bits.iter().copied());
        self.probe.checkpoint();
        for &(column, bit) in &bits {
            self.bits[column] = bit;
            self.due.push(model.inputs()[column]);
        }
        touched.push(self.essentials.len());
        self.add_essential(fault.into());
        let displaced = lost.iter().map(|&essential| self.fault_of(essential)).collect();
        for essential in touched {
            for &column in self.columns(essential).iter() {
                self.usage[column as usize] -= 1;
                self.due.push(model.inputs()[column as usize]);
            }
            if lost.contains(&essential) {
                self.essentials[essential] = None;
            } else {
                self.trace(essential);
                self.claim_columns(essential);
                self.columns(essential).iter().for_each(|&column| self.due.push(model.inputs()[column as usize]));
            }
        }
        while let Some(id) = self.due.pop() {
            self.work += 1;
            if self.steer(id) {
                model.fanouts(id).iter().for_each(|reader| self.due.push(reader.node()));
            }
        }
        displaced
    }
}
