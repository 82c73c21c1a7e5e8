//! The plain miter, its proofs, and the folder that holds them.

use crate::support::{Folder, benchmarks, finish};
use atpg_sat_flow::{Job, Options, Stages};
use atpg_sat_formats::dimacs;
use atpg_sat_miter::refute;
use atpg_sat_model::Lowering;
use atpg_sat_netlist::{Claim, Class, Cnf, Design, FaultModel, LogicMatrix, Patterns, Setup, StuckAt};
use atpg_sat_testkit::{TestRng, all_stimuli, random_cell_design, random_design};
use atpg_sat_verify::{Audit, Checker, Equivalents, Evidence, Structure, check_certificate, detects};
use serde_json::json;

fn random_case(seed: u64) -> (Design, Setup) {
    let design = if seed.is_multiple_of(3) { random_design(seed, 5, 16) } else { random_cell_design(seed, 8) };
    let held = design
        .inputs()
        .last()
        .filter(|_| seed % 5 < 2)
        .map(|&net| (design.net_name(net).to_owned(), seed.is_multiple_of(2)));
    let mut setup = Setup::new(&design, held.as_slice()).unwrap();
    setup.fault_model = if seed % 4 == 1 { FaultModel::CellAware } else { FaultModel::StuckAt };
    (design, setup)
}

pub fn is_refuted(cnf: &Cnf) -> bool {
    let check = |steps: Vec<_>| {
        let [formula, proof] =
            [dimacs::formula(&[], cnf), dimacs::proof(cnf, &steps)].map(|text| String::from_utf8(text).unwrap());
        check_certificate(cnf, &formula, &proof).unwrap();
    };
    refute(cnf, u64::MAX, &Default::default()).map(check).is_ok()
}

#[test]
fn a_formula_has_a_proof_just_if_the_class_holds() {
    let mut seen = std::collections::HashSet::new();
    for seed in 0..240 {
        let (design, setup) = random_case(seed);
        let (structure, lowering) = (Structure::new(&design, &setup), Lowering::full_scan(&design, &setup));
        let checker = Checker::new(&structure);
        let options = Options::default();
        let job = Job::new(&lowering.model, &lowering.faults, &options, &|_| {});
        let (verdicts, equivalents) = (
            atpg_sat_generate::classify(job, None, &mut Stages::default()).classes.without_tests(),
            Equivalents::new(&design),
        );
        for (fault, class) in lowering.map.faults(&design) {
            let (case, found) = (format!("seed {seed}: {}", design.fault_name(fault)), verdicts[class].class());
            let representative = lowering.map.representative(class).effect();
            assert!(
                setup.fault_model != FaultModel::StuckAt
                    || equivalents.representative(fault.effect()) == representative,
                "{case}"
            );
            let [redundant, untestable] =
                [Claim::Redundant, Claim::Untestable].map(|claim| is_refuted(&checker.miter(fault, claim)));
            assert_eq!(untestable, found != Class::Testable, "{case}");
            assert_eq!(redundant, found == Class::Redundant, "{case}");
            seen.insert(found);
        }
    }
    assert_eq!(seen.len(), 3);
}

#[test]
fn replay_finds_the_faults_that_one_pattern_at_a_time_detects() {
    for seed in 0..90 {
        let (design, setup) = (random_case(seed).0, Setup::default());
        let (mut rng, mut stimuli) = (TestRng::new(seed), LogicMatrix::new(design.stimulus_width()));
        let rows: Vec<_> = match seed % 2 {
            0 => (0..3).map(|_| rng.stimulus(stimuli.width(), true)).collect(),
            _ => all_stimuli(stimuli.width()).take(70).collect(),
        };
        let mut responses = LogicMatrix::new(design.response_width());
        for row in &rows {
            stimuli.push(row);
            responses.push(&atpg_sat_verify::Machine::run(&design, row, None).response());
        }
        let (structure, faults) = (Structure::new(&design, &setup), design.faults().collect::<Vec<StuckAt>>());
        let checker = Checker::new(&structure);
        let mut audit = Audit::new(&checker);
        audit.judge(
            Some(&Patterns::new(stimuli, responses)),
            &faults.iter().map(|&fault| fault.into()).collect::<Vec<_>>(),
            &[],
        );
        assert_eq!(audit.mismatches, 0);
        for fault in faults {
            match audit.evidence(fault.into()) {
                Some(Evidence::Pattern(row)) => assert!(detects(&design, &rows[row], fault), "seed {seed}"),
                _ => assert!(!rows.iter().any(|row| detects(&design, row, fault)), "seed {seed}"),
            }
        }
    }
}

#[test]
fn a_proof_that_needs_thousands_of_learned_clauses_is_valid() {
    let (mut cnf, holes) = (Cnf::default(), 7);
    let seats: Vec<Vec<i32>> = (0..=holes).map(|_| (0..holes).map(|_| cnf.add_variable()).collect()).collect();
    for (pigeon, holes) in seats.iter().enumerate() {
        cnf.add(holes.iter().copied());
        seats[..pigeon].iter().flat_map(|other| holes.iter().zip(other)).for_each(|(a, b)| cnf.add([-a, -b]));
    }
    assert!(refute(&cnf, u64::MAX, &Default::default()).unwrap().len() > 1000 && is_refuted(&cnf));
}

#[test]
fn redundant_gives_the_classes_of_generate_and_writes_no_patterns() {
    let folder = Folder::with_cells();
    for design in ["acc.bench", "counter.v --lib cells.lib --hold run=1"] {
        let (before, found) = (folder.names(), folder.json(&format!("redundant {design}")));
        assert_eq!((folder.names(), &found["patterns"], &found["faults"]["detected"]), (before, &json!(0), &json!(0)));
        let generated = folder.json(&format!("generate {design} -o t.pat --proofs p"));
        for (class, other) in [("testable", "detected"), ("redundant", "redundant"), ("untestable", "untestable")] {
            assert_eq!(found["faults"][class], generated["faults"][other]);
        }
        let count = |class: &str| found["collapsed"][class].as_u64().unwrap() as usize;
        assert_eq!(found["redundant_faults"].as_array().unwrap().len(), count("redundant"));
        assert_eq!(folder.fault_rows("p/index.tsv").len(), count("redundant") + count("untestable"));
    }
}

#[test]
fn every_engine_and_thread_count_writes_the_same_certificates() {
    let folder = Folder::new();
    let files = |options: &str| {
        folder.json(&format!("redundant acc.bench --proofs p {options}"));
        let names = folder.fault_rows("p/index.tsv").into_iter().flat_map(|row| [row[3].clone(), row[4].clone()]);
        names.chain(["index.tsv".to_owned()]).map(|name| folder.read(&format!("p/{name}"))).collect::<Vec<String>>()
    };
    let first = files("--threads 1");
    assert!(first.len() > 2);
    for options in ["--threads 3", "--engine sat --solver varisat", "--engine podem --backtracks 100000"] {
        assert_eq!(files(options), first, "{options}");
    }
}

#[test]
fn a_folder_loses_its_old_certificates_and_nothing_else() {
    let folder = Folder::with_cells();
    folder.json("generate counter.v --lib cells.lib --proofs p -o p/own.pat");
    folder.write("p/mine.cnf", "p cnf 0 0\n");
    let count = folder.json("redundant acc.bench --proofs p")["certificates"].as_u64().unwrap() as usize;
    assert_eq!(std::fs::read_dir(folder.path("p")).unwrap().count(), 2 * count + 3);

    std::fs::create_dir(folder.path("theirs")).unwrap();
    folder.write("theirs/index.tsv", "their own table\n");
    for arguments in
        ["--proofs theirs", "--proofs acc.bench", "--proofs no/such/folder", "--proofs q --faults q/index.tsv"]
    {
        let (before, ran) = (folder.names(), folder.run(&format!("redundant acc.bench {arguments}")));
        assert_eq!((ran.status, folder.names()), (2, before), "{arguments}");
    }
    assert_eq!(folder.read("theirs/index.tsv"), "their own table\n");
}

#[test]
fn a_class_without_time_for_its_certificate_is_not_claimed() {
    let folder = Folder::new();
    folder.write("dead.bench", folder.read("acc.bench") + "dead = NOT(load)\n");
    let summary = folder.json("generate dead.bench --time-limit 0 --proofs p --faults f.tsv -q");
    assert_eq!((&summary["stopped"], &summary["faults"]["redundant"]), (&json!("time-limit"), &json!(0)));
    assert!(summary["faults"]["aborted"].as_u64().unwrap() > 0);
    folder.json("verify dead.bench --patterns dead.pat --proofs p --classes f.tsv");
}

#[test]
#[ignore = "needs cadical and ATPG_BENCHMARKS"]
fn cadical_finds_the_written_formulas_unsatisfiable_and_verify_confirms_every_claim() {
    let folder = Folder::with_cells();
    let data = benchmarks().display().to_string();
    let circuits = [
        "iscas85/c432",
        "iscas85/c2670",
        "iscas85/c6288",
        "iscas85/c7552",
        "iscas89/s9234",
        "iscas89/s38584",
        "itc99/b05_C",
    ];
    let mut designs = circuits.map(|name| format!("{data}/circuits/{name}.bench")).to_vec();
    designs.push("counter.v --lib cells.lib --hold run=1".to_owned());
    designs
        .push(format!("{data}/designs/netlists/caravel_housekeeping.v.gz --lib {data}/designs/lib/sky130hd_tt.lib.gz"));
    for design in designs {
        let generated = folder.json(&format!("generate {design} --effort fast -o t.pat --proofs p --faults f.tsv"));
        let verified = folder.json(&format!("verify {design} --patterns t.pat --proofs p --classes f.tsv"));
        assert_eq!(
            (&verified["faults"], &verified["collapsed"]),
            (&generated["faults"], &generated["collapsed"]),
            "{design}"
        );
        assert_eq!(verified["confirmed"], generated["faults"]["total"], "{design}");
        for row in folder.fault_rows("p/index.tsv") {
            assert_eq!(
                finish(folder.tool("cadical").args(["-q", &format!("p/{}", row[3])])).status,
                20,
                "{design}: {row:?}"
            );
        }
    }
}
