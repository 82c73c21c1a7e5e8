//! The faults that the loads and unloads of a test through chains show.

use super::models::Target;
use atpg_sat_flow::{Stimuli, grade};
use atpg_sat_model::{Deadline, FaultId, FaultList};
use atpg_sat_netlist::{DesignFault, Patterns, Verdict};
use atpg_sat_sim::Isa;
use index_vec::IndexVec;

/// The loads of only so many random patterns are credited. They must be held in memory, and later ones add next to nothing.
const RANDOM_LOADS: usize = 512;

impl Target {
    fn classes_of(&self, credit: impl IntoIterator<Item = (DesignFault, usize)>) -> Vec<(FaultId, u32)> {
        let class = |fault: DesignFault| self.lowering.map.class(&self.design, fault);
        credit.into_iter().filter_map(|(fault, position)| Some((class(fault)?, position as u32))).collect()
    }

    /// The classes that its own chain test shows, each with the position of a pattern.
    pub(crate) fn shown_by_chain_test(&self) -> Vec<(FaultId, u32)> {
        self.classes_of(self.scan().iter().flat_map(|(_, shifting)| shifting.shown.iter().copied()))
    }

    /// Those of them that the loads and unloads of some patterns show.
    fn shown_by(&self, patterns: &Patterns, deadline: &Deadline) -> Vec<(FaultId, u32)> {
        // The shift is too slow to show a transition fault.
        let Some((protocol, shifting)) = self.scan().filter(|_| !self.setup.is_at_speed()) else { return Vec::new() };
        let (design, lowering) = (&self.design, &self.lowering);
        let counts = |fault: DesignFault| lowering.map.class(design, fault).is_some();
        self.classes_of(shifting.credit((design, protocol), &lowering.model, patterns, counts, deadline))
    }

    /// Credits the loads and unloads of some patterns.
    pub(crate) fn credit(&self, patterns: &Patterns, verdicts: &mut IndexVec<FaultId, Verdict>, deadline: &Deadline) {
        for (class, position) in self.shown_by(patterns, deadline) {
            verdicts[class] = Verdict::Shifted(position);
        }
    }

    /// The same for so many random patterns with this seed.
    pub(crate) fn credit_random(&self, count: usize, seed: u64, verdicts: &mut IndexVec<FaultId, Verdict>) {
        if self.scan().is_none_or(|(_, shifting)| shifting.shown.is_empty()) {
            return;
        }
        let first = Stimuli::Random { count: count.min(RANDOM_LOADS) as u32, seed };
        let graded = grade(&self.lowering.model, &FaultList::default(), first, true, Isa::default(), &|_| {});
        let patterns = graded.patterns.expect("they were asked for");
        // The invalid ones are left out, and the others keep their numbers.
        for (class, position) in self.shown_by(&patterns, &Default::default()) {
            verdicts[class] = Verdict::Shifted(patterns.numbers[position as usize] as u32 - 1);
        }
    }

    /// How many of the first patterns must stay as they are: the chain tests, and any others whose loads and unloads
    /// show more faults than those do.
    pub(crate) fn shifting_patterns(&self, patterns: &Patterns, deadline: &Deadline) -> usize {
        let (shown, all) = (self.shown_by(patterns, deadline), patterns.stimuli.rows());
        // A pattern comes out while the next one goes in.
        let reach = shown.iter().map(|&(_, position)| position as usize + 2).max().unwrap_or(0);
        let is_enough = |&count: &usize| self.shown_by(&patterns.select(0..count), deadline).len() >= shown.len();
        let counts = [0, reach.saturating_sub(1), reach].map(|count| count.clamp(patterns.chain_tests, all));
        counts.into_iter().find(is_enough).unwrap_or(all)
    }
}
