//! Watching and stopping a run.

use crate::Problem;
use atpg_sat_model::StopToken;
use atpg_sat_sim::Isa;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::Instant;

/// What a run tells its callback.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// How far a stage is.
    #[non_exhaustive]
    Progress {
        /// The stage's name, which may change between releases.
        stage: &'static str,
        /// The faults or patterns that are done.
        done: u64,
        /// How many there are.
        total: u64,
    },
    /// Warnings, or failed checks, of one kind. They come before long work, and the result lists them again.
    Problems(&'a [Problem]),
    /// From now on, stopping the run keeps its work in its outputs or its checkpoint. This may come more than once.
    WorkIsKept,
    /// A line that tells one step of a search, if [`crate::ExplainOptions::trace`] asks for those.
    Step(&'a str),
}

/// A set of vector instructions that this processor has. The default is the widest, and all give the same results.
#[derive(Clone, Copy, Debug, Default)]
pub struct Simd(pub(crate) Isa);

impl Simd {
    /// Those of this processor, narrowest first.
    pub fn available() -> Vec<Self> {
        Isa::available().into_iter().map(Self).collect()
    }

    /// `portable`, `avx2` or `avx512`.
    pub fn name(self) -> &'static str {
        self.0.name()
    }
}

type Callback = Arc<dyn Fn(Event<'_>) + Send + Sync>;

/// How a caller stops and watches a run. Clones share the token and the callback.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Control {
    /// Ends the run soon, from any thread. A function that has a partial result gives that, and says so in
    /// [`crate::Summary::stopped`]. Any other fails with the code `interrupted`.
    pub stop: StopToken,
    /// When the clock of `time_limit` and of the summary started; by default, at the call. Set it before loading a
    /// circuit, and the loading counts too.
    pub start: Option<Instant>,
    /// The vector instructions.
    pub simd: Simd,
    progress: Option<Callback>,
}

impl Control {
    /// Sets the callback. Any thread of the run may call it, and the run waits for it.
    pub fn on_progress(&mut self, callback: impl Fn(Event<'_>) + Send + Sync + 'static) {
        self.progress = Some(Arc::new(callback));
    }

    pub(crate) fn tell(&self, event: Event) {
        self.progress.iter().for_each(|callback| callback(event));
    }
}

impl fmt::Debug for Control {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Control").field("stop", &self.stop).field("start", &self.start).finish_non_exhaustive()
    }
}

// Options can be used across `catch_unwind`. The library keeps no state in the callback, and its owner looks after its own.
impl UnwindSafe for Control {}
impl RefUnwindSafe for Control {}

/// Ends the process at once with this exit status, and leaves no unfinished file of any run behind. The files of one
/// run are then all old or all new. It is for a thread that watches signals, and not for a signal handler.
pub fn abandon(status: i32) -> ! {
    atpg_sat_formats::abandon(status)
}
