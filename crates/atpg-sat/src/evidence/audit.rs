//! Checking patterns, certificates and the rows of fault lists against a design.

use atpg_sat_flow::{Progress, Stages};
use atpg_sat_formats::certificates::{Entry, read_invariant};
use atpg_sat_formats::{Source, dimacs};
use atpg_sat_miter::refute;
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Claim, Class, Cnf, Condition, Design, DesignFault, Listed, Logic, Patterns, Problem, Setup};

use atpg_sat_verify::{Audit, Checker, Evidence, Finding, Flaw, Structure, check_certificate, check_refutation};
use foldhash::HashSet;
use rayon::prelude::*;

/// How a formula of format 1 starts. Its clauses were laid out in another way, so its claim is proved again.
/// That claim is about patterns of one cycle.
const FIRST_FORMAT: &str = "c atpg-sat miter, format 1:";

/// Progress is shown between batches of this many certificates.
const BATCH: usize = 512;

/// What is to be checked.
pub(crate) struct Submission<'a> {
    pub(crate) design: &'a Design,
    pub(crate) setup: &'a Setup,

    /// The faults that count, each once.
    pub(crate) faults: &'a [DesignFault],
    pub(crate) patterns: Option<&'a Patterns>,
    pub(crate) certificates: Option<&'a [Entry]>,
    pub(crate) rows: &'a [Listed],
}

/// What the check has found.
pub(crate) struct Audited {
    /// The response column of the first scan cell that a simulated shift gives a wrong value.
    pub(crate) misshift: Option<usize>,
    /// What is wrong with each certificate, if anything.
    pub(crate) certificates: Vec<Option<Problem>>,
    /// How many expected bits differ from the circuit's.
    pub(crate) mismatches: u64,
    /// The first of them: a pattern's position, a column, and what the circuit gives.
    pub(crate) first_mismatches: Vec<(usize, usize, Logic)>,
    /// The positions of the patterns that break the set-up.
    pub(crate) invalid: Vec<usize>,
    /// One for each row.
    pub(crate) findings: Vec<Finding>,
    /// The class that the check itself has established for each fault.
    pub(crate) classes: Vec<Class>,
    /// The same for one of each set of equivalent faults.
    pub(crate) collapsed: Vec<Class>,
}

/// Checks all that is submitted. There is no answer if the deadline passes first, since half a check shows nothing.
pub(crate) fn audit(
    submission: &Submission,
    deadline: &Deadline,
    stages: &mut Stages,
    progress: &dyn Fn(Progress),
) -> Option<Audited> {
    let &Submission { design, setup, faults, patterns, certificates, rows } = submission;

    let structure = Structure::new(design, setup);
    let checker = Checker::new(&structure);
    let mut audit = Audit::new(&checker);
    let mut flaws = Vec::new();
    if let Some(entries) = certificates {
        flaws = stages.time("proofs", || check_all(entries, &checker, design, setup, deadline, progress))?;
        let sound = entries.iter().zip(&flaws).filter(|(_, flaw)| flaw.is_none());
        sound.for_each(|(entry, _)| audit.certify(entry.fault, entry.claim));
    }
    let findings = stages.time("simulate", || audit.judge(patterns, faults, rows));
    let class = |&fault: &DesignFault| match audit.evidence(fault) {
        Some(Evidence::Pattern(_) | Evidence::Shift(_)) => Class::Detected,
        Some(Evidence::Certificate(claim)) => claim.class(),
        None => Class::Undetected,
    };
    let representatives: HashSet<DesignFault> = faults.iter().map(|&fault| audit.representative(fault)).collect();
    (!deadline.has_passed()).then(|| Audited {
        misshift: checker.first_misshift(),
        certificates: flaws,
        mismatches: audit.mismatches,
        first_mismatches: audit.first_mismatches.clone(),
        invalid: audit.invalid.clone(),
        findings,
        classes: faults.iter().map(class).collect(),
        collapsed: representatives.iter().map(class).collect(),
    })
}

/// What is wrong with each certificate, if anything.
fn check_all(
    entries: &[Entry],
    checker: &Checker,
    design: &Design,
    setup: &Setup,
    deadline: &Deadline,
    progress: &dyn Fn(Progress),
) -> Option<Vec<Option<Problem>>> {
    let check = |entry: &Entry| {
        let [formula, proof] = [Source::read(&entry.files[0])?, Source::read(&entry.files[1])?];
        let is_first_format = formula.text().starts_with(FIRST_FORMAT) && entry.fault.condition == Condition::Always;
        let miter = match setup.clocking().filter(|_| entry.claim == Claim::Untestable) {
            Some(_) => checker.induction(entry.fault, &read_invariant(&formula)?),
            None if is_first_format => Ok(checker.shortest_miter(entry.fault, entry.claim)),
            None => Ok(checker.miter(entry.fault, entry.claim)),
        };
        let check = |miter: Cnf| match is_first_format {
            true => check_refutation(formula.text(), proof.text()).and_then(|()| prove_again(&miter, deadline)),
            false => check_certificate(&miter, formula.text(), proof.text()),
        };
        miter.map_err(|cause| Flaw::Formula(1, cause.to_owned())).and_then(check).map_err(|flaw| {
            let claim =
                format!("{} is {}", Problem::quote(&design.fault_name(entry.fault)), entry.claim.class().name());
            let (code, file, line, message) = match flaw {
                Flaw::Formula(line, cause) => {
                    ("wrong-formula", formula, line, format!("this is not the miter that shows {claim}: {cause}"))
                }
                Flaw::Proof(line, cause) => {
                    ("wrong-proof", proof, line, format!("this does not prove that {claim}: {cause}"))
                }
            };
            Problem::error(code, message, "do not rely on that class; `--proofs` writes the certificates anew")
                .at(line)
                .in_file(file.name)
        })
    };
    let mut flaws = Vec::new();
    for batch in entries.chunks(BATCH) {
        progress(Progress { stage: "proofs", done: flaws.len() as u64, total: entries.len() as u64 });
        let checked =
            batch.par_iter().with_max_len(1).map(|entry| (!deadline.has_passed()).then(|| check(entry).err()));
        flaws.extend(checked.collect::<Option<Vec<Option<Problem>>>>()?);
    }
    Some(flaws).filter(|_| !deadline.has_passed())
}

/// Refutes a formula, and checks that proof like any other.
fn prove_again(miter: &Cnf, deadline: &Deadline) -> Result<(), Flaw> {
    // With no limit on conflicts, the solver gives up only when the run is stopped, and then no flaw is reported.
    let cause = "that miter is satisfiable, and the release that wrote this file may have taken more values as X";
    let steps = refute(miter, u64::MAX, deadline).map_err(|_| Flaw::Formula(1, cause.to_owned()))?;

    let [formula, proof] = [dimacs::formula(&[], miter), dimacs::proof(miter, &steps)];
    check_certificate(miter, &String::from_utf8_lossy(&formula), &String::from_utf8_lossy(&proof))
}
