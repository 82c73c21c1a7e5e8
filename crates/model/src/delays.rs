//! Where a transition fault acts: a site that is slower than one period, by any amount.
//!
//! If the site has its old value before the launch, it surely keeps that up to the capture's leading edge. So in the
//! capture cycle it is a stuck site. Storage that takes data on a trailing edge also sees two other periods. There the
//! site passes gates that make it X, and the fault forces the line that switches those on. The gates are left out of the
//! model where no such storage needs them, so most faults have one site.

use crate::gates::Gates;
use crate::signal::{Part, Signal};
use crate::sites::{Side, Sites};
use crate::time::Period;
use crate::{Injection, Line, LineMap, Lit, Model};
use atpg_sat_netlist::{Design, DesignFault, NetId, Site, StuckAt};
use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;

/// The transition faults of a model.
#[derive(Debug)]
pub(crate) struct Delays<'a> {
    design: &'a Design,
    /// Each net's line before the launch.
    launch_levels: IndexVec<NetId, Line>,
    /// The same for what the three-state outputs pull.
    launch_pulls: HashMap<(Site, Side), Line>,
    /// The lines that switch a fault on, outside the capture cycle.
    switches: HashMap<StuckAt, Line>,
    /// The copies of the edges that pass each site at speed, each after the edge itself.
    edges: HashMap<Site, Vec<(Line, Line)>>,
    /// The sites that a pulse itself passes.
    pulsed: HashSet<Site>,
    /// Whether the late value has come.
    unknown: Line,
}

/// How far a model can be trusted with a transition fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    Exact,
    /// Its tests are right, but an X may hide others.
    Cautious,
}

impl<'a> Delays<'a> {
    pub(crate) fn new(design: &'a Design, gates: &mut Gates) -> Self {
        let (launch_levels, launch_pulls, switches, edges, pulsed) = Default::default();
        Self { design, launch_levels, launch_pulls, switches, edges, pulsed, unknown: gates.builder.unknown() }
    }

    /// Takes the lines of the nets before the launch.
    pub(crate) fn launch_from(&mut self, levels: &IndexVec<NetId, Line>) {
        self.launch_levels.clone_from(levels);
    }

    fn launch_line(&self, site: Site, side: Side) -> Option<Line> {
        match site {
            Site::ThreeState(..) => self.launch_pulls.get(&(site, side)).copied(),
            _ => Some(self.launch_levels[self.design.site_net(site)]),
        }
    }

    /// What leaves a site, given what enters it. `launched` is its net's level after the launch's leading edge, if that
    /// is known.
    pub(crate) fn pass<S: Signal>(
        &mut self,
        (gates, sites): (&mut Gates, &mut Sites),
        (site, side): (Site, Side),
        (period, launched): (Period, Option<Line>),
        signal: S,
    ) -> S {
        if let (Period::Launch, Site::ThreeState(..), true) = (period, site, S::IS_LEVEL) {
            self.launch_pulls.extend(signal.as_steady().map(|line| ((site, side), line)));
        }
        if matches!(period, Period::Slow | Period::Launch) || !sites.has_fault_at(site) {
            return signal;
        }
        // Only a pulse makes a level binary. So the switches and arrivals that reach levels are plain buffers.
        let mut is_pulsed = false;
        signal.map(|line, part| {
            is_pulsed |= part == Part::Level && line.constant().is_none() && gates.is_binary(line);
            line
        });
        // Such a site gets no place. Leaving it as it is keeps the places of the others the same, whichever faults are modelled.
        if is_pulsed {
            self.pulsed.insert(site);
            return signal;
        }
        let launch = self.launch_line(site, side);
        if period == Period::Arriving {
            let is_unmoved = launch.is_some() && signal.as_steady() == launch;
            return if is_unmoved { signal } else { self.mark_arrival(gates, site, signal) };
        }
        signal.blurred().map(|line, part| match part {
            Part::Edge => self.mark_edge(gates, site, line),
            // The fault requires that this line has the value which it would force.
            Part::Level if Some(line) == launch => line,
            Part::Level if period == Period::Capture => sites.pass(gates, site, side, line),

            Part::Level => [false, true].into_iter().fold(line, |line, value| {
                let effect = StuckAt { site, value };
                if sites.has_fault(effect) { self.hold_back(gates, effect, side, launched, line) } else { line }
            }),
        })
    }

    fn mark_edge(&mut self, gates: &mut Gates, site: Site, edge: Line) -> Line {
        if edge == Line::FALSE {
            return edge;
        }
        self.edge_copy(site, edge, || gates.buffer_of_ones(edge))
    }

    /// A site's one copy of an edge.
    fn edge_copy(&mut self, site: Site, edge: Line, make: impl FnOnce() -> Line) -> Line {
        let known = self.edges.entry(site).or_default();
        known.iter().find(|(entering, _)| *entering == edge).map(|&(_, copy)| copy).unwrap_or_else(|| {
            known.push((edge, make()));
            known[known.len() - 1].1
        })
    }

    /// A wave with a further edge that is 0 in the good circuit. A gate that blocks the site's change while the clock is on
    /// may let it through when it comes late.
    fn mark_arrival<S: Signal>(&mut self, gates: &mut Gates, site: Site, signal: S) -> S {
        let edge = self.edge_copy(site, Line::FALSE, || gates.builder.buffer(Line::FALSE));
        signal.in_doubt(gates, edge)
    }

    /// A line that a fault may keep at its old value. It surely does if the change came after the launch's leading edge.
    fn hold_back(
        &mut self,
        gates: &mut Gates,
        effect: StuckAt,
        side: Side,
        launched: Option<Line>,
        line: Line,
    ) -> Line {
        let old = effect.value != (side == Side::PullDown);
        let is_on = *self.switches.entry(effect).or_insert_with(|| gates.builder.buffer(Line::FALSE));
        let is_late = gates.or(&[self.unknown, launched.map_or(Line::FALSE, |level| level ^ !old)]);
        let is_held = gates.and(&[is_on, is_late]);
        gates.and(&[line ^ old, !is_held]) ^ old
    }

    /// The line that is 1 if a fault's site has its old value before the launch.
    pub(crate) fn launch_condition(&self, DesignFault { site, value, .. }: DesignFault) -> Line {
        match site {
            Site::ThreeState(..) => self.launch_line(site, if value { Side::Value } else { Side::PullDown }),
            _ => self.launch_line(site, Side::Value).map(|line| line ^ !value),
        }
        .unwrap_or(Line::FALSE)
    }

    /// Completes what a fault forces in the capture cycle. One whose late change may reach a clock or a reset could make
    /// an edge at any time, and so gets no place at all.
    pub(crate) fn place(
        &self,
        (model, lines): (&Model, &LineMap),
        fault: DesignFault,
        sites: &mut Vec<Injection>,
        requires: &mut Vec<Lit>,
    ) -> Placement {
        let matters = |line: Line, value: bool| {
            lines.is_kept(line).then(|| lines.stuck(line, value)).filter(|site| model.node(site.node).is_observable())
        };
        let (mut edges, condition) = (self.edges.get(&fault.site).into_iter().flatten(), self.launch_condition(fault));
        if self.pulsed.contains(&fault.site) || edges.any(|&(_, copy)| matters(copy, false).is_some()) {
            sites.clear();
            return Placement::Cautious;
        }
        let switch = self.switches.get(&fault.effect()).and_then(|&line| matters(line, true));
        sites.extend(switch);
        match condition.constant() {
            Some(false) => sites.clear(),
            Some(true) => {}
            None => requires.push(lines.value(condition)),
        }
        if switch.is_some() { Placement::Cautious } else { Placement::Exact }
    }
}
