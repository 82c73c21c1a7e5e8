//! The kinds of rewrite.

use atpg_sat_model::{Lit, NodeId};

/// One rewrite.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Plan {
    /// A NOT or a buffer goes into its readers.
    Absorb(NodeId),
    /// An AND goes into the one AND that reads it.
    Flatten(NodeId),
    /// NOT extraction: De Morgan's law on these gates.
    Flip(Vec<NodeId>),
    /// Single-cube extraction: the gates with both literals share one gate for all they have in common.
    Cube(Lit, Lit),
    /// Double-cube extraction, and its dual: `as + at` becomes `a(s + t)`, for these terms of a gate.
    Terms(NodeId, Vec<NodeId>),
    /// A gate's readers take another literal with its function.
    Substitute(NodeId, Lit),
}
