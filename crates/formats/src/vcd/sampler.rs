//! Making cycles of the values on a design's ports. Each is what the ports had just before a clock's leading edge.

use crate::cycles::{Mark, SequenceFile, Vector};
use crate::tester::Pin;
use atpg_sat_netlist::{Applied, Design, Logic, Problem, Setup, control_nets};
use vcd::Value;

/// What the samplers of all scopes share.
pub(super) struct Ports<'a> {
    pub(super) design: &'a Design,
    /// The inputs come first, in their order.
    pub(super) pins: &'a [Pin<'a>],
    pub(super) clocks: &'a [(usize, bool)],
    /// The other inputs of which no value may be lost between two edges.
    watched: Vec<usize>,
}

impl<'a> Ports<'a> {
    /// With clocks, the inputs that lead to a set, a reset or an enable are watched. Without, all are.
    pub(super) fn new(design: &'a Design, pins: &'a [Pin<'a>], clocks: &'a [(usize, bool)]) -> Self {
        let is_control = control_nets(design);
        let is_watched = |&input: &usize| {
            (clocks.is_empty() || is_control[design.inputs()[input]]) && clocks.iter().all(|&(clock, _)| clock != input)
        };
        Self { design, pins, clocks, watched: (0..design.inputs().len()).filter(is_watched).collect() }
    }
}

fn logic(value: Value) -> Logic {
    if let Value::V0 | Value::V1 = value { (value == Value::V1).into() } else { Logic::X }
}

/// The ports of one scope, by the positions of their pins.
pub(super) struct Sampler {
    now: Vec<Value>,
    /// The values before this moment, and the pins that have been given one in it.
    before: Vec<Value>,
    changed: Vec<usize>,
    /// The values of the latest cycle.
    sampled: Vec<Value>,
    /// Whether a clock has become unknown since then.
    is_state_lost: bool,
    pub(super) file: SequenceFile,
    /// Whether every cycle has pulsed every clock.
    pub(super) is_steady: bool,
}

impl Sampler {
    pub(super) fn new(file: SequenceFile, ports: &Ports, setup: &Setup) -> Self {
        let held = |pin: &Pin| pin.input.and_then(|input| setup.held(input)).map_or(Value::X, Value::from);
        let now: Vec<Value> = ports.pins.iter().map(held).collect();
        Self {
            before: now.clone(),
            sampled: now.clone(),
            now,
            changed: Vec::new(),
            is_state_lost: false,
            file,
            is_steady: true,
        }
    }

    pub(super) fn set(&mut self, pin: usize, value: Value) {
        self.changed.extend((self.now[pin] != value).then_some(pin));
        self.now[pin] = value;
    }

    /// Ends a moment, which starts on this line.
    pub(super) fn settle(&mut self, ports: &Ports, line: u32) -> Result<(), Problem> {
        if self.changed.is_empty() {
            return Ok(());
        }
        let leads =
            |&&(clock, off): &&(usize, bool)| (self.before[clock], self.now[clock]) == (off.into(), (!off).into());
        let offs: Vec<(usize, bool)> = ports.clocks.iter().filter(leads).copied().collect();
        let is_unseen = |&input: &usize| self.before[input] != self.sampled[input];
        let is_lost = match ports.clocks {
            [] => {
                self.changed.iter().any(|&pin| ports.pins[pin].input.is_some()) && ports.watched.iter().any(is_unseen)
            }
            _ => ports.watched.iter().any(|input| is_unseen(input) && self.now[*input] != self.before[*input]),
        };
        if is_lost || !offs.is_empty() {
            self.sample(ports, line, offs)?;
        }
        let is_gone =
            |&(clock, _): &(usize, bool)| logic(self.before[clock]) != Logic::X && logic(self.now[clock]) == Logic::X;
        self.is_state_lost |= ports.clocks.iter().any(is_gone);
        self.changed.drain(..).for_each(|pin| self.before[pin] = self.now[pin]);
        Ok(())
    }

    /// Ends the waveform. Without a clock, its last inputs are a cycle too.
    pub(super) fn finish(&mut self, ports: &Ports, line: u32) -> Result<(), Problem> {
        // If they come at the very end, the outputs have had no time to follow.
        let is_changing = self.changed.iter().any(|&pin| ports.pins[pin].input.is_some());
        self.settle(ports, line)?;
        let is_new =
            ports.clocks.is_empty() && ports.watched.iter().any(|&input| self.before[input] != self.sampled[input]);
        if is_new && !is_changing { self.sample(ports, line, Vec::new()) } else { Ok(()) }
    }

    fn sample(&mut self, ports: &Ports, line: u32, offs: Vec<(usize, bool)>) -> Result<(), Problem> {
        // Between two edges, the outputs may not have settled.
        let (is_measured, mut vector) =
            (!offs.is_empty() || ports.clocks.is_empty(), Vector::blank(ports.design, line));
        for (pin, &value) in ports.pins.iter().zip(&self.before) {
            pin.input
                .filter(|_| value != Value::Z)
                .inspect(|&input| vector.applied[input] = Applied::Level(logic(value)));
            pin.output.filter(|_| is_measured).inspect(|&output| vector.expected[output] = logic(value));
        }
        ports.clocks.iter().for_each(|&(clock, off)| vector.applied[clock] = off.into());
        offs.iter().for_each(|&(clock, _)| vector.applied[clock] = Applied::Pulse);
        self.is_steady &= offs.len() == ports.clocks.len();
        self.sampled.copy_from_slice(&self.before);
        let mark = Mark { starts_sequence: std::mem::take(&mut self.is_state_lost), ..Mark::default() };
        self.file.push(ports.design, &Vector { offs, ..vector }, mark)
    }
}
