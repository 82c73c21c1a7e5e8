//! The one way in which the clock, or a request to stop, affects a result.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Asks a run to end early with what it has. Clones are the same token.
#[derive(Clone, Debug, Default)]
pub struct StopToken(Arc<AtomicBool>);

impl StopToken {
    /// Stops every run that has this token, now and later. Any thread may call it.
    pub fn stop(&self) {
        self.0.store(true, Ordering::SeqCst);
    }

    /// The flag that [`Self::stop`] sets, for a signal handler.
    pub fn flag(&self) -> Arc<AtomicBool> {
        self.0.clone()
    }

    /// Whether [`Self::stop`] was called.
    pub fn is_stopped(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// When work ends: at a time, or when a token says so. The default never passes.
#[derive(Clone, Debug, Default)]
pub struct Deadline {
    /// The time.
    pub at: Option<Instant>,
    /// The token.
    pub stop: Option<StopToken>,
}

impl Deadline {
    /// Whether the work should end now.
    #[inline]
    pub fn has_passed(&self) -> bool {
        self.stop.as_ref().is_some_and(StopToken::is_stopped) || self.at.is_some_and(|at| Instant::now() >= at)
    }

    /// The same token with another time, if there is a time.
    #[must_use]
    pub fn moved(&self, time: impl FnOnce(Instant) -> Option<Instant>) -> Self {
        Self { at: self.at.and_then(time), stop: self.stop.clone() }
    }
}
