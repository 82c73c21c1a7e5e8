//! The storage off the chains that can carry a value from one capture cycle to the next.

use crate::{CellId, Design, Driver, Expr, NetId, PinConstraint, Protocol, Role, StateBit, Storage, StorageKind};
use crate::{lock_ups, looped_latches};
use index_vec::{IndexVec, index_vec};

impl Protocol {
    /// The bits off the chains that one cycle may write, and whose value may matter in a later one. All others are
    /// constants, are X for ever, or reach nothing that is measured.
    pub fn carried_state(&self, design: &Design) -> Vec<StateBit> {
        let is_off_chain = |bit: StateBit| !matches!(self.roles.get(&bit), Some(Role::Scan { .. } | Role::Constant(_)));
        let mut bits: Vec<(StateBit, &Storage)> = design.state_bits().filter(|&(bit, _)| is_off_chain(bit)).collect();
        if !bits.is_empty() {
            let (is_seen, may_change, looped) =
                (self.seen_cells(design), self.changing_nets(design), looped_latches(design));
            let is_written = |cell: CellId, storage: &Storage| {
                let is_clocked =
                    Expr::pins(&storage.clock).into_iter().any(|pin| may_change[design.cell_inputs(cell)[pin]]);
                // A fault may open a latch or work a reset, but no stuck value makes an edge.
                is_clocked || storage.kind != StorageKind::FlipFlop || storage.controls().next().is_some()
            };
            bits.retain(|&(bit, storage)| is_seen[bit.0] && is_written(bit.0, storage) && !looped.contains(&bit));
        }
        bits.into_iter().map(|(bit, _)| bit).collect()
    }

    /// Whether further cycles can give a fault a test that the fewest do not. They cannot if each starts from a state
    /// that a load gives too, and ends in one that an unload shows.
    pub fn gains_from_cycles(&self, design: &Design) -> bool {
        let lock_ups = lock_ups(&self.chains);
        let holds_nothing = |bit: &StateBit| self.roles.get(bit) == Some(&Role::Open) || lock_ups.contains(bit);
        self.is_cautious || !self.masked_cells.is_empty() || !self.carried_state(design).iter().all(holds_nothing)
    }

    /// Whether a path leads from each cell to an output or a scan cell, through any gates and storage.
    fn seen_cells(&self, design: &Design) -> IndexVec<CellId, bool> {
        let mut is_seen = index_vec![false; design.cells().len()];
        let scanned = self.scanned().into_iter().map(|register| design.registers()[register].cell);
        let mut due: Vec<CellId> =
            design.outputs().iter().flat_map(|&net| design.driving_cells(net)).chain(scanned).collect();
        // The drivers of a three-state net matter even if nothing reads it, since they must not fight.
        due.extend(design.buses().iter().flat_map(|bus| &bus.drivers).map(|&(cell, _)| cell));
        while let Some(cell) = due.pop() {
            if !std::mem::replace(&mut is_seen[cell], true) {
                due.extend(design.cell_inputs(cell).iter().flat_map(|&net| design.driving_cells(net)));
            }
        }
        is_seen
    }

    /// Whether each net follows storage, or a port that the tester changes.
    fn changing_nets(&self, design: &Design) -> IndexVec<NetId, bool> {
        let mut may_change = index_vec![false; design.nets().len()];
        for (&net, constraint) in design.inputs().iter().zip(&self.pin_constraints) {
            may_change[net] = !matches!(constraint, PinConstraint::Held(_) | PinConstraint::Unknown);
        }
        for &net in design.order() {
            let has_state =
                |cell: CellId| design.cells()[cell].kind.typed().is_some_and(|typed| !typed.storage.is_empty());
            let is_source = design.driver(net) != Driver::Input && design.driving_cells(net).any(has_state);
            may_change[net] = may_change[net] || is_source || design.sources(net).any(|source| may_change[source]);
        }
        may_change
    }
}
