//! `atpg-sat explain`.

use super::args::Explain;
use super::claims::Claims;
use super::drawing::{Format, Picture};
use super::session::Session;
use super::summary::{Explanation, Step, Summary};
use super::trace::Tracer;
use super::words::{quoted, response_name};
use crate::evidence::{observed_column, sensitized_path};
use crate::task::Task;
use crate::{Circuit, Counts, GenerateOptions};
use atpg_sat_flow::{self as flow, Answer, Fill, TestSet, Work, settle};
use atpg_sat_formats::{FileKind, OutputFile, dimacs};
use atpg_sat_miter::Encoder;
use atpg_sat_model::{Fault, FaultId, Op};
use atpg_sat_netlist::{Design, DesignFault, Logic, Problem, Site, Verdict};
use std::io::{self, Write};

pub(super) fn run(args: &Explain, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let options = session
        .resolve(&GenerateOptions { time_limit: args.limit.time_limit, ..args.search.options(session.common) })?;
    session.warn_of_idle_limits(&[args.search.engine], &options);
    let circuit = session.load(&args.netlist)?;
    session.warn_of_idle_frames(&circuit, &options);
    let (design, lowering) = (circuit.design(), circuit.lowering());
    let (fault, class) = circuit
        .find_fault(&args.site, args.value)
        .map_err(|problem| problem.in_file(args.netlist.circuit.display()))?;

    if args.dimacs.is_some() && lowering.model.is_sequential() {
        let message = "without scan, no one formula says whether a fault has a test";
        let remedy = "`redundant --only LIST --proofs DIR` writes its induction, if it has one";
        return Err(Problem::error("usage", message, remedy).into());
    }
    let mut claims = Claims::new(&args.netlist, design, None);
    let miter = args.dimacs.as_deref().map(|path| claims.other(path, FileKind::Miter)).transpose()?;
    let drawings = args.output.iter().map(|path| Ok((Format::of(path)?, claims.other(path, FileKind::Drawing)?)));
    let drawings = drawings.collect::<Result<Vec<(Format, OutputFile)>, Problem>>()?;
    // The formula is for those who would rather not wait for the search.
    if let Some(file) = &miter {
        file.stage(|out| write_miter(out, &circuit, fault, lowering.faults.get(class)))?.commit()?;
    }

    let (explanation, work) = match lowering.model.is_sequential() {
        true => seek_sequence(&circuit, (fault, class), &options, &mut session),
        false => seek_cube(&circuit, (fault, class), &options, &mut session),
    };
    for (format, file) in &drawings {
        let text = format.render(&Picture::new(design, fault.site, &explanation));
        file.stage(|out| out.write_all(text.as_bytes()))?.commit()?;
    }
    let written =
        miter.iter().chain(drawings.iter().map(|own| &own.1)).map(|file| file.path().display().to_string()).collect();
    let patterns = explanation.sequence.as_ref().map_or(usize::from(explanation.cube.is_some()), Vec::len);
    let mut counts = Counts::default();
    counts.add(explanation.verdict.class(), 1);
    Ok(Summary {
        written,
        stopped: options.is_out_of_time().then_some("time-limit"),
        engine: Some(args.search.engine.name()),
        work: Some(work.into()),
        explanation: Some(explanation),
        ..session.finish_counted(design, circuit.setup(), counts, counts, patterns)
    })
}

/// An explanation that has no test yet.
fn bare(circuit: &Circuit, (fault, class): (DesignFault, FaultId), verdict: Verdict) -> Explanation {
    Explanation {
        site: circuit.design().site_name(fault.site),
        stuck_at: u8::from(fault.value),
        class: verdict.class().name(),
        reason: verdict.reason(),
        representative: circuit.class_name(class),
        verdict,
        cube: None,
        sequence: None,
        inputs: Vec::new(),
        path: Vec::new(),
        observed_at: None,
        column: None,
    }
}

fn seek_cube(
    circuit: &Circuit,
    (fault, class): (DesignFault, FaultId),
    options: &flow::Options,
    session: &mut Session,
) -> (Explanation, Work) {
    let lowering = circuit.lowering();
    let (answer, work) = session.stages.time("search", || {
        let tracer = (session.common.verbose > 0).then(|| Tracer::new(circuit));
        tracer.iter().for_each(|tracer| tracer.introduce(lowering.faults.get(class)));
        let show = tracer.as_ref().map(|tracer| |event| tracer.show(event));
        settle(&lowering.model, lowering.faults.get(class), options, show.as_ref().map(|show| show as _))
    });
    match answer {
        Answer::None(verdict) => {
            (bare(circuit, (fault, class), through_chains(circuit, class, verdict, options)), work)
        }
        Answer::Test(cube) => {
            let mut explanation = bare(circuit, (fault, class), Verdict::Detected(0));
            describe_test(&mut explanation, circuit, fault, cube.to_stimulus(lowering.model.inputs().len()));
            (explanation, work)
        }
    }
}

/// Generates a test without scan for the one fault, and replays it in the plain simulator.
fn seek_sequence(
    circuit: &Circuit,
    (fault, class): (DesignFault, FaultId),
    options: &flow::Options,
    session: &mut Session,
) -> (Explanation, Work) {
    let (alone, options) = (circuit.with_only(fault), flow::Options { fill: Fill::With(Logic::X), ..options.clone() });
    let task = Task::new(&alone, &|_| {}, &mut session.stages);
    let classified = task.classify(&options, &mut session.stages);
    let (work, TestSet { patterns, verdicts, .. }) =
        (classified.work(), task.conclude(classified, &options, &mut session.stages).0);
    let (mut explanation, design, setup) =
        (bare(circuit, (fault, class), verdicts[0]), circuit.design(), circuit.setup());
    if let Some(last) = verdicts[0].pattern() {
        let spell = |row: usize| setup.spell_stimulus(design, &patterns.stimuli.row(row).collect::<Vec<Logic>>());
        explanation.sequence = Some((0..=last).map(spell).collect());
        let column =
            observed_column(design, setup, patterns, last, fault).expect("the plain simulator confirms every test");
        explanation.observed_at = Some(response_name(design, column));
    }
    (explanation, work)
}

/// The verdict of a class for which no test was found, given what the chains add.
fn through_chains(circuit: &Circuit, class: FaultId, mut verdict: Verdict, options: &flow::Options) -> Verdict {
    if matches!(verdict, Verdict::Aborted(_)) {
        return verdict;
    }
    match circuit.target().shown_by_chain_test().into_iter().find(|&(shown, _)| shown == class) {
        Some((_, position)) => verdict = Verdict::Shifted(position),
        None => circuit.target().blame(vec![(class, &mut verdict)], options),
    }
    verdict
}

/// The names of a stimulus's bits, of which the last say whether bidirectional ports are driven.
fn column_names(design: &Design) -> Vec<String> {
    let [inputs, _, registers] = design.column_names();
    let drives = design.bidirectional().iter().map(|&column| format!("drive({})", quoted(inputs[column])));
    inputs.iter().chain(&registers).map(|name| quoted(name)).chain(drives).collect()
}

/// Replays the test in the plain simulator, which both confirms it and shows its path.
fn describe_test(explanation: &mut Explanation, circuit: &Circuit, fault: DesignFault, mut stimulus: Vec<Logic>) {
    let (design, model) = (circuit.design(), &circuit.lowering().model);
    for (bit, &input) in stimulus.iter_mut().zip(model.inputs()) {
        if let Op::Held(value) = model.node(input).op() {
            *bit = value.into();
        }
    }
    let found = sensitized_path(design, circuit.setup(), &stimulus, fault);
    let (column, path) = found.expect("the plain simulator confirms every test");
    let (cube, [inputs, _, registers]) =
        (circuit.setup().spell_stimulus(design, &stimulus), circuit.setup().column_names(design));
    explanation.inputs = inputs
        .into_iter()
        .chain(registers)
        .map(quoted)
        .zip(cube.chars())
        .filter(|&(_, symbol)| symbol != 'X')
        .collect();
    (explanation.cube, explanation.column) = (Some(cube), Some(column));
    explanation.observed_at = Some(response_name(design, column));
    let step = |(site, good): (Site, bool)| Step {
        site: design.site_name(site),
        good: u8::from(good),
        faulty: u8::from(!good),
    };
    explanation.path = path.into_iter().map(step).collect();
}

fn write_miter(out: &mut dyn Write, circuit: &Circuit, fault: DesignFault, injections: Fault) -> io::Result<()> {
    let miter = Encoder::new(&circuit.lowering().model).encode(&[injections]);
    let names = column_names(circuit.design());
    let mut comments = vec![format!(
        "atpg-sat miter of {}: satisfiable just if the fault has a test",
        circuit.design().fault_name(fault)
    )];
    comments.extend(
        miter.inputs().iter().map(|&(column, variable)| format!("input {variable} {}", names[column as usize])),
    );
    let mut cnf = miter.cnf().clone();
    miter.assumptions(0).iter().for_each(|&assumption| cnf.add([assumption]));
    out.write_all(&dimacs::formula(&comments, &cnf))
}
