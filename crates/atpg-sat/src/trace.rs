//! The steps of one search, in the design's names, for `explain -v`.

use crate::words::quoted;
use crate::{Circuit, Control};
use atpg_sat_model::{Assignment, Event, Fault, NodeId, Origin};
use atpg_sat_netlist::{Logic, NetId};
use std::collections::HashMap;

use std::sync::{Mutex, PoisonError};

/// Tells each step to the callback as it happens.
pub(crate) struct Tracer<'a> {
    circuit: &'a Circuit,
    control: &'a Control,
    /// The first net that carries each node, and whether it is the inverse.
    nets: HashMap<NodeId, (NetId, bool)>,
    /// For each other node, a net that it helps to make.
    owners: HashMap<NodeId, NetId>,
    /// The number of open decisions, and the implications that are not told yet.
    state: Mutex<(usize, Vec<Assignment>)>,
}

impl<'a> Tracer<'a> {
    pub(crate) fn new(circuit: &'a Circuit, control: &'a Control) -> Self {
        let lits = circuit.design().order().iter().rev().map(|&net| (net, circuit.lowering().nets[net]));
        let nets: HashMap<NodeId, (NetId, bool)> =
            lits.map(|(net, lit)| (lit.node(), (net, lit.is_inverted()))).collect();
        let mut owners = HashMap::new();
        for (id, node) in circuit.lowering().model.nodes().iter_enumerated().rev() {
            if let Some(net) = nets.get(&id).map(|&(net, _)| net).or(owners.get(&id).copied()) {
                let unnamed = node.fanins().iter().filter(|fanin| !nets.contains_key(&fanin.node()));
                owners.extend(unnamed.map(|fanin| (fanin.node(), net)));
            }
        }
        Self { circuit, control, nets, owners, state: Mutex::default() }
    }

    fn tell(&self, depth: usize, label: &str, text: &str) {
        self.control.tell(crate::Event::Step(format!("{depth:>4}  {label:<12}{text}").trim_end()));
    }

    /// Says how the searches see the fault. Up to the next stem its effect has one way only, so they start there.
    pub(crate) fn introduce(&self, fault: Fault) {
        let model = &self.circuit.lowering().model;
        let Origin::Flip(stem) = Origin::of(model, fault) else { return };
        let mut needs = Vec::new();
        model.necessary(fault, |_| false, &mut needs);
        let needs = needs.iter().map(|need| {
            let value = Logic::from(!need.is_inverted());
            self.spell(Assignment { node: need.node(), good: value, faulty: value, differs: None })
        });
        let (stem, needs) = (self.name(stem), needs.collect::<Vec<String>>().join(" "));
        self.tell(0, "fault", &format!("inverts {stem} just if {needs}"));
        self.tell(0, "", &format!("so the search takes {stem} as inverted, and shows only good values before it"));
    }

    /// A line inside a cell or a wide gate has no name, and goes by its number and the net that it leads to.
    fn name(&self, node: NodeId) -> String {
        let name = |net: NetId| quoted(self.circuit.design().net_name(net));
        match (self.nets.get(&node), self.owners.get(&node)) {
            (Some(&(net, _)), _) => name(net),
            (None, Some(&net)) => format!("#{}({})", node.index(), name(net)),
            (None, None) => format!("#{}", node.index()),
        }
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

    pub(crate) fn show(&self, event: Event) {
        let (depth, implied) = &mut *self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if let Event::Imply(line) = event {
            return implied.extend(self.nets.contains_key(&line.node).then_some(line));
        }
        self.flush(*depth, implied);
        let (label, text);
        (*depth, label, text) = match event {
            Event::Start(engine) => {
                (0, "search", format!("{engine}; a value is good/faulty, and the number counts the open decisions"))
            }
            Event::Decide(line) => (*depth + 1, "decision", self.spell(line)),
            Event::Conflict(Some(node)) => (*depth, "conflict", format!("no value fits {}", self.name(node))),
            Event::Conflict(None) | Event::Imply(_) => {
                (*depth, "conflict", "no test is left under these decisions".to_owned())
            }
            Event::Backtrack(left) => (left, "backtrack", String::new()),
            Event::Restart => (0, "restart", "the lines that have failed come first".to_owned()),
        };
        self.tell(*depth, label, &text);
    }

    /// Tells the implications. Some searches tell a line's two values apart, and here they are joined.
    fn flush(&self, depth: usize, implied: &mut Vec<Assignment>) {
        const ON_A_LINE: usize = 8;
        let (mut lines, mut places) = (Vec::new(), HashMap::new());
        for line in implied.drain(..) {
            let place = *places.entry(line.node).or_insert(lines.len());
            lines.extend((place == lines.len()).then_some(line));
            let Assignment { good, faulty, differs, .. } = &mut lines[place];
            for (old, new) in [(&mut *good, line.good), (&mut *faulty, line.faulty)] {
                *old = if new == Logic::X { *old } else { new };
            }
            *differs = differs.or(line.differs).filter(|_| [*good, *faulty] == [Logic::X; 2]);
        }
        let lines: Vec<String> = lines.into_iter().map(|line| self.spell(line)).collect();
        lines.chunks(ON_A_LINE).for_each(|lines| self.tell(depth, "implication", &lines.join(" ")));
    }
}

impl Drop for Tracer<'_> {
    fn drop(&mut self) {
        if let Ok((depth, implied)) = self.state.lock().as_deref_mut() {
            self.flush(*depth, implied);
        }
    }
}
