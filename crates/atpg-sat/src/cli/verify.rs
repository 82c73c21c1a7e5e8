//! `atpg-sat verify`. It reads the files, and leaves every judgement to the `check` crate.

use super::args::Verify;
use super::console::Meter;
use super::flaws::{invalid, mismatch};
use super::session::Session;
use super::summary::{Summary, Verification};
use super::words::response_name;
use crate::Counts;
use crate::evidence::{Finding, Submission, audit};
use crate::load::Conditions;
use atpg_sat_formats::Source;
use atpg_sat_formats::certificates::{entries, read_index};
use atpg_sat_formats::faults::{self, Table};
use atpg_sat_netlist::{Design, DesignFault, Listed, Problem, Problems, Severity};
use foldhash::HashSet;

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

    let certificates = index.as_ref().zip(args.proofs.as_deref());
    let certificates = certificates.map(|(index, folder)| entries(index, folder, &design)).transpose()?;
    failures.add(index.as_ref().and_then(Table::miscount));
    let (mut rows, mut tables): (Vec<Listed>, Vec<&Table>) = Default::default();
    for list in &lists {
        rows.extend(list.listed(&design)?);
        failures.add(list.miscount());
        tables.resize(rows.len(), list);
    }
    let submission = Submission {
        design: &design,
        setup: &setup,
        analysis: analysis.as_ref(),
        faults: &faults,
        patterns: patterns.as_ref(),
        certificates: certificates.as_deref(),
        rows: &rows,
    };
    let meter = Meter::new(session.common);
    let audit = audit(&submission, &Default::default(), &mut session.stages, &|progress| meter.show(progress))
        .expect("there is no deadline");
    drop(meter);
    failures.add(audit.misshift.map(|column| misshift(&design, column)));
    verification.certificates = audit.certificates.into_iter().filter(|flaw| !failures.add(flaw.clone())).count();
    if let Some((patterns, path)) = patterns.as_ref().zip(args.patterns.as_ref()) {
        let wrong =
            (audit.mismatches > 0).then(|| mismatch(&design, patterns, audit.mismatches, &audit.first_mismatches));
        let broken = audit.invalid.first().map(|&first| invalid(audit.invalid.len(), patterns.numbers[first]));
        wrong.into_iter().chain(broken).for_each(|problem| _ = failures.add(Some(problem.in_file(path.display()))));
    }
    for ((row, table), finding) in rows.iter().zip(tables).zip(audit.findings) {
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

    let [all, collapsed] = [audit.classes, audit.collapsed].map(|classes| {
        let mut counts = Counts::default();
        classes.into_iter().for_each(|class| counts.add(class, 1));
        counts
    });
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
