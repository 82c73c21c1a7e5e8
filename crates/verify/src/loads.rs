//! The loads, captures and unloads of a test on a chip whose chains a fault may break.
//!
//! Only the broken cells, the cells right after them and the storage that they follow are simulated. The rest of a chain
//! passes its bits on. Each lane starts from another state, and the fault counts only if the chip fails in all of them.

use crate::chains::{Breaks, Chains, Position, sample};
use crate::graph::Leaf;
use crate::lanes::Lanes;
use crate::part::Part;
use crate::procedures::{Cycle, Faulty};
use crate::program::{Capture, Program};
use atpg_sat_netlist::StateBit;
use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};
use std::cell::OnceCell;
use std::collections::{BTreeMap, VecDeque};
use std::hash::BuildHasher;

/// Building a node costs about as much as evaluating so many.
const WORK_OF_BUILDING: u64 = 100;
/// From this many broken cells on, the design's own sources of X give random bits in shift. Their X would soon be in
/// every cell, and so many bits cannot all happen to be the expected ones.
const BREAKS_FOR_NOISE: usize = 16;

/// How far a simulation goes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Attempt {
    /// The pattern with whose load it starts.
    pub(crate) first: usize,
    /// Whether it follows a capture with a pulse, which costs the whole design. Otherwise the broken cells are X after one.
    pub(crate) follows_pulses: bool,
    /// Whether a loaded X is a random bit. Three values cannot show that a fault leaves the shift alone only because of how
    /// the logic is related to itself.
    pub(crate) fills: bool,
    /// The nodes that it may evaluate.
    pub(crate) work: u64,
}

/// How it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The chip has failed once the pattern at this position is unloaded.
    Fails(usize),
    /// It may pass.
    MayPass,
    OutOfWork,
}

/// The parts of a faulty chip that are simulated.
pub(crate) struct Chip<'a> {
    chains: &'a Chains<'a>,
    circuit: Faulty,
    shift: Part,
    /// The positions of the first outputs of that.
    positions: Vec<Position>,
    /// For each broken chain, the first and the last of those that are broken.
    spans: BTreeMap<usize, [usize; 2]>,
    has_noise: bool,
    disturbed: OnceCell<HashSet<StateBit>>,
    /// By [`Capture`].
    captures: [OnceCell<Part>; 3],
}

impl<'a> Chip<'a> {
    /// There is none if the chains turn out to shift as they should.
    pub(crate) fn new(chains: &'a Chains<'a>, Breaks { circuit, positions: broken }: Breaks) -> Option<Self> {
        // A broken cell may change at any time, so the one after it is simulated too.
        let next =
            broken.iter().filter(|&&position| chains.bit(position).is_some()).map(|&(chain, at)| (chain, at + 1));
        let mut positions: Vec<Position> = broken.iter().copied().chain(next).collect();
        positions.sort_unstable();
        positions.dedup();
        let ((shift, positions), (disturbed, captures)) = (chains.shift_of(circuit, &positions), Default::default());
        let broken = chains.broken(&shift, &positions);
        let spans =
            broken.chunk_by(|a, b| a.0 == b.0).map(|all| (all[0].0, [all[0].1, all[all.len() - 1].1])).collect();
        let (is_sound, has_noise) = (circuit.has_constants && broken.is_empty(), broken.len() >= BREAKS_FOR_NOISE);
        (!is_sound).then_some(Self { chains, circuit, shift, positions, spans, has_noise, disturbed, captures })
    }

    fn disturbed(&self) -> &HashSet<StateBit> {
        self.disturbed.get_or_init(|| self.chains.disturbed_at_rest(self.circuit))
    }

    fn capture(&self, capture: Capture) -> &Part {
        self.captures[capture as usize].get_or_init(|| {
            let (chains, mut bits) = (self.chains, self.shift.bits.clone());
            match capture {
                Capture::Quiet => {}
                Capture::Idle => bits.extend(self.disturbed()),
                Capture::Pulsed => bits.extend(chains.positions.keys()),
            }
            bits.sort_unstable();
            bits.dedup();
            let outputs: Vec<usize> =
                (0..chains.structure.design.outputs().len()).filter(|_| capture == Capture::Pulsed).collect();
            chains.part(
                if capture == Capture::Pulsed { Cycle::Capture } else { Cycle::Idle },
                self.circuit,
                &outputs,
                &bits,
            )
        })
    }

    pub(crate) fn simulate(&self, program: &Program, attempt: Attempt) -> Outcome {
        let (longest, program) = (self.chains.protocol.longest(), &Program { fills: attempt.fills, ..*program });
        // Until the load gets to a break, the chip only goes from one unknown state to another.
        let skipped = self.spans.values().map(|span| span[0].saturating_sub(1)).min().unwrap_or(longest);
        let mut run = Run::new(self, program, attempt.first, skipped);
        for phase in attempt.first..=program.captures.len() {
            for shift in if phase == attempt.first { skipped } else { 0 }..longest {
                if let Some(pattern) = run.shift(phase, shift, phase > attempt.first) {
                    return Outcome::Fails(pattern);
                } else if run.work > attempt.work {
                    return Outcome::OutOfWork;
                }
            }
            match program.captures.get(phase) {
                Some(None) => run.forget(),
                Some(Some(Capture::Pulsed)) if !attempt.follows_pulses => run.forget(),
                Some(&Some(capture)) => run.capture(phase, capture),
                None => break,
            }
            run.compare_tails(phase);
            if run.failed == u64::MAX {
                return Outcome::Fails(phase);
            }
        }
        Outcome::MayPass
    }
}

struct Run<'a> {
    chip: &'a Chip<'a>,
    program: &'a Program<'a>,
    /// The bits in each chain that is broken or read.
    bits: BTreeMap<usize, VecDeque<Lanes>>,
    /// The storage off the chains.
    others: HashMap<StateBit, Lanes>,
    /// The position of the pattern that is being loaded, and of the bit that went in last.
    latest: (usize, usize),
    values: Vec<Lanes>,
    failed: u64,
    work: u64,
}

impl<'a> Run<'a> {
    fn new(chip: &'a Chip<'a>, program: &'a Program<'a>, phase: usize, shifts: usize) -> Self {
        let (chains, longest) = (chip.chains, chip.chains.protocol.longest());

        let read = chip
            .shift
            .graph
            .leaves()
            .filter_map(|leaf| if let Leaf::State(bit) = leaf { chains.positions.get(&bit) } else { None });
        let mut bits = BTreeMap::new();
        for chain in read.map(|position| position.0).chain(chip.positions.iter().map(|position| position.0)) {
            let bit = |at: usize| match chains.bit((chain, at)) {
                Some(bit) if at >= shifts => chains.turned((chain, at), chains.power_up(bit)),
                _ => program.loaded(phase, (chain, longest - shifts + at)),
            };
            bits.entry(chain).or_insert_with(|| (0..chains.protocol.chains[chain].cells.len()).map(bit).collect());
        }
        let mut others: HashMap<StateBit, Lanes> = chip
            .shift
            .bits
            .iter()
            .filter(|bit| !chains.positions.contains_key(bit))
            .map(|&bit| (bit, chains.power_up(bit)))
            .collect();
        if !chip.circuit.has_constants {
            others.extend(
                chains
                    .after_init(chip.circuit.fault)
                    .into_iter()
                    .filter(|(bit, _)| chains.structure.constants.contains_key(bit)),
            );
        }
        Self { chip, program, bits, others, latest: (phase, longest - shifts), values: Vec::new(), failed: 0, work: 0 }
    }

    /// Evaluates a part. `column` gives the stimulus, `next` the pattern and position of the bits that go in next, and
    /// `noise` the design's sources of X.
    fn evaluate(
        &mut self,
        part: &Part,
        column: impl Fn(usize) -> Lanes,
        next: (usize, usize),
        noise: Option<u64>,
    ) -> Vec<Lanes> {
        let (mut values, chains) = (std::mem::take(&mut self.values), self.chip.chains);
        let Self { program, bits, others, latest: (pattern, at), .. } = &*self;
        let given = |leaf: Leaf| match leaf {
            Leaf::Column(position) | Leaf::Pulse(position) => column(position),
            Leaf::Earlier(input) => {
                fed_by(chains, input).map_or(Lanes::X, |chain| program.loaded(*pattern, (chain, *at)))
            }
            Leaf::Later(input) => {
                fed_by(chains, input).map_or(Lanes::X, |chain| program.loaded(next.0, (chain, next.1)))
            }
            Leaf::State(bit) => match chains.positions.get(&bit) {
                Some(&position @ (chain, at)) => chains.turned(
                    position,
                    bits.get(&chain).map_or_else(|| program.loaded(*pattern, position), |bits| bits[at]),
                ),
                None => others.get(&bit).copied().unwrap_or(Lanes::X),
            },
            Leaf::Unknown(source) => {
                noise.map_or(Lanes::X, |seed| sample(FixedState::with_seed(seed).hash_one(source)))
            }
            Leaf::During(_) | Leaf::Race | Leaf::Late(_) => Lanes::X,
        };
        let response = part.respond(&mut values, given);
        self.work += values.len() as u64 + self.bits.len() as u64;
        self.values = values;
        response
    }

    /// Takes the next values of a part's storage, which are the last of its response.
    fn store(&mut self, part: &Part, response: &[Lanes]) {
        let (chains, program, pattern) = (self.chip.chains, self.program, self.latest.0);
        for (&bit, &value) in part.bits.iter().zip(&response[response.len() - part.bits.len()..]) {
            let Some(&position @ (chain, at)) = chains.positions.get(&bit) else {
                self.others.insert(bit, value);
                continue;
            };
            let loaded = || {
                (0..chains.protocol.chains[chain].cells.len()).map(|at| program.loaded(pattern, (chain, at))).collect()
            };
            self.bits.entry(chain).or_insert_with(loaded)[at] = chains.turned(position, value);
        }
    }

    /// One shift. Gives a pattern's position once every lane has failed. `unloads` says whether a response comes out.
    fn shift(&mut self, phase: usize, shift: usize, unloads: bool) -> Option<usize> {
        let (chip, program, chains) = (self.chip, self.program, self.chip.chains);
        let (left, noise) = (chains.protocol.longest() - 1 - shift, chip.has_noise.then_some(self.work));
        let entering = |chain: usize| program.loaded(phase, (chain, left));
        let response = self.evaluate(
            &chip.shift,
            |input| fed_by(chains, input).map_or(Lanes::X, entering),
            (phase, left.saturating_sub(1)),
            noise,
        );
        let unloaded = |(chain, at): Position| {
            at.checked_sub(shift + 1).filter(|_| unloads).map(|at| program.expected(phase - 1, (chain, at)))
        };
        let mut ends = chip.positions.iter().zip(&response).peekable();
        for (&chain, bits) in &mut self.bits {
            let (end, last) = ((chain, bits.len()), bits.pop_back().unwrap_or(Lanes::X));
            let seen =
                ends.next_if(|&(&position, _)| position == end).map_or(last, |(_, &seen)| chains.turned(end, seen));
            self.failed |= seen.contradicts(unloaded(end).unwrap_or(Lanes::X));
            bits.push_front(entering(chain));
        }
        self.latest = (phase, left);
        self.store(&chip.shift, &response);

        // What has got past a chain's last break comes out as it is, so it can be compared now.
        let mut latest = phase.checked_sub(1).filter(|_| unloads);
        for (&chain, &[_, last]) in &chip.spans {
            let Some(bit) = self.bits.get_mut(&chain).and_then(|bits| bits.get_mut(last)) else { continue };
            let rests = chains.bit((chain, last + left)).is_some_and(|cell| match program.captures.get(phase) {
                Some(Some(Capture::Quiet)) => true,
                Some(Some(Capture::Idle)) => !chip.disturbed().contains(&cell),
                _ => false,
            });
            let kept = rests.then(|| program.expected(phase, (chain, last + left)));
            let expected = unloaded((chain, last)).or(kept).unwrap_or(Lanes::X);
            latest = latest.max(kept.map(|_| phase));
            self.failed |= expect(bit, expected);
        }
        (self.failed == u64::MAX).then(|| latest.unwrap_or(phase))
    }

    fn capture(&mut self, pattern: usize, capture: Capture) {
        let (chip, program, is_new) = (self.chip, self.program, self.chip.captures[capture as usize].get().is_none());
        let part = chip.capture(capture);
        let response = self.evaluate(
            part,
            |column| Lanes::all(program.patterns.stimuli.get(pattern, column)),
            (pattern + 1, chip.chains.protocol.longest() - 1),
            None,
        );
        self.work += if is_new { WORK_OF_BUILDING * part.graph.nodes.len() as u64 } else { 0 };
        for (output, seen) in response[..response.len() - part.bits.len()].iter().enumerate() {
            self.failed |= seen.contradicts(Lanes::all(program.compared.get(pattern, output)));
        }
        // Storage that this part does not follow may have changed.
        self.others.clear();
        self.store(part, &response);
    }

    /// Passes over a capture.
    fn forget(&mut self) {
        self.others.clear();
        self.bits.values_mut().flatten().for_each(|bit| *bit = Lanes::X);
    }

    /// Compares the cells that no break keeps from coming out, after a capture.
    fn compare_tails(&mut self, pattern: usize) {
        for (&chain, bits) in &mut self.bits {
            for (at, bit) in bits.iter_mut().enumerate().skip(self.chip.spans.get(&chain).map_or(0, |span| span[1])) {
                self.failed |= expect(bit, self.program.expected(pattern, (chain, at)));
            }
        }
    }
}

/// The lanes in which a bit is not as expected. Where it is X it becomes that, since the chip fails otherwise.
fn expect(bit: &mut Lanes, expected: Lanes) -> u64 {
    *bit = expected.overlaid(bit.one | bit.zero, *bit);
    bit.contradicts(expected)
}

/// The chain that an input feeds.
fn fed_by(chains: &Chains, input: usize) -> Option<usize> {
    chains.protocol.chains.iter().position(|chain| chain.input == input)
}
