//! A design's logic as small gates in order, from its ports and states to the pins of its storage.

use super::readers::Readers;
use crate::{Algebra, Evaluator, Point, Source};
use atpg_sat_netlist::{Design, NetId, Protocol, Role, Site, StateBit, StorageKind, TruthTable, lock_ups};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use std::cell::RefCell;
use std::ops::{Not, Range};
use thread_local::ThreadLocal;

/// A node's value, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Signal(u32);

impl Signal {
    /// Every list of nodes starts with it.
    pub(super) const TRUE: Self = Self(0);
    const UNKNOWN: Self = Self(2);

    pub(super) fn to(node: usize) -> Self {
        Self(2 * node as u32)
    }

    pub(super) fn constant(value: bool) -> Self {
        Self(u32::from(!value))
    }

    pub(super) fn node(self) -> usize {
        self.0 as usize / 2
    }

    /// Its value, given its node's.
    #[inline(always)]
    pub(super) fn of<V: Not<Output = V>>(self, value: V) -> V {
        if self.0 & 1 == 1 { !value } else { value }
    }
}

impl Not for Signal {
    type Output = Self;
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// A value that no gate computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Leaf {
    /// What the tester puts on the input at this position.
    Port(u32),
    /// Whether it drives that input at all.
    Driving(u32),
    /// What the store at this position holds.
    State(u32),
    /// All that is not known: black boxes, floating nets and fights. It may change at any time.
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Node {
    True,
    Leaf(Leaf),
    And([Signal; 2]),
    Xor([Signal; 2]),
    /// The select, and what it passes at 1 and at 0.
    Mux([Signal; 3]),
    /// Its operand, unless a fault lies here.
    Site(Signal),
    /// A pin of the store at this position.
    Pin(Signal, u32),
    /// The output at this position.
    Output(Signal, u32),
}

impl Node {
    pub(super) fn operands(&self) -> &[Signal] {
        match self {
            Self::True | Self::Leaf(_) => &[],
            Self::And(both) | Self::Xor(both) => both,
            Self::Mux(parts) => parts,
            Self::Site(only) | Self::Pin(only, _) | Self::Output(only, _) => std::slice::from_ref(only),
        }
    }
}

/// What acts on a bit of state. Each acts at 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Pin {
    Clock,
    Next,
    Clear,
    Preset,
}

impl Pin {
    pub(super) const ALL: [Self; 4] = [Self::Clock, Self::Next, Self::Clear, Self::Preset];
    pub(super) const CONTROLS: [Self; 3] = [Self::Clock, Self::Clear, Self::Preset];
    pub(super) const RESETS: [Self; 2] = [Self::Clear, Self::Preset];
}

/// A cell of a chain: the chain's position, and its own from the input on.
pub(super) type Place = (usize, usize);

/// One bit of state.
#[derive(Clone, Debug)]
pub(super) struct Store {
    pub(super) bit: StateBit,
    pub(super) kind: StorageKind,
    pub(super) role: Option<Role>,
    pub(super) place: Option<Place>,
    pub(super) is_lock_up: bool,
    /// The node of its state, and the first of its pins.
    pub(super) state: usize,
    pins: usize,
}

impl Store {
    pub(super) fn pin(&self, pin: Pin) -> usize {
        self.pins + pin as usize
    }

    /// Which of its pins a node is.
    pub(super) fn which(&self, node: usize) -> Pin {
        Pin::ALL[node - self.pins]
    }

    pub(super) fn is_trailing(&self) -> bool {
        matches!(self.role, Some(Role::Scan { is_trailing: true, .. }))
    }
}

/// A fault among the nodes.
#[derive(Clone, Debug)]
pub(super) struct Placed {
    pub(super) nodes: Range<usize>,
    pub(super) value: bool,
    pub(super) spoils_init: bool,
}

#[derive(Debug)]
pub(super) struct Gates {
    pub(super) nodes: Vec<Node>,
    /// In the order of [`Design::state_bits`].
    pub(super) stores: Vec<Store>,
    /// The stores of each chain's cells.
    pub(super) chains: Vec<Vec<usize>>,
    /// The node of each output.
    pub(super) outputs: Vec<usize>,
    /// The chains that end at each output that ends one.
    pub(super) ends: HashMap<usize, Vec<usize>>,
    pub(super) readers: Readers,
    sites: Sites,
    /// For each thread, what each node is in the cone that it is building. Between cones all are `None`.
    pub(super) copies: ThreadLocal<RefCell<Vec<Option<Signal>>>>,
}

/// The nodes of each site. A stem or a pin that has none has 0.
#[derive(Debug)]
struct Sites {
    stems: IndexVec<NetId, u32>,
    pins: Vec<u32>,
    others: HashMap<Site, Range<usize>>,
}

struct Recorder<'a> {
    design: &'a Design,
    nodes: Vec<Node>,
    nets: IndexVec<NetId, Signal>,
    states: HashMap<StateBit, Signal>,
    /// For each input, its value and whether it is driven.
    ports: Vec<[Signal; 2]>,
    sites: Sites,
}

impl Recorder<'_> {
    fn push(&mut self, node: Node) -> Signal {
        self.nodes.push(node);
        Signal::to(self.nodes.len() - 1)
    }
}

impl Algebra for Recorder<'_> {
    type Value = Signal;

    fn constant(&mut self, value: bool) -> Signal {
        Signal::constant(value)
    }

    fn source(&mut self, source: Source) -> Signal {
        match source {
            // It was put there before any net was evaluated.
            Source::Input(net) => self.nets[net],
            Source::Driven(port) => self.ports[self.design.bidirectional()[port]][0],
            Source::Driving(port) => self.ports[self.design.bidirectional()[port]][1],
            _ => source.state_bit(self.design).and_then(|bit| self.states.get(&bit)).map_or(Signal::UNKNOWN, |&at| at),
        }
    }

    fn net(&mut self, net: NetId) -> Signal {
        self.nets[net]
    }

    fn and(&mut self, values: &[Signal]) -> Signal {
        values.iter().copied().reduce(|a, b| self.push(Node::And([a, b]))).unwrap_or(Signal::TRUE)
    }

    fn xor(&mut self, a: Signal, b: Signal) -> Signal {
        self.push(Node::Xor([a, b]))
    }

    fn mux(&mut self, select: Signal, high: Signal, low: Signal) -> Signal {
        if high == low { high } else { self.push(Node::Mux([select, high, low])) }
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Signal]) -> Signal {
        let mut rows: Vec<Signal> = table.rows().iter().map(|&row| Signal::constant(row)).collect();
        for &input in inputs {
            rows = rows.chunks(2).map(|pair| self.mux(input, pair[1], pair[0])).collect();
        }
        rows[0]
    }

    fn site(&mut self, site: Site, value: Signal) -> Signal {
        let next = self.nodes.len();
        let known = match site {
            Site::Stem(net) => &mut self.sites.stems[net],
            Site::Branch(cell, pin) => &mut self.sites.pins[self.design.cells()[cell].pins().start + pin as usize],
            // A three-state output has two nodes, one right after the other.
            _ => {
                self.sites.others.entry(site).or_insert(next..next).end = next + 1;
                return self.push(Node::Site(value));
            }
        };
        if *known == 0 {
            *known = next as u32;
            self.nodes.push(Node::Site(value));
        }
        Signal::to(*known as usize)
    }
}

impl Gates {
    pub(super) fn new(design: &Design, protocol: &Protocol) -> Self {
        let (stems, pins) = (index_vec![0; design.nets().len()], vec![0; design.pin_count()]);
        let mut recorder = Recorder {
            design,
            nodes: vec![Node::True, Node::Leaf(Leaf::Unknown)],
            nets: index_vec![Signal::UNKNOWN; design.nets().len()],
            states: HashMap::default(),
            ports: Vec::new(),
            sites: Sites { stems, pins, others: HashMap::default() },
        };
        for (input, &net) in (0..).zip(design.inputs()) {
            let port = [Leaf::Port(input), Leaf::Driving(input)].map(|leaf| recorder.push(Node::Leaf(leaf)));
            recorder.nets[net] = port[0];
            recorder.ports.push(port);
        }
        for (store, (bit, _)) in (0..).zip(design.state_bits()) {
            let state = recorder.push(Node::Leaf(Leaf::State(store)));
            recorder.states.insert(bit, state);
        }
        let mut evaluator = Evaluator::new(design, recorder);
        for &net in design.order() {
            evaluator.algebra.nets[net] = evaluator.evaluate(Point::Net(net));
        }
        let (mut stores, lock_ups) = (Vec::new(), lock_ups(&protocol.chains));
        for (store, (bit, storage)) in (0..).zip(design.state_bits()) {
            let exprs = [Some(&storage.clock), Some(&storage.next), storage.clear.as_ref(), storage.preset.as_ref()];
            let pins = exprs.map(|expr| expr.map_or(!Signal::TRUE, |expr| evaluator.function(bit.0, expr)));
            let Recorder { nodes, states, .. } = &mut evaluator.algebra;
            let (kind, role, state) = (storage.kind, protocol.roles.get(&bit).copied(), states[&bit].node());
            stores.push(Store {
                bit,
                kind,
                role,
                place: None,
                is_lock_up: lock_ups.contains(&bit),
                state,
                pins: nodes.len(),
            });
            nodes.extend(pins.map(|pin| Node::Pin(pin, store)));
        }
        let (mut recorder, mut outputs) = (evaluator.algebra, Vec::new());
        for (position, (&net, site)) in (0..).zip(design.outputs().iter().zip(design.output_sites())) {
            let value = match site {
                Some(site) if site == Site::OutputBranch(position) => recorder.site(site, recorder.nets[net]),
                Some(first) => Signal::to(recorder.sites.others[&first].start),
                None => recorder.nets[net],
            };
            outputs.push(recorder.push(Node::Output(value, position)).node());
        }
        let (chains, ends, copies) = Default::default();
        let Recorder { nodes, sites, .. } = recorder;
        let readers = Readers::new(&nodes, 0..nodes.len() as u32);
        let mut gates = Self { nodes, stores, chains, outputs, ends, readers, copies, sites };
        gates.find_chains(design, protocol);
        gates
    }

    fn find_chains(&mut self, design: &Design, protocol: &Protocol) {
        for (position, chain) in protocol.chains.iter().enumerate() {
            let bits = chain.cells.iter().map(|link| design.registers()[link.register].bit());
            let cells: Vec<usize> = bits.map(|bit| self.stores.partition_point(|store| store.bit < bit)).collect();
            cells.iter().enumerate().for_each(|(depth, &store)| self.stores[store].place = Some((position, depth)));
            self.chains.push(cells);
            self.ends.entry(chain.output).or_default().push(position);
        }
    }

    /// A pin that nothing reads has no node.
    pub(super) fn site_nodes(&self, design: &Design, site: Site) -> Range<usize> {
        let node = match site {
            Site::Stem(net) => self.sites.stems[net],
            Site::Branch(cell, pin) => self.sites.pins[design.cells()[cell].pins().start + pin as usize],
            _ => return self.sites.others.get(&site).cloned().unwrap_or_default(),
        } as usize;
        node..node + usize::from(node > 0)
    }
}
