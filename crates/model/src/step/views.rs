//! A frame as the cells see it: its nets, state and ports, as levels or as waves.

use super::{Levels, Wanted, Waves};
use crate::Line;
use crate::cells::{Cells, Lazy, Unknown, View};
use crate::signal::{Signal, Wave};
use crate::sites::Side;
use crate::time::{Behaviour, Frame, Stage};
use atpg_sat_netlist::{CellId, Column, NetId, Site, StateBit};

impl Levels<'_, '_> {
    /// The value that some storage would take.
    pub(crate) fn data(&mut self, bit: StateBit) -> Lazy<Line> {
        match self.0.cells.design.storage(bit) {
            Some(storage) => self.function(bit.0, &storage.next),
            None => self.operand(bit.0, 0),
        }
    }
}

impl<'a> View<'a> for Levels<'_, 'a> {
    type Signal = Line;

    #[inline]
    fn cells(&mut self) -> &mut Cells<'a> {
        &mut self.0.cells
    }

    #[inline]
    fn net(&mut self, net: NetId) -> Lazy<Line> {
        let frame = if self.0.is_untouched(self.1, net) { self.1.before() } else { self.1 };
        let whole = &self.0.steps[frame.step].whole;
        let is_whole = frame.stage == Frame::START.stage && !whole.is_empty();
        if let Some(known) = if is_whole { whole[net] } else { self.0.levels.get(&(frame, net)).copied() } {
            return Ok(known);
        }
        self.0.descend((frame, net, Wanted::Level))?;
        let level = Levels(self.0, frame).evaluate(net)?;
        self.0.cells.depth -= 1;
        if is_whole {
            self.0.steps[frame.step].whole[net] = Some(level);
        } else {
            self.0.levels.insert((frame, net), level);
        }
        Ok(level)
    }

    fn state(&mut self, bit: StateBit) -> Lazy<Line> {
        let Self(ref mut unroller, frame) = *self;
        let Stage::Round(round) = frame.stage else { return Levels(unroller, frame.before()).state(bit) };
        let start = match unroller.behaviours.get(&bit) {
            None => return Ok(unroller.cells.unknown(Unknown::State(bit))),
            Some(&Behaviour::Fixed(value)) => return Ok(value),
            Some(&Behaviour::Ideal(start)) if frame == Frame::START => return Ok(start),
            Some(&(Behaviour::Clocked(start) | Behaviour::Ideal(start))) => Some(start),
            Some(Behaviour::Transparent) => None,
        };
        if let Some(&known) = unroller.states.get(&(frame, bit)) {
            return Ok(known);
        }
        let state = match (start, unroller.latch(bit), round.checked_sub(1)) {
            (None, ..) => Levels(unroller, frame).data(bit)?,
            (Some(start), Some(latch), _) => unroller.latch_state(frame, bit, latch, start)?,
            (Some(start), ..) if frame == Frame::START => start,
            (.., None) => unroller.cells.unknown(Unknown::State(bit)),
            (.., Some(earlier)) => unroller.flip_flop_state(frame.at(Stage::Round(earlier)), bit)?,
        };
        unroller.states.insert((frame, bit), state);
        Ok(state)
    }

    fn port(&mut self, column: Column) -> Line {
        let Self(ref mut unroller, frame) = *self;
        let level = unroller.steps[frame.step].ports.line(column);
        if frame.stage != Stage::Race || unroller.steps[frame.step - 1].ports.line(column) == level {
            return level;
        }
        let source = Unknown::Port(unroller.cells.design.columns().stimulus(column));
        let (wave, unknown) = (unroller.port_wave(frame, column), unroller.cells.unknown(source));
        let gates = &mut unroller.cells.gates;
        let (stays_high, is_high) = (gates.and(&[wave.before, wave.after]), wave.high(gates));
        let changes = gates.and(&[is_high, unknown]);
        gates.or(&[stays_high, changes])
    }

    #[inline]
    fn pass(&mut self, site: Site, side: Side, level: Line) -> Lazy<Line> {
        self.0.pass(self.1, site, side, level)
    }

    #[inline]
    fn arriving(&mut self, cell: CellId, pin: usize, level: Line) -> Lazy<Line> {
        if self.0.lateness.is_some() { self.0.arriving_at_pin(self.1, cell, pin, level) } else { Ok(level) }
    }

    fn unknown(&mut self, source: Unknown) -> Line {
        self.0.cells.unknown(source)
    }
}

impl<'a> View<'a> for Waves<'_, 'a> {
    type Signal = Wave;

    fn cells(&mut self) -> &mut Cells<'a> {
        &mut self.0.cells
    }

    fn net(&mut self, net: NetId) -> Lazy<Wave> {
        if self.0.is_untouched(self.1, net) {
            return Levels(self.0, self.1).net(net).map(Wave::steady);
        } else if let Some(&known) = self.0.waves.get(&(self.1, net)) {
            return Ok(known);
        }
        self.0.descend((self.1, net, Wanted::Wave))?;
        let wave = self.evaluate(net)?;
        self.0.cells.depth -= 1;
        self.0.waves.insert((self.1, net), wave);
        Ok(wave)
    }

    fn state(&mut self, bit: StateBit) -> Lazy<Wave> {
        let Self(ref mut unroller, frame) = *self;
        let before = Levels(unroller, frame.before()).state(bit)?;
        let Stage::Round(round) = frame.stage else {
            let Some(latch) = unroller.latch(bit) else { return Ok(Wave::steady(before)) };
            // A simulator lets its data in if its enable is X, although a real clock gate would hold it or pass no pulse.
            let (enable, gates) =
                (Waves(unroller, frame).function(bit.0, &latch.clock)?.after, &mut unroller.cells.gates);
            let unknown_with_enable = gates.and(&[enable, !enable]);
            return Ok(Wave::steady(gates.xor(before, unknown_with_enable)));
        };
        match (unroller.behaviours.get(&bit), unroller.latch(bit), round.checked_sub(1)) {
            (Some(Behaviour::Fixed(_)), ..) => Ok(Wave::steady(before)),
            (_, Some(latch), _) => unroller.latch_wave(frame, bit, latch, before),
            (Some(_), _, Some(earlier)) => unroller.flip_flop_wave(frame.at(Stage::Round(earlier)), bit, before),
            _ => Ok(Wave::from(before, Line::TRUE, Line::TRUE)),
        }
    }

    fn port(&mut self, column: Column) -> Wave {
        match self.1.stage {
            Stage::Round(_) => Wave::steady(self.0.steps[self.1.step].ports.line(column)),
            _ => self.0.port_wave(self.1, column),
        }
    }

    fn pass(&mut self, site: Site, side: Side, wave: Wave) -> Lazy<Wave> {
        self.0.pass(self.1, site, side, wave)
    }

    #[inline]
    fn arriving(&mut self, cell: CellId, pin: usize, wave: Wave) -> Lazy<Wave> {
        if self.0.lateness.is_some() { self.0.arriving_at_pin(self.1, cell, pin, wave) } else { Ok(wave) }
    }

    /// A black box may answer any change.
    fn unknown(&mut self, source: Unknown) -> Wave {
        let moves = Line::from(matches!(self.1.stage, Stage::Round(_)));
        Wave::from(self.0.cells.unknown(source), moves, moves)
    }
}
