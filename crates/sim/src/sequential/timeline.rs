//! Grading a whole test: a window of cycles in the good circuit, then every open fault through it.

use super::level::Level;
use super::span::{Runner, Span};
use super::stray::{Course, Deviation, Scratch, Stray, Window};
use super::{Machines, Plan, Tally};
use crate::{Block, LANES, Word};
use atpg_sat_model::{FaultId, FaultList, Op};
use atpg_sat_netlist::{Logic, LogicMatrix};
use rayon::prelude::*;
use std::cell::RefCell;
use thread_local::ThreadLocal;

/// Most faults are detected early, so the windows start at this length and then double.
const FIRST_LENGTH: usize = 16;
/// Following an event takes about as long as this many gates of the machines.
const EVENT_COST: usize = 4;

#[derive(Debug)]
struct Open {
    fault: FaultId,
    deviation: Deviation,
    /// How many windows in a row it has strayed too far in.
    excesses: u32,
}

/// What a window of cycles showed.
#[derive(Clone, Debug)]
pub struct Played {
    /// The good circuit's outputs in each cycle.
    pub responses: LogicMatrix,
    /// The transitions into each cycle.
    pub transitions: Vec<u64>,
    /// The faults that were first detected, each with its cycle within the window.
    pub detections: Vec<(FaultId, usize)>,
    /// The cycles that break a hold, or follow one in their sequence that does. They detect nothing.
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
    tally: Tally,
    /// Each with the number of the window that it was last used for.
    scratch: ThreadLocal<RefCell<(usize, Scratch)>>,
    windows: usize,
    last_length: usize,
    is_spoilt: bool,
}

impl<'a> Timeline<'a> {
    /// The start of a test for these faults.
    pub fn new(plan: &'a Plan<'a>, list: &'a FaultList, faults: impl IntoIterator<Item = FaultId>) -> Self {
        let model = plan.model;
        Self {
            plan,
            list,
            open: faults.into_iter().map(|fault| Open { fault, deviation: Vec::new(), excesses: 0 }).collect(),
            good: None,
            state: vec![Logic::X; model.state_pairs().len()],
            tally: Tally::new(plan),
            scratch: ThreadLocal::new(),
            windows: 0,
            last_length: 1,
            is_spoilt: false,
        }
    }

    /// The same, but that all circuits are in this state until a sequence starts.
    #[must_use]
    pub fn from_state(self, state: Vec<Logic>) -> Self {
        Self { state, ..self }
    }

    /// How many cycles the next window should have, if there are so many. No result depends on it.
    pub fn appetite(&self) -> usize {
        if self.open.is_empty() { LANES } else { (FIRST_LENGTH << self.windows.min(16)).min(LANES) }
    }

    /// Plays the next cycles, which are in the first lanes. A sequence begins in each lane of `starts`.
    /// If there are `expected` responses, an output shows a fault only where it is expected.
    pub fn play(&mut self, stimuli: &Word, starts: Block, expected: Option<&Word>) -> Played {
        let (model, length) = (self.plan.model, stimuli.lanes.count());
        self.windows += 1;
        let invalid = self.invalid(stimuli, starts);
        let (ports, next) = model.split_outputs();
        let unexpected = |port: usize| expected.map_or(Block::NONE, |word| word.unknowns_of(port));
        let compared: Vec<Block> = (0..ports.len()).map(|port| stimuli.lanes & !invalid & !unexpected(port)).collect();
        let level = |(column, &ones): (usize, &Block)| Level { ones, zeros: !(ones | stimuli.unknowns_of(column)) };
        let inputs: Vec<Level> = stimuli.ones.iter().enumerate().map(level).collect();
        let mut good = self.good.take().unwrap_or_else(|| Machines::new(self.plan, 1, []));
        let (open, mut detections) = (std::mem::take(&mut self.open), Vec::new());
        let span = Span { plan: self.plan, inputs: &inputs, state: &self.state, length, starts, compared: &compared };
        for (open, course) in self.play_all(span, &mut good, open) {
            match course {
                Course::Detected(lane) => detections.push((open.fault, lane)),
                Course::Hidden(deviation) => self.open.push(Open { deviation, ..open }),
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
        Played { responses: responses.rows(stimuli.lanes), transitions: self.tally.counts(length), detections, invalid }
    }

    fn invalid(&mut self, stimuli: &Word, starts: Block) -> Block {
        let (model, mut breaking, mut invalid) = (self.plan.model, Block::NONE, Block::NONE);
        for (column, &port) in model.split_inputs().0.iter().enumerate() {
            if let Op::Held(value) = model.node(port).op() {
                breaking |= (stimuli.ones[column] ^ Block::splat(value)) & !stimuli.unknowns_of(column);
            }
        }
        for lane in stimuli.lanes.lanes() {
            self.is_spoilt = (self.is_spoilt && !starts.contains(lane)) || breaking.contains(lane);
            if self.is_spoilt {
                invalid.insert(lane);
            }
        }
        invalid
    }

    /// The course of each of some faults that strays little enough from the good circuit.
    fn follow(&self, span: Span, good: &Machines, runners: &[Runner]) -> Vec<Option<Course>> {
        let Span { state, length, starts, compared, .. } = span;
        let (model, shown) = (self.plan.model, &self.plan.shown);
        let window = &Window { model, good: &good.values, state, length, starts, compared, shown };
        let budget = (self.plan.size() as usize * length / LANES / EVENT_COST).max(8);
        let alone = |share: &[Runner]| {
            let (number, scratch) = &mut *self.scratch.get_or(|| RefCell::new((0, Scratch::new(model)))).borrow_mut();
            if std::mem::replace(number, self.windows) != self.windows {
                window.good.clone_into(&mut scratch.values);
                state.clone_into(&mut scratch.state);
            }
            let follow = |&(fault, deviation): &Runner| {
                self.plan.isa.run(Stray { window, scratch, sites: fault.permanent_sites(), deviation, budget })
            };
            share.iter().map(follow).collect::<Vec<Option<Course>>>()
        };
        runners.par_chunks(256).flat_map_iter(alone).collect()
    }

    /// Plays the good circuit and the open faults. Gives each of those, with its new count of excesses, and its course.
    fn play_all(&self, span: Span, good: &mut Machines, open: Vec<Open>) -> Vec<(Open, Course)> {
        // One that keeps straying far is seldom tried alone. It needs no good values, and so need not wait for them.
        let is_restless = |own: &Open| own.excesses >= 2 && !self.windows.is_multiple_of(16);
        let (restless, calm): (Vec<Open>, Vec<Open>) = open.into_iter().partition(is_restless);
        let runners = |open| -> Vec<Runner> {
            <[Open]>::iter(open).map(|own| (self.list.get(own.fault), &own.deviation)).collect()
        };
        let follow = || {
            span.play_good(good);
            let runners = runners(&calm);
            let courses = self.follow(span, good, &runners);
            let far = runners.iter().zip(&courses).filter(|(_, own)| own.is_none()).map(|(&own, _)| own);
            let mut others = span.play_faults(&far.collect::<Vec<Runner>>()).into_iter();
            let either = |own: Option<Course>| (own.is_none(), own.or_else(|| others.next()).expect("each has a lane"));
            courses.into_iter().map(either).collect::<Vec<(bool, Course)>>()
        };
        let (first, second) = rayon::join(follow, || span.play_faults(&runners(&restless)));
        let courses = first.into_iter().chain(second.into_iter().map(|course| (true, course)));
        let counted = |(open, (is_far, course)): (Open, (bool, Course))| {
            (Open { excesses: if is_far { open.excesses.saturating_add(1) } else { 0 }, ..open }, course)
        };
        calm.into_iter().chain(restless).zip(courses).map(counted).collect()
    }
}
