//! Names that a format can hold, each used once.

use atpg_sat_netlist::{CellKind, Design, NetId, Problem};
use foldhash::HashSet;
use index_vec::IndexVec;

pub(crate) struct Spelling {
    is_writable: fn(char) -> bool,
    taken: HashSet<String>,
    /// The first name that a user would look for in vain, and how many there are.
    changed: Option<(String, String, usize)>,
}

impl Spelling {
    pub(crate) fn new(is_writable: fn(char) -> bool) -> Self {
        Self { is_writable, taken: HashSet::default(), changed: None }
    }

    /// The name with `_` for each character that cannot be written.
    pub(crate) fn clean(&self, name: &str) -> String {
        let clean = name.replace(|c: char| !(self.is_writable)(c), "_");

        if clean.is_empty() { "_".to_owned() } else { clean }
    }

    /// A name like this one that is not yet taken.
    pub(crate) fn fresh(&mut self, name: &str) -> String {
        let mut spelled = self.clean(name);
        while !self.taken.insert(spelled.clone()) {
            spelled = format!("{spelled}${}", self.taken.len());
        }
        spelled
    }

    /// The same for a name that users know, so that a change is worth a warning.
    pub(crate) fn keep(&mut self, name: &str) -> String {
        let spelled = self.fresh(name);
        if spelled != name {
            self.changed.get_or_insert_with(|| (name.to_owned(), spelled.clone(), 0)).2 += 1;
        }
        spelled
    }

    /// Names for the nets and the outputs, where a port is named by a net. An output gives its name
    /// to its net if that is free to take it; otherwise the writer needs a buffer between the two.
    pub(crate) fn nets_and_outputs(&mut self, design: &Design) -> (IndexVec<NetId, String>, Vec<String>) {
        let mut nets: IndexVec<NetId, Option<String>> = design.nets().map(|_| None).collect();
        let states = design.registers().iter().flat_map(|register| design.cell_outputs(register.cell));
        for &net in design.inputs().iter().chain(states) {
            nets[net] = Some(self.keep(design.net_name(net)));
        }
        let [_, names, _] = design.column_names();
        for (&name, &net) in names.iter().zip(design.outputs()).filter(|&(&name, &net)| name == design.net_name(net)) {
            nets[net].get_or_insert_with(|| self.keep(name));
        }
        let mut known = foldhash::HashMap::default();
        let output = |(name, &net): (&str, &NetId)| {
            let of_net = nets[net].clone().filter(|_| name == design.net_name(net));
            let spelled: &mut String =
                known.entry((name.to_owned(), net)).or_insert_with(|| of_net.unwrap_or_else(|| self.keep(name)));
            nets[net].get_or_insert_with(|| spelled.clone());
            spelled.clone()
        };
        let outputs = names.into_iter().zip(design.outputs()).map(output).collect();
        (
            nets.into_iter_enumerated()
                .map(|(net, name)| name.unwrap_or_else(|| self.fresh(design.net_name(net))))
                .collect(),
            outputs,
        )
    }

    /// Takes the inputs of a wide XOR or XNOR down to two, and gives the XORs that go before it, each
    /// as its output and its two inputs.
    pub(crate) fn narrow_parity(
        &mut self,
        kind: &CellKind,
        output: &str,
        inputs: &mut Vec<String>,
    ) -> Vec<(String, Vec<String>)> {
        let mut parts = Vec::new();
        while matches!(kind, CellKind::Xor | CellKind::Xnor) && inputs.len() > 2 {
            let (part, pair) = (self.fresh(&format!("{output}$xor")), inputs.split_off(inputs.len() - 2));
            inputs.push(part.clone());
            parts.push((part, pair));
        }
        parts
    }

    pub(crate) fn warning(self) -> Option<Problem> {
        let (name, spelled, count) = self.changed?;
        let message = format!(
            "{count} of the names cannot stand in this format, such as {}, which became {}",
            Problem::quote(&name),
            Problem::quote(&spelled)
        );
        Some(Problem::warning("renamed", message, "ports and flip-flops keep their order, so match them by position"))
    }
}

/// Each net with a name that it must also have, as an output.
pub(crate) fn aliases<'a>(
    design: &Design,
    nets: &'a IndexVec<NetId, String>,
    outputs: &'a [String],
) -> Vec<(&'a str, &'a str)> {
    let mut seen = HashSet::default();
    let pairs = design.outputs().iter().zip(outputs).map(|(&net, name)| (nets[net].as_str(), name.as_str()));
    pairs.filter(|&(net, name)| net != name && seen.insert(name)).collect()
}

/// A name as DEF and SDC have it, with a backslash before each character that means something there.
pub(crate) fn escaped(name: &str) -> String {
    name.chars().flat_map(|c| "/[]\\{}*?#;\"".contains(c).then_some('\\').into_iter().chain([c])).collect()
}

/// The same for a port's bit. The brackets of a vector's index stay as they are.
pub(crate) fn escaped_port(design: &Design, bit: &str) -> String {
    let is_vector =
        |name: &str| design.declared_ports().iter().any(|(port, _)| port.span.is_some() && port.name == name);
    match bit.rsplit_once('[') {
        Some((name, index)) if is_vector(name) => format!("{}[{index}", escaped(name)),
        _ => escaped(bit),
    }
}
