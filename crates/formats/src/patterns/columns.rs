//! Matching a file's columns to a design's.

use super::header::{Dialect, Header, NameList};
use atpg_sat_netlist::{Design, NetId, Problem, nearest_name};
use std::collections::{HashMap, VecDeque};

/// For each column of the file, the design's column.
#[derive(Debug)]
pub(super) struct Columns {
    pub(super) stimulus: Vec<usize>,
    pub(super) response: Vec<usize>,
}

impl Columns {
    pub(super) fn new(design: &Design, header: &Header) -> Result<Self, Problem> {
        let [inputs, outputs, flip_flops] = header.lists.each_ref().map(Option::as_ref);
        if header.dialect == Dialect::Atalanta {
            let sources: Vec<NetId> = design.inputs().iter().copied().chain(design.state_nets()).collect();
            let sinks: Vec<NetId> = design.outputs().iter().copied().chain(design.next_state_nets()).collect();
            return Ok(Self {
                stimulus: matched(design, inputs, &sources, "input")?,
                response: matched(design, outputs, &sinks, "output")?,
            });
        }
        let state = matched(design, flip_flops, &design.state_nets().collect::<Vec<NetId>>(), "flip-flop")?;
        let with_state = |list: Option<&NameList>, ports: &[NetId], kind: &str| {
            let mut columns = matched(design, list, ports, kind)?;
            columns.extend(state.iter().map(|column| ports.len() + column));
            Ok(columns)
        };
        Ok(Self {
            stimulus: with_state(inputs, design.inputs(), "input")?,
            response: with_state(outputs, design.outputs(), "output")?,
        })
    }
}

/// The position in `nets` of each name; or the positions in order, if there are no names. Outputs
/// may be left out, and then nothing is expected of them.
fn matched(design: &Design, list: Option<&NameList>, nets: &[NetId], kind: &str) -> Result<Vec<usize>, Problem> {
    let names = || nets.iter().map(|&net| design.net_name(net));
    let Some(list) = list.filter(|list| !list.names.iter().eq(names())) else { return Ok((0..nets.len()).collect()) };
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
                let remedy = nearest_name(name, names())
                    .map_or_else(belongs, |near| format!("did you mean {}?", Problem::quote(near)));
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
