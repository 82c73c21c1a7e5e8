//! Matching a file's columns to a design's.

use super::header::{Dialect, Header, NameList};
use atpg_sat_netlist::{Column, Design, Problem, Procedure, ResponseColumn, Setup};
use std::collections::{HashMap, VecDeque};

/// For each column of the file, the design's column.
#[derive(Debug)]
pub(super) struct ColumnMap {
    pub(super) stimulus: Vec<usize>,
    pub(super) response: Vec<usize>,
}

impl ColumnMap {
    pub(super) fn new(design: &Design, setup: &Setup, header: &Header) -> Result<Self, Problem> {
        let [inputs, outputs, flip_flops] = header.lists.each_ref().map(Option::as_ref);
        let [input_names, output_names, state_names] = setup.column_names(design);
        if header.dialect == Dialect::Atalanta && matches!(setup.procedure(), Procedure::FullScan) {
            let next_states = design.registers().iter().map(|register| match design.cell_inputs(register.cell) {
                &[data] => design.net_name(data),
                _ => &register.name,
            });
            return Ok(Self {
                stimulus: matched(inputs, &[input_names, state_names].concat(), "input")?,
                response: matched(outputs, &[output_names, next_states.collect()].concat(), "output")?,
            });
        }
        let registers = match setup.procedure() {
            Procedure::FullScan => matched(flip_flops, &state_names, "flip-flop")?,
            Procedure::Chains(protocol) => {
                let scanned = protocol.scanned();
                matched(flip_flops, &state_names, "flip-flop")?.into_iter().map(|cell| scanned[cell]).collect()
            }
            Procedure::Sequences(_) => Vec::new(),
        };
        let (columns, registers) = (setup.columns(design), || registers.iter().copied());
        let inputs = matched(inputs, &input_names, "input")?.into_iter().map(Column::Input);
        let outputs = matched(outputs, &output_names, "output")?.into_iter().map(ResponseColumn::Output);
        Ok(Self {
            stimulus: inputs.chain(registers().map(Column::Register)).map(|column| columns.stimulus(column)).collect(),
            response: outputs
                .chain(registers().map(ResponseColumn::Register))
                .map(|column| columns.response(column))
                .collect(),
        })
    }
}

/// The position in `known` of each name; or the positions in order, if there are no names. Outputs
/// may be left out, and then nothing is expected of them.
fn matched(list: Option<&NameList>, known: &[&str], kind: &str) -> Result<Vec<usize>, Problem> {
    let names = || known.iter().copied();
    let Some(list) = list.filter(|list| !list.names.iter().eq(names())) else { return Ok((0..known.len()).collect()) };
    let mut free: HashMap<&str, VecDeque<usize>> = HashMap::new();
    names().enumerate().for_each(|(position, name)| free.entry(name).or_default().push_back(position));
    let wrong = |message: String, remedy: String| Problem::error("columns", message, remedy).at(list.line);
    let belongs = || "check that the patterns belong to this circuit".to_owned();
    let mut columns = Vec::with_capacity(list.names.len());
    for name in &list.names {
        let quoted = Problem::quote(name);
        columns.push(match free.get_mut(name.as_str()).map(VecDeque::pop_front) {
            Some(Some(position)) => position,
            Some(None) => {
                return Err(wrong(
                    format!("the {kind} {quoted} is listed more often than the circuit has it"),
                    belongs(),
                ));
            }
            None => {
                let remedy = Problem::suggest(name, names(), &belongs());
                return Err(wrong(format!("the circuit has no {kind} {quoted}"), remedy));
            }
        });
    }
    match names().find(|name| !free[name].is_empty()) {
        Some(name) if kind != "output" => {
            Err(wrong(format!("the circuit's {kind} {} has no column", Problem::quote(name)), belongs()))
        }
        _ => Ok(columns),
    }
}
