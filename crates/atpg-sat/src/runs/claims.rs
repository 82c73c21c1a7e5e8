//! Output files that replace no input, no netlist by accident, and not each other.

use crate::Circuit;
use crate::circuit::Origin;
use crate::pattern_files::PatternFormat;
use atpg_sat_formats::certificates::ProofFolder;
use atpg_sat_formats::tester::is_testbench;
use atpg_sat_formats::{FileKind, NetlistFormat, OutputFile, are_models};
use atpg_sat_netlist::{Design, Problem};
use std::path::{Path, PathBuf};

/// Whether a name ends as a netlist's or a library's does.
fn looks_like_design(path: &Path) -> bool {
    let name = path.to_string_lossy().to_ascii_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map(|(_, extension)| extension);
    matches!(extension, Some("bench" | "blif" | "aig" | "aag" | "v" | "sv" | "lib"))
}

/// Hands out output files, none of which replaces an input or another of them.
#[derive(Default)]
pub(crate) struct Claims {
    taken: Vec<PathBuf>,
    /// An input that only a pattern file may replace.
    old_patterns: Option<PathBuf>,
}

impl Claims {
    pub(crate) fn new(origin: &Origin, design: &Design) -> Self {
        let mut claims = Self::default();
        claims.protect(origin, design);
        claims
    }

    pub(crate) fn of(circuit: &Circuit) -> Self {
        Self::new(circuit.origin(), circuit.design())
    }

    /// Keeps any output from replacing the files of a design.
    pub(crate) fn protect(&mut self, Origin { path, options, .. }: &Origin, design: &Design) {
        self.keep(options.libraries.iter().chain(&options.only).chain(&options.setup).chain(&options.sdc).chain(path));
        self.keep(design.files());
    }

    /// Keeps any output from replacing these files.
    pub(crate) fn keep(&mut self, paths: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.taken.extend(paths.into_iter().map(|path| path.as_ref().to_owned()));
    }

    pub(crate) fn report(&mut self, path: Option<&Path>) -> Result<Option<OutputFile>, Problem> {
        let Some(path) = path else { return Ok(None) };
        let (file, extension) =
            (self.other(path, FileKind::Report)?, path.extension().unwrap_or_default().to_ascii_lowercase());
        if !file.is_stream() && extension != "html" && extension != "htm" {
            return Err(
                Problem::error("output-format", "a report is HTML", "end the name in `.html`").in_file(path.display())
            );
        }
        Ok(Some(file))
    }

    pub(crate) fn allow_as_patterns(&mut self, path: Option<&Path>) {
        self.old_patterns = path.map(Path::to_owned);
    }

    pub(crate) fn patterns(&mut self, path: &Path, circuit: &Circuit) -> Result<(PatternFormat, OutputFile), Problem> {
        let (format, file) = PatternFormat::claim(path, circuit)?;
        let file = self.take(file, format == PatternFormat::Testbench && is_testbench(path))?;
        Ok((format, file.reserve(format.kind())?))
    }

    /// A file that is meant to be a netlist, and so may replace an earlier one.
    pub(crate) fn netlist(&mut self, path: &Path) -> Result<OutputFile, Problem> {
        NetlistFormat::of(path)?;
        self.take(OutputFile::claim(path)?, true)?.reserve(FileKind::Netlist)
    }

    /// Cell models, which may replace only earlier ones.
    pub(crate) fn models(&mut self, path: &Path) -> Result<OutputFile, Problem> {
        if NetlistFormat::of(path)? != NetlistFormat::Verilog {
            return Err(Problem::error("output-format", "cell models are Verilog", "end the name in `.v`")
                .in_file(path.display()));
        }
        self.take(OutputFile::claim(path)?, are_models(path))?.reserve(FileKind::Models)
    }

    /// A file of a kind that users also write by hand, or get from other tools. It may replace only one of ours.
    pub(crate) fn sparing(&mut self, path: &Path, kind: FileKind) -> Result<OutputFile, Problem> {
        let file = self.other(path, kind)?;
        if file.exists() && path.metadata().is_ok_and(|found| found.len() > 0) && !kind.is_ours(path) {
            let message = "this output would replace a file that atpg-sat has not written";
            return Err(Problem::error("overwrite", message, "give it another name").in_file(path.display()));
        }
        Ok(file)
    }

    /// It comes before the other outputs, which may lie in the folder that it makes.
    pub(crate) fn proofs(&mut self, path: Option<&Path>) -> Result<Option<ProofFolder>, Problem> {
        let Some(folder) = path.map(ProofFolder::claim).transpose()? else { return Ok(None) };
        self.unreserved(&folder.index()).map(|_| Some(folder))
    }

    pub(crate) fn other(&mut self, path: &Path, kind: FileKind) -> Result<OutputFile, Problem> {
        self.unreserved(path)?.reserve(kind)
    }

    /// A file that is not locked by this.
    fn unreserved(&mut self, path: &Path) -> Result<OutputFile, Problem> {
        self.taken.extend(self.old_patterns.take());
        self.take(OutputFile::claim(path)?, false)
    }

    fn take(&mut self, file: OutputFile, is_netlist: bool) -> Result<OutputFile, Problem> {
        let message = if self.taken.iter().any(|path| file.replaces(path)) {
            "this output would replace a file that the command also reads or writes"
        } else if !is_netlist && file.exists() && looks_like_design(file.path()) {
            "this output would replace a netlist or a library"
        } else {
            self.taken.push(file.path().to_owned());
            return Ok(file);
        };
        Err(Problem::error("overwrite", message, "give it another name").in_file(file.path().display()))
    }
}

/// The names of some files, for a summary.
pub(crate) fn names<'a>(files: impl IntoIterator<Item = &'a OutputFile>) -> Vec<String> {
    files.into_iter().map(|file| file.path().display().to_string()).collect()
}
