//! A file of tester cycles: what it says of its test, and then its patterns.

use super::fold::{Shifting, fold};
use super::load::{Load, find_loads};
use super::patterns::ScanFile;
use super::recording::{Recording, Step, Vector};
use super::sequences::SequenceFile;
use super::shown;
use crate::notes::Stated;
use crate::patterns::PatternFile;
use atpg_sat_netlist::{AtSpeed, ChainEnds, Clocking, Design, Problem, Procedure, Schedule, Settings, Setup};
use std::cell::LazyCell;

/// What is known of a test before its patterns are read.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// The design.
    pub design: &'a Design,
    /// The scan mode, if the user has chosen one.
    pub scan: Option<&'static str>,
    /// The instance in a waveform that is the design, if the user has named it.
    pub scope: Option<&'a str>,
    /// The set-up that a test would have in this scan mode if its file stated just these settings.
    pub infer: &'a dyn Fn(&'static str, Settings) -> Result<Setup, Problem>,
}

impl std::fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Context").field("scan", &self.scan).field("scope", &self.scope).finish_non_exhaustive()
    }
}

#[derive(Debug)]
enum Body {
    Scan(ScanFile),
    Sequences(Box<SequenceFile>),
}

/// A file that is read as far as that can be done before its set-up is settled.
#[derive(Debug)]
pub(crate) struct TesterFile {
    /// What it states or shows of its test.
    pub(crate) stated: Stated,
    body: Body,
}

/// Whether some cycles in a row pulse more often than captures may, so that they must be shifts.
fn has_single_shifts(steps: &[Step]) -> bool {
    let stretches: Vec<&[Step]> = steps.split(|step| step.shifts.is_some()).collect();
    let is_long =
        |stretch: &&[Step]| stretch.iter().filter(|step| step.vector.pulses()).count() > Schedule::MOST_CYCLES;
    stretches.len() == 1 || stretches[1..].iter().any(is_long)
}

impl TesterFile {
    pub(crate) fn new(recording: Recording, context: Context) -> Result<Self, Problem> {
        let (places, design) = (recording.places.clone(), context.design);
        let Recording { steps, chains, has_scan, noted, .. } = &recording;
        let is_scanned = match (context.scan, noted) {
            (Some("chains"), None) => true,
            (Some("none"), None) => false,
            _ => *has_scan || !chains.is_empty() || steps.iter().any(|step| step.shifts.is_some()),
        };
        let file = if is_scanned {
            Self::through_chains(recording, context)
        } else {
            SequenceFile::of(recording, design).map(|file| Self::without_scan(file, design))
        };
        file.map_err(|problem| places.place(problem))
    }

    pub(crate) fn without_scan(file: SequenceFile, design: &Design) -> Self {
        Self { stated: file.stated(design), body: Body::Sequences(Box::new(file)) }
    }

    fn through_chains(recording: Recording, context: Context) -> Result<Self, Problem> {
        let Recording { places, mut steps, chains, noted, .. } = recording;
        let (mut ends, is_ours) =
            (chains.iter().map(|chain| chain.ends(&places)).collect::<Vec<ChainEnds>>(), noted.is_some());
        let named = Settings { chains: Some(ends.clone()).filter(|all| !all.is_empty()), ..Settings::default() };
        let shifting = LazyCell::new(|| {
            let setup = (context.infer)("chains", noted.as_ref().map_or(named, |(settings, _)| settings.clone()))?;
            let other = || other_mode("shift through chains", &setup);
            setup.protocol().cloned().map(Shifting::new).ok_or_else(other)
        });
        let (shifting, last) =
            (|| shifting.as_ref().map_err(Problem::clone), steps.last().map_or(1, |step| step.vector.line));
        if !is_ours && has_single_shifts(&steps) {
            steps = fold(steps, shifting()?);
            ends = if ends.is_empty() { shifting()?.protocol.settings().chains.unwrap_or_default() } else { ends };
        }
        let (init, loads) = find_loads(steps, &|vector: &Vector| Ok(shifting()?.is_shift(vector)))?;
        let (settings, at_speed) = match noted.clone() {
            Some(noted) => noted,
            None if loads.is_empty() => {
                let message =
                    "no cycles of the file load the chains, with their scan enables on and all their clocks pulsed";
                return Err(Problem::error("empty", message, "`--scan none` takes the cycles as they are").at(last));
            }
            None => {
                let fast_ports = loads.iter().any(Load::needs_fast_ports);
                let at_speed = fast_ports.then_some(AtSpeed { fast_ports, ..AtSpeed::default() });
                (shown::settings(context.design, &init, &loads, ends), at_speed)
            }
        };
        Ok(Self {
            stated: Stated { scan: Some("chains"), holds: Vec::new(), settings, at_speed },
            body: Body::Scan(ScanFile { places, is_ours, chains, init, loads }),
        })
    }

    /// Its patterns, if its cycles are those of this set-up.
    pub(crate) fn patterns(&self, design: &Design, setup: &Setup) -> Result<PatternFile, Problem> {
        match (&self.body, setup.procedure()) {
            (Body::Scan(file), Procedure::Chains(protocol)) => file.patterns(design, setup, protocol),
            (Body::Sequences(file), Procedure::Sequences(clocking)) => file.patterns(design, clocking),
            (Body::Sequences(file), Procedure::FullScan) if design.registers().is_empty() => {
                let mut read = file.patterns(design, &Clocking::default())?;
                read.patterns.starts.clear();
                Ok(read)
            }
            (Body::Scan(file), _) => Err(file.places.place(other_mode("shift through chains", setup))),
            (Body::Sequences(file), _) => Err(file.places.place(other_mode("shift through no chain", setup))),
        }
    }
}

fn other_mode(what: &str, setup: &Setup) -> Problem {
    let message = format!("these patterns {what}, and this test is for `--scan {}`", setup.scan());
    Problem::error("scan-mode", message, "leave the scan mode to the file")
}
