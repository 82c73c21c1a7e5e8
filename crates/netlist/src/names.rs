//! Net names, each stored once.

use crate::NetId;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use std::hash::{BuildHasher, Hasher};

/// Names in one buffer, numbered in the order in which they were first seen.
#[derive(Clone, Debug)]
pub(crate) struct Names {
    text: String,
    /// Name `n` is `text[bounds[n]..bounds[n + 1]]`.
    bounds: Vec<usize>,
    table: HashTable<NetId>,
    hasher: RandomState,
}

fn slice<'a>(text: &'a str, bounds: &[usize], net: NetId) -> &'a str {
    &text[bounds[net.index()]..bounds[net.index() + 1]]
}

fn hash(hasher: &RandomState, name: &str) -> u64 {
    let mut state = hasher.build_hasher();
    state.write(name.as_bytes());
    state.finish()
}

impl Names {
    pub(crate) fn with_capacity(names: usize) -> Self {
        Self {
            text: String::new(),
            bounds: vec![0],
            table: HashTable::with_capacity(names),
            hasher: RandomState::default(),
        }
    }

    pub(crate) fn get(&self, net: NetId) -> &str {
        slice(&self.text, &self.bounds, net)
    }

    pub(crate) fn find(&self, name: &str) -> Option<NetId> {
        let hash = hash(&self.hasher, name);
        self.table.find(hash, |&net| self.get(net) == name).copied()
    }

    pub(crate) fn intern(&mut self, name: &str) -> NetId {
        let Self { text, bounds, table, hasher } = self;
        let entry = table.entry(
            hash(hasher, name),
            |&net| slice(text, bounds, net) == name,
            |&net| hash(hasher, slice(text, bounds, net)),
        );
        match entry {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(free) => {
                let net = NetId::new(bounds.len() - 1);
                text.push_str(name);
                bounds.push(text.len());
                free.insert(net);
                net
            }
        }
    }
}

/// The candidate that a mistyped name most likely meant, if any is close.
pub fn nearest_name<'a>(name: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    // Edit distance is quadratic, and nobody mistypes a longer name by hand.
    const LONGEST: usize = 200;
    if name.len() > LONGEST {
        return None;
    }
    let tolerance = (name.len() / 3).clamp(1, 3);
    let lower = name.to_lowercase();
    candidates
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= tolerance)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}
