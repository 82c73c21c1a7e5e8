//! Following the shift paths from inputs to outputs.

use crate::copies::{self, Copied, Sink};
use crate::frame::{Conditions, Frame, Phase};
use crate::layout::Layout;
use crate::signal::{Origin, Signal};
use atpg_sat_netlist::{Chain, ChainEnds, Logic, PinConstraint, ScanCell, StateBit, Storage, StorageKind, Tap};
use foldhash::{HashMap, HashSet};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// When, in a shift, a signal takes its next value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Time {
    Leading,
    Trailing,
    /// When the next pulse starts.
    Late,
}

/// Why data cannot shift through a bit of state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Blockage {
    /// This is on its clock.
    Clock(Signal),
    /// This is on its set or reset.
    Reset(Signal),
    /// It takes the new value of this state in the pulse that gives it.
    Race(StateBit),
    /// A latch that is open during the pulse makes the data late.
    Latch,
}

/// A bit of state that an input's data gets through.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stage {
    pub(crate) input: usize,
    from: Option<StateBit>,
    is_inverted: bool,
    time: Time,
    clock: usize,
    /// The scan cells up to it, and all stages.
    counts: [usize; 2],
}

impl Stage {
    /// The scan cells from the input up to it.
    pub(crate) fn scan_cells(&self) -> usize {
        self.counts[0]
    }
}

/// Where data goes in shift.
#[derive(Debug, Default)]
pub(crate) struct Trace {
    /// What each flip-flop and followed latch takes, in file order.
    pub(crate) feeders: Vec<(StateBit, Signal)>,
    /// The feeders, and the outputs, that are copies only by a proof.
    pub(crate) copies: BTreeMap<Sink, Copied>,
    /// The flip-flops that are there to be scanned: the library's, and those behind a multiplexer.
    pub(crate) scan_cells: HashSet<StateBit>,
    pub(crate) stages: HashMap<StateBit, Stage>,
    /// The stages at which an input's data stops.
    pub(crate) blockages: HashMap<StateBit, Blockage>,
    pub(crate) chains: Vec<Chain>,
}

/// The words by which a scan output is known.
pub(crate) const SCAN_OUT_WORDS: &[&str] = &["scan", "so", "sdo", "tdo"];

/// Whether a port's name has one of these words, or starts a word with one.
pub(crate) fn is_named_like(name: &str, words: &[&str]) -> bool {
    let name = name.to_ascii_lowercase();
    name.split(|c: char| !c.is_ascii_alphabetic()).any(|part| words.iter().any(|word| part.starts_with(word)))
}

/// What each flip-flop and followed latch takes.
pub(crate) fn feeders(frame: &mut Frame) -> Vec<(StateBit, Signal)> {
    let layout = frame.conditions.layout;
    let bits = layout.design.state_bits().filter(|&(bit, storage)| match storage.kind {
        StorageKind::FlipFlop => true,
        kind => kind == StorageKind::Latch && layout.follows(bit),
    });
    let taken = |(bit, storage): (StateBit, &Storage)| match wrong_enable(frame, bit) {
        Some(_) => (bit, Signal::Mixed),
        None => (bit, frame.function(bit.0, &storage.next).signal),
    };
    bits.map(taken).collect()
}

/// The same with the copies that need a proof, and those. Where a library's scan cells all take plain signals, none is sought.
pub(crate) fn proved_feeders(frame: &mut Frame) -> (Vec<(StateBit, Signal)>, BTreeMap<Sink, Copied>) {
    let (mut feeders, library) = (feeders(frame), &frame.conditions.layout.scan_cells);
    let open = feeders.iter().filter(|&&(bit, signal)| !signal.is_plain() && wrong_enable(frame, bit).is_none());
    let open: Vec<StateBit> = open.map(|&(bit, _)| bit).collect();
    if !library.is_empty() && !open.iter().any(|bit| library.contains(&bit.0)) {
        return (feeders, BTreeMap::new());
    }
    let copies = copies::find(frame, &open);
    feeders
        .iter_mut()
        .for_each(|(bit, signal)| *signal = copies.get(&Sink::Storage(*bit)).map_or(*signal, |copy| copy.signal));
    (feeders, copies)
}

/// What is on a library cell's scan enable, unless that selects its scan input.
pub(crate) fn wrong_enable(frame: &Frame, bit: StateBit) -> Option<Signal> {
    let selects = || frame.conditions.layout.selects(bit).map(|(net, level)| (frame.net(net).signal, level));
    let is_right = selects().any(|(signal, level)| signal == Signal::Constant(level));
    selects().next().filter(|_| !is_right).map(|(signal, _)| signal)
}

impl Trace {
    /// Traces a shift frame. A provisional one is traced by its data alone.
    pub(crate) fn new(frame: &mut Frame, wanted: Option<&[ChainEnds]>) -> Self {
        let (layout, design) = (frame.conditions.layout, frame.conditions.layout.design);
        let (taken, copies) = proved_feeders(frame);
        let mut trace = Self { feeders: taken, copies, ..Self::default() };
        let free = Conditions {
            pin_constraints: vec![PinConstraint::FREE; design.inputs().len()],
            ..frame.conditions.clone()
        };
        let has_plain_cells = trace.feeders.iter().any(|(bit, _)| !layout.scan_cells.contains(&bit.0));
        let otherwise =
            if has_plain_cells { feeders(&mut Frame::new(&free, Phase::Shift)) } else { trace.feeders.clone() };
        let mut takers: HashMap<Origin, Vec<(StateBit, bool)>> = HashMap::default();
        for (&(bit, signal), (_, other)) in trace.feeders.iter().zip(otherwise) {
            let is_flip_flop = design.storage(bit).is_some_and(|storage| storage.kind == StorageKind::FlipFlop);
            let is_switched = signal.origin().is_some_and(|origin| origin != Origin::State(bit))
                && signal.is_plain()
                && signal != other;
            if layout.scan_cells.contains(&bit.0) || (is_flip_flop && is_switched) {
                trace.scan_cells.insert(bit);
            }
            if let (Signal::Copy(origin, is_inverted), false) = (signal, frame.conditions.constants.contains_key(&bit))
            {
                takers.entry(origin).or_default().push((bit, is_inverted));
            }
        }
        for input in 0..design.inputs().len() {
            if matches!(frame.conditions.pin_constraints[input], PinConstraint::Data { shift: None, .. }) {
                trace.spread(frame, input, &takers);
            }
        }
        let ends = match wanted {
            Some(wanted) => wanted.iter().map(|ends| (ends.input, ends.output)).collect(),
            None => trace.best_ends(frame),
        };
        trace.chains = ends.into_iter().filter_map(|(input, output)| trace.chain(frame, input, output)).collect();
        trace
    }

    /// Finds the stages of one input.
    fn spread(&mut self, frame: &mut Frame, input: usize, takers: &HashMap<Origin, Vec<(StateBit, bool)>>) {
        let first = Stage { input, from: None, is_inverted: false, time: Time::Trailing, clock: 0, counts: [0, 0] };
        let mut due = vec![(None, first)];
        while let Some((from, before)) = due.pop() {
            for &(bit, is_inverted) in
                takers.get(&from.map_or(Origin::Port(input), Origin::State)).into_iter().flatten()
            {
                match timing(frame, bit, from, before.time) {
                    Ok((clock, time)) => {
                        let counts =
                            [before.counts[0] + usize::from(self.scan_cells.contains(&bit)), before.counts[1] + 1];
                        let stage =
                            Stage { input, from, is_inverted: before.is_inverted != is_inverted, time, clock, counts };
                        self.stages.insert(bit, stage);
                        due.push((Some(bit), stage));
                    }
                    Err(blockage) => _ = self.blockages.insert(bit, blockage),
                }
            }
        }
    }

    /// Where a chain changes clock with nothing to take up the skew: both stages, each with its clock,
    /// and whether the second takes its data on the edge on which the first changes.
    pub(crate) fn crossings(&self, layout: &Layout) -> Vec<([(StateBit, usize); 2], bool)> {
        let flip_flops = self
            .chains
            .iter()
            .flat_map(|chain| &chain.cells)
            .map(|cell| layout.design.registers()[cell.register].bit());
        let crossing = |bit: StateBit| {
            let (stage, from) = (self.stages[&bit], self.stages[&bit].from?);
            let before = self.stages[&from];
            // A latch takes its data on the other edge than the one on which it shows it.
            let takes_late = (stage.time == Time::Trailing) != layout.follows(bit);
            let is_same_edge = takes_late == (before.time == Time::Trailing);
            let is_bare = !layout.follows(from) && !layout.follows(bit);
            (stage.clock != before.clock && (is_same_edge || is_bare))
                .then_some(([(from, before.clock), (bit, stage.clock)], is_same_edge))
        };
        flip_flops
            .chain(self.chains.iter().flat_map(|chain| chain.latches.iter().copied()))
            .filter_map(crossing)
            .collect()
    }

    /// What an output has in shift.
    pub(crate) fn on_output(&self, frame: &Frame, output: usize) -> Signal {
        let net = frame.conditions.layout.design.outputs()[output];
        self.copies.get(&Sink::Output(output)).map_or(frame.net(net).signal, |copy| copy.signal)
    }

    /// The copies on the chains that hold only while other states are known, each with those states.
    pub(crate) fn cancelling(&self, layout: &Layout) -> impl Iterator<Item = (Sink, &[StateBit])> {
        let sinks = self.chains.iter().filter(|_| !self.copies.is_empty()).flat_map(|chain| {
            let cells = chain.cells.iter().map(|cell| layout.design.registers()[cell.register].bit());
            cells.chain(chain.latches.iter().copied()).map(Sink::Storage).chain([Sink::Output(chain.output)])
        });
        sinks
            .filter_map(|sink| Some((sink, &self.copies.get(&sink)?.cancelled[..])))
            .filter(|(_, states)| !states.is_empty())
    }

    /// The stage that an output shows in time, and whether inverted.
    pub(crate) fn shown(&self, frame: &Frame, output: usize) -> Option<(StateBit, Stage, bool)> {
        let Signal::Copy(Origin::State(bit), is_inverted) = self.on_output(frame, output) else { return None };
        self.stages.get(&bit).filter(|stage| stage.time != Time::Late).map(|&stage| (bit, stage, is_inverted))
    }

    /// For each input, the output that gives it the most scan cells.
    fn best_ends(&self, frame: &Frame) -> Vec<(usize, usize)> {
        let design = frame.conditions.layout.design;
        let mut ends: Vec<_> = (0..design.outputs().len())
            .filter_map(|output| {
                let (_, Stage { input, counts, .. }, _) =
                    self.shown(frame, output).filter(|shown| shown.1.counts[0] > 0)?;
                let is_named = is_named_like(design.output_name(output), SCAN_OUT_WORDS);
                Some((input, Reverse(counts[0]), !is_named, counts[1], output))
            })
            .collect();
        ends.sort_unstable();
        ends.dedup_by_key(|end| end.0);
        ends.into_iter().map(|(input, .., output)| (input, output)).collect()
    }

    fn chain(&self, frame: &mut Frame, input: usize, output: usize) -> Option<Chain> {
        let design = frame.conditions.layout.design;
        let (last, stage, is_inverted) = self.shown(frame, output).filter(|shown| shown.1.input == input)?;
        let mut bits: Vec<StateBit> = std::iter::successors(Some(last), |bit| self.stages[bit].from).collect();
        bits.reverse();
        let (cells, latches) = Default::default();
        let mut chain = Chain { input, output, cells, latches, is_inverted: stage.is_inverted != is_inverted };
        // A latch that is shut between pulses hides the data, so a cell is fed before it.
        let mut early_tap = None;
        for bit in bits {
            let stage = self.stages[&bit];
            let tap = early_tap.take().or_else(|| self.tap(frame, bit));
            match design.register_of(bit).filter(|_| !frame.conditions.layout.follows(bit)) {
                Some(register) => {
                    chain.cells.push(ScanCell { register, is_inverted: stage.is_inverted, clock: stage.clock, tap })
                }
                None => {
                    chain.latches.push(bit);
                    early_tap = tap.filter(|_| stage.time == Time::Late);
                }
            }
        }
        Some(chain).filter(|chain| !chain.cells.is_empty())
    }

    /// The pin through which a stage gets its data.
    fn tap(&self, frame: &mut Frame, bit: StateBit) -> Option<Tap> {
        let (design, cell) = (frame.conditions.layout.design, bit.0);
        let next = &design.storage(bit)?.next;
        let was_inverted = self.stages[&bit].from.is_some_and(|from| self.stages[&from].is_inverted);
        if self.copies.contains_key(&Sink::Storage(bit)) {
            // It is the pin that the next state follows while the others have their constants.
            let level =
                |pin: usize| frame.net(design.cell_inputs(cell)[pin]).signal.constant().map_or(Logic::X, Logic::from);
            return next.pins().into_iter().find_map(|pin| {
                let [low, high] = [Logic::Zero, Logic::One]
                    .map(|data| next.evaluate(&|other| if other == pin { data } else { level(other) }, &|_| Logic::X));
                low.contradicts(high).then(|| Tap {
                    cell,
                    pin,
                    is_inverted: self.stages[&bit].is_inverted != (low == Logic::One),
                })
            });
        }
        next.pins().into_iter().find_map(|pin| {
            let Signal::Copy(_, is_inverted) = frame.net(design.cell_inputs(cell)[pin]).signal else { return None };
            frame.values.cut = Some((cell, pin));
            let is_needed = !frame.function(cell, next).signal.is_plain();
            frame.values.cut = None;
            is_needed.then_some(Tap { cell, pin, is_inverted: is_inverted != was_inverted })
        })
    }
}

/// What keeps a bit of state from shifting by itself, if anything; or its clock, and whether that is 1 while off.
pub(crate) fn control(frame: &mut Frame, bit: StateBit) -> Result<(usize, bool), Blockage> {
    let storage = frame.conditions.layout.design.storage(bit).expect("it has named pins");
    let clock = frame.function(bit.0, &storage.clock).signal;
    let Signal::Copy(Origin::Port(port), is_inverted) = clock else { return Err(Blockage::Clock(clock)) };
    let PinConstraint::Clock(off) = frame.conditions.pin_constraints[port] else { return Err(Blockage::Clock(clock)) };
    let mut controls = storage.controls().map(|control| frame.function(bit.0, control).signal);
    controls
        .find(|&signal| signal != Signal::Constant(false))
        .map_or(Ok((port, off != is_inverted)), |on| Err(Blockage::Reset(on)))
}

/// A stage's clock, and when its output changes, given when its input does.
fn timing(frame: &mut Frame, bit: StateBit, from: Option<StateBit>, before: Time) -> Result<(usize, Time), Blockage> {
    if frame.conditions.is_provisional {
        return Ok((0, Time::Trailing));
    }
    let (clock, is_high_when_off) = control(frame, bit)?;
    let time = match (frame.conditions.layout.follows(bit), is_high_when_off, before) {
        (false, true, Time::Leading) => return Err(Blockage::Race(from.expect("a port changes between pulses"))),
        (false, true, _) | (true, true, Time::Leading | Time::Trailing) => Time::Trailing,
        (false, false, Time::Leading | Time::Trailing) => Time::Leading,
        (true, false, Time::Trailing) => Time::Late,
        _ => return Err(Blockage::Latch),
    };
    Ok((clock, time))
}
