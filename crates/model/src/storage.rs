//! What a flip-flop or a latch does with the waves on its pins.

use crate::Line;
use crate::gates::Gates;
use crate::signal::{Signal, Wave};
use foldhash::HashSet;

/// The waves on the clock of some storage, and on its reset and its set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Controls {
    pub(crate) clock: Wave,
    pub(crate) resets: [Wave; 2],
}

impl Controls {
    /// It is 0 if neither the reset nor the set can change.
    pub(crate) fn resets_move(self, gates: &mut Gates) -> Line {
        let [clear, preset] = self.resets;
        gates.or(&[clear.rise, clear.fall, preset.rise, preset.fall])
    }

    /// It is 0 if a flip-flop surely keeps its value.
    pub(crate) fn may_act(self, gates: &mut Gates) -> Line {
        let resets = self.resets_move(gates);
        gates.or(&[self.clock.rise, resets])
    }
}

/// The gates of one bit of state.
pub(crate) struct Bit<'a> {
    pub(crate) gates: &'a mut Gates,
    /// The X that it holds if it is spoiled.
    pub(crate) unknown: Line,
    /// The X that says whether a glitch spoils it.
    pub(crate) glitch: Line,
    /// Values that a reset and a set have already acted on. Acting again would change nothing.
    pub(crate) overridden: &'a mut HashSet<(Line, [Line; 2])>,
}

impl Bit<'_> {
    /// A value, unless its reset or its set acts. It is X while both do.
    pub(crate) fn under_resets(&mut self, value: Line, resets @ [clear, preset]: [Line; 2]) -> Line {
        if resets == [Line::FALSE; 2] || self.overridden.contains(&(value, resets)) {
            return value;
        }
        let set = self.gates.or(&[preset, value]);
        let ways = [self.gates.and(&[!clear, set]), self.gates.and(&[clear, preset, self.unknown])];
        let result = self.gates.or(&ways);
        self.overridden.insert((result, resets));
        result
    }

    /// A value after these waves on its reset and set, but for the levels at which they end. They may glitch, or end
    /// just as `trigger` makes the storage take its data.
    pub(crate) fn after_reset_glitches(&mut self, value: Line, resets: [Wave; 2], trigger: Line) -> Line {
        let pulses = resets.map(|reset| {
            let race = self.gates.and(&[trigger, reset.fall]);
            let pulse = self.gates.or(&[if reset.is_clean { Line::FALSE } else { reset.rise }, race]);
            self.gates.and(&[pulse, self.glitch])
        });
        self.under_resets(value, pulses)
    }

    /// What a latch keeps if it may shut at any time of a wave on its output: X, unless that cannot leave the value.
    pub(crate) fn shut_during(&mut self, value: Line, output: Wave, shuts: Line) -> Line {
        let [rises, falls] = [output.rise, output.fall].map(|change| self.gates.and(&[shuts, change, self.glitch]));
        let stays = self.gates.and(&[value, !falls]);
        self.gates.or(&[stays, rises])
    }

    /// A value, or X if there may be an edge at a time when the data is not known.
    pub(crate) fn spoiled_by(&mut self, value: Line, edge: Line) -> Line {
        let is_spoiled = self.gates.and(&[edge, self.glitch]);
        self.gates.choose(is_spoiled, self.unknown, value)
    }
}

/// The wave on a latch's output. `controls` and `data` are the waves while the ports change, and then while the
/// storage answers.
pub(crate) fn latch_wave(gates: &mut Gates, before: Line, controls: [Controls; 2], data: [Wave; 2]) -> Wave {
    let [early, late] = controls.map(|controls| controls.clock);
    let (opens, [open_early, open_late]) =
        (gates.or(&[early.rise, late.rise]), [early, late].map(|wave| wave.high(gates)));
    let ever_open = gates.or(&[open_early, late.rise]);
    let resets = controls.map(|controls| controls.resets_move(gates));
    let shuts_on_a_change = early.fall != Line::FALSE && (early.rise != Line::FALSE || data[0].as_steady().is_none());
    let guard = late.as_steady().filter(|_| !shuts_on_a_change && resets == [Line::FALSE; 2]);
    let mut rise = |before: Line, [first, second]: [Wave; 2]| {
        let ways: [&[Line]; 3] = [&[opens, !before, first.before], &[ever_open, first.rise], &[open_late, second.rise]];
        let ways = ways.map(|way| gates.and(way));
        let rise = gates.or(&[&ways[..], &resets].concat());
        guard.map_or(rise, |guard| gates.guarded(rise, guard))
    };
    let wave = Wave::from(before, rise(before, data), rise(!before, data.map(|wave| !wave)));
    wave.as_steady().map_or(wave, Wave::steady)
}
