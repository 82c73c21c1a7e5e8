//! `atpg-sat verify`. It reads the files, and leaves every judgement to the `check` crate.

use super::args::Verify;
use super::console::Meter;
use super::flaws::{invalid, mismatch};
use super::session::Session;
use super::summary::{Summary, Verification};
use super::words::response_name;
use crate::Counts;
use crate::load::Conditions;
use atpg_sat_flow::Progress;
use atpg_sat_formats::Source;
use atpg_sat_formats::certificates::{Entry, entries, read_index, read_invariant};
use atpg_sat_formats::faults::{self, Table};
use atpg_sat_model::{Cycle, Lowered};
use atpg_sat_netlist::{Claim, Class, Design, DesignFault, Listed, Patterns, Problem, Problems, Setup, Severity};
use atpg_sat_scan::Shifting;
use atpg_sat_verify::{
    Audit, Evidence, Finding, Flaw, Miters, Schedule, Wiring, check_certificate, first_misshift, induction_formula,
};
use foldhash::HashSet;
use rayon::prelude::*;
use std::cell::RefCell;
use thread_local::ThreadLocal;

/// Progress is shown between batches of this many certificates.
const BATCH: usize = 512;

/// The checks that have failed: all are counted, and the first few of each kind kept.
#[derive(Default)]
struct Failures {
    count: usize,
    first: Problems,
}

impl Failures {
    /// Tells whether there was one.
    fn add(&mut self, problem: Option<Problem>) -> bool {
        self.count += usize::from(problem.is_some());
        problem.map(|problem| self.first.push(Problem { severity: Severity::Error, ..problem })).is_some()
    }
}

pub(super) fn run(args: &Verify, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let (design, mut options) = (session.read(&args.netlist)?, args.netlist.options());
    let (mut failures, mut verification) = (Failures::default(), Verification::default());
    let source = args.patterns.as_ref().map(|path| session.open_patterns(&design, path, &mut options)).transpose()?;
    let index = args.proofs.as_deref().map(read_index).transpose()?;
    let index = index.as_ref().map(|source| Table::read(source, "certificates")).transpose()?;
    let index = index.filter(|index| !failures.add(index.other_circuit(&design)));
    if let Some(index) = &index {
        options.adopt(&design, index.stated(&design)?).map_err(|problem| index.place(1, problem))?;
    }
    let lists = args.classes.iter().map(|path| Source::read(path)).collect::<Result<Vec<Source>, Problem>>()?;
    let mut lists =
        lists.iter().map(|source| Table::read(source, "faults")).collect::<Result<Vec<Table>, Problem>>()?;
    let Conditions { setup, analysis, warnings, .. } = session.conditions(&design, &options)?;
    warnings.into_iter().for_each(|warning| session.report(warning));
    let mut patterns = None;
    if let Some((source, path)) = source.zip(args.patterns.as_ref()) {
        let file = session.stages.time("read", || source.read(&design, &setup))?;
        file.warnings.into_iter().for_each(|warning| _ = failures.add(Some(warning)));
        session.warn_of_no_responses(&file.patterns, path);
        patterns = Some(file.patterns);
    }
    let mut fits =
        |table: &Table| !failures.add(table.other_circuit(&design).or_else(|| table.other_setup(&design, &setup)));
    let index = index.filter(&mut fits);
    lists.retain(fits);
    let faults: Vec<DesignFault> = match &options.only {
        Some(path) => distinct(faults::read(&Source::read(path)?, &design)?),
        None => setup.fault_model.faults(&design).collect(),
    };

    let wiring = Wiring::under(&design, &setup);
    let mut audit = Audit::new(&wiring);
    let shifting = analysis.as_ref().map(|analysis| {
        failures.add(first_misshift(&design, &analysis.protocol).map(|column| misshift(&design, column)));
        Shifting::new(
            &design,
            analysis,
            &Lowered::cycle(&design, &analysis.protocol, Cycle::Capture).model,
            setup.fault_model,
            &Default::default(),
        )
    });
    if let Some(shifting) = &shifting {
        let hopeful = shifting.shown.iter().map(|&(fault, _)| fault);
        audit.shift_with(&shifting.shifter, |fault| shifting.disturbs(fault), hopeful);
    }
    if let Some((index, folder)) = index.as_ref().zip(args.proofs.as_deref()) {
        let entries = entries(index, folder, &design)?;
        failures.add(index.miscount());
        let meter = Meter::new(session.common);
        let flaws = session.stages.time("proofs", || check_all(&entries, &wiring, &design, &setup, &meter));
        for (entry, flaw) in entries.iter().zip(flaws) {
            if !failures.add(flaw) {
                audit.certify(entry.fault, entry.claim);
                verification.certificates += 1;
            }
        }
    }
    let (mut rows, mut tables): (Vec<Listed>, Vec<&Table>) = Default::default();
    for list in &lists {
        rows.extend(list.listed(&design)?);
        failures.add(list.miscount());
        tables.resize(rows.len(), list);
    }
    let findings = session.stages.time("simulate", || audit.judge(&setup, patterns.as_ref(), &faults, &rows));
    if let Some((patterns, path)) = patterns.as_ref().zip(args.patterns.as_ref()) {
        pattern_failures(&design, patterns, &audit)
            .for_each(|problem| _ = failures.add(Some(problem.in_file(path.display()))));
    }
    for ((row, table), finding) in rows.iter().zip(tables).zip(findings) {
        match finding {
            Finding::Confirmed => verification.confirmed += 1,
            Finding::Unchecked => verification.unchecked += 1,
            Finding::Open => {}
            Finding::Refuted(cause) => _ = failures.add(Some(table.place(row.line, false_claim(&design, row, &cause)))),
        }
    }
    verification.failures = failures.count;
    verification.verified = failures.count == 0;
    failures.first.into_found().into_iter().for_each(|problem| session.report(problem));

    let listed: HashSet<DesignFault> = rows.iter().map(|row| row.fault).collect();
    let unlisted = faults.iter().filter(|fault| !listed.contains(fault)).count();
    if !lists.is_empty() && unlisted > 0 {
        let message = format!("the fault lists leave out {unlisted} of the circuit's {} faults", faults.len());
        session.report(Problem::warning("unlisted", message, "if that is meant, name a list with `--only` too"));
    }

    let classes = distinct(faults.iter().map(|&fault| audit.representative(fault)).collect());
    let [all, collapsed] = [&faults, &classes].map(|faults| count(&audit, faults));
    session.require_coverage(all, args.min_coverage);
    Ok(Summary {
        mismatches: patterns.as_ref().map(|_| audit.mismatches),
        sequences: setup.clocking().and(patterns.as_ref()).map(|patterns| patterns.starts.len()),
        verification: Some(verification),
        ..session.finish_counted(&design, &setup, all, collapsed, patterns.map_or(0, |patterns| patterns.numbers.len()))
    })
}

fn distinct(mut faults: Vec<DesignFault>) -> Vec<DesignFault> {
    let mut seen = HashSet::default();
    faults.retain(|&fault| seen.insert(fault));
    faults
}

/// The classes that the check itself has established.
fn count(audit: &Audit, faults: &[DesignFault]) -> Counts {
    let mut counts = Counts::default();
    for &fault in faults {
        let class = match audit.evidence(fault) {
            Some(Evidence::Pattern(_) | Evidence::Shift(_)) => Class::Detected,
            Some(Evidence::Certificate(claim)) => claim.class(),
            None => Class::Undetected,
        };
        counts.add(class, 1);
    }
    counts
}

/// What is wrong with each certificate, if anything.
fn check_all(
    entries: &[Entry],
    wiring: &Wiring,
    design: &Design,
    setup: &Setup,
    meter: &Meter,
) -> Vec<Option<Problem>> {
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
        meter.show(Progress { stage: "proofs", done: flaws.len() as u64, total: entries.len() as u64 });
        flaws.par_extend(batch.par_iter().with_max_len(1).map(|entry| check(entry).err()));
    }
    flaws
}

fn pattern_failures(design: &Design, patterns: &Patterns, audit: &Audit) -> impl Iterator<Item = Problem> {
    let wrong = (audit.mismatches > 0).then(|| mismatch(design, patterns, audit.mismatches, &audit.first_mismatches));
    wrong.into_iter().chain(audit.invalid.first().map(|&first| invalid(audit.invalid.len(), patterns.numbers[first])))
}

fn misshift(design: &Design, column: usize) -> Problem {
    let message =
        format!("a simulated shift does not give {} the value of the cell before it", response_name(design, column));
    Problem::error(
        "wrong-shift",
        message,
        "do not use these patterns; look for a race on its clock, and please report it",
    )
}

fn false_claim(design: &Design, row: &Listed, cause: &str) -> Problem {
    let message =
        format!("{} is listed as {}, but {cause}", Problem::quote(&design.fault_name(row.fault)), row.class.name());
    Problem::error("wrong-claim", message, "give the `--patterns` and `--proofs` that were written with this list")
}
