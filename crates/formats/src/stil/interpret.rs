//! A file's cycles as loads and captures, and the set-up that they show.

use super::definitions::Definitions;
use super::errors::invalid;
use super::expand::{MOST_WORK, WORK_PER_BYTE, expand};
use super::names::{SETUP_NOTE, WITHOUT_SCAN_NOTE};
use super::sequences::StilSequences;
use super::step::Step;
use super::syntax::parse;
use super::vectors::{Load, Vector};
use crate::notes::read_at_speed;
use crate::{Source, setup};
use atpg_sat_netlist::{Applied, AtSpeed, ChainEnds, Design, Logic, PinConstraint, Problem, Settings, Timing};

/// A STIL file that is read as far as that can be done without tracing the chains.
#[derive(Debug)]
pub struct StilFile {
    pub(super) name: String,
    /// The set-up that it states or shows.
    pub settings: Settings,
    /// Its cycles, if it is a test without scan. It then has no load.
    pub sequences: Option<StilSequences>,
    /// What it states or shows that its tester does at speed.
    pub at_speed: Option<AtSpeed>,
    pub(super) is_ours: bool,
    /// Its chains: each one's line, input and length.
    pub(super) lengths: Vec<(u32, usize, usize)>,
    pub(super) init: Vec<Vector>,
    pub(super) loads: Vec<Load>,
}

impl StilFile {
    /// Reads a file.
    pub fn read(source: &Source, design: &Design) -> Result<Self, Problem> {
        Self::interpret(source, design).map_err(|problem| problem.in_file(&source.name))
    }

    fn interpret(source: &Source, design: &Design) -> Result<Self, Problem> {
        let statements = parse(source)?;
        let definitions = Definitions::read(&statements, design)?;
        let steps = expand(&statements, &definitions, MOST_WORK + WORK_PER_BYTE * source.text().len())?;
        let history = statements
            .iter()
            .filter(|statement| statement.keyword() == "Header")
            .filter_map(|header| header.find("History"));
        let annotations = history.flat_map(|history| &history.block);
        let is_ours_without_scan = annotations.clone().any(|note| note.value.map(str::trim) == Some(WITHOUT_SCAN_NOTE));
        let notes = annotations.clone().filter_map(|note| Some((note.line, note.value?.strip_prefix(SETUP_NOTE)?)));
        let notes: Vec<(u32, &str)> = notes.collect();
        let (name, is_ours) = (source.name.clone(), !notes.is_empty());
        let (settings, lengths, init, loads) = Default::default();
        let mut file = Self { name, settings, sequences: None, at_speed: None, is_ours, lengths, init, loads };
        let measures = |step: &Step| step.acts.iter().any(|&(_, expected)| expected != Logic::X);
        let is_unscanned = definitions.chains.is_empty() && steps.iter().all(|step| step.streams.is_none());
        if is_unscanned && (is_ours_without_scan || (!is_ours && steps.iter().any(measures))) {
            let noted = is_ours_without_scan.then(|| setup::read_lines(source, &notes, design)).transpose()?;
            file.sequences = Some(StilSequences::new(&source.name, design, &definitions, &steps, noted)?);
            return Ok(file);
        }
        for (line, (key, value)) in
            annotations.filter(|_| is_ours).filter_map(|note| Some((note.line, note.value?.split_once(':')?)))
        {
            read_at_speed(key.trim(), value.trim(), &mut file.at_speed).map_err(|problem| problem.at(line))?;
        }
        for call in steps.chunk_by(|a, b| a.call == b.call) {
            file.add_call(design, &definitions, call)?;
        }
        let mut chains = Vec::new();
        for &(line, ends, length) in &definitions.chains {
            let [input, output] = ends.map(|signal| definitions.signals[signal].pin);
            let ends = input.and_then(|pin| pin.input).zip(output.and_then(|pin| pin.output));
            let (input, output) =
                ends.ok_or_else(|| invalid(line, "the chain does not lead from an input to an output"))?;
            chains.push(ChainEnds { input, output, place: Some((source.name.clone(), line)) });
            file.lengths.extend(length.map(|length| (line, input, length)));
        }
        file.settings = match (is_ours, file.loads.is_empty()) {
            (true, _) => setup::read_lines(source, &notes, design)?,
            (false, false) => {
                let (timing, fast_ports) = (file.shown_timing(), file.loads.iter().any(Load::needs_fast_ports));
                file.at_speed = fast_ports.then_some(AtSpeed { fast_ports, ..AtSpeed::default() });
                Settings { chains: Some(chains).filter(|all| !all.is_empty()), timing, ..file.shown_settings(design) }
            }
            (false, true) => {
                let problem = Problem::error(
                    "empty",
                    "the file shifts no pattern through a chain",
                    "if it was cut off, copy it again",
                );
                return Err(problem.at(statements.last().map_or(1, |last| last.line)));
            }
        };
        Ok(file)
    }

    /// Takes the steps of one statement of a pattern.
    fn add_call(&mut self, design: &Design, definitions: &Definitions, call: &[Step]) -> Result<(), Problem> {
        if call.iter().any(|step| step.streams.is_some()) {
            self.loads.push(Load::new(design, definitions, call)?);
            return Ok(());
        }
        let vectors = self.loads.last_mut().map_or(&mut self.init, |load| &mut load.capture);
        call.iter().try_for_each(|step| Vector::new(design, definitions, step).map(|vector| vectors.push(vector)))
    }

    /// The times of a shift that measures, and the longest functional period that a pattern has.
    fn shown_timing(&self) -> Option<Timing> {
        let slow = self.loads.iter().find_map(|load| load.shift.times.timing());
        let at_speed = self.loads.iter().filter_map(Load::functional_period).max();
        let Some(at_speed) = at_speed.filter(|&time| time >= Timing::FASTEST) else { return slow };
        let slow = slow.unwrap_or(Timing::of(self.loads[0].shift.times.period));
        slow.is_in_order().then_some(Timing { at_speed: Some(at_speed.min(slow.period)), ..slow })
    }

    /// The set-up as far as the cycles show it, but for the chains and the timing.
    fn shown_settings(&self, design: &Design) -> Settings {
        let first = &self.loads[0];
        let captures = || self.loads.iter().flat_map(|load| load.own_last_shift().into_iter().chain(&load.capture));
        let mut settings = Settings::default();
        for input in 0..design.inputs().len() {
            let off = |cycle: &Vector| cycle.offs.iter().find(|&&(pulsed, _)| pulsed == input).map(|&(_, off)| off);
            let levels = || captures().map(|cycle| cycle.applied[input]);
            let steady = levels().next().filter(|&first| levels().all(|level| level == first));
            let steady = [false, true].into_iter().find(|&level| steady == Some(level.into()));
            let capture = steady.filter(|_| captures().all(|cycle| cycle.fixed.contains(&input)));
            let shift = first.shift.applied[input];
            let constraint = match (off(&first.shift), captures().find_map(off), shift) {
                _ if first.entering.iter().any(|&(port, _)| port == input) => {
                    PinConstraint::Data { shift: None, capture }
                }
                (Some(off), ..) => PinConstraint::Clock(off),
                (None, Some(off), _) => PinConstraint::Reset(off),
                // A port at 0 is left to the inference, as it would be without the file.
                _ if capture.or(steady.filter(|&level| level)).is_some_and(|level| shift == level.into()) => {
                    PinConstraint::Held(shift == true.into())
                }
                (_, _, Applied::Level(value)) if shift != PinConstraint::FREE.at_rest(design, input) => {
                    PinConstraint::Data { shift: Some(value), capture }
                }
                _ => PinConstraint::Data { shift: None, capture },
            };
            settings.pin_constraints.extend((constraint != PinConstraint::FREE).then_some((input, constraint)));
        }
        settings.mask = (0..design.outputs().len())
            .filter(|&output| captures().all(|cycle| cycle.expected[output] == Logic::X))
            .collect();
        settings.init = self.init.iter().map(|cycle| cycle.applied.iter().copied().enumerate().collect()).collect();
        settings
    }
}
