//! A word of patterns that can still take further tests.

use atpg_sat_model::{Fault, Injection, InputValue, Lit, Model, NodeId};
use atpg_sat_netlist::LogicMatrix;
use atpg_sat_sim::{Block, LANES, PAGE, Page, Readers, Word, spread};
use atpg_sat_structural::{Given, Test};

/// Invariant: a fixed value never changes. So a test stays in its pattern, and a fault that does not fit never will.
pub(super) struct OpenWord<'a> {
    model: &'a Model,
    /// The patterns of the words before it.
    earlier: usize,
    stimuli: Word,
    /// The patterns as of the last update.
    pages: Vec<Page>,
    /// The lanes that have changed since.
    stale: Block,
    /// For each column, the lanes in which a test has counted on its bit since.
    claimed: Vec<Block>,
}

impl<'a> OpenWord<'a> {
    /// No patterns yet.
    pub(super) fn new(model: &'a Model, earlier: usize) -> Self {
        let claimed = vec![Block::NONE; model.inputs().len()];
        let stimuli = Word { lanes: Block::NONE, ones: claimed.clone(), unknowns: None };
        Self { model, earlier, stimuli, pages: Vec::new(), stale: Block::NONE, claimed }
    }

    pub(super) fn stimuli(&self) -> &Word {
        &self.stimuli
    }

    /// The lanes that hold a pattern.
    pub(super) fn lanes(&self) -> Block {
        self.stimuli.lanes
    }

    /// The number of the others.
    pub(super) fn room(&self) -> usize {
        LANES - self.lanes().count()
    }

    /// Its patterns and those of the words before it.
    pub(super) fn all_patterns(&self) -> usize {
        self.earlier + self.lanes().count()
    }

    pub(super) fn pages(&self) -> usize {
        self.pages.len()
    }

    /// Adds a valid pattern that has nothing fixed but the constraints, and gives its lane.
    pub(super) fn open(&mut self, matrix: &LogicMatrix, row: usize) -> usize {
        let (lane, (ones, _)) = (self.lanes().count(), matrix.planes(row));
        let (page, position) = (lane / PAGE, lane % PAGE);
        if page == self.pages.len() {
            self.pages.push(Page::new(self.model));
        }
        for (column, lanes) in self.stimuli.ones.iter_mut().enumerate() {
            lanes.0[page] |= (ones[column / 64] >> (column % 64) & 1) << position;
        }
        self.model.constraints().iter().for_each(|constraint| self.pages[page].fix(constraint.node(), 1 << position));
        self.stimuli.lanes.insert(lane);
        self.stale.insert(lane);
        lane
    }

    /// Puts a test into its pattern, unless another has counted on the opposite of one of its bits since the last update.
    pub(super) fn insert(&mut self, test: &Test, lane: usize) -> bool {
        let clashes = |&InputValue { column, value }: &InputValue| {
            self.claimed[column as usize].contains(lane) && self.stimuli.ones[column as usize].contains(lane) != value
        };
        if test.bits.0.iter().any(clashes) {
            return false;
        }
        let (page, mask) = (lane / PAGE, 1 << (lane % PAGE));
        for bit in &test.bits.0 {
            let ones = &mut self.stimuli.ones[bit.column as usize].0[page];
            *ones = if bit.value { *ones | mask } else { *ones & !mask };
            self.claimed[bit.column as usize].insert(lane);
        }
        test.values.iter().for_each(|value| self.pages[page].fix(value.node(), mask));
        self.stale.insert(lane);
        true
    }

    /// The patterns, and the update that has to run before they are asked anything else.
    pub(super) fn updater(&mut self) -> (&Word, impl FnOnce() + Send) {
        let Self { model, stimuli, pages, stale, claimed, .. } = self;
        let (stimuli, stale) = (&*stimuli, std::mem::take(stale));
        let update = move || {
            claimed.fill(Block::NONE);
            spread(pages.iter_mut().enumerate().filter(|&(at, _)| stale.0[at] != 0).collect(), |(at, page)| {
                page.update(model, |column| stimuli.ones[column].0[at]);
            });
        };
        (stimuli, update)
    }

    pub(super) fn given(&'a self, lane: usize, readers: &'a Readers) -> Given<'a> {
        Given::new(&self.pages[lane / PAGE], lane % PAGE, readers)
    }

    /// Those of some lanes that a function keeps, page by page.
    #[inline]
    fn narrow(&self, mut lanes: Block, keep: impl Fn(&Page) -> u64) -> Block {
        let in_use = lanes.0.iter_mut().zip(&self.pages).filter(|(lanes, _)| **lanes != 0);
        in_use.for_each(|(lanes, page)| *lanes &= keep(page));
        lanes
    }

    /// The lanes that have fixed a literal at 1.
    pub(super) fn fixed_ones(&self, lit: Lit) -> Block {
        self.narrow(self.lanes(), |page| page.fixed_ones(lit))
    }

    /// Those of some lanes that have fixed none of some literals at 0.
    pub(super) fn allowing<'l>(&self, needs: impl IntoIterator<Item = &'l Lit>, lanes: Block) -> Block {
        needs.into_iter().fold(lanes, |lanes, &need| self.narrow(lanes, |page| !page.fixed_ones(!need)))
    }

    /// Those of some lanes that leave no path open from any of some nodes.
    pub(super) fn blocking(&self, nodes: &[NodeId], lanes: Block) -> Block {
        self.narrow(lanes, |page| !nodes.iter().fold(0, |open, &node| open | page.line(node).unblocked))
    }

    /// The lanes that may yet excite a fault at one of its sites, and leave a path open from there.
    pub(super) fn screen(&self, fault: Fault) -> Block {
        let at_site = |page: &Page, site: &Injection| {
            page.line(site.node).unblocked & !page.fixed_ones(!site.activation(self.model))
        };
        self.narrow(self.lanes(), |page| fault.sites.iter().fold(0, |lanes, site| lanes | at_site(page, site)))
    }

    /// Those of some lanes that have already fixed the most of what a fault needs. The last needs count first.
    pub(super) fn best_fits(&self, needs: &[Lit], lanes: Block) -> Block {
        let prefer = |lanes: Block, &need: &Lit| {
            Some(self.narrow(lanes, |page| page.fixed_ones(need))).filter(|best| !best.is_empty()).unwrap_or(lanes)
        };
        needs.iter().rev().fold(lanes, prefer)
    }
}
