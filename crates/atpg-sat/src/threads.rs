//! The threads that work runs on.

use atpg_sat_netlist::Problem;
use rayon::{ThreadPoolBuildError, ThreadPoolBuilder};

pub(crate) fn no_threads(error: ThreadPoolBuildError) -> Problem {
    Problem::error("threads", format!("cannot start the threads: {error}"), "ask for fewer")
}

/// Runs work on a pool of its own, or on the caller's if no count is given.
pub(crate) fn on_threads<T: Send>(threads: Option<usize>, work: impl FnOnce() -> T + Send) -> Result<T, Problem> {
    match threads {
        Some(threads) => Ok(ThreadPoolBuilder::new().num_threads(threads).build().map_err(no_threads)?.install(work)),
        None => Ok(work()),
    }
}
