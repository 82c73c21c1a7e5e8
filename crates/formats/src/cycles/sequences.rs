//! A file's cycles as the sequences of a test without scan.

use super::places::Places;
use super::recording::{Mark, Recording, Vector, unsupported};
use crate::notes::Stated;
use crate::patterns::PatternFile;
use atpg_sat_netlist::{Applied, Clocking, Design, Logic, LogicMatrix, Patterns, PinConstraint, Problem, Settings};
use std::collections::BTreeMap;

/// The most cycles, and the most cycles times port bits.
const MOST_CYCLES: usize = 1 << 25;
const MOST_BITS: usize = 1 << 32;

/// The vectors of such a file.
#[derive(Debug)]
pub(crate) struct SequenceFile {
    pub(super) places: Places,
    /// Whether its values are those of a simulation.
    pub(crate) is_waveform: bool,
    pub(crate) warnings: Vec<Problem>,
    /// The ports that it pulses, of which each cycle chooses.
    clocking: Clocking,
    /// Its cycles under that clocking, and the line of each.
    pub(crate) patterns: Patterns,
    lines: Vec<u32>,
    /// Its set-up, unless that is just its clocks.
    pub(crate) noted: Option<Settings>,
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

impl SequenceFile {
    /// One with no cycle yet, which may pulse these inputs from these levels.
    pub(crate) fn new(places: Places, design: &Design, clocks: Vec<(usize, bool)>) -> Self {
        let columns = Clocking::columns(design);
        let [stimuli, responses] = [columns.stimulus_width(), columns.response_width()].map(LogicMatrix::new);
        Self {
            places,
            is_waveform: false,
            warnings: Vec::new(),
            clocking: Clocking { clocks, chooses_pulses: true, ..Clocking::default() },
            patterns: Patterns::new(stimuli, responses),
            lines: Vec::new(),
            noted: None,
        }
    }

    pub(super) fn of(Recording { places, steps, noted, .. }: Recording, design: &Design) -> Result<Self, Problem> {
        let mut offs = BTreeMap::new();
        for (line, &(input, off)) in
            steps.iter().flat_map(|step| step.vector.offs.iter().map(|pulse| (step.vector.line, pulse)))
        {
            if offs.insert(input, off) == Some(!off) {
                return Err(unsupported(
                    line,
                    format!("{} pulses both up and down", Problem::quote(design.input_name(input))),
                ));
            }
        }
        let mut file = Self {
            noted: noted.map(|(settings, _)| settings),
            ..Self::new(places, design, offs.into_iter().collect())
        };
        let mut cycles: usize = 0;
        for step in &steps {
            cycles = cycles.saturating_add(step.shifts.as_ref().map_or(1, |shifts| shifts.count));
            file.check_size(cycles, step.vector.line)?;
        }
        for step in &steps {
            let mut mark = step.mark;
            // Only our own files have a label for each cycle.
            mark.number = mark.number.filter(|_| file.noted.is_some());
            for vector in step.unrolled().flat_map(Vector::in_order) {
                let is_unknown = |&(clock, _): &(usize, bool)| vector.applied[clock] == Applied::Level(Logic::X);
                // Until the clocks have their levels, the state stays as unknown as it was.
                if !file.lines.is_empty() || vector.measures() || !file.clocking.clocks.iter().any(is_unknown) {
                    file.push(design, &vector, std::mem::take(&mut mark))?;
                }
            }
        }
        Ok(file)
    }

    fn check_size(&self, cycles: usize, line: u32) -> Result<(), Problem> {
        let most =
            MOST_CYCLES.min(MOST_BITS / (self.patterns.stimuli.width() + self.patterns.responses.width()).max(1));
        if cycles > most { Err(Problem::limit("the number of cycles with these ports", most).at(line)) } else { Ok(()) }
    }

    pub(crate) fn push(&mut self, design: &Design, vector: &Vector, mark: Mark) -> Result<(), Problem> {
        self.check_size(self.lines.len() + 1, vector.line)?;
        let Patterns { stimuli, responses, numbers, starts, .. } = &mut self.patterns;
        starts.extend((numbers.is_empty() || mark.starts_sequence).then_some(numbers.len()));
        stimuli.push(&stimulus(design, &self.clocking, vector.line, &vector.applied)?);
        responses.push(&vector.expected);
        numbers.push(mark.number.unwrap_or_else(|| numbers.last().map_or(1, |last| last.saturating_add(1))));
        self.lines.push(vector.line);
        Ok(())
    }

    /// The held ports that it names, and the clocks that it names or shows.
    pub(super) fn stated(&self, design: &Design) -> Stated {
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
    pub(super) fn patterns(&self, design: &Design, clocking: &Clocking) -> Result<PatternFile, Problem> {
        let mut stimuli = LogicMatrix::new(self.patterns.stimuli.width());
        for (row, &line) in self.lines.iter().enumerate() {
            let applied = self.clocking.applied(design, &self.patterns.stimuli.row(row).collect::<Vec<Logic>>());
            let is_reversed =
                |&&(clock, off): &&(usize, bool)| applied[clock] == Applied::Pulse && clocking.off(clock) != Some(off);
            let read = match self.clocking.clocks.iter().find(is_reversed) {
                Some(&(clock, _)) => Err(against(design, line, clock, Applied::Pulse)),
                None => stimulus(design, clocking, line, &applied),
            };
            stimuli.push(&read.map_err(|problem| self.places.place(problem))?);
        }
        let patterns =
            Patterns { stimuli, is_literal: self.patterns.responses.specified_bits() > 0, ..self.patterns.clone() };
        Ok(PatternFile { patterns, warnings: self.warnings.clone(), is_waveform: self.is_waveform })
    }
}

fn stimulus(design: &Design, clocking: &Clocking, line: u32, applied: &[Applied]) -> Result<Vec<Logic>, Problem> {
    let mut bits = vec![Logic::X; Clocking::columns(design).stimulus_width()];
    match (0..applied.len()).find(|&input| !clocking.set_input(design, &mut bits, input, applied[input])) {
        Some(input) => Err(against(design, line, input, applied[input])),
        None => Ok(bits),
    }
}
