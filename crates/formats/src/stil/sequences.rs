//! A file that shifts nothing, as the cycles of a test without scan.

use super::definitions::Definitions;
use super::errors::unsupported;
use super::names::SEQUENCE_NOTE;
use super::step::Step;
use super::vectors::Vector;
use crate::notes::Stated;
use atpg_sat_netlist::{Applied, Clocking, Design, Logic, LogicMatrix, Patterns, PinConstraint, Problem, Settings};
use std::collections::BTreeMap;

/// The vectors of such a file.
#[derive(Debug)]
pub struct StilSequences {
    name: String,
    /// The ports that it pulses, of which each cycle chooses.
    clocking: Clocking,
    /// Its cycles under that clocking, and the line of each.
    patterns: Patterns,
    lines: Vec<u32>,
    /// What our own header says.
    noted: Option<Settings>,
}

fn against(design: &Design, line: u32, input: usize, found: Applied) -> Problem {
    let message = format!(
        "{} is {}, which the clocks of the test do not allow",
        Problem::quote(design.input_name(input)),
        found.symbol()
    );
    let remedy = "a clock is off or pulses from its off level, and nothing else pulses; a set-up can name the `clocks`";
    Problem::error("stil-unsupported", message, remedy).at(line)
}

impl StilSequences {
    pub(super) fn new(
        name: &str,
        design: &Design,
        definitions: &Definitions,
        steps: &[Step],
        noted: Option<Settings>,
    ) -> Result<Self, Problem> {
        let mut offs = BTreeMap::new();
        for (line, &(signal, off)) in steps.iter().flat_map(|step| step.offs.iter().map(|pulse| (step.line, pulse))) {
            let input = definitions.signals[signal].pin.and_then(|pin| pin.input);
            if input.is_some_and(|input| offs.insert(input, off) == Some(!off)) {
                let name = Problem::quote(&definitions.signals[signal].name);
                return Err(unsupported(line, format!("{name} pulses both up and down")));
            }
        }
        let columns = Clocking::columns(design);
        let [stimuli, responses] = [columns.stimulus_width(), columns.response_width()].map(LogicMatrix::new);
        let mut file = Self {
            name: name.to_owned(),
            clocking: Clocking { clocks: offs.into_iter().collect(), chooses_pulses: true, ..Clocking::default() },
            patterns: Patterns::new(stimuli, responses),
            lines: Vec::new(),
            noted,
        };
        steps.iter().try_for_each(|step| file.add(design, step, Vector::new(design, definitions, step)?))?;
        file.patterns.is_literal = file.patterns.responses.specified_bits() > 0;
        Ok(file)
    }

    fn add(&mut self, design: &Design, step: &Step, vector: Vector) -> Result<(), Problem> {
        let is_unknown = |&(clock, _): &(usize, bool)| vector.applied[clock] == Applied::Level(Logic::X);
        // Until the clocks have their levels, the state stays as unknown as it was.
        if self.lines.is_empty() && !vector.measures() && self.clocking.clocks.iter().any(is_unknown) {
            return Ok(());
        }
        let is_ours = self.noted.is_some();
        if self.lines.is_empty() || (is_ours && step.note.is_some_and(|note| note.starts_with(SEQUENCE_NOTE))) {
            self.patterns.starts.push(self.lines.len());
        }
        let number =
            step.label.filter(|_| is_ours).and_then(|label| label.strip_prefix("pattern")?.trim().parse().ok());
        if !vector.times.is_late() {
            return self.push(design, vector.line, number, &vector.applied, &vector.expected);
        }
        // A measure after the pulse is that of a further cycle, in which nothing changes.
        self.push(design, vector.line, number, &vector.applied, &vec![Logic::X; vector.expected.len()])?;
        let levels: Vec<Applied> = (0..vector.applied.len()).map(|input| vector.level(input)).collect();
        self.push(design, vector.line, None, &levels, &vector.expected)
    }

    fn push(
        &mut self,
        design: &Design,
        line: u32,
        number: Option<u64>,
        applied: &[Applied],
        expected: &[Logic],
    ) -> Result<(), Problem> {
        let Patterns { stimuli, responses, numbers, .. } = &mut self.patterns;
        stimuli.push(&stimulus(design, &self.clocking, line, applied)?);
        responses.push(expected);
        numbers.push(number.unwrap_or_else(|| numbers.last().map_or(1, |last| last.saturating_add(1))));
        self.lines.push(line);
        Ok(())
    }

    /// The held ports that it names, and the clocks that it names or shows.
    pub fn stated(&self, design: &Design) -> Stated {
        let shown = self.clocking.clocks.iter().map(|&(clock, off)| (clock, PinConstraint::Clock(off)));
        let settings =
            self.noted.clone().unwrap_or_else(|| Settings { pin_constraints: shown.collect(), ..Settings::default() });
        let held = |(&input, &constraint): (&usize, &PinConstraint)| match constraint {
            PinConstraint::Held(value) => Some((design.input_name(input).to_owned(), value)),
            _ => None,
        };
        Stated {
            scan: Some("none"),
            holds: settings.pin_constraints.iter().filter_map(held).collect(),
            settings,
            at_speed: None,
        }
    }

    /// Its patterns, if its cycles are those of this clocking.
    pub fn patterns(&self, design: &Design, clocking: &Clocking) -> Result<Patterns, Problem> {
        let mut stimuli = LogicMatrix::new(self.patterns.stimuli.width());
        for (row, &line) in self.lines.iter().enumerate() {
            let applied = self.clocking.applied(design, &self.patterns.stimuli.row(row).collect::<Vec<Logic>>());
            let is_reversed =
                |&&(clock, off): &&(usize, bool)| applied[clock] == Applied::Pulse && clocking.off(clock) != Some(off);
            let read = match self.clocking.clocks.iter().find(is_reversed) {
                Some(&(clock, _)) => Err(against(design, line, clock, Applied::Pulse)),
                None => stimulus(design, clocking, line, &applied),
            };
            stimuli.push(&read.map_err(|problem| problem.in_file(&self.name))?);
        }
        Ok(Patterns { stimuli, ..self.patterns.clone() })
    }
}

fn stimulus(design: &Design, clocking: &Clocking, line: u32, applied: &[Applied]) -> Result<Vec<Logic>, Problem> {
    let mut bits = vec![Logic::X; Clocking::columns(design).stimulus_width()];
    match (0..applied.len()).find(|&input| !clocking.set_input(design, &mut bits, input, applied[input])) {
        Some(input) => Err(against(design, line, input, applied[input])),
        None => Ok(bits),
    }
}
