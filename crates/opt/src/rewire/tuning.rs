//! The numbers that steer rewiring.

use atpg_sat_flow::Effort;
use std::ops::Range;

/// The moves for each gate. A small network gets more, up to where they stop paying.
pub(super) fn moves_per_gate(effort: Effort, gates: usize) -> usize {
    let (in_all, fewest, most) = match effort {
        Effort::Fast | Effort::Light | Effort::Brisk => (20_000, 20, 200),
        Effort::Normal => (600_000, 120, 6_000),
        Effort::Max => (10_000_000, 2_000, 100_000),
    };
    (in_all / gates.max(1)).clamp(fewest, most)
}

/// More moves buy both more cuts and a longer stay in each window, in like measure.
pub(super) fn sweeps(moves_per_gate: usize) -> usize {
    moves_per_gate.isqrt() / 2
}

/// From this many sweeps on, a window that is only as short as before is put back too, since it leads
/// on to other windows. With fewer, it would change gates for nothing.
pub(super) const SWEEPS_TO_DRIFT: usize = 12;

/// How many leaves a window may have. Each one more doubles the work of a move.
pub(super) const LEAVES: Range<usize> = 8..13;
/// The slots that stay free for new gates.
pub(super) const HEADROOM: usize = 6;
/// While a window grows it may have this many leaves too many, since later gates can close them again.
pub(super) const OVERSHOOT: usize = 8;
/// Of a net with more readers, only some are looked at.
pub(super) const MOST_READERS: usize = 12;
/// What a new leaf counts against a gate, and what chance adds. Chance may outweigh one leaf, so that sweeps differ.
pub(super) const LEAF_COST: usize = 16;
pub(super) const GROWTH_NOISE: Range<usize> = 0..20;

/// The chance, in percent, of accepting each further line: at a window's first move, and at its last.
pub(super) const HOT: usize = 22;
pub(super) const COLD: usize = 3;

// The chances of the choices within a move. The result depends little on them.
pub(super) const FLIP: f64 = 0.15;
pub(super) const SHARE_CUBE: f64 = 0.1;
pub(super) const BUILD_INVERSE: f64 = 0.35;
pub(super) const DROP_ALL_PINS: f64 = 0.15;
pub(super) const DROP_SECOND_PIN: f64 = 0.5;
pub(super) const TRY_SUM: f64 = 0.7;
pub(super) const TRY_PARTIAL_SUM: f64 = 0.3;

/// A gain is multiplied by one of these, so that one of half its size may still win.
pub(super) const GAIN_NOISE: Range<usize> = 8..16;
/// A gate that is built anew may get this many pins more than it had. A longer one would hardly be accepted.
pub(super) const MOST_EXTRA_PINS: usize = 2;
/// The most inputs of a new OR, and the most new ORs of one move, for the same reason.
pub(super) const WIDEST_SUM: usize = 4;
pub(super) const MOST_SUMS: usize = 2;
/// How many first terms are tried for an OR of two. Each costs a pass over all divisors.
pub(super) const PARTIAL_SUM_TRIALS: usize = 4;
