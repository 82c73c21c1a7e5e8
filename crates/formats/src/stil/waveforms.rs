//! What a waveform does in its cycle.

use super::errors::{invalid, unsupported};
use super::spec::{Events, Spec};
use super::syntax::Statement;
use crate::cycles::{Times, mistimed};
use atpg_sat_netlist::{Applied, Logic, Problem};

/// What one signal does in one cycle. Times are in picoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Waveform {
    /// What it drives, unless it leaves that as it was.
    pub(super) drive: Option<Applied>,
    /// When a level is put on, or when a pulse starts and ends.
    pub(super) times: [u64; 2],
    /// The level from which it pulses.
    pub(super) off: bool,
    /// The level that it expects, and when.
    pub(super) expected: Option<(bool, u64)>,
}

/// The waveform for the character at this position of a statement such as `01 { '0ns' D/U; }`.
pub(super) fn read(statement: &Statement, position: usize, spec: &Spec) -> Result<Waveform, Problem> {
    let mut events = Events::default();
    let (mut drives, mut expected): (Vec<(Applied, u64)>, _) = (Vec::new(), None);
    for event in statement.entries() {
        let at = spec.time(event.line, event.keyword(), &events)?;
        events.last = at;
        events.labelled.extend(event.label.map(|label| (label, at)));
        let choices = event.words[1..].concat();
        let choices: Vec<&str> = choices.split('/').collect();
        let choice = choices.get(if choices.len() == 1 { 0 } else { position });
        let drive = match *choice
            .ok_or_else(|| invalid(event.line, "the event has fewer choices than its waveform has characters"))?
        {
            "D" | "ForceDown" => false.into(),
            "U" | "ForceUp" => true.into(),
            "N" | "ForceUnknown" => Applied::Level(Logic::X),
            "Z" | "ForceOff" => Applied::Undriven,
            "P" | "ForcePrior" => continue,
            // Whether an output is off is not simulated, so it is not compared.
            "" | "X" | "x" | "CompareUnknown" | "T" | "t" | "CompareOff" | "CompareOffWindow" | "M" | "Marker" => {
                continue;
            }
            compare @ ("L" | "l" | "CompareLow" | "CompareLowWindow" | "H" | "h" | "CompareHigh"
            | "CompareHighWindow")
                if expected.is_none() =>
            {
                expected = Some((matches!(compare, "H" | "h") || compare.contains("High"), at));
                continue;
            }
            other => {
                return Err(unsupported(event.line, format!("the waveform has the event {}", Problem::quote(other))));
            }
        };
        drives.push((drive, at));
    }
    drives.sort_by_key(|&(_, at)| at);
    drives.dedup_by_key(|&mut (drive, _)| drive);
    let are_opposite = |a: Applied, b: Applied| {
        [a, b] == [false, true].map(Applied::from) || [b, a] == [false, true].map(Applied::from)
    };
    let (drive, times, off) = match drives[..] {
        [] => (None, [0; 2], false),
        [(level, at)] => (Some(level), [at; 2], false),
        [(on, start), (off, end)] if start > 0 && are_opposite(on, off) => {
            (Some(Applied::Pulse), [start, end], off == true.into())
        }
        [(before, _), (on, start), (off, end)] if before == off && are_opposite(on, off) => {
            (Some(Applied::Pulse), [start, end], off == true.into())
        }
        _ => return Err(mistimed(statement.line, "the waveform is neither a level nor one pulse")),
    };
    Ok(Waveform { drive, times, off, expected })
}

/// Checks that the waveforms of a cycle force first, and measure either before or after their pulse.
pub(super) fn times(line: u32, period: u64, used: &[Waveform]) -> Result<Times, Problem> {
    let (pulses, levels): (Vec<&Waveform>, Vec<&Waveform>) =
        used.iter().partition(|waveform| waveform.drive == Some(Applied::Pulse));
    let (force, pulse) = (
        levels.iter().map(|waveform| waveform.times[0]).max().unwrap_or(0),
        pulses.first().map(|waveform| waveform.times),
    );
    let strobes = || used.iter().filter_map(|waveform| waveform.expected.map(|(_, at)| at));
    if pulses.iter().any(|waveform| Some(waveform.times) != pulse) {
        return Err(mistimed(line, "clocks pulse at different times in one cycle"));
    }
    let is_late = pulse.zip(strobes().min()).is_some_and(|([_, end], first)| first > end);
    let is_mixed = |[start, _]: [u64; 2]| force >= start || (!is_late && strobes().any(|at| at >= start));
    if pulse.is_some_and(is_mixed) || strobes().any(|at| at <= force) {
        return Err(mistimed(line, "a cycle measures or forces during its pulse, or measures before it forces"));
    }
    Ok(Times { period, strobe: strobes().max(), pulse })
}
