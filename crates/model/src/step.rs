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

mod late;

use crate::Line;
use crate::cells::{Cells, Fights, Lazy, TooDeep, Unknown, View};
use crate::signal::{Signal, Wave};
use crate::sites::Side;
use crate::storage::{Bit, Controls, latch_wave};
use crate::time::{BEST, Behaviour, Frame, Lateness, Period, Ports, Stage, WORST};
use atpg_sat_netlist::{
    CellId, Column, Driver, Expr, NetId, Site, StateBit, Storage, StorageKind, Stretch, controlling_flip_flops,
};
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

    fn bit(&mut self, bit: StateBit) -> Bit<'_> {
        let [unknown, glitch] = [Unknown::State(bit), Unknown::Glitch(bit)].map(|source| self.cells.unknown(source));
        Bit { gates: &mut self.cells.gates, unknown, glitch, overridden: &mut self.overridden }
    }

    fn storage(&self, bit: StateBit) -> Option<&'a Storage> {
        self.cells.design.storage(bit).filter(|_| matches!(self.behaviours.get(&bit), Some(Behaviour::Clocked(_))))
    }

    fn latch(&self, bit: StateBit) -> Option<&'a Storage> {
        self.storage(bit).filter(|storage| storage.kind != StorageKind::FlipFlop)
    }

    fn controls(&mut self, frame: Frame, bit: StateBit) -> Lazy<Controls> {
        let storage = self.storage(bit).expect("only storage that obeys its pins has controls");
        let waves = &mut Waves(self, frame);
        Ok(Controls { clock: waves.function(bit.0, &storage.clock)?, resets: resets(waves, bit, storage)? })
    }

    fn answer(&mut self, frame: Frame, bit: StateBit) -> Lazy<Answer> {
        let Some(storage) = self.storage(bit) else {
            let ticks = self.steps[frame.step].ticks;
            let value = if ticks {
                Levels(self, frame.at(Stage::Race)).data(bit)
            } else {
                Levels(self, frame.before()).state(bit)
            };
            return Ok(Answer { value: value?, acts: Line::from(ticks), is_final: true });
        };
        if let Some(&known) = self.answers.get(&(frame.step, bit)) {
            return Ok(known);
        }
        let (is_latch, controls) = (self.latch(bit).is_some(), self.controls(frame.at(Stage::Driven), bit)?);
        let (clock, glitch) = (if is_latch { !controls.clock } else { controls.clock }, self.bit(bit).glitch);
        let trigger = clock.rising_edge(&mut self.cells.gates, glitch);
        let mut value = Levels(self, frame.before()).state(bit)?;
        if trigger != Line::FALSE {
            let data = Levels(self, frame.at(Stage::Race)).data(bit)?;
            value = self.cells.gates.choose(trigger, data, value);
        }
        value = self.bit(bit).after_reset_glitches(value, controls.resets, trigger);
        let levels = resets(&mut Levels(self, frame.at(Stage::Driven)), bit, storage)?;
        value = self.bit(bit).under_resets(value, levels);
        let is_final = !is_latch && self.controls(frame.at(WORST), bit)?.may_act(&mut self.cells.gates) == Line::FALSE;
        let answer = Answer { value, acts: controls.may_act(&mut self.cells.gates), is_final };
        self.answers.insert((frame.step, bit), answer);
        Ok(answer)
    }

    /// It is 0 if a flip-flop surely does not change late in the round after `earlier`.
    fn is_late(&mut self, earlier: Frame, bit: StateBit) -> Lazy<Line> {
        if earlier.stage == WORST || self.answer(earlier, bit)?.is_final {
            return Ok(Line::FALSE);
        } else if earlier.stage != BEST {
            return Ok(self.controls(earlier, bit)?.may_act(&mut self.cells.gates));
        }
        let starts = match self.steps[earlier.step].starts_late {
            Some(starts) => starts,
            None => {
                let mut each = Vec::new();
                let design = self.cells.design;
                for &other in
                    self.controlling.get_or_insert_with(|| controlling_flip_flops(design).into()).clone().iter()
                {
                    if self.storage(other).is_some() && !self.answer(earlier, other)?.is_final {
                        each.push(self.controls(earlier, other)?.may_act(&mut self.cells.gates));
                    }
                }
                *self.steps[earlier.step].starts_late.insert(self.cells.gates.or(&each))
            }
        };
        let is_possible = self.controls(earlier.at(WORST), bit)?.may_act(&mut self.cells.gates);
        Ok(self.cells.gates.and(&[starts, is_possible]))
    }

    /// What a flip-flop holds after a round other than the first. `earlier` is the round before.
    fn flip_flop_state(&mut self, earlier: Frame, bit: StateBit) -> Lazy<Line> {
        let answer = self.answer(earlier, bit)?;
        let Some(storage) = self.storage(bit).filter(|_| !answer.is_final) else { return Ok(answer.value) };
        if earlier.stage == BEST {
            let is_late = self.is_late(earlier, bit)?;
            return Ok(self.bit(bit).spoiled_by(answer.value, is_late));
        }
        let (controls, levels) = (self.controls(earlier, bit)?, resets(&mut Levels(self, earlier), bit, storage)?);
        let mut gates = self.bit(bit);
        let value = gates.spoiled_by(answer.value, controls.clock.rise);
        let value = gates.after_reset_glitches(value, controls.resets, Line::FALSE);
        Ok(gates.under_resets(value, levels))
    }

    /// What a latch holds after a round, or at the start.
    fn latch_state(&mut self, frame: Frame, bit: StateBit, storage: &'a Storage, start: Line) -> Lazy<Line> {
        let is_open = Levels(self, frame).function(bit.0, &storage.clock)?;
        let data = if is_open == Line::FALSE { Line::FALSE } else { Levels(self, frame).data(bit)? };
        let mut kept = start;
        if is_open != Line::TRUE && frame != Frame::START {
            let (answer, controls) = (self.answer(frame, bit)?, self.controls(frame, bit)?);
            kept = answer.value;
            if controls.clock.fall != Line::FALSE {
                let wave = Waves(self, frame).state(bit)?;
                kept = self.bit(bit).shut_during(kept, wave, controls.clock.fall);
            }
            kept = self.bit(bit).after_reset_glitches(kept, controls.resets, Line::FALSE);
        }
        let (value, levels) =
            (self.cells.gates.choose(is_open, data, kept), resets(&mut Levels(self, frame), bit, storage)?);
        Ok(self.bit(bit).under_resets(value, levels))
    }

    /// The wave with which a flip-flop answers, in a round other than the first.
    fn flip_flop_wave(&mut self, earlier: Frame, bit: StateBit, before: Line) -> Lazy<Wave> {
        let (Answer { value, acts, .. }, late) = (self.answer(earlier, bit)?, self.is_late(earlier, bit)?);
        let gates = &mut self.cells.gates;
        let [rise, fall] = [[acts, !before, value], [acts, before, !value]].map(|change| {
            let change = gates.and(&change);
            gates.or(&[change, late])
        });
        Ok(Wave::from(before, rise, fall))
    }

    fn latch_wave(&mut self, frame: Frame, bit: StateBit, storage: &'a Storage, before: Line) -> Lazy<Wave> {
        let early = frame.at(Stage::Driven);
        let (controls, mut data) =
            ([self.controls(early, bit)?, self.controls(frame, bit)?], [Wave::steady(before); 2]);
        let [open_early, open_late] =
            controls.map(|controls| controls.clock.high(&mut self.cells.gates) != Line::FALSE);
        if open_early || open_late {
            data[0] = Waves(self, early).function(bit.0, &storage.next)?;
        }
        if open_late {
            data[1] = Waves(self, frame).function(bit.0, &storage.next)?;
        }
        Ok(latch_wave(&mut self.cells.gates, before, controls, data))
    }
}

/// The signals of the reset and the set of some storage.
fn resets<'a, V: View<'a>>(view: &mut V, (cell, _): StateBit, storage: &'a Storage) -> Lazy<[V::Signal; 2]> {
    let mut signal = |expr: &'a Option<Expr>| {
        expr.as_ref().map_or(Ok(V::Signal::steady(Line::FALSE)), |expr| view.function(cell, expr))
    };
    Ok([signal(&storage.clear)?, signal(&storage.preset)?])
}

impl Levels<'_, '_> {
    /// The value that some storage would take.
    pub(crate) fn data(&mut self, bit: StateBit) -> Lazy<Line> {
        match self.0.cells.design.storage(bit) {
            Some(storage) => self.function(bit.0, &storage.next),
            None => self.operand(bit.0, 0),
        }
    }
}

impl<'a> View<'a> for Levels<'_, 'a> {
    type Signal = Line;

    #[inline]
    fn cells(&mut self) -> &mut Cells<'a> {
        &mut self.0.cells
    }

    #[inline]
    fn net(&mut self, net: NetId) -> Lazy<Line> {
        let frame = if self.0.is_untouched(self.1, net) { self.1.before() } else { self.1 };
        let whole = &self.0.steps[frame.step].whole;
        let is_whole = frame.stage == Frame::START.stage && !whole.is_empty();
        if let Some(known) = if is_whole { whole[net] } else { self.0.levels.get(&(frame, net)).copied() } {
            return Ok(known);
        }
        self.0.descend((frame, net, Wanted::Level))?;
        let level = Levels(self.0, frame).evaluate(net)?;
        self.0.cells.depth -= 1;
        if is_whole {
            self.0.steps[frame.step].whole[net] = Some(level);
        } else {
            self.0.levels.insert((frame, net), level);
        }
        Ok(level)
    }

    fn state(&mut self, bit: StateBit) -> Lazy<Line> {
        let Self(ref mut unroller, frame) = *self;
        let Stage::Round(round) = frame.stage else { return Levels(unroller, frame.before()).state(bit) };
        let start = match unroller.behaviours.get(&bit) {
            None => return Ok(unroller.cells.unknown(Unknown::State(bit))),
            Some(&Behaviour::Fixed(value)) => return Ok(value),
            Some(&Behaviour::Ideal(start)) if frame == Frame::START => return Ok(start),
            Some(&(Behaviour::Clocked(start) | Behaviour::Ideal(start))) => Some(start),
            Some(Behaviour::Transparent) => None,
        };
        if let Some(&known) = unroller.states.get(&(frame, bit)) {
            return Ok(known);
        }
        let state = match (start, unroller.latch(bit), round.checked_sub(1)) {
            (None, ..) => Levels(unroller, frame).data(bit)?,
            (Some(start), Some(latch), _) => unroller.latch_state(frame, bit, latch, start)?,
            (Some(start), ..) if frame == Frame::START => start,
            (.., None) => unroller.cells.unknown(Unknown::State(bit)),
            (.., Some(earlier)) => unroller.flip_flop_state(frame.at(Stage::Round(earlier)), bit)?,
        };
        unroller.states.insert((frame, bit), state);
        Ok(state)
    }

    fn port(&mut self, column: Column) -> Line {
        let Self(ref mut unroller, frame) = *self;
        let level = unroller.steps[frame.step].ports.line(column);
        if frame.stage != Stage::Race || unroller.steps[frame.step - 1].ports.line(column) == level {
            return level;
        }
        let source = Unknown::Port(unroller.cells.design.columns().stimulus(column));
        let (wave, unknown) = (unroller.port_wave(frame, column), unroller.cells.unknown(source));
        let gates = &mut unroller.cells.gates;
        let (stays_high, is_high) = (gates.and(&[wave.before, wave.after]), wave.high(gates));
        let changes = gates.and(&[is_high, unknown]);
        gates.or(&[stays_high, changes])
    }

    #[inline]
    fn pass(&mut self, site: Site, side: Side, level: Line) -> Lazy<Line> {
        self.0.pass(self.1, site, side, level)
    }

    #[inline]
    fn arriving(&mut self, cell: CellId, pin: usize, level: Line) -> Lazy<Line> {
        if self.0.lateness.is_some() { self.0.arriving_at_pin(self.1, cell, pin, level) } else { Ok(level) }
    }

    fn unknown(&mut self, source: Unknown) -> Line {
        self.0.cells.unknown(source)
    }
}

impl<'a> View<'a> for Waves<'_, 'a> {
    type Signal = Wave;

    fn cells(&mut self) -> &mut Cells<'a> {
        &mut self.0.cells
    }

    fn net(&mut self, net: NetId) -> Lazy<Wave> {
        if self.0.is_untouched(self.1, net) {
            return Levels(self.0, self.1).net(net).map(Wave::steady);
        } else if let Some(&known) = self.0.waves.get(&(self.1, net)) {
            return Ok(known);
        }
        self.0.descend((self.1, net, Wanted::Wave))?;
        let wave = self.evaluate(net)?;
        self.0.cells.depth -= 1;
        self.0.waves.insert((self.1, net), wave);
        Ok(wave)
    }

    fn state(&mut self, bit: StateBit) -> Lazy<Wave> {
        let Self(ref mut unroller, frame) = *self;
        let before = Levels(unroller, frame.before()).state(bit)?;
        let Stage::Round(round) = frame.stage else {
            let Some(latch) = unroller.latch(bit) else { return Ok(Wave::steady(before)) };
            // A simulator lets its data in if its enable is X, although a real clock gate would hold it or pass no pulse.
            let (enable, gates) =
                (Waves(unroller, frame).function(bit.0, &latch.clock)?.after, &mut unroller.cells.gates);
            let unknown_with_enable = gates.and(&[enable, !enable]);
            return Ok(Wave::steady(gates.xor(before, unknown_with_enable)));
        };
        match (unroller.behaviours.get(&bit), unroller.latch(bit), round.checked_sub(1)) {
            (Some(Behaviour::Fixed(_)), ..) => Ok(Wave::steady(before)),
            (_, Some(latch), _) => unroller.latch_wave(frame, bit, latch, before),
            (Some(_), _, Some(earlier)) => unroller.flip_flop_wave(frame.at(Stage::Round(earlier)), bit, before),
            _ => Ok(Wave::from(before, Line::TRUE, Line::TRUE)),
        }
    }

    fn port(&mut self, column: Column) -> Wave {
        match self.1.stage {
            Stage::Round(_) => Wave::steady(self.0.steps[self.1.step].ports.line(column)),
            _ => self.0.port_wave(self.1, column),
        }
    }

    fn pass(&mut self, site: Site, side: Side, wave: Wave) -> Lazy<Wave> {
        self.0.pass(self.1, site, side, wave)
    }

    #[inline]
    fn arriving(&mut self, cell: CellId, pin: usize, wave: Wave) -> Lazy<Wave> {
        if self.0.lateness.is_some() { self.0.arriving_at_pin(self.1, cell, pin, wave) } else { Ok(wave) }
    }

    /// A black box may answer any change.
    fn unknown(&mut self, source: Unknown) -> Wave {
        let moves = Line::from(matches!(self.1.stage, Stage::Round(_)));
        Wave::from(self.0.cells.unknown(source), moves, moves)
    }
}
