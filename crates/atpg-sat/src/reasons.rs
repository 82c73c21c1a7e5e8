//! Why a fault has its class, in words.

use atpg_sat_netlist::{Blocker, Limit, Proof, Verdict};

fn blocked(blocker: Blocker) -> &'static str {
    match blocker {
        Blocker::Constraint => "every test would let three-state drivers fight",
        Blocker::Unknown => "every test would rely on an unknown value",
        Blocker::Held => "every test needs another value on a held port",
        Blocker::Clock => "its effect reaches only clock pins, or shows in no cycle that the clocks and resets allow",
        Blocker::Reset => "its effect reaches only set or reset pins, and no capture shows it",
        Blocker::BlackBox => "its effect reaches only a black box",
        Blocker::Loop => "its effect reaches only the cut of a combinational loop",
        Blocker::Enable => "it only switches a three-state driver, and no output shows that",
        Blocker::Launch => "no launch that the options allow gives the transition where it shows",
        Blocker::State => {
            "an induction shows that no output differs while the clock rests, in any state that the circuit gets into"
        }
        Blocker::Undecided => {
            "it has no test under this set-up; the search for the cause gave up, so it may be redundant"
        }
    }
}

/// A test needs no reason.
pub(crate) fn why(verdict: Verdict) -> Option<&'static str> {
    match verdict {
        Verdict::Detected(_) | Verdict::Testable => None,
        Verdict::Shifted(_) => Some("it disturbs the chains, and the loads and unloads of the chain test show that"),
        Verdict::Undetected => {
            Some("only a cell that is taken as X would show it, or it may disturb the shift of a chain; see `check`")
        }
        Verdict::Redundant(Proof::Unobservable) => Some("no path leads from it to an output or a flip-flop"),
        Verdict::Redundant(Proof::Search) => {
            Some("the search ruled out every choice: no input both excites it and carries the effect to an output")
        }
        Verdict::Redundant(Proof::Sat) => {
            Some("its miter is unsatisfiable: no input both excites it and carries the effect to an output")
        }
        Verdict::Redundant(Proof::Exhaustion) => {
            Some("every pattern on the inputs that matter was simulated, and none detects it")
        }
        Verdict::Redundant(Proof::Invariant) => Some("every test would need values that never occur together"),
        Verdict::Untestable(blocker) => Some(blocked(blocker)),
        Verdict::Aborted(Limit::Backtracks) => {
            Some("the search reached its limit; raise `--backtracks`, or use `--engine auto`")
        }
        Verdict::Aborted(Limit::Conflicts) => Some("the solver reached its limit; raise `--conflicts`"),
        Verdict::Aborted(Limit::Time) => Some("the time was up; raise `--time-limit`"),
        Verdict::Aborted(Limit::Incomplete) => {
            Some("five values cannot express every test of this fault; try another `--engine`")
        }
        Verdict::Aborted(Limit::Frames) => {
            Some("it has no short test, and no proof was found that it has none; `--frames` looks for longer ones")
        }
        Verdict::Aborted(Limit::Cycles(_)) => {
            Some("it has no test of as many capture cycles as were searched; `--cycles` looks for longer ones")
        }
        Verdict::Aborted(Limit::Solver) => Some("the solver stopped without an answer; try another `--solver`"),
    }
}
