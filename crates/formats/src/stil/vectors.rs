//! The tester cycle that each signal's waveform character gives.

use super::definitions::{Signal, Table};
use super::errors::{invalid, unsupported};
use super::waveforms::{self, Waveform};
use crate::cycles::{Mark, Shifts, Step, Vector};
use atpg_sat_netlist::{Applied, Design, Logic, Problem};

/// A stream of scan data repeats only a few waveforms, so looking this far back keeps the list of used ones short.
const RECENT_WAVEFORMS: usize = 4;

/// A signal, and its character in each shift.
pub(super) type Stream = (usize, Vec<u8>);

/// The tester's side of the signals.
pub(super) struct Drivers<'a> {
    design: &'a Design,
    signals: &'a [Signal<'a>],
    /// What each signal last drove.
    driven: Vec<Applied>,
    /// The waveforms of the step at hand, each with its signal.
    used: Vec<(usize, Waveform)>,
}

impl<'a> Drivers<'a> {
    pub(super) fn new(design: &'a Design, signals: &'a [Signal<'a>]) -> Self {
        Self { design, signals, driven: signals.iter().map(|signal| signal.default).collect(), used: Vec::new() }
    }

    /// What a signal drives and expects under a character. 0 is none.
    fn act(&mut self, line: u32, table: &Table, signal: usize, symbol: u8) -> Result<(Applied, Logic), Problem> {
        let Signal { name, pin, default, .. } = &self.signals[signal];
        let on_port = |drive: Applied| match (drive, pin.and_then(|pin| pin.input)) {
            (Applied::Undriven, Some(input)) => Vector::released(self.design, input),
            _ => drive,
        };
        let Some(pin) = pin.filter(|_| symbol != 0) else { return Ok((on_port(*default), Logic::X)) };
        let missing = || invalid(line, format!("{} has no waveform `{}`", Problem::quote(name), char::from(symbol)));
        let mut waveform =
            table.waveforms.get(&(signal, symbol)).ok_or_else(missing)?.clone().map_err(|problem| *problem)?;
        let drive = waveform.drive.unwrap_or(self.driven[signal]);
        if (pin.input.is_none() && drive != Applied::Undriven) || (pin.output.is_none() && waveform.expected.is_some())
        {
            return Err(unsupported(line, format!("{} is used against its direction", Problem::quote(pin.name))));
        }
        // A level that the signal has already moves nothing, however late it comes.
        if drive == self.driven[signal] {
            waveform.times = [0; 2];
        }
        if self.used.iter().rev().take(RECENT_WAVEFORMS).all(|&known| known != (signal, waveform)) {
            self.used.push((signal, waveform));
        }
        self.driven[signal] = if drive == Applied::Pulse { waveform.off.into() } else { drive };
        Ok((on_port(drive), waveform.expected.map_or(Logic::X, |(level, _)| level.into())))
    }

    /// The step that these characters give, or so many shifts with this data.
    pub(super) fn step(
        &mut self,
        line: u32,
        table: &Table,
        symbols: impl Iterator<Item = u8>,
        shifts: Option<(usize, Vec<Stream>)>,
    ) -> Result<Step, Problem> {
        let mut vector = Vector { table: table.position, ..Vector::blank(self.design, line) };
        for (signal, symbol) in symbols.enumerate() {
            let (Some(pin), (drive, expected)) = (self.signals[signal].pin, self.act(line, table, signal, symbol)?)
            else {
                continue;
            };
            pin.input.inspect(|&input| vector.applied[input] = drive);
            pin.output.inspect(|&output| vector.expected[output] = expected);
        }
        let mut data = shifts.as_ref().map(|&(count, _)| Box::new(Shifts { count, ..Shifts::default() }));
        for (signal, symbols) in shifts.into_iter().flat_map(|(_, streams)| streams) {
            let acts = symbols.into_iter().map(|symbol| self.act(line, table, signal, symbol));
            let (drives, expected): (Vec<Applied>, Vec<Logic>) = acts.collect::<Result<_, Problem>>()?;
            if let Some((pin, data)) = self.signals[signal].pin.zip(data.as_mut()) {
                data.entering.extend(pin.input.map(|input| (input, drives)));
                data.leaving.extend(pin.output.map(|output| (output, expected)));
            }
        }
        let pulses = self.used.iter().filter(|(_, waveform)| waveform.drive == Some(Applied::Pulse));
        vector.offs =
            pulses.filter_map(|&(signal, waveform)| Some((self.signals[signal].pin?.input?, waveform.off))).collect();
        let used: Vec<Waveform> = self.used.drain(..).map(|(_, waveform)| waveform).collect();
        vector.times = waveforms::times(line, table.period, &used)?;
        Ok(Step { vector, shifts: data, mark: Mark::default() })
    }
}
