//! What the summary says of transitions, and of the choice of prefixes.

use crate::words::{entry, grouped};
use atpg_sat_power::{Power, Switching};
use atpg_sat_sequence::Selection;
use serde::Serialize;

/// The size of a covering matrix.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Matrix {
    /// Its rows.
    pub faults: usize,
    /// Its columns.
    pub sequences: usize,
}

/// How the prefixes of some sequences were chosen.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Covering {
    /// The covering matrix.
    pub matrix_before: Matrix,
    /// What its reduction leaves.
    pub matrix_after: Matrix,
    /// Whether the cost is proved the lowest.
    pub optimal: bool,
    /// The cycles or transitions of the chosen prefixes.
    pub prefix_cost: u64,
}

impl Covering {
    pub(crate) fn of(selection: Selection) -> Self {
        let [matrix_before, matrix_after] =
            [selection.matrix, selection.core].map(|[faults, sequences]| Matrix { faults, sequences });
        Self { matrix_before, matrix_after, optimal: selection.is_optimal, prefix_cost: selection.cost_after }
    }

    /// `unit` is what the prefixes' cost counts.
    pub(crate) fn lines(self, unit: &str) -> [String; 2] {
        let [before, after] = [self.matrix_before, self.matrix_after]
            .map(|size| format!("{} x {}", grouped(size.faults), grouped(size.sequences)));
        let rank = if self.optimal { "proved optimal" } else { "the best that was found within the budget" };
        [
            entry("matrix", format!("{before:>11}  faults x sequences; the rules leave {after}")),
            entry("prefixes", format!("{:>11}  {unit} before any edit, {rank}", grouped(self.prefix_cost as usize))),
        ]
    }
}

/// The transitions in the cycles of one kind.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Transitions {
    /// Their sum.
    pub total: u64,
    /// Their mean for one cycle, to two decimals.
    pub average: f64,
    /// The most in one cycle.
    pub peak: u64,
}

impl Transitions {
    fn of(Switching { total, cycles, peak }: Switching) -> Self {
        Self { total, average: (100.0 * total as f64 / cycles.max(1) as f64).round() / 100.0, peak }
    }
}

/// The transitions of a test with scan, before and after [`crate::low_power`].
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Savings {
    /// In the shifts of the given patterns.
    pub shift_before: Transitions,
    /// In those of the result.
    pub shift: Transitions,
    /// In the captures of the given patterns.
    pub capture_before: Transitions,
    /// In those of the result.
    pub capture: Transitions,
    /// In those captures of the given patterns that launch at speed, if any do.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub launch_before: Option<Transitions>,
    /// In those of the result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub launch_after: Option<Transitions>,
}

impl Savings {
    pub(crate) fn of(before: Power, after: Power) -> Self {
        let [shift_before, shift, capture_before, capture] =
            [before.shift, after.shift, before.capture, after.capture].map(Transitions::of);
        let [launch_before, launch_after] =
            [before, after].map(|power| (power.launch.cycles > 0).then(|| Transitions::of(power.launch)));
        Self { shift_before, shift, capture_before, capture, launch_before, launch_after }
    }

    pub(crate) fn lines(self) -> Vec<String> {
        let row = |label: &str, cells: [String; 3]| entry(label, cells.map(|cell| format!("{cell:>11}")).join(" "));
        let figures = |(label, counts): (&str, Transitions)| {
            row(
                label,
                [grouped(counts.total as usize), format!("{:.1}", counts.average), grouped(counts.peak as usize)],
            )
        };
        let rows = [
            ("shift before", self.shift_before),
            ("shift", self.shift),
            ("capture before", self.capture_before),
            ("capture", self.capture),
        ];
        let launches =
            ["launch before", "launch"].into_iter().zip([self.launch_before, self.launch_after].into_iter().flatten());
        [String::new(), row("", ["total", "per cycle", "peak"].map(str::to_owned))]
            .into_iter()
            .chain(rows.into_iter().chain(launches).map(figures))
            .chain([String::new()])
            .collect()
    }
}
