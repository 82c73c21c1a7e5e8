//! Reading patterns.

use super::columns::Columns;
use super::header::{Dialect, Header};
use crate::Source;
use atpg_sat_netlist::{Design, Logic, LogicMatrix, Patterns, Problem};

/// What a pattern file holds.
#[derive(Clone, Debug)]
pub struct PatternFile {
    /// The patterns, in the design's column order.
    pub patterns: Patterns,
    /// Whether its header says that they are for full scan.
    pub is_full_scan: bool,
    /// The ports that its header says they hold.
    pub holds: Vec<(String, bool)>,
    /// What is odd about it.
    pub warnings: Vec<Problem>,
}

/// Reads a pattern file.
pub fn read(source: &Source, design: &Design) -> Result<PatternFile, Problem> {
    let mut reader = Reader {
        design,
        header: Header::default(),
        columns: None,
        patterns: Patterns::new(LogicMatrix::new(design.stimulus_width()), LogicMatrix::new(design.response_width())),
        is_log: false,
        row: Vec::new(),
    };
    let mut last = 1;
    for (number, line) in source.lines().filter(|(_, line)| !line.is_empty()) {
        last = number;
        reader.line(number, line).map_err(|mut problem| {
            if problem.code == "width" && source.ends_within(number) {
                problem.remedy += "; the file ends here, so it may be cut off";
            }
            problem.line = problem.line.or(Some(number));
            problem.in_file(&source.name)
        })?;
    }
    let (is_full_scan, holds) = (reader.header.is_full_scan, std::mem::take(&mut reader.header.holds));
    let (patterns, warnings) = reader.finish(last).map_err(|problem| problem.in_file(&source.name))?;
    Ok(PatternFile {
        patterns,
        is_full_scan,
        holds,
        warnings: warnings.into_iter().map(|warning| warning.in_file(&source.name)).collect(),
    })
}

/// Reads one stimulus whose bits are in the design's own order.
pub fn parse_stimulus(design: &Design, text: &str) -> Result<Vec<Logic>, Problem> {
    let (mut row, columns) = (vec![Logic::X; design.stimulus_width()], Columns::new(design, &Header::default())?);
    parse_bits(design, "stimulus", text.trim(), &columns.stimulus, &mut row).map(|()| row)
}

struct Reader<'a> {
    design: &'a Design,
    header: Header,
    /// Fixed when the first pattern after a header is met.
    columns: Option<Columns>,
    patterns: Patterns,
    /// Whether patterns come as `test 1: ...`, among other text, as in HOPE's log.
    is_log: bool,
    row: Vec<Logic>,
}

/// Whether a line names a fault, as Atalanta does above that fault's patterns: `a->y /1`.
fn names_fault(line: &str) -> bool {
    line.ends_with(" /0") || line.ends_with(" /1")
}

impl Reader<'_> {
    fn line(&mut self, number: u32, line: &str) -> Result<(), Problem> {
        if let Some(comment) = line.strip_prefix('*') {
            // Files that were joined end to end each have their own header.
            if self.columns.is_some() && Header::names_columns(comment) {
                (self.columns, self.header.lists) = (None, Default::default());
            }
            return self.header.comment(number, comment);
        }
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
        if is_other_text || self.header.continues_with(line) {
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
        let mut fields: Vec<&str> = bits.split_ascii_whitespace().take_while(|field| !field.starts_with('*')).collect();
        if let [.., _, "faults", "detected"] = fields[..] {
            fields.truncate(fields.len() - 3);
        }
        if self.header.dialect == Dialect::Quaigh && fields.len() > 1 {
            if !self.design.registers().is_empty() {
                let message = "the pattern is a sequence of time steps, which a full-scan test cannot apply";
                return Err(Problem::error("scan-mode", message, "generate the patterns with the flip-flops cut"));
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
            unset => unset.insert(Columns::new(self.design, &self.header)?),
        };
        let (design, Patterns { stimuli, responses, numbers }) = (self.design, &mut self.patterns);
        for (what, text, columns, matrix) in [
            ("stimulus", Some(stimulus), &columns.stimulus, stimuli),
            ("response", response, &columns.response, responses),
        ] {
            self.row.clear();
            self.row.resize(matrix.width(), Logic::X);
            if let Some(text) = text {
                parse_bits(design, what, text, columns, &mut self.row)?;
            }
            matrix.push(&self.row);
        }
        numbers.push(number.unwrap_or(numbers.len() as u64 + 1));
        Ok(())
    }

    fn finish(mut self, last: u32) -> Result<(Patterns, Vec<Problem>), Problem> {
        let found = self.patterns.numbers.len();
        if found == 0 {
            if !matches!(self.header.count, Some((_, 0))) {
                return Err(
                    Problem::error("empty", "the file holds no pattern", "if it was cut off, copy it again").at(last)
                );
            }
            Columns::new(self.design, &self.header)?;
        }
        if !self.patterns.numbers.is_sorted_by(|a, b| a < b) {
            self.patterns.numbers = (1..=found as u64).collect();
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
        Ok((self.patterns, warnings))
    }
}

/// What each byte means in a pattern.
static BITS: [Option<Logic>; 256] = {
    let mut table = [None; 256];
    table[b'0' as usize] = Some(Logic::Zero);
    table[b'1' as usize] = Some(Logic::One);
    table[b'x' as usize] = Some(Logic::X);
    table[b'X' as usize] = Some(Logic::X);
    table[b'-' as usize] = Some(Logic::X);
    table[b'z' as usize] = Some(Logic::X);
    table[b'Z' as usize] = Some(Logic::X);
    table
};

/// Whether a line has nothing but a number and bits, unlike the prose of a log.
fn is_pattern(line: &str) -> bool {
    let (number, bits) = line.split_once(':').unwrap_or(("", line));
    number.bytes().all(|byte| byte.is_ascii_digit())
        && bits.bytes().all(|byte| byte.is_ascii_whitespace() || BITS[usize::from(byte)].is_some())
}

fn parse_bits(design: &Design, what: &str, text: &str, columns: &[usize], row: &mut [Logic]) -> Result<(), Problem> {
    if let Some(position) = text.bytes().position(|byte| BITS[usize::from(byte)].is_none()) {
        let symbol: String = text[position..].chars().take(1).collect();
        let message = format!("bit {} of the {what} is {}", position + 1, Problem::quote(&symbol));
        return Err(Problem::error("bad-bit", message, "write 0, 1, or one of `X`, `x` and `-` for an unknown"));
    }
    if text.len() != columns.len() {
        let (state, ports) = (design.registers().len(), if what == "stimulus" { "input" } else { "output" });
        let message = format!("the {what} has {} bits, but {} are needed", text.len(), columns.len());
        return Err(Problem::error(
            "width",
            message,
            format!("give one bit for each {ports}, then one for each of the {state} flip-flops"),
        ));
    }
    for (byte, &column) in text.bytes().zip(columns) {
        row[column] = BITS[usize::from(byte)].unwrap_or(Logic::X);
    }
    if what == "stimulus" && !design.bidirectional().is_empty() {
        let mut symbols = vec![b'X'; row.len()];
        text.bytes().zip(columns).for_each(|(byte, &column)| symbols[column] = byte.to_ascii_uppercase());
        for (drive, &column) in row[columns.len()..].iter_mut().zip(design.bidirectional()) {
            *drive = match symbols[column] {
                b'Z' => Logic::Zero,
                b'0' | b'1' => Logic::One,
                _ => Logic::X,
            };
        }
    }
    Ok(())
}
