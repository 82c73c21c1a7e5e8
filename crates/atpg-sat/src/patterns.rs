//! Test patterns.

use crate::{Circuit, Error, Problem};
use atpg_sat_formats::{OutputFile, Source, patterns};
use atpg_sat_netlist::{self as netlist, Logic, LogicMatrix};
use std::io::{self, Write};
use std::path::Path;

/// Stimuli for one circuit, with the responses that are expected.
#[derive(Clone, Debug)]
pub struct Patterns {
    pub(crate) circuit: Circuit,
    pub(crate) rows: netlist::Patterns,
    warnings: Vec<Problem>,
}

fn row(matrix: &LogicMatrix, row: usize) -> Option<Vec<Logic>> {
    (row < matrix.rows()).then(|| matrix.row(row).collect())
}

impl Patterns {
    pub(crate) fn new(circuit: &Circuit, rows: netlist::Patterns) -> Self {
        Self { circuit: circuit.clone(), rows, warnings: Vec::new() }
    }

    /// Reads a pattern file: ours, or one of Atalanta, HOPE or quaigh.
    pub fn load(circuit: &Circuit, path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(circuit, Source::read(path.as_ref()))
    }

    /// Reads the text of a pattern file. At its simplest that is a stimulus on each line.
    pub fn parse(circuit: &Circuit, text: &str) -> Result<Self, Error> {
        Self::read(circuit, Source::from_bytes("patterns", text.as_bytes().to_vec()))
    }

    fn read(circuit: &Circuit, source: Result<Source, netlist::Problem>) -> Result<Self, Error> {
        let patterns::PatternFile { patterns: rows, warnings, .. } =
            source.and_then(|source| patterns::read(&source, circuit.design())).map_err(Error::new)?;
        Ok(Self { warnings: warnings.into_iter().map(Problem).collect(), ..Self::new(circuit, rows) })
    }

    /// The number of patterns.
    pub fn len(&self) -> usize {
        self.rows.stimuli.rows()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The stimulus at a position from 0: a `0`, `1` or `X` for each input, then each flip-flop.
    /// A bidirectional port that is not driven is `Z`.
    pub fn stimulus(&self, position: usize) -> Option<String> {
        row(&self.rows.stimuli, position).map(|bits| self.circuit.design().spell_stimulus(&bits))
    }

    /// Its expected response: the outputs, then the flip-flops' next values.
    pub fn response(&self, position: usize) -> Option<String> {
        row(&self.rows.responses, position).map(|bits| bits.into_iter().map(Logic::symbol).collect())
    }

    /// How many bits of the stimuli are not X.
    pub fn specified_bits(&self) -> usize {
        match self.circuit.design().bidirectional() {
            [] => self.rows.stimuli.specified_bits(),
            _ => (0..self.len())
                .filter_map(|position| self.stimulus(position))
                .map(|bits| bits.replace('X', "").len())
                .sum(),
        }
    }

    /// What was odd about the file that they came from.
    pub fn warnings(&self) -> Vec<Problem> {
        self.warnings.clone()
    }

    /// Writes them to a `.pat` or `.test` file, which is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Self::claim(path.as_ref()).and_then(|file| file.stage(|out| self.write(out))?.commit()).map_err(Error::new)
    }

    /// Checks that a path names a pattern format and can be written.
    pub(crate) fn claim(path: &Path) -> Result<OutputFile, netlist::Problem> {
        let file = OutputFile::claim(path)?;
        let message =
            match path.extension().map(|extension| extension.to_string_lossy().to_ascii_lowercase()).as_deref() {
                Some("pat" | "test") => return Ok(file),
                None if file.is_stream() => return Ok(file),
                Some("stil" | "v" | "csv") => {
                    "that is a tester format, and full-scan patterns shift through no real chain"
                }
                _ => "the extension names no pattern format",
            };
        Err(netlist::Problem::error("output-format", message, "end the name in `.pat` or `.test`")
            .in_file(path.display()))
    }

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        patterns::write(out, self.circuit.design(), self.circuit.setup(), &self.rows)
    }
}
