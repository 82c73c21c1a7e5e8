//! Where a design can be faulty.

use crate::names::{NameId, Names};
use crate::{CellId, NetId};
use index_vec::IndexVec;

/// A place for a stuck-at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    /// A whole net.
    Stem(NetId),
    /// The branch to one input pin of a cell, counted from 0.
    Branch(CellId, u32),
    /// The branch to the output port at this position. Without pin sites, a net's first port
    /// stands for all its ports.
    OutputBranch(u32),
    /// A cell's three-state output. Stuck, it drives its value and cannot be switched off.
    ThreeState(CellId, u32),
}

/// A single stuck-at fault of a design.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StuckAt {
    /// The place.
    pub site: Site,
    /// The value at which it is stuck.
    pub value: bool,
}

/// Every name by which a site may be given.
#[derive(Clone, Debug)]
pub(crate) struct SiteIndex {
    pub(crate) names: Names<NameId>,
    pub(crate) sites: IndexVec<NameId, Site>,
}
