//! Nodes, and their values with or without inversion.

use index_vec::define_index_type;
use std::ops::{BitXor, Not};

define_index_type! {
    /// A node of a [`crate::Model`]. A node's number is above those of its fanins.
    pub struct NodeId = u32;
    // A design's size limit keeps every model far below 2^31 nodes.
    DISABLE_MAX_INDEX_CHECK = true;
}

/// A node's value, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    /// Node 0 of every model: the constant 1.
    pub const TRUE: Self = Self(0);
    /// Its inverse.
    pub const FALSE: Self = Self(1);

    /// The node's value, inverted if asked.
    #[inline(always)]
    pub fn new(node: NodeId, inverted: bool) -> Self {
        Self(node.raw() << 1 | u32::from(inverted))
    }

    /// The node.
    #[inline(always)]
    pub fn node(self) -> NodeId {
        NodeId::from_raw(self.0 >> 1)
    }

    /// Whether this is the inverse of the node's value.
    #[inline(always)]
    pub fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    /// A dense number, for tables with two entries a node.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<NodeId> for Lit {
    #[inline(always)]
    fn from(node: NodeId) -> Self {
        Self::new(node, false)
    }
}

impl Not for Lit {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        self ^ true
    }
}

impl BitXor<bool> for Lit {
    type Output = Self;
    #[inline(always)]
    fn bitxor(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }
}
