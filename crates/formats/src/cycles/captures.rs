//! The vectors after a load as capture cycles, and whether the last two of those are at speed.

use super::load::Load;
use super::recording::Vector;
use atpg_sat_netlist::{FaultModel, Launch, Logic, PinConstraint, Protocol, Setup};
use foldhash::HashSet;

/// A capture follows its last shift at speed if it comes within this part of the shift's period. Slow tables often
/// differ by a little, and a scan enable that is timed needs far less.
const SHIFT_LAUNCH_DIVISOR: u64 = 2;

/// A pattern's cycles. Each forces, measures and pulses, in that order.
pub(super) struct Captures {
    pub(super) cycles: Vec<Vector>,
    pub(super) is_at_speed: bool,
    /// Whether the first is the last shift, which the load then lacks.
    pub(super) starts_with_shift: bool,
    /// The line of a measure that is left out, since it follows a capture at speed.
    pub(super) lost_measure: Option<u32>,
}

impl Load {
    /// The time between the leading edges of its last two pulses, if they are at speed. The first may be a shift's.
    pub(super) fn functional_period(&self) -> Option<u64> {
        let start = |at: usize| self.capture[at].times.pulse.unwrap_or_default()[0];
        let until = |from: usize, to: usize| {
            self.capture[from..to].iter().map(|vector| vector.times.period).fold(start(to), u64::saturating_add)
        };
        let mut pulses = (0..self.capture.len()).rev().filter(|&at| self.capture[at].pulses());
        let (last, slow) = (pulses.next()?, self.shift.times.period);
        match pulses.next() {
            Some(launch) => Some(until(launch, last).saturating_sub(start(launch))).filter(|&time| time < slow),
            None => Some(self.pause.saturating_add(until(0, last))).filter(|&time| time <= slow / SHIFT_LAUNCH_DIVISOR),
        }
    }

    /// Whether it has several cycles, and the last one changes an input or measures.
    pub(super) fn needs_fast_ports(&self) -> bool {
        let [.., launch, last] = &self.joined()[..] else { return false };
        last.measures() || (0..last.applied.len()).any(|input| launch.level(input) != last.level(input))
    }

    /// The last shift as a capture cycle.
    fn shift_cycle(&self) -> Vector {
        self.last_shift.clone().unwrap_or_else(|| {
            let mut last = Vector { expected: vec![Logic::X; self.shift.expected.len()], ..self.shift.clone() };
            self.entering.iter().for_each(|(input, bits)| last.applied[*input] = bits[bits.len() - 1]);
            last
        })
    }

    /// Its vectors, with a measure after a pulse as a vector of its own.
    fn in_order(&self) -> impl Iterator<Item = Vector> {
        self.capture.iter().cloned().flat_map(Vector::in_order)
    }

    /// Its cycles, where a force, a measure and a pulse may each have a vector. Idle ones at the end are left out.
    fn joined(&self) -> Vec<Vector> {
        let mut cycles: Vec<Vector> = Vec::new();
        for mut vector in self.in_order() {
            let has_same_levels =
                |before: &Vector| (0..vector.applied.len()).all(|input| before.level(input) == vector.level(input));
            if cycles.last().is_some_and(|before| !before.pulses() && has_same_levels(before)) {
                cycles.pop_if(|before| vector.take_expected(before));
            }
            cycles.push(vector);
        }
        cycles.truncate(cycles.iter().rposition(Vector::is_active).map_or(cycles.len(), |last| last + 1));
        cycles
    }
}

/// What tells the patterns at speed in one file from the slow ones.
pub(super) struct Speeds<'a> {
    setup: &'a Setup,
    protocol: &'a Protocol,
    is_ours: bool,
    /// The waveform tables of each launch and capture whose pulses are close. A file with none has one timing throughout.
    fast_tables: HashSet<[usize; 2]>,
}

impl<'a> Speeds<'a> {
    pub(super) fn new(loads: &[Load], is_ours: bool, setup: &'a Setup, protocol: &'a Protocol) -> Self {
        let tables = |load: &Load| {
            let mut pulses = load.capture.iter().rev().filter(|vector| vector.pulses());
            let last = pulses.next()?;
            Some([pulses.next().or(load.last_shift.as_ref()).unwrap_or(&load.shift).table, last.table])
        };
        let fast_tables = loads.iter().filter(|load| load.functional_period().is_some()).filter_map(tables).collect();
        Self { setup, protocol, is_ours, fast_tables }
    }

    /// Whether two cycles are at speed, although no two pulses show it.
    fn is_taken_as_fast(&self, pair: [&Vector; 2]) -> bool {
        let is_reset =
            |&(input, _): &(usize, bool)| matches!(self.protocol.pin_constraints[input], PinConstraint::Reset(_));
        let is_timed = match self.fast_tables.is_empty() {
            true => self.setup.fault_model == FaultModel::Transition,
            false => {
                !pair.iter().all(|cycle| cycle.pulses()) && self.fast_tables.contains(&pair.map(|cycle| cycle.table))
            }
        };
        is_timed && !pair.iter().any(|cycle| cycle.times.is_late() || cycle.offs.iter().any(is_reset))
    }

    /// Whether the last shift launches for a pattern's only cycle. For other faults, it is a shift like any other.
    fn launches_by_shift(&self, load: &Load, only: &Vector) -> bool {
        let is_asked = load.last_shift.is_some() || self.setup.at_speed.launch != Launch::Capture;
        self.setup.fault_model == FaultModel::Transition
            && (load.functional_period().is_some() || (is_asked && self.is_taken_as_fast([&load.shift_cycle(), only])))
    }

    pub(super) fn captures(&self, load: &Load, is_chain_test: bool) -> Captures {
        let mut cycles: Vec<Vector> = if self.is_ours { load.in_order().collect() } else { load.joined() };
        let (mut is_at_speed, mut lost_measure) = (self.is_ours && load.mark.is_at_speed, None);
        let mut starts_with_shift = load.own_last_shift().is_some();
        if !self.is_ours {
            if let Some(last) = cycles.iter().rposition(Vector::pulses).filter(|_| load.functional_period().is_some()) {
                is_at_speed = cycles[..last].iter().any(Vector::pulses);
                if is_at_speed {
                    lost_measure = cycles.drain(last + 1..).find(Vector::measures).map(|cycle| cycle.line);
                }
            }
            if let [.., launch, last] = &cycles[..] {
                // A vector that only prepares the ports within a call launches nothing.
                let is_launch = launch.is_active() || launch.call != last.call;
                is_at_speed |= !is_chain_test && is_launch && self.is_taken_as_fast([launch, last]);
            }
            if !is_at_speed && cycles.iter().filter(|cycle| cycle.is_active()).count() <= 1 {
                cycles.drain(..cycles.len().saturating_sub(1));
            }
            if matches!(&cycles[..], [only] if !is_chain_test && self.launches_by_shift(load, only)) {
                (is_at_speed, starts_with_shift) = (true, true);
            }
        }
        if starts_with_shift {
            cycles.insert(0, load.shift_cycle());
        }
        Captures { is_at_speed: is_at_speed && cycles.len() > 1, cycles, starts_with_shift, lost_measure }
    }
}
