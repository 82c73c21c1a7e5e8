//! Offering faults to the open word, in rounds.
//!
//! In a round, all faults search side by side in the patterns as they stand. Their tests then go in one by one, and a
//! fault whose bits another has taken tries again. The size of a round follows from work alone, not from the threads.

use super::fit::{Candidate, Fitter};
use super::open_word::OpenWord;
use super::tuning::*;
use crate::guides::Guides;
use atpg_sat_flow::{Job, Snapshot, TestSet};
use atpg_sat_model::{FaultId, FaultList};
use atpg_sat_sim::{Block, Simulator, spread};
use atpg_sat_structural::{DetachedSearch, Lemmas};
use std::cell::RefCell;
use std::collections::VecDeque;
use thread_local::ThreadLocal;

pub(super) struct Sweeper<'a> {
    job: Job<'a>,
    old: &'a TestSet,
    /// Whether the checkpoint has that set.
    is_saved: bool,
    guides: &'a Guides,
    lemmas: Lemmas,
    pub(super) simulator: Simulator<'a>,
    searches: ThreadLocal<RefCell<DetachedSearch>>,
    limits: Limits,
    /// The number of faults to keep, and the work so far.
    faults: u64,
    work: u64,
    /// The tests that have found room in a pattern of another fault.
    fitted: u64,
    /// The faults of the next round.
    size: usize,
}

/// The faults that a sweep has yet to place.
struct Queue<'a> {
    /// Those that it has not looked at, and about how many of them have to be simulated to find one that is undetected.
    fresh: &'a [FaultId],
    sample: f64,
    waiting: VecDeque<Candidate>,
    /// Those that fitted nowhere in the last round.
    rejected: Vec<Candidate>,
}

impl Queue<'_> {
    fn is_empty(&self) -> bool {
        self.fresh.is_empty() && self.waiting.is_empty() && self.rejected.is_empty()
    }

    /// About so many faults that the loaded patterns do not detect.
    fn next_round(&mut self, size: usize, simulator: &Simulator, list: &FaultList) -> Vec<Candidate> {
        let detected = |mut faults: Vec<FaultId>| {
            faults.sort_unstable();
            let found = simulator.detect(list, &faults, Block::ALL, |_| ());
            move |fault: FaultId| found.binary_search(&(fault, ())).is_ok()
        };
        let mut round: Vec<Candidate> = self.waiting.drain(..size.min(self.waiting.len())).collect();
        let is_detected = detected(round.iter().map(|candidate| candidate.fault).collect());
        round.retain(|candidate| !is_detected(candidate.fault));
        while 2 * round.len() < size && self.waiting.is_empty() && !self.fresh.is_empty() {
            let (count, before) =
                ((((size - round.len()) as f64 * self.sample) as usize).min(self.fresh.len()), round.len());
            let sample = self.fresh.split_off(..count).expect("there are so many");
            let is_detected = detected(sample.to_vec());
            round.extend(sample.iter().filter(|&&fault| !is_detected(fault)).map(|&fault| Candidate::from(fault)));
            self.sample =
                ((count + 1) as f64 / (round.len() - before + 1) as f64).min(MOST_SAMPLE_GROWTH * self.sample);
        }
        self.waiting.extend(round.drain((2 * size).min(round.len())..));
        round
    }
}

impl<'a> Sweeper<'a> {
    pub(super) fn new(job: Job<'a>, guides: &'a Guides, old: &'a TestSet, limits: Limits, faults: u64) -> Self {
        let (model, mut simulator) = (job.model, Simulator::new(job.model, job.options.isa));
        simulator.stop_at(&job.options.deadline);
        Self {
            job,
            old,
            is_saved: false,
            guides,
            lemmas: Lemmas::new(model),
            simulator,
            searches: ThreadLocal::new(),
            limits,
            faults,
            work: 0,
            fitted: 0,
            size: LEAST_ROUND,
        }
    }

    /// Whether the work or the time is used up.
    pub(super) fn is_over(&self) -> bool {
        let Self { limits: Limits { effort, .. }, faults, fitted, .. } = *self;
        let earned = (effort + FIRST_WORK_PER_FAULT) * (faults + FAULTS_PER_FIT * fitted);
        self.work > earned.min((MOST_EFFORTS * effort + WORK_PER_FAULT) * faults) || self.job.options.is_out_of_time()
    }

    /// The pattern of the old set that detects a fault.
    pub(super) fn old_row(&self, fault: FaultId) -> usize {
        self.old.verdicts[fault].pattern().expect("only detected faults are placed")
    }

    /// Gives each fault a test in the word, unless a pattern detects it at its turn or there is no room. Tells which lanes
    /// have changed.
    pub(super) fn sweep(&mut self, word: &mut OpenWord, faults: &[FaultId]) -> Block {
        let mut queue = Queue { fresh: faults, sample: 1.0, waiting: VecDeque::new(), rejected: Vec::new() };
        let (list, mut changed) = (self.job.faults, Block::NONE);
        while !queue.is_empty() && !self.is_over() {
            let (older, room) = (
                word.lanes(),
                (word.lanes().count() / self.limits.patterns_per_opening).max(LEAST_OPENED).min(word.room()),
            );
            let mut round = self.open_lanes(word, &mut queue, room);
            let (size, simulator, (stimuli, update)) = (self.size, &mut self.simulator, word.updater());
            let choose = || {
                simulator.load(stimuli);
                queue.next_round(size, simulator, list)
            };
            round.extend(rayon::join(choose, update).0);
            self.save_once();
            let (count, before) = (round.len(), self.work);
            changed |= self.place(word, older, round, &mut queue);
            if count > 0 {
                self.resize(count, self.work - before, word.pages());
                if room > 0 && queue.rejected.len() > MOST_WAITING_PER_OPENING * room {
                    self.size = self.size.min((MOST_WAITING_PER_OPENING * room).max(count / 2));
                }
            }
        }
        changed
    }

    /// The old set is the best until the new one is whole.
    fn save_once(&mut self) {
        if !self.is_saved && self.job.checkpoint.is_due() {
            self.job
                .checkpoint
                .save(Snapshot { stimuli: std::slice::from_ref(&self.old.patterns.stimuli), classes: None });
            self.is_saved = true;
        }
    }

    /// Opens lanes for the first of the rejected faults, and gives those. The others may try these lanes later. If the
    /// word is full, they are left to the next.
    fn open_lanes(&self, word: &mut OpenWord, queue: &mut Queue, room: usize) -> Vec<Candidate> {
        let mut openers = std::mem::take(&mut queue.rejected);
        let others = openers.drain(room.min(openers.len())..).filter(|_| room > 0);
        others.rev().for_each(|candidate| queue.waiting.push_front(candidate));
        for opener in &mut openers {
            opener.own_lane = Some(word.open(&self.old.patterns.stimuli, self.old_row(opener.fault)));
        }
        openers
    }

    /// Searches in some lanes for each fault of a round, and puts the tests in. Tells which lanes have changed.
    fn place(&mut self, word: &mut OpenWord, lanes: Block, mut round: Vec<Candidate>, queue: &mut Queue) -> Block {
        let (Job { model, faults, options, .. }, Self { guides, searches, .. }) = (self.job, &*self);
        let patience = self.limits.patience * self.faults / (word.all_patterns() + EXTRA_PATTERNS) as u64;
        let fitter = Fitter {
            model,
            guides,
            lemmas: &self.lemmas,
            word,
            lanes,
            patience,
            limits: self.limits,
            deadline: &options.deadline,
        };
        let fits = spread(round.iter_mut().collect(), |candidate| {
            let mut search = searches.get_or(|| RefCell::new(DetachedSearch::new(model))).borrow_mut();
            let start = search.work();
            (fitter.fit(&mut search, faults.get(candidate.fault), candidate), search.work() - start)
        });
        self.lemmas.publish();
        let mut changed = Block::NONE;
        for (mut candidate, (fit, work)) in round.into_iter().zip(fits) {
            self.work += work + WORK_PER_SEARCH;
            match fit {
                Some((lane, test)) if word.insert(&test, lane) => {
                    changed.insert(lane);
                    self.fitted += u64::from(candidate.own_lane.is_none());
                }
                Some(_) => {
                    candidate.clashes += 1;
                    queue.waiting.push_back(candidate);
                }
                None => queue.rejected.push(candidate),
            }
        }
        changed
    }

    /// Sizes the next round by what the last one took for so many faults.
    fn resize(&mut self, count: usize, work: u64, pages: usize) {
        let wanted = (self.job.model.nodes().len() + EXTRA_NODES) * (pages + 1) / NODES_PER_IMPLICATION;
        let balanced = (count as u64 * wanted as u64 / work) as usize;
        self.size = balanced.min(2 * self.size).min(self.size.max(2 * count)).max(LEAST_ROUND);
    }
}
