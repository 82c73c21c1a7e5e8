//! A signal's value in every lane, in two or three values.

use crate::Block;
use atpg_sat_model::{Lit, MAX_FANINS, Node, Op};

/// With one rail, the lanes that are 1. With two, the lanes that are surely 1, then those that
/// may be: a lane that is only in the second is X.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rails<const R: usize>([Block; R]);

impl<const R: usize> Rails<R> {
    pub(crate) const ONE: Self = Self([Block::ALL; R]);

    /// With one rail, unknown lanes become 0.
    #[inline(always)]
    pub(crate) fn new(ones: Block, unknowns: Block) -> Self {
        let mut rails = [ones | unknowns; R];
        rails[0] = ones;
        Self(rails)
    }

    #[inline(always)]
    pub(crate) fn constant(value: bool) -> Self {
        Self([Block::splat(value); R])
    }

    #[inline(always)]
    pub(crate) fn ones(self) -> Block {
        self.0[0]
    }

    #[inline(always)]
    pub(crate) fn zeros(self) -> Block {
        !self.0[R - 1]
    }

    #[inline(always)]
    pub(crate) fn unknowns(self) -> Block {
        self.0[0] ^ self.0[R - 1]
    }

    /// Inverts the lanes of `lanes`. X stays X.
    #[inline(always)]
    pub(crate) fn flip(mut self, lanes: Block) -> Self {
        let known = lanes & !self.unknowns();
        self.0[0] ^= known;
        if R == 2 {
            self.0[R - 1] ^= known;
        }
        self
    }

    /// The value of a literal whose node has this value.
    #[inline(always)]
    pub(crate) fn through(self, lit: Lit) -> Self {
        self.flip(Block::splat(lit.is_inverted()))
    }

    #[inline(always)]
    fn and(mut self, other: Self) -> Self {
        self.0[0] &= other.0[0];
        self.0[R - 1] &= other.0[R - 1];
        self
    }

    /// The lanes in which one value is 0 and the other 1.
    #[inline(always)]
    pub(crate) fn contradicts(self, other: Self) -> Block {
        (self.ones() & other.zeros()) | (self.zeros() & other.ones())
    }

    /// The lanes in which the values are not the same. X is the same as X.
    #[inline(always)]
    pub(crate) fn differs(self, other: Self) -> Block {
        (self.0[0] ^ other.0[0]) | (self.0[R - 1] ^ other.0[R - 1])
    }

    /// A gate's output, from the values that it sees on its pins.
    #[inline(always)]
    pub(crate) fn gate(node: &Node, [a, b, c, d]: [Self; MAX_FANINS]) -> Self {
        if node.op() == Op::Xor {
            Self::new(a.contradicts(b), a.unknowns() | b.unknowns())
        } else {
            a.and(b).and(c.and(d))
        }
    }
}

/// Somewhere to look up the values of nodes.
pub(crate) trait Values<const R: usize> {
    /// The value of a literal.
    fn read(&self, lit: Lit) -> Rails<R>;

    /// What a gate sees on its pins.
    #[inline(always)]
    fn pins(&self, node: &Node) -> [Rails<R>; MAX_FANINS] {
        let &[a, b, c, d] = node.padded_fanins();
        [self.read(a), self.read(b), self.read(c), self.read(d)]
    }
}

impl<const R: usize> Values<R> for [Rails<R>] {
    #[inline(always)]
    fn read(&self, lit: Lit) -> Rails<R> {
        self[lit.node().index()].through(lit)
    }
}
