//! Trying many sequences on a few faults at once. Each sequence has a group of lanes: the good circuit, then the faults.

use crate::record::Record;
use atpg_sat_model::{Deadline, FaultId, FaultList};
use atpg_sat_netlist::{Logic, LogicMatrix};
use atpg_sat_sim::{Block, LANES, Level, Machines, Plan, Timeline, TransitionCounter, make_safe};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};

/// The most faults of one run. With the good circuit they fill a machine word.
pub(crate) const MOST_TOGETHER: usize = 63;
/// Most edits lose one of the few faults that are missed most, so the first runs take only so many, and more sequences.
const FIRST_SIZES: [usize; 2] = [3, 15];
/// Setting out on a run takes about as long as this many cycles.
pub(crate) const SETUP_CYCLES: u64 = 2;

/// To make a cycle safe, it is mostly simulated once to find the fights and once without them.
const SAFETY_PASSES: usize = 2;

/// A fault that a sequence is to go on detecting.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Required {
    pub(crate) fault: FaultId,
    /// How often an edit has lost it.
    pub(crate) misses: u32,
}

/// The lanes of a sequence that is tried on this many faults.
pub(crate) fn group(faults: usize) -> usize {
    (faults + 1).next_power_of_two()
}

/// A simulator that counts its work.
pub(crate) struct Trials<'a> {
    pub(crate) plan: &'a Plan<'a>,
    pub(crate) list: &'a FaultList,
    spent: AtomicU64,
}

/// The first lane of each group in a word.
pub(crate) fn leaders(group: usize) -> u64 {
    u64::MAX / (u64::MAX >> (64 - group))
}

/// The bits of a group's lanes, in their word.
fn place(group: usize, sequence: usize) -> (usize, u64) {
    (sequence * group / 64, u64::MAX >> (64 - group) << (sequence * group % 64))
}

/// Gives the machines one cycle of each sequence. It is quick where they agree with the longest.
fn apply(inputs: &mut [Level], group: usize, sequences: &[&LogicMatrix], longest: &LogicMatrix, cycle: usize) {
    inputs.iter_mut().zip(longest.row(cycle)).for_each(|(input, value)| *input = Level::splat(value));
    let base = longest.planes(cycle);
    for (position, sequence) in sequences.iter().enumerate().filter(|(_, sequence)| cycle < sequence.rows()) {
        let ((ones, unknowns), (word, lanes)) = (sequence.planes(cycle), place(group, position));
        for part in 0..ones.len() {
            let mut changes = (ones[part] ^ base.0[part]) | (unknowns[part] ^ base.1[part]);
            while changes != 0 {
                let bit = changes.trailing_zeros() as usize;
                let value = if unknowns[part] >> bit & 1 == 1 { Logic::X } else { (ones[part] >> bit & 1 == 1).into() };
                inputs[64 * part + bit].set(word, lanes, value);
                changes &= changes - 1;
            }
        }
    }
}

impl<'a> Trials<'a> {
    pub(crate) fn new(plan: &'a Plan<'a>, list: &'a FaultList) -> Self {
        Self { plan, list, spent: AtomicU64::new(0) }
    }

    /// The work so far.
    pub(crate) fn spent(&self) -> u64 {
        self.spent.load(Ordering::Relaxed)
    }

    /// Counts work that was done beside the simulation.
    pub(crate) fn add(&self, work: u64) {
        self.spent.fetch_add(work, Ordering::Relaxed);
    }

    /// Counts some cycles of as many sequences as fit in a word.
    pub(crate) fn charge(&self, cycles: usize, sequences: usize) {
        self.add((cycles as u64 + SETUP_CYCLES) * (self.plan.size() + sequences as u64));
    }

    /// What one sequence does to any number of faults.
    pub(crate) fn record(&self, faults: &[FaultId], sequence: &LogicMatrix) -> Record {
        self.record_until(faults, sequence, &Default::default())
    }

    /// The same, of its cycles up to a deadline.
    pub(crate) fn record_until(&self, faults: &[FaultId], sequence: &LogicMatrix, deadline: &Deadline) -> Record {
        self.charge(sequence.rows() * (faults.len() / LANES + 2), 0);
        Record::of(Timeline::new(self.plan, self.list, faults.iter().copied()), sequence, deadline)
    }

    /// Runs as many sequences as fit, and gives for each lane the first cycle that detects its fault.
    /// After every cycle, `watch` sees the machines and the lanes that are still undecided.
    pub(crate) fn run(
        &self,
        faults: &[FaultId],
        sequences: &[&LogicMatrix],
        mut watch: impl FnMut(usize, &Machines, Block),
    ) -> Vec<Option<u32>> {
        let (group, mut firsts) = (group(faults.len()), vec![None; LANES]);
        let Some(longest) = sequences.iter().max_by_key(|sequence| sequence.rows()) else { return firsts };
        let lanes_of = |member: usize| Block([leaders(group) << member; LANES / 64]);
        let mut machines = Machines::new(
            self.plan,
            group,
            faults.iter().zip(1..).map(|(&fault, member)| (self.list.get(fault), lanes_of(member))),
        );
        let members = if faults.is_empty() {
            Block::ALL
        } else {
            (1..=faults.len()).fold(Block::NONE, |all, member| all | lanes_of(member))
        };
        let mut undecided = members & Block::first(group * sequences.len());
        let mut ends: Vec<(usize, usize)> = sequences.iter().map(|sequence| sequence.rows()).zip(0..).collect();
        ends.sort_unstable();
        let (mut ends, mut cycle) = (ends.into_iter().peekable(), 0);
        let compared = if faults.is_empty() { &[] } else { self.plan.model.split_outputs().0 };
        loop {
            while let Some((word, lanes)) = ends.next_if(|&(end, _)| end == cycle).map(|(_, at)| place(group, at)) {
                undecided.0[word] &= !lanes;
            }
            if undecided.is_empty() {
                self.charge(cycle, sequences.len());
                return firsts;
            }
            apply(&mut machines.inputs, group, sequences, longest, cycle);
            let differing = machines.cycle(compared);
            if !faults.is_empty() {
                undecided &= !machines.unsafe_lanes();
            }
            let seen = differing & undecided;
            seen.lanes().for_each(|lane| firsts[lane] = Some(cycle as u32));
            undecided ^= seen;
            watch(cycle, &machines, undecided);
            cycle += 1;
        }
    }

    /// Whether every cycle of each sequence meets the constraints.
    pub(crate) fn are_safe(&self, sequences: &[&LogicMatrix]) -> Vec<bool> {
        if self.plan.model.constraints().is_empty() {
            return vec![true; sequences.len()];
        }
        let check = |sequences: &[&LogicMatrix]| {
            let mut broken = Block::NONE;
            self.run(&[], sequences, |_, machines, lanes| broken |= machines.unsafe_lanes() & lanes);
            (0..sequences.len()).map(move |lane| !broken.contains(lane))
        };
        sequences.par_chunks(LANES).flat_map_iter(check).collect()
    }

    /// Makes random sequences safe. They start in this state, or else in the unknown one.
    pub(crate) fn make_safe(&self, start: Option<&[Logic]>, sequences: &mut [&mut LogicMatrix]) {
        if !self.plan.model.constraints().is_empty() {
            make_safe(self.plan, start.unwrap_or(&vec![Logic::X; self.plan.model.state_pairs().len()]), sequences);
            let cycles = sequences.iter().map(|sequence| sequence.rows()).max().unwrap_or(0);
            self.charge(SAFETY_PASSES * cycles, sequences.len() * self.plan.model.split_inputs().0.len());
        }
    }

    /// The transitions of each sequence.
    pub(crate) fn transitions(&self, sequences: &[&LogicMatrix]) -> Vec<u64> {
        let count = |sequences: &[&LogicMatrix]| {
            let mut tally = TransitionCounter::new(self.plan);
            self.run(&[], sequences, |_, machines, lanes| tally.add(machines, lanes));
            self.charge(sequences.iter().map(|sequence| sequence.rows()).max().unwrap_or(0), 0);
            tally.counts(sequences.len())
        };
        sequences.par_chunks(LANES).flat_map_iter(count).collect()
    }

    /// For each sequence, the cycles that it needs to detect all of some faults, if it does. The faults that
    /// are missed most are tried first. After a deadline, none does.
    pub(crate) fn needs(
        &self,
        faults: &mut [Required],
        sequences: &[&LogicMatrix],
        deadline: &Deadline,
    ) -> Vec<Option<usize>> {
        faults.sort_by_key(|required| std::cmp::Reverse(required.misses));
        let (mut needs, mut rest) = (vec![Some(0); sequences.len()], faults);
        for size in FIRST_SIZES.into_iter().chain(std::iter::repeat(MOST_TOGETHER)) {
            let alive: Vec<usize> = (0..sequences.len()).filter(|&at| needs[at].is_some()).collect();
            if alive.is_empty() || rest.is_empty() {
                break;
            }
            if deadline.has_passed() {
                return vec![None; sequences.len()];
            }
            // Lanes that are there anyway take further faults.
            let size = size.max((1 << (LANES / alive.len()).clamp(1, 64).ilog2()) - 1).min(rest.len());
            let (part, later) = rest.split_at_mut(size);
            let (ids, group): (Vec<FaultId>, usize) =
                (part.iter().map(|required| required.fault).collect(), group(size));
            let run = |some: &[usize]| {
                self.run(&ids, &some.iter().map(|&at| sequences[at]).collect::<Vec<_>>(), |_, _, _| {})
            };
            let firsts: Vec<Option<u32>> = alive.par_chunks(LANES / group).flat_map_iter(run).collect();
            for (&at, firsts) in alive.iter().zip(firsts.chunks(group)) {
                for (Required { misses, .. }, first) in part.iter_mut().zip(&firsts[1..]) {
                    *misses += u32::from(first.is_none());
                    needs[at] = needs[at].zip(*first).map(|(need, first)| need.max(first as usize + 1));
                }
            }
            rest = later;
        }
        needs
    }
}
