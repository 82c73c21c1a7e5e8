//! What each flip-flop and latch holds in the rounds of a step, and the waves with which it gets there.

use super::{Answer, Levels, Unroller, Waves};
use crate::Line;
use crate::cells::{Lazy, Unknown, View};
use crate::signal::{Signal, Wave};
use crate::storage::{Bit, Controls, latch_wave};
use crate::time::{BEST, Behaviour, Frame, Stage, WORST};
use atpg_sat_netlist::{Expr, StateBit, Storage, StorageKind, controlling_flip_flops};

impl<'a> Unroller<'a> {
    fn bit(&mut self, bit: StateBit) -> Bit<'_> {
        let [unknown, glitch] = [Unknown::State(bit), Unknown::Glitch(bit)].map(|source| self.cells.unknown(source));
        Bit { gates: &mut self.cells.gates, unknown, glitch, overridden: &mut self.overridden }
    }

    pub(super) fn storage(&self, bit: StateBit) -> Option<&'a Storage> {
        self.cells.design.storage(bit).filter(|_| matches!(self.behaviours.get(&bit), Some(Behaviour::Clocked(_))))
    }

    pub(super) fn latch(&self, bit: StateBit) -> Option<&'a Storage> {
        self.storage(bit).filter(|storage| storage.kind != StorageKind::FlipFlop)
    }

    fn controls(&mut self, frame: Frame, bit: StateBit) -> Lazy<Controls> {
        let storage = self.storage(bit).expect("only storage that obeys its pins has controls");
        let waves = &mut Waves(self, frame);
        Ok(Controls { clock: waves.function(bit.0, &storage.clock)?, resets: resets(waves, bit, storage)? })
    }

    pub(super) fn answer(&mut self, frame: Frame, bit: StateBit) -> Lazy<Answer> {
        let Some(storage) = self.storage(bit) else {
            let ticks = self.steps[frame.step].ticks;
            let value = if ticks {
                Levels(self, frame.at(Stage::Race)).data(bit)
            } else {
                Levels(self, frame.before()).state(bit)
            };
            return Ok(Answer { value: value?, acts: Line::from(ticks), is_final: true });
        };
        if let Some(&known) = self.answers.get(&(frame.step, bit)) {
            return Ok(known);
        }
        let (is_latch, controls) = (self.latch(bit).is_some(), self.controls(frame.at(Stage::Driven), bit)?);
        let (clock, glitch) = (if is_latch { !controls.clock } else { controls.clock }, self.bit(bit).glitch);
        let trigger = clock.rising_edge(&mut self.cells.gates, glitch);
        let mut value = Levels(self, frame.before()).state(bit)?;
        if trigger != Line::FALSE {
            let data = Levels(self, frame.at(Stage::Race)).data(bit)?;
            value = self.cells.gates.choose(trigger, data, value);
        }
        value = self.bit(bit).after_reset_glitches(value, controls.resets, trigger);
        let levels = resets(&mut Levels(self, frame.at(Stage::Driven)), bit, storage)?;
        value = self.bit(bit).under_resets(value, levels);
        let is_final = !is_latch && self.controls(frame.at(WORST), bit)?.may_act(&mut self.cells.gates) == Line::FALSE;
        let answer = Answer { value, acts: controls.may_act(&mut self.cells.gates), is_final };
        self.answers.insert((frame.step, bit), answer);
        Ok(answer)
    }

    /// It is 0 if a flip-flop surely does not change late in the round after `earlier`.
    fn is_late(&mut self, earlier: Frame, bit: StateBit) -> Lazy<Line> {
        if earlier.stage == WORST || self.answer(earlier, bit)?.is_final {
            return Ok(Line::FALSE);
        } else if earlier.stage != BEST {
            return Ok(self.controls(earlier, bit)?.may_act(&mut self.cells.gates));
        }
        let starts = match self.steps[earlier.step].starts_late {
            Some(starts) => starts,
            None => {
                let mut each = Vec::new();
                let design = self.cells.design;
                for &other in
                    self.controlling.get_or_insert_with(|| controlling_flip_flops(design).into()).clone().iter()
                {
                    if self.storage(other).is_some() && !self.answer(earlier, other)?.is_final {
                        each.push(self.controls(earlier, other)?.may_act(&mut self.cells.gates));
                    }
                }
                *self.steps[earlier.step].starts_late.insert(self.cells.gates.or(&each))
            }
        };
        let is_possible = self.controls(earlier.at(WORST), bit)?.may_act(&mut self.cells.gates);
        Ok(self.cells.gates.and(&[starts, is_possible]))
    }

    /// What a flip-flop holds after a round other than the first. `earlier` is the round before.
    pub(super) fn flip_flop_state(&mut self, earlier: Frame, bit: StateBit) -> Lazy<Line> {
        let answer = self.answer(earlier, bit)?;
        let Some(storage) = self.storage(bit).filter(|_| !answer.is_final) else { return Ok(answer.value) };
        if earlier.stage == BEST {
            let is_late = self.is_late(earlier, bit)?;
            return Ok(self.bit(bit).spoiled_by(answer.value, is_late));
        }
        let (controls, levels) = (self.controls(earlier, bit)?, resets(&mut Levels(self, earlier), bit, storage)?);
        let mut gates = self.bit(bit);
        let value = gates.spoiled_by(answer.value, controls.clock.rise);
        let value = gates.after_reset_glitches(value, controls.resets, Line::FALSE);
        Ok(gates.under_resets(value, levels))
    }

    /// What a latch holds after a round, or at the start.
    pub(super) fn latch_state(&mut self, frame: Frame, bit: StateBit, storage: &'a Storage, start: Line) -> Lazy<Line> {
        let is_open = Levels(self, frame).function(bit.0, &storage.clock)?;
        let data = if is_open == Line::FALSE { Line::FALSE } else { Levels(self, frame).data(bit)? };
        let mut kept = start;
        if is_open != Line::TRUE && frame != Frame::START {
            let (answer, controls) = (self.answer(frame, bit)?, self.controls(frame, bit)?);
            kept = answer.value;
            if controls.clock.fall != Line::FALSE {
                let wave = Waves(self, frame).state(bit)?;
                kept = self.bit(bit).shut_during(kept, wave, controls.clock.fall);
            }
            kept = self.bit(bit).after_reset_glitches(kept, controls.resets, Line::FALSE);
        }
        let (value, levels) =
            (self.cells.gates.choose(is_open, data, kept), resets(&mut Levels(self, frame), bit, storage)?);
        Ok(self.bit(bit).under_resets(value, levels))
    }

    /// The wave with which a flip-flop answers, in a round other than the first.
    pub(super) fn flip_flop_wave(&mut self, earlier: Frame, bit: StateBit, before: Line) -> Lazy<Wave> {
        let (Answer { value, acts, .. }, late) = (self.answer(earlier, bit)?, self.is_late(earlier, bit)?);
        let gates = &mut self.cells.gates;
        let [rise, fall] = [[acts, !before, value], [acts, before, !value]].map(|change| {
            let change = gates.and(&change);
            gates.or(&[change, late])
        });
        Ok(Wave::from(before, rise, fall))
    }

    pub(super) fn latch_wave(&mut self, frame: Frame, bit: StateBit, storage: &'a Storage, before: Line) -> Lazy<Wave> {
        let early = frame.at(Stage::Driven);
        let (controls, mut data) =
            ([self.controls(early, bit)?, self.controls(frame, bit)?], [Wave::steady(before); 2]);
        let [open_early, open_late] =
            controls.map(|controls| controls.clock.high(&mut self.cells.gates) != Line::FALSE);
        if open_early || open_late {
            data[0] = Waves(self, early).function(bit.0, &storage.next)?;
        }
        if open_late {
            data[1] = Waves(self, frame).function(bit.0, &storage.next)?;
        }
        Ok(latch_wave(&mut self.cells.gates, before, controls, data))
    }
}

/// The signals of the reset and the set of some storage.
fn resets<'a, V: View<'a>>(view: &mut V, (cell, _): StateBit, storage: &'a Storage) -> Lazy<[V::Signal; 2]> {
    let mut signal = |expr: &'a Option<Expr>| {
        expr.as_ref().map_or(Ok(V::Signal::steady(Line::FALSE)), |expr| view.function(cell, expr))
    };
    Ok([signal(&storage.clear)?, signal(&storage.preset)?])
}
