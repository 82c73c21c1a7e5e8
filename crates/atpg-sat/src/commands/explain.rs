//! `explain`.

use crate::drawing::{Format, Picture};
use crate::evidence::{observed_column, sensitized_path};
use crate::options::options;
use crate::reasons::why;
use crate::runs::claims::{Claims, names};
use crate::runs::task::Task;
use crate::session::{self, Session};
use crate::trace::Tracer;
use crate::words::{quoted, response_name};
use crate::{Circuit, Class, Counts, Engine, Error, Explanation, Solver, Step, Summary, Work};
use atpg_sat_flow::{self as flow, Fill, TestSet};
use atpg_sat_formats::{FileKind, OutputFile, dimacs};
use atpg_sat_generate::{Answer, settle};
use atpg_sat_miter::Encoder;
use atpg_sat_model::{Cube, Cycle, Fault, FaultId, Model, Op};
use atpg_sat_netlist::{Column, Design, DesignFault, Logic, LogicMatrix, Problem, Schedule, Setup, Site, Verdict};
use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

options! {
    /// The options of [`explain`]. The `output` is a drawing of the fault's cones and its path, as `.svg` or `.dot`.
    ExplainOptions {
        time_limit: Option<Duration>, engine: Engine, solver: Solver, backtracks: Option<u64>, conflicts: Option<u64>,
        frames: Option<usize>, cycles: Option<usize>, seed: u64, output: Vec<PathBuf>,
    }
    /// The file for the fault's miter, as DIMACS CNF. It is satisfiable just if there is a test.
    dimacs: Option<PathBuf>,
    /// Whether the callback gets each step of the search, as [`crate::Event::Step`].
    trace: bool,
}

/// What the search has found.
struct Found {
    verdict: Verdict,
    work: flow::Work,
    test: Test,
}

/// A test, as far as there is one. The plain simulator has confirmed it.
#[derive(Default)]
struct Test {
    cube: Option<String>,
    sequence: Option<Vec<String>>,
    path: Vec<(Site, bool)>,
    /// The response that shows the fault.
    column: Option<usize>,
}

/// Finds one fault's test and path, or why it has none. The `value` is its stuck value, or for a cell its input row.
pub fn explain(circuit: &Circuit, site: &str, value: &str, options: &ExplainOptions) -> Result<Explanation, Error> {
    session::run("explain", &options.shared(), |session, limits| {
        session.start_search(circuit)?;
        let (design, setup) = (circuit.design(), circuit.setup());
        let (fault, class) = circuit.find_fault(site, value).map_err(|problem| circuit.origin().place(problem))?;
        if options.dimacs.is_some() && circuit.is_sequential() {
            let message = "without scan, no one formula says whether a fault has a test";
            let remedy = "`redundant --only LIST --proofs DIR` writes its induction, if it has one";
            return Err(Problem::error("usage", message, remedy).into());
        }
        let mut claims = Claims::of(circuit);
        let miter = options.dimacs.as_deref().map(|path| claims.other(path, FileKind::Miter)).transpose()?;
        let drawings =
            options.output.iter().map(|path| Ok((Format::of(path)?, claims.other(path, FileKind::Drawing)?)));
        let drawings = drawings.collect::<Result<Vec<(Format, OutputFile)>, Problem>>()?;
        // The formula is for those who would rather not wait for the search.
        if let Some(file) = &miter {
            file.stage(|out| write_miter(out, circuit, fault, circuit.lowering().faults.get(class)))?.commit()?;
        }

        let Found { verdict, work, test } = match circuit.is_sequential() {
            true => seek_sequence(circuit, fault, limits, session),
            false => seek_cube(circuit, fault, class, options.trace, limits, session),
        };
        let patterns = if test.cube.is_some() { 1 } else { test.sequence.as_ref().map_or(0, Vec::len) };
        let summary = session.summary_of(design, setup, [Counts::of([verdict.class()]); 2], patterns);
        let written = names(miter.iter().chain(drawings.iter().map(|(_, file)| file)));
        let [inputs, _, registers] = setup.column_names(design);
        let bits = inputs.into_iter().chain(registers).zip(test.cube.as_deref().unwrap_or_default().chars());
        let step = |&(site, good): &(Site, bool)| Step {
            site: design.site_name(site),
            good: u8::from(good),
            faulty: u8::from(!good),
        };
        let explanation = Explanation {
            summary: Summary { written, stopped: session.stopped(limits.is_out_of_time()), ..summary },
            site: design.site_name(fault.site),
            stuck_at: u8::from(fault.value),
            fault: design.fault_kind(fault),
            class: Class::of(verdict.class()),
            reason: verdict.reason(),
            why: why(verdict),
            representative: circuit.class_name(class),
            inputs: bits.filter(|&(_, symbol)| symbol != 'X').map(|(name, symbol)| (quoted(name), symbol)).collect(),
            cube: test.cube,
            sequence: test.sequence,
            path: test.path.iter().map(step).collect(),
            observed_at: test.column.map(|column| response_name(design, column)),
            engine: options.engine,
            work: Work::of(work),
        };
        for (format, file) in &drawings {
            let end = test.column.filter(|_| explanation.cube.is_some());
            let text = format.render(&Picture::new(design, fault.site, &explanation, end));
            file.stage(|out| out.write_all(text.as_bytes()))?.commit()?;
        }
        Ok(explanation)
    })
}

fn seek_cube(
    circuit: &Circuit,
    fault: DesignFault,
    class: FaultId,
    trace: bool,
    options: &flow::Options,
    session: &mut Session,
) -> Found {
    let (lowering, control) = (circuit.lowering(), session.control());
    let (answer, work) = session.stages.time("search", || {
        let tracer = trace.then(|| Tracer::new(circuit, control));
        tracer.iter().for_each(|tracer| tracer.introduce(lowering.faults.get(class)));
        let show = tracer.as_ref().map(|tracer| |event| tracer.show(event));
        settle(&lowering.model, lowering.faults.get(class), options, show.as_ref().map(|show| show as _))
    });
    let (target, shortest) = (circuit.target(), circuit.setup().shortest_schedule());
    let found = |verdict: Verdict, test: Test| Found { verdict, work, test };
    let verdict = match answer {
        Answer::Test(cube) => {
            return found(Verdict::Detected(0), replay(circuit, fault, (&lowering.model, shortest), &cube));
        }
        Answer::None(verdict) => verdict,
    };
    if matches!(verdict, Verdict::Aborted(_)) || (target.scan().is_none() && !target.setup.is_at_speed()) {
        return found(verdict, Test::default());
    } else if let Some((_, position)) = target.shown_by_chain_test().into_iter().find(|&(shown, _)| shown == class) {
        return found(Verdict::Shifted(position), Test::default());
    }
    let all =
        Task::new(target, &|_| {}, &mut session.stages).on([class].into_iter()).classify(options, &mut session.stages);
    let Some((&schedule, _)) = all.deeper.iter().find(|(_, detected)| !detected.is_empty()) else {
        return found(all.classes.verdicts[class], Test::default());
    };
    let view = target.view(Cycle::of(&target.setup, schedule));
    match session.stages.time("search", || settle(&view.model, view.faults.get(class), options, None).0) {
        Answer::Test(cube) => found(Verdict::Detected(0), replay(circuit, fault, (&view.model, schedule), &cube)),
        Answer::None(verdict) => found(verdict, Test::default()),
    }
}

/// Generates a test without scan for the one fault.
fn seek_sequence(circuit: &Circuit, fault: DesignFault, options: &flow::Options, session: &mut Session) -> Found {
    let (alone, options) =
        (circuit.target().with_only(fault), flow::Options { fill: Fill::With(Logic::X), ..options.clone() });
    let task = Task::new(&alone, &|_| {}, &mut session.stages);
    let generated = task.classify(&options, &mut session.stages);
    let (work, TestSet { patterns, verdicts, .. }) =
        (generated.work, task.conclude(generated, &options, &mut session.stages));
    let (design, setup, mut test) = (circuit.design(), circuit.setup(), Test::default());
    if let Some(last) = verdicts[0].pattern() {
        let spell = |row: usize| setup.spell_stimulus(design, &patterns.stimuli.row(row).collect::<Vec<Logic>>());
        test.sequence = Some((0..=last).map(spell).collect());
        test.column = Some(
            observed_column(design, setup, patterns, last, fault).expect("the plain simulator confirms every test"),
        );
    }
    Found { verdict: verdicts[0], work, test }
}

/// The names of the bits of the shortest stimulus. Those of a later cycle end in its number.
fn column_names(design: &Design, setup: &Setup) -> Vec<String> {
    let ([inputs, _, registers], columns) =
        (design.column_names(), setup.unrolled_columns(design, setup.shortest_schedule()));
    let name = |column: Column| match column {
        Column::Input(input) => quoted(inputs[input]),
        Column::Register(register) => quoted(registers[register]),
        Column::Drive(port) => format!("drive({})", quoted(inputs[design.bidirectional()[port]])),
    };
    let first = (0..columns.single.stimulus_width()).map(|position| name(columns.single.in_stimulus(position)));
    let later = (2..=columns.schedule.cycles)
        .flat_map(|cycle| columns.single.ports().map(move |port| format!("{}@{cycle}", name(port))));
    first
        .chain(later)
        .chain(columns.shift().into_iter().flat_map(|_| ["shift()", "shifted_in()"].map(str::to_owned)))
        .collect()
}

/// Replays a cube in the plain simulator, which both confirms it and shows its path.
fn replay(circuit: &Circuit, fault: DesignFault, (model, schedule): (&Model, Schedule), cube: &Cube) -> Test {
    let (design, setup) = (circuit.design(), circuit.setup());
    let mut stimulus = cube.to_stimulus(model.inputs().len());
    for (bit, &input) in stimulus.iter_mut().zip(model.inputs()) {
        if let Op::Held(value) = model.node(input).op() {
            *bit = value.into();
        }
    }
    let mut stimuli = LogicMatrix::new(stimulus.len());
    stimuli.push(&stimulus);
    let pattern = circuit.target().patterns_of(schedule, &[stimuli]);
    let (column, path) =
        sensitized_path(design, setup, &pattern, fault).expect("the plain simulator confirms every test");
    let cube = setup.spell_stimulus(design, &pattern.stimuli.row(0).collect::<Vec<Logic>>());
    let cycles = (0..schedule.cycles).map(|cycle| setup.spell_cycle(design, &pattern, 0, cycle));
    Test { cube: Some(cube), sequence: (schedule.cycles > 1).then(|| cycles.collect()), path, column: Some(column) }
}

fn write_miter(out: &mut dyn Write, circuit: &Circuit, fault: DesignFault, injections: Fault) -> io::Result<()> {
    let miter = Encoder::new(&circuit.lowering().model).encode(&[injections]);
    let names = column_names(circuit.design(), circuit.setup());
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
