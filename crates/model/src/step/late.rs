//! What timing exceptions make of a capture at speed: X on each endpoint that a change may reach too late.
//!
//! A net's *doubt* is a line that is 0 if the net has surely settled, and X otherwise. It comes from a copy of the
//! net's gate, whose pins are X where they are in doubt, and whose port or storage is X if it is a late startpoint that
//! has changed since the launch. The copy has no sites. It takes its other values from the circuit's own pins, so it
//! also sees where a fault opens a late path.

use super::{Levels, Unroller, Wanted};
use crate::Line;
use crate::cells::{Cells, Lazy, Unknown, View};
use crate::signal::Signal;
use crate::sites::Side;
use crate::time::{Frame, Lateness, Period, Stage, WORST};
use atpg_sat_netlist::{CellId, Column, Endpoint, NetId, Site, StateBit, StorageKind, Stretch, ThroughPoint};

/// The copy of one net's gate.
struct GateCopy<'u, 'a> {
    unroller: &'u mut Unroller<'a>,
    frame: Frame,
    stretch: Stretch,
    is_startpoint: bool,
    /// Whether any value that it has read may be late.
    is_in_doubt: bool,
}

impl<'a> Unroller<'a> {
    /// Lets exceptions count from now on.
    pub(crate) fn launch(&mut self, lateness: Option<Lateness>) {
        self.lateness = lateness;
    }

    fn lateness(&self) -> &Lateness {
        self.lateness.as_ref().expect("only a test with exceptions has doubts")
    }

    /// The doubt of an endpoint.
    pub(super) fn doubt_at(&mut self, frame: Frame, end: Endpoint) -> Lazy<Line> {
        let is_fast = !matches!(self.period(frame), Period::Slow | Period::Launch | Period::Arriving);
        let stretch = self.lateness.as_ref().filter(|_| is_fast).and_then(|lateness| lateness.paths.ending_at(end));
        match (stretch, end) {
            (None, _) => Ok(Line::FALSE),
            (Some(stretch), Endpoint::Output(output)) => {
                self.doubt(frame, stretch, self.cells.design.outputs()[output])
            }
            (Some(stretch), Endpoint::Pin(cell, pin)) => self.pin_doubt(frame, stretch, cell, pin),
        }
    }

    /// What the tester sees on an output that would otherwise have this line.
    pub(crate) fn arriving_at_output(&mut self, frame: Frame, output: usize, line: Line) -> Line {
        if self.lateness.is_none() {
            return line;
        }
        let doubt = self.ask(frame, |levels| levels.0.doubt_at(frame, Endpoint::Output(output)));
        self.cells.gates.xor(line, doubt)
    }

    /// What a cell sees on a pin that would otherwise have this signal. In doubt, a pin may also make any edge.
    #[cold]
    pub(super) fn arriving_at_pin<S: Signal>(&mut self, frame: Frame, cell: CellId, pin: usize, signal: S) -> Lazy<S> {
        if !self.cells.design.cells()[cell].kind.has_storage() {
            return Ok(signal);
        }
        let doubt = self.doubt_at(frame, Endpoint::Pin(cell, pin))?;
        Ok(if doubt == Line::FALSE { signal } else { signal.in_doubt(&mut self.cells.gates, doubt) })
    }

    fn pin_doubt(&mut self, frame: Frame, stretch: Stretch, cell: CellId, pin: usize) -> Lazy<Line> {
        if self.cells.design.is_cut(cell, pin) {
            return Ok(Line::FALSE);
        }
        let stretch = self.lateness().paths.behind(stretch, ThroughPoint::Pin(cell, pin));
        self.doubt(frame, stretch, self.cells.design.cell_inputs(cell)[pin])
    }

    pub(super) fn doubt(&mut self, frame: Frame, stretch: Stretch, net: NetId) -> Lazy<Line> {
        let frame = if self.is_untouched(frame, net) { frame.before() } else { frame };
        let stretch = self.lateness().paths.behind(stretch, ThroughPoint::Net(net));
        if let Some(&known) = self.doubts.get(&(frame, stretch, net)) {
            return Ok(known);
        }
        self.descend((frame, net, Wanted::Doubt(stretch)))?;
        let is_startpoint = self.lateness().paths.starts_late(stretch, net);
        let mut copy = GateCopy { unroller: self, frame, stretch, is_startpoint, is_in_doubt: false };
        let (level, is_in_doubt) = (copy.evaluate(net)?, copy.is_in_doubt);
        let doubt = if is_in_doubt { self.cells.gates.and(&[level, !level]) } else { Line::FALSE };
        self.cells.depth -= 1;
        self.doubts.insert((frame, stretch, net), doubt);
        Ok(doubt)
    }

    /// The frames from the launch up to this one in which storage has answered.
    fn since_launch(&self, frame: Frame) -> impl Iterator<Item = Frame> + use<> {
        let ends = (self.lateness().step..frame.step).map(|step| Frame { step, ..Frame::START });
        ends.chain(matches!(frame.stage, Stage::Round(_)).then_some(frame))
    }

    /// It is 0 if some lines are surely all the same, and X otherwise.
    fn any_change(&mut self, mut lines: Vec<Line>) -> Line {
        lines.dedup();
        let (unknown, gates) = (self.cells.unknown(Unknown::Late), &mut self.cells.gates);
        let changes: Vec<Line> = lines.windows(2).map(|pair| gates.xor(pair[0], pair[1])).collect();
        let any = gates.or(&changes);
        gates.and(&[any, unknown])
    }

    /// The doubt of some storage that is a late startpoint. A clock gate is none.
    fn storage_doubt(&mut self, frame: Frame, bit: StateBit) -> Lazy<Line> {
        if self.cells.design.register_of(bit).is_none() {
            return Ok(Line::FALSE);
        }
        let (latch, first) = (self.latch(bit), self.lateness().step);
        let (mut levels, mut enables) = (Vec::from_iter(self.lateness().state.get(&bit).copied()), Vec::new());
        for settled in self.since_launch(frame) {
            // A flip-flop may take a value and lose it to a reset within one step. Its answer rests on the worst round,
            // in which it is X anyway.
            if settled.step > first
                && settled.stage != WORST
                && self.storage(bit).is_some_and(|storage| storage.kind == StorageKind::FlipFlop)
            {
                levels.push(self.answer(settled, bit)?.value);
            }
            levels.push(Levels(self, settled).state(bit)?);
            enables.extend(latch.map(|latch| Levels(self, settled).function(bit.0, &latch.clock)).transpose()?);
        }
        let (changed, was_open) = (self.any_change(levels), self.cells.gates.or(&enables));
        let Some(latch) = latch.filter(|_| was_open != Line::FALSE) else { return Ok(changed) };
        // An open latch passes the glitches of its data on.
        let pins = latch.next.pins().into_iter().map(|pin| self.pin_doubt(frame, Stretch::Whole, bit.0, pin));
        let pins = pins.collect::<Lazy<Vec<Line>>>()?;
        let gates = &mut self.cells.gates;
        let glitches = gates.or(&pins);
        let passed = gates.and(&[was_open, glitches]);
        Ok(gates.or(&[changed, passed]))
    }

    /// The same for a port. It is compared between pulses, so a clock has none.
    fn port_doubt(&mut self, frame: Frame, column: Column) -> Line {
        let mut steps = self.steps[..=frame.step].iter().filter(|step| step.period == Period::Capture);
        let levels =
            [self.lateness().ports.line(column)].into_iter().chain(steps.next().map(|step| step.ports.line(column)));
        self.any_change(levels.collect())
    }
}

impl GateCopy<'_, '_> {
    fn with_doubt(&mut self, level: Line, doubt: Line) -> Line {
        self.is_in_doubt |= doubt != Line::FALSE;
        self.unroller.cells.gates.xor(level, doubt)
    }
}

impl<'a> View<'a> for GateCopy<'_, 'a> {
    type Signal = Line;
    const HAS_SITES: bool = false;

    fn cells(&mut self) -> &mut Cells<'a> {
        &mut self.unroller.cells
    }

    fn net(&mut self, _: NetId) -> Lazy<Line> {
        unreachable!("a copy reads only its own pins")
    }

    fn pin(&mut self, cell: CellId, pin: usize) -> Lazy<Line> {
        let level = Levels(self.unroller, self.frame).operand(cell, pin)?;
        let doubt = self.unroller.pin_doubt(self.frame, self.stretch, cell, pin)?;
        Ok(self.with_doubt(level, doubt))
    }

    fn state(&mut self, bit: StateBit) -> Lazy<Line> {
        let level = Levels(self.unroller, self.frame).state(bit)?;
        let doubt = if self.is_startpoint { self.unroller.storage_doubt(self.frame, bit)? } else { Line::FALSE };
        Ok(self.with_doubt(level, doubt))
    }

    fn port(&mut self, column: Column) -> Line {
        let level = Levels(self.unroller, self.frame).port(column);
        let doubt = if self.is_startpoint { self.unroller.port_doubt(self.frame, column) } else { Line::FALSE };
        self.with_doubt(level, doubt)
    }

    fn pass(&mut self, _: Site, _: Side, level: Line) -> Lazy<Line> {
        Ok(level)
    }

    fn unknown(&mut self, source: Unknown) -> Line {
        self.unroller.cells.unknown(source)
    }
}
