//! Finding a pattern of the open word that can take a test for one fault.

use super::open_word::OpenWord;
use super::tuning::*;
use crate::guides::Guides;
use crate::scatter::scatter;
use atpg_sat_model::{Deadline, Fault, FaultId, InputValue, Lit, Model};
use atpg_sat_netlist::Logic;
use atpg_sat_sim::{Block, LANES, Probe};
use atpg_sat_structural::{DetachedSearch, Lemmas, Misfit, Test};

/// A fault that waits for a pattern.
pub(super) struct Candidate {
    pub(super) fault: FaultId,
    /// The lane that was opened for it.
    pub(super) own_lane: Option<usize>,
    /// How often another fault was first at the bits that it wanted.
    pub(super) clashes: u32,
    /// The lanes in which it has failed, and the work of that.
    excluded: Block,
    spent: u64,
    necessary: Option<Vec<Lit>>,
}

impl From<FaultId> for Candidate {
    fn from(fault: FaultId) -> Self {
        Self { fault, own_lane: None, clashes: 0, excluded: Block::NONE, spent: 0, necessary: None }
    }
}

impl Candidate {
    /// One of the lowest of some lanes. Each clash doubles the number that it chooses among.
    fn choose(&self, lanes: Block, spread: usize) -> usize {
        let choices = lanes.count().min(spread << self.clashes.min(LANES.ilog2()));
        let choice = (u64::from(scatter(self.fault.raw().wrapping_add(self.clashes))) * choices as u64) >> u32::BITS;
        lanes.lanes().nth(choice as usize).expect("there is a lane")
    }
}

pub(super) struct Fitter<'a> {
    pub(super) model: &'a Model,
    pub(super) guides: &'a Guides,
    pub(super) lemmas: &'a Lemmas,
    pub(super) word: &'a OpenWord<'a>,
    /// The lanes that have their first test.
    pub(super) lanes: Block,
    /// The work that one fault may spend on searches that fail.
    pub(super) patience: u64,
    pub(super) limits: Limits,
    pub(super) deadline: &'a Deadline,
}

impl Fitter<'_> {
    /// A lane, and a test within its pattern.
    ///
    /// It tries those that pass the screen. A search that fails names the values and the blocked paths that stood in its way,
    /// which rules out every pattern that has them.
    pub(super) fn fit(
        &self,
        search: &mut DetachedSearch,
        fault: Fault,
        candidate: &mut Candidate,
    ) -> Option<(usize, Test)> {
        if let Some(lane) = candidate.own_lane {
            return Some((lane, self.search(search, fault, lane).unwrap_or_else(|_| self.as_it_is(fault, lane))));
        }
        let (mut lanes, mut needs) =
            (self.word.screen(fault) & self.lanes & !candidate.excluded, fault.requires.to_vec());
        if let ([only], false) = (fault.sites, lanes.is_empty()) {
            only.excitation(self.model, &mut needs);
        }
        lanes = self.word.allowing(needs.iter().chain(candidate.necessary.iter().flatten()), lanes);
        while !lanes.is_empty() && candidate.spent < self.patience && !self.deadline.has_passed() {
            if candidate.necessary.is_none() && candidate.spent > BEFORE_NECESSARY {
                lanes = self.word.allowing(
                    &*candidate.necessary.insert(search.necessary(self.model, &self.guides.costs, fault, self.lemmas)),
                    lanes,
                );
                continue;
            }
            let (lane, start) =
                (candidate.choose(self.word.best_fits(&needs, lanes), self.limits.spread), search.work());
            let ruled_out = match self.search(search, fault, lane) {
                Ok(test) => return Some((lane, test)),
                Err(Misfit::Blocked { values, walls }) => {
                    if let [only] = values[..] {
                        needs.push(!only);
                    }
                    let alike = values.into_iter().fold(lanes, |lanes, value| lanes & self.word.fixed_ones(value));
                    self.word.blocking(&walls, alike)
                }
                Err(Misfit::GaveUp) => Block::only(lane),
            };
            candidate.excluded |= ruled_out;
            candidate.spent += search.work() - start + WORK_PER_SEARCH;
            lanes &= !ruled_out;
        }
        None
    }

    fn search(&self, search: &mut DetachedSearch, fault: Fault, lane: usize) -> Result<Test, Misfit> {
        let given = self.word.given(lane, &self.guides.readers);
        search.fit(self.model, &self.guides.costs, fault, given, self.limits.search, self.lemmas)
    }

    /// The test that a pattern already is. It fixes bits, and so leaves the others less room than one from a search.
    fn as_it_is(&self, fault: Fault, lane: usize) -> Test {
        let pattern: Vec<Logic> = self.word.stimuli().ones.iter().map(|ones| ones.contains(lane).into()).collect();
        let bits = self.guides.test_within(&pattern, fault, &mut Probe::new(self.model, &self.guides.readers));
        let value = |bit: &InputValue| Lit::new(self.model.inputs()[bit.column as usize], !bit.value);
        Test { values: bits.0.iter().map(value).collect(), bits }
    }
}
