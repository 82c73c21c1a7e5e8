//! Finding the nodes of a model that are equal.
//!
//! Nodes are taken from the inputs on. One that has an earlier one's fanins, or its simulated values
//! and a proof, is merged into it, so each later proof need only look back to the last merges.

use crate::prover::Prover;
use atpg_sat_flow::Options;
use atpg_sat_model::{Cube, Lit, MAX_FANINS, Model, NodeId, Op, Outcome};
use atpg_sat_netlist::LogicMatrix;
use atpg_sat_sim::{Block, LANES, Word};
use foldhash::HashMap;
use foldhash::quality::FixedState;
use index_vec::{IndexVec, index_vec};
use std::hash::BuildHasher;
use std::ops::{BitAnd, BitXor, Not};

/// A pair that needs more conflicts stays apart.
const CONFLICTS: u64 = 2000;

/// A model whose equal nodes are merged.
pub(crate) struct Sweep<'a> {
    pub(crate) prover: Prover<'a>,
    options: &'a Options,
    merged: IndexVec<NodeId, Lit>,
    /// Each node's value in the first pattern. Its hash is of the literal that is 1 there.
    phases: IndexVec<NodeId, bool>,
    hashes: IndexVec<NodeId, u64>,
    /// The values under the latest cubes that told two nodes apart, and how many cubes there were.
    recent: IndexVec<NodeId, u64>,
    cubes: u64,
    /// The nodes so far that were not merged, by their hashes.
    alike: HashMap<u64, Vec<NodeId>>,
}

/// Gives every gate its value from those of the inputs, which are in place.
fn simulate<V>(model: &Model, values: &mut IndexVec<NodeId, V>, one: V)
where
    V: Copy + Not<Output = V> + BitAnd<Output = V> + BitXor<Output = V>,
{
    values[Lit::TRUE.node()] = one;
    for (id, node) in model.nodes().iter_enumerated().skip(1) {
        let [a, b, c, d] =
            node.padded_fanins().map(|lit| if lit.is_inverted() { !values[lit.node()] } else { values[lit.node()] });
        match node.op() {
            Op::And => values[id] = a & b & c & d,
            Op::Xor => values[id] = a ^ b,
            _ => {}
        }
    }
}

impl<'a> Sweep<'a> {
    /// Sweeps the nodes that reach an output. All inputs are free, and `tests` has values for the first ones.
    pub(crate) fn run(model: Model, tests: Option<&LogicMatrix>, options: &'a Options) -> Self {
        let nodes = model.nodes().len();
        let mut sweep = Self {
            merged: model.nodes().indices().map(Lit::from).collect(),
            prover: Prover::new(model, options),
            options,
            phases: IndexVec::new(),
            hashes: index_vec![0; nodes],
            recent: index_vec![0; nodes],
            cubes: 0,
            alike: HashMap::default(),
        };
        sweep.hash_values(tests);
        let mut shapes: HashMap<(bool, [Lit; MAX_FANINS]), Lit> = HashMap::default();
        for id in sweep.merged.indices() {
            let node = *sweep.prover.model.node(id);
            if id != Lit::TRUE.node() && !node.is_observable() {
                continue;
            }
            let mut fanins = node.padded_fanins().map(|fanin| sweep.resolve(fanin));
            fanins.sort_unstable();
            let equal = match node.op() {
                Op::And | Op::Xor => *shapes.entry((node.op() == Op::Xor, fanins)).or_insert_with(|| sweep.find(id)),
                _ => sweep.add(id),
            };
            if equal.node() != id {
                sweep.merged[id] = equal;
                sweep.prover.model.merge(id, equal);
            }
        }
        sweep
    }

    /// The earliest literal that is known to equal this one.
    pub(crate) fn resolve(&self, lit: Lit) -> Lit {
        self.merged[lit.node()] ^ lit.is_inverted()
    }

    fn hash_values(&mut self, tests: Option<&LogicMatrix>) {
        let model = &self.prover.model;
        let mut values = index_vec![Block::NONE; model.nodes().len()];
        let given = tests
            .into_iter()
            .flat_map(|tests| (0..tests.rows()).step_by(LANES).map(|first| Word::from_rows(tests, first).ones));
        for (stream, given) in (0..).zip(std::iter::once(Vec::new()).chain(given)) {
            let random = Word::random(model, self.options.seed, stream).ones;
            let columns = given.iter().chain(random.iter().skip(given.len()));
            model.inputs().iter().zip(columns).for_each(|(&input, &column)| values[input] = column);
            simulate(model, &mut values, Block::ALL);
            if stream == 0 {
                self.phases = values.iter().map(|value| value.contains(0)).collect();
            }
            for ((hash, value), &phase) in self.hashes.iter_mut().zip(&values).zip(&self.phases) {
                *hash = FixedState::with_seed(*hash).hash_one((*value ^ Block::splat(phase)).0);
            }
        }
        self.renew();
    }

    fn normal(&self, node: NodeId) -> Lit {
        Lit::new(node, !self.phases[node])
    }

    fn recent_values(&self, node: NodeId) -> u64 {
        if self.phases[node] { self.recent[node] } else { !self.recent[node] }
    }

    fn add(&mut self, node: NodeId) -> Lit {
        self.alike.entry(self.hashes[node]).or_default().push(node);
        node.into()
    }

    /// An earlier literal that is proved to equal a node, or else the node.
    fn find(&mut self, node: NodeId) -> Lit {
        while !self.options.is_out_of_time() {
            let mut alike = self.alike.get(&self.hashes[node]).into_iter().flatten();
            let Some(&other) = alike.find(|&&other| self.recent_values(other) == self.recent_values(node)) else {
                break;
            };
            let other = self.normal(other) ^ !self.phases[node];
            match self.prover.distinguish(node.into(), other, Some(CONFLICTS)) {
                Outcome::NoTest(_) => return other,
                Outcome::Test(cube) => self.remember(&cube),
                Outcome::GaveUp(_) => break,
            }
        }
        self.add(node)
    }

    /// Simulates a cube, with arbitrary values on its other inputs.
    fn remember(&mut self, cube: &Cube) {
        let lane = self.cubes % 64;
        if lane == 0 && self.cubes > 0 {
            for node in self.hashes.indices() {
                self.hashes[node] = FixedState::with_seed(self.hashes[node]).hash_one(self.recent_values(node));
            }
            let mut members: Vec<NodeId> = self.alike.drain().flat_map(|(_, members)| members).collect();
            members.sort_unstable();
            members.into_iter().for_each(|member| _ = self.add(member));
            self.renew();
        }
        self.cubes += 1;
        for bit in &cube.0 {
            let value = &mut self.recent[self.prover.model.inputs()[bit.column as usize]];
            *value = *value & !(1 << lane) | u64::from(bit.value) << lane;
        }
        simulate(&self.prover.model, &mut self.recent, u64::MAX);
    }

    fn renew(&mut self) {
        let model = &self.prover.model;
        let random = Word::random(model, !self.options.seed, self.cubes).ones;
        model.inputs().iter().zip(random).for_each(|(&input, column)| self.recent[input] = column.0[0]);
        simulate(model, &mut self.recent, u64::MAX);
    }
}
