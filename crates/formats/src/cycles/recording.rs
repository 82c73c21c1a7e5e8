//! Tester cycles in the design's terms, as a reader gives them.

use super::places::Places;
use atpg_sat_netlist::{Applied, AtSpeed, Design, Logic, Problem, Settings, Timing};

/// The error for a valid file that cannot be obeyed.
pub(crate) fn unsupported(line: u32, what: impl std::fmt::Display) -> Problem {
    refusal(line, what, "correct the file there, or have it written again without that")
}

/// The same where the order of a cycle's events is the cause.
pub(crate) fn mistimed(line: u32, what: impl std::fmt::Display) -> Problem {
    refusal(line, what, "write the patterns again, with cycles that force, then measure, and then pulse")
}

fn refusal(line: u32, what: impl std::fmt::Display, remedy: &str) -> Problem {
    Problem::error("stil-unsupported", format!("{what}, which cannot be simulated"), remedy).at(line)
}

/// The error for a name that is none of these ports.
pub(crate) fn no_port<'a>(line: u32, name: &str, ports: impl Iterator<Item = &'a str>) -> Problem {
    let remedy = Problem::suggest(name, ports, "check that the patterns belong to this circuit");
    Problem::error("columns", format!("the circuit has no port {}", Problem::quote(name)), remedy).at(line)
}

/// When things happen in a cycle, in picoseconds.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Times {
    pub(crate) period: u64,
    /// Its last measure.
    pub(crate) strobe: Option<u64>,
    pub(crate) pulse: Option<[u64; 2]>,
}

impl Times {
    /// Whether it measures after its pulse.
    pub(super) fn is_late(self) -> bool {
        self.pulse.zip(self.strobe).is_some_and(|([_, end], strobe)| strobe > end)
    }

    /// They as a set-up has them, if it measures and then pulses.
    pub(crate) fn timing(self) -> Option<Timing> {
        let timing = Timing { period: self.period, strobe: self.strobe?, pulse: self.pulse?, at_speed: None };
        timing.is_in_order().then_some(timing)
    }
}

/// A tester cycle.
#[derive(Clone, Debug)]
pub(crate) struct Vector {
    pub(crate) line: u32,
    pub(crate) applied: Vec<Applied>,
    pub(crate) expected: Vec<Logic>,
    /// The inputs that pulse, each with its off level.
    pub(crate) offs: Vec<(usize, bool)>,
    /// The inputs that the file declares to keep their levels.
    pub(crate) fixed: Vec<usize>,
    pub(crate) times: Times,
    /// The positions of its waveform table, and of the pattern's statement that it comes from.
    pub(crate) table: usize,
    pub(crate) call: usize,
}

impl Vector {
    /// One that drives nothing and expects nothing.
    pub(crate) fn blank(design: &Design, line: u32) -> Self {
        Self {
            line,
            applied: (0..design.inputs().len()).map(|input| Self::released(design, input)).collect(),
            expected: vec![Logic::X; design.outputs().len()],
            offs: Vec::new(),
            fixed: Vec::new(),
            times: Times::default(),
            table: 0,
            call: 0,
        }
    }

    /// What is on an input that the tester does not drive.
    pub(crate) fn released(design: &Design, input: usize) -> Applied {
        design.as_bidirectional(input).map_or(Applied::Level(Logic::X), |_| Applied::Undriven)
    }

    pub(crate) fn measures(&self) -> bool {
        self.expected.iter().any(|&bit| bit != Logic::X)
    }

    pub(crate) fn pulses(&self) -> bool {
        !self.offs.is_empty()
    }

    pub(crate) fn is_active(&self) -> bool {
        self.pulses() || self.measures()
    }

    /// The off level of an input, if it pulses.
    pub(crate) fn off(&self, input: usize) -> Option<bool> {
        self.offs.iter().find(|&&(pulsed, _)| pulsed == input).map(|&(_, off)| off)
    }

    /// What is on an input before and after any pulse.
    pub(crate) fn level(&self, input: usize) -> Applied {
        self.off(input).map_or(self.applied[input], Applied::from)
    }

    /// The same without its pulses.
    pub(crate) fn at_rest(&self) -> Self {
        let applied = (0..self.applied.len()).map(|input| self.level(input)).collect();
        Self { applied, offs: Vec::new(), ..self.clone() }
    }

    /// Itself, or two vectors if it measures after its pulse.
    pub(super) fn in_order(mut self) -> impl Iterator<Item = Self> {
        let measure = self.times.is_late().then(|| self.at_rest());
        if measure.is_some() {
            self.expected.fill(Logic::X);
        }
        [self].into_iter().chain(measure)
    }

    /// Also expects what an earlier vector does, if the two agree. Tells whether they do.
    pub(crate) fn take_expected(&mut self, earlier: &Self) -> bool {
        let agrees = self.expected.iter().zip(&earlier.expected).all(|(a, b)| !a.contradicts(*b));
        let open = self.expected.iter_mut().zip(&earlier.expected).filter(|(bit, _)| agrees && **bit == Logic::X);
        open.for_each(|(bit, &known)| *bit = known);
        agrees
    }
}

/// The data of shifts in a row, by port.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shifts {
    pub(crate) count: usize,
    pub(crate) entering: Vec<(usize, Vec<Applied>)>,
    pub(crate) leaving: Vec<(usize, Vec<Logic>)>,
}

/// What a file says of the pattern that starts at a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Mark {
    pub(crate) number: Option<u64>,
    pub(crate) is_chain_test: bool,
    pub(crate) is_at_speed: bool,
    pub(crate) starts_sequence: bool,
}

impl Mark {
    /// The first of the two that says anything.
    pub(super) fn or(self, later: Self) -> Self {
        if self == Self::default() { later } else { self }
    }
}

/// One cycle, or many shifts that differ from that cycle only in their data.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) vector: Vector,
    pub(crate) shifts: Option<Box<Shifts>>,
    pub(crate) mark: Mark,
}

impl Step {
    /// Its cycles, one by one.
    pub(super) fn unrolled(&self) -> impl Iterator<Item = Vector> {
        (0..self.shifts.as_ref().map_or(1, |shifts| shifts.count)).map(|shift| {
            let mut vector = self.vector.clone();
            if let Some(Shifts { entering, leaving, .. }) = self.shifts.as_deref() {
                entering.iter().for_each(|(input, bits)| vector.applied[*input] = bits[shift]);
                leaving.iter().for_each(|(output, bits)| vector.expected[*output] = bits[shift]);
            }
            vector
        })
    }
}

/// A chain that a file names.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DeclaredChain {
    pub(crate) line: u32,
    pub(crate) input: usize,
    pub(crate) output: usize,
    pub(crate) length: Option<usize>,
}

impl DeclaredChain {
    pub(crate) fn ends(&self, places: &Places) -> atpg_sat_netlist::ChainEnds {
        atpg_sat_netlist::ChainEnds { input: self.input, output: self.output, place: Some(places.find(self.line)) }
    }
}

/// All that a file applies.
#[derive(Debug)]
pub(crate) struct Recording {
    pub(crate) places: Places,
    pub(crate) steps: Vec<Step>,
    pub(crate) chains: Vec<DeclaredChain>,
    /// Whether it says in some other way that it shifts.
    pub(crate) has_scan: bool,
    /// The set-up in the header of one of our own files, and what that says the tester does at speed.
    pub(crate) noted: Option<(Settings, Option<AtSpeed>)>,
}
