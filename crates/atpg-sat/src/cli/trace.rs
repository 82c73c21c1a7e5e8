//! The steps of one search, in the design's names, for `explain -v`.

use super::summary::quoted;
use crate::Circuit;
use atpg_sat_model::{Assignment, Event, NodeId};
use atpg_sat_netlist::{Logic, NetId};
use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::Mutex;

/// Prints each step to standard error as it happens.
pub(super) struct Tracer<'a> {
    circuit: &'a Circuit,
    /// The first net that carries each node, and whether it is the inverse.
    nets: HashMap<NodeId, (NetId, bool)>,
    /// The number of open decisions, and the implications that are not printed yet.
    state: Mutex<(usize, Vec<String>)>,
}

impl<'a> Tracer<'a> {
    pub(super) fn new(circuit: &'a Circuit) -> Self {
        let lits = circuit.design().order().iter().rev().map(|&net| (net, circuit.lowering().nets[net]));
        let nets = lits.map(|(net, lit)| (lit.node(), (net, lit.is_inverted()))).collect();
        Self { circuit, nets, state: Mutex::default() }
    }

    /// A line inside a cell or a wide gate has no name, and goes by its number.
    fn name(&self, node: NodeId) -> String {
        self.nets
            .get(&node)
            .map_or_else(|| format!("#{}", node.index()), |&(net, _)| quoted(self.circuit.design().net_name(net)))
    }

    fn spell(&self, line: Assignment) -> String {
        let is_inverse = Logic::from(self.nets.get(&line.node).is_some_and(|&(_, inverted)| inverted));
        let [good, faulty] = [line.good, line.faulty].map(|value| (value ^ is_inverse).symbol());
        let value = match line.differs {
            Some(differs) => (if differs { "different" } else { "equivalent" }).to_owned(),
            None if good == faulty => good.to_string(),
            None => format!("{good}/{faulty}"),
        };
        format!("{}={value}", self.name(line.node))
    }

    pub(super) fn show(&self, event: Event) {
        let (depth, implied) = &mut *self.state.lock().expect("printing does not panic");
        if let Event::Imply(line) = event {
            return implied.extend(self.nets.contains_key(&line.node).then(|| self.spell(line)));
        }
        flush(*depth, implied);
        let (label, text);
        (*depth, label, text) = match event {
            Event::Start(engine) => {
                (0, "search", format!("{engine}; a value is good/faulty, and the number counts the open decisions"))
            }
            Event::Decide(line) => (*depth + 1, "decision", self.spell(line)),
            Event::Conflict(Some(node)) => (*depth, "conflict", format!("at {}", self.name(node))),
            Event::Conflict(None) | Event::Imply(_) => {
                (*depth, "conflict", "no test is left under these decisions".to_owned())
            }
            Event::Backtrack(left) => (left, "backtrack", String::new()),
            Event::Restart => (0, "restart", "the lines that have failed come first".to_owned()),
        };
        print(*depth, label, &text);
    }
}

impl Drop for Tracer<'_> {
    fn drop(&mut self) {
        self.state.get_mut().into_iter().for_each(|(depth, implied)| flush(*depth, implied));
    }
}

fn flush(depth: usize, implied: &mut Vec<String>) {
    const ON_A_LINE: usize = 8;
    std::mem::take(implied).chunks(ON_A_LINE).for_each(|lines| print(depth, "implication", &lines.join(" ")));
}

fn print(depth: usize, label: &str, text: &str) {
    // With standard error gone there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "{}", format!("{depth:>4}  {label:<12}{text}").trim_end());
}
