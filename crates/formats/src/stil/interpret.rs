//! A file's cycles as loads and captures, and the set-up that they show.

use super::definitions::Definitions;
use super::errors::{invalid, unsupported};
use super::expand::{MOST_WORK, Step, WORK_PER_BYTE, expand};
use super::names::SETUP_NOTE;
use super::syntax::parse;
use crate::{Source, setup};
use atpg_sat_netlist::{Applied, ChainEnds, Design, Logic, PinConstraint, Problem, Settings};

/// A cycle in the design's terms.
#[derive(Clone, Debug)]
pub(super) struct Cycle {
    pub(super) line: u32,
    pub(super) applied: Vec<Applied>,
    pub(super) expected: Vec<Logic>,
    /// The inputs that pulse, each with its off level.
    pub(super) offs: Vec<(usize, bool)>,
    fixed: Vec<usize>,
}

/// A shift, and the cycles up to the next one.
#[derive(Debug)]
pub(super) struct Load {
    pub(super) shift: Cycle,
    pub(super) count: usize,
    /// By port, for those that get data.
    pub(super) entering: Vec<(usize, Vec<Applied>)>,
    pub(super) leaving: Vec<(usize, Vec<Logic>)>,
    /// The other cycles of its call.
    pub(super) framing: Vec<Cycle>,
    pub(super) capture: Vec<Cycle>,
    pub(super) number: Option<u64>,
    pub(super) is_chain_test: bool,
}

/// A STIL file that is read as far as that can be done without tracing the chains.
#[derive(Debug)]
pub struct StilFile {
    pub(super) name: String,
    /// The set-up that it states or shows.
    pub settings: Settings,
    pub(super) is_ours: bool,
    /// Its chains: each one's line, input and length.
    pub(super) lengths: Vec<(u32, usize, usize)>,
    pub(super) init: Vec<Cycle>,
    pub(super) loads: Vec<Load>,
}

impl Cycle {
    fn new(design: &Design, definitions: &Definitions, step: &Step) -> Result<Self, Problem> {
        let input = |signal: usize| definitions.signals[signal].pin.and_then(|pin| pin.input);
        let mut cycle = Self {
            line: step.line,
            applied: vec![Applied::Undriven; design.inputs().len()],
            expected: vec![Logic::X; design.outputs().len()],
            offs: step.offs.iter().filter_map(|&(signal, off)| Some((input(signal)?, off))).collect(),
            fixed: step.fixed.iter().filter_map(|&signal| input(signal)).collect(),
        };
        for (signal, &(drive, expected)) in definitions.signals.iter().zip(&step.acts) {
            let Some(pin) = signal.pin else { continue };
            if (pin.input.is_none() && drive != Applied::Undriven) || (pin.output.is_none() && expected != Logic::X) {
                return Err(unsupported(
                    step.line,
                    format!("{} is used against its direction", Problem::quote(pin.name)),
                ));
            }
            pin.input.inspect(|&input| cycle.applied[input] = drive);
            pin.output.inspect(|&output| cycle.expected[output] = expected);
        }
        for input in (0..cycle.applied.len()).filter(|&input| design.as_bidirectional(input).is_none()) {
            if cycle.applied[input] == Applied::Undriven {
                cycle.applied[input] = Applied::Level(Logic::X);
            }
        }
        Ok(cycle)
    }

    pub(super) fn measures(&self) -> bool {
        self.expected.iter().any(|&bit| bit != Logic::X)
    }

    /// What is on an input before and after any pulse.
    pub(super) fn level(&self, input: usize) -> Applied {
        self.offs.iter().find(|&&(pulsed, _)| pulsed == input).map_or(self.applied[input], |&(_, off)| off.into())
    }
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
        let notes = history
            .flat_map(|history| &history.block)
            .filter_map(|note| Some((note.line, note.value?.strip_prefix(SETUP_NOTE)?)));
        let notes: Vec<(u32, &str)> = notes.collect();
        let (name, is_ours) = (source.name.clone(), !notes.is_empty());
        let (settings, lengths, init, loads) = Default::default();
        let mut file = Self { name, settings, is_ours, lengths, init, loads };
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
                let timing = steps.iter().filter(|step| step.streams.is_some()).find_map(|step| step.timing);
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
        let cycles = |is_shift: bool| call.iter().filter(move |step| step.streams.is_some() == is_shift);
        let mut plain =
            cycles(false).map(|step| Cycle::new(design, definitions, step)).collect::<Result<Vec<Cycle>, Problem>>()?;
        let step = match cycles(true).collect::<Vec<&Step>>()[..] {
            [] => {
                if let Some(step) = call.iter().find(|step| step.is_late) {
                    return Err(unsupported(step.line, "a pattern measures after its pulse"));
                }
                self.loads.last_mut().map_or(&mut self.init, |load| &mut load.capture).extend(plain);
                return Ok(());
            }
            [step] if plain.iter().all(|cycle| cycle.offs.is_empty()) => step,
            _ => return Err(unsupported(call[0].line, "a load pulses outside its one `Shift` block")),
        };
        let (mut entering, mut leaving): (_, Vec<(usize, Vec<Logic>)>) = (Vec::new(), Vec::new());
        for (pin, acts) in
            step.streams.iter().flatten().filter_map(|(signal, acts)| Some((definitions.signals[*signal].pin?, acts)))
        {
            entering.extend(pin.input.map(|input| (input, acts.iter().map(|act| act.0).collect())));
            leaving.extend(pin.output.map(|output| (output, acts.iter().map(|act| act.1).collect())));
        }
        let (shift, count) = (
            Cycle::new(design, definitions, step)?,
            step.streams.iter().flatten().map(|(_, acts)| acts.len()).max().unwrap_or(0),
        );
        // A shift that measures after its pulse sees the next cell, so the vector before it measures the last one.
        let before = call.iter().position(|step| step.streams.is_some()).and_then(|at| at.checked_sub(1));
        let is_as_in_shift = |at: &usize| {
            (0..design.inputs().len()).all(|input| {
                plain[*at].level(input) == shift.level(input) || entering.iter().any(|&(port, _)| port == input)
            })
        };
        let is_idle = leaving.iter().flat_map(|(_, bits)| bits).all(|&bit| bit == Logic::X);
        let first = before.filter(is_as_in_shift).filter(|_| step.is_late || is_idle);
        for (output, bits) in leaving.iter_mut().filter(|_| step.is_late || first.is_some()) {
            bits.insert(0, first.map_or(Logic::X, |at| std::mem::replace(&mut plain[at].expected[*output], Logic::X)));
        }
        if plain.iter().any(Cycle::measures) {
            return Err(unsupported(call[0].line, "a load measures more than its shifts bring out"));
        }
        let number = call[0].label.and_then(|label| label.strip_prefix("pattern")?.trim().parse().ok());
        let is_chain_test = call[0].note.is_some_and(|note| note.starts_with("chain_test"));
        self.loads.push(Load {
            shift,
            count,
            entering,
            leaving,
            framing: plain,
            capture: Vec::new(),
            number,
            is_chain_test,
        });
        Ok(())
    }

    /// The set-up as far as the cycles show it, but for the chains and the timing.
    fn shown_settings(&self, design: &Design) -> Settings {
        let first = &self.loads[0];
        let captures = || self.loads.iter().flat_map(|load| &load.capture);
        let mut settings = Settings::default();
        for input in 0..design.inputs().len() {
            let off = |cycle: &Cycle| cycle.offs.iter().find(|&&(pulsed, _)| pulsed == input).map(|&(_, off)| off);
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
