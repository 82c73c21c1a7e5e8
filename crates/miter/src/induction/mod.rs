//! Proving that no sequence of any length detects a fault, by an invariant of the two circuits' states.
//!
//! The invariant starts as strong as it can be, and gives way wherever one cycle can break it. What
//! is left when no cycle can is inductive. The good circuit's part is found once, for all faults.

mod graph;
mod samples;
mod tuning;

pub use samples::Samples;

use crate::encode::Value;
use crate::formula::TRUE;
use atpg_sat_model::Deadline;
use atpg_sat_model::{Fault, Injection, Lit, Model, NodeId, Op, never_known};
use atpg_sat_netlist::{Invariant, Literal, Logic, Pair, Pairs};
use graph::{Graph, Query};
use index_vec::IndexVec;
use tuning::{MOST_SHARED_WORK, MOST_WORK};

/// The good circuit's invariant, and one cycle from the states that it allows.
#[derive(Debug)]
pub struct Induction<'a> {
    model: &'a Model,
    invariant: Invariant,
    graph: Graph<'static>,
    values: IndexVec<NodeId, Value>,
    /// The invariant's cubes, as literals of the present state.
    excluded: Vec<Vec<Literal>>,
    deadline: Deadline,
}

fn read(values: &IndexVec<NodeId, Value>, lit: Lit) -> Value {
    values[lit.node()].inverted_if(lit.is_inverted())
}

impl<'a> Induction<'a> {
    /// Finds what the good circuit of a sequential model keeps to from the samples' start, if it can in time.
    pub fn new(model: &'a Model, samples: &Samples, deadline: &Deadline) -> Option<Self> {
        let seen = |register: usize| {
            Pairs::VALUES.into_iter().filter(|&value| samples.has(register, value)).map(|value| [value; 2]).collect()
        };
        let pairs = (0..samples.start.len()).map(seen).collect();
        let bare = Invariant { start: samples.start.clone(), pairs, never: Vec::new() };
        Self::close(model, Invariant { never: samples.guesses(), ..bare.clone() }, deadline)
            .or_else(|| Self::close(model, bare, deadline))
    }

    fn close(model: &'a Model, mut invariant: Invariant, deadline: &Deadline) -> Option<Self> {
        let (mut work, (_, next)) = (0, model.split_outputs());
        loop {
            let this = Self::assume(model, invariant.clone(), deadline);
            let (mut graph, after) = (Graph::after(&this.graph), |register: usize| read(&this.values, next[register]));
            let unseen: Vec<_> = (0..next.len())
                .flat_map(|register| Pairs::VALUES.map(|value| (register, value)))
                .filter(|&(register, value)| !invariant.pairs[register].contains([value; 2]))
                .collect();
            let mut suspects: Vec<Literal> =
                unseen.iter().map(|&(register, value)| graph.is(after(register), value)).collect();
            for cube in &invariant.never {
                suspects.push(graph.and(cube.iter().map(|&(register, value)| after(register).inverted_if(!value).one)));
            }
            let query = Query {
                excluded: this.excluded.iter().map(Vec::as_slice).collect(),
                fatal: -TRUE,
                suspects,
                deadline: deadline.clone(),
            };
            let found = graph.answer(&query, &mut work, MOST_SHARED_WORK)?;
            if !found.contains(&true) {
                return Some(this);
            }
            let mut found = found.into_iter();
            for ((register, value), _) in unseen.into_iter().zip(&mut found).filter(|&(_, is_found)| is_found) {
                invariant.pairs[register].insert([value; 2]);
            }
            invariant.never.retain(|_| found.next() == Some(false));
        }
    }

    fn assume(model: &'a Model, invariant: Invariant, deadline: &Deadline) -> Self {
        let (mut graph, mut values, (ports, present)) = (Graph::new(), IndexVec::new(), model.split_inputs());
        for (id, node) in model.nodes().iter_enumerated() {
            let value = match node.op() {
                Op::And if node.fanins().is_empty() => Value::constant(true),
                Op::And | Op::Xor => {
                    graph.gate(node.op() == Op::Xor, node.padded_fanins().map(|fanin| read(&values, fanin)))
                }
                Op::Held(value) => Value::constant(value),
                Op::Unknown => Value::UNKNOWN,
                Op::Input => match model.column(id).checked_sub(ports.len()) {
                    Some(register) => graph.any_of(|value| invariant.pairs[register].contains([value; 2])),
                    None => graph.any_of(|value| value.known().is_some()),
                },
            };
            values.push(value);
        }
        let fact = |&(register, value): &(usize, bool)| values[present[register]].inverted_if(!value).one;
        let excluded = invariant.never.iter().map(|cube| cube.iter().map(fact).collect()).collect();
        Self { model, invariant, graph, values, excluded, deadline: deadline.clone() }
    }

    /// An invariant under which no output shows a fault, if one is found; and the work that it took.
    pub fn prove(&self, fault: Fault) -> (Option<Invariant>, u64) {
        let (mut work, is_unknown) = (0, self.invariant.start.iter().all(|&value| value == Logic::X));
        let unknown = if is_unknown { never_known(self.model, fault.permanent_sites(), &mut work) } else { Vec::new() };
        self.widen(fault, unknown, work)
    }

    /// The same for an induction from the unknown state, but that the faulty circuit must earn every known value. That
    /// takes a round for each flip-flop in a row, and finds the faults that keep a reset from ever working.
    pub fn prove_from_nothing(&self, fault: Fault) -> (Option<Invariant>, u64) {
        assert!(self.invariant.start.iter().all(|&value| value == Logic::X));
        self.widen(fault, (0..self.invariant.start.len()).collect(), 0)
    }

    /// Starts with the faulty circuit as the good one, but for the `unknown` bits of its state, and adds what a cycle can reach.
    fn widen(&self, fault: Fault, unknown: Vec<usize>, mut work: u64) -> (Option<Invariant>, u64) {
        let (mut pairs, (ports, next)) = (self.invariant.pairs.clone(), self.model.split_outputs());
        for register in unknown {
            pairs[register] = pairs[register].iter().map(|[good, _]| [good, Logic::X]).collect();
        }
        loop {
            let mut graph = Graph::after(&self.graph);
            let (values, apart) = self.faulty_cycle(&mut graph, fault.permanent_sites(), &pairs);
            work += values.len() as u64;
            let both = |lit: Lit| {
                Some([&self.values, &values].map(|circuit| read(circuit, lit))).filter(|[good, faulty]| good != faulty)
            };
            let shown: Vec<Literal> =
                ports.iter().filter_map(|&port| both(port)).map(|[a, b]| graph.contradiction(a, b)).collect();
            let (mut unlisted, mut suspects) = (Vec::new(), Vec::new());
            for (register, &lit) in next.iter().enumerate() {
                let (possible, [good, faulty]) =
                    (self.invariant.pairs[register], [&self.values, &values].map(|circuit| read(circuit, lit)));
                let is_suspect = |&pair @ [a, b]: &Pair| {
                    possible.contains([a; 2]) && !pairs[register].contains(pair) && (good != faulty || a == b)
                };
                for pair in Pairs::every().filter(is_suspect) {
                    let facts = [graph.is(good, pair[0]), graph.is(faulty, pair[1])];
                    suspects.push(graph.and(facts));
                    unlisted.push((register, pair));
                }
            }
            let excluded = self.excluded.iter().map(Vec::as_slice).chain(apart.iter().map(|pair| &pair[..])).collect();
            let query = Query { excluded, fatal: graph.or(shown), suspects, deadline: self.deadline.clone() };
            let Some(found) = graph.answer(&query, &mut work, MOST_WORK) else { return (None, work) };
            if !found.contains(&true) {
                return (Some(Invariant { pairs, ..self.invariant.clone() }), work);
            }
            unlisted
                .into_iter()
                .zip(found)
                .filter(|&(_, is_found)| is_found)
                .for_each(|((register, pair), _)| pairs[register].insert(pair));
        }
    }

    /// The faulty circuit's values, and the pairs of literals that its state keeps from being true together.
    fn faulty_cycle(
        &self,
        graph: &mut Graph,
        sites: &[Injection],
        pairs: &[Pairs],
    ) -> (IndexVec<NodeId, Value>, Vec<[Literal; 2]>) {
        let (mut values, mut apart) = (self.values.clone(), Vec::new());
        for (&node, allowed) in self.model.split_inputs().1.iter().zip(pairs).filter(|(_, allowed)| !allowed.is_alike())
        {
            values[node] = graph.any_of(|value| allowed.iter().any(|[_, faulty]| faulty == value));
            for [good, faulty] in Pairs::every().filter(|&pair| !allowed.contains(pair)) {
                apart.push([graph.is(self.values[node], good), graph.is(values[node], faulty)]);
            }
        }
        for (id, node) in self.model.nodes().iter_enumerated() {
            let sites = || sites.iter().filter(|site| site.node == id);
            let is_touched = node.fanins().iter().any(|fanin| values[fanin.node()] != self.values[fanin.node()]);
            if let Some(site) = sites().find(|site| site.pin.is_none()) {
                values[id] = Value::constant(site.value);
            } else if is_touched || sites().next().is_some() {
                let mut pins = node.padded_fanins().map(|fanin| read(&values, fanin));
                sites().for_each(|site| pins[usize::from(site.pin.unwrap_or(0))] = Value::constant(site.value));
                values[id] = graph.gate(node.op() == Op::Xor, pins);
            }
        }
        (values, apart)
    }
}
