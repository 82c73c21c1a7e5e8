//! How well a design shifts and captures under some pin constraints.

use crate::frame::{Conditions, Frame, Phase};
use crate::roles::Roles;
use crate::trace::{Blockage, Trace};
use atpg_sat_netlist::{ChainEnds, PinConstraint, Role, StateBit, lock_ups};
use foldhash::HashMap;
use std::cmp::Reverse;

/// The cells of one clock.
#[derive(Clone, Copy, Default)]
struct Domain {
    has_uncontrolled: bool,
    has_leading: bool,
}

pub(crate) struct Score {
    /// Less is better: the cells on chains, the scan cells that data reaches, those that race, and uncontrolled cells.
    pub(crate) cost: (Reverse<usize>, Reverse<usize>, usize, usize),
    /// Whether all storage is on the chains, no test mode is held, and no data or output follows a clock.
    is_plain: bool,
    /// Whether data stops at a scan cell or a latch. Any clock may be to blame for that.
    has_breaks: bool,
    domains: HashMap<usize, Domain>,
}

impl Score {
    pub(crate) fn of(conditions: &Conditions, wanted: Option<&[ChainEnds]>) -> Self {
        let (design, mut frame) = (conditions.layout.design, Frame::new(conditions, Phase::Shift));
        let trace = Trace::new(&mut frame, wanted);
        let (roles, mut domains) = (Roles::new(conditions, &trace.chains), HashMap::<usize, Domain>::default());
        let cells = || trace.chains.iter().flat_map(|chain| &chain.cells);
        for cell in cells() {
            let (role, domain) =
                (roles.roles[&design.registers()[cell.register].bit()], domains.entry(cell.clock).or_default());
            domain.has_uncontrolled |= role.is_uncontrolled();
            domain.has_leading |= matches!(role, Role::Scan { is_trailing: false, .. });
        }
        let (races, lock_ups) = (
            trace
                .blockages
                .iter()
                .filter(|&(bit, blockage)| trace.scan_cells.contains(bit) && matches!(blockage, Blockage::Race(_)))
                .count(),
            lock_ups(&trace.chains),
        );
        let is_break = |bit: &StateBit| trace.scan_cells.contains(bit) || conditions.layout.follows(*bit);
        Self {
            cost: (
                Reverse(cells().count()),
                Reverse(trace.stages.keys().filter(|bit| trace.scan_cells.contains(bit)).count()),
                races,
                roles.uncontrolled(),
            ),
            is_plain: cells().count() + lock_ups.len() == design.state_bits().count()
                && roles.violations.is_empty()
                && !conditions.pin_constraints.iter().any(|constraint| matches!(constraint, PinConstraint::Held(_)))
                && design.outputs().iter().all(|&net| !frame.net(net).reach.has_clock),
            has_breaks: trace.chains.is_empty() || trace.blockages.keys().any(is_break),
            domains,
        }
    }

    /// Whether the other off level of a clock could be better. Trying it costs the whole design.
    pub(crate) fn may_gain_by_inverting(&self, clock: usize) -> bool {
        self.has_breaks
            || self
                .domains
                .get(&clock)
                .is_none_or(|domain| domain.has_uncontrolled || (self.is_plain && !domain.has_leading))
    }

    /// Whether `inverted`, in which these clocks have their other off levels, is better. With nothing else at loss, a
    /// clock of a plain design is inverted if all its cells then take their data when the pulse starts.
    pub(crate) fn gains_by_inverting(&self, clocks: &[usize], inverted: &Self) -> bool {
        let is_trailing = |clock: &usize| self.domains.get(clock).is_some_and(|domain| !domain.has_leading);
        inverted.cost < self.cost || (inverted.cost == self.cost && self.is_plain && clocks.iter().all(is_trailing))
    }
}
