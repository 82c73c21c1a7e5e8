//! Reading the lines of a pattern that has several cycles.

use super::columns::ColumnMap;
use super::row::{read_bit, read_response, read_stimulus};
use atpg_sat_netlist::{Column, Design, LaterCycle, Logic, Problem, Procedure, Schedule, Sequel, Setup};

/// A pattern whose last line is still to come.
#[derive(Debug, Default)]
pub(super) struct OpenPattern {
    sequel: Sequel,
    /// What its latest line expects of the outputs.
    outputs: Vec<Logic>,
}

/// How the bits of a line are read.
#[derive(Clone, Copy)]
pub(super) struct CycleReader<'a> {
    pub(super) design: &'a Design,
    pub(super) setup: &'a Setup,
    pub(super) columns: &'a ColumnMap,
}

impl CycleReader<'_> {
    /// Starts a pattern, given what follows the stimulus on its first line.
    pub(super) fn open(self, outputs: Option<&str>, is_at_speed: bool) -> Result<OpenPattern, Problem> {
        if matches!(self.setup.procedure(), Procedure::Sequences(_)) {
            let message = "without scan, a pattern has only one cycle";
            return Err(Problem::error(
                "scan-mode",
                message,
                "give each cycle a number, or leave the scan mode to the file",
            ));
        }
        Ok(OpenPattern { sequel: Sequel { is_at_speed, ..Sequel::default() }, outputs: self.outputs(outputs)? })
    }

    /// The outputs that a line other than the last expects.
    fn outputs(self, text: Option<&str>) -> Result<Vec<Logic>, Problem> {
        let (Some(text), columns) = (text, self.setup.columns(self.design)) else { return Ok(Vec::new()) };
        let (mut row, count) =
            (vec![Logic::X; columns.unloads().start], self.columns.response.len() - self.registers());
        read_response(columns, text, &self.columns.response[..count], &mut row).map_err(|problem| {
            match problem.code {
                "width" => {
                    Problem { remedy: "only a pattern's last line has the flip-flops' response".to_owned(), ..problem }
                }
                _ => problem,
            }
        })?;
        Ok(row)
    }

    fn registers(self) -> usize {
        self.columns.stimulus.len() - self.design.inputs().len()
    }

    /// Adds the cycle on a later line, and gives that line's last field if there is one beside the inputs.
    fn cycle<'t>(
        self,
        pattern: &mut OpenPattern,
        fields: &[&'t str],
        is_last: bool,
    ) -> Result<Option<&'t str>, Problem> {
        let (columns, inputs) = (self.setup.columns(self.design), self.design.inputs().len());
        if pattern.sequel.cycles.len() + 1 >= Schedule::MOST_CYCLES {
            let message = format!("the pattern has more than {} cycles", Schedule::MOST_CYCLES);
            return Err(Problem::error("limit", message, "use `--scan none` for long sequences"));
        }
        let (bits, rest) = match *fields {
            [response] if inputs == 0 && is_last => (String::new(), Some(response)),
            [] | [_] => (fields.concat(), None),
            [bits, response] => (bits.to_owned(), Some(response)),
            [bits, shifted_in, response] if shifted_in.len() == 1 => ([bits, shifted_in].concat(), Some(response)),
            _ => {
                let message =
                    format!("expected inputs and at most one response, found {}", Problem::quote(&fields.join(" ")));
                return Err(Problem::error(
                    "syntax",
                    message,
                    "write a later cycle as `+: 01 10`, with no space between its bits",
                ));
            }
        };
        let may_shift = is_last && pattern.sequel.is_at_speed && *self.setup.procedure() == Procedure::FullScan;
        let shifts = may_shift && bits.len() == inputs + 1;
        let (bits, shifted_in) = bits.split_at_checked(inputs).filter(|_| shifts).unwrap_or((&bits, ""));
        let mut row = vec![Logic::X; columns.stimulus_width()];
        read_stimulus(self.design, self.setup, bits, &self.columns.stimulus[..inputs], &mut row).map_err(
            |problem| match problem.code {
                "width" => Problem {
                    remedy: format!(
                        "a later cycle has one bit for each input{}",
                        if may_shift { ", and one more if a shift launches" } else { "" }
                    ),
                    ..problem
                },
                _ => problem,
            },
        )?;
        pattern.sequel.shifted_in = shifted_in.bytes().next().map(read_bit).transpose()?;
        let ports = columns.ports().map(|port: Column| row[columns.stimulus(port)]).collect();
        pattern.sequel.cycles.push(LaterCycle { ports, outputs_before: std::mem::take(&mut pattern.outputs) });
        Ok(rest)
    }

    /// Takes a line that is neither the first nor the last.
    pub(super) fn extend(self, pattern: &mut OpenPattern, fields: &[&str]) -> Result<(), Problem> {
        let outputs = self.cycle(pattern, fields, false)?;
        self.outputs(outputs).map(|outputs| pattern.outputs = outputs)
    }

    /// Takes the last line, and gives its response with the pattern's further cycles.
    pub(super) fn close<'t>(
        self,
        mut pattern: OpenPattern,
        fields: &[&'t str],
    ) -> Result<(Sequel, Option<&'t str>), Problem> {
        let response = self.cycle(&mut pattern, fields, true)?;
        Ok((pattern.sequel, response))
    }
}
