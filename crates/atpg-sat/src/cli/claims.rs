//! Output files that replace no input, no netlist by accident, and not each other.

use super::options::Netlist;
use crate::Circuit;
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
pub(super) struct Claims {
    taken: Vec<PathBuf>,
    /// An input that only a pattern file may replace.
    old_patterns: Option<PathBuf>,
}

impl Claims {
    pub(super) fn new(netlist: &Netlist, design: &Design, patterns: Option<&Path>) -> Self {
        let mut claims = Self { taken: patterns.map(Path::to_owned).into_iter().collect(), old_patterns: None };
        claims.protect(netlist, design);
        claims
    }

    /// Keeps any output from replacing the files of a design.
    pub(super) fn protect(&mut self, netlist: &Netlist, design: &Design) {
        self.taken.extend(
            netlist
                .design
                .libraries
                .iter()
                .chain(&netlist.design.only)
                .chain(&netlist.design.setup)
                .chain([&netlist.circuit])
                .cloned(),
        );
        self.taken.extend(design.files().iter().map(PathBuf::from));
    }

    /// Keeps any output from replacing a file.
    pub(super) fn keep(&mut self, path: &Path) {
        self.taken.push(path.to_owned());
    }

    pub(super) fn report(&mut self, path: Option<&Path>) -> Result<Option<OutputFile>, Problem> {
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

    pub(super) fn allow_as_patterns(&mut self, path: &Path) {
        self.old_patterns = Some(path.to_owned());
    }

    pub(super) fn patterns(&mut self, path: &Path, circuit: &Circuit) -> Result<(PatternFormat, OutputFile), Problem> {
        let (format, file) = PatternFormat::claim(path, circuit)?;
        let file = self.take(file, format == PatternFormat::Testbench && is_testbench(path))?;
        Ok((format, file.reserve(format.kind())?))
    }

    /// A file that is meant to be a netlist, and so may replace an earlier one.
    pub(super) fn netlist(&mut self, path: &Path) -> Result<OutputFile, Problem> {
        NetlistFormat::of(path)?;
        self.take(OutputFile::claim(path)?, true)?.reserve(FileKind::Netlist)
    }

    /// Cell models, which may replace only earlier ones.
    pub(super) fn models(&mut self, path: &Path) -> Result<OutputFile, Problem> {
        if NetlistFormat::of(path)? != NetlistFormat::Verilog {
            return Err(Problem::error("output-format", "cell models are Verilog", "end the name in `.v`")
                .in_file(path.display()));
        }
        self.take(OutputFile::claim(path)?, are_models(path))?.reserve(FileKind::Models)
    }

    /// It comes before the other outputs, which may lie in the folder that it makes.
    pub(super) fn proofs(&mut self, path: Option<&Path>) -> Result<Option<ProofFolder>, Problem> {
        let Some(folder) = path.map(ProofFolder::claim).transpose()? else { return Ok(None) };
        self.unreserved(&folder.index()).map(|_| Some(folder))
    }

    pub(super) fn other(&mut self, path: &Path, kind: FileKind) -> Result<OutputFile, Problem> {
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
