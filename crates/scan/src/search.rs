//! Finding the few port values that make a signal plain.

use crate::frame::Frame;
use crate::signal::Origin;
use crate::tuning::PORTS_TRIED;
use atpg_sat_netlist::{NetId, PinConstraint};
use foldhash::HashSet;

/// Values for some inputs.
pub(crate) type Assignment = Vec<(usize, bool)>;

/// The nets whose values may still change some roots', and the ports among them.
pub(crate) struct Cone {
    /// In order.
    pub(crate) nets: Vec<NetId>,
    /// The nearest first.
    ports: Vec<usize>,
}

impl Cone {
    /// Each of its nets costs one of `budget`, and there is no cone once that is spent.
    pub(crate) fn new(frame: &Frame, roots: impl IntoIterator<Item = NetId>, budget: &mut usize) -> Option<Self> {
        if *budget == 0 {
            return None;
        }
        let (layout, mut seen) = (frame.conditions.layout, HashSet::default());
        let mut is_new = |net: &NetId| frame.net(*net).signal.constant().is_none() && seen.insert(*net);
        let mut nets: Vec<NetId> = roots.into_iter().filter(&mut is_new).collect();
        let (mut next, mut ports) = (0, Vec::new());
        while let Some(&net) = nets.get(next) {
            if let Some(Origin::Port(port)) = frame.net(net).signal.origin()
                && layout.design.inputs()[port] == net
            {
                let is_free = matches!(frame.conditions.pin_constraints[port], PinConstraint::Data { shift: None, .. });
                ports.extend((is_free && !frame.conditions.scan_inputs.contains(&port)).then_some(port));
            }
            nets.extend(layout.sources(net).filter(&mut is_new));
            next += 1;
        }
        nets.sort_unstable_by_key(|&net| layout.ranks[net]);
        *budget = budget.saturating_sub(nets.len());
        Some(Self { nets, ports })
    }

    /// What `look` sees under an assignment. The frame is then as it was.
    fn under<T>(&self, frame: &mut Frame, assignment: &[(usize, bool)], look: impl FnOnce(&mut Frame) -> T) -> T {
        assignment.iter().for_each(|&(port, level)| frame.set_port(port, Some(level)));
        frame.settle(&self.nets);
        let seen = look(frame);
        assignment.iter().for_each(|&(port, _)| frame.set_port(port, None));
        frame.settle(&self.nets);
        seen
    }

    /// Of the smallest assignments that get a score, the first with the highest. Each net that is
    /// evaluated costs one of `budget`.
    pub(crate) fn search<S: Ord>(
        &self,
        frame: &mut Frame,
        budget: &mut usize,
        mut score: impl FnMut(&mut Frame, &[(usize, bool)]) -> Option<S>,
    ) -> Option<Assignment> {
        let mut candidates: Vec<(usize, Assignment)> = vec![(0, Vec::new())];
        for width in PORTS_TRIED.map(|width| width.min(self.ports.len())) {
            let extend = |(first, before): (usize, Assignment)| {
                let choices = (first..width).flat_map(|at| [(at, true), (at, false)]);
                choices.map(move |(at, level)| (at + 1, [&before[..], &[(self.ports[at], level)]].concat()))
            };
            candidates = candidates.into_iter().flat_map(extend).collect();
            let mut best: Option<(S, &Assignment)> = None;
            for (_, assignment) in &candidates {
                let Some(rest) = budget.checked_sub(2 * self.nets.len()) else { break };
                *budget = rest;
                let scored = self.under(frame, assignment, |frame| score(frame, assignment));
                if let Some(scored) = scored.filter(|scored| best.as_ref().is_none_or(|(most, _)| scored > most)) {
                    best = Some((scored, assignment));
                }
            }
            if let Some((_, assignment)) = best {
                return Some(assignment.clone());
            }
        }
        None
    }
}
