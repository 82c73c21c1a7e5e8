//! The files that patterns are written to.

use crate::Circuit;
use atpg_sat_formats::tester::{self, Program, Sequences};
use atpg_sat_formats::{FileKind, OutputFile, patterns, stil};
use atpg_sat_netlist::{Patterns, Problem};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PatternFormat {
    Plain,
    Stil,
    Testbench,
    Csv,
    Svf,
}

/// Why a circuit's patterns cannot be played through a JTAG adapter.
fn svf_problem(circuit: &Circuit) -> Option<Problem> {
    let (message, remedy) =
        if !circuit.protocol().is_some_and(|protocol| tester::is_through_tap(circuit.design(), protocol)) {
            (
                "SVF is for a test through a JTAG port alone",
                "give `--setup` the file that `insert-scan --jtag` has written, as it is",
            )
        } else if circuit.setup().is_at_speed() {
            ("a JTAG adapter cannot capture at speed", "use another fault model, or a tester's format")
        } else {
            return None;
        };
    Some(Problem::error("output-format", message, remedy))
}

/// The most captures of a load that some files can hold, if they set a limit.
pub(crate) fn most_cycles(paths: &[PathBuf], circuit: &Circuit) -> Option<usize> {
    let is_svf = |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svf"));
    (paths.iter().any(is_svf) && !tester::allows_several_captures(circuit.protocol()?)).then_some(1)
}

impl PatternFormat {
    pub(crate) fn kind(self) -> FileKind {
        match self {
            Self::Plain => FileKind::Patterns,
            Self::Stil => FileKind::Stil,
            Self::Testbench => FileKind::Testbench,
            Self::Csv => FileKind::TesterCycles,
            Self::Svf => FileKind::Svf,
        }
    }

    /// Checks that a path can be written, and names a format that this circuit's patterns can have.
    pub(crate) fn claim(path: &Path, circuit: &Circuit) -> Result<(Self, OutputFile), Problem> {
        let (file, scan) = (OutputFile::claim(path)?, circuit.setup().scan());
        let refuse = |message: &str| {
            let remedy = match scan {
                "full" => "end the name in `.pat` or `.test`",
                _ => "end the name in `.pat`, `.test`, `.stil`, `.v`, `.csv` or `.svf`",
            };
            Err(Problem::error("output-format", message, remedy).in_file(path.display()))
        };
        let format = match path.extension().map(|extension| extension.to_string_lossy().to_ascii_lowercase()).as_deref()
        {
            Some("pat" | "test") => Self::Plain,
            None if file.is_stream() => Self::Plain,
            Some("stil") => Self::Stil,
            Some("v") => Self::Testbench,
            Some("csv") => Self::Csv,
            Some("svf") => Self::Svf,
            _ => return refuse("the extension names no pattern format"),
        };
        if let Some(problem) = (format == Self::Svf).then(|| svf_problem(circuit)).flatten() {
            return Err(problem.in_file(path.display()));
        }
        if format != Self::Plain && scan == "full" {
            let message = "that is a tester format, and full-scan patterns shift through no real chain";
            let remedy = match circuit.design().registers() {
                [] => "a design without flip-flops needs none: give `--scan none`",
                _ => "give `--scan chains` if the design has chains, or `--scan none`; or end the name in `.pat`",
            };
            return Err(Problem::error("output-format", message, remedy).in_file(path.display()));
        }
        let problem = (format == Self::Testbench).then(|| tester::testbench_problem(circuit.design())).flatten();
        problem.map_or(Ok((format, file)), |problem| Err(problem.in_file(path.display())))
    }

    pub(crate) fn write(self, out: &mut dyn Write, circuit: &Circuit, patterns: &Patterns) -> io::Result<()> {
        let (design, setup) = (circuit.design(), circuit.setup());
        let program = setup.protocol().map(|protocol| Program { design, protocol, patterns });
        match (self, program, setup.clocking().map(|clocking| Sequences { design, setup, clocking, patterns })) {
            (Self::Stil, Some(program), _) => stil::write(out, program, setup),
            (Self::Testbench, Some(program), _) => tester::write_testbench(out, program),
            (Self::Csv, Some(program), _) => tester::write_csv(out, program),
            (Self::Svf, Some(program), _) => tester::write_svf(out, program),
            (Self::Stil, _, Some(sequences)) => stil::write_sequences(out, sequences),
            (Self::Testbench, _, Some(sequences)) => sequences.write_testbench(out),
            (Self::Csv, _, Some(sequences)) => sequences.write_csv(out),
            _ => patterns::write(out, design, setup, patterns),
        }
    }
}
