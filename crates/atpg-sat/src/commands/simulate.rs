//! `simulate`.

use crate::grading::changed;
use crate::options::options;
use crate::runs::claims::Claims;
use crate::runs::classes::{Classes, refutation};
use crate::runs::outputs::Outputs;

use crate::target::{Grader, Record};
use crate::{Circuit, Coverage, Error, Grading, Patterns, Summary, flaws, session};
use atpg_sat_flow::Stimuli;
use serde::Serialize;
use std::fmt;
use std::path::PathBuf;

options! {
    /// The options of [`simulate`] and [`simulate_random`]. The `output` is the patterns with the circuit's own responses.
    SimulateOptions {
        seed: u64, output: Vec<PathBuf>, faults: Option<PathBuf>, faults_format: crate::FaultFormat,
        report: Option<PathBuf>, classes: Vec<PathBuf>,
        min_coverage: Option<f64>, process_yield: Option<f64>,
    }
}

/// The result of [`simulate`] and [`simulate_random`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// What every command says.
    #[serde(flatten)]
    pub summary: Summary,
    /// Each fault is detected or undetected, unless `classes` has given it a class.
    #[serde(skip)]
    pub coverage: Coverage,
    /// The losses, the defect level and the like.
    #[serde(flatten)]
    pub grading: Grading,
    /// How many expected bits differ from the circuit's.
    pub mismatches: u64,
    /// The positions of the patterns that break a hold, pulse what must pulse apart or may let drivers fight. They earn
    /// no credit, and must not be applied to a chip.
    #[serde(skip)]
    pub invalid: Vec<usize>,
}

/// Grades patterns, and checks their expected responses. A pattern with X detects a fault only if
/// three-valued simulation shows it.
///
/// The patterns may be those of another circuit with the same ports and flip-flops.
pub fn simulate(circuit: &Circuit, patterns: &Patterns, options: &SimulateOptions) -> Result<Simulation, Error> {
    patterns.fit(circuit).map_err(Error::new)?;
    run(circuit, Some(patterns), Stimuli::Given(&patterns.rows), options)
}

/// Grades so many random patterns; without scan, one sequence of so many cycles.
pub fn simulate_random(circuit: &Circuit, count: u32, options: &SimulateOptions) -> Result<Simulation, Error> {
    run(circuit, None, Stimuli::Random { count, seed: options.seed }, options)
}

fn run(
    circuit: &Circuit,
    given: Option<&Patterns>,
    stimuli: Stimuli,
    options: &SimulateOptions,
) -> Result<Simulation, Error> {
    session::run("simulate", &options.shared(), |session, limits| {
        session.start_on(circuit);
        session.report_all(given.iter().flat_map(|given| given.warnings.clone()));
        let mut claims = Claims::of(circuit);
        claims.keep(options.classes.iter().chain(given.and_then(|given| given.path.as_ref())));
        let outputs = Outputs::claim(claims, circuit, &options.output, None, session.given)?;
        let listed = Classes::settled(circuit, limits, session)?;
        session.tell_problems();

        let (target, progress, count) = (circuit.target(), session.progress(), stimuli.count());
        let mut graded = session.stages.time("simulate", || {
            let grader = Grader { target, job: target.job(limits, &progress), deadline: limits.deadline.clone() };
            let record = if options.output.is_empty() { Record::Nothing } else { Record::All };
            let mut graded = match stimuli {
                Stimuli::Given(patterns) => grader.grade(patterns, record),
                Stimuli::Random { count, seed } => grader.grade_random(count, seed, record),
            };
            match stimuli {
                Stimuli::Given(patterns) => target.credit(patterns, &mut graded.verdicts, &limits.deadline),
                Stimuli::Random { seed, .. } => target.credit_random(count, seed, &mut graded.verdicts),
            }
            graded
        });
        session.heed_stop()?;
        session.report_all(flaws::of_grade(circuit.design(), given, &graded));
        session.report_all(refutation(circuit, &listed, &graded.verdicts));
        for (class, verdict) in listed {
            if graded.verdicts[class].pattern().is_none() {
                graded.verdicts[class] = verdict;
            }
        }

        let numbers = given.map(|given| given.rows.numbers.clone()).unwrap_or_default();
        let coverage = Coverage { numbers, ..Coverage::new(circuit, graded.verdicts) };
        let sequences = graded.transitions.map(|_| given.map_or(count.min(1), |given| given.rows.starts.len()));
        let mut grading =
            Grading { sequences, transitions: graded.transitions, ..Grading::new(&coverage, false, session) };
        let captures =
            given.map_or(count * circuit.setup().shortest_schedule().cycles, |given| given.rows.all_cycles());
        let mut summary = session.summary(&coverage, count).with_captures(circuit.setup(), captures);
        let recorded = graded.patterns.map(|rows| Patterns::new(circuit, rows));
        outputs.write(recorded.as_ref(), &coverage, None, None, &mut summary, &mut grading)?;
        Ok(Simulation { summary, coverage, grading, mismatches: graded.mismatches, invalid: graded.invalid })
    })
}

impl fmt::Display for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { summary, grading, .. } = self;
        let mut lines = grading.lines(summary, true);
        let transitions = grading.transitions.map(|count| count as usize);
        let sizes =
            [("patterns", Some(summary.patterns)), ("sequences", grading.sequences), ("transitions", transitions)];
        lines.extend(sizes.into_iter().filter_map(|(label, count)| changed(label, count, None)));
        lines.extend(summary.closing(Some(self.mismatches)));
        summary.display(&lines, f)
    }
}
