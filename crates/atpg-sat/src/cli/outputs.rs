//! The files that a command writes: checked before the work, and replaced together after it.

use super::claims::Claims;
use super::options::{Findings, Grading};
use super::report;
use super::resume::extended;
use super::session::Session;
use super::signals;
use super::summary::Summary;
use crate::certify::Certified;
use crate::pattern_files::PatternFormat;
use crate::{Circuit, Coverage, Patterns, Tests};
use atpg_sat_flow as flow;
use atpg_sat_formats::certificates::ProofFolder;
use atpg_sat_formats::{FileKind, OutputFile, Staged, uninterrupted};
use atpg_sat_netlist::Problem;
use std::path::PathBuf;
use std::time::Instant;

/// Pattern files, a fault list and a report.
pub(super) struct Outputs {
    patterns: Vec<(PatternFormat, OutputFile)>,
    faults: Option<OutputFile>,
    report: Option<OutputFile>,
}

impl Outputs {
    pub(super) fn claim(
        mut claims: Claims,
        circuit: &Circuit,
        patterns: &[PathBuf],
        findings: &Findings,
    ) -> Result<Self, Problem> {
        let patterns =
            patterns.iter().map(|path| claims.patterns(path, circuit)).collect::<Result<Vec<_>, Problem>>()?;
        // A list of `--classes` gets this far only if the command may renew it.
        let reserve = |file: OutputFile| match findings.classes.iter().any(|list| file.replaces(list)) {
            true => file.reserve_in_place(FileKind::FaultList),
            false => file.reserve(FileKind::FaultList),
        };
        let faults = findings.faults.as_deref().map(|path| claims.unreserved(path).and_then(reserve)).transpose()?;
        Ok(Self { patterns, faults, report: claims.report(findings.report.as_deref())? })
    }

    /// The patterns come first.
    pub(super) fn files(&self) -> impl Iterator<Item = &OutputFile> {
        self.patterns.iter().map(|(_, file)| file).chain(&self.faults).chain(&self.report)
    }

    /// Whether a signal has cut the run short, so that its result must not replace an earlier one that is there.
    pub(super) fn must_stay(&self, proofs: Option<&ProofFolder>) -> bool {
        signals::has_come()
            && (self.files().any(OutputFile::is_occupied) || proofs.is_some_and(ProofFolder::is_occupied))
    }

    /// Writes an interrupted command's best set beside the outputs, and leaves those as they are.
    pub(super) fn set_aside(&self, tests: &Tests, grading: &Grading, mut session: Session) -> Result<Summary, Problem> {
        let mut written = Vec::new();
        if let Some(first) = self.files().find(|file| !file.is_stream()) {
            let file = OutputFile::claim(&extended(first.path(), ".interrupted.pat"))?.reserve(FileKind::Patterns)?;
            tests.patterns.stage(PatternFormat::Plain, &file)?.commit()?;
            written.push(file.path().display().to_string());
        }
        let remedy = match written.first() {
            Some(name) => format!("its best set so far is in {}", Problem::quote(name)),
            None => "run it again".to_owned(),
        };
        session.report(Problem::warning("interrupted", "the run was interrupted, so the earlier outputs stay", remedy));
        Ok(Summary { written, stopped: signals::cause(true), ..session.conclude(tests, grading) })
    }

    /// Writes a test set.
    pub(super) fn deliver(
        &self,
        tests: &Tests,
        options: &flow::Options,
        certified: Option<Certified>,
        summary: Summary,
    ) -> Result<Summary, Problem> {
        let verdicts = self.report.as_ref().map(|_| tests.first_detections(options));
        let first = verdicts.map(|verdicts| Coverage { verdicts, ..tests.coverage.clone() });
        self.write_all(
            Some(&tests.patterns),
            [&tests.coverage, first.as_ref().unwrap_or(&tests.coverage)],
            certified,
            summary,
        )
    }

    /// The same where each detection is the first, or there is no pattern.
    pub(super) fn write(
        &self,
        patterns: Option<&Patterns>,
        coverage: &Coverage,
        certified: Option<Certified>,
        summary: Summary,
    ) -> Result<Summary, Problem> {
        self.write_all(patterns, [coverage; 2], certified, summary)
    }

    /// Writes them all, and adds that to the summary. No file is replaced until every one is complete.
    fn write_all(
        &self,
        patterns: Option<&Patterns>,
        [listed, shown]: [&Coverage; 2],
        certified: Option<Certified>,
        mut summary: Summary,
    ) -> Result<Summary, Problem> {
        let (start, mut staged) = (Instant::now(), Vec::<Staged>::new());
        for ((format, file), patterns) in self.patterns.iter().zip(patterns.into_iter().cycle()) {
            staged.push(patterns.stage(*format, file)?);
        }
        if let Some(file) = &self.faults {
            staged.push(file.stage(|out| listed.write(out))?);
        }
        if let Some(file) = &self.report {
            staged.push(file.stage(|out| report::write_test(out, &summary, shown))?);
        }
        let paths = self.files().map(OutputFile::path).chain(certified.as_ref().map(Certified::folder));
        summary.written = paths.map(|path| path.display().to_string()).collect();
        summary.certificates = uninterrupted(|| {
            let certificates = certified.map(Certified::commit).transpose()?;
            staged.into_iter().try_for_each(Staged::commit).map(|()| certificates)
        })?;
        summary.stages.0.push(("write", start.elapsed()));
        summary.seconds += start.elapsed();
        Ok(summary)
    }
}
