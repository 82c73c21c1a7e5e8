//! Steps as the first cycles, and then loads with their captures.

use super::recording::{Mark, Shifts, Step, Times, Vector};
use atpg_sat_netlist::{Applied, Logic, Problem};

/// Some shifts, and the cycles up to the next ones.
#[derive(Debug)]
pub(super) struct Load {
    pub(super) shift: Vector,
    /// The number of shifts, with the last one.
    pub(super) count: usize,
    /// By port, for those that get data.
    pub(super) entering: Vec<(usize, Vec<Applied>)>,
    pub(super) leaving: Vec<(usize, Vec<Logic>)>,
    /// The cycles of the same statement that only change the ports, before the shifts and after them.
    pub(super) framing: Vec<Vector>,
    /// The last shift, if it is a step of its own. Its scan data is among the others'.
    pub(super) last_shift: Option<Vector>,
    /// The time from the leading edge of the last shift to the end of the framing.
    pub(super) pause: u64,
    pub(super) capture: Vec<Vector>,
    pub(super) mark: Mark,
}

/// The cycles before the first load, and the loads. `is_shift` is asked only where the cycles leave that open.
pub(super) fn find_loads(
    steps: Vec<Step>,
    is_shift: &dyn Fn(&Vector) -> Result<bool, Problem>,
) -> Result<(Vec<Vector>, Vec<Load>), Problem> {
    let (mut init, mut loads, mut steps) = (Vec::new(), Vec::<Load>::new(), steps.into_iter().peekable());
    // The mark of the statement at hand.
    let mut marked = (None, Mark::default());
    while let Some(Step { vector: shift, shifts, mark }) = steps.next() {
        let (call, earlier) = (shift.call, loads.last_mut().map_or(&mut init, |load| &mut load.capture));
        marked = (Some(call), if marked.0 == Some(call) { marked.1.or(mark) } else { mark });
        let Some(shifts) = shifts else {
            earlier.push(shift);
            continue;
        };
        let (Shifts { count, entering, leaving }, mark) = (*shifts, std::mem::take(&mut marked.1));
        let (framing, capture) = Default::default();
        let mut load = Load { shift, count, entering, leaving, framing, last_shift: None, pause: 0, capture, mark };
        let is_own = |step: &Step| step.vector.call == call && step.shifts.is_none();
        let mut next = steps.peek_mut().filter(|step| is_own(step)).map(|step| &mut step.vector);
        let ends_with_shift = match &next {
            Some(next) if next.pulses() && next.offs == load.shift.offs => load.is_as_in_shift(next) || is_shift(next)?,
            _ => false,
        };
        next = next.filter(|next| ends_with_shift || !next.pulses());
        load.take_measures(earlier.last_mut().filter(|before| before.call == call && !before.pulses()), next);
        load.framing.extend(std::iter::from_fn(|| earlier.pop_if(|before| before.call == call && !before.is_active())));
        if let Some(Step { vector: last, .. }) = steps.next_if(|_| ends_with_shift) {
            load.entering.iter_mut().for_each(|(input, bits)| bits.push(last.applied[*input]));
            (load.count, load.last_shift) = (load.count + 1, Some(last));
        }
        let Times { period, pulse, .. } = load.last_shift.as_ref().unwrap_or(&load.shift).times;
        load.pause = period.saturating_sub(pulse.unwrap_or_default()[0]);
        while let Some(after) = steps.next_if(|step| is_own(step) && !step.vector.is_active()) {
            load.pause = load.pause.saturating_add(after.vector.times.period);
            load.framing.push(after.vector);
        }
        loads.push(load);
    }
    Ok((init, loads))
}

impl Load {
    /// What is on an input in each of its shifts, or once if that is the same in all.
    pub(super) fn in_shifts(&self, input: usize) -> &[Applied] {
        let stream = self.entering.iter().find(|&&(port, _)| port == input);
        stream.map_or(std::slice::from_ref(&self.shift.applied[input]), |(_, bits)| bits)
    }

    /// Whether a vector has the levels of a shift, scan data aside.
    fn is_as_in_shift(&self, vector: &Vector) -> bool {
        (0..vector.applied.len()).all(|input| {
            vector.level(input) == self.shift.level(input) || self.entering.iter().any(|&(port, _)| port == input)
        })
    }

    /// Adds to the unload what the vectors on either side of the shifts measure of it.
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
