//! Reading patterns.

use super::columns::ColumnMap;
use super::cycles::{CycleReader, OpenPattern};
use super::header::{Dialect, Header};
use super::row::{is_pattern, read_response, read_stimulus};
use super::{CHAIN_TEST, LATER_CYCLE, SEQUENCE, SPEEDS};
use crate::notes::{FAULT_MODEL, Stated, parse_fault_model};
use crate::{Source, setup};
use atpg_sat_netlist::{Design, FaultModel, Logic, LogicMatrix, Patterns, Problem, Procedure, Setup};

/// What a pattern file holds.
#[derive(Clone, Debug)]
pub struct PatternFile {
    /// The patterns, in the design's column order.
    pub patterns: Patterns,
    /// What is odd about it.
    pub warnings: Vec<Problem>,
    /// Whether its values are those of a simulation. That may know a state that a chip would not have, and it does not tell
    /// who drove a bidirectional port.
    pub is_waveform: bool,
}

impl PatternFile {
    pub(crate) fn new(patterns: Patterns, warnings: Vec<Problem>) -> Self {
        Self { patterns, warnings, is_waveform: false }
    }
}

/// The fault model that patterns were made for, if their header names one. It needs no circuit, and also takes our STIL.
pub fn fault_model(source: &Source) -> Result<Option<FaultModel>, Problem> {
    let named = source.lines().find_map(|(number, line)| {
        let comment = line.strip_prefix('*').or_else(|| line.strip_prefix("Ann {*")?.strip_suffix("*}"))?;
        let (_, name) = comment.split_once(':').filter(|(key, _)| key.trim().eq_ignore_ascii_case(FAULT_MODEL))?;
        Some(parse_fault_model(name.trim()).map_err(|problem| problem.at(number).in_file(&source.name)))
    });
    named.transpose()
}

/// Reads a pattern file's header.
pub fn stated(source: &Source, design: &Design) -> Result<Stated, Problem> {
    let mut header = Header::new(source.decoding);
    for (number, comment) in source.lines().filter_map(|(number, line)| Some((number, line.strip_prefix('*')?))) {
        header.comment(number, comment).map_err(|problem| problem.at(number).in_file(&source.name))?;
    }
    let scan = header.scan.map(|(_, mode)| mode);
    let lines = header
        .setup
        .iter()
        .filter(|(_, line)| matches!(scan, Some("chains" | "none")) || line.starts_with("exceptions ="));
    let lines = lines.map(|(number, line)| (*number, line.as_str()));
    let settings = setup::read_lines(source, &lines.collect::<Vec<(u32, &str)>>(), design)?;
    Ok(Stated { scan, holds: header.holds, settings, at_speed: header.at_speed })
}

/// Reads the patterns of a file, for a test under this set-up.
pub fn read(source: &Source, design: &Design, setup: &Setup) -> Result<PatternFile, Problem> {
    let [stimuli, responses] = setup.widths(design).map(LogicMatrix::new);
    let mut reader = Reader {
        design,
        setup,
        marks: Vec::new(),
        is_marked: false,
        header: Header::new(source.decoding),
        columns: None,
        patterns: Patterns::new(stimuli, responses),
        is_start: true,
        is_log: false,
        speed: None,
        open: None,
        is_continued: false,
        row: Vec::new(),
    };
    let mut last = 1;
    let mut bit_lines = source.lines().filter(|(_, line)| !line.is_empty() && !line.starts_with('*')).skip(1);
    for (number, line) in source.lines().filter(|(_, line)| !line.is_empty()) {
        last = number;
        if !line.starts_with('*') {
            reader.is_continued = bit_lines.next().and_then(|(_, next)| later_cycle(next)).is_some();
        }
        reader.line(number, line).map_err(|mut problem| {
            if problem.code == "width" && source.ends_within(number) {
                problem.remedy += "; the file ends here, so it may be cut off";
            }
            problem.line = problem.line.or(Some(number));
            problem.in_file(&source.name)
        })?;
    }
    let (patterns, warnings) = reader.finish(last).map_err(|problem| problem.in_file(&source.name))?;
    Ok(PatternFile::new(patterns, warnings.into_iter().map(|warning| warning.in_file(&source.name)).collect()))
}

struct Reader<'a> {
    design: &'a Design,
    setup: &'a Setup,
    /// Through chains: which patterns are chain tests, and whether the next one is.
    marks: Vec<bool>,
    is_marked: bool,
    /// Without scan: whether the next pattern starts a sequence.
    is_start: bool,
    header: Header,
    /// Fixed when the first pattern after a header is met.
    columns: Option<ColumnMap>,
    patterns: Patterns,
    /// Whether patterns come as `test 1: ...`, among other text, as in HOPE's log.
    is_log: bool,
    /// Whether the next pattern is at speed, if a comment has said so.
    speed: Option<bool>,
    /// Whether a later cycle follows the line at hand.
    is_continued: bool,
    open: Option<OpenPattern>,
    row: Vec<Logic>,
}

/// The rest of a line that has a later cycle.
fn later_cycle(line: &str) -> Option<&str> {
    let (sign, colon) = LATER_CYCLE.split_at(1);
    line.strip_prefix(sign)?.trim_start().strip_prefix(colon)
}

/// The words of a line, up to any comment.
fn fields(bits: &str) -> Vec<&str> {
    bits.split_ascii_whitespace().take_while(|field| !field.starts_with('*')).collect()
}

/// Whether a line names a fault, as Atalanta does above that fault's patterns: `a->y /1`.
fn names_fault(line: &str) -> bool {
    line.ends_with(" /0") || line.ends_with(" /1")
}

/// Whether a comment starts a sequence: the word alone, or with a number and any remark. So does a further header.
fn starts_sequence(comment: &str) -> bool {
    let comment = comment.trim().to_ascii_lowercase();
    let rest = comment.strip_prefix(SEQUENCE).map(|rest| rest.trim_matches([' ', '\t', ':', '#']));
    rest.is_some_and(|rest| rest.chars().next().is_none_or(|first| first.is_ascii_digit()))
        || ["scan:", "atpg-sat patterns"].iter().any(|opening| comment.starts_with(opening))
}

impl Reader<'_> {
    fn line(&mut self, number: u32, line: &str) -> Result<(), Problem> {
        if let Some(comment) = line.strip_prefix('*') {
            // Files that were joined end to end each have their own header.
            if self.columns.is_some() && Header::names_columns(comment) {
                (self.columns, self.header.lists) = (None, Default::default());
                self.is_start = true;
            }
            self.is_start |= starts_sequence(comment);
            self.is_marked |= comment.trim() == CHAIN_TEST;
            self.speed = SPEEDS
                .iter()
                .position(|speed| comment.trim().eq_ignore_ascii_case(speed))
                .map(|at| at == 1)
                .or(self.speed);
            self.header.comment(number, comment)?;
            return match self.header.scan {
                Some((_, mode)) if mode != self.setup.scan() => {
                    let message =
                        format!("the patterns are for `--scan {mode}`, not for `--scan {}`", self.setup.scan());
                    Err(Problem::error("scan-mode", message, "leave the scan mode to the file"))
                }
                _ => Ok(()),
            };
        }
        if let Some(bits) = later_cycle(line) {
            return self.later_cycle(&fields(bits));
        }
        self.is_marked |= line.rsplit_once('*').is_some_and(|(_, comment)| comment.trim() == CHAIN_TEST);
        let logged = line.strip_prefix("test ").filter(|rest| rest.contains(':'));
        self.is_log |= logged.is_some();
        let is_other_text = match logged {
            Some(_) => false,
            None => {
                (self.is_log && !is_pattern(line))
                    || line == "END"
                    || (self.header.dialect == Dialect::Atalanta && names_fault(line))
            }
        };
        if is_other_text || self.header.continues_with(line)? {
            return Ok(());
        }
        self.pattern(logged.unwrap_or(line))
    }

    fn pattern(&mut self, line: &str) -> Result<(), Problem> {
        let (number, bits) = line.split_once(':').unwrap_or(("", line));
        let number = match number.trim() {
            "" => None,
            digits => Some(digits.parse::<u64>().map_err(|_| {
                let message = format!("expected a pattern's number before `:`, found {}", Problem::quote(digits));
                Problem::error("syntax", message, "write a pattern as `1: 0101 10`, and start a comment with `*`")
            })?),
        };
        let mut fields = fields(bits);
        if let [.., _, "faults", "detected"] = fields[..] {
            fields.truncate(fields.len() - 3);
        }
        self.is_start |= self.header.dialect == Dialect::Quaigh;
        if self.header.dialect == Dialect::Quaigh && fields.len() > 1 {
            if !self.design.registers().is_empty() && !matches!(self.setup.procedure(), Procedure::Sequences(_)) {
                let message = "the pattern is a sequence of time steps, which a full-scan test cannot apply";
                return Err(Problem::error(
                    "scan-mode",
                    message,
                    "use `--scan none`, or generate them with the flip-flops cut",
                ));
            }
            return fields.into_iter().try_for_each(|step| self.push(number, step, None));
        }
        if self.patterns.stimuli.width() == 0 {
            fields.insert(0, "");
        }
        match fields[..] {
            [] => self.push(number, "", None),
            [stimulus] => self.push(number, stimulus, None),
            [stimulus, response] => self.push(number, stimulus, Some(response)),
            _ => {
                let message =
                    format!("expected a stimulus and at most one response, found {}", Problem::quote(bits.trim()));
                Err(Problem::error(
                    "syntax",
                    message,
                    "write a pattern as `1: 0101 10`, with no space between its bits",
                ))
            }
        }
    }

    fn push(&mut self, number: Option<u64>, stimulus: &str, response: Option<&str>) -> Result<(), Problem> {
        let columns = match &mut self.columns {
            Some(columns) => columns,
            unset => unset.insert(ColumnMap::new(self.design, self.setup, &self.header)?),
        };
        let (design, Patterns { stimuli, numbers, starts, .. }) = (self.design, &mut self.patterns);
        self.row.clear();
        self.row.resize(stimuli.width(), Logic::X);
        read_stimulus(design, self.setup, stimulus, &columns.stimulus, &mut self.row)?;
        stimuli.push(&self.row);
        let is_timed = self.header.fault_model.unwrap_or(self.setup.fault_model) == FaultModel::Transition;
        let (reader, is_at_speed) =
            (CycleReader { design, setup: self.setup, columns }, self.speed.take().unwrap_or(is_timed));
        self.open = self.is_continued.then(|| reader.open(response, is_at_speed)).transpose()?;
        match self.setup.procedure() {
            Procedure::FullScan => {}
            Procedure::Chains(_) => self.marks.push(std::mem::take(&mut self.is_marked) && !self.is_continued),
            Procedure::Sequences(_) => starts.extend(std::mem::take(&mut self.is_start).then_some(numbers.len())),
        }
        numbers.push(number.unwrap_or(numbers.len() as u64 + 1));
        if self.is_continued { Ok(()) } else { self.push_response(response) }
    }

    fn push_response(&mut self, response: Option<&str>) -> Result<(), Problem> {
        self.row.clear();
        self.row.resize(self.patterns.responses.width(), Logic::X);
        if let Some((response, columns)) = response.zip(self.columns.as_ref()) {
            read_response(self.setup.columns(self.design), response, &columns.response, &mut self.row)?;
        }
        self.patterns.responses.push(&self.row);
        Ok(())
    }

    fn later_cycle(&mut self, fields: &[&str]) -> Result<(), Problem> {
        let (Some(mut pattern), Some(columns)) = (self.open.take(), &self.columns) else {
            let message = "a later cycle has no pattern before it";
            return Err(Problem::error("syntax", message, "start each pattern with its number and its stimulus"));
        };
        let reader = CycleReader { design: self.design, setup: self.setup, columns };
        if self.is_continued {
            return reader.extend(&mut pattern, fields).map(|()| self.open = Some(pattern));
        }
        let (sequel, response) = reader.close(pattern, fields)?;
        self.patterns.set_sequel(self.patterns.numbers.len() - 1, sequel);
        self.push_response(response)
    }

    fn finish(self, last: u32) -> Result<(Patterns, Vec<Problem>), Problem> {
        let found = self.patterns.numbers.len();
        if found == 0 {
            if !matches!(self.header.count, Some((_, 0))) {
                return Err(
                    Problem::error("empty", "the file holds no pattern", "if it was cut off, copy it again").at(last)
                );
            }
            ColumnMap::new(self.design, self.setup, &self.header)?;
        }
        let mut warnings = Vec::new();
        if let Some((line, count)) = self.header.count.filter(|&(_, count)| found < count) {
            let message =
                format!("the header counts {count} patterns, but the file holds {found}, so it may be cut off");
            warnings.push(
                Problem::warning("cut-off", message, "copy it again; or, if you took patterns out, delete this line")
                    .at(line),
            );
        }
        if let Some((line, _)) =
            self.header.circuit_hash.filter(|(_, hash)| *hash != self.design.fingerprint().to_string())
        {
            let remedy = "if the circuit has changed, generate them again; they are graded on this one";
            warnings.push(
                Problem::warning(
                    "other-circuit",
                    "the patterns were written for a circuit with another structure",
                    remedy,
                )
                .at(line),
            );
        }
        let is_other = |(_, hash): &(u32, String)| *hash != self.setup.fingerprint(self.design).to_string();
        if let Some((line, _)) = self
            .header
            .setup_hash
            .filter(|hash| matches!(self.setup.procedure(), Procedure::Chains(_)) && is_other(hash))
        {
            let (message, remedy) =
                ("the patterns were written under another set-up", "they are graded under this one");
            warnings.push(Problem::warning("other-setup", message, remedy).at(line));
        }
        let is_literal =
            !matches!(self.setup.procedure(), Procedure::FullScan) && self.patterns.responses.specified_bits() > 0;
        Ok((Patterns { is_literal, ..self.patterns }.with_chain_tests_first(&self.marks), warnings))
    }
}
