//! `atpg-sat simulate`.

use super::args::Simulate;
use super::claims::Claims;
use super::classes::{Classes, report_refuted};
use super::console::Meter;
use super::flaws::report;
use super::outputs::Outputs;
use super::session::Session;
use super::summary::Summary;
use crate::{Coverage, GenerateOptions, Patterns};
use atpg_sat_flow::{Stimuli, grade};
use atpg_sat_netlist::Problem;

pub(super) fn run(args: &Simulate, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let (circuit, given) = match &args.patterns {
        Some(path) => {
            session.load_with_patterns(&args.netlist, path).map(|(circuit, given)| (circuit, Some(given.rows)))?
        }
        None => (session.load(&args.netlist)?, None),
    };
    let mut claims = Claims::new(&args.netlist, circuit.design(), args.patterns.as_deref());
    args.grading.findings.classes.iter().for_each(|path| claims.keep(path));
    let outputs = Outputs::claim(claims, &circuit, &args.output, &args.grading.findings)?;
    let options = session.resolve(&GenerateOptions { seed: session.common.seed, ..GenerateOptions::default() })?;
    let classes = Classes::settled(&args.grading.findings.classes, &circuit, &options, &mut session)?;
    session.print_problems();

    let random = Stimuli::Random { count: args.random.unwrap_or(0), seed: session.common.seed };
    let stimuli = given.as_ref().map_or(random, Stimuli::Given);
    let (lowering, isa, meter) =
        (circuit.lowering(), session.common.simd.unwrap_or_default(), Meter::new(session.common));
    let record = !args.output.is_empty();
    let mut graded = session.stages.time("simulate", || {
        grade(&lowering.model, &lowering.faults, stimuli, record, isa, &|progress| meter.show(progress))
    });
    session.stages.time("simulate", || match &given {
        Some(given) => circuit.target().credit(given, &mut graded.verdicts, &Default::default()),
        None => circuit.target().credit_random(stimuli.count(), session.common.seed, &mut graded.verdicts),
    });
    drop(meter);

    report(&mut session, circuit.design(), given.as_ref().zip(args.patterns.as_deref()), &graded);
    let count = stimuli.count();
    let sequences = graded.transitions.map(|_| given.as_ref().map_or(count.min(1), |given| given.starts.len()));
    let mut refuted = Vec::new();
    for (&class, &verdict) in &classes.verdicts {
        match graded.verdicts[class].pattern() {
            Some(_) => refuted.push(class),
            None => graded.verdicts[class] = verdict,
        }
    }
    report_refuted(&mut session, &circuit, &classes.verdicts, &refuted);
    let numbers = given.map(|given| given.numbers).unwrap_or_default();
    let coverage = Coverage { numbers, ..Coverage::new(&circuit, graded.verdicts) };
    let recorded = graded.patterns.map(|rows| Patterns::new(&circuit, rows));
    let summary = Summary {
        mismatches: Some(graded.mismatches),
        sequences,
        transitions: graded.transitions,
        ..session.finish_graded(&coverage, count, &args.grading)
    };
    Ok(outputs.write(recorded.as_ref(), &coverage, None, summary)?)
}
