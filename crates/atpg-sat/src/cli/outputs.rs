//! The files that a command writes: checked before the work, and replaced together after it.

use super::claims::Claims;
use super::options::Findings;
use super::report;
use super::summary::Summary;
use crate::evidence::Certified;
use crate::pattern_files::PatternFormat;
use crate::{Circuit, Coverage, Patterns, Tests};
use atpg_sat_flow as flow;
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
        let faults = findings.faults.as_deref().map(|path| claims.other(path, FileKind::FaultList)).transpose()?;
        Ok(Self { patterns, faults, report: claims.report(findings.report.as_deref())? })
    }

    /// The patterns come first.
    pub(super) fn files(&self) -> impl Iterator<Item = &OutputFile> {
        self.patterns.iter().map(|(_, file)| file).chain(&self.faults).chain(&self.report)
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
