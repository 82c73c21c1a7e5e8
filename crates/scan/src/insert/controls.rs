//! Where each flip-flop's clock, set and reset come from, and which of them a test mode must bypass.

use crate::clock_path::{Hop, data_nets, net_on, tied, trace_back};
use atpg_sat_netlist::{CellId, Design, Expr, NetId, Storage};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use std::collections::BTreeMap;

pub(super) type Pin = (CellId, usize);

/// What a pin gets in test mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Bypass {
    Clock,
    /// The test reset, which acts at this level of the pin.
    Reset(bool),
    /// This level.
    Off(bool),
}

/// The way back from a flip-flop's own pin, which is the first hop.
#[derive(Clone, Debug)]
pub(super) struct Way {
    hops: Vec<Hop>,
    /// The level of that pin at which it acts.
    acts: bool,
    /// The net on the last hop, unless that is X.
    root: Option<NetId>,
}

/// The ways of one flip-flop. A set or reset that is tied off has none.
#[derive(Clone, Debug)]
pub(super) struct Ways {
    clock: Way,
    controls: Vec<Way>,
}

/// How a flip-flop is clocked in a test.
#[derive(Clone, Copy, Debug)]
pub(super) struct Domain {
    /// Trailing-edge cells come first in a chain, so that none takes its neighbour's new value.
    pub(super) is_leading: bool,
    /// A port's net, or the net that the test clock takes the place of.
    pub(super) source: (bool, Option<NetId>),
    /// The flip-flop's clock pin, and its level while the clock rests.
    pub(super) pin: (usize, bool),
}

/// What is decided for all flip-flops together.
#[derive(Debug, Default)]
pub(super) struct Controls {
    pub(super) bypasses: BTreeMap<Pin, Bypass>,
    pub(super) clock_ports: Vec<NetId>,
    /// Each with its off level.
    pub(super) reset_ports: BTreeMap<NetId, bool>,
    pub(super) gates: Vec<CellId>,
    /// For each flip-flop; or why it is out of control.
    pub(super) domains: Vec<Result<Domain, &'static str>>,
    /// How many have a bypassed clock, and how many a bypassed set or reset.
    pub(super) bypassed: [usize; 2],
}

impl Way {
    fn trace(design: &Design, cell: CellId, control: &Expr, is_clock: bool) -> Option<Self> {
        let (pin, acts) = control.sole_pin()?;
        let (mut hops, mut root) = trace_back(design, cell, pin, is_clock);
        // A kept clock gate cannot be opened in shift, so it counts as logic that makes a clock.
        if let Some(gate) = hops.iter().position(|hop| hop.opens_at.is_some() && design.is_kept(hop.cell)) {
            hops.truncate(gate);
            root = hops.last().and_then(|hop| net_on(design, hop.cell, hop.pin));
        }
        Some(Self { hops, acts, root })
    }

    fn pin(&self, hop: usize) -> Pin {
        (self.hops[hop].cell, self.hops[hop].pin)
    }

    fn last(&self) -> usize {
        self.hops.len() - 1
    }

    /// Whether the flip-flop's pin is the inverse of a hop's.
    fn is_inverted(&self, hop: usize) -> bool {
        self.hops[..=hop].iter().filter(|own| own.inverts).count() % 2 == 1
    }

    fn acts_at(&self, hop: usize) -> bool {
        self.acts != self.is_inverted(hop)
    }

    /// Whether a clock that rests at 0 on a hop leaves the latches of the gates after it open.
    fn can_start_at(&self, hop: usize) -> bool {
        (0..=hop).all(|own| {
            self.hops[own].opens_at.is_none_or(|open| open == (self.is_inverted(own) != self.is_inverted(hop)))
        })
    }

    fn bypassed(&self, bypasses: &BTreeMap<Pin, Bypass>) -> Option<(usize, Bypass)> {
        (0..self.hops.len()).find_map(|hop| Some((hop, *bypasses.get(&self.pin(hop))?)))
    }

    /// The hops at which a bypass may stand, the farthest first. Before each, the way branches to nothing but
    /// such ways. None is a pin of a kept cell.
    fn bypass_hops(&self, design: &Design, is_pure: &IndexVec<NetId, bool>) -> impl Iterator<Item = usize> {
        let pure = self.hops[..self.last()].iter().take_while(|hop| is_pure[design.cell_inputs(hop.cell)[hop.pin]]);
        (0..=pure.count()).rev().filter(|&hop| !design.is_kept(self.hops[hop].cell))
    }
}

impl Ways {
    pub(super) fn trace(design: &Design, cell: CellId, storage: &Storage) -> Result<Self, &'static str> {
        let level = |way: &Way| tied(design, way.root?);
        let clock = Way::trace(design, cell, &storage.clock, true).ok_or("its clock is not one pin")?;
        let controls = storage.controls().map(|control| Way::trace(design, cell, control, false));
        let mut controls = controls.collect::<Option<Vec<Way>>>().ok_or("its set or reset is not one pin")?;
        controls.retain(|way| level(way) != Some(!way.acts_at(way.last())));
        match () {
            () if clock.root.is_none() || level(&clock).is_some() => Err("its clock is constant, or not connected"),
            () if controls.iter().any(|way| level(way).is_some()) => Err("it is always set or reset"),
            () if controls.iter().any(|way| way.root.is_none()) => Err("its set or reset is not connected"),
            () => Ok(Self { clock, controls }),
        }
    }
}

/// The nets that reach nothing but the ends of these ways.
fn pure_nets<'a>(design: &Design, ways: impl Iterator<Item = &'a Way>) -> IndexVec<NetId, bool> {
    let (mut pure_uses, mut is_pure) = (index_vec![0; design.nets().len()], index_vec![false; design.nets().len()]);
    let (mut ends, mut hops) = (HashSet::default(), HashMap::default());
    for way in ways {
        ends.insert(way.pin(0));
        hops.extend(way.hops.windows(2).map(|pair| (design.cell_inputs(pair[0].cell)[pair[0].pin], pair[1])));
    }
    // A clock tree is balanced with loads that drive nothing.
    let is_load = |&cell: &CellId| {
        let is_plain = design.cells()[cell].kind.typed().is_some_and(|own| own.is_plain_gate());
        is_plain && design.cell_outputs(cell).iter().all(|&net| design.is_open(net) || design.uses(net) == 0)
    };
    design
        .cells()
        .indices()
        .filter(is_load)
        .flat_map(|cell| design.cell_inputs(cell))
        .for_each(|&net| pure_uses[net] += 1);
    ends.into_iter().for_each(|(cell, pin)| pure_uses[design.cell_inputs(cell)[pin]] += 1);
    for &net in design.order().iter().rev() {
        is_pure[net] = pure_uses[net] == design.uses(net);
        if let Some(hop) = hops.get(&net).filter(|_| is_pure[net]) {
            pure_uses[design.cell_inputs(hop.cell)[hop.pin]] += 1;
        }
    }
    is_pure
}

impl Controls {
    /// A port serves as a clock or reset if it has no other job, since a test cannot use it as data too.
    pub(super) fn new(design: &Design, all: &[Ways], may_bypass: bool) -> Self {
        let (is_data, mut this) = (data_nets(design), Self::default());
        let port = |way: &Way| {
            way.root
                .filter(|&net| design.driver(net) == atpg_sat_netlist::Driver::Input && !(may_bypass && is_data[net]))
        };
        let clock_port = |way: &Way| port(way).filter(|_| way.can_start_at(way.last()));
        let clocks: HashSet<NetId> = all.iter().filter_map(|ways| clock_port(&ways.clock)).collect();
        let mut votes: HashMap<NetId, isize> = HashMap::default();
        for way in all.iter().flat_map(|ways| &ways.controls) {
            let vote = if way.acts_at(way.last()) { 1 } else { -1 };
            port(way).filter(|net| !clocks.contains(net)).inspect(|&net| *votes.entry(net).or_default() += vote);
        }
        let reset_port =
            |way: &Way| port(way).filter(|net| votes.get(net).is_some_and(|&sum| (sum > 0) == way.acts_at(way.last())));
        if may_bypass {
            this.plan(design, all, &|way| clock_port(way).is_some(), &|way| reset_port(way).is_some());
        }
        this.domains = all.iter().map(|ways| this.enlist(design, ways, &clock_port, &reset_port)).collect();
        this.clock_ports.sort_unstable();
        this.clock_ports.dedup();
        this.gates.sort_unstable();
        this.gates.dedup();
        this
    }

    /// Puts each bypass as far up its tree as it can go without changing any data.
    fn plan(
        &mut self,
        design: &Design,
        all: &[Ways],
        is_clock: &dyn Fn(&Way) -> bool,
        is_reset: &dyn Fn(&Way) -> bool,
    ) {
        let is_pure = pure_nets(design, all.iter().map(|ways| &ways.clock));
        for way in all.iter().map(|ways| &ways.clock).filter(|way| !is_clock(way)) {
            let hop = way.bypass_hops(design, &is_pure).find(|&hop| way.can_start_at(hop)).unwrap_or(0);
            self.bypasses.insert(way.pin(hop), Bypass::Clock);
        }
        let is_pure = pure_nets(design, all.iter().flat_map(|ways| &ways.controls));
        for way in all.iter().flat_map(|ways| &ways.controls).filter(|way| !is_reset(way)) {
            let hop = way.bypass_hops(design, &is_pure).next().unwrap_or(0);
            self.bypasses.entry(way.pin(hop)).or_insert(Bypass::Reset(way.acts_at(hop)));
        }
        // A bypass that suits one flip-flop may not suit another on the same tree, which then gets its own.
        for Ways { clock, controls } in all {
            if clock.bypassed(&self.bypasses).is_some_and(|(hop, _)| !clock.can_start_at(hop)) {
                self.bypasses.insert(clock.pin(0), Bypass::Clock);
            }
            let mut is_reset_taken = false;
            for way in controls {
                let Some((hop, bypass)) = way.bypassed(&self.bypasses) else { continue };
                // The test reset must not both set and reset a cell.
                if std::mem::replace(&mut is_reset_taken, true) {
                    self.bypasses.insert(way.pin(0), Bypass::Off(!way.acts));
                } else if bypass != Bypass::Reset(way.acts_at(hop)) {
                    self.bypasses.insert(way.pin(0), Bypass::Reset(way.acts));
                }
            }
        }
    }

    /// Records the ports and gates that a flip-flop needs.
    fn enlist(
        &mut self,
        design: &Design,
        Ways { clock, controls }: &Ways,
        clock_port: &dyn Fn(&Way) -> Option<NetId>,
        reset_port: &dyn Fn(&Way) -> Option<NetId>,
    ) -> Result<Domain, &'static str> {
        let plain: Vec<&Way> = controls.iter().filter(|way| way.bypassed(&self.bypasses).is_none()).collect();
        let resets = plain.iter().map(|way| Some((reset_port(way)?, !way.acts_at(way.last()))));
        let resets = resets.collect::<Option<Vec<(NetId, bool)>>>().ok_or("no port controls its set or reset")?;
        let bypass = clock.bypassed(&self.bypasses).map(|(hop, _)| hop);
        if bypass.is_none() {
            self.clock_ports.push(clock_port(clock).ok_or("no port controls its clock")?);
        }
        let start = bypass.unwrap_or(clock.last());
        self.reset_ports.extend(resets);
        self.gates.extend(clock.hops[..=start].iter().filter(|hop| hop.opens_at.is_some()).map(|hop| hop.cell));
        self.bypassed[0] += usize::from(bypass.is_some());
        self.bypassed[1] += usize::from(plain.len() < controls.len());
        let (cell, pin) = clock.pin(start);
        let source = (bypass.is_some(), net_on(design, cell, pin));
        Ok(Domain { is_leading: clock.acts_at(start), source, pin: (clock.pin(0).1, clock.is_inverted(start)) })
    }
}
