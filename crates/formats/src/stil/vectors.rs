//! The steps of a file in the design's terms: single vectors, and loads.

use super::definitions::Definitions;
use super::errors::unsupported;
use super::names::AT_SPEED_NOTE;
use super::step::Step;
use super::waveforms::Times;
use atpg_sat_netlist::{Applied, Design, Logic, Problem};

/// A tester cycle.
#[derive(Clone, Debug)]
pub(super) struct Vector {
    pub(super) line: u32,
    pub(super) applied: Vec<Applied>,
    pub(super) expected: Vec<Logic>,
    /// The inputs that pulse, each with its off level.
    pub(super) offs: Vec<(usize, bool)>,
    pub(super) fixed: Vec<usize>,
    pub(super) times: Times,
    /// The positions of its waveform table, and of the pattern's statement that it comes from.
    pub(super) table: usize,
    pub(super) call: usize,
}

/// A shift, and the cycles up to the next one.
#[derive(Debug)]
pub(super) struct Load {
    pub(super) shift: Vector,
    /// The number of shifts, with the last one.
    pub(super) count: usize,
    /// By port, for those that get data.
    pub(super) entering: Vec<(usize, Vec<Applied>)>,
    pub(super) leaving: Vec<(usize, Vec<Logic>)>,
    /// The other cycles of its call.
    pub(super) framing: Vec<Vector>,
    /// The last shift, if it stands after the `Shift` block. Its scan data is among the others'.
    pub(super) last_shift: Option<Vector>,
    /// The time from the leading edge of the last shift to the end of the call.
    pub(super) pause: u64,
    pub(super) capture: Vec<Vector>,
    pub(super) number: Option<u64>,
    pub(super) is_chain_test: bool,
    pub(super) is_noted_at_speed: bool,
}

impl Vector {
    pub(super) fn new(design: &Design, definitions: &Definitions, step: &Step) -> Result<Self, Problem> {
        let input = |signal: usize| definitions.signals[signal].pin.and_then(|pin| pin.input);
        let mut cycle = Self {
            line: step.line,
            times: step.times,
            table: step.table,
            call: step.call,
            applied: vec![Applied::Undriven; design.inputs().len()],
            expected: vec![Logic::X; design.outputs().len()],
            offs: step.offs.iter().filter_map(|&(signal, off)| Some((input(signal)?, off))).collect(),
            fixed: step.fixed.iter().filter_map(|&signal| input(signal)).collect(),
        };
        for (signal, &(drive, expected)) in definitions.signals.iter().zip(&step.acts) {
            let Some(pin) = signal.pin else { continue };
            if (pin.input.is_none() && drive != Applied::Undriven) || (pin.output.is_none() && expected != Logic::X) {
                return Err(unsupported(
                    step.line,
                    format!("{} is used against its direction", Problem::quote(pin.name)),
                ));
            }
            pin.input.inspect(|&input| cycle.applied[input] = drive);
            pin.output.inspect(|&output| cycle.expected[output] = expected);
        }
        for input in (0..cycle.applied.len()).filter(|&input| design.as_bidirectional(input).is_none()) {
            if cycle.applied[input] == Applied::Undriven {
                cycle.applied[input] = Applied::Level(Logic::X);
            }
        }
        Ok(cycle)
    }

    pub(super) fn measures(&self) -> bool {
        self.expected.iter().any(|&bit| bit != Logic::X)
    }

    pub(super) fn pulses(&self) -> bool {
        !self.offs.is_empty()
    }

    /// What is on an input before and after any pulse.
    pub(super) fn level(&self, input: usize) -> Applied {
        self.offs.iter().find(|&&(pulsed, _)| pulsed == input).map_or(self.applied[input], |&(_, off)| off.into())
    }
}

impl Load {
    /// The load that a statement of a pattern makes, if it has a `Shift` block.
    pub(super) fn new(design: &Design, definitions: &Definitions, call: &[Step]) -> Result<Self, Problem> {
        let (first, stray) = (&call[0], || unsupported(call[0].line, "a load pulses outside its one `Shift` block"));
        let [before, after] = call.split(|step| step.streams.is_some()).collect::<Vec<&[Step]>>()[..] else {
            return Err(stray());
        };
        let vectors = |steps: &[Step]| -> Result<Vec<Vector>, Problem> {
            steps.iter().map(|step| Vector::new(design, definitions, step)).collect()
        };
        let step = &call[before.len()];
        let (mut before, mut after, streams) = (vectors(before)?, vectors(after)?, || step.streams.iter().flatten());
        let pins = || streams().filter_map(|(signal, acts)| Some((definitions.signals[*signal].pin?, acts)));
        let mut load = Self {
            shift: Vector::new(design, definitions, step)?,
            count: streams().map(|(_, acts)| acts.len()).max().unwrap_or(0),
            entering: pins()
                .filter_map(|(pin, acts)| Some((pin.input?, acts.iter().map(|act| act.0).collect())))
                .collect(),
            leaving: pins()
                .filter_map(|(pin, acts)| Some((pin.output?, acts.iter().map(|act| act.1).collect())))
                .collect(),
            framing: Vec::new(),
            last_shift: None,
            pause: 0,
            capture: Vec::new(),
            number: first.label.and_then(|label| label.strip_prefix("pattern")?.trim().parse().ok()),
            is_chain_test: first.note.is_some_and(|note| note.starts_with("chain_test")),
            is_noted_at_speed: first.note == Some(AT_SPEED_NOTE),
        };
        load.take_measures(before.last_mut(), after.first_mut());
        if after.first().is_some_and(|next| next.pulses() && next.offs == load.shift.offs) {
            let last = after.remove(0);
            load.entering.iter_mut().for_each(|(input, bits)| bits.push(last.applied[*input]));
            (load.count, load.last_shift) = (load.count + 1, Some(last));
        }
        let Times { period, pulse, .. } = load.last_shift.as_ref().unwrap_or(&load.shift).times;
        let periods = after.iter().map(|vector| vector.times.period);
        load.pause = periods.fold(period.saturating_sub(pulse.unwrap_or_default()[0]), u64::saturating_add);
        load.framing = [before, after].concat();
        if load.framing.iter().any(Vector::pulses) {
            return Err(stray());
        }
        if load.framing.iter().any(Vector::measures) {
            return Err(unsupported(first.line, "a load measures more than its shifts bring out"));
        }
        Ok(load)
    }

    /// Whether a vector has the levels of a shift, scan data aside.
    fn is_as_in_shift(&self, vector: &Vector) -> bool {
        (0..vector.applied.len()).all(|input| {
            vector.level(input) == self.shift.level(input) || self.entering.iter().any(|&(port, _)| port == input)
        })
    }

    /// Adds to the unload what the vectors on either side of the `Shift` block measure of it.
    fn take_measures(&mut self, before: Option<&mut Vector>, after: Option<&mut Vector>) {
        let take = |vector: &mut Vector, output: usize| std::mem::replace(&mut vector.expected[output], Logic::X);
        let after = after.filter(|next| next.pulses() || (self.is_as_in_shift(next) && !self.shift.times.is_late()));
        let is_late = self.shift.times.is_late() || after.as_ref().is_some_and(|next| next.times.is_late());
        if let Some(next) = after {
            self.leaving.iter_mut().for_each(|(output, bits)| bits.push(take(next, *output)));
        }
        // A shift that measures after its pulse sees the next cell, so the vector before it measures the last one.
        let is_idle = self.leaving.iter().flat_map(|(_, bits)| bits).all(|&bit| bit == Logic::X);
        let mut first = before.filter(|vector| (is_late || is_idle) && self.is_as_in_shift(vector));
        if is_late || first.is_some() {
            for (output, bits) in &mut self.leaving {
                bits.insert(0, first.as_mut().map_or(Logic::X, |vector| take(vector, *output)));
            }
        }
    }

    /// The last shift, if it forces or measures more than the others do. It is then a capture cycle in any test.
    pub(super) fn own_last_shift(&self) -> Option<&Vector> {
        self.last_shift.as_ref().filter(|last| last.measures() || !self.is_as_in_shift(last))
    }
}
