//! Names, each stored once.

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use index_vec::{Idx, define_index_type};
use std::hash::{BuildHasher, Hasher};

define_index_type! {
    /// A name that is not a net's.
    pub(crate) struct NameId = u32;
}

/// About the length of a net's name. It tells how much room to make.
const USUAL_LENGTH: usize = 8;

/// Names in one buffer, numbered in the order in which they were first seen.
#[derive(Clone, Debug)]
pub(crate) struct Names<I> {
    text: String,
    /// Name `n` is `text[bounds[n]..bounds[n + 1]]`.
    bounds: Vec<usize>,
    table: HashTable<I>,
    hasher: RandomState,
}

fn slice<'a>(text: &'a str, bounds: &[usize], id: impl Idx) -> &'a str {
    &text[bounds[id.index()]..bounds[id.index() + 1]]
}

fn hash(hasher: &RandomState, name: &str) -> u64 {
    let mut state = hasher.build_hasher();
    state.write(name.as_bytes());
    state.finish()
}

impl<I: Idx> Names<I> {
    pub(crate) fn with_capacity(names: usize) -> Self {
        let mut bounds = Vec::with_capacity(names + 1);
        bounds.push(0);
        Self {
            text: String::with_capacity(USUAL_LENGTH * names),
            bounds,
            table: HashTable::with_capacity(names),
            hasher: RandomState::default(),
        }
    }

    pub(crate) fn get(&self, id: I) -> &str {
        slice(&self.text, &self.bounds, id)
    }

    pub(crate) fn find(&self, name: &str) -> Option<I> {
        let hash = hash(&self.hasher, name);
        self.table.find(hash, |&id| self.get(id) == name).copied()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &str> {
        self.bounds.windows(2).map(|ends| &self.text[ends[0]..ends[1]])
    }

    /// Adds a name. One that is taken gets a number, as in `name$7`.
    pub(crate) fn add_unique(&mut self, name: &str) -> I {
        let next = I::from_usize(self.bounds.len() - 1);
        let (mut id, mut number) = (self.intern(name), next.index());
        while id != next {
            id = self.intern(&format!("{name}${number}"));
            number += 1;
        }
        id
    }

    pub(crate) fn intern(&mut self, name: &str) -> I {
        let Self { text, bounds, table, hasher } = self;
        let entry = table.entry(
            hash(hasher, name),
            |&id| text.as_bytes()[bounds[id.index()]..bounds[id.index() + 1]] == *name.as_bytes(),
            |&id| hash(hasher, slice(text, bounds, id)),
        );
        match entry {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(free) => {
                let id = I::from_usize(bounds.len() - 1);
                text.push_str(name);
                bounds.push(text.len());
                free.insert(id);
                id
            }
        }
    }
}

/// The candidate that a mistyped name most likely meant, if any is close.
pub(crate) fn nearest_name<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    // Edit distance is quadratic, and nobody mistypes a longer name by hand.
    const LONGEST: usize = 200;
    // With more slips than these, a name is more likely another one than a mistyped one.
    const LETTERS_FOR_A_SLIP: usize = 3;
    const MOST_SLIPS: usize = 3;
    if name.len() > LONGEST {
        return None;
    }
    let tolerance = (name.len() / LETTERS_FOR_A_SLIP).clamp(1, MOST_SLIPS);
    let lower = name.to_lowercase();
    candidates
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= tolerance)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}
