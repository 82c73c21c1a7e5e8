//! The files that a command writes: checked before the work, and replaced together after it.

use super::claims::{Claims, names};
use super::task::first_detections;
use crate::evidence::{Certified, certify};
use crate::pattern_files::PatternFormat;
use crate::session::Session;
use crate::{
    Circuit, Control, Coverage, Event, FaultFormat, GenerateOptions, Grading, Patterns, Summary, Tests, flaws, report,
};
use atpg_sat_flow as flow;
use atpg_sat_formats::certificates::ProofFolder;
use atpg_sat_formats::{FileKind, NetlistFormat, OutputFile, Staged, uninterrupted};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Design, FaultModel, Problem, Verdict};
use index_vec::IndexVec;
use std::path::PathBuf;
use std::time::Instant;

/// Pattern files, a fault list, a report and certificates.
pub(crate) struct Outputs {
    patterns: Vec<(PatternFormat, OutputFile)>,
    faults: Option<OutputFile>,
    faults_format: FaultFormat,
    report: Option<OutputFile>,
    control: Control,
    /// It is dropped after the files, which may lie in it.
    pub(crate) proofs: Option<ProofFolder>,
}

impl Outputs {
    /// The patterns may take the place of `old_patterns`, and no other output may.
    pub(crate) fn claim(
        mut claims: Claims,
        circuit: &Circuit,
        patterns: &[PathBuf],
        old_patterns: Option<&Patterns>,
        given: &GenerateOptions,
    ) -> Result<Self, Problem> {
        if given.max_patterns.is_some() && circuit.is_sequential() {
            let message = "`--max-patterns` chooses among patterns with scan, and this test has sequences";
            return Err(Problem::error("usage", message, "leave it out; `compact` shortens sequences"));
        }
        if given.faults_format == FaultFormat::Commercial && circuit.setup().fault_model == FaultModel::CellAware {
            let message = "the commercial form of a fault list has no cell-aware faults";
            return Err(Problem::error("usage", message, "leave out `--faults-format`"));
        }
        let proofs = claims.proofs(given.proofs.as_deref())?;
        claims.allow_as_patterns(old_patterns.and_then(|old| old.path.as_deref()));
        let patterns = patterns.iter().map(|path| claims.patterns(path, circuit)).collect::<Result<_, Problem>>()?;
        let faults = given.faults.as_deref().map(|path| claims.other(path, FileKind::FaultList)).transpose()?;
        Ok(Self {
            patterns,
            faults,
            faults_format: given.faults_format,
            report: claims.report(given.report.as_deref())?,
            control: given.control.clone(),
            proofs,
        })
    }

    /// The patterns come first.
    pub(crate) fn files(&self) -> impl Iterator<Item = &OutputFile> {
        self.patterns.iter().map(|(_, file)| file).chain(&self.faults).chain(&self.report)
    }

    /// Makes the certificates, if those were asked for. A fault for which there is none loses its class.
    pub(crate) fn certify<'a>(
        &'a self,
        circuit: &'a Circuit,
        verdicts: &mut IndexVec<FaultId, Verdict>,
        options: &flow::Options,
        session: &mut Session,
    ) -> Result<Option<Certified<'a>>, Problem> {
        let (Some(folder), progress) = (&self.proofs, session.progress()) else { return Ok(None) };
        let certified =
            session.stages.time("proofs", || certify(circuit.target(), verdicts, folder, options, &progress))?;
        session.report_all(certified.shortfall());
        Ok(Some(certified))
    }

    /// Writes a test set.
    pub(crate) fn deliver(
        &self,
        tests: &mut Tests,
        certified: Option<Certified>,
        options: &flow::Options,
    ) -> Result<(), Problem> {
        let Tests { summary, patterns, coverage, grading, .. } = tests;
        let first = self.report.as_ref().map(|_| {
            let verdicts = first_detections(coverage.circuit.target(), &patterns.rows, &coverage.verdicts, options);
            Coverage::new(&coverage.circuit, verdicts)
        });
        self.write(Some(patterns), coverage, first.as_ref(), certified, summary, grading)
    }

    /// Writes them all, and adds that to the summary. No file is replaced until every one is complete.
    /// The report needs each detection to be the first, so `first` has those if `coverage` does not.
    pub(crate) fn write(
        &self,
        patterns: Option<&Patterns>,
        coverage: &Coverage,
        first: Option<&Coverage>,
        certified: Option<Certified>,
        summary: &mut Summary,
        grading: &mut Grading,
    ) -> Result<(), Problem> {
        let (start, mut staged) = (Instant::now(), Vec::<Staged>::new());
        let is_for_tester = self.patterns.iter().any(|&(format, _)| format != PatternFormat::Plain);
        if let Some(warning) = patterns.filter(|_| is_for_tester).and_then(flaws::no_functional_period) {
            let warnings = [crate::Problem(warning)];
            self.control.tell(Event::Problems(&warnings));
            summary.problems.extend(warnings);
        }
        for ((format, file), patterns) in self.patterns.iter().zip(patterns.into_iter().cycle()) {
            staged.push(patterns.stage(*format, file)?);
        }
        if let Some(file) = &self.faults {
            staged.push(file.stage(|out| coverage.write_as(out, self.faults_format))?);
        }
        if let Some(file) = &self.report {
            staged.push(
                file.stage(|out| report::write_test(out, summary, grading.losses.as_ref(), first.unwrap_or(coverage)))?,
            );
        }
        summary.written = names(self.files());
        summary.written.extend(certified.as_ref().map(|certified| certified.folder().display().to_string()));
        grading.certificates = uninterrupted(|| {
            let certificates = certified.map(Certified::commit).transpose()?;
            staged.into_iter().try_for_each(Staged::commit).map(|()| certificates)
        })?;
        summary.stages.push(("write", start.elapsed()));
        summary.seconds += start.elapsed();
        Ok(())
    }
}

/// Writes a netlist beside its place, and reports what its format cannot keep.
pub(crate) fn stage_netlist<'a>(
    file: &'a OutputFile,
    design: &Design,
    session: &mut Session,
) -> Result<Staged<'a>, Problem> {
    let (contents, warnings) = NetlistFormat::of(file.path())?.render(design)?;
    warnings.into_iter().for_each(|warning| session.report(warning.in_file(file.path().display())));
    file.stage(|out| out.write_all(&contents))
}
