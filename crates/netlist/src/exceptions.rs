//! Timing exceptions: the paths that need not settle within one functional period.

use crate::{CellId, NetId};
use std::collections::{BTreeMap, BTreeSet};

/// A place on a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ThroughPoint {
    /// A whole net.
    Net(NetId),
    /// A cell's input pin at this position.
    Pin(CellId, usize),
}

/// Where a path ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Endpoint {
    /// The output at this position.
    Output(usize),
    /// An input pin of a cell that has storage.
    Pin(CellId, usize),
}

/// The paths that start at one of some nets, pass one of some points and end at one of some endpoints. A part that is
/// empty stands for any.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Exception {
    /// Nets of input ports, and nets that storage drives.
    pub from: BTreeSet<NetId>,
    /// The points.
    pub through: BTreeSet<ThroughPoint>,
    /// The endpoints.
    pub to: BTreeSet<Endpoint>,
}

/// A test's exceptions. No two differ in just one part, so the same ones in any order, or given twice, are equal.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Exceptions(Vec<Exception>);

/// Joins the exceptions that differ only in one part.
fn joined<T: Ord>(all: Vec<Exception>, part: fn(&mut Exception) -> &mut BTreeSet<T>) -> Vec<Exception> {
    let mut parts: BTreeMap<Exception, Vec<BTreeSet<T>>> = BTreeMap::new();
    for mut exception in all {
        let taken = std::mem::take(part(&mut exception));
        parts.entry(exception).or_default().push(taken);
    }
    let join = |(mut exception, sets): (Exception, Vec<BTreeSet<T>>)| {
        if !sets.iter().any(BTreeSet::is_empty) {
            *part(&mut exception) = sets.into_iter().flatten().collect();
        }
        exception
    };
    parts.into_iter().map(join).collect()
}

impl FromIterator<Exception> for Exceptions {
    fn from_iter<I: IntoIterator<Item = Exception>>(exceptions: I) -> Self {
        let mut all: Vec<Exception> = exceptions.into_iter().collect();
        loop {
            let count = all.len();
            all = joined(all, |exception| &mut exception.to);
            all = joined(all, |exception| &mut exception.from);
            all = joined(all, |exception| &mut exception.through);
            if all.len() == count {
                return Self(all);
            }
        }
    }
}

impl Exceptions {
    /// Each of them.
    pub fn all(&self) -> &[Exception] {
        &self.0
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These and some others.
    #[must_use]
    pub fn union(&self, others: &Self) -> Self {
        self.0.iter().chain(&others.0).cloned().collect()
    }
}
