//! The lanes in which the good circuit has what a fault requires.

use crate::Block;
use crate::rails::{Rails, Values};
use atpg_sat_model::{Lit, Model, Op};
use std::sync::OnceLock;

/// The loaded word in three values. A word is simulated in two where no X reaches an output or a constraint, but a
/// fault may require a value of any node. Few do so behind a source of X, so this waits for the first of them.
#[derive(Debug, Default)]
pub(crate) struct Conditions(OnceLock<Vec<Rails<2>>>);

impl Conditions {
    /// Those of `lanes` in which all the literals are surely 1.
    #[inline(always)]
    pub(crate) fn met<const R: usize>(
        &self,
        model: &Model,
        good: &[Rails<R>],
        requires: &[Lit],
        mut lanes: Block,
    ) -> Block {
        for &lit in requires {
            let is_exact = R == 2 || !model.node(lit.node()).may_be_unknown();
            lanes &= if is_exact { good.read(lit).ones() } else { self.three_valued(model, good).read(lit).ones() };
        }
        lanes
    }

    #[cold]
    fn three_valued<const R: usize>(&self, model: &Model, good: &[Rails<R>]) -> &[Rails<2>] {
        self.0.get_or_init(|| {
            let mut values = Vec::with_capacity(good.len());
            for (node, two_valued) in model.nodes().iter().zip(good) {
                values.push(match node.op() {
                    _ if !node.may_be_unknown() => Rails::new(two_valued.ones(), Block::NONE),
                    Op::Unknown => Rails::new(Block::NONE, Block::ALL),
                    _ => Rails::gate(node, values.pins(node)),
                });
            }
            values
        })
    }
}
