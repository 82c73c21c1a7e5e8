//! How well a design shifts and captures under some duties of its ports.

use crate::frame::{Conditions, Frame, Phase};
use crate::roles::Roles;
use crate::trace::{Flaw, Trace};
use atpg_sat_netlist::{ChainEnds, PinConstraint, Role, StateBit, lock_ups};
use foldhash::HashMap;
use std::cmp::Reverse;

/// The cells of one clock.
#[derive(Clone, Copy, Default)]
struct Domain {
    has_uncontrolled: bool,
    has_leading: bool,
}

pub(crate) struct Fitness {
    /// Less is better: the cells on chains, the scan cells that data reaches, those that race, and unruly cells.
    pub(crate) cost: (Reverse<usize>, Reverse<usize>, usize, usize),
    /// Whether all storage is on the chains, no test mode is held, and no data or output follows a clock.
    is_plain: bool,
    /// Whether data stops at a scan cell or a latch. Any clock may be to blame for that.
    has_breaks: bool,
    domains: HashMap<usize, Domain>,
}

impl Fitness {
    pub(crate) fn of(given: &Conditions, wanted: Option<&[ChainEnds]>) -> Self {
        let (design, mut frame) = (given.layout.design, Frame::new(given, Phase::Shift));
        let trace = Trace::new(&mut frame, wanted);
        let (roles, mut domains) = (Roles::new(given, &trace.chains), HashMap::<usize, Domain>::default());
        let links = || trace.chains.iter().flat_map(|chain| &chain.cells);
        for link in links() {
            let (role, domain) =
                (roles.roles[&design.registers()[link.register].bit()], domains.entry(link.clock).or_default());
            domain.has_uncontrolled |= role.is_uncontrolled();
            domain.has_leading |= matches!(role, Role::Scan { is_trailing: false, .. });
        }
        let (races, lock_ups) = (
            trace
                .flaws
                .iter()
                .filter(|&(bit, flaw)| trace.scan_cells.contains(bit) && matches!(flaw, Flaw::Race(_)))
                .count(),
            lock_ups(&trace.chains),
        );
        let is_break = |bit: &StateBit| trace.scan_cells.contains(bit) || given.layout.follows(*bit);
        Self {
            cost: (
                Reverse(links().count()),
                Reverse(trace.stages.keys().filter(|bit| trace.scan_cells.contains(bit)).count()),
                races,
                roles.unruly(),
            ),
            is_plain: links().count() + lock_ups.len() == design.state_bits().count()
                && roles.doubts.is_empty()
                && !given.pin_constraints.iter().any(|constraint| matches!(constraint, PinConstraint::Held(_)))
                && design.outputs().iter().all(|&net| !frame.net(net).reach.has_clock),
            has_breaks: trace.chains.is_empty() || trace.flaws.keys().any(is_break),
            domains,
        }
    }

    /// Whether the other off level of a clock could be better. Trying it costs the whole design.
    pub(crate) fn may_gain_by_turning(&self, clock: usize) -> bool {
        self.has_breaks
            || self
                .domains
                .get(&clock)
                .is_none_or(|domain| domain.has_uncontrolled || (self.is_plain && !domain.has_leading))
    }

    /// Whether `turned`, in which these clocks have their other off levels, is better. With nothing else at stake, a
    /// clock of a plain design is turned if all its cells then take their data when the pulse starts.
    pub(crate) fn gains_by_turning(&self, clocks: &[usize], turned: &Self) -> bool {
        let is_trailing = |clock: &usize| self.domains.get(clock).is_some_and(|domain| !domain.has_leading);
        turned.cost < self.cost || (turned.cost == self.cost && self.is_plain && clocks.iter().all(is_trailing))
    }
}
