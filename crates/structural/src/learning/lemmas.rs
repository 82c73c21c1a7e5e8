//! Learned clauses that serve all faults of a model.
//!
//! Many conflicts show only that two values of the good circuit exclude each other, such as two lines of a decoder. The
//! searches of one batch report such pairs, and those of later batches know them. So no thread's pace changes a result.

use atpg_sat_model::{Model, NodeId};
use foldhash::HashSet;
use std::sync::{Arc, Mutex};

/// A node has at most so many, since a search looks through them whenever it meets the node.
const MOST_PER_NODE: usize = 50;

/// A signal of the good circuit, in terms that hold for every search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Literal {
    pub(super) node: NodeId,
    /// Whether it is the rail "may be 1" of a node that may be X.
    pub(super) is_second: bool,
    pub(super) is_inverted: bool,
}

/// At least one of two literals is 1.
pub(super) type Lemma = [Literal; 2];

/// The lemmas that searches may use.
#[derive(Clone, Debug)]
pub(super) struct Known {
    /// For each node, the number of its list. List 0 stays empty.
    places: Vec<u32>,
    /// Each lemma is in the lists of both its nodes, with that node's literal first.
    lists: Vec<Vec<Lemma>>,
}

impl Known {
    #[inline(always)]
    pub(super) fn of(&self, node: NodeId) -> &[Lemma] {
        &self.lists[self.places[node.index()] as usize]
    }

    fn add(&mut self, [a, b]: Lemma) {
        if [a, b].iter().any(|literal| self.of(literal.node).len() >= MOST_PER_NODE)
            || self.of(a.node).contains(&[a, b])
        {
            return;
        }
        for lemma in [[a, b], [b, a]] {
            let place = &mut self.places[lemma[0].node.index()];
            if *place == 0 {
                *place = self.lists.len() as u32;
                self.lists.push(Vec::new());
            }
            self.lists[*place as usize].push(lemma);
        }
    }
}

/// What the searches on one model have learned of its good circuit.
#[derive(Debug)]
pub struct Lemmas {
    known: Mutex<Arc<Known>>,
    reported: Mutex<HashSet<Lemma>>,
}

impl Lemmas {
    /// None yet.
    pub fn new(model: &Model) -> Self {
        let known = Known { places: vec![0; model.nodes().len()], lists: vec![Vec::new()] };
        Self { known: Mutex::new(Arc::new(known)), reported: Mutex::default() }
    }

    pub(super) fn known(&self) -> Arc<Known> {
        self.known.lock().expect("no search has panicked").clone()
    }

    pub(super) fn report(&self, lemmas: &mut Vec<Lemma>) {
        if !lemmas.is_empty() {
            self.reported.lock().expect("no search has panicked").extend(lemmas.drain(..));
        }
    }

    /// Lets later searches use what those so far have reported. None may be running.
    pub fn publish(&self) {
        let mut reported: Vec<Lemma> = self.reported.lock().expect("no search has panicked").drain().collect();
        reported.sort_unstable();
        let mut known = self.known.lock().expect("no search has panicked");
        let known = Arc::make_mut(&mut known);
        reported.into_iter().for_each(|lemma| known.add(lemma));
    }
}
