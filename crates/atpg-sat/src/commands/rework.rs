//! `compact`, `relax` and `low-power`.

use crate::options::options;
use crate::runs::claims::Claims;
use crate::runs::classes::{Classes, refutation};
use crate::runs::outputs::Outputs;
use crate::runs::reworking::{Aim, NewSet, rework};
use crate::runs::task::take_over;
use crate::session::{self, Session};
use crate::target::Record;
use crate::{Circuit, Covering, Effort, Error, Fill, GenerateOptions, Patterns, Reworked, Tests, flaws};

use atpg_sat_netlist::Problem;
use std::path::PathBuf;
use std::time::Duration;

options! {
    /// The options of [`compact`].
    CompactOptions {
        effort: Effort, fill: Fill, time_limit: Option<Duration>, seed: u64, output: Vec<PathBuf>,
        default_output: bool, faults: Option<PathBuf>, faults_format: crate::FaultFormat,
        report: Option<PathBuf>, classes: Vec<PathBuf>,
        min_coverage: Option<f64>, process_yield: Option<f64>, max_patterns: Option<usize>,
    }
}

/// Finds fewer patterns that detect every fault that these do.
pub fn compact(circuit: &Circuit, patterns: &Patterns, options: &CompactOptions) -> Result<Reworked, Error> {
    run("compact", circuit, patterns, Aim::Patterns, &options.shared())
}

options! {
    /// The options of [`relax`]. The default `fill` is X.
    RelaxOptions {
        fill: Fill = Fill::X, time_limit: Option<Duration>, seed: u64, output: Vec<PathBuf>,
        default_output: bool, faults: Option<PathBuf>, faults_format: crate::FaultFormat,
        report: Option<PathBuf>, classes: Vec<PathBuf>,
        min_coverage: Option<f64>, process_yield: Option<f64>,
    }
}

/// Turns the bits that no fault needs into X, or fills them anew.
pub fn relax(circuit: &Circuit, patterns: &Patterns, options: &RelaxOptions) -> Result<Reworked, Error> {
    run("relax", circuit, patterns, Aim::SpecifiedBits, &options.shared())
}

options! {
    /// The options of [`low_power`].
    LowPowerOptions {
        effort: Effort, time_limit: Option<Duration>, seed: u64, output: Vec<PathBuf>,
        default_output: bool, faults: Option<PathBuf>, faults_format: crate::FaultFormat,
        report: Option<PathBuf>, classes: Vec<PathBuf>,
        min_coverage: Option<f64>, process_yield: Option<f64>,
    }
}

/// Finds patterns with fewer transitions that detect every fault that these do.
pub fn low_power(circuit: &Circuit, patterns: &Patterns, options: &LowPowerOptions) -> Result<Reworked, Error> {
    run("low-power", circuit, patterns, Aim::Transitions, &options.shared())
}

fn run(
    command: &'static str,
    circuit: &Circuit,
    given: &Patterns,
    aim: Aim,
    options: &GenerateOptions,
) -> Result<Reworked, Error> {
    session::run(command, options, |session, limits| {
        given.fit(circuit)?;
        session.start_on(circuit);
        session.report_all(given.warnings.iter().cloned());
        let (target, mut claims) = (circuit.target(), Claims::of(circuit));
        // The result may take the place of the patterns that it was made from, but only if asked to.
        claims.keep(options.classes.iter().chain(given.path.as_ref().filter(|_| options.output.is_empty())));
        let paths = options.output_or(format!("{}.{command}.pat", circuit.name()));
        let outputs = Outputs::claim(claims, circuit, &paths, Some(given), options)?;
        let listed = Classes::settled(circuit, limits, session)?;
        let graded =
            session.stages.time("simulate", || target.grader(limits, Some(&[])).grade(&given.rows, Record::Nothing));
        session.report_all(flaws::of_grade(circuit.design(), Some(given), &graded));
        if aim == Aim::Transitions {
            warn_of_no_power(given, session);
        }
        session.tell_problems();

        let NewSet { mut set, selection, savings } = rework(target, &given.rows, aim, limits, session);
        take_over(target, &listed, &mut set, limits);
        session.report_all(refutation(circuit, &listed, &set.verdicts));
        let (mut tests, mut transitions_before) = (Tests::new(circuit, set, limits, session), graded.transitions);
        if let Some(savings) = savings {
            transitions_before = Some(savings.shift_before.total + savings.capture_before.total);
            tests.grading.transitions = Some(savings.shift.total + savings.capture.total);
        } else if aim == Aim::Transitions {
            transitions_before = selection.map(|chosen| chosen.cost_before).or(tests.grading.transitions);
        }
        outputs.deliver(&mut tests, None, limits)?;
        Ok(Reworked {
            patterns_before: given.len(),
            mismatches: Some(graded.mismatches),
            sequences_before: tests.grading.sequences.map(|_| given.rows.starts.len()),
            transitions_before,
            covering: selection.map(Covering::of),
            savings,
            tests,
        })
    })
}

fn warn_of_no_power(given: &Patterns, session: &mut Session) {
    if given.circuit.flip_flops().is_empty() && !given.circuit.is_sequential() {
        let message = "the circuit has no scan cell, so nothing shifts or captures";
        session.report(Problem::warning(
            "no-scan-cells",
            message,
            "sequences from `generate --scan none` count the transitions of its gates",
        ));
    }
    if given.specified_bits() < given.bits() {
        let message = "some bits of the patterns are X, and transitions are counted with those filled";
        session.report(Problem::warning("unspecified", message, "`relax --fill` chooses how"));
    }
}
