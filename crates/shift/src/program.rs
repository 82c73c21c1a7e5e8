//! Patterns as the tester applies them. A phase is the shifts that unload one pattern and load the next.
//!
//! A chain's bits are given as they are when they enter it, whatever it inverts on the way.

use crate::gates::Place;
use crate::lanes::{LANES, Lanes};
use crate::mode::Levels;
use crate::node::Leaf;
use atpg_sat_netlist::{Applied, Column, Design, Logic, LogicMatrix, Patterns, Protocol, ResponseColumn};
use foldhash::HashSet;
use std::sync::OnceLock;

/// What happens between two phases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Capture {
    /// Nothing pulses, and the ports that the shift relies on keep their levels.
    Quiet,
    /// Nothing pulses.
    Idle,
    Pulsed,
}

/// What one chain's cells hold in a phase: before shift `j`, the cell at `i` has the bit at `j + length - 1 - i`.
#[derive(Debug)]
struct Stream(Vec<Lanes>);

impl Stream {
    fn new(bits: impl Iterator<Item = Logic>) -> Self {
        let mut words = Vec::new();
        for (position, bit) in bits.enumerate() {
            words.resize(position / LANES + 1, Lanes::X);
            words[position / LANES] = words[position / LANES].overlaid(1 << (position % LANES), Lanes::from(bit));
        }
        Self(words)
    }

    /// The 64 bits from `first` on.
    fn window(&self, first: usize) -> Lanes {
        let [low, high] = [0, 1].map(|word| self.0.get(first / LANES + word).copied().unwrap_or(Lanes::X));
        let join = |low: u64, high: u64| ((u128::from(high) << LANES | u128::from(low)) >> (first % LANES)) as u64;
        Lanes { one: join(low.one, high.one), zero: join(low.zero, high.zero) }
    }
}

#[derive(Debug)]
struct Streams {
    /// What the cells before any break hold.
    loaded: Stream,
    /// What those after all breaks must hold, if the chip is to pass.
    expected: Stream,
}

/// The 64 shifts from `first` on, in one phase. Each value is that before the shift of its lane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window<'a> {
    program: &'a Program<'a>,
    streams: &'a [Streams],
    pub(crate) first: usize,
}

impl Window<'_> {
    /// The same shifts, after each.
    pub(crate) fn next(self) -> Self {
        Self { first: self.first + 1, ..self }
    }

    fn offset(self, (chain, position): Place) -> usize {
        self.first + self.program.protocol.chains[chain].cells.len() - 1 - position
    }

    /// What a cell holds if no break lies before it.
    pub(crate) fn loaded(self, place: Place) -> Lanes {
        self.program.with_polarity(place, self.streams[place.0].loaded.window(self.offset(place)))
    }

    /// What a cell must hold if no break lies after it, or else the chip fails.
    pub(crate) fn expected(self, place: Place) -> Lanes {
        self.program.with_polarity(place, self.streams[place.0].expected.window(self.offset(place)))
    }

    /// What a chain's output must show.
    pub(crate) fn shown(self, chain: usize) -> Lanes {
        let length = self.program.protocol.chains[chain].cells.len();
        self.program.with_polarity((chain, length), self.streams[chain].expected.window(self.first))
    }

    pub(crate) fn port(self, leaf: Leaf) -> Lanes {
        let entering = |chain: usize| self.streams[chain].loaded.window(self.offset((chain, 0)) + 1);
        self.program.fed_by(leaf).map_or_else(|| self.program.port(&self.program.shift, leaf, false).into(), entering)
    }
}

/// A test, and the bits of it that are compared.
#[derive(Debug)]
pub struct Program<'a> {
    pub(crate) design: &'a Design,
    pub(crate) protocol: &'a Protocol,
    stimuli: &'a LogicMatrix,
    compared: LogicMatrix,
    /// What a shorter chain gets first.
    padding: Logic,
    pub(crate) longest: usize,
    /// What is on each input in shift. A scan input is 0.
    pub(crate) shift: Vec<Applied>,
    /// The chain that each input feeds. Several chains never share one.
    pub(crate) fed: Vec<Option<usize>>,
    captures: Vec<Capture>,
    /// For each phase and each chain.
    streams: Vec<OnceLock<Vec<Streams>>>,
}

impl<'a> Program<'a> {
    /// `responses` are the good circuit's, and `invalid` the positions of the patterns that earn no credit.
    pub fn new(
        design: &'a Design,
        protocol: &'a Protocol,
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
        let levels = Levels::in_shift(design, protocol);
        program.captures = (0..responses.rows()).map(|pattern| program.classify(&levels, pattern)).collect();
        // A pattern without a pulse is taken to bring out what it has loaded. An uncontrolled cell need not do that, unless
        // the ports stay as in shift.
        let uncontrolled = protocol.roles.iter().filter(|(_, role)| role.is_uncontrolled());
        for register in uncontrolled.filter_map(|(&bit, _)| design.register_of(bit)) {
            let column = design.columns().response(ResponseColumn::Register(register));
            let idle = program.captures.iter().enumerate().filter(|&(_, &capture)| capture == Capture::Idle);
            idle.for_each(|(pattern, _)| program.compared.set(pattern, column, Logic::X));
        }
        program
    }

    fn classify(&self, levels: &Levels, pattern: usize) -> Capture {
        let applied = self.applied(pattern);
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

    pub(crate) fn patterns(&self) -> usize {
        self.captures.len()
    }

    /// The last phase is followed by no capture.
    pub(crate) fn capture(&self, pattern: usize) -> Option<Capture> {
        self.captures.get(pattern).copied()
    }

    /// Whether there is such a pattern, and it has no pulse.
    pub(crate) fn is_unpulsed(&self, pattern: usize) -> bool {
        matches!(self.capture(pattern), Some(Capture::Quiet | Capture::Idle))
    }

    /// How many of the first patterns have no pulse.
    pub(crate) fn leading_unpulsed(&self) -> usize {
        (0..).take_while(|&pattern| self.is_unpulsed(pattern)).count()
    }

    /// What is on each input in a capture.
    pub(crate) fn applied(&self, pattern: usize) -> Vec<Applied> {
        let columns = (0..self.design.inputs().len()).chain(self.design.columns().drives());
        let ports: Vec<Logic> = columns.map(|column| self.stimuli.get(pattern, column)).collect();
        self.protocol.in_capture(self.design, &ports)
    }

    /// The value of a port's leaf in a cycle, during its pulse or outside it.
    pub(crate) fn port(&self, cycle: &[Applied], leaf: Leaf, is_on: bool) -> Logic {
        leaf.in_cycle(&self.protocol.pin_constraints, cycle, is_on)
    }

    /// The same, if the pulse may change it: a port that is not known may change at any time.
    pub(crate) fn pulsed_port(&self, cycle: &[Applied], leaf: Leaf, is_on: bool) -> Option<Lanes> {
        let value = self.port(cycle, leaf, is_on);
        (value == Logic::X || value != self.port(cycle, leaf, !is_on)).then(|| Lanes::from(value))
    }

    /// The chain that a leaf feeds.
    pub(crate) fn fed_by(&self, leaf: Leaf) -> Option<usize> {
        if let Leaf::Port(input) = leaf { self.fed[input as usize] } else { None }
    }

    /// What a cell holds, given the bit as it entered its chain; or the other way round.
    pub(crate) fn with_polarity<V: std::ops::Not<Output = V>>(&self, (chain, position): Place, value: V) -> V {
        let chain = &self.protocol.chains[chain];
        if chain.cells.get(position).map_or(chain.is_inverted, |cell| cell.is_inverted) { !value } else { value }
    }

    /// The bit that a pattern loads into a cell.
    pub(crate) fn loaded(&self, pattern: usize, place @ (chain, position): Place) -> Logic {
        let register = self.protocol.chains[chain].cells[position].register;
        self.with_polarity(place, self.stimuli.get(pattern, self.design.columns().stimulus(Column::Register(register))))
    }

    /// The bit that it expects there, or X.
    pub(crate) fn expected(&self, pattern: usize, place @ (chain, position): Place) -> Logic {
        let register = self.protocol.chains[chain].cells[position].register;
        self.with_polarity(
            place,
            self.compared.get(pattern, self.design.columns().response(ResponseColumn::Register(register))),
        )
    }

    /// What it expects on an output.
    pub(crate) fn measured(&self, pattern: usize, output: usize) -> Logic {
        if self.protocol.mask.contains(&output) { Logic::X } else { self.compared.get(pattern, output) }
    }

    /// What enters a chain in a shift. Nothing is assumed of the last phase, since other patterns may come to follow.
    pub(crate) fn entering(&self, phase: usize, chain: usize, shift: usize) -> Logic {
        match self.longest - 1 - shift {
            _ if phase == self.patterns() => Logic::X,
            position if position < self.protocol.chains[chain].cells.len() => self.loaded(phase, (chain, position)),
            _ => self.padding,
        }
    }

    pub(crate) fn window(&self, phase: usize, first: usize) -> Window<'_> {
        let of_chain = |chain: usize| {
            let length = self.protocol.chains[chain].cells.len();
            let expected = move |pattern: Option<usize>, position: usize| {
                pattern.filter(|_| position < length).map_or(Logic::X, |at| self.expected(at, (chain, position)))
            };
            let old = |pattern: Option<usize>| (0..length).rev().map(move |position| expected(pattern, position));
            // Only a pattern without a pulse brings out the bits that it has loaded.
            let kept = |pattern: Option<usize>| pattern.filter(|&pattern| self.is_unpulsed(pattern));
            let (before, next) = (phase.checked_sub(1), kept(Some(phase)));
            let entering = (0..self.longest).map(|shift| self.entering(phase, chain, shift));
            Streams {
                loaded: Stream::new(old(kept(before)).chain(entering)),
                expected: Stream::new(old(before).chain((0..self.longest).rev().map(|at| expected(next, at)))),
            }
        };
        let streams = self.streams[phase].get_or_init(|| (0..self.protocol.chains.len()).map(of_chain).collect());
        Window { program: self, streams, first }
    }
}
