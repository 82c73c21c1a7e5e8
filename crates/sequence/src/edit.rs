//! Changes to a sequence. They name cycles by their first numbers, so any of them can be joined.

use crate::cost::Cost;
use atpg_sat_flow::random::{Draw, Generator};
use atpg_sat_netlist::{Logic, LogicMatrix, spans};
use std::ops::Range;

/// Bits are turned to X for the whole sequence, then in blocks of this many cycles, and then one by one.
const OPENED_BLOCK: usize = 8;
/// Blocks of these sizes are left out at every position, since a loop of states may have any length.
const SHORT_LOOPS: [usize; 4] = [2, 3, 5, 6];
/// The random pairs of edits for each bit of a sequence.
const PAIRS_PER_BIT: usize = 2;
/// The edits of a pair start within this many cycles, and last up to as many.
const NEAR: usize = 3;
/// Where transitions count, one pair in this many leaves out a cycle.
const OMISSION_ODDS: usize = 4;

#[derive(Clone, Debug)]
pub(crate) enum Edit {
    /// These cycles are left out.
    Omit(Range<usize>),
    /// An input has one value throughout these cycles.
    Set(usize, Range<usize>, Logic),
    /// The second cycle becomes like the first.
    Copy(usize, usize),
    Both(Box<[Edit; 2]>),
}

/// A sequence under change.
#[derive(Clone, Debug)]
pub(crate) struct Draft {
    pub(crate) sequence: LogicMatrix,
    /// The first number of each cycle.
    numbers: Vec<usize>,
}

impl Edit {
    /// `place` gives the cycles that have some numbers. Those to leave out are only noted.
    fn apply(
        &self,
        sequence: &mut LogicMatrix,
        place: &impl Fn(&Range<usize>) -> Range<usize>,
        omitted: &mut Vec<Range<usize>>,
    ) {
        match self {
            Self::Omit(cycles) => omitted.push(place(cycles)),
            Self::Set(port, cycles, value) => place(cycles).for_each(|cycle| sequence.set(cycle, *port, *value)),
            Self::Copy(from, to) => {
                let [from, to] = [*from, *to].map(|number| place(&(number..number + 1)));
                from.zip(to).for_each(|(from, to)| sequence.copy_row(from, to));
            }
            Self::Both(both) => both.iter().for_each(|edit| edit.apply(sequence, place, omitted)),
        }
    }
}

impl Draft {
    pub(crate) fn new(sequence: LogicMatrix) -> Self {
        Self { numbers: (0..sequence.rows()).collect(), sequence }
    }

    #[must_use]
    pub(crate) fn edited(&self, edit: &Edit) -> Self {
        let (mut draft, mut omitted) = (self.clone(), Vec::new());
        let at = |number: usize| self.numbers.partition_point(|&other| other < number);
        edit.apply(&mut draft.sequence, &|numbers| at(numbers.start)..at(numbers.end), &mut omitted);
        if !omitted.is_empty() {
            let kept = (0..self.numbers.len()).filter(|cycle| !omitted.iter().any(|span| span.contains(cycle)));
            draft = Self {
                sequence: draft.sequence.select(kept.clone()),
                numbers: kept.map(|cycle| self.numbers[cycle]).collect(),
            };
        }
        draft
    }

    pub(crate) fn truncate(&mut self, cycles: usize) {
        self.sequence.truncate(cycles);
        self.numbers.truncate(cycles);
    }
}

/// The edits of one pass over a sequence, the boldest first. `ports` are those that are not held.
pub(crate) fn edits(sequence: &LogicMatrix, ports: &[usize], cost: Cost, rng: &mut Generator) -> Vec<Edit> {
    let cycles = sequence.rows();
    let blocks =
        |size: usize| (0..cycles).step_by(size.div_ceil(2)).map(move |first| first..(first + size).min(cycles));
    let sizes = || (0..=cycles.max(1).ilog2()).rev().map(|power| 1 << power);
    let flip = |port: usize, span: Range<usize>| Edit::Set(port, span.clone(), !sequence.get(span.start, port));
    let mut kinds: Vec<Vec<Edit>> = Vec::new();
    if cost == Cost::Bits {
        let open = |span: Range<usize>| ports.iter().map(move |&port| Edit::Set(port, span.clone(), Logic::X));
        kinds.extend([cycles, OPENED_BLOCK, 1].map(|size| blocks(size.max(1)).flat_map(open).collect()));
    } else {
        kinds.extend(sizes().map(|size| blocks(size).map(Edit::Omit).collect()));
        kinds.push(
            SHORT_LOOPS
                .into_iter()
                .flat_map(|size| (size..cycles).map(move |end| Edit::Omit(end - size..end)))
                .collect(),
        );
    }
    if cost == Cost::Transitions {
        for size in sizes().step_by(2).filter(|&size| size > 2) {
            let both = |port: usize, span: Range<usize>| {
                [Logic::Zero, Logic::One].map(|value| Edit::Set(port, span.clone(), value))
            };
            kinds.push(ports.iter().flat_map(|&port| blocks(size).flat_map(move |span| both(port, span))).collect());
        }
        kinds
            .push((1..cycles).flat_map(|cycle| [Edit::Copy(cycle - 1, cycle), Edit::Copy(cycle, cycle - 1)]).collect());
        kinds.push(
            ports.iter().flat_map(|&port| runs(sequence, port).into_iter().map(move |run| flip(port, run))).collect(),
        );
    }
    if cost != Cost::Bits && !ports.is_empty() {
        kinds.push(ports.iter().flat_map(|&port| (0..cycles).map(move |cycle| flip(port, cycle..cycle + 1))).collect());
        // A change that loses a fault by itself may do no harm beside another that is near.
        let pair = |_| {
            let cycle = rng.below(cycles);
            let near = |rng: &mut Generator| {
                let first = (cycle + rng.below(NEAR)).saturating_sub(1).min(cycles - 1);
                flip(*rng.pick(ports), first..first + rng.log_uniform(NEAR))
            };
            let first = if cost == Cost::Cycles || rng.one_in(OMISSION_ODDS) {
                Edit::Omit(cycle..cycle + 1)
            } else {
                near(rng)
            };
            Edit::Both(Box::new([first, near(rng)]))
        };
        kinds.push((0..PAIRS_PER_BIT * cycles * ports.len()).map(pair).collect());
    }
    kinds.iter_mut().for_each(|kind| rng.shuffle(kind));
    kinds.concat()
}

/// The stretches in which an input keeps its value.
fn runs(sequence: &LogicMatrix, port: usize) -> Vec<Range<usize>> {
    let changes = |&cycle: &usize| cycle == 0 || sequence.get(cycle, port) != sequence.get(cycle - 1, port);
    spans(&(0..sequence.rows()).filter(changes).collect::<Vec<usize>>(), sequence.rows()).collect()
}
