//! The one way in which the clock affects a result.

use std::time::Instant;

/// Whether there is a deadline, and it has passed.
#[inline]
pub fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}
