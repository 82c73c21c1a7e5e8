//! Telling how far a run is, what it has found so far, and where its time went.

use crate::Classes;
use atpg_sat_netlist::LogicMatrix;
use std::time::{Duration, Instant};

/// How far a stage is.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// The stage's name.
    pub stage: &'static str,
    /// The faults or patterns that are done.
    pub done: u64,
    /// How many there are.
    pub total: u64,
}

/// What a run has so far that is worth saving.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot<'a> {
    /// One set of stimuli; or, without scan, the sequences.
    pub stimuli: &'a [LogicMatrix],
    /// The classes, unless they are as they were last time.
    pub classes: Option<&'a Classes>,
}

/// Something that saves a run's work now and then.
pub trait Checkpoint: Sync {
    /// Whether it wants the work now. It says so once for each time.
    fn is_due(&self) -> bool;

    /// Takes the work.
    fn save(&self, snapshot: Snapshot);

    /// Takes the work if it wants it.
    fn offer(&self, snapshot: Snapshot) {
        if self.is_due() {
            self.save(snapshot);
        }
    }
}

/// It saves nothing.
impl Checkpoint for () {
    fn is_due(&self) -> bool {
        false
    }

    fn save(&self, _: Snapshot) {}
}

/// The wall time of each stage, in the order in which they ran.
#[derive(Clone, Debug, Default)]
pub struct Stages(pub Vec<(&'static str, Duration)>);

impl Stages {
    /// Runs work and adds its time to a stage.
    pub fn time<T>(&mut self, stage: &'static str, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        match self.0.iter_mut().find(|(name, _)| *name == stage) {
            Some((_, time)) => *time += start.elapsed(),
            None => self.0.push((stage, start.elapsed())),
        }
        result
    }
}
