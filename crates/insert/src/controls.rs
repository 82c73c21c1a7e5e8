//! Which clocks, sets and resets come from ports, and which a test mode must bypass.

use crate::levels::{Forcing, Levels, Marks, fan_out, forcing_port, function};
use crate::paths::{ControlPaths, Path, Pin, pure_nets};
use atpg_sat_netlist::{CellId, Design, Expr, Logic, NetId};
use atpg_sat_scan::{data_nets, net_on, trace_back};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeMap;

/// What a pin gets in test mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Bypass {
    Clock,
    /// The test reset, which acts at this level of the pin.
    Reset(bool),
    /// This level.
    Off(bool),
}

/// What may be done to get control.
pub(crate) struct Means<'a> {
    pub(crate) levels: &'a Levels,
    /// The ports that a test may pulse.
    pub(crate) ports: HashSet<NetId>,
    pub(crate) may_bypass: bool,
    /// Whether a port may pulse although it is data too, which a test can then not use freely.
    pub(crate) shares_ports: bool,
    /// Whether a bypassed set or reset goes to the port that works it anyway, if there is one.
    pub(crate) uses_own_resets: bool,
}

/// How a flip-flop is clocked in a test.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Domain {
    /// Trailing-edge cells come first in a chain, so that none takes its neighbour's new value.
    pub(crate) is_leading: bool,
    /// A port's net, or the net that the test clock takes the place of.
    pub(crate) source: (bool, Option<NetId>),
    /// The flip-flop's clock pin, and its level while the clock rests.
    pub(crate) pin: (usize, bool),
}

/// What is decided for all flip-flops together.
#[derive(Debug, Default)]
pub(crate) struct Controls {
    pub(crate) bypasses: BTreeMap<Pin, Bypass>,
    pub(crate) clock_ports: Vec<NetId>,
    /// Each with its off level.
    pub(crate) reset_ports: BTreeMap<NetId, bool>,
    /// For the bypass of a set or reset, the port that takes the test reset's place.
    pub(crate) own_resets: BTreeMap<Pin, NetId>,
    pub(crate) gates: Vec<CellId>,
    /// For each flip-flop; or why it is out of control.
    pub(crate) domains: Vec<Result<Domain, &'static str>>,
    /// How many have a bypassed clock, and how many a bypassed set or reset.
    pub(crate) bypassed: [usize; 2],
}

/// Whether only one pin of any storage follows from a port.
fn feeds_one_pin(design: &Design, port: NetId) -> bool {
    let follows = fan_out(design, [port]);
    design
        .registers()
        .iter()
        .flat_map(|register| design.cell_inputs(register.cell))
        .filter(|&&net| follows[net])
        .count()
        == 1
}

impl Controls {
    /// A port serves as a clock or reset if it has no other job, since a test cannot use it as data too.
    pub(crate) fn new(design: &Design, all: &[ControlPaths], means: &Means) -> Self {
        let (is_data, mut this, may_bypass) = (data_nets(design), Self::default(), means.may_bypass);
        let port =
            |path: &Path| path.root.filter(|&net| means.ports.contains(&net) && (means.shares_ports || !is_data[net]));
        let clock_port = |path: &Path| port(path).filter(|_| path.can_start_at(path.last()));
        let clocks: HashSet<NetId> = all.iter().filter_map(|paths| clock_port(&paths.clock)).collect();
        let mut votes: HashMap<NetId, isize> = HashMap::default();
        for path in all.iter().flat_map(|paths| &paths.controls) {
            let vote = if path.acts_at(path.last()) { 1 } else { -1 };
            port(path).filter(|net| !clocks.contains(net)).inspect(|&net| *votes.entry(net).or_default() += vote);
        }
        let reset_port = |path: &Path| {
            port(path).filter(|net| votes.get(net).is_some_and(|&sum| (sum > 0) == path.acts_at(path.last())))
        };
        if may_bypass {
            this.plan(design, all, &|path| clock_port(path).is_some(), &|path| reset_port(path).is_some());
        }
        this.domains = all.iter().map(|paths| this.enlist(design, paths, &clock_port, &reset_port)).collect();
        this.clock_ports.sort_unstable();
        this.clock_ports.dedup();
        this.gates.sort_unstable();
        this.gates.dedup();
        if means.uses_own_resets {
            this.find_own_resets(design, means, &is_data);
            this.open_reset_gates(design, means.levels);
        }
        this
    }

    /// Finds the port that works each bypassed set or reset, through gates or through a synchronizer.
    fn find_own_resets(&mut self, design: &Design, means: &Means, is_data: &Marks) {
        let mut found: HashMap<(NetId, bool), Option<Forcing>> = HashMap::default();
        for (&(cell, pin), &bypass) in &self.bypasses {
            let (Bypass::Reset(acts), Some(net)) = (bypass, net_on(design, cell, pin)) else { continue };
            let suits = |&Forcing { port, level, is_clocked, .. }: &Forcing| match self.reset_ports.get(&port) {
                Some(&off) => off != level,
                None if !means.ports.contains(&port) || self.clock_ports.contains(&port) => false,
                // A synchronizer may take its port as data.
                None => {
                    !is_data[port] || (is_clocked && feeds_one_pin(design, port)) || (means.shares_ports && !is_clocked)
                }
            };
            let own =
                *found.entry((net, acts)).or_insert_with(|| forcing_port(design, means.levels, (net, acts), &suits));
            if let Some(own) = own {
                self.reset_ports.insert(own.port, !own.level);
                self.own_resets.insert((cell, pin), own.port);
            }
        }
    }

    /// Where a gate joins a reset's own port with one other signal, fixing that signal does as well as a bypass. It takes
    /// one gate for a whole tree of them, and leaves the port's way tested.
    fn open_reset_gates(&mut self, design: &Design, levels: &Levels) {
        let mut bypassed: HashMap<NetId, usize> = HashMap::default();
        self.own_resets
            .keys()
            .for_each(|&(cell, pin)| *bypassed.entry(design.cell_inputs(cell)[pin]).or_default() += 1);
        let side = |(cell, pin): Pin, port: NetId| {
            // Nothing else may read the gate, since it would see the change.
            let net = Some(design.cell_inputs(cell)[pin]).filter(|net| bypassed[net] == design.uses(*net))?;
            let (gate, function) = function(design, net)
                .filter(|(gate, _)| !design.is_kept(*gate) && !design.cells()[*gate].kind.has_storage())?;
            let [a, b] = function.pins()[..] else { return None };
            let (_, side) =
                [(a, b), (b, a)].into_iter().find(|&(way, _)| trace_back(design, gate, way, false).1 == Some(port))?;
            let is_shut = |level: bool| {
                function.evaluate(&|pin| if pin == side { level.into() } else { Logic::X }, &|_| Logic::X) != Logic::X
            };
            let shuts = [false, true].into_iter().find(|&level| is_shut(level))?;
            Path::trace(design, gate, &Expr::Pin(side).active(shuts), false, levels)
        };
        let sides: Vec<(Pin, Path)> =
            self.own_resets.iter().filter_map(|(&pin, &port)| Some((pin, side(pin, port)?))).collect();
        let (is_pure, has_test_reset) =
            (pure_nets(design, sides.iter().map(|(_, path)| path)), self.needs_test_reset());
        for (pin, path) in &sides {
            let hop = path.bypass_hops(design, &is_pure).next().unwrap_or(0);
            self.bypasses.remove(pin);
            self.own_resets.remove(pin);
            // If there is a test reset anyway, it tests that side of the gates too.
            let bypass = |acts: bool| if has_test_reset { Bypass::Reset(acts) } else { Bypass::Off(!acts) };
            // Another gate on that tree may need the other level.
            if *self.bypasses.entry(path.pin(hop)).or_insert(bypass(path.acts_at(hop))) != bypass(path.acts_at(hop)) {
                self.bypasses.insert(path.pin(0), bypass(path.acts));
            }
        }
    }

    /// The clock ports and the reset ports.
    pub(crate) fn pulsed_ports(&self) -> impl Iterator<Item = NetId> {
        self.clock_ports.iter().chain(self.reset_ports.keys()).copied()
    }

    /// Whether any bypass is of a clock.
    pub(crate) fn needs_test_clock(&self) -> bool {
        self.bypasses.values().any(|&bypass| bypass == Bypass::Clock)
    }

    /// Whether any is of a set or reset that has no port of its own.
    pub(crate) fn needs_test_reset(&self) -> bool {
        self.bypasses
            .iter()
            .any(|(pin, bypass)| matches!(bypass, Bypass::Reset(_)) && !self.own_resets.contains_key(pin))
    }

    /// Puts each bypass as far up its tree as it can go without changing any data.
    fn plan(
        &mut self,
        design: &Design,
        all: &[ControlPaths],
        is_clock: &dyn Fn(&Path) -> bool,
        is_reset: &dyn Fn(&Path) -> bool,
    ) {
        let is_pure = pure_nets(design, all.iter().map(|paths| &paths.clock));
        for path in all.iter().map(|paths| &paths.clock).filter(|path| !is_clock(path)) {
            let hop = path.bypass_hops(design, &is_pure).find(|&hop| path.can_start_at(hop)).unwrap_or(0);
            self.bypasses.insert(path.pin(hop), Bypass::Clock);
        }
        let is_pure = pure_nets(design, all.iter().flat_map(|paths| &paths.controls));
        for path in all.iter().flat_map(|paths| &paths.controls).filter(|path| !is_reset(path)) {
            let hop = path.bypass_hops(design, &is_pure).next().unwrap_or(0);
            self.bypasses.entry(path.pin(hop)).or_insert(Bypass::Reset(path.acts_at(hop)));
        }
        // A bypass that suits one flip-flop may not suit another on the same tree, which then gets its own.
        for ControlPaths { clock, controls } in all {
            if clock.bypassed(&self.bypasses).is_some_and(|(hop, _)| !clock.can_start_at(hop)) {
                self.bypasses.insert(clock.pin(0), Bypass::Clock);
            }
            let mut is_reset_taken = false;
            for path in controls {
                let Some((hop, bypass)) = path.bypassed(&self.bypasses) else { continue };
                // The test reset must not both set and reset a cell.
                if std::mem::replace(&mut is_reset_taken, true) {
                    self.bypasses.insert(path.pin(0), Bypass::Off(!path.acts));
                } else if bypass != Bypass::Reset(path.acts_at(hop)) {
                    self.bypasses.insert(path.pin(0), Bypass::Reset(path.acts));
                }
            }
        }
    }

    /// Records the ports and gates that a flip-flop needs.
    fn enlist(
        &mut self,
        design: &Design,
        ControlPaths { clock, controls }: &ControlPaths,
        clock_port: &dyn Fn(&Path) -> Option<NetId>,
        reset_port: &dyn Fn(&Path) -> Option<NetId>,
    ) -> Result<Domain, &'static str> {
        let plain: Vec<&Path> = controls.iter().filter(|path| path.bypassed(&self.bypasses).is_none()).collect();
        let resets = plain.iter().map(|path| Some((reset_port(path)?, !path.acts_at(path.last()))));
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
