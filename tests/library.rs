//! The public library, used as a program would. These calls must compile in every later release.

use crate::support::{Folder, finish, repository};
use atpg_sat::{
    Circuit, CircuitBuilder, Class, Control, Effort, Error, Event, FaultModel, Gate, GenerateOptions, LoadOptions,
    Netlist, Patterns, Scan, SimulateOptions, Stopped,
};
use serde_json::{Value, json};
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex};

#[test]
fn the_library_writes_the_files_that_the_program_does() {
    let folder = Folder::new();
    folder.json("generate acc.bench --effort fast --seed 3 --faults program.tsv");
    let circuit = Circuit::load(folder.path("acc.bench")).unwrap();
    let mut options = GenerateOptions::default();
    (options.effort, options.seed, options.threads) = (Effort::Fast, 3, Some(3));
    let tests = atpg_sat::generate(&circuit, &options).unwrap();
    tests.patterns.save(folder.path("library.pat")).unwrap();
    tests.coverage.save(folder.path("library.tsv")).unwrap();
    assert_eq!(
        (folder.read("library.pat"), folder.read("library.tsv")),
        (folder.read("acc.pat"), folder.read("program.tsv"))
    );

    let loaded = Patterns::load(&circuit, folder.path("library.pat")).unwrap();
    let graded = atpg_sat::simulate(&circuit, &loaded, &SimulateOptions::default()).unwrap();
    assert_eq!(
        (graded.mismatches, graded.coverage.collapsed_counts().detected),
        (0, tests.coverage.collapsed_counts().detected)
    );
    assert!(loaded.warnings().is_empty() && !loaded.is_empty() && loaded.stimulus(loaded.len()).is_none());
}

#[test]
fn built_circuits_have_their_columns_in_order() {
    let mut builder = CircuitBuilder::new("toggle");
    builder.flip_flop("q", "d").gate(Gate::Xor, "d", &["q", "enable"]).input("enable").input("spare").output("q");
    let circuit = builder.finish().unwrap();
    assert_eq!(
        (circuit.name(), circuit.inputs(), circuit.outputs(), circuit.flip_flops()),
        ("toggle", vec!["enable", "spare"], vec!["q"], vec!["q"])
    );
    assert_eq!(circuit.warnings()[0].code(), "unused-net");

    let patterns = Patterns::parse(&circuit, "1X0 01\n").unwrap();
    let graded = atpg_sat::simulate(&circuit, &patterns, &SimulateOptions::default()).unwrap();
    let fault = graded.coverage.fault("q->", true).unwrap();
    assert_eq!((graded.mismatches, fault.class, fault.pattern), (0, Class::Detected, Some(0)));
    assert_eq!(graded.coverage.fault("q->", false).unwrap().class, Class::Undetected);

    let other = Circuit::from_bench("wire", "INPUT(a)\nOUTPUT(a)").unwrap();
    assert_eq!(
        atpg_sat::simulate(&other, &patterns, &SimulateOptions::default()).unwrap_err().problems()[0].code(),
        "columns"
    );
}

#[test]
fn errors_are_values_with_a_place() {
    let error = Circuit::from_bench("text", "OUTPUT(y)\ny = NOT(a)").unwrap_err();
    let problem = &error.problems()[0];
    assert_eq!((problem.code(), problem.file(), problem.line()), ("undriven-net", Some("text"), Some(2)));
    assert!(error.to_string().starts_with(&format!("text:2: {}", problem.message())));

    let mut builder = CircuitBuilder::new("bad");
    builder.input("a").output("y").gate(Gate::Not, "y", &["a", "a"]);
    assert_eq!(builder.finish().unwrap_err().problems()[0].code(), "wrong-arity");
}

#[test]
fn results_can_cross_threads() {
    let circuit = Circuit::from_bench("wire", "INPUT(a)\nOUTPUT(a)").unwrap();
    let tests =
        std::thread::spawn(move || atpg_sat::generate(&circuit, &GenerateOptions::default())).join().unwrap().unwrap();
    assert_eq!((tests.patterns.len(), tests.coverage.counts().efficiency()), (2, 100.0));
}

#[test]
fn a_synthesis_tool_finds_proves_and_removes_redundancy() {
    let folder = Folder::new();
    let text = "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nn = AND(a, b)\ny = NOR(n, a, c)\n";
    let circuit = Circuit::from_bench("absorb", text).unwrap();
    let classes = atpg_sat::redundant(&circuit, &atpg_sat::RedundantOptions::default()).unwrap();
    let class = |site: &str, value: bool| classes.coverage.fault(site, value).unwrap().class;
    assert_eq!((class("n", false), class("n", true), classes.timed_out), (Class::Redundant, Class::Testable, false));

    folder.write("absorb.bench", text);
    let written = classes.coverage.save_proofs(folder.path("proofs")).unwrap();
    assert_eq!((written, &folder.json("verify absorb.bench --proofs proofs")["certificates"]), (2, &2.into()));

    let mut options = atpg_sat::OptimizeOptions::default();
    options.passes = vec![atpg_sat::Pass::Redundancy];
    let result = atpg_sat::optimize(&circuit, &options).unwrap();
    assert!(result.circuit.to_bench().unwrap().ends_with("OUTPUT(y)\ny = NOR(a, c)\n"));
    assert_eq!((result.lines_before, result.lines_after, result.undetectable_after), (7, 4, 2));
    assert!(result.removed > 0 && result.kept.is_empty() && result.unclassified == 0 && !result.timed_out);
}

fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let read = |path: PathBuf| match path.is_dir() {
        true => sources(&path),
        false => vec![(path.clone(), std::fs::read_to_string(path).unwrap())],
    };
    std::fs::read_dir(folder).unwrap().flat_map(|entry| read(entry.unwrap().path())).collect()
}

#[test]
fn the_program_uses_only_public_items_and_the_library_never_prints() {
    let root = repository().join("crates/atpg-sat/src");
    let (program, library): (Vec<_>, Vec<_>) =
        sources(&root).into_iter().partition(|(path, _)| path.starts_with(root.join("bin")));
    assert!(program.len() > 3 && library.len() > 30);
    for (files, banned) in [
        (program, &["atpg_sat_", "#[path", "include!"][..]),
        (library, &["doc(hidden)", "println!", "stdout()", "stderr()", "clap"]),
    ] {
        for (path, text) in files {
            assert_eq!(banned.iter().find(|&word| text.contains(word)), None, "{}", path.display());
        }
    }
}

#[test]
fn a_user_of_the_library_builds_nothing_for_the_command_line() {
    let needed = |features: &[&str]| {
        let arguments = ["tree", "--offline", "--package=atpg-sat", "--edges=normal,build", "--prefix=none"];
        let ran = finish(Command::new(env!("CARGO")).args(arguments).args(features).current_dir(repository()));
        assert_eq!(ran.status, 0, "{}", ran.err);
        ["clap", "indicatif", "env_logger", "signal-hook"]
            .map(|name| ran.out.lines().any(|line| line.starts_with(name)))
    };
    assert_eq!((needed(&[]), needed(&["--no-default-features"])), ([true; 4], [false; 4]));
}

#[test]
fn options_and_results_keep_their_traits() {
    fn plain<T: Clone + Debug + Default + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn result<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    let _ = (plain::<GenerateOptions>, plain::<LoadOptions>, plain::<SimulateOptions>);
    let _ = (plain::<atpg_sat::RedundantOptions>, plain::<atpg_sat::OptimizeOptions>);
    let _ = (result::<atpg_sat::Tests>, result::<atpg_sat::Simulation>, result::<atpg_sat::Optimized>);
    assert_eq!((atpg_sat::RelaxOptions::default().fill, SimulateOptions::default().seed), (atpg_sat::Fill::X, 1));
}

/// Options with some fields set.
fn with<T: Default>(set: impl FnOnce(&mut T)) -> T {
    let mut options = T::default();
    set(&mut options);
    options
}

/// A summary without its times and the names of its files.
fn lasting(mut summary: Value) -> Value {
    let fields = summary.as_object_mut().unwrap();
    fields.retain(|key, _| !["seconds", "stages", "written"].contains(&key.as_str()));
    for problem in fields["problems"].as_array_mut().unwrap() {
        problem["file"].take();
    }
    let runs = fields.get_mut("runs").and_then(Value::as_array_mut);
    runs.into_iter().flatten().for_each(|run| *run = lasting(run.take()));
    summary
}

#[test]
fn each_function_gives_the_summary_of_its_command_and_writes_nothing_unasked() {
    let folder = Folder::new();
    let circuit = &Circuit::load(folder.path("acc.bench")).unwrap();
    let same = |arguments: &str, result: Value| {
        assert_eq!((&result["written"], &result["fault_model"]), (&json!([]), &json!("stuck-at")), "{arguments}");
        assert_eq!(lasting(result), lasting(folder.json(arguments)), "{arguments}");
    };
    let tests =
        atpg_sat::generate(circuit, &with(|options: &mut GenerateOptions| options.effort = Effort::Fast)).unwrap();
    same("generate acc.bench --effort fast", json!(tests));
    tests.coverage.save(folder.path("acc.tsv")).unwrap();
    tests.coverage.save_proofs(folder.path("proofs")).unwrap();
    let given = &tests.patterns;
    same("redundant acc.bench", json!(atpg_sat::redundant(circuit, &Default::default()).unwrap()));
    same("simulate acc.bench acc.pat", json!(atpg_sat::simulate(circuit, given, &Default::default()).unwrap()));
    same("simulate acc.bench --random 9", json!(atpg_sat::simulate_random(circuit, 9, &Default::default()).unwrap()));
    same("compact acc.bench acc.pat", json!(atpg_sat::compact(circuit, given, &Default::default()).unwrap()));
    same("relax acc.bench acc.pat", json!(atpg_sat::relax(circuit, given, &Default::default()).unwrap()));
    same("low-power acc.bench acc.pat", json!(atpg_sat::low_power(circuit, given, &Default::default()).unwrap()));
    let files = ["acc.pat", "acc.tsv"].map(|name| folder.path(name));
    same("merge acc.bench acc.pat acc.tsv", json!(atpg_sat::merge(circuit, &files, &Default::default()).unwrap()));
    same("check acc.bench", json!(atpg_sat::check(circuit, &Default::default()).unwrap()));
    same("optimize acc.bench", json!(atpg_sat::optimize(circuit, &Default::default()).unwrap()));
    same("insert-scan acc.bench", json!(atpg_sat::insert_scan(circuit, &Default::default()).unwrap()));
    same("convert acc.bench -o acc.blif", json!(atpg_sat::convert(circuit, &Default::default()).unwrap()));
    let checks = with(|options: &mut atpg_sat::VerifyOptions| {
        (options.patterns, options.classes) = (Some(files[0].clone()), vec![files[1].clone()]);
        options.proofs = Some(folder.path("proofs"));
    });
    same(
        "verify acc.bench --patterns acc.pat --classes acc.tsv --proofs proofs",
        json!(atpg_sat::verify(circuit, &checks).unwrap()),
    );

    let (net, vector) = (circuit.outputs()[0], given.stimulus(0).unwrap());
    let justified = atpg_sat::justify(circuit, &vector, &[net], &Default::default()).unwrap();
    same(&format!("justify acc.bench --vector {vector} --line {net}"), json!(justified));
    let explained = atpg_sat::explain(circuit, net, "1", &Default::default()).unwrap();
    same(&format!("explain acc.bench {net} 1"), json!(explained));
    assert_eq!(
        (explained.to_string(), &*explained.fault),
        (folder.run(&format!("explain acc.bench {net} 1")).out, "1")
    );
    let compared = atpg_sat::compare([circuit], &Default::default()).unwrap();
    assert_eq!(lasting(json!(compared)), lasting(folder.json("compare acc.bench")));
}

#[test]
fn other_generators_files_come_from_the_library_too() {
    use atpg_sat::compat::{atalanta, quaigh_atpg, quaigh_atpg_report, quaigh_simulate};
    let folder = Folder::new();
    let (circuit, [test, outputs]) =
        (&Circuit::load(folder.path("acc.bench")).unwrap(), ["a.test", "b.test"].map(|name| folder.path(name)));
    let same = |arguments: &str, file: &str| {
        assert_eq!(folder.run(&format!("compat {arguments} program.test")).status, 0);
        assert_eq!(folder.read(file), folder.read("program.test"), "{arguments}");
    };
    assert!(atalanta(circuit, &test, &Default::default()).unwrap().text.contains("Fault coverage"));
    same("atalanta acc.bench -t", "a.test");
    let made = quaigh_atpg(circuit, &test, &Default::default()).unwrap();
    same("quaigh atpg acc.bench -o", "a.test");
    let graded = quaigh_atpg_report(circuit, &test, &Default::default()).unwrap();
    assert_eq!(graded.to_string(), made.text.replace("Kept", "Analyzed"));
    quaigh_simulate(
        circuit,
        &test,
        &outputs,
        &with(|options: &mut atpg_sat::compat::QuaighOptions| options.expose_ff = true),
    )
    .unwrap();
    same("quaigh sim acc.bench --expose-ff -i a.test -o", "b.test");
}

fn code<T: Debug>(result: Result<T, Error>) -> String {
    result.unwrap_err().problems()[0].code().to_owned()
}

#[test]
fn no_output_replaces_an_input() {
    let folder = Folder::new();
    let (circuit, netlist) = (&Circuit::load(folder.path("acc.bench")).unwrap(), folder.read("acc.bench"));
    let onto_netlist = with(|options: &mut GenerateOptions| options.output = vec![folder.path("acc.bench")]);
    assert_eq!(code(atpg_sat::convert(circuit, &onto_netlist.clone().into())), "overwrite");
    assert_eq!(code(atpg_sat::optimize(circuit, &onto_netlist.into())), "overwrite");
    assert_eq!((folder.read("acc.bench"), folder.names().len()), (netlist, 1));
}

#[test]
fn shards_are_merged_and_a_run_goes_on_from_any_patterns() {
    let folder = Folder::new();
    let load =
        |shard| Circuit::load_with(folder.path("acc.bench"), &with(|options: &mut LoadOptions| options.shard = shard));
    let (whole, mut files, mut faults) = (load(None).unwrap(), Vec::new(), 0);
    for part in 1..=2 {
        let [patterns, list] = ["pat", "tsv"].map(|extension| folder.path(&format!("{part}.{extension}")));
        let options = with(|options: &mut GenerateOptions| {
            (options.output, options.faults) = (vec![patterns.clone()], Some(list.clone()))
        });
        faults += atpg_sat::generate(&load(Some((part, 2))).unwrap(), &options).unwrap().summary.faults.total;
        files.extend([patterns, list]);
    }
    let merged = atpg_sat::merge(&whole, &files, &Default::default()).unwrap().tests.summary;
    assert_eq!((merged.faults.total, merged.efficiency, code(load(Some((3, 2)))).as_str()), (faults, 100.0, "usage"));
    let resumed = with(|options: &mut GenerateOptions| options.resume = Patterns::load(&whole, &files[0]).ok());
    assert!(resumed.resume.is_some());
    assert_eq!(atpg_sat::generate(&whole, &resumed).unwrap().summary.faults, merged.faults);
}

/// The accumulator through chains, under full scan and without scan.
fn of_each_procedure(folder: &Folder) -> [Circuit; 3] {
    let load =
        |scan| Circuit::load_with(folder.path("acc.bench"), &with(|options: &mut LoadOptions| options.scan = scan));
    let netlist = Netlist::read(folder.path("acc.bench"), &LoadOptions::default()).unwrap();
    [
        atpg_sat::insert_scan(netlist, &Default::default()).unwrap().circuit,
        load(Scan::Full).unwrap(),
        load(Scan::None).unwrap(),
    ]
}

#[test]
fn a_token_stops_a_run_with_a_true_partial_result() {
    for circuit in of_each_procedure(&Folder::new()) {
        let whole = atpg_sat::generate(&circuit, &Default::default()).unwrap().coverage;
        let mut unfinished_with_tests = 0;
        for last in 0..12 {
            let (mut options, seen) = (GenerateOptions::default(), Mutex::new(0..));
            let token = options.control.stop.clone();
            options.control.on_progress(move |_| {
                if seen.lock().unwrap().next() == Some(last) {
                    token.stop();
                }
            });
            let tests = atpg_sat::generate(&circuit, &options).unwrap();
            assert!(last > 0 || (tests.timed_out, tests.summary.stopped) == (true, Some(Stopped::Interrupt)));
            let graded = atpg_sat::simulate(&circuit, &tests.patterns, &Default::default()).unwrap();
            assert_eq!((graded.mismatches, graded.invalid.len()), (0, 0));
            for ((claimed, shown), known) in tests.coverage.faults().zip(graded.coverage.faults()).zip(whole.faults()) {
                match claimed.class {
                    Class::Detected => assert_eq!(shown.class, Class::Detected, "{claimed:?}"),
                    Class::Redundant | Class::Untestable => assert_ne!(known.class, Class::Detected, "{claimed:?}"),
                    _ => {}
                }
            }
            unfinished_with_tests += usize::from(tests.timed_out && tests.summary.faults.detected > 0);
        }
        assert!(unfinished_with_tests > 0, "{circuit:?}");
    }
}

#[test]
fn a_stopped_run_leaves_only_its_checkpoint_and_the_next_goes_on_from_that() {
    let folder = Folder::new();
    let circuit = Circuit::load(folder.path("acc.bench")).unwrap();
    let mut options = with(|options: &mut GenerateOptions| options.output = vec![folder.path("acc.pat")]);
    options.control.stop.stop();
    assert_eq!(atpg_sat::generate(&circuit, &options).unwrap().summary.problems[0].code(), "interrupted");
    assert_eq!(folder.names(), ["acc.bench", "acc.pat.partial"]);
    options.control = Control::default();
    let summary = atpg_sat::generate(&circuit, &options).unwrap().summary;
    assert_eq!((summary.problems[0].code(), summary.stopped, summary.efficiency), ("resumed", None, 100.0));
    assert_eq!(folder.names(), ["acc.bench", "acc.pat"]);
}

#[test]
fn every_function_heeds_its_token() {
    let folder = Folder::new();
    let circuit = &Circuit::load(folder.path("acc.bench")).unwrap();
    let tests = atpg_sat::generate(circuit, &Default::default()).unwrap();
    let (given, net, stopped) = (&tests.patterns, circuit.outputs()[0], GenerateOptions::default());
    stopped.control.stop.stop();
    let loading = with(|options: &mut LoadOptions| options.control = stopped.control.clone());
    let refused = [
        code(Circuit::load_with(folder.path("acc.bench"), &loading)),
        code(atpg_sat::simulate(circuit, given, &stopped.clone().into())),
        code(atpg_sat::check(circuit, &stopped.clone().into())),
        code(atpg_sat::verify(circuit, &stopped.clone().into())),
        code(atpg_sat::convert(circuit, &stopped.clone().into())),
        code(atpg_sat::insert_scan(circuit, &stopped.clone().into())),
        code(atpg_sat::justify(circuit, &given.stimulus(0).unwrap(), &[net], &stopped.clone().into())),
    ];
    assert_eq!(refused, ["interrupted"; 7]);
    let partial = [
        atpg_sat::redundant(circuit, &stopped.clone().into()).unwrap().summary,
        atpg_sat::optimize(circuit, &stopped.clone().into()).unwrap().summary,
        atpg_sat::explain(circuit, net, "0", &stopped.clone().into()).unwrap().summary,
        atpg_sat::relax(circuit, given, &stopped.clone().into()).unwrap().tests.summary,
        atpg_sat::low_power(circuit, given, &stopped.clone().into()).unwrap().tests.summary,
    ];
    assert_eq!(partial.map(|summary| summary.stopped), [Some(Stopped::Interrupt); 5]);
    let kept = atpg_sat::compact(circuit, given, &stopped.into()).unwrap().tests;
    let graded = atpg_sat::simulate(circuit, &kept.patterns, &Default::default()).unwrap();
    assert_eq!((kept.timed_out, graded.summary.faults.detected), (true, tests.summary.faults.detected));
}

#[test]
fn the_callback_hears_of_warnings_progress_and_steps() {
    let circuit = Circuit::from_bench("spare", "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\ny = AND(a, b)").unwrap();
    let (heard, mut options) = (Arc::new(Mutex::new(Vec::new())), GenerateOptions::default());
    let log = Arc::clone(&heard);
    options.control.on_progress(move |event| {
        log.lock().unwrap().push(match event {
            Event::Problems(problems) => problems[0].code().to_owned(),
            Event::Progress { done, total, .. } if done <= total => "progress".to_owned(),
            Event::Step(_) => "step".to_owned(),
            other => format!("{other:?}"),
        });
    });
    let kinds = || {
        let mut kinds = std::mem::take(&mut *heard.lock().unwrap());
        kinds.dedup();
        kinds
    };
    atpg_sat::generate(&circuit, &options).unwrap();
    assert_eq!(kinds(), ["unused-net", "WorkIsKept", "progress"]);
    let mut traced: atpg_sat::ExplainOptions = options.into();
    traced.trace = true;
    atpg_sat::explain(&circuit, "a", "0", &traced).unwrap();
    assert_eq!(kinds(), ["unused-net", "step"]);
}

#[test]
fn patterns_and_fault_lists_supply_their_fault_model_and_an_option_wins() {
    let folder = Folder::new();
    let made = folder.json("generate acc.bench --fault-model cell-aware --faults acc.tsv --proofs proofs");
    for (arguments, model) in [
        ("simulate acc.bench acc.pat", "cell-aware"),
        ("simulate acc.bench acc.pat --fault-model stuck-at", "stuck-at"),
        ("generate acc.bench --resume acc.pat -o more.pat", "cell-aware"),
        ("redundant acc.bench --classes acc.tsv", "cell-aware"),
        ("redundant acc.bench --only acc.tsv", "cell-aware"),
        ("compact acc.bench acc.pat", "cell-aware"),
        ("merge acc.bench acc.pat acc.tsv", "cell-aware"),
        ("verify acc.bench --patterns acc.pat --classes acc.tsv --proofs proofs", "cell-aware"),
    ] {
        let summary = folder.json(arguments);
        assert_eq!(summary["fault_model"], model, "{arguments}");
        assert!(model == "stuck-at" || summary["faults"]["total"] == made["faults"]["total"], "{arguments}");
    }
    for arguments in ["optimize acc.bench --fault-model cell-aware", "compat atalanta acc.bench -f acc.tsv"] {
        let ran = folder.run(arguments);
        assert!(ran.status == 2 && ran.err.contains("works on stuck-at faults"), "{arguments}: {}", ran.err);
    }

    folder.write("and.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n");
    let options = with(|options: &mut LoadOptions| options.fault_model = Some(FaultModel::CellAware));
    let circuit = Circuit::load_with(folder.path("and.bench"), &options).unwrap();
    let coverage = atpg_sat::generate(&circuit, &Default::default()).unwrap().coverage;
    assert_eq!(coverage.faults().map(|fault| fault.fault).collect::<Vec<_>>(), ["00", "01", "10", "11"]);
    assert!(coverage.find("y", "01").unwrap().stuck_at);
    let explained = folder.json("explain and.bench y 01 --fault-model cell-aware");
    assert_eq!((&explained["fault"], &explained["cube"]), (&json!("01"), &json!("01")));
}
