//! The capture cycle of a test through chains, as a plain graph that has every net at every moment.

mod graph;
mod miter;
mod replay;
mod unroll;

pub(crate) use graph::Graph;
pub(crate) use unroll::{Columns, unroll};
