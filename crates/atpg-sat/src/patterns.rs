//! Test patterns.

use crate::pattern_files::PatternFormat;
use crate::{Circuit, Error, Problem, waveform};
use atpg_sat_formats::patterns::PatternFile;
use atpg_sat_formats::{Context, OutputFile, PatternSource, Source, Staged, partial};
use atpg_sat_netlist::{self as netlist, Logic, LogicMatrix, Protocol};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// Stimuli for one circuit, with the responses that are expected.
#[derive(Clone, Debug)]
pub struct Patterns {
    pub(crate) circuit: Circuit,
    pub(crate) rows: netlist::Patterns,
    pub(crate) warnings: Vec<netlist::Problem>,
    /// The file that they came from.
    pub(crate) path: Option<PathBuf>,
    /// The fault list in that file, if it is a checkpoint.
    pub(crate) classes: Option<Source>,
    /// Whether they were sampled from a simulation.
    pub(crate) is_waveform: bool,
}

fn row(matrix: &LogicMatrix, row: usize) -> Option<Vec<Logic>> {
    (row < matrix.rows()).then(|| matrix.row(row).collect())
}

impl Patterns {
    pub(crate) fn new(circuit: &Circuit, rows: netlist::Patterns) -> Self {
        Self { circuit: circuit.clone(), rows, warnings: Vec::new(), path: None, classes: None, is_waveform: false }
    }

    pub(crate) fn from_file(
        circuit: &Circuit,
        mut file: PatternFile,
        source: &Source,
        path: Option<&Path>,
    ) -> Result<Self, netlist::Problem> {
        if file.is_waveform {
            let warning = waveform::fit_to_chip(circuit.target(), &mut file.patterns);
            file.warnings.extend(warning.map(|warning| warning.in_file(&source.name)));
        }
        let (path, classes) = (path.map(Path::to_owned), partial::fault_list(source));
        Ok(Self {
            warnings: file.warnings,
            path,
            classes,
            is_waveform: file.is_waveform,
            ..Self::new(circuit, file.patterns)
        })
    }

    /// Refuses a circuit with other ports or flip-flops than their own has.
    pub(crate) fn fit(&self, circuit: &Circuit) -> Result<(), netlist::Problem> {
        let columns = |circuit| {
            let (design, setup) = (Circuit::design(circuit), circuit.setup());
            let pulses = |protocol: &Protocol| protocol.pin_constraints.iter().map(|pin| pin.off()).collect::<Vec<_>>();
            let clocks = (
                setup.protocol().map(pulses),
                setup.clocking().map(|clocking| (&clocking.clocks, clocking.chooses_pulses)),
            );
            (design.column_names(), design.bidirectional(), setup.column_names(design), clocks)
        };
        if std::ptr::eq(circuit.target(), self.circuit.target()) || columns(circuit) == columns(&self.circuit) {
            return circuit.check_exceptions(&self.circuit.setup().exceptions);
        }
        let message = "the patterns are for a circuit with other ports or flip-flops";
        Err(netlist::Problem::error("columns", message, "save them, and load them for this circuit"))
    }

    /// Reads a pattern file: ours, STIL, a VCD waveform, or one of Tessent, Fault, Atalanta, HOPE or quaigh.
    pub fn load(circuit: &Circuit, path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read(circuit, Source::read(path.as_ref()), Some(path.as_ref()))
    }

    /// Reads the text of a pattern file. At its simplest that is a stimulus on each line.
    pub fn parse(circuit: &Circuit, text: &str) -> Result<Self, Error> {
        Self::read(circuit, Source::from_bytes("patterns", text.as_bytes().to_vec()), None)
    }

    fn read(circuit: &Circuit, source: Result<Source, netlist::Problem>, path: Option<&Path>) -> Result<Self, Error> {
        let read = |source| {
            let (design, setup, scope) = (circuit.design(), circuit.setup(), circuit.origin().options.scope.as_deref());
            let context = Context { design, scan: Some(setup.scan()), scope, infer: &|_, _| Ok(setup.clone()) };
            let opened = PatternSource::open(source, context)?;
            circuit
                .check_exceptions(&opened.stated.settings.exceptions)
                .map_err(|problem| problem.in_file(&opened.source.name))?;
            Self::from_file(circuit, opened.read(design, setup)?, &opened.source, path)
        };
        source.and_then(read).map_err(Error::new)
    }

    /// The number of patterns.
    pub fn len(&self) -> usize {
        self.rows.stimuli.rows()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many of the first are chain tests.
    pub fn chain_tests(&self) -> usize {
        self.rows.chain_tests
    }

    /// Without scan, where a pattern is one clock cycle: the positions of each sequence. With scan there is none.
    pub fn sequences(&self) -> Vec<Range<usize>> {
        netlist::spans(&self.rows.starts, self.len()).collect()
    }

    /// The stimulus at a position from 0: a `0`, `1` or `X` for each input in its first cycle, then each flip-flop.
    /// A bidirectional port that is not driven is `Z`, and a clock or reset that pulses is `P`.
    pub fn stimulus(&self, position: usize) -> Option<String> {
        row(&self.rows.stimuli, position).map(|bits| self.circuit.setup().spell_stimulus(self.circuit.design(), &bits))
    }

    /// Its expected response: the outputs, then the flip-flops' next values.
    pub fn response(&self, position: usize) -> Option<String> {
        row(&self.rows.responses, position)
            .map(|bits| self.circuit.setup().spell_response(self.circuit.design(), &bits))
    }

    /// The inputs of its cycles after the first. Under full scan, the bit that a launch shifts in follows those of the last.
    pub fn later_cycles(&self, position: usize) -> Vec<String> {
        let spell = |cycle: usize| self.circuit.setup().spell_cycle(self.circuit.design(), &self.rows, position, cycle);
        (1..self.rows.cycles(position)).map(spell).collect()
    }

    /// Whether its last cycle follows the one before at speed.
    pub fn is_at_speed(&self, position: usize) -> bool {
        self.rows.sequel(position).is_at_speed
    }

    fn later_symbols(&self) -> impl Iterator<Item = String> {
        (0..self.rows.sequels.len()).flat_map(|position| self.later_cycles(position))
    }

    /// How many bits the stimuli have, in all their cycles.
    pub(crate) fn bits(&self) -> usize {
        self.stimulus(0).map_or(0, |bits| bits.len()) * self.len()
            + self.later_symbols().map(|bits| bits.len()).sum::<usize>()
    }

    /// How many of those are not X.
    pub(crate) fn specified_bits(&self) -> usize {
        let specified = |bits: String| bits.replace('X', "").len();
        let first = match self.circuit.design().bidirectional() {
            [] if self.circuit.protocol().is_none() => self.rows.stimuli.specified_bits(),
            _ => (0..self.len()).filter_map(|position| self.stimulus(position)).map(specified).sum(),
        };
        first + self.later_symbols().map(specified).sum::<usize>()
    }

    /// What was odd about the file that they came from.
    pub fn warnings(&self) -> Vec<Problem> {
        self.warnings.iter().cloned().map(Problem).collect()
    }

    /// Writes them to a `.pat` or `.test` file; unless they assume full scan, also as a testbench in `.v`,
    /// as `.csv` or as `.stil`. The file is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let claimed = PatternFormat::claim(path.as_ref(), &self.circuit);
        claimed.and_then(|(format, file)| self.stage(format, &file)?.commit()).map_err(Error::new)
    }

    pub(crate) fn stage<'a>(
        &self,
        format: PatternFormat,
        file: &'a OutputFile,
    ) -> Result<Staged<'a>, netlist::Problem> {
        file.stage(|out| format.write(out, &self.circuit, &self.rows))
    }
}
