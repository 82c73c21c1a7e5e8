//! What can be wrong with someone's patterns.

use crate::Patterns;
use crate::words::response_name;
use atpg_sat_flow::Grade;
use atpg_sat_netlist::{self as netlist, Design, Logic, Problem, Schedule, UnrolledColumns};
use std::path::Path;

/// The usual causes of mismatches in the cycles of a simulation.
const WAVEFORM_REMEDY: &str = "let the inputs change while the clock is off, not at the time of its edge, and the outputs settle \
    before that edge; check that the scope's buses have the ranges of the design's ports";

/// What is wrong with graded patterns. Random ones are not given.
pub(crate) fn of_grade(design: &Design, given: Option<&Patterns>, graded: &Grade) -> impl Iterator<Item = Problem> {
    let wrong = given.filter(|_| graded.mismatches > 0).map(|given| {
        let first: Vec<_> =
            graded.first_mismatches.iter().map(|wrong| (wrong.pattern, wrong.column, wrong.actual)).collect();
        let file = given.path.as_ref().map(|path| path.display().to_string());
        let problem = Problem { file, ..mismatch(design, &given.rows, graded.mismatches, &first) };
        if given.is_waveform { Problem { remedy: WAVEFORM_REMEDY.into(), ..problem } } else { problem }
    });
    let number = |position: usize| given.map_or(position as u64 + 1, |given| given.rows.numbers[position]);
    wrong.into_iter().chain(graded.invalid.first().map(|&first| invalid(graded.invalid.len(), number(first))))
}

pub(crate) fn no_responses(patterns: &netlist::Patterns, path: &Path) -> Option<Problem> {
    let message = "the patterns expect no response bit, so none is compared";
    let problem = Problem::warning("no-responses", message, "`simulate -o FILE` adds the circuit's own");
    (patterns.responses.rows() > 0 && patterns.responses.specified_bits() == 0).then(|| problem.in_file(path.display()))
}

/// For patterns that are written for a tester.
pub(crate) fn no_functional_period(patterns: &Patterns) -> Option<Problem> {
    let is_unknown = patterns.circuit.protocol().is_some_and(|protocol| protocol.timing.at_speed.is_none());
    let message =
        "the set-up has no functional period, so launch and capture are a slow period apart and miss smaller delays";
    let remedy = "give `--setup` a file with `timing = { at_speed = NANOSECONDS }`";
    (is_unknown && patterns.rows.is_at_speed()).then(|| Problem::warning("no-at-speed-period", message, remedy))
}

pub(crate) fn invalid(count: usize, first: u64) -> Problem {
    let message = format!(
        "{count} of the patterns break a hold, pulse what must pulse apart or may let drivers fight, and earn no credit; the first is number {first}"
    );
    Problem::warning("invalid-pattern", message, "do not apply them to a chip; `generate` writes no such pattern")
}

/// Each of the first is a pattern's position, a column, and what the circuit gives.
pub(crate) fn mismatch(
    design: &Design,
    given: &netlist::Patterns,
    count: u64,
    first: &[(usize, usize, Logic)],
) -> Problem {
    let mut message = format!("{count} of the expected bits differ from the circuit's:");
    for &(pattern, column, actual) in first {
        let (columns, number) = (design.columns(), given.numbers[pattern]);
        let unrolled = UnrolledColumns::new(columns, Schedule::slow(given.cycles(pattern)), false);
        let (place, expected) = match unrolled.early_output(column) {
            Some((cycle, output)) => (
                format!("cycle {}, {}", cycle + 1, response_name(design, output)),
                given.outputs(columns, pattern, cycle)[output],
            ),
            None => (response_name(design, column), given.responses.get(pattern, column)),
        };
        message += &format!(
            "\n  pattern {number}, {place}: expected {}, the circuit gives {}",
            expected.symbol(),
            actual.symbol()
        );
    }
    if count > first.len() as u64 {
        message += "\n  ...";
    }
    Problem::error(
        "mismatch",
        message,
        "check that the patterns are for this circuit; `-o FILE` writes them with its responses",
    )
}
