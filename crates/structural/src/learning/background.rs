//! Keeping a model's constraints out of a search, until its test meets them.
//!
//! One pattern satisfies them all. A search takes them as that pattern's fixed values, and justifies anew only those
//! whose bits it changes. So a test costs what it touches, however many buses or clocks the model has.

use super::given::Given;
use super::{DetachedSearch, EffortLimit};
use atpg_sat_model::{Cube, InputValue, Model, Op, Outcome, Testability};
use atpg_sat_netlist::Logic;
use atpg_sat_sim::{Page, Readers};

/// The search for the pattern.
const EFFORT: EffortLimit = EffortLimit::Backtracks(1000);

/// Bits that satisfy the constraints.
#[derive(Debug)]
pub struct Background {
    page: Page,
    readers: Readers,
    bits: Cube,
}

impl Background {
    /// Such bits, if a short search finds any.
    pub fn new(model: &Model, costs: &Testability) -> Option<Self> {
        let Outcome::Test(cube) = DetachedSearch::new(model).justify(model, costs, model.constraints(), EFFORT) else {
            return None;
        };
        let (stimulus, mut page) = (cube.to_stimulus(model.inputs().len()), Page::new(model));
        model.constraints().iter().for_each(|constraint| page.fix(constraint.node(), 1));
        page.update(model, |column| u64::from(stimulus[column] == Logic::One));
        let is_needed = |column: &usize| {
            let input = model.inputs()[*column];
            page.line(input).needed & 1 == 1 && model.node(input).op() == Op::Input
        };
        let bit = |column: usize| InputValue { column: column as u32, value: stimulus[column] == Logic::One };
        let bits = Cube((0..stimulus.len()).filter(is_needed).map(bit).collect());
        Some(Self { page, readers: Readers::new(model), bits })
    }

    /// The bits. A cube that was found over them is a test with those whose columns it leaves open. So are several such
    /// cubes together.
    pub fn bits(&self) -> &Cube {
        &self.bits
    }

    pub(super) fn given(&self) -> Given<'_> {
        Given { page: &self.page, position: 0, readers: &self.readers, is_background: true }
    }
}
