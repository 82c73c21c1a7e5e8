//! Running circuits through some cycles of a test: the good one, or faulty ones side by side.

use super::level::{Lanes, Level};
use super::stray::{Course, Deviation, later};
use super::{Machines, Plan};
use crate::{Block, LANES};
use atpg_sat_model::Fault;
use atpg_sat_netlist::Logic;
use rayon::prelude::*;

/// The faults of one word of machines. Its first lane is the good circuit.
const WORD_CREW: usize = 63;
/// Machines with one word take about this many times less time than those with a block.
const NARROW_GAIN: usize = 3;

/// A fault, and where its state differs from the good one before the first cycle.
pub(super) type Runner<'a> = (Fault<'a>, &'a Deviation);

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
            if pass == (self.length / 24).max(2) {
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
            for (all, own) in states.iter_mut().zip(&machine.state) {
                all.ones.0[cycle / 64] |= (own.ones & 1) << (cycle % 64);
                all.zeros.0[cycle / 64] |= (own.zeros & 1) << (cycle % 64);
            }
            machine.cycle(&[]);
        }
    }

    /// The course of each of some faults, which run side by side, cycle by cycle.
    pub(super) fn play_faults(self, runners: &[Runner]) -> Vec<Course> {
        let run = |crew: &[Runner]| match crew.len() > WORD_CREW * (NARROW_GAIN - 1) {
            true => self.play_crew::<Block>(crew),
            false => crew.par_chunks(WORD_CREW).flat_map_iter(|part| self.play_crew::<u64>(part)).collect(),
        };
        runners.par_chunks(WORD_CREW * LANES / 64).with_max_len(1).flat_map_iter(run).collect()
    }

    fn machines<L: Lanes>(self, crew: &[Runner]) -> Machines<'a, L> {
        let faults = crew.iter().enumerate().map(|(own, &(fault, _))| (fault, Block::only(lane(own))));
        let mut machines = Machines::new(self.plan, 64, faults);
        machines.state = self.state.iter().map(|&value| Level::splat(value)).collect();
        for (lane, (_, deviation)) in (0..).map(lane).zip(crew) {
            for &(pair, value) in *deviation {
                machines.state[pair as usize].set(lane / 64, 1 << (lane % 64), value);
            }
        }
        machines
    }

    fn prepare<L: Lanes>(self, machines: &mut Machines<L>, cycle: usize) {
        if self.starts.contains(cycle) {
            machines.state.fill(Level::X);
        }
        machines.inputs.iter_mut().zip(self.inputs).for_each(|(own, all)| *own = Level::splat(all.get(cycle)));
    }

    fn play_crew<L: Lanes>(self, crew: &[Runner]) -> Vec<Course> {
        let (mut machines, outputs) = (self.machines::<L>(crew), self.plan.model.split_outputs().0);
        let mut hidden = (0..crew.len()).fold(Block::NONE, |all, own| all | Block::only(lane(own)));
        let mut courses: Vec<Course> = crew.iter().map(|_| Course::Hidden(Vec::new())).collect();
        let mut compared = Vec::new();
        for cycle in 0..self.length {
            self.prepare(&mut machines, cycle);
            compared.clear();
            let due = outputs.iter().zip(self.compared).filter(|(_, own)| own.contains(cycle));
            compared.extend(due.map(|(&lit, _)| lit));
            let seen = machines.cycle(&compared).widened() & hidden;
            seen.lanes().for_each(|lane| courses[member(lane)] = Course::Detected(cycle));
            hidden ^= seen;
            if hidden.is_empty() {
                break;
            }
        }
        for (level, pair) in machines.state.iter().zip(0..) {
            for lane in (level.differs(level.of_leaders(64)).widened() & hidden).lanes() {
                if let Course::Hidden(deviation) = &mut courses[member(lane)] {
                    deviation.push((pair, level.get(lane)));
                }
            }
        }
        courses
    }
}

/// The lane of a member of a crew.
fn lane(member: usize) -> usize {
    member + member / WORD_CREW + 1
}

fn member(lane: usize) -> usize {
    lane - lane / 64 - 1
}
