//! The step: what a change on the ports does to a design's storage. Every procedure is a list of such steps.
//!
//! A change gets through the gates before any storage answers it. Nothing else is assumed about delays:
//!
//! 1. The ports change. A flip-flop whose clock rises takes its data, and so does a latch that shuts. That data is X
//!    as far as it follows the changing ports. A clock that may only glitch leaves X.
//! 2. The storage answers. Open latches pass their data on, and resets act. A flip-flop whose clock may rise now races
//!    with that answer and is X. So is a latch that may shut, unless its output cannot change anyway.
//!
//! An answer can reach further clocks and resets, also in a circle. So the second part goes in rounds. In
//! round 0 any flip-flop may do anything, and in round 1 none changes late. Round 2 has the late changes that round 0
//! allows, but only if round 1 starts any. Each further round keeps what the one before it leaves possible.
//!
//! Lines are made only for what is asked for, and a later time frame shares those of an earlier one where nothing differs.

mod answers;
mod late;
mod views;

use crate::Line;
use crate::cells::{Cells, Fights, Lazy, TooDeep, View};
use crate::signal::{Signal, Wave};
use crate::sites::Side;
use crate::time::{Behaviour, Frame, Lateness, Period, Ports, Stage};
use atpg_sat_netlist::{Column, Driver, NetId, Site, StateBit, Stretch};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use std::rc::Rc;

/// The three-state nets, each with the ways in which its drivers can fight.
type NetFights = Vec<(NetId, Fights<Line>)>;

/// The deepest nesting of nets and operators before evaluation starts again from further in. It bounds the stack.
const MOST_NESTED: usize = 200;
/// Nets are prefetched in groups whose cells and sites fit in the first-level cache.
const PREFETCHED_NETS: usize = 64;

struct Step {
    ports: Ports,
    ticks: bool,
    /// Whether each net follows a port that changes. It is empty if none does.
    is_driven: IndexVec<NetId, bool>,
    /// It is 0 if surely no flip-flop that can pass a late change on gets one.
    starts_late: Option<Line>,
    /// What starts once the storage answers.
    period: Period,
    /// The levels at its end, if every net is lowered there.
    whole: IndexVec<NetId, Option<Line>>,
}

impl Step {
    fn new(ports: Ports, ticks: bool, is_driven: IndexVec<NetId, bool>) -> Self {
        Self { ports, ticks, is_driven, starts_late: None, period: Period::Slow, whole: IndexVec::new() }
    }
}

/// What some storage makes of the first part of a step.
#[derive(Clone, Copy)]
struct Answer {
    value: Line,
    /// It is 0 if a flip-flop surely keeps its value.
    acts: Line,
    /// Whether nothing can reach a flip-flop's clock and resets in the second part.
    is_final: bool,
}

/// What an evaluation that went too deep wanted of a net.
#[derive(Clone, Copy)]
enum Wanted {
    Level,
    Wave,
    Doubt(Stretch),
}

/// A design over some steps.
pub(crate) struct Unroller<'a> {
    pub(crate) cells: Cells<'a>,
    behaviours: HashMap<StateBit, Behaviour>,
    steps: Vec<Step>,

    levels: HashMap<(Frame, NetId), Line>,
    waves: HashMap<(Frame, NetId), Wave>,
    states: HashMap<(Frame, StateBit), Line>,
    answers: HashMap<(usize, StateBit), Answer>,
    overridden: HashSet<(Line, [Line; 2])>,
    controlling: Option<Rc<[StateBit]>>,
    /// The nets at which evaluations went too deep.
    wanted: Vec<(Frame, NetId, Wanted)>,
    lateness: Option<Lateness>,
    doubts: HashMap<(Frame, Stretch, NetId), Line>,
}

/// The levels of a frame.
pub(crate) struct Levels<'u, 'a>(&'u mut Unroller<'a>, Frame);

/// The waves of the first part of a step, or of one round.
struct Waves<'u, 'a>(&'u mut Unroller<'a>, Frame);

impl<'a> Unroller<'a> {
    pub(crate) fn new(cells: Cells<'a>, ports: Ports, behaviours: HashMap<StateBit, Behaviour>) -> Self {
        let (levels, waves, states, answers, overridden, controlling, wanted, lateness, doubts) = Default::default();
        let steps = vec![Step::new(ports, false, IndexVec::new())];
        Self {
            cells,
            behaviours,
            steps,
            levels,
            waves,
            states,
            answers,
            overridden,
            controlling,
            wanted,
            lateness,
            doubts,
        }
    }

    /// Changes the ports, and gives the frame in which all has settled. With `ticks`, ideal storage takes its data.
    pub(crate) fn step(&mut self, ports: &Ports, ticks: bool) -> Frame {
        let (design, before) = (self.cells.design, &self.steps[self.steps.len() - 1].ports);
        let inputs = (0..ports.levels.len()).filter(|&input| ports.levels[input] != before.levels[input]);
        let drives = (0..ports.drives.len()).filter(|&port| ports.drives[port] != before.drives[port]);
        let changed: Vec<usize> = inputs.chain(drives.map(|port| design.bidirectional()[port])).collect();
        let mut is_driven = IndexVec::new();
        if !changed.is_empty() {
            is_driven.resize(design.nets().len(), false);
            changed.into_iter().for_each(|input| is_driven[design.inputs()[input]] = true);
            for &net in design.order() {
                is_driven[net] = is_driven[net] || design.sources(net).any(|source| is_driven[source]);
            }
        }
        self.steps.push(Step::new(ports.clone(), ticks, is_driven));
        Frame { step: self.steps.len() - 1, ..Frame::START }
    }

    /// Says which period starts with the answer to the latest step.
    pub(crate) fn enter(&mut self, period: Period) {
        self.steps.last_mut().expect("there is a start").period = period;
    }

    fn period(&self, frame: Frame) -> Period {
        self.steps[frame.step - usize::from(!matches!(frame.stage, Stage::Round(_)))].period
    }

    /// What leaves a site in a frame.
    #[inline]
    fn pass<S: Signal>(&mut self, frame: Frame, site: Site, side: Side, signal: S) -> Lazy<S> {
        match &mut self.cells {
            Cells { gates, sites, delays: None, .. } => Ok(sites.pass(gates, site, side, signal)),
            _ => self.pass_late(frame, site, side, signal),
        }
    }

    fn pass_late<S: Signal>(&mut self, frame: Frame, site: Site, side: Side, signal: S) -> Lazy<S> {
        let (period, mut launched) = (self.period(frame), None);
        if period == Period::Arriving && (S::IS_LEVEL || !matches!(frame.stage, Stage::Round(_))) {
            return Ok(signal);
        } else if period == Period::Captured
            && self.cells.sites.has_fault_at(site)
            && !matches!(site, Site::ThreeState(..))
        {
            let step =
                self.steps.iter().position(|step| step.period == Period::Launched).expect("a launch comes first");
            let net = self.cells.design.site_net(site);
            launched = Some(Levels(self, Frame { step, ..Frame::START }).net(net)?);
        }
        let Cells { gates, sites, delays: Some(delays), .. } = &mut self.cells else { return Ok(signal) };
        Ok(delays.pass((gates, sites), (site, side), (period, launched), signal))
    }

    /// Lowers every net at the end of a step, before anything else is asked for there. Gives their lines and their fights.
    pub(crate) fn lower_whole(&mut self, frame: Frame) -> (IndexVec<NetId, Line>, NetFights) {
        let (design, mut fights) = (self.cells.design, Vec::new());
        self.steps[frame.step].whole = index_vec![None; design.nets().len()];
        for (position, &net) in design.order().iter().enumerate() {
            if position % PREFETCHED_NETS == 0 {
                self.cells
                    .sites
                    .prefetch(&design.order()[position..design.order().len().min(position + PREFETCHED_NETS)]);
            }
            if let Driver::Bus(bus) = design.driver(net) {
                let (line, found) = self.ask(frame, |levels| levels.resolve(net, bus));
                self.steps[frame.step].whole[net] = Some(self.ask(frame, |levels| levels.stem(net, line)));
                fights.push((net, found));
            } else {
                self.ask(frame, |levels| levels.net(net));
            }
        }
        let Step { whole, period, .. } = &self.steps[frame.step];
        let nets = whole.iter().map(|line| line.unwrap_or(Line::TRUE)).collect();
        if let (Some(delays), Period::Launch) = (&mut self.cells.delays, period) {
            delays.launch_from(&nets);
        }
        (nets, fights)
    }

    /// Evaluates something in a frame, however deep its cone is.
    #[inline]
    pub(crate) fn ask<T>(&mut self, frame: Frame, query: impl Fn(&mut Levels<'_, 'a>) -> Lazy<T>) -> T {
        loop {
            self.cells.depth = 0;
            let Some(&(frame, net, wanted)) = self.wanted.last() else {
                match query(&mut Levels(self, frame)) {
                    Ok(found) => return found,
                    Err(TooDeep) => continue,
                }
            };
            let is_known = match wanted {
                Wanted::Level => Levels(self, frame).net(net).is_ok(),
                Wanted::Wave => Waves(self, frame).net(net).is_ok(),
                Wanted::Doubt(stretch) => self.doubt(frame, stretch, net).is_ok(),
            };
            if is_known {
                self.wanted.pop();
            }
        }
    }

    #[inline]
    fn descend(&mut self, wanted: (Frame, NetId, Wanted)) -> Lazy<()> {
        self.cells.depth += 1;
        if self.cells.depth <= MOST_NESTED {
            return Ok(());
        }
        self.wanted.push(wanted);
        Err(TooDeep)
    }

    /// Whether a net is in this frame as at the end of the step before, since no changing port reaches it.
    #[inline]
    fn is_untouched(&self, frame: Frame, net: NetId) -> bool {
        !matches!(frame.stage, Stage::Round(_)) && self.steps[frame.step].is_driven.get(net) != Some(&true)
    }

    fn port_wave(&mut self, frame: Frame, column: Column) -> Wave {
        let [before, after] = [frame.step - 1, frame.step].map(|step| self.steps[step].ports.line(column));
        Wave::between(&mut self.cells.gates, before, after)
    }
}
