//! Where a design can be faulty.

use crate::{CellId, Design, NetId};

/// A place for a stuck-at fault. Only a net with more than one use has branches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    /// A whole net.
    Stem(NetId),
    /// The branch to one input pin of a cell, counted from 0.
    Branch(CellId, u32),
    /// The branch to an output port.
    OutputBranch(NetId),
}

/// A single stuck-at fault of a design.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StuckAt {
    /// The place.
    pub site: Site,
    /// The value at which it is stuck.
    pub value: bool,
}

impl Design {
    /// Every site: the stems in net order, the branches in pin order, then the branches to outputs.
    pub fn sites(&self) -> impl Iterator<Item = Site> {
        let branches = self.cells().indices().flat_map(move |cell| {
            let pins = self.cell_inputs(cell).iter().zip(0..);
            pins.filter(|&(&net, _)| self.uses(net) > 1).map(move |(_, pin)| Site::Branch(cell, pin))
        });
        let outputs = self.nets().filter(|&net| self.is_output(net) && self.uses(net) > 1);
        self.nets().map(Site::Stem).chain(branches).chain(outputs.map(Site::OutputBranch))
    }

    /// The net that a site lies on.
    pub fn site_net(&self, site: Site) -> NetId {
        match site {
            Site::Stem(net) | Site::OutputBranch(net) => net,
            Site::Branch(cell, pin) => self.cell_inputs(cell)[pin as usize],
        }
    }
}
