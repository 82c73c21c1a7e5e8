//! A set of assignments, as a decision diagram in which every path passes every level.
//!
//! With no skipped levels, a level's nodes are a small array that points only into the next one. A variable can then be
//! added, dropped or moved at the cost of the levels that change, which a general BDD package does not offer.
//!
//! Invariant: node 0 of each level is the empty set, node 1 of the first is the root, no two nodes of a level are the
//! same, and each is reached from the root. Below the last level, 1 is the full set.

mod sifting;

use super::numbering::{EMPTY, Edges, Numbering};
use atpg_sat_model::{Lit, NodeId};

/// A level has more nodes than it may.
#[derive(Clone, Copy, Debug)]
pub(super) struct TooWide;

#[derive(Clone, Debug)]
struct Level {
    var: NodeId,
    nodes: Vec<Edges>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Trellis {
    levels: Vec<Level>,
    numbering: Numbering,
    /// The nodes that it has ever visited.
    pub(super) work: u64,
}

impl Trellis {
    /// Becomes another set, and keeps its count of work.
    pub(super) fn replace(&mut self, other: Self) {
        self.levels = other.levels;
    }

    pub(super) fn vars(&self) -> impl ExactSizeIterator<Item = NodeId> {
        self.levels.iter().map(|level| level.var)
    }

    pub(super) fn position(&self, var: NodeId) -> Option<usize> {
        self.vars().position(|other| other == var)
    }

    pub(super) fn size(&self) -> usize {
        self.levels.iter().map(|level| level.nodes.len()).sum()
    }

    pub(super) fn width(&self) -> usize {
        self.levels.iter().map(|level| level.nodes.len()).max().unwrap_or(0)
    }

    fn nodes_at(&self, position: usize) -> usize {
        self.levels.get(position).map_or(2, |level| level.nodes.len())
    }

    /// The literals that are 1 wherever this one is, or `None` if it never is.
    pub(super) fn implied_by(&self, lit: Lit) -> Option<Vec<Lit>> {
        let (mut levels, mut is_alive) = (self.levels.clone(), vec![false, true]);
        for Level { var, nodes } in levels.iter_mut().rev() {
            let is_allowed = |value: usize| Lit::new(*var, value == 1) != lit;
            for edges in nodes.iter_mut() {
                *edges =
                    [0, 1].map(|value| edges[value] * u32::from(is_allowed(value) && is_alive[edges[value] as usize]));
            }
            is_alive = nodes.iter().map(|&edges| edges != EMPTY).collect();
        }
        let (mut reached, mut implied) = (is_alive[1].then(|| vec![1])?, Vec::new());
        for Level { var, nodes } in levels {
            let [low, high] = [0, 1].map(|value| reached.iter().any(|&node| nodes[node as usize][value] != 0));
            implied.extend((low != high).then_some(Lit::new(var, low)));
            reached = reached.iter().flat_map(|&node| nodes[node as usize]).filter(|&node| node != 0).collect();
            reached.sort_unstable();
            reached.dedup();
        }
        Some(implied)
    }

    /// Adds a variable that may have either value.
    pub(super) fn add_free(&mut self, var: NodeId, position: usize) {
        let nodes = (0..self.nodes_at(position) as u32).map(|node| [node; 2]).collect();
        self.levels.insert(position, Level { var, nodes });
    }

    /// Adds a variable that is the AND or the XOR of some others, just below the lowest of them. They are in the order of
    /// their numbers.
    pub(super) fn add_gate(&mut self, var: NodeId, fanins: &[Lit], is_xor: bool) {
        let pin =
            |level: &Level| fanins.binary_search_by_key(&level.var, |fanin| fanin.node()).ok().map(|at| fanins[at]);
        let upper = self.levels.iter().position(|level| pin(level).is_some()).expect("fanins come first");
        let lower = self.levels.iter().rposition(|level| pin(level).is_some()).expect("fanins come first");
        // On the way down, a node is paired with the gate's value for the fanins so far.
        let start = |node: u32| [node, u32::from(!is_xor && node != 0)];
        let mut states: Vec<Edges> = (0..self.nodes_at(upper) as u32).map(start).collect();
        for level in &mut self.levels[upper..=lower] {
            let after = [false, true].map(|value| {
                let seen = pin(level).map_or(!is_xor, |fanin| value != fanin.is_inverted());
                [false, true].map(|before| u32::from(if is_xor { before != seen } else { before && seen }))
            });
            self.numbering.run(2 * states.len(), |run| {
                for state in &mut states {
                    let (edges, before) = (level.nodes[state[0] as usize], state[1] as usize);
                    let next = |value: usize| [edges[value], after[value][before] & u32::from(edges[value] != 0)];
                    *state = [run.number(next(0)), run.number(next(1))];
                }
            });
            self.work += states.len() as u64;
            std::mem::swap(&mut level.nodes, &mut states);
            self.numbering.pairs().clone_into(&mut states);
        }
        let nodes = states.iter().map(|&[node, value]| if value == 1 { [0, node] } else { [node, 0] }).collect();
        self.levels.insert(lower + 1, Level { var, nodes });
        self.reduce(upper, lower);
    }

    /// Drops the variable at a position, and keeps each assignment that it has with either value. If a level would get
    /// more than `widest` nodes, it keeps no variable at all, and says so.
    pub(super) fn drop(&mut self, position: usize, widest: usize) -> Result<(), TooWide> {
        // Each state is the union of two nodes.
        let union = |[a, b]: Edges| if a == b { [a, 0] } else { [a.max(b), a.min(b)] };
        let dropped = self.levels.remove(position).nodes;
        let mut numbers = Vec::new();
        self.numbering.run(dropped.len(), |run| numbers.extend(dropped.iter().map(|&edges| run.number(union(edges)))));
        self.redirect(position, &numbers);
        let mut end = position;
        loop {
            let mut states = self.numbering.pairs().to_vec();
            if states.len() > widest {
                self.levels.clear();
                return Err(TooWide);
            }
            if states.len() == self.nodes_at(end) && states.iter().all(|state| state[1] == 0) {
                self.redirect(end, &states.iter().map(|state| state[0]).collect::<Vec<u32>>());
                break;
            }
            let nodes = &self.levels[end].nodes;
            self.numbering.run(2 * states.len(), |run| {
                for state in &mut states {
                    let (a, b) = (nodes[state[0] as usize], nodes[state[1] as usize]);
                    *state = [run.number(union([a[0], b[0]])), run.number(union([a[1], b[1]]))];
                }
            });
            self.work += states.len() as u64;
            self.levels[end].nodes = states;
            end += 1;
        }
        if let Some(last) = end.checked_sub(1) {
            self.reduce(position.saturating_sub(1), last);
        }
        Ok(())
    }

    /// Gives new numbers to the edges into a level.
    fn redirect(&mut self, position: usize, numbers: &[u32]) {
        if let Some(above) = position.checked_sub(1) {
            self.levels[above].nodes.as_flattened_mut().iter_mut().for_each(|edge| *edge = numbers[*edge as usize]);
        }
    }

    /// Merges equal nodes from `last` up to `first`, and further for as long as there are any.
    fn reduce(&mut self, first: usize, last: usize) {
        let mut numbers = Vec::new();
        for position in (0..=last).rev() {
            let nodes = &mut self.levels[position].nodes;
            numbers.resize(nodes.len(), 0);
            self.numbering.run(nodes.len(), |run| {
                for (number, &edges) in numbers.iter_mut().zip(&*nodes) {
                    *number = run.number(edges);
                }
            });
            self.work += nodes.len() as u64;
            if self.numbering.pairs().len() < nodes.len() {
                self.numbering.pairs().clone_into(nodes);
                self.redirect(position, &numbers);
            } else if position <= first {
                return;
            }
        }
    }
}

#[cfg(test)]
mod tests;
