//! Making room for faults in one pattern.
//!
//! The search for a newcomer is steered towards the pattern's present bits, and away from those
//! that its residents rely on. A resident's miter joins the search only when a solution loses it.
//! One that cannot stay is evicted, if it weighs less than the newcomer.

use super::{Context, Host, Resident};
use crate::lists::Lists;
use atpg_sat_model::{Cube, Fault, FaultId, NodeId, Op, Outcome};
use atpg_sat_netlist::Logic;
use atpg_sat_sim::{Probe, Worklist};
use atpg_sat_structural::{JointSearch, Patience};

/// The cost of changing a bit that a resident relies on, where any other costs 1.
const PENALTY: f32 = 10.0;
/// A visit ends after the work of simulating the circuit this often.
const VISIT_SIMULATIONS: u64 = 50;

/// How hard a visit tries.
#[derive(Clone, Copy, Debug)]
pub(super) struct Zeal {
    /// The conflicts of one search. A fault that has long been homeless gets several times as many.
    pub(super) conflicts: u64,
    /// The most faults that are searched for together.
    pub(super) group: usize,
    /// The visit ends after this many failed searches in a row.
    pub(super) failures: usize,
    /// Whether a refused fault is tried again as soon as it has gained any weight.
    pub(super) repeats: bool,
}

/// What a visit did.
#[derive(Default)]
pub(super) struct Visit {
    /// The pattern afterwards, if it took any fault.
    pub(super) host: Option<Host>,
    pub(super) placed: Vec<FaultId>,
    pub(super) evicted: Vec<FaultId>,
    /// Each refused fault, with the least weight that it would have to outdo.
    pub(super) refused: Vec<(FaultId, u32)>,
    pub(super) work: u64,
}

/// Bits to change, and the residents that this loses.
struct Plan {
    bits: Vec<(usize, Logic)>,
    lost: Vec<usize>,
    weight: u32,
}

pub(super) struct Worker<'a> {
    context: &'a Context<'a>,
    probe: Probe<'a>,
    search: JointSearch<'a>,
    /// Finds necessary values, whose work is not counted, since any thread may be the first to ask.
    implier: JointSearch<'a>,
    /// Finds known tests, likewise.
    spare: Probe<'a>,
    due: Worklist,
    bits: Vec<Logic>,
    /// An evicted one leaves a gap.
    residents: Vec<Option<Resident>>,
    /// For each column, the residents whose cubes have or had it; and how many have it now.
    users: Lists,
    usage: Vec<u32>,
    /// For each literal, the residents that have no test without it.
    needers: Lists,
    is_loaded: bool,
    work: u64,
}

impl<'a> Worker<'a> {
    pub(super) fn new(context: &'a Context<'a>) -> Self {
        let model = context.model;
        Self {
            context,
            probe: Probe::new(model, &context.readers),
            search: JointSearch::new(model, context.costs.clone()),
            implier: JointSearch::new(model, context.costs.clone()),
            spare: Probe::new(model, &context.readers),
            due: Worklist::new(model),
            bits: Vec::new(),
            residents: Vec::new(),
            users: Lists::new(model.inputs().len()),
            usage: vec![0; model.inputs().len()],
            needers: Lists::new(2 * model.nodes().len()),
            is_loaded: false,
            work: 0,
        }
    }

    fn all_work(&self) -> u64 {
        self.work + self.probe.work + 6 * self.search.work()
    }

    /// Offers faults to a pattern, until too many have failed.
    pub(super) fn visit(
        &mut self,
        host: &Host,
        offers: impl Iterator<Item = FaultId>,
        weights: &[u32],
        zeal: Zeal,
    ) -> Visit {
        let (mut visit, start, mut failures) = (Visit::default(), self.all_work(), 0);
        let end = start + VISIT_SIMULATIONS * (self.context.model.nodes().len() as u64 + 2000);
        let offers =
            offers.filter(|fault| host.refused.get(fault).is_none_or(|&weight| weight < weights[fault.index()]));
        for (position, fault) in offers.enumerate() {
            if position == 0 {
                self.enter(host);
            } else if failures == zeal.failures || self.all_work() > end || self.context.options.is_out_of_time() {
                break;
            }
            let (weight, blockers) = (weights[fault.index()], self.blockers(fault));
            let least = self.weight(&blockers, weights);
            if least >= weight {
                visit.refused.push((fault, least));
                continue;
            }
            let plan = self.plan(fault, blockers, weights, zeal);
            if plan.weight < weight {
                visit.evicted.extend(self.carry_out(fault, plan));
                visit.placed.push(fault);
                failures = 0;
            } else {
                visit.refused.push((fault, plan.weight.min(weight + if zeal.repeats { 0 } else { 3 })));
                failures += 1;
            }
        }
        if !visit.placed.is_empty() {
            visit.host =
                Some(Host { residents: self.residents.drain(..).flatten().collect(), ..Host::new(self.bits.clone()) });
        }
        Visit { work: self.all_work() - start, ..visit }
    }

    fn enter(&mut self, host: &Host) {
        self.bits.clone_from(&host.bits);
        self.residents.clear();
        self.needers.clear();
        self.is_loaded = false;
        host.residents.iter().for_each(|resident| self.add_resident(resident.clone()));
    }

    fn add_resident(&mut self, resident: Resident) {
        let needs = self.context.necessary(resident.fault, &mut self.implier);
        needs.iter().for_each(|need| self.needers.add(need.index(), self.residents.len()));
        self.work += needs.len() as u64 / 4;
        self.residents.push(Some(resident));
    }

    /// The residents that need the opposite of something that a fault needs.
    fn blockers(&mut self, fault: FaultId) -> Vec<usize> {
        let needs = self.context.necessary(fault, &mut self.implier);
        self.work += needs.len() as u64 / 8;
        self.present(needs.iter().flat_map(|&need| self.needers.of((!need).index())))
    }

    fn present(&self, residents: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut present: Vec<usize> = residents.filter(|&resident| self.residents[resident].is_some()).collect();
        present.sort_unstable();
        present.dedup();
        present
    }

    fn fault_of(&self, resident: usize) -> FaultId {
        self.residents[resident].as_ref().expect("only present residents are listed").fault
    }

    fn injections(&self, resident: usize) -> Fault<'a> {
        self.context.faults.get(self.fault_of(resident))
    }

    fn weight(&self, residents: &[usize], weights: &[u32]) -> u32 {
        residents.iter().fold(0, |sum: u32, &resident| sum.saturating_add(weights[self.fault_of(resident).index()]))
    }

    /// Simulates the pattern and steers the search to it. Many a visit needs neither.
    fn load(&mut self) {
        let model = self.context.model;
        self.probe.load(&self.bits);
        self.users.clear();
        self.usage.fill(0);
        for resident in 0..self.residents.len() {
            if self.residents[resident].as_ref().is_some_and(|own| own.columns.is_none()) {
                self.trace(resident);
            }
            self.claim_columns(resident);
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

    fn trace(&mut self, resident: usize) {
        let columns = self
            .probe
            .support(self.injections(resident), &self.context.costs)
            .expect("a pattern detects its residents");
        self.residents[resident].iter_mut().for_each(|own| own.columns = Some(columns[..].into()));
    }

    fn columns(&self, resident: usize) -> std::sync::Arc<[u32]> {
        self.residents[resident].as_ref().and_then(|own| own.columns.clone()).unwrap_or_default()
    }

    fn claim_columns(&mut self, resident: usize) {
        for column in self.columns(resident).iter().map(|&column| column as usize) {
            self.users.add(column, resident);
            self.usage[column] += 1;
        }
    }

    /// The best way that it finds to add a fault. The `evicted` are given up from the start.
    fn plan(&mut self, fault: FaultId, mut evicted: Vec<usize>, weights: &[u32], zeal: Zeal) -> Plan {
        if !self.is_loaded {
            self.load();
        }
        let (allowance, patience) = (
            weights[fault.index()] - 1,
            Patience::Backtracks(zeal.conflicts * u64::from(weights[fault.index()].min(5))),
        );
        let mut group = vec![self.context.faults.get(fault)];
        if self.probe.detect(group[0]).is_some() {
            return Plan { bits: Vec::new(), lost: Vec::new(), weight: 0 };
        }
        self.search.forget();
        let Outcome::Test(cube) = self.search.solve(&group, patience) else {
            let cube = self.context.known_test(fault, &mut self.spare);
            return self.try_out(cube, weights);
        };
        let mut best = self.try_out(&cube, weights);
        let (mut lost, mut tried) = (best.lost.clone(), 1);
        loop {
            lost.retain(|resident| !evicted.contains(resident));
            lost.sort_by_key(|&resident| weights[self.fault_of(resident).index()]);
            // Those that outweigh the newcomer have to stay, so they join the search together.
            let light = lost.partition_point(|&resident| weights[self.fault_of(resident).index()] <= allowance);
            let joining = lost.split_off(light.min(lost.len().saturating_sub(1)));
            tried += joining.len();
            if joining.is_empty() || tried > zeal.group {
                return best;
            }
            group.extend(joining.iter().map(|&resident| self.injections(resident)));
            if let Outcome::Test(cube) = self.search.solve(&group, patience) {
                let plan = self.try_out(&cube, weights);
                lost.clone_from(&plan.lost);
                best = std::cmp::min_by_key(best, plan, |plan| plan.weight);
            } else {
                group.truncate(group.len() - joining.len());
                evicted.extend(joining);
                if self.weight(&evicted, weights) > allowance.min(best.weight - 1) {
                    return best;
                }
            }
        }
    }

    fn try_out(&mut self, cube: &Cube, weights: &[u32]) -> Plan {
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
            lost.retain(|&resident| {
                let fault = self.injections(resident);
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

    /// Gives the faults that are evicted.
    fn carry_out(&mut self, fault: FaultId, Plan { bits, lost, .. }: Plan) -> Vec<FaultId> {
        let model = self.context.model;
        let mut touched = self.touched(&bits);
        self.probe.change(bits.iter().copied());
        self.probe.keep();
        for &(column, bit) in &bits {
            self.bits[column] = bit;
            self.due.push(model.inputs()[column]);
        }
        touched.push(self.residents.len());
        self.add_resident(Resident { fault, columns: None });
        let evicted = lost.iter().map(|&resident| self.fault_of(resident)).collect();
        for resident in touched {
            for &column in self.columns(resident).iter() {
                self.usage[column as usize] -= 1;
                self.due.push(model.inputs()[column as usize]);
            }
            if lost.contains(&resident) {
                self.residents[resident] = None;
            } else {
                self.trace(resident);
                self.claim_columns(resident);
                self.columns(resident).iter().for_each(|&column| self.due.push(model.inputs()[column as usize]));
            }
        }
        while let Some(id) = self.due.pop() {
            self.work += 1;
            if self.steer(id) {
                model.fanouts(id).iter().for_each(|reader| self.due.push(reader.node()));
            }
        }
        evicted
    }
}
