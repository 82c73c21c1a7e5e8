//! Whether two faults share a test.
//!
//! They count as incompatible only if their necessary values contradict, or a complete search finds no test for both.

use super::clique::Set;
use crate::shrink::context::Context;
use atpg_sat_model::{Cube, FaultId, Outcome};
use atpg_sat_structural::{EffortLimit, JointSearch};
use std::cell::{RefCell, RefMut};
use thread_local::ThreadLocal;

/// The faults that are compared with others side by side.
pub(super) const BATCH: usize = 32;
/// A pair that takes longer than this to decide counts as compatible.
const PATIENCE: EffortLimit = EffortLimit::Backtracks(100);

pub(super) struct Candidate {
    fault: FaultId,
    /// A pattern that detects it, and some test.
    pub(super) pattern: u32,
    cube: Cube,
}

pub(super) struct Pairs<'a> {
    pub(super) context: &'a Context<'a>,
    searches: ThreadLocal<RefCell<JointSearch<'a>>>,
}

impl<'a> Pairs<'a> {
    pub(super) fn new(context: &'a Context<'a>) -> Self {
        Self { context, searches: ThreadLocal::new() }
    }

    fn search(&self) -> RefMut<'_, JointSearch<'a>> {
        let Context { model, guides, .. } = self.context;
        self.searches.get_or(|| RefCell::new(JointSearch::new(model, guides.costs.clone()))).borrow_mut()
    }

    /// None if its test is hard to find, or the time is up.
    pub(super) fn candidate(&self, fault: FaultId, pattern: u32) -> Option<Candidate> {
        (!self.context.options.is_out_of_time()).then_some(())?;
        let mut search = self.search();
        self.context.necessary(fault, &mut search);
        search.forget();
        match search.solve(&[self.context.faults.get(fault)], PATIENCE) {
            Outcome::Test(cube) => Some(Candidate { fault, pattern, cube }),
            _ => None,
        }
    }

    /// Prepares to compare one candidate with many.
    pub(super) fn with<'b>(&'b self, this: &'b Candidate) -> Comparison<'a, 'b> {
        let (context, mut search) = (self.context, self.search());
        let mut is_needed = Set::new(2 * context.model.nodes().len());
        context.necessary(this.fault, &mut search).iter().for_each(|need| is_needed.insert(need.index()));
        let mut bits = vec![None; context.model.inputs().len()];
        this.cube.0.iter().for_each(|bit| bits[bit.column as usize] = Some(bit.value));
        Comparison { context, start: search.work(), search, this, is_needed, bits }
    }
}

pub(super) struct Comparison<'a, 'b> {
    context: &'a Context<'a>,
    search: RefMut<'b, JointSearch<'a>>,
    start: u64,
    this: &'b Candidate,
    is_needed: Set,
    bits: Vec<Option<bool>>,
}

impl Comparison<'_, '_> {
    /// Whether a common test is known without a search.
    pub(super) fn plainly_fits(&self, other: &Candidate) -> bool {
        other.pattern == self.this.pattern
            || other.cube.0.iter().all(|bit| self.bits[bit.column as usize] != Some(!bit.value))
    }

    pub(super) fn is_incompatible(&mut self, other: &Candidate) -> bool {
        if self.plainly_fits(other) {
            return false;
        }
        let Self { context, search, this, is_needed, .. } = self;
        let contradicts = context.necessary(other.fault, search).iter().any(|&need| is_needed.has((!need).index()));
        let both = [this.fault, other.fault].map(|fault| context.faults.get(fault));
        search.forget();
        contradicts || matches!(search.solve(&both, PATIENCE), Outcome::NoTest(_))
    }

    /// That of its searches so far, in implications.
    pub(super) fn work(&self) -> u64 {
        self.search.work() - self.start
    }
}
