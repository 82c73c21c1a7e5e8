//! Which startpoints are late for an endpoint, as one follows its paths backwards.
//!
//! Endpoints with the same exceptions form a group, and all of a group's exceptions count together.

use crate::{Design, Endpoint, Exception, Exceptions, NetId, ThroughPoint};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;

/// A model holds a copy of each group's fan-in. Together these may have so many times the design's nets; beyond that,
/// all exceptions that name endpoints count for all those endpoints.
const MOST_COPIES: usize = 16;
/// So many nets in all copies are cheap in any design.
const FREE_NETS: usize = 200_000;

/// A stretch of the paths to some endpoints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stretch {
    /// From the endpoints of a group back to any through point. Only exceptions without such points count there.
    Near(u32),
    /// Behind a through point, where all the group's exceptions count.
    Far(u32),
    /// Where every startpoint is late.
    Whole,
}

/// A test's exceptions, sorted for that walk.
#[derive(Clone, Debug, Default)]
pub struct ExceptedPaths {
    /// For each exception: whether it is for any endpoint, for any startpoint, and whether it has through points.
    kinds: Vec<Kind>,
    /// The positions of the exceptions that name each.
    from: HashMap<NetId, Vec<usize>>,
    through: HashMap<ThroughPoint, Vec<usize>>,
    /// The rising positions of the exceptions that name the endpoints of each group. The first group has none.
    groups: Vec<Vec<usize>>,
    named: HashMap<Endpoint, Stretch>,
    /// That of the endpoints that no exception names.
    others: Option<Stretch>,
}

#[derive(Clone, Copy, Debug)]
struct Kind {
    is_from_any: bool,
    is_direct: bool,
    is_to_any: bool,
}

impl ExceptedPaths {
    /// It costs at most `MOST_COPIES` passes over the design.
    pub fn new(design: &Design, exceptions: &Exceptions) -> Self {
        let (mut this, mut naming) = (Self::default(), BTreeMap::<Endpoint, Vec<usize>>::new());
        for (position, Exception { from, through, to }) in exceptions.all().iter().enumerate() {
            this.kinds.push(Kind {
                is_from_any: from.is_empty(),
                is_direct: through.is_empty(),
                is_to_any: to.is_empty(),
            });
            from.iter().for_each(|&net| this.from.entry(net).or_default().push(position));
            through.iter().for_each(|&point| this.through.entry(point).or_default().push(position));
            to.iter().for_each(|&end| naming.entry(end).or_default().push(position));
        }
        let is_whole = |kind: &Kind| kind.is_from_any && kind.is_direct;
        if this.kinds.iter().any(|kind| kind.is_to_any && is_whole(kind)) {
            return Self { others: Some(Stretch::Whole), ..Self::default() };
        }
        this.others = this.kinds.iter().any(|kind| kind.is_to_any).then_some(Stretch::Near(0));
        let mut groups: BTreeMap<Vec<usize>, Vec<Endpoint>> = BTreeMap::new();
        for (end, positions) in naming {
            match positions.iter().any(|&position| is_whole(&this.kinds[position])) {
                true => _ = this.named.insert(end, Stretch::Whole),
                false => groups.entry(positions).or_default().push(end),
            }
        }
        if !are_affordable(design, groups.values()) {
            let named = (0..this.kinds.len()).filter(|&position| !this.kinds[position].is_to_any).collect();
            groups = BTreeMap::from([(named, groups.into_values().flatten().collect())]);
        }
        this.groups.push(Vec::new());
        for (positions, ends) in groups {
            this.named.extend(ends.into_iter().map(|end| (end, Stretch::Near(this.groups.len() as u32))));
            this.groups.push(positions);
        }
        this
    }

    /// Whether no path is excepted.
    pub fn is_empty(&self) -> bool {
        self.others.is_none() && self.named.is_empty()
    }

    /// The stretch that leads to an endpoint, if any exception applies to it.
    pub fn ending_at(&self, end: Endpoint) -> Option<Stretch> {
        self.named.get(&end).copied().or(self.others)
    }

    /// Those of some exceptions that apply to a group.
    fn applying<'a>(&'a self, group: u32, positions: Option<&'a Vec<usize>>) -> impl Iterator<Item = Kind> + 'a {
        let applies = move |&&position: &&usize| {
            self.kinds[position].is_to_any || self.groups[group as usize].binary_search(&position).is_ok()
        };
        positions.into_iter().flatten().filter(applies).map(|&position| self.kinds[position])
    }

    /// The stretch behind a point of this one.
    pub fn behind(&self, stretch: Stretch, point: ThroughPoint) -> Stretch {
        let (Stretch::Near(group) | Stretch::Far(group)) = stretch else { return stretch };
        match self.applying(group, self.through.get(&point)).map(|kind| kind.is_from_any).max() {
            Some(true) => Stretch::Whole,
            Some(false) => Stretch::Far(group),
            None => stretch,
        }
    }

    /// Whether a change of the port or the storage that drives a net may be late.
    pub fn starts_late(&self, stretch: Stretch, net: NetId) -> bool {
        match stretch {
            Stretch::Near(group) => self.applying(group, self.from.get(&net)).any(|kind| kind.is_direct),
            Stretch::Far(group) => self.applying(group, self.from.get(&net)).next().is_some(),
            Stretch::Whole => true,
        }
    }
}

/// Whether the fan-ins of these groups are small enough together.
fn are_affordable<'a>(design: &Design, groups: impl Iterator<Item = &'a Vec<Endpoint>>) -> bool {
    let mut left = FREE_NETS + MOST_COPIES * design.nets().len();
    let net_of = |end: &Endpoint| match *end {
        Endpoint::Output(output) => design.outputs()[output],
        Endpoint::Pin(cell, pin) => design.cell_inputs(cell)[pin],
    };
    for ends in groups {
        let (mut due, mut seen): (Vec<NetId>, HashSet<NetId>) = (ends.iter().map(net_of).collect(), HashSet::default());
        while let Some(net) = due.pop() {
            if seen.insert(net) {
                due.extend(design.sources(net));
            }
        }
        let Some(rest) = left.checked_sub(seen.len()) else { return false };
        left = rest;
    }
    true
}
