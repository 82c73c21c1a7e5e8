//! What the repairs start from.

use crate::chains::Member;
use crate::controls::Controls;
use crate::levels::Levels;
use atpg_sat_netlist::{CellId, Design};
use foldhash::HashSet;

/// What is known of a design when its repairs are planned.
pub(crate) struct Survey<'a> {
    pub(crate) design: &'a Design,
    /// Those of every test.
    pub(crate) levels: &'a Levels,
    pub(crate) controls: &'a Controls,
    pub(crate) members: &'a [Member],
    /// The cells that the user wants left alone.
    pub(crate) spared: &'a HashSet<CellId>,
    /// Whether the scan enable stays off from one capture to the next. Behind a test access port it may glitch there.
    pub(crate) is_enable_clean: bool,
}

impl Survey<'_> {
    pub(super) fn may_change(&self, cell: CellId) -> bool {
        !self.design.is_kept(cell) && !self.spared.contains(&cell)
    }
}
