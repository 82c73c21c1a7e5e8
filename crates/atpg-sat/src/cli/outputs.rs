//! The files that a command writes: checked before the work, and replaced together after it.

use crate::{Coverage, Patterns};
use atpg_sat_formats::{OutputFile, Staged};
use atpg_sat_netlist::Problem;
use std::path::{Path, PathBuf};

/// Whether a name ends as a netlist's or a library's does.
fn looks_like_design(path: &Path) -> bool {
    let name = path.to_string_lossy().to_ascii_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map(|(_, extension)| extension);
    matches!(extension, Some("bench" | "blif" | "aig" | "aag" | "v" | "sv" | "lib"))
}

/// Refuses a file that would replace one of `kept`, or someone's netlist.
pub(super) fn guard<'a>(file: OutputFile, mut kept: impl Iterator<Item = &'a Path>) -> Result<OutputFile, Problem> {
    let message = if kept.any(|path| file.replaces(path)) {
        "this output would replace a file that the command also reads or writes"
    } else if file.exists() && looks_like_design(file.path()) {
        "this output would replace a netlist or a library"
    } else {
        return Ok(file);
    };
    Err(Problem::error("overwrite", message, "give it another name").in_file(file.path().display()))
}

pub(super) struct Outputs {
    patterns: Vec<OutputFile>,
    faults: Option<OutputFile>,
}

impl Outputs {
    pub(super) fn claim(inputs: &[&Path], patterns: &[PathBuf], faults: Option<&Path>) -> Result<Self, Problem> {
        let guarded = |file: OutputFile| guard(file, inputs.iter().copied());
        let pattern_files = patterns
            .iter()
            .map(|path| Patterns::claim(path).and_then(guarded))
            .collect::<Result<Vec<OutputFile>, Problem>>()?;
        let fault_file = |path: &Path| guard(guarded(OutputFile::claim(path)?)?, patterns.iter().map(PathBuf::as_path));
        Ok(Self { patterns: pattern_files, faults: faults.map(fault_file).transpose()? })
    }

    /// Writes them all, and gives their names. No file is replaced until every one is complete.
    pub(super) fn write(&self, patterns: Option<&Patterns>, coverage: &Coverage) -> Result<Vec<String>, Problem> {
        let mut staged: Vec<Staged> = Vec::new();
        for (file, patterns) in self.patterns.iter().zip(patterns.into_iter().cycle()) {
            staged.push(file.stage(|out| patterns.write(out))?);
        }
        if let Some(file) = &self.faults {
            staged.push(file.stage(|out| coverage.write(out))?);
        }
        staged.into_iter().try_for_each(Staged::commit)?;
        Ok(self.patterns.iter().chain(&self.faults).map(|file| file.path().display().to_string()).collect())
    }
}
