//! Checking patterns, certificates and the rows of fault lists against a design.

use atpg_sat_flow::{Progress, Stages};
use atpg_sat_formats::Source;
use atpg_sat_formats::certificates::{Entry, read_invariant};
use atpg_sat_model::{Cycle, Deadline};
use atpg_sat_netlist::{Claim, Class, Design, DesignFault, Listed, Logic, Patterns, Problem, Setup};
use atpg_sat_scan::{Analysis, Shifting};
use atpg_sat_verify::{
    Audit, Evidence, Finding, Flaw, Miters, Schedule, Wiring, check_certificate, first_misshift, induction_formula,
};
use foldhash::HashSet;
use rayon::prelude::*;
use std::cell::RefCell;
use thread_local::ThreadLocal;

/// Progress is shown between batches of this many certificates.
const BATCH: usize = 512;

/// What is to be checked.
pub(crate) struct Submission<'a> {
    pub(crate) design: &'a Design,
    pub(crate) setup: &'a Setup,
    /// Under a test through chains.
    pub(crate) analysis: Option<&'a Analysis>,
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
    let &Submission { design, setup, analysis, faults, patterns, certificates, rows } = submission;
    let wiring = Wiring::under(design, setup);
    let mut audit = Audit::new(&wiring);
    let shifting = analysis.map(|analysis| {
        let capture = atpg_sat_model::Target::new(design, Cycle::Capture(&analysis.protocol), &[], |_| true);
        Shifting::new(design, analysis, &capture.model, setup.fault_model, deadline)
    });
    if let Some(shifting) = &shifting {
        let hopeful = shifting.shown.iter().map(|&(fault, _)| fault);
        audit.shift_with(&shifting.shifter, |fault| shifting.disturbs(fault), hopeful);
    }
    let mut flaws = Vec::new();
    if let Some(entries) = certificates {
        flaws = stages.time("proofs", || check_all(entries, &wiring, design, setup, deadline, progress))?;
        let sound = entries.iter().zip(&flaws).filter(|(_, flaw)| flaw.is_none());
        sound.for_each(|(entry, _)| audit.certify(entry.fault, entry.claim));
    }
    let findings = stages.time("simulate", || audit.judge(setup, patterns, faults, rows));
    let class = |&fault: &DesignFault| match audit.evidence(fault) {
        Some(Evidence::Pattern(_) | Evidence::Shift(_)) => Class::Detected,
        Some(Evidence::Certificate(claim)) => claim.class(),
        None => Class::Undetected,
    };
    let representatives: HashSet<DesignFault> = faults.iter().map(|&fault| audit.representative(fault)).collect();
    (!deadline.has_passed()).then(|| Audited {
        misshift: setup.protocol().and_then(|protocol| first_misshift(design, protocol)),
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
    wiring: &Wiring,
    design: &Design,
    setup: &Setup,
    deadline: &Deadline,
    progress: &dyn Fn(Progress),
) -> Option<Vec<Option<Problem>>> {
    let (builders, schedule) = (ThreadLocal::new(), setup.clocking().map(|clocking| Schedule::new(design, clocking)));
    let check = |entry: &Entry| {
        let [formula, proof] = [Source::read(&entry.files[0])?, Source::read(&entry.files[1])?];
        let miter = match schedule.as_ref().filter(|_| entry.claim == Claim::Untestable) {
            Some(schedule) => induction_formula(schedule, setup, entry.fault.effect(), &read_invariant(&formula)?),
            None => Ok(builders
                .get_or(|| RefCell::new(Miters::new(wiring, setup)))
                .borrow_mut()
                .build(entry.fault.effect(), entry.claim)),
        };
        let miter = miter.map_err(|cause| Flaw::Formula(1, cause.to_owned()));
        miter.and_then(|miter| check_certificate(&miter, formula.text(), proof.text())).map_err(|flaw| {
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
    Some(flaws)
}
