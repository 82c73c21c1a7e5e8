//! `verify`. It reads the files, and leaves every judgement to the checker.

use crate::conditions::Conditions;
use crate::error::Fallible;
use crate::evidence::{Finding, Submission, audit};
use crate::flaws::{invalid, mismatch, no_responses};
use crate::grading::require_coverage;
use crate::options::options;
use crate::session::{self, Session};
use crate::waveform;
use crate::words::{counted, entry, figure, response_name};
use crate::{Counts, Error, Netlist, Summary};
use atpg_sat_formats::Source;
use atpg_sat_formats::certificates::{entries, read_index};
use atpg_sat_formats::faults::Table;
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Design, DesignFault, Listed, Problem, Problems, Severity};
use foldhash::HashSet;
use serde::Serialize;
use std::fmt;
use std::path::PathBuf;

options! {
    /// The options of [`verify`], which checks the certificates in `proofs` and the rows of `classes`.
    VerifyOptions { proofs: Option<PathBuf>, classes: Vec<PathBuf>, min_coverage: Option<f64> }
    /// A file of patterns to replay.
    patterns: Option<PathBuf>,
}

/// The result of [`verify`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Verification {
    /// What every command says. Its counts hold only what the check itself has shown.
    #[serde(flatten)]
    pub summary: Summary,
    /// Whether every check passed.
    pub verified: bool,
    /// How many failed. The first of each kind are errors in the summary.
    pub failures: usize,
    /// How many certificates are valid.
    pub certificates: usize,
    /// How many rows of the fault lists a pattern or a certificate confirms.
    pub confirmed: usize,
    /// How many could not be checked.
    pub unchecked: usize,
    /// With patterns: how many expected bits differ from the circuit's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mismatches: Option<u64>,
    /// With patterns and no scan: the number of sequences.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sequences: Option<usize>,
}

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

/// Checks patterns, certificates and fault lists, with code that the generator does not use. They supply the set-up
/// and the fault model where the netlist's options do not.
pub fn verify(netlist: impl Into<Netlist>, options: &VerifyOptions) -> Result<Verification, Error> {
    let netlist = netlist.into();
    session::run("verify", &options.shared(), |session, limits| run(netlist, options, &limits.deadline, session))
}

fn run(
    mut netlist: Netlist,
    options: &VerifyOptions,
    deadline: &Deadline,
    session: &mut Session,
) -> Fallible<Verification> {
    session.start_from(&netlist.design, &netlist.origin);
    let mut failures = Failures::default();
    let source = options.patterns.as_ref().map(|path| netlist.open_patterns(path, session)).transpose()?;
    let index = options.proofs.as_deref().map(read_index).transpose()?;
    let lists = options.classes.iter().map(|path| Source::read(path)).collect::<Result<Vec<Source>, Problem>>()?;
    index.iter().chain(&lists).filter(|_| source.is_none()).for_each(|file| netlist.match_stored(file));
    let index = index.as_ref().map(|source| Table::read(source, "certificates")).transpose()?;
    let index = index.filter(|index| !failures.add(index.other_circuit(&netlist.design)));
    if let Some(index) = &index {
        netlist.adopt(index.stated(&netlist.design)?).map_err(|problem| index.place(1, problem))?;
    }
    let mut lists =
        lists.iter().map(|source| Table::read(source, "faults")).collect::<Result<Vec<Table>, Problem>>()?;
    netlist.origin.listed_model = index.iter().chain(&lists).next().map(Table::fault_model);
    let (Conditions { setup, warnings, .. }, design) = (netlist.conditions(session)?, &netlist.design);
    session.report_all(warnings);
    let mut patterns = None;
    if let Some((source, path)) = source.zip(options.patterns.as_ref()) {
        let file =
            session.stages.time("read", || waveform::refuse(source.read(design, &setup)?, &source.source.name))?;
        file.warnings.into_iter().for_each(|warning| _ = failures.add(Some(warning)));
        session.report_all(no_responses(&file.patterns, path));
        patterns = Some(file.patterns);
    }
    let mut fits =
        |table: &Table| !failures.add(table.other_circuit(design).or_else(|| table.other_setup(design, &setup)));
    let index = index.filter(&mut fits);
    lists.retain(fits);
    let faults = netlist.chosen_faults(&setup)?.map_or_else(|| setup.faults(design).collect(), distinct);

    let certificates = index.as_ref().zip(options.proofs.as_deref());
    let certificates = certificates.map(|(index, folder)| entries(index, folder, design)).transpose()?;
    failures.add(index.as_ref().and_then(Table::miscount));
    let (mut rows, mut tables): (Vec<Listed>, Vec<&Table>) = Default::default();
    for list in &lists {
        rows.extend(list.listed(design)?);
        failures.add(list.miscount());
        tables.resize(rows.len(), list);
    }
    let submission = Submission {
        design,
        setup: &setup,
        faults: &faults,
        patterns: patterns.as_ref(),
        certificates: certificates.as_deref(),
        rows: &rows,
    };
    let progress = session.progress();
    session.tell_problems();
    let audit = audit(&submission, deadline, &mut session.stages, &progress).ok_or_else(Session::interrupted)?;
    failures.add(audit.misshift.map(|column| misshift(design, column)));
    let certificates = audit.certificates.into_iter().filter(|flaw| !failures.add(flaw.clone())).count();
    if let Some((patterns, path)) = patterns.as_ref().zip(options.patterns.as_ref()) {
        let wrong =
            (audit.mismatches > 0).then(|| mismatch(design, patterns, audit.mismatches, &audit.first_mismatches));
        let broken = audit.invalid.first().map(|&first| invalid(audit.invalid.len(), patterns.numbers[first]));
        wrong.into_iter().chain(broken).for_each(|problem| _ = failures.add(Some(problem.in_file(path.display()))));
    }
    let (mut confirmed, mut unchecked) = (0, 0);
    for ((row, table), finding) in rows.iter().zip(tables).zip(audit.findings) {
        match finding {
            Finding::Confirmed => confirmed += 1,
            Finding::Unchecked => unchecked += 1,
            Finding::Open => {}
            Finding::Refuted(cause) => _ = failures.add(Some(table.place(row.line, false_claim(design, row, &cause)))),
        }
    }
    session.report_all(failures.first.into_found());

    let listed: HashSet<DesignFault> = rows.iter().map(|row| row.fault).collect();
    let unlisted = faults.iter().filter(|fault| !listed.contains(fault)).count();
    if !lists.is_empty() && unlisted > 0 {
        let message = format!("the fault lists leave out {unlisted} of the circuit's {} faults", faults.len());
        session.report(Problem::warning("unlisted", message, "if that is meant, name a list with `--only` too"));
    }

    let counts = [audit.classes, audit.collapsed].map(Counts::of);
    require_coverage(counts[0], session);
    Ok(Verification {
        summary: session.summary_of(
            design,
            &setup,
            counts,
            patterns.as_ref().map_or(0, |patterns| patterns.numbers.len()),
        ),
        verified: failures.count == 0,
        failures: failures.count,
        certificates,
        confirmed,
        unchecked,
        mismatches: patterns.as_ref().map(|_| audit.mismatches),
        sequences: setup.clocking().and(patterns).map(|patterns| patterns.starts.len()),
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

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let summary = &self.summary;
        let mut lines = summary.classes(&[]);
        if self.mismatches.is_some() {
            lines.push(entry(
                "test coverage",
                format!("{:>10.2}%  as far as this check has shown", summary.test_coverage),
            ));
            lines.push(figure("patterns", summary.patterns, "replayed"));
        }
        lines.push(figure("certificates", self.certificates, "hold their fault's miter and a valid proof"));
        lines.push(figure("claims", self.confirmed, "confirmed by a pattern or a certificate"));
        lines.push(figure("unchecked", self.unchecked, "rest on an argument, or on a test that was not written"));
        lines.extend(summary.closing(self.mismatches));
        let result = match (self.failures, self.unchecked) {
            (0, 0) => "every check passed".to_owned(),
            (0, unchecked) => format!("no check failed, and {} could not be checked", counted(unchecked, "claim")),
            (failures, _) => format!("FAILED: {}", counted(failures, "check")),
        };
        lines.push(entry("result", result));
        summary.display(&lines, f)
    }
}
