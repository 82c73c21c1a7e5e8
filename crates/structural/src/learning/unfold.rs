//! The miter of some origins, unfolded gate by gate as the search asks for it. Each origin has a
//! faulty copy of the circuit, and all share the good one.
//!
//! Every signal is two-valued. A node that may be X has two in each circuit: "surely 1" and "may
//! be 1". `path(l)` says that literal `l` is 1 in the good circuit and 0 in the faulty one, and
//! that such differences lead on to an output. Any test has such a path, in three values too.

use super::given::Given;
use super::graph::{Gate, Graph, Signal, Var};
use super::lemmas::{Known, Lemma, Literal};
use atpg_sat_model::{Assignment, Cone, Fault, InputValue, Lit, MAX_FANINS, Model, NodeId, Op, Origin, Testability};
use atpg_sat_netlist::Logic;
use foldhash::HashMap;
use std::borrow::Cow;
use std::sync::Arc;

/// A key is a node's number followed by these three bits.
const KEYS_PER_NODE: u32 = 8;
/// For a value, the "may be 1" signal; for a path or an exit, the inverted literal.
const SECOND: u32 = 1;
const ROLE: u32 = 6;
const GOOD: u32 = 0;
const FAULTY: u32 = 2;
const PATH: u32 = 4;
/// No path leads on from a stem.
const NO_EXIT: u32 = 6;

/// The parts of an unfolder that are as large as the model.
#[derive(Debug, Default)]
pub(super) struct Tables {
    cone: Cone,
    vars: Vec<u32>,
}

impl Tables {
    pub(super) fn new(model: &Model) -> Self {
        Self { cone: Cone::new(model), vars: vec![0; KEYS_PER_NODE as usize * model.nodes().len()] }
    }
}

#[derive(Debug)]
pub(super) struct Unfolder<'a> {
    model: &'a Model,
    pub(super) costs: Cow<'a, Testability>,
    /// The pattern that a test has to fit into.
    pub(super) given: Option<Given<'a>>,
    /// The nodes at which a path has ended, since that pattern blocks it.
    pub(super) walls: Vec<NodeId>,
    pub(super) lemmas: Option<Arc<Known>>,
    /// The cone of the copy at hand. Meanwhile its place in `cones` holds an empty one.
    cone: Cone,
    copy: u8,
    cones: Vec<Cone>,
    origins: Vec<Origin>,
    /// The variable of each key in the good circuit and the first copy, or 0.
    vars: Vec<u32>,
    /// Those of the other copies.
    more_vars: HashMap<(u8, u32), u32>,
    needs: Vec<Lit>,
    fanins: Vec<Signal>,
}

impl<'a> Unfolder<'a> {
    pub(super) fn new(model: &'a Model, costs: Cow<'a, Testability>, Tables { cone, vars }: Tables) -> Self {
        Self {
            model,
            costs,
            given: None,
            walls: Vec::new(),
            lemmas: None,
            cone,
            copy: 0,
            cones: vec![Cone::default()],
            origins: Vec::new(),
            vars,
            more_vars: HashMap::default(),
            needs: Vec::new(),
            fanins: Vec::new(),
        }
    }

    pub(super) fn into_tables(mut self, graph: &mut Graph) -> Tables {
        self.restart(graph);
        self.switch(0);
        Tables { cone: self.cone, vars: self.vars }
    }

    /// The signal that says a literal is surely 1 in the good circuit.
    pub(super) fn good(&mut self, graph: &mut Graph, lit: Lit) -> Signal {
        self.sure(graph, GOOD, lit)
    }

    pub(super) fn model(&self) -> &'a Model {
        self.model
    }

    fn origin(&self) -> &Origin {
        self.cone.origin()
    }

    /// Whether the graph has a faulty copy for this origin.
    pub(super) fn has(&self, origin: &Origin) -> bool {
        self.origins.contains(origin)
    }

    /// Starts on an empty graph.
    pub(super) fn restart(&mut self, graph: &mut Graph) {
        graph.vars.iter().for_each(|var| self.vars[var.key as usize] = 0);
        graph.clear();
        self.origins.clear();
        if !self.more_vars.is_empty() {
            self.more_vars.clear();
        }
    }

    #[inline(always)]
    fn switch(&mut self, copy: u8) {
        if copy != self.copy {
            std::mem::swap(&mut self.cone, &mut self.cones[usize::from(self.copy)]);
            std::mem::swap(&mut self.cone, &mut self.cones[usize::from(copy)]);
            self.copy = copy;
        }
    }

    /// Turns to the copy of an origin, and gives the work that this took.
    fn enter(&mut self, origin: Origin) -> usize {
        let known = self.origins.iter().position(|other| *other == origin);
        let copy = known.unwrap_or(self.origins.len());
        if copy == self.cones.len() {
            self.cones.push(Cone::new(self.model));
        }
        self.switch(u8::try_from(copy).expect("a search takes few faults at once"));
        if known.is_some() {
            return 0;
        }
        self.origins.push(origin.clone());
        self.cone.move_to(self.model, origin);
        self.cone.nodes().len()
    }

    /// The good-circuit literal that an assigned variable says is surely 1, if it says so of any.
    pub(super) fn good_literal(&self, graph: &Graph, signal: Signal) -> Option<Lit> {
        let key = graph.vars[signal.var()].key;
        let node = NodeId::from_raw(key / KEYS_PER_NODE);
        let is_sure = !self.model.node(node).may_be_unknown() || signal.is_inverted() == (key & SECOND != 0);
        (key & ROLE == GOOD && key != 0 && is_sure).then(|| Lit::new(node, signal.is_inverted()))
    }

    /// What a signal that is 1 says of a line, if it says anything sure.
    pub(super) fn meaning(&self, graph: &Graph, signal: Signal) -> Option<Assignment> {
        let key = graph.vars[signal.var()].key;
        let (node, is_second) = (NodeId::from_raw(key / KEYS_PER_NODE), key & SECOND != 0);
        let is_sure = !self.model.node(node).may_be_unknown() || signal.is_inverted() == is_second;
        let value = Logic::from(!signal.is_inverted());
        let (good, faulty) = match key & ROLE {
            GOOD if key != 0 && is_sure => (value, if self.cone.contains(node) { Logic::X } else { value }),
            FAULTY if is_sure => (Logic::X, value),
            PATH if !signal.is_inverted() => ((!is_second).into(), is_second.into()),
            _ => return None,
        };
        Some(Assignment { node, good, faulty, differs: None })
    }

    /// Adds the signals that are all 1 just when the fault is tested, and gives the work of that.
    pub(super) fn objectives(
        &mut self,
        graph: &mut Graph,
        fault: Fault,
        constraints: &[Lit],
        objectives: &mut Vec<Signal>,
    ) -> usize {
        let work = self.enter(Origin::of(self.model, fault));
        let mut needs = std::mem::take(&mut self.needs);
        needs.clear();
        self.model.necessary(fault, |node| !self.cone.contains(node), &mut needs);
        needs.extend(constraints);
        for &need in &needs {
            objectives.push(self.sure(graph, GOOD, need));
        }
        self.needs = needs;
        let starts: Vec<Lit> = self.origin().nodes().flat_map(|node| [Lit::from(node), !Lit::from(node)]).collect();
        let closed: Vec<Signal> = starts.into_iter().map(|start| !self.path(graph, start)).collect();
        let dead_end = Self::and(graph, &closed);
        graph.vars[dead_end.var()].is_dead_end = true;
        objectives.push(!dead_end);
        work
    }

    /// The signal of a literal that the given pattern has fixed at 1.
    #[inline(always)]
    pub(super) fn fixed(&mut self, graph: &mut Graph, lit: Lit) -> Signal {
        if lit == Lit::TRUE {
            return Signal::TRUE;
        }
        let rail = Lit::new(lit.node(), lit.is_inverted() && self.model.node(lit.node()).may_be_unknown());
        let signal = self.var(graph, rail, GOOD, Gate::Given, |_| [0.0; 2]) ^ lit.is_inverted();
        if graph.value(signal).is_none() {
            graph.give(signal);
            self.add_lemmas(graph, lit.node());
        }
        signal
    }

    /// The input value that an assigned free variable stands for.
    pub(super) fn input_value(&self, graph: &Graph, var: Var) -> InputValue {
        let node = NodeId::from_raw(graph.vars[var].key / KEYS_PER_NODE);
        InputValue { column: self.model.column(node) as u32, value: !graph.holding(var).is_inverted() }
    }

    /// Defines a folded variable.
    #[inline]
    pub(super) fn unfold(&mut self, graph: &mut Graph, var: Var) {
        let key = graph.vars[var].key;
        let lit = Lit::new(NodeId::from_raw(key / KEYS_PER_NODE), key & SECOND != 0);
        if key & ROLE != GOOD {
            self.switch(graph.vars[var].copy);
        }
        match key & ROLE {
            PATH => self.unfold_path(graph, var, lit),
            NO_EXIT => self.unfold_exits(graph, var, lit),
            circuit => self.unfold_value(graph, var, circuit, lit.node(), lit.is_inverted()),
        }
    }

    #[inline(always)]
    fn unfold_value(&mut self, graph: &mut Graph, var: Var, circuit: u32, id: NodeId, maybe: bool) {
        let node = self.model.node(id);
        if node.op() == Op::Xor && node.may_be_unknown() {
            // "May be 1" is "not surely 0", and both take a known value on each pin.
            let [a, not_a, b, not_b] = [(0, false), (0, true), (1, maybe), (1, !maybe)]
                .map(|(pin, invert)| self.sure_pin(graph, circuit, id, pin, invert));
            let neither = [!Self::and(graph, &[a, not_b]), !Self::and(graph, &[not_a, b])];
            let value = Self::and(graph, &neither) ^ !maybe;
            return graph.define(var, Gate::And, &[value]);
        }
        let mut fanins = [Signal::TRUE; MAX_FANINS];
        let fanins = &mut fanins[..node.fanins().len()];
        for (pin, fanin) in fanins.iter_mut().enumerate() {
            *fanin = self.sure_pin(graph, circuit, id, pin, maybe) ^ maybe;
        }
        graph.define(var, if node.op() == Op::Xor { Gate::Xor } else { Gate::And }, fanins);
    }

    fn unfold_path(&mut self, graph: &mut Graph, var: Var, lit: Lit) {
        let (id, node) = (lit.node(), self.model.node(lit.node()));
        let mut fanins = std::mem::take(&mut self.fanins);
        fanins.clear();
        // The pins of the AND that is 1 add nothing, but they show at once when the path is blocked.
        if node.op() == Op::And && !self.origin().nodes().any(|start| start == id) {
            let circuit = if lit.is_inverted() { FAULTY } else { GOOD };
            fanins.extend((0..node.fanins().len()).map(|pin| self.sure_pin(graph, circuit, id, pin, false)));
        }
        fanins.push(self.sure(graph, GOOD, lit));
        fanins.push(self.sure(graph, FAULTY, !lit));
        match self.model.fanouts(id) {
            _ if node.is_observed() => {}
            &[reader] if self.model.node(reader.node()).op() == Op::And => {
                fanins.push(self.path(graph, reader ^ lit.is_inverted()))
            }
            _ => fanins.push(!self.var(graph, lit, NO_EXIT, Gate::Folded, |_| [0.0; 2])),
        }
        graph.define(var, Gate::And, &fanins);
        self.fanins = fanins;
    }

    fn unfold_exits(&mut self, graph: &mut Graph, var: Var, lit: Lit) {
        let mut fanins = std::mem::take(&mut self.fanins);
        fanins.clear();
        for &reader in self.model.fanouts(lit.node()) {
            let onward = reader ^ lit.is_inverted();
            fanins.push(!self.path(graph, onward));
            if self.model.node(reader.node()).op() == Op::Xor {
                fanins.push(!self.path(graph, !onward));
            }
        }
        graph.define(var, Gate::And, &fanins);
        graph.vars[var].is_dead_end = true;
        self.fanins = fanins;
    }

    #[inline(always)]
    fn path(&mut self, graph: &mut Graph, lit: Lit) -> Signal {
        let (id, through_xor) = (lit.node(), self.model.node(lit.node()).op() == Op::Xor);
        if self.given.is_some_and(|given| given.blocks(id)) {
            self.walls.push(id);
            return !Signal::TRUE;
        }
        self.var(graph, lit, PATH, Gate::FoldedPath, |costs| {
            let opening = if through_xor { lit } else { id.into() };
            [costs.control(opening) + costs.observe(id), 0.0]
        })
    }

    /// The signal that says a gate surely sees 1 on a pin, or 0 if `invert`.
    #[inline(always)]
    fn sure_pin(&mut self, graph: &mut Graph, circuit: u32, id: NodeId, pin: usize, invert: bool) -> Signal {
        match self.origin().forced(id, Some(pin as u8)).filter(|_| circuit == FAULTY) {
            Some(value) => Signal::TRUE ^ (value == invert),
            None => self.sure(graph, circuit, self.model.node(id).padded_fanins()[pin] ^ invert),
        }
    }

    /// The signal that says a literal is surely 1.
    #[inline(always)]
    fn sure(&mut self, graph: &mut Graph, mut circuit: u32, mut lit: Lit) -> Signal {
        loop {
            let (id, node) = (lit.node(), self.model.node(lit.node()));
            if circuit == FAULTY {
                if let Some(value) = self.origin().forced(id, None) {
                    return Signal::TRUE ^ (value == lit.is_inverted());
                } else if *self.origin() == Origin::Flip(id) {
                    (circuit, lit) = (GOOD, !lit);
                } else if !self.cone.contains(id) {
                    circuit = GOOD;
                }
            }
            if let (GOOD, Some(fixed)) = (circuit, self.given.and_then(|given| given.fixed(id))) {
                return self.fixed(graph, fixed) ^ (lit != fixed);
            }
            let gate = match (node.op(), node.fanins()) {
                (Op::And, &[source]) if circuit == GOOD || self.origin().forced(id, Some(0)).is_none() => {
                    lit = source ^ lit.is_inverted();
                    continue;
                }
                (Op::And, []) => return Signal::TRUE ^ lit.is_inverted(),
                (Op::Held(value), _) => return Signal::TRUE ^ (value == lit.is_inverted()),
                (Op::Unknown, _) => return !Signal::TRUE,
                (Op::Input, _) => Gate::Free,
                (Op::And | Op::Xor, _) => Gate::Folded,
            };
            let rail = Lit::new(id, lit.is_inverted() && node.may_be_unknown());
            let given = self.given.filter(|_| circuit == GOOD);
            let costs = |costs: &Testability| {
                let cost = |lit: Lit| given.map_or(costs.control(lit), |given| given.cost(lit, costs.control(lit)));
                [cost(id.into()), cost(!Lit::from(id))]
            };
            return self.var(graph, rail, circuit, gate, costs) ^ lit.is_inverted();
        }
    }

    #[inline(always)]
    fn var(
        &mut self,
        graph: &mut Graph,
        lit: Lit,
        role: u32,
        gate: Gate,
        costs: impl FnOnce(&Testability) -> [f32; 2],
    ) -> Signal {
        let key = lit.node().raw() * KEYS_PER_NODE + role + u32::from(lit.is_inverted());
        let copy = if role == GOOD { 0 } else { self.copy };
        let slot =
            if copy == 0 { &mut self.vars[key as usize] } else { self.more_vars.entry((copy, key)).or_default() };
        if *slot == 0 {
            let var = graph.add(gate, key, costs(&self.costs));
            (*slot, graph.vars[var].copy) = (var.raw(), copy);
            if role == GOOD && gate != Gate::Given {
                self.add_lemmas(graph, lit.node());
            }
            return var.into();
        }
        Var::from_raw(*slot).into()
    }

    /// Adds the lemmas between the newest variable, which is of this node, and older ones.
    #[inline(always)]
    fn add_lemmas(&self, graph: &mut Graph, node: NodeId) {
        let signal = |Literal { node, is_second, is_inverted }: Literal| {
            let var = self.vars[(node.raw() * KEYS_PER_NODE + GOOD + u32::from(is_second)) as usize];
            (var != 0).then(|| Signal::from(Var::from_raw(var)) ^ is_inverted)
        };
        for &[first, second] in self.lemmas.as_ref().map_or(&[][..], |lemmas| lemmas.of(node)) {
            if let Some((older, newest)) =
                signal(second).zip(signal(first).filter(|first| first.var() == graph.vars.last_idx()))
            {
                graph.add_clause(newest, older);
            }
        }
    }

    /// A learned clause as a lemma, if it speaks only of the good circuit.
    pub(super) fn lemma(graph: &Graph, clause: [Signal; 2]) -> Option<Lemma> {
        let [a, b] = clause.map(|signal| {
            let key = graph.vars[signal.var()].key;
            let (node, is_second) = (NodeId::from_raw(key / KEYS_PER_NODE), key & SECOND != 0);
            (key & ROLE == GOOD && key != 0).then_some(Literal { node, is_second, is_inverted: signal.is_inverted() })
        });
        Some([a?.min(b?), a?.max(b?)])
    }

    /// A new AND that stands for no node.
    fn and(graph: &mut Graph, fanins: &[Signal]) -> Signal {
        let all = fanins.iter().map(|&fanin| graph.cost(fanin)).sum();
        let any = fanins.iter().map(|&fanin| graph.cost(!fanin)).fold(f32::MAX, f32::min);
        let var = graph.add(Gate::Folded, 0, [all, any]);
        graph.define(var, Gate::And, fanins);
        var.into()
    }
}
