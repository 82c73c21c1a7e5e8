//! The nodes that a graph gets where a value passes a site, so that a fault can force them.

use crate::graph::{Builder, Edge, Place, row_of};
use crate::plan::{Faults, Moment, Phase, Time};
use crate::structure::Structure;
use crate::wave::Wave;
use atpg_sat_netlist::{FaultModel, Site, StuckAt};

/// A stretch of an at-speed test in which a slow site is not as in the good circuit. It holds for every delay that is
/// longer than the functional period.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Period {
    /// From the launch's leading edge until the inputs of the capture cycle change. The site may lag.
    Unsure,
    /// From there until the capture's leading edge has sampled. It has not moved yet.
    Stuck,
    /// From there until the trailing edge has sampled. Only a transition that was launched late is surely still due.
    Lingering,
    /// While the storage answers that edge. The site gets to its level, at a time that is not known.
    Arriving,
}

impl Period {
    /// That of a moment, if the cycle at this position launches.
    pub(crate) fn of(launch: usize, (phase, time): Moment) -> Option<Self> {
        let has_sampled = matches!(time, Time::StateMoves(_) | Time::StateMoved(_));
        let (is_launch, is_capture) = (phase.cycle() == launch, phase.cycle() == launch + 1);
        match (phase.kind(), has_sampled) {
            (Phase::PULSE_ON, true) | (Phase::PULSE_OFF, _) if is_launch => Some(Self::Unsure),
            (Phase::MEASURE, _) | (Phase::PULSE_ON, false) if is_capture => Some(Self::Stuck),
            (Phase::PULSE_ON, true) | (Phase::PULSE_OFF, false) if is_capture => Some(Self::Lingering),
            (Phase::PULSE_OFF, true) if is_capture && matches!(time, Time::StateMoves(_)) => Some(Self::Arriving),
            _ => None,
        }
    }
}

impl Structure<'_> {
    /// Whether a fault gets its place, given the function of [`Faults::Placed`].
    pub(crate) fn has_place(&self, site: Site, value: bool, is_left_out: &dyn Fn(StuckAt) -> bool) -> bool {
        !self.is_control[self.design.site_net(site)] || !is_left_out(StuckAt { site, value })
    }
}

impl Builder {
    /// What leaves a site that may be stuck at the values which `is_needed` picks.
    pub(crate) fn stuck_places(&mut self, site: Site, wave: Wave, is_needed: impl Fn(bool) -> bool) -> Wave {
        let [first, last] = self.level_places(Place::Level(site), wave, &is_needed);
        let changes = [wave.rises, wave.falls].map(|change| {
            if change != Edge::FALSE && (is_needed(false) || is_needed(true)) {
                self.place(Place::Change(site), change)
            } else {
                change
            }
        });
        Wave::new(first, last, changes)
    }

    fn level_places(&mut self, place: Place, wave: Wave, is_needed: impl Fn(bool) -> bool) -> [Edge; 2] {
        [wave.first, wave.last].map(|level| {
            let can_differ = |value: bool| level.constant() != Some(value) && is_needed(value);
            if can_differ(false) || can_differ(true) { self.place(place, level) } else { level }
        })
    }

    /// What leaves a site that may be slow to leave those values.
    pub(crate) fn slow_places(
        &mut self,
        site: Site,
        wave: Wave,
        (period, time): (Period, Time),
        is_needed: impl Fn(bool) -> bool,
    ) -> Wave {
        let [first, last] = match period {
            Period::Stuck => return self.stuck_places(site, wave, is_needed),
            Period::Unsure | Period::Arriving => self.level_places(Place::Unsure(site), wave, &is_needed),
            Period::Lingering => self.level_places(Place::Lingering(site), wave, &is_needed),
        };
        let may_arrive = period != Period::Unsure && matches!(time, Time::StateMoves(_));
        let changes = [(false, wave), (true, !wave)].map(|(value, away)| {
            if !may_arrive || !is_needed(value) {
                return away.rises;
            }
            let arrives = self.place(Place::Arrival { site, value, is_after: period == Period::Arriving }, Edge::FALSE);
            let has_left = away.ever(self);
            self.sum(&[&[away.rises], &[arrives, has_left]])
        });
        Wave::new(first, last, changes)
    }

    /// The switch and the row of a fault that inverts the cell output at a site, if there may be one.
    pub(crate) fn row_places(
        &mut self,
        structure: &Structure,
        faults: Faults,
        site: Site,
    ) -> Option<(Wave, Vec<Wave>)> {
        let design = structure.design;
        match faults {
            Faults::Built(fault) => {
                let fault = fault.filter(|&fault| fault.site == site && row_of(design, fault).is_some())?;
                Some((
                    Edge::TRUE.into(),
                    design.required_pins(fault).map(|(.., value)| Edge::TRUE.is(value).into()).collect(),
                ))
            }
            Faults::Placed(is_left_out) if structure.setup.fault_model == FaultModel::CellAware => {
                let pins = design.gate_at(site).map(|_| design.row_pins(site).count())?;
                let is_plain = pins == 1
                    && [0, 1]
                        .into_iter()
                        .filter_map(|row| design.row_fault(site, row))
                        .all(|fault| row_of(design, fault).is_none());
                let is_needed = [false, true].into_iter().any(|value| structure.has_place(site, value, is_left_out));
                let mut switch = |pin: Option<u8>| Wave::from(self.place(Place::Row(site, pin), Edge::FALSE));
                (!is_plain && is_needed).then(|| (switch(None), (0..pins as u8).map(|pin| switch(Some(pin))).collect()))
            }
            Faults::Placed(_) | Faults::Slow(..) => None,
        }
    }
}
