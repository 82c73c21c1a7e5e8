//! Grading a whole test: a window of cycles in the good circuit, then every open fault through it.

use super::level::Level;
use super::parallel_cycle::{ParallelCycles, Scratch, Window};
use super::span::{FaultStatus, LiveFault, Span, StateDifference};
use super::tuning::{EVENT_COST, FAULTS_PER_ITEM, FEWEST_EVENTS, FIRST_LENGTH, HYPERACTIVE_OVERRUNS, RETRY_PERIOD};
use super::{Machines, Plan, TransitionCounter};
use crate::{Block, LANES, Word};
use atpg_sat_model::{FaultId, FaultList, Op};
use atpg_sat_netlist::{Logic, LogicMatrix};
use rayon::prelude::*;
use std::cell::RefCell;
use thread_local::ThreadLocal;

#[derive(Clone, Debug)]
struct Open {
    fault: FaultId,
    difference: StateDifference,
    /// How many windows in a row it has caused too many events in.
    overruns: u32,
}

/// What a window of cycles showed.
#[derive(Clone, Debug)]
pub struct WindowResult {
    /// The good circuit's outputs in each cycle.
    pub responses: LogicMatrix,
    /// The transitions into each cycle.
    pub transitions: Vec<u64>,
    /// The faults that were first detected, each with its cycle within the window.
    pub detections: Vec<(FaultId, usize)>,
    /// The cycles that break a hold or a constraint, or follow one in their sequence that does. They detect nothing.
    pub invalid: Block,
}

/// A test that is under way.
#[derive(Debug)]
pub struct Timeline<'a> {
    plan: &'a Plan<'a>,
    list: &'a FaultList,
    open: Vec<Open>,
    /// The good circuit in the last window.
    good: Option<Machines<'a>>,
    state: Vec<Logic>,
    tally: TransitionCounter,
    /// Each with the number of the window that it was last used for.
    scratch: ThreadLocal<RefCell<(usize, Scratch)>>,
    windows: usize,
    last_length: usize,
    is_invalid: bool,
}

impl<'a> Timeline<'a> {
    /// The start of a test for these faults.
    pub fn new(plan: &'a Plan<'a>, list: &'a FaultList, faults: impl IntoIterator<Item = FaultId>) -> Self {
        let model = plan.model;
        Self {
            plan,
            list,
            open: faults.into_iter().map(|fault| Open { fault, difference: Vec::new(), overruns: 0 }).collect(),
            good: None,
            state: vec![Logic::X; model.state_pairs().len()],
            tally: TransitionCounter::new(plan),
            scratch: ThreadLocal::new(),
            windows: 0,
            last_length: 1,
            is_invalid: false,
        }
    }

    /// The same, but that all circuits are in this state until a sequence starts.
    #[must_use]
    pub fn from_state(self, state: Vec<Logic>) -> Self {
        Self { state, ..self }
    }

    /// A test that goes on from where this one stands. Its first cycle counts no transition.
    #[must_use]
    pub fn fork(&self) -> Self {
        let (open, state) = (self.open.clone(), self.state.clone());
        Self { open, state, windows: self.windows, is_invalid: self.is_invalid, ..Self::new(self.plan, self.list, []) }
    }

    /// The good circuit's state after the last cycle.
    pub fn state(&self) -> &[Logic] {
        &self.state
    }

    /// The good circuit's state after each cycle of the last window, with a lane for each.
    pub fn states(&self) -> &[Level] {
        self.good.as_ref().map_or(&[], |good| &good.state)
    }

    /// The undetected faults whose effect a flip-flop holds after the last cycle.
    pub fn latent(&self) -> impl Iterator<Item = FaultId> {
        let is_effect = |&(pair, value): &(u32, Logic)| value.contradicts(self.state[pair as usize]);
        self.open.iter().filter(move |open| open.difference.iter().any(is_effect)).map(|open| open.fault)
    }

    /// How many cycles the next window should have, if there are so many. No result depends on it.
    pub fn preferred_length(&self) -> usize {
        if self.open.is_empty() { LANES } else { (FIRST_LENGTH << self.windows.min(LANES.ilog2() as usize)).min(LANES) }
    }

    /// Plays the next cycles, which are in the first lanes. A sequence begins in each lane of `starts`.
    /// If there are `expected` responses, an output shows a fault only where it is expected.
    pub fn play(&mut self, stimuli: &Word, starts: Block, expected: Option<&Word>) -> WindowResult {
        let (model, length) = (self.plan.model, stimuli.lanes.count());
        self.windows += 1;
        let level = |(column, &ones): (usize, &Block)| Level { ones, zeros: !(ones | stimuli.unknowns_of(column)) };
        let inputs: Vec<Level> = stimuli.ones.iter().enumerate().map(level).collect();
        let mut good = self.good.take().unwrap_or_else(|| Machines::new(self.plan, 1, []));
        if !model.constraints().is_empty() {
            Span { plan: self.plan, inputs: &inputs, state: &self.state, length, starts, compared: &[] }
                .play_good(&mut good);
        }
        let invalid = self.invalid(stimuli, starts, good.unsafe_lanes());
        let (ports, next) = model.split_outputs();
        let unexpected = |port: usize| expected.map_or(Block::NONE, |word| word.unknowns_of(port));
        let compared: Vec<Block> = (0..ports.len()).map(|port| stimuli.lanes & !invalid & !unexpected(port)).collect();
        let (open, mut detections) = (std::mem::take(&mut self.open), Vec::new());
        let span = Span { plan: self.plan, inputs: &inputs, state: &self.state, length, starts, compared: &compared };
        for (open, status) in self.play_all(span, &mut good, open) {
            match status {
                FaultStatus::Detected(lane) => detections.push((open.fault, lane)),
                FaultStatus::Undetected(difference) => self.open.push(Open { difference, ..open }),
            }
        }
        detections.sort_unstable();
        self.tally.count_cycles(&good, stimuli.lanes & !starts, self.last_length - 1);

        let good = self.good.insert(good);
        self.state = next.iter().map(|&lit| good.value(lit).get(length - 1)).collect();
        self.last_length = length;
        let levels = || ports.iter().map(|&port| good.value(port));
        let unknowns = Some(levels().map(|level| !(level.ones | level.zeros)).collect());
        let responses = Word { lanes: stimuli.lanes, ones: levels().map(|level| level.ones).collect(), unknowns };
        WindowResult {
            responses: responses.rows(stimuli.lanes),
            transitions: self.tally.counts(length),
            detections,
            invalid,
        }
    }

    fn invalid(&mut self, stimuli: &Word, starts: Block, mut breaking: Block) -> Block {
        let (model, mut invalid) = (self.plan.model, Block::NONE);
        for (column, &port) in model.split_inputs().0.iter().enumerate() {
            if let Op::Held(value) = model.node(port).op() {
                breaking |= (stimuli.ones[column] ^ Block::splat(value)) & !stimuli.unknowns_of(column);
            }
        }
        for lane in stimuli.lanes.lanes() {
            self.is_invalid = (self.is_invalid && !starts.contains(lane)) || breaking.contains(lane);
            if self.is_invalid {
                invalid.insert(lane);
            }
        }
        invalid
    }

    /// The status of each of some faults that causes few enough events for parallel-cycle simulation.
    fn follow(&self, span: Span, good: &Machines, faults: &[LiveFault]) -> Vec<Option<FaultStatus>> {
        let model = self.plan.model;
        let window = &Window { model, span, good: &good.values };
        let budget = (self.plan.size() as usize * span.length / LANES / EVENT_COST).max(FEWEST_EVENTS);
        let one_by_one = |share: &[LiveFault]| {
            let (number, scratch) = &mut *self.scratch.get_or(|| RefCell::new((0, Scratch::new(model)))).borrow_mut();
            if std::mem::replace(number, self.windows) != self.windows {
                window.good.clone_into(&mut scratch.values);
                span.state.clone_into(&mut scratch.state);
            }
            let follow = |&LiveFault { fault, difference }: &LiveFault| {
                self.plan.isa.run(ParallelCycles {
                    window,
                    scratch,
                    sites: fault.permanent_sites(),
                    difference,
                    budget,
                })
            };
            share.iter().map(follow).collect::<Vec<Option<FaultStatus>>>()
        };
        faults.par_chunks(FAULTS_PER_ITEM).flat_map_iter(one_by_one).collect()
    }

    /// Plays the good circuit and the open faults. Gives each of those, with its new count of overruns, and its status.
    fn play_all(&self, span: Span, good: &mut Machines, open: Vec<Open>) -> Vec<(Open, FaultStatus)> {
        // Parallel-fault simulation needs no good values, so the hyperactive faults need not wait for them.
        let is_retry = self.windows.is_multiple_of(RETRY_PERIOD);
        let (hyperactive, quiet): (Vec<Open>, Vec<Open>) =
            open.into_iter().partition(|open| open.overruns >= HYPERACTIVE_OVERRUNS && !is_retry);
        let live = |open| -> Vec<LiveFault> {
            <[Open]>::iter(open)
                .map(|open| LiveFault { fault: self.list.get(open.fault), difference: &open.difference })
                .collect()
        };
        let follow = || {
            span.play_good(good);
            let faults = live(&quiet);
            let statuses = self.follow(span, good, &faults);
            let overran = faults.iter().zip(&statuses).filter(|(_, status)| status.is_none()).map(|(&fault, _)| fault);
            let others = span.play_faults(&overran.collect::<Vec<LiveFault>>());
            (statuses, others)
        };
        let ((statuses, others), last) = rayon::join(follow, || span.play_faults(&live(&hyperactive)));
        let mut side_by_side = others.into_iter().chain(last);
        let finish = |(open, status): (Open, Option<FaultStatus>)| match status {
            Some(status) => (Open { overruns: 0, ..open }, status),
            None => (
                Open { overruns: open.overruns.saturating_add(1), ..open },
                side_by_side.next().expect("each has a lane"),
            ),
        };
        quiet.into_iter().zip(statuses).chain(hyperactive.into_iter().map(|open| (open, None))).map(finish).collect()
    }
}
