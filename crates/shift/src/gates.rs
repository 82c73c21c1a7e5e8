//! A design's logic as small gates in order, from its ports and states to the pins of its storage.

use crate::compile::{Compiler, Sites};
use crate::fanout::Fanout;
use crate::node::{Lit, Node, Pin};
use atpg_sat_netlist::{Design, PinConstraint, Protocol, Role, StateBit, Storage, StorageKind, lock_ups};
use foldhash::HashMap;
use std::cell::RefCell;
use std::ops::Range;
use thread_local::ThreadLocal;

/// A cell of a chain: the chain's position, and its own from the input on.
pub(crate) type Place = (usize, usize);

/// A storage element: one bit of state.
#[derive(Clone, Debug)]
pub(crate) struct Element {
    pub(crate) bit: StateBit,
    pub(crate) kind: StorageKind,
    pub(crate) role: Option<Role>,
    pub(crate) place: Option<Place>,
    pub(crate) is_lock_up: bool,
    /// The node of its state, and the first of its pins.
    pub(crate) state: usize,
    pins: usize,
}

impl Element {
    pub(crate) fn pin(&self, pin: Pin) -> usize {
        self.pins + pin as usize
    }

    /// Which of its pins a node is.
    pub(crate) fn which(&self, node: usize) -> Pin {
        Pin::ALL[node - self.pins]
    }

    /// Whether a capture cycle takes its clock and its resets to follow the ports.
    pub(crate) fn is_controlled(&self) -> bool {
        matches!(self.role, Some(Role::Scan { is_uncontrolled: false, .. } | Role::Open | Role::Closed))
    }

    pub(crate) fn is_trailing(&self) -> bool {
        matches!(self.role, Some(Role::Scan { is_trailing: true, .. }))
    }
}

/// A fault among the nodes.
#[derive(Clone, Debug)]
pub(crate) struct Injection {
    pub(crate) nodes: Range<usize>,
    pub(crate) value: bool,
    /// Whether it acts only at times, as a cell-aware fault does.
    pub(crate) is_conditional: bool,
    pub(crate) corrupts_init: bool,
}

#[derive(Debug)]
pub(crate) struct Gates {
    pub(crate) nodes: Vec<Node>,
    /// In the order of [`Design::state_bits`].
    pub(crate) elements: Vec<Element>,
    /// The elements of each chain's cells.
    pub(crate) chains: Vec<Vec<usize>>,
    /// The node of each output.
    pub(crate) outputs: Vec<usize>,
    /// The chains that end at each output that ends one.
    pub(crate) ends: HashMap<usize, Vec<usize>>,
    pub(crate) fanout: Fanout,
    pub(crate) sites: Sites,
    /// For each thread, what each node is in the cone that it is building. Between cones all are `None`.
    pub(crate) copies: ThreadLocal<RefCell<Vec<Option<Lit>>>>,
}

impl Gates {
    /// The gates of a design that has no chains yet, and whose storage has no roles.
    pub(crate) fn new(design: &Design, pin_constraints: &[PinConstraint]) -> Self {
        let mut compiler = Compiler::new(design, pin_constraints);
        let element = |(position, (bit, storage)): (u32, (StateBit, &Storage))| {
            let (state, pins) = compiler.storage(position, bit, storage);
            Element { bit, kind: storage.kind, role: None, place: None, is_lock_up: false, state, pins }
        };
        let elements = (0..).zip(design.state_bits()).map(element).collect();
        let outputs = compiler.outputs();
        let (Compiler { nodes, sites, .. }, (chains, ends, copies)) = (compiler, Default::default());
        let fanout = Fanout::new(&nodes, 0..nodes.len() as u32);
        Self { nodes, elements, chains, outputs, ends, fanout, copies, sites }
    }

    pub(crate) fn under(design: &Design, protocol: &Protocol) -> Self {
        let (mut gates, lock_ups) = (Self::new(design, &protocol.pin_constraints), lock_ups(&protocol.chains));
        for element in &mut gates.elements {
            element.role = protocol.roles.get(&element.bit).copied();
            element.is_lock_up = lock_ups.contains(&element.bit);
        }
        for (position, chain) in protocol.chains.iter().enumerate() {
            let bits = chain.cells.iter().map(|cell| design.registers()[cell.register].bit());
            let cells: Vec<usize> = bits.map(|bit| gates.elements.partition_point(|other| other.bit < bit)).collect();
            for (depth, &element) in cells.iter().enumerate() {
                gates.elements[element].place = Some((position, depth));
            }
            gates.chains.push(cells);
            gates.ends.entry(chain.output).or_default().push(position);
        }
        gates
    }
}
