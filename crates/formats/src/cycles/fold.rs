//! Finding the shifts among single cycles: they pulse the chains' clocks while the scan enables are on.

use super::recording::{Shifts, Step, Times, Vector};
use atpg_sat_netlist::{Logic, Protocol, Schedule};
use std::collections::BTreeSet;

/// What tells a shift from a capture.
pub(super) struct Shifting {
    pub(super) protocol: Protocol,
    clocks: BTreeSet<usize>,
    scan_outputs: BTreeSet<usize>,
}

impl Shifting {
    pub(super) fn new(protocol: Protocol) -> Self {
        let clocks = protocol.chains.iter().flat_map(|chain| &chain.cells).map(|cell| cell.clock).collect();
        Self { scan_outputs: protocol.chains.iter().map(|chain| chain.output).collect(), clocks, protocol }
    }

    fn is_enabled(&self, vector: &Vector) -> bool {
        let is_on =
            |&input: &usize| self.protocol.scan_enable_level(input).is_none_or(|on| vector.level(input) == on.into());
        self.protocol.scan_enables.iter().all(is_on)
    }

    pub(super) fn is_shift(&self, vector: &Vector) -> bool {
        self.is_enabled(vector) && self.clocks.iter().all(|&clock| vector.off(clock).is_some())
    }

    /// Whether a cycle can be part of a load: it shifts or waits, and looks only at the chains.
    fn fits_a_load(&self, vector: &Vector) -> bool {
        let is_seen = |(output, &bit): (usize, &Logic)| bit == Logic::X || self.scan_outputs.contains(&output);
        (if vector.pulses() { self.is_shift(vector) } else { self.is_enabled(vector) })
            && vector.expected.iter().enumerate().all(is_seen)
    }
}

struct Folder<'a> {
    shifting: &'a Shifting,
    folded: Vec<Step>,
    /// The shifts in a row so far.
    run: Vec<Step>,
    /// What has come since the last of them. A chain's output keeps its value until the next.
    waiting: Option<Step>,
    /// A number that no statement of the file has.
    call: usize,
}

/// The same cycles, with the shifts of each load as one step.
pub(super) fn fold(steps: Vec<Step>, shifting: &Shifting) -> Vec<Step> {
    let call = steps.iter().map(|step| step.vector.call).max().unwrap_or(0);
    let mut folder = Folder { shifting, folded: Vec::new(), run: Vec::new(), waiting: None, call };
    for Step { vector, shifts, mut mark } in steps {
        if shifts.is_some() || !shifting.fits_a_load(&vector) {
            folder.end_run(false);
            folder.folded.push(Step { vector, shifts, mark });
            continue;
        }
        for mut vector in vector.in_order() {
            vector.times.strobe = vector.times.strobe.filter(|_| !vector.times.is_late());
            folder.add(Step { vector, shifts: None, mark: std::mem::take(&mut mark) });
        }
    }
    folder.end_run(true);
    folder.folded
}

impl Folder<'_> {
    fn add(&mut self, mut step: Step) {
        if let Some(before) = self.waiting.take_if(|before| step.vector.take_expected(&before.vector)) {
            let Times { strobe, pulse, .. } = &mut step.vector.times;
            *strobe = strobe.or(before.vector.times.strobe.filter(|&at| pulse.is_none_or(|[start, _]| at < start)));
            step.mark = before.mark.or(step.mark);
        }
        if self.waiting.is_some() {
            self.end_run(false);
        }
        if step.vector.pulses() { self.run.push(step) } else { self.waiting = Some(step) }
    }

    fn end_run(&mut self, is_last: bool) {
        let longest = self.shifting.protocol.longest().max(1);
        // The last bit of the last unload needs no pulse after it.
        if let Some(before) = self.run.last().filter(|_| is_last && !self.run.len().is_multiple_of(longest))
            && let Some(last) = self.waiting.take()
        {
            self.run.push(Step { vector: Vector { expected: last.vector.expected, ..before.vector.clone() }, ..last });
        }
        let (run, chains) = (std::mem::take(&mut self.run), &self.shifting.protocol.chains);
        // A capture may shift too. It shows by its other inputs, unless those change all the time.
        let is_alike = |a: &Step, b: &Step| {
            let mut differing =
                (0..a.vector.applied.len()).filter(|&input| a.vector.applied[input] != b.vector.applied[input]);
            differing.all(|input| chains.iter().any(|chain| chain.input == input))
        };
        let mut lengths: Vec<usize> = run.chunk_by(is_alike).map(<[Step]>::len).collect();
        if lengths.iter().all(|&length| length < longest) {
            lengths = vec![run.len()];
        }
        let mut rest = run.into_iter();
        for length in lengths {
            let part = rest.by_ref().take(length).collect();
            self.add_loads(part, longest, is_last && rest.len() == 0);
        }
        self.folded.extend(self.waiting.take());
    }

    /// Makes as many whole loads of this length as some shifts hold. Those that are too few for one stay capture cycles.
    fn add_loads(&mut self, mut run: Vec<Step>, length: usize, is_last: bool) {
        let (loads, extra) = (run.len() / length, run.len() % length);
        let mut last = match loads {
            0 if !is_last => Vec::new(),
            2.. if extra <= Schedule::MOST_CYCLES => run.split_off(run.len() - length),
            _ => run.split_off(loads.saturating_sub(1) * length),
        };
        let captures = run.split_off(run.len() / length * length);
        run.chunks_mut(length).for_each(|shifts| self.add_load(shifts));
        self.folded.extend(captures);
        self.add_load(&mut last);
    }

    fn add_load(&mut self, run: &mut [Step]) {
        self.call += 1;
        run.iter_mut().for_each(|step| step.vector.call = self.call);
        // A last shift with a timing of its own may launch a transition.
        let is_timed = matches!(run, [.., before, last] if before.vector.table != last.vector.table);
        let (run, launch) = run.split_at(run.len() - usize::from(is_timed));
        let Some(first) = run.first() else { return };
        let (vectors, chains) = (|| run.iter().map(|step| &step.vector), &self.shifting.protocol.chains);
        let mut inputs: BTreeSet<usize> = chains.iter().map(|chain| chain.input).collect();
        for applied in vectors().map(|vector| &vector.applied).filter(|&applied| *applied != first.vector.applied) {
            inputs.extend((0..applied.len()).filter(|&input| applied[input] != first.vector.applied[input]));
        }
        let entering = |input: usize| (input, vectors().map(|vector| vector.applied[input]).collect());
        let leaving = |&output: &usize| (output, vectors().map(|vector| vector.expected[output]).collect());
        let shifts = Shifts {
            count: run.len(),
            entering: inputs.into_iter().map(entering).collect(),
            leaving: self.shifting.scan_outputs.iter().map(leaving).collect(),
        };
        self.folded.push(Step { shifts: Some(Box::new(shifts)), ..first.clone() });
        self.folded.extend_from_slice(launch);
    }
}
