//! `atpg-sat simulate`.

use super::args::Simulate;
use super::console::Meter;
use super::outputs::Outputs;
use super::session::Session;
use super::summary::{Summary, response_name};
use crate::{Coverage, Patterns};
use atpg_sat_flow::{Grade, Stimuli, grade};
use atpg_sat_formats::{Source, patterns};
use atpg_sat_netlist::{self as netlist, Design, Problem};
use std::path::Path;

pub(super) fn run(args: &Simulate, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let circuit = session.load(&args.netlist)?;
    let inputs: Vec<&Path> =
        [&args.netlist.circuit].into_iter().chain(&args.patterns).map(|path| path.as_path()).collect();
    let outputs = Outputs::claim(&inputs, &args.output, args.grading.faults.as_deref())?;
    let read = |path: &Path| patterns::read(&Source::read(path)?, circuit.design());
    let (given, warnings) = session.stages.time("read", || args.patterns.as_deref().map(read).transpose())?.unzip();
    warnings.into_iter().flatten().for_each(|warning| session.report(warning));

    let random = Stimuli::Random { count: args.random.unwrap_or(0), seed: session.common.seed };
    let stimuli = given.as_ref().map_or(random, Stimuli::Given);
    let (lowering, isa, meter) =
        (circuit.lowering(), session.common.simd.unwrap_or_default(), Meter::new(session.common));
    let record = !args.output.is_empty();
    let graded = session.stages.time("simulate", || {
        grade(&lowering.model, &lowering.faults, stimuli, record, isa, &|progress| meter.show(progress))
    });
    drop(meter);

    if let (Some(given), Some(path), 1..) = (&given, &args.patterns, graded.mismatches) {
        session.report(mismatch(circuit.design(), given, &graded).in_file(path.display()));
    }
    let count = stimuli.count();
    let coverage = Coverage {
        circuit: circuit.clone(),
        verdicts: graded.verdicts,
        numbers: given.map(|given| given.numbers).unwrap_or_default(),
    };
    let recorded = graded.patterns.map(|rows| Patterns::new(&circuit, rows));
    let written = session.stages.time("write", || outputs.write(recorded.as_ref(), &coverage))?;
    Ok(Summary {
        written,
        mismatches: Some(graded.mismatches),
        ..session.finish_graded(&coverage, count, &args.grading)
    })
}

fn mismatch(design: &Design, given: &netlist::Patterns, graded: &Grade) -> Problem {
    let mut message = format!("{} of the expected bits differ from the circuit's:", graded.mismatches);
    for wrong in &graded.first_mismatches {
        message += &format!(
            "\n  pattern {}, {}: expected {}, the circuit gives {}",
            given.numbers[wrong.pattern],
            response_name(design, wrong.column),
            given.responses.get(wrong.pattern, wrong.column).symbol(),
            wrong.actual.symbol()
        );
    }
    if graded.mismatches > graded.first_mismatches.len() as u64 {
        message += "\n  ...";
    }
    Problem::error(
        "mismatch",
        message,
        "check that the patterns are for this circuit; `-o FILE` writes them with its responses",
    )
}
