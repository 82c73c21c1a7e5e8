//! The ways from a flip-flop's clock, set and reset back to where they are made.

use crate::levels::Levels;
use crate::terminals::is_pad;
use atpg_sat_netlist::{CellId, Design, Expr, NetId, Storage};
use atpg_sat_scan::{Hop, net_on, trace_back_under};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use std::collections::BTreeMap;

pub(crate) type Pin = (CellId, usize);

/// The path back from a flip-flop's pin, which is the first hop.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub(crate) hops: Vec<Hop>,
    /// The level of that pin at which it acts.
    pub(crate) acts: bool,
    /// The net on the last hop, unless that is X.
    pub(crate) root: Option<NetId>,
}

/// The paths of one flip-flop. A set or reset that is tied off has none.
#[derive(Clone, Debug)]
pub(crate) struct ControlPaths {
    pub(crate) clock: Path,
    pub(crate) controls: Vec<Path>,
}

impl Path {
    pub(crate) fn trace(
        design: &Design,
        cell: CellId,
        control: &Expr,
        is_clock: bool,
        levels: &Levels,
    ) -> Option<Self> {
        let (pin, acts) = control.sole_pin()?;
        let (mut hops, mut root) = trace_back_under(design, (cell, pin), is_clock, &|net| levels[net]);
        // A kept clock gate cannot be opened in shift, so it counts as logic that makes a clock.
        if let Some(gate) = hops.iter().position(|hop| hop.opens_at.is_some() && design.is_kept(hop.cell)) {
            hops.truncate(gate);
            root = hops.last().and_then(|hop| net_on(design, hop.cell, hop.pin));
        }
        Some(Self { hops, acts, root })
    }

    pub(crate) fn pin(&self, hop: usize) -> Pin {
        (self.hops[hop].cell, self.hops[hop].pin)
    }

    pub(crate) fn last(&self) -> usize {
        self.hops.len() - 1
    }

    /// Whether the flip-flop's pin is the inverse of a hop's.
    pub(crate) fn is_inverted(&self, hop: usize) -> bool {
        self.hops[..=hop].iter().filter(|passed| passed.inverts).count() % 2 == 1
    }

    pub(crate) fn acts_at(&self, hop: usize) -> bool {
        self.acts != self.is_inverted(hop)
    }

    /// Whether a clock that rests at 0 on a hop leaves the latches of the gates after it open.
    pub(crate) fn can_start_at(&self, hop: usize) -> bool {
        (0..=hop).all(|gate| {
            self.hops[gate].opens_at.is_none_or(|open| open == (self.is_inverted(gate) != self.is_inverted(hop)))
        })
    }

    pub(crate) fn bypassed<B: Copy>(&self, bypasses: &BTreeMap<Pin, B>) -> Option<(usize, B)> {
        (0..self.hops.len()).find_map(|hop| Some((hop, *bypasses.get(&self.pin(hop))?)))
    }

    /// The hops at which a bypass may stand, the farthest first. Before each, the path branches to nothing but
    /// such paths. None is a pin of a pad or of a kept cell.
    pub(crate) fn bypass_hops(&self, design: &Design, is_pure: &IndexVec<NetId, bool>) -> impl Iterator<Item = usize> {
        let pure = self.hops[..self.last()].iter().take_while(|hop| is_pure[design.cell_inputs(hop.cell)[hop.pin]]);
        (0..=pure.count())
            .rev()
            .filter(|&hop| !design.is_kept(self.hops[hop].cell) && !is_pad(design, self.hops[hop].cell))
    }
}

impl ControlPaths {
    /// All bits of the cell must have one clock.
    pub(crate) fn trace(
        design: &Design,
        cell: CellId,
        bits: &[Storage],
        levels: &Levels,
    ) -> Result<Self, &'static str> {
        let level = |path: &Path| levels[path.root?].known();
        let clock = Path::trace(design, cell, &bits[0].clock, true, levels).ok_or("its clock is not one pin")?;
        let mut seen = HashSet::default();
        let controls = bits.iter().flat_map(Storage::controls).filter(|&control| seen.insert(control));
        let controls = controls.map(|control| Path::trace(design, cell, control, false, levels));
        let mut controls = controls.collect::<Option<Vec<Path>>>().ok_or("its set or reset is not one pin")?;
        controls.retain(|path| level(path) != Some(!path.acts_at(path.last())));
        match () {
            () if clock.root.is_none() || level(&clock).is_some() => Err("its clock is constant, or not connected"),
            () if controls.iter().any(|path| level(path).is_some()) => Err("it is always set or reset"),
            () if controls.iter().any(|path| path.root.is_none()) => Err("its set or reset is not connected"),
            () => Ok(Self { clock, controls }),
        }
    }
}

/// The nets that reach nothing but the ends of these paths.
pub(crate) fn pure_nets<'a>(design: &Design, paths: impl Iterator<Item = &'a Path>) -> IndexVec<NetId, bool> {
    let (mut pure_uses, mut is_pure) = (index_vec![0; design.nets().len()], index_vec![false; design.nets().len()]);
    let (mut ends, mut hops) = (HashSet::default(), HashMap::default());
    for path in paths {
        ends.insert(path.pin(0));
        hops.extend(path.hops.windows(2).map(|pair| (design.cell_inputs(pair[0].cell)[pair[0].pin], pair[1])));
    }
    // A clock tree is balanced with loads that drive nothing.
    let is_load = |&cell: &CellId| {
        let is_plain = design.cells()[cell].kind.typed().is_some_and(|typed| typed.is_plain_gate());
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
