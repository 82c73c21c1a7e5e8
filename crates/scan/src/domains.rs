//! Sets of clocks and resets. Each is stored once and known by a number, so that a signal can carry several.

use foldhash::HashMap;
use std::rc::Rc;

/// A set of inputs, in the [`Domains`] that made it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Ports(u32);

impl Ports {
    pub(crate) const NONE: Self = Self(0);
}

#[derive(Clone, Debug)]
pub(crate) struct Domains {
    /// The positions of each set's inputs, rising.
    members: Vec<Rc<[usize]>>,
    numbers: HashMap<Rc<[usize]>, Ports>,
    unions: HashMap<[Ports; 2], Ports>,
}

impl Domains {
    pub(crate) fn new() -> Self {
        let mut domains = Self { members: Vec::new(), numbers: HashMap::default(), unions: HashMap::default() };
        domains.set([]);
        domains
    }

    pub(crate) fn set(&mut self, inputs: impl IntoIterator<Item = usize>) -> Ports {
        let mut inputs: Vec<usize> = inputs.into_iter().collect();
        inputs.sort_unstable();
        inputs.dedup();
        *self.numbers.entry(inputs.into()).or_insert_with_key(|inputs| {
            self.members.push(inputs.clone());
            Ports(self.members.len() as u32 - 1)
        })
    }

    pub(crate) fn members(&self, ports: Ports) -> Rc<[usize]> {
        self.members[ports.0 as usize].clone()
    }

    pub(crate) fn contains(&self, ports: Ports, input: usize) -> bool {
        self.members[ports.0 as usize].binary_search(&input).is_ok()
    }

    /// Whether two sets share an input.
    pub(crate) fn meet(&self, a: Ports, b: Ports) -> bool {
        self.members[a.0 as usize].iter().any(|&input| self.contains(b, input))
    }

    pub(crate) fn union(&mut self, a: Ports, b: Ports) -> Ports {
        let pair @ [low, high] = [a.min(b), a.max(b)];
        if low == high || low == Ports::NONE {
            return high;
        }
        self.unions.get(&pair).copied().unwrap_or_else(|| {
            let union = self.set([self.members(a), self.members(b)].concat());
            self.unions.insert(pair, union);
            union
        })
    }

    /// Those inputs of a set that `keeps` is true of.
    pub(crate) fn filter(&mut self, ports: Ports, keeps: impl Fn(usize) -> bool) -> Ports {
        let members = self.members(ports);
        if members.iter().all(|&input| keeps(input)) {
            ports
        } else {
            self.set(members.iter().copied().filter(|&input| keeps(input)))
        }
    }
}
