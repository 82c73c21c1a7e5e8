//! Faults of a model.

use crate::{Lit, Model, NodeId, Op};
use index_vec::define_index_type;

define_index_type! {
    /// A fault of a [`FaultList`].
    pub struct FaultId = u32;
}

/// A value forced at one place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Injection {
    /// The node.
    pub node: NodeId,
    /// One of its fanins, or else its output.
    pub pin: Option<u8>,
    /// The value. On a pin it is what the node sees, after the edge's inversion.
    pub value: bool,
}

/// Values that are forced together, and what a test must set besides.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fault<'a> {
    /// The forced values. Most faults have one.
    pub sites: &'a [Injection],
    /// The literals that are surely 1 in the good circuit under every test, such as the input row of a cell. Each may be
    /// on any node, also on one that reaches no output.
    pub requires: &'a [Lit],
}

impl<'a> From<&'a [Injection]> for Fault<'a> {
    fn from(sites: &'a [Injection]) -> Self {
        Self { sites, requires: &[] }
    }
}

impl<'a> Fault<'a> {
    /// The sites of a fault of a sequential model, which requires nothing: it is there in every cycle.
    ///
    /// # Panics
    /// If it does require something.
    pub fn permanent_sites(self) -> &'a [Injection] {
        assert!(self.requires.is_empty(), "a fault of a sequential model has no conditions");
        self.sites
    }
}

impl Injection {
    /// The literal that is 1 when the good value at this place is the other one.
    #[inline(always)]
    pub fn activation(self, model: &Model) -> Lit {
        let line = match self.pin {
            Some(pin) => model.node(self.node).padded_fanins()[usize::from(pin)],
            None => self.node.into(),
        };
        line ^ self.value
    }

    /// Adds the literals that must be 1 for this injection alone to flip its region's stem.
    /// Together with a known value on the stem they are also enough.
    pub fn excitation(self, model: &Model, needs: &mut Vec<Lit>) {
        needs.push(self.activation(model));
        let (mut node, mut pin) = (self.node, self.pin.map(usize::from));
        loop {
            let gate = model.node(node);
            if let (Op::And, Some(pin)) = (gate.op(), pin) {
                let fanins = gate.fanins().iter().enumerate();
                needs.extend(fanins.filter(|&(other, _)| other != pin).map(|(_, &side)| side));
            }
            if gate.is_stem() {
                return;
            }
            (node, pin) = (gate.dominator, Some(model.node(gate.dominator).pin_of(node)));
        }
    }
}

/// Faults in one buffer.
#[derive(Clone, Debug)]
pub struct FaultList {
    sites: Vec<Injection>,
    requires: Vec<Lit>,
    /// Where the sites of each fault start, and last where they end.
    site_bounds: Vec<u32>,
    /// The same for the required literals, up to the last fault that has any.
    require_bounds: Vec<u32>,
}

impl FaultList {
    /// An empty list with room for so many faults of one site.
    pub(crate) fn with_capacity(faults: usize) -> Self {
        let mut list = Self::default();
        list.sites.reserve(faults);
        list.site_bounds.reserve(faults);
        list
    }

    /// Adds a fault, which has a site.
    #[inline(always)]
    pub fn push(&mut self, fault: Fault) {
        assert!(!fault.sites.is_empty(), "a fault has a site");
        if !fault.requires.is_empty() {
            self.require_bounds.resize(self.site_bounds.len(), self.requires.len() as u32);
            self.requires.extend(fault.requires);
            self.require_bounds.push(self.requires.len() as u32);
        }
        fault.sites.iter().for_each(|&site| self.sites.push(site));
        self.site_bounds.push(self.sites.len() as u32);
    }

    /// The number of faults.
    pub fn len(&self) -> usize {
        self.site_bounds.len() - 1
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.sites.is_empty()
    }

    /// Every fault's number.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = FaultId> + use<> {
        (0..self.len()).map(FaultId::new)
    }

    /// One fault.
    #[inline(always)]
    pub fn get(&self, fault: FaultId) -> Fault<'_> {
        let span = |bounds: &[u32]| bounds[fault.index()] as usize..bounds[fault.index() + 1] as usize;
        let may_require = fault.index() + 1 < self.require_bounds.len();
        Fault {
            sites: &self.sites[span(&self.site_bounds)],
            requires: if may_require { &self.requires[span(&self.require_bounds)] } else { &[] },
        }
    }
}

impl<'a> FromIterator<Fault<'a>> for FaultList {
    fn from_iter<I: IntoIterator<Item = Fault<'a>>>(faults: I) -> Self {
        let faults = faults.into_iter();
        let mut list = Self::with_capacity(faults.size_hint().0);
        faults.for_each(|fault| list.push(fault));
        list
    }
}

impl Default for FaultList {
    fn default() -> Self {
        Self { sites: Vec::new(), requires: Vec::new(), site_bounds: vec![0], require_bounds: Vec::new() }
    }
}
