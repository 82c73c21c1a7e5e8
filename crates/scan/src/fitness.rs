//! How well a design shifts and captures under some duties of its ports.

use crate::frame::{Conditions, Frame, Phase};
use crate::roles::Roles;
use crate::trace::{Flaw, Trace};
use atpg_sat_netlist::{ChainEnds, Role};
use foldhash::HashMap;
use std::cmp::Reverse;

pub(crate) struct Fitness {
    /// Less is better: the cells on chains, the stages that data reaches, races, unruly cells and trailing-edge cells.
    pub(crate) cost: (Reverse<usize>, Reverse<usize>, usize, usize, usize),
    /// Whether data stops at a scan cell or a latch. Any clock may be to blame for that.
    has_breaks: bool,
    /// For each clock, whether it has an unruly cell, and by how many its trailing-edge cells outnumber the others.
    clocks: HashMap<usize, (bool, isize)>,
}

impl Fitness {
    pub(crate) fn of(given: &Conditions, wanted: Option<&[ChainEnds]>) -> Self {
        let trace = Trace::new(&mut Frame::new(given, Phase::Shift), wanted);
        let (roles, mut clocks) = (Roles::new(given, &trace.chains), HashMap::<usize, (bool, isize)>::default());
        let (mut cells, mut trailing) = (0, 0);
        for link in trace.chains.iter().flat_map(|chain| &chain.links) {
            if let Role::Scan { is_trailing, is_unruly } =
                roles.roles[&given.layout.design.registers()[link.register].bit()]
            {
                let (has_unruly, surplus) = clocks.entry(link.clock).or_default();
                (*has_unruly, *surplus) = (*has_unruly || is_unruly, *surplus + if is_trailing { 1 } else { -1 });
                (cells, trailing) = (cells + 1, trailing + usize::from(is_trailing));
            }
        }
        let races = trace.flaws.values().filter(|flaw| matches!(flaw, Flaw::Race(_))).count();
        let has_breaks =
            cells == 0 || trace.flaws.keys().any(|bit| trace.scan_cells.contains(bit) || given.layout.follows(*bit));
        Self {
            cost: (Reverse(cells), Reverse(trace.stages.len()), races, roles.unruly(), trailing),
            has_breaks,
            clocks,
        }
    }

    /// Whether the other off level of a clock could be better. Trying it costs the whole design.
    pub(crate) fn may_gain_by_turning(&self, clock: usize) -> bool {
        self.has_breaks || self.clocks.get(&clock).is_none_or(|&(has_unruly, surplus)| has_unruly || surplus > 0)
    }
}
