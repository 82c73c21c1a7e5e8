//! Spreading tasks over the threads.

use log::{Level, log_enabled};
use rayon::prelude::*;
use std::time::{Duration, Instant};

/// The result of each task, in order. The finest log gets the time of all tasks and that of the longest. From those follows
/// the longest chain of dependent tasks, and so what any number of cores can gain.
pub fn spread<T: Send, R: Send>(tasks: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let tasks = tasks.into_par_iter().with_max_len(1);
    if !log_enabled!(Level::Trace) {
        return tasks.map(&work).collect();
    }
    let timed = |task: T| {
        let start = Instant::now();
        (work(task), start.elapsed())
    };
    let (results, times): (Vec<R>, Vec<Duration>) = tasks.map(timed).unzip();
    if let [_, _, ..] = times[..] {
        let (all, longest) = (times.iter().sum::<Duration>(), times.iter().max().copied().unwrap_or_default());
        log::trace!("{} tasks took {} ns, and the longest {} ns", times.len(), all.as_nanos(), longest.as_nanos());
    }
    results
}
