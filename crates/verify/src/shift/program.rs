//! Patterns as the tester applies them. A phase is the shifts that unload one pattern and load the next.
//!
//! A chain's bits are given as they are when they enter it, whatever it inverts on the way.

use super::Shifter;
use super::gates::Leaf;
use crate::lanes::Lanes;
use atpg_sat_netlist::{Applied, Design, Logic, LogicMatrix, Patterns, Protocol};
use foldhash::HashSet;
use std::sync::OnceLock;

/// What happens between two phases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Capture {
    /// Nothing pulses, and the ports that the shift relies on keep their levels.
    Quiet,
    /// Nothing pulses.
    Idle,
    Pulsed,
}

/// What one chain's cells hold in a phase: before shift `j`, the cell at `i` has the bit at `j + length - 1 - i`.
#[derive(Debug)]
pub(super) struct Stream(Vec<Lanes>);

impl Stream {
    fn new(bits: impl Iterator<Item = Logic>) -> Self {
        let mut words = Vec::new();
        for (position, bit) in bits.enumerate() {
            words.resize(position / 64 + 1, Lanes::X);
            words[position / 64] = words[position / 64].overlaid(1 << (position % 64), Lanes::all(bit));
        }
        Self(words)
    }

    /// The 64 bits from `first` on.
    pub(super) fn window(&self, first: usize) -> Lanes {
        let [low, high] = [0, 1].map(|word| self.0.get(first / 64 + word).copied().unwrap_or(Lanes::X));
        let join = |low: u64, high: u64| ((u128::from(high) << 64 | u128::from(low)) >> (first % 64)) as u64;
        Lanes { one: join(low.one, high.one), zero: join(low.zero, high.zero) }
    }
}

#[derive(Debug)]
pub(super) struct Streams {
    /// What the cells before any break hold.
    pub(super) loaded: Stream,
    /// What those after all breaks must hold, if the chip is to pass.
    pub(super) expected: Stream,
}

/// A test, and the bits of it that are compared.
#[derive(Debug)]
pub struct Program<'a> {
    pub(super) design: &'a Design,
    pub(super) protocol: &'a Protocol,
    stimuli: &'a LogicMatrix,
    compared: LogicMatrix,
    /// What a shorter chain gets first.
    padding: Logic,
    pub(super) longest: usize,
    /// What is on each input in shift. A scan input is 0.
    pub(super) shift: Vec<Applied>,
    /// The chain that each input feeds. Several chains never share one.
    pub(super) fed: Vec<Option<usize>>,
    captures: Vec<Capture>,
    /// For each phase and each chain.
    streams: Vec<OnceLock<Vec<Streams>>>,
}

impl<'a> Program<'a> {
    /// `responses` are the good circuit's, and `invalid` the positions of the patterns that earn no credit.
    pub fn new(
        shifter: &Shifter,
        (design, protocol): (&'a Design, &'a Protocol),
        patterns: &'a Patterns,
        responses: &LogicMatrix,
        invalid: &[usize],
    ) -> Self {
        let (mut compared, invalid) = (LogicMatrix::new(responses.width()), HashSet::from_iter(invalid));
        for row in 0..responses.rows() {
            let (ones, unknowns) = responses.planes(row);
            let (wanted, open) = if patterns.is_literal { patterns.responses.planes(row) } else { (ones, unknowns) };
            let unknown = |word: usize| unknowns[word] | open[word] | (ones[word] ^ wanted[word]);
            let ignored: Vec<u64> = match invalid.contains(&row) {
                true => LogicMatrix::unknown(responses.width(), 1).planes(0).1.to_vec(),
                false => (0..ones.len()).map(unknown).collect(),
            };
            compared.push_planes(&ones.iter().zip(&ignored).map(|(a, b)| a & !b).collect::<Vec<u64>>(), &ignored);
        }
        let mut fed = vec![None; design.inputs().len()];
        protocol.chains.iter().enumerate().for_each(|(position, chain)| fed[chain.input] = Some(position));
        let mut program = Self {
            design,
            protocol,
            stimuli: &patterns.stimuli,
            compared,
            padding: if patterns.has_other_padding { Logic::X } else { Logic::Zero },
            longest: protocol.longest(),
            shift: (0..fed.len()).map(|input| protocol.in_shift(design, input)).collect(),
            fed,
            captures: Vec::new(),
            streams: (0..=responses.rows()).map(|_| OnceLock::new()).collect(),
        };
        program.captures = (0..responses.rows()).map(|pattern| program.classify(shifter, pattern)).collect();
        program
    }

    fn classify(&self, shifter: &Shifter, pattern: usize) -> Capture {
        let (applied, levels) = (self.applied(pattern), &shifter.shift.levels);
        let is_kept = |(input, &applied): (usize, &Applied)| {
            (levels.values[input] == Logic::X || applied == Applied::Level(levels.values[input]))
                && (applied == Applied::Undriven) == (self.shift[input] == Applied::Undriven)
        };
        match applied.contains(&Applied::Pulse) {
            true => Capture::Pulsed,
            false if applied.iter().enumerate().all(is_kept) => Capture::Quiet,
            false => Capture::Idle,
        }
    }

    pub(super) fn patterns(&self) -> usize {
        self.captures.len()
    }

    /// The last phase is followed by no capture.
    pub(super) fn capture(&self, pattern: usize) -> Option<Capture> {
        self.captures.get(pattern).copied()
    }

    /// Whether there is such a pattern, and it has no pulse.
    pub(super) fn rests(&self, pattern: usize) -> bool {
        matches!(self.capture(pattern), Some(Capture::Quiet | Capture::Idle))
    }

    /// How many of the first patterns have no pulse.
    pub(super) fn leading_rests(&self) -> usize {
        (0..).take_while(|&pattern| self.rests(pattern)).count()
    }

    /// What is on each input in a capture.
    pub(super) fn applied(&self, pattern: usize) -> Vec<Applied> {
        let (width, pads) = (self.stimuli.width(), self.design.bidirectional().len());
        let columns = (0..self.design.inputs().len()).chain(width - pads..width);
        let ports: Vec<Logic> = columns.map(|column| self.stimuli.get(pattern, column)).collect();
        self.protocol.in_capture(self.design, &ports)
    }

    /// The value of a port's leaf in a cycle, during its pulse or outside it.
    pub(super) fn port(&self, cycle: &[Applied], leaf: Leaf, is_on: bool) -> Logic {
        match leaf {
            Leaf::Port(input) => match cycle[input as usize] {
                Applied::Level(value) => value,
                Applied::Undriven => Logic::X,
                Applied::Pulse => (self.protocol.pin_constraints[input as usize].pulses_from() != is_on).into(),
            },
            Leaf::Driving(input) => (cycle[input as usize] != Applied::Undriven).into(),
            Leaf::State(_) | Leaf::Unknown => Logic::X,
        }
    }

    /// The same, if the pulse may change it: a port that is not known may change at any time.
    pub(super) fn pulsed_port(&self, cycle: &[Applied], leaf: Leaf, is_on: bool) -> Option<Lanes> {
        let value = self.port(cycle, leaf, is_on);
        (value == Logic::X || value != self.port(cycle, leaf, !is_on)).then(|| Lanes::all(value))
    }

    /// The chain that a leaf feeds.
    pub(super) fn fed_by(&self, leaf: Leaf) -> Option<usize> {
        if let Leaf::Port(input) = leaf { self.fed[input as usize] } else { None }
    }

    /// What a cell holds, given the bit as it entered its chain; or the other way round.
    pub(super) fn turned<V: std::ops::Not<Output = V>>(&self, (chain, position): (usize, usize), value: V) -> V {
        let chain = &self.protocol.chains[chain];
        if chain.cells.get(position).map_or(chain.is_inverted, |link| link.is_inverted) { !value } else { value }
    }

    /// The bit that a pattern loads into a cell.
    pub(super) fn loaded(&self, pattern: usize, place @ (chain, position): (usize, usize)) -> Logic {
        let register = self.protocol.chains[chain].cells[position].register;
        self.turned(place, self.stimuli.get(pattern, self.design.inputs().len() + register))
    }

    /// The bit that it expects there, or X.
    pub(super) fn expected(&self, pattern: usize, place @ (chain, position): (usize, usize)) -> Logic {
        let register = self.protocol.chains[chain].cells[position].register;
        self.turned(place, self.compared.get(pattern, self.design.outputs().len() + register))
    }

    /// What it expects on an output.
    pub(super) fn measured(&self, pattern: usize, output: usize) -> Logic {
        if self.protocol.mask.contains(&output) { Logic::X } else { self.compared.get(pattern, output) }
    }

    /// What enters a chain in a shift. Nothing is assumed of the last phase, since other patterns may come to follow.
    pub(super) fn entering(&self, phase: usize, chain: usize, shift: usize) -> Logic {
        match self.longest - 1 - shift {
            _ if phase == self.patterns() => Logic::X,
            position if position < self.protocol.chains[chain].cells.len() => self.loaded(phase, (chain, position)),
            _ => self.padding,
        }
    }

    pub(super) fn streams(&self, phase: usize) -> &[Streams] {
        let of_chain = |chain: usize| {
            let length = self.protocol.chains[chain].cells.len();
            let expected = move |pattern: Option<usize>, position: usize| {
                pattern.filter(|_| position < length).map_or(Logic::X, |at| self.expected(at, (chain, position)))
            };
            let old = |pattern: Option<usize>| (0..length).rev().map(move |position| expected(pattern, position));
            // Only a pattern without a pulse brings out the bits that it has loaded.
            let kept = |pattern: Option<usize>| pattern.filter(|&pattern| self.rests(pattern));
            let (before, next) = (phase.checked_sub(1), kept(Some(phase)));
            let entering = (0..self.longest).map(|shift| self.entering(phase, chain, shift));
            Streams {
                loaded: Stream::new(old(kept(before)).chain(entering)),
                expected: Stream::new(old(before).chain((0..self.longest).rev().map(|at| expected(next, at)))),
            }
        };
        self.streams[phase].get_or_init(|| (0..self.protocol.chains.len()).map(of_chain).collect())
    }
}
