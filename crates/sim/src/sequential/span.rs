//! Running circuits through some cycles of a test: the good one, or faulty ones side by side.

use super::level::{Lanes, Level, later};
use super::tuning::{CYCLES_PER_PASS, FEWEST_PASSES, NARROW_GAIN};
use super::{Machines, Plan};
use crate::{Block, LANES};
use atpg_sat_model::Fault;
use atpg_sat_netlist::Logic;
use rayon::prelude::*;

/// The faults of one word of machines. Its first lane is the good circuit.
const FAULTS_PER_WORD: usize = 63;

/// The flip-flops in which a faulty circuit differs from the good one, with its values.
pub(super) type StateDifference = Vec<(u32, Logic)>;

/// How a fault stands after some cycles.
#[derive(Debug)]
pub(super) enum FaultStatus {
    /// The cycle in this lane detects it.
    Detected(usize),
    Undetected(StateDifference),
}

/// A fault that is still to be detected.
#[derive(Clone, Copy, Debug)]
pub(super) struct LiveFault<'a> {
    pub(super) fault: Fault<'a>,
    /// Its state before the first cycle.
    pub(super) difference: &'a StateDifference,
}

/// Some cycles of a test. They are in the first lanes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span<'a> {
    pub(super) plan: &'a Plan<'a>,
    pub(super) inputs: &'a [Level],
    /// The good state before the first, had no sequence started there.
    pub(super) state: &'a [Logic],
    pub(super) length: usize,
    pub(super) starts: Block,
    /// For each output port, the cycles that compare it.
    pub(super) compared: &'a [Block],
}

impl<'a> Span<'a> {
    /// Gives `good` the values of every cycle. It runs all at once until their states agree. Each pass
    /// settles at least one more, and where that is too slow, the states are worked out one after another.
    pub(super) fn play_good(self, good: &mut Machines) {
        good.inputs.copy_from_slice(self.inputs);
        let first_guess = |&value: &Logic| later(Level::splat(value), value, self.starts);
        let mut guess: Vec<Level> = self.state.iter().map(first_guess).collect();
        for pass in 0.. {
            if pass == (self.length / CYCLES_PER_PASS).max(FEWEST_PASSES) {
                self.walk_good(&mut guess);
            }
            good.state.copy_from_slice(&guess);
            good.cycle(&[]);
            let mut changes = Block::NONE;
            for ((guess, &next), &first) in guess.iter_mut().zip(&good.state).zip(self.state) {
                let present = later(next, first, self.starts);
                changes |= present.differs(std::mem::replace(guess, present));
            }
            if (changes & Block::first(self.length)).is_empty() {
                return;
            }
        }
    }

    /// Puts the state of each cycle in its lane.
    fn walk_good(self, states: &mut [Level]) {
        let mut machine: Machines<u64> = self.machines(&[]);
        states.fill(Level::X);
        for cycle in 0..self.length {
            self.prepare(&mut machine, cycle);
            for (all, state) in states.iter_mut().zip(&machine.state) {
                all.ones.0[cycle / 64] |= (state.ones & 1) << (cycle % 64);
                all.zeros.0[cycle / 64] |= (state.zeros & 1) << (cycle % 64);
            }
            machine.run_cycle(&[]);
        }
    }

    /// Parallel-fault simulation: the faults run side by side, cycle by cycle.
    pub(super) fn play_faults(self, faults: &[LiveFault]) -> Vec<FaultStatus> {
        let run = |group: &[LiveFault]| match group.len() > FAULTS_PER_WORD * (NARROW_GAIN - 1) {
            true => self.play_group::<Block>(group),
            false => group.par_chunks(FAULTS_PER_WORD).flat_map_iter(|part| self.play_group::<u64>(part)).collect(),
        };
        faults.par_chunks(FAULTS_PER_WORD * LANES / 64).with_max_len(1).flat_map_iter(run).collect()
    }

    fn machines<L: Lanes>(self, group: &[LiveFault]) -> Machines<'a, L> {
        let faults = group.iter().enumerate().map(|(member, live)| (live.fault, Block::only(lane(member))));
        let mut machines = Machines::new(self.plan, 64, faults);
        machines.state = self.state.iter().map(|&value| Level::splat(value)).collect();
        for (lane, live) in (0..).map(lane).zip(group) {
            for &(pair, value) in live.difference {
                machines.state[pair as usize].set(lane / 64, 1 << (lane % 64), value);
            }
        }
        machines
    }

    fn prepare<L: Lanes>(self, machines: &mut Machines<L>, cycle: usize) {
        if self.starts.contains(cycle) {
            machines.state.fill(Level::X);
        }
        machines.inputs.iter_mut().zip(self.inputs).for_each(|(input, all)| *input = Level::splat(all.get(cycle)));
    }

    fn play_group<L: Lanes>(self, group: &[LiveFault]) -> Vec<FaultStatus> {
        let (mut machines, outputs) = (self.machines::<L>(group), self.plan.model.split_outputs().0);
        let mut undetected = (0..group.len()).fold(Block::NONE, |all, member| all | Block::only(lane(member)));
        let mut statuses: Vec<FaultStatus> = group.iter().map(|_| FaultStatus::Undetected(Vec::new())).collect();
        let mut compared = Vec::new();
        for cycle in 0..self.length {
            self.prepare(&mut machines, cycle);
            compared.clear();
            let due = outputs.iter().zip(self.compared).filter(|(_, cycles)| cycles.contains(cycle));
            compared.extend(due.map(|(&lit, _)| lit));
            let seen = machines.run_cycle(&compared).widened() & undetected;
            seen.lanes().for_each(|lane| statuses[member(lane)] = FaultStatus::Detected(cycle));
            undetected ^= seen;
            if undetected.is_empty() {
                break;
            }
        }
        for (level, pair) in machines.state.iter().zip(0..) {
            for lane in (level.differs(level.of_good_machines(64)).widened() & undetected).lanes() {
                if let FaultStatus::Undetected(difference) = &mut statuses[member(lane)] {
                    difference.push((pair, level.get(lane)));
                }
            }
        }
        statuses
    }
}

/// The lane of a member of a group.
fn lane(member: usize) -> usize {
    member + member / FAULTS_PER_WORD + 1
}

fn member(lane: usize) -> usize {
    lane - lane / 64 - 1
}
