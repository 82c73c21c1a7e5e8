//! The checker's step: what a change on the ports does to storage, as `docs/scan.md` defines it.
//!
//! It builds a graph of just what is asked for.

mod exceptions;

use crate::graph::{Builder, Edge, Guess, Leaf, row_of};
use crate::places::Period;
use crate::plan::{Faults, Level, Moment, Phase, Plan, SETTLED, Start, Time};
use crate::structure::Structure;
use crate::wave::Wave;
use crate::{Algebra, Evaluator, Point, Source};
use atpg_sat_netlist::{
    CellId, Column, DesignFault, Endpoint, Expr, NetId, Protocol, Site, StateBit, StorageKind, Stretch, TruthTable,
};
use foldhash::{HashMap, HashMapExt};
use std::sync::Arc;

/// The most nets and states whose evaluations are nested. It bounds the stack.
const MOST_NESTED: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Item {
    Net(NetId),
    State(StateBit),
    /// Whether any flip-flop that can pass a late change on gets one.
    Start,
    /// Whether a change may still be on its way to a net, over this stretch of excepted paths.
    Unsettled(Stretch, NetId),
}

pub(crate) struct Unroller<'a> {
    structure: &'a Structure<'a>,
    plan: &'a Plan<'a>,
    pub(crate) gates: Builder,
    known: HashMap<(Moment, Item), Wave>,
    depth: usize,
    /// Where the evaluation at hand went too deep. Its result is then void, and it is tried again once that is known.
    missing: Option<(Moment, Item)>,
    /// The cycle that launches, if timing exceptions count.
    launch: Option<usize>,
}

/// The design at one moment.
pub(crate) struct At<'u, 'a>(&'u mut Unroller<'a>, Moment);

impl<'a> Unroller<'a> {
    pub(crate) fn new(structure: &'a Structure<'a>, plan: &'a Plan<'a>) -> Self {
        let (nets, pins) = (structure.design.nets().len(), structure.design.pin_count());
        Self {
            structure,
            plan,
            gates: Builder::with_capacity(nets + pins),
            known: HashMap::with_capacity(nets),
            depth: 0,
            missing: None,
            launch: None,
        }
    }

    fn at(&mut self, moment: Moment) -> Evaluator<'a, At<'_, 'a>> {
        let (design, faults) = (self.structure.design, self.plan.faults);
        let mut evaluator = Evaluator::new(design, At(self, moment));
        if let Faults::Built(fault) = faults {
            evaluator.fault = fault.filter(|&fault| row_of(design, fault).is_none()).map(DesignFault::effect);
        }
        evaluator
    }

    /// Evaluates something, however deep its cone is.
    pub(crate) fn ask<T>(&mut self, moment: Moment, query: impl Fn(&mut Evaluator<'a, At<'_, 'a>>) -> T) -> T {
        loop {
            let answer = query(&mut self.at(moment));
            let Some(first) = self.missing.take() else { return answer };
            let mut due = vec![first];
            while let Some(&(moment, item)) = due.last() {
                self.get(moment, item);
                match self.missing.take() {
                    Some(deeper) => due.push(deeper),
                    None => _ = due.pop(),
                }
            }
        }
    }

    /// What some storage holds at the end of a phase.
    pub(crate) fn state(&mut self, phase: Phase, bit: StateBit) -> Edge {
        self.ask((phase, SETTLED), |at| at.algebra.0.level((phase, SETTLED), bit))
    }

    /// Gives an [ideal](Start::Ideal) flip-flop this value at the pulse of a cycle, in place of its data.
    pub(crate) fn give(&mut self, cycle: usize, bit: StateBit, value: Edge) {
        self.known.insert(((Phase::PULSE_ON.in_cycle(cycle), Time::PortsMoved), Item::State(bit)), value.into());
    }

    /// Whether the graph is only simulated. Rounds then give way to guesses that the simulator raises until they hold,
    /// and a value that is the same with an edge and without it is known.
    fn is_iterated(&self) -> bool {
        matches!(self.plan.faults, Faults::Built(_))
    }

    fn level(&mut self, moment: Moment, bit: StateBit) -> Edge {
        self.get(moment, Item::State(bit)).first
    }

    fn get(&mut self, mut moment: Moment, item: Item) -> Wave {
        if moment.0 == Phase::MEASURE && self.plan.starts_at_measure {
            moment = (Phase::BEFORE, SETTLED);
        }
        let (phase, time) = moment;
        let is_untouched = match item {
            Item::Net(net) | Item::Unsettled(_, net) => {
                matches!(phase.kind(), Phase::PULSE_ON | Phase::PULSE_OFF)
                    && !self.plan.pulses_any_port
                    && !self.structure.follows_pulse[net]
            }
            Item::State(_) => time == Time::PortsRace,
            Item::Start => false,
        };
        if is_untouched && matches!(time, Time::PortsMove | Time::PortsRace | Time::PortsMoved) {
            return self.get((phase.previous(), SETTLED), item);
        }
        if let Some(&known) = self.known.get(&(moment, item)) {
            return known;
        } else if self.missing.is_some() || self.depth == MOST_NESTED {
            self.missing.get_or_insert((moment, item));
            return Edge::FALSE.into();
        }
        self.depth += 1;
        let wave = match item {
            Item::Net(net) => self.at(moment).evaluate(Point::Net(net)),
            Item::State(bit) => self.storage(moment, bit),
            Item::Unsettled(stretch, net) => self.unsettled(moment, stretch, net).into(),
            Item::Start => {
                let (structure, plan) = (self.structure, self.plan);
                let clocked = structure.controlling.iter().filter(|&&bit| matches!((plan.start)(bit), Start::Pins(_)));
                let each: Vec<Edge> = clocked
                    .map(|&bit| if self.may_be_late(phase, bit) { self.stirs(moment, bit, true) } else { Edge::FALSE })
                    .collect();
                self.gates.or(&each).into()
            }
        };
        self.depth -= 1;
        if self.missing.is_none() {
            self.known.insert((moment, item), wave);
        }
        wave
    }

    fn port(&mut self, (phase, time): Moment, column: Column) -> Wave {
        // Through chains, the value of a bidirectional port is 0 while it is not driven.
        let drive = match column {
            Column::Input(input) if self.structure.setup.protocol().is_some() => {
                self.structure.design.as_bidirectional(input)
            }
            _ => None,
        };
        let [first, last] = [phase.previous(), phase].map(|phase| {
            let [value, is_driven] = [Some(column), drive.map(Column::Drive)].map(|column| {
                match column.map(|column| (self.plan.port)(phase, column)) {
                    None => Edge::TRUE,
                    Some(Level::Known(level)) => Edge::TRUE.is(level),
                    Some(Level::Of(leaf, is_inverted)) => self.gates.leaf(leaf).is(!is_inverted),
                }
            });
            self.gates.and(&[value, is_driven])
        });
        let gates = &mut self.gates;
        match time {
            Time::PortsMove if first != last => {
                Wave::new(first, last, [gates.and(&[!first, last]), gates.and(&[first, !last])])
            }
            Time::PortsRace if first != last => {
                let race = gates.leaf(Leaf::Race);
                gates.sum(&[&[first, last], &[first, race], &[last, race]]).into()
            }
            _ => last.into(),
        }
    }

    /// An X of the design, which may change whenever storage does.
    fn unknown(&mut self, (_, time): Moment, source: Source) -> Wave {
        let level = self.gates.leaf(Leaf::Unknown(source));
        Wave::new(level, level, [Edge::TRUE.is(matches!(time, Time::StateMoves(_))); 2])
    }

    /// A bit of state after a round, or its wave in that round. At `PortsMoved` it is what the bit has taken, and does
    /// not show yet.
    fn storage(&mut self, moment @ (phase, time): Moment, bit: StateBit) -> Wave {
        let (design, start) = (self.structure.design, (self.plan.start)(bit));
        let is_latch = design.storage(bit).is_some_and(|storage| storage.kind != StorageKind::FlipFlop);
        match (start, time) {
            (Start::Constant(value), _) => Edge::TRUE.is(value).into(),
            (Start::Wild, _) => {
                self.unknown(moment, design.register_of(bit).map_or(Source::Latch(bit.0, bit.1), Source::Register))
            }
            (Start::Pins(_), Time::PortsMove) if is_latch => self.held_latch(phase, bit).into(),
            (_, Time::PortsMove) => self.level((phase.previous(), SETTLED), bit).into(),
            (Start::Pins(_), Time::PortsMoved) => self.taken(phase, bit, is_latch).into(),
            (Start::Pins(leaf), Time::StateMoved(round)) if is_latch => self.latch(phase, round, bit, leaf).into(),
            (Start::Pins(_), Time::StateMoves(round)) if is_latch => self.latch_wave(phase, round, bit),
            (Start::Pins(leaf) | Start::Ideal(leaf), _) if phase == Phase::BEFORE => self.gates.leaf(leaf).into(),
            (_, Time::PortsMoved) if phase.kind() == Phase::PULSE_ON => self.at((phase, Time::PortsRace)).data(bit),
            (_, Time::StateMoved(0)) => self.gates.leaf(Leaf::Race).into(),
            (Start::Pins(_), Time::StateMoved(round)) => self.flip_flop(phase, round - 1, bit).into(),
            (_, Time::StateMoved(_)) => self.level((phase, Time::PortsMoved), bit).into(),
            (_, Time::StateMoves(round)) => self.flip_flop_wave(phase, round, bit, matches!(start, Start::Ideal(_))),
            _ => self.level((phase.previous(), SETTLED), bit).into(),
        }
    }

    fn reset(&mut self, moment: Moment, bit: StateBit, value: Edge) -> Edge {
        let [_, clear, preset] = self.at(moment).controls(bit);
        self.gates.under_resets(value, [clear.first, preset.first])
    }

    /// It is 0 if the reset and the set surely stay as they are, and the clock does not rise where that counts.
    fn stirs(&mut self, moment: Moment, bit: StateBit, by_clock: bool) -> Edge {
        let [clock, clear, preset] = self.at(moment).controls(bit);
        self.gates.or(&[
            if by_clock { clock.rises } else { Edge::FALSE },
            clear.rises,
            clear.falls,
            preset.rises,
            preset.falls,
        ])
    }

    fn may_be_late(&mut self, phase: Phase, bit: StateBit) -> bool {
        self.stirs((phase, Time::StateMoves(0)), bit, true) != Edge::FALSE
    }

    /// It is 0 if a flip-flop surely does not change late in the round after this one.
    fn is_late(&mut self, phase: Phase, round: u8, bit: StateBit) -> Edge {
        match round {
            0 => Edge::FALSE,
            1 => {
                let both = [
                    self.get((phase, Time::StateMoves(1)), Item::Start).first,
                    self.stirs((phase, Time::StateMoves(0)), bit, true),
                ];
                self.gates.and(&both)
            }
            _ => self.stirs((phase, Time::StateMoves(round)), bit, true),
        }
    }

    /// One of [`Self::late_changes`], however deep its cone is.
    pub(crate) fn late_change(&mut self, phase: Phase, bit: StateBit, falls: bool) -> Edge {
        self.ask((phase, SETTLED), |at| at.algebra.0.late_changes(phase, bit)[usize::from(falls)])
    }

    /// Whether the answers of storage may make a flip-flop rise, and whether fall, given the [guesses](Leaf::Late).
    fn late_changes(&mut self, phase: Phase, bit: StateBit) -> [Edge; 2] {
        let moment = (phase, Time::StateMoves(Protocol::ROUNDS));
        let [clock, clear, preset] = self.at(moment).controls(bit);

        let data = if clock.rises == Edge::FALSE { clock } else { self.at(moment).data(bit) };
        let held = self.get(moment, Item::State(bit));
        [(held, data, preset, clear), (!held, !data, clear, preset)].map(|(held, data, sets, resets)| {
            let [is_low, is_offered, is_set, is_free] =
                [!held, data, sets, !resets].map(|wave| wave.ever(&mut self.gates));
            self.gates.sum(&[&[is_low, clock.rises, is_offered, is_free], &[is_low, is_set]])
        })
    }

    /// What a flip-flop takes as its clock rises, or a latch as it shuts, while the ports change.
    fn taken(&mut self, phase: Phase, bit: StateBit, is_latch: bool) -> Edge {
        let [clock, clear, preset] = self.at((phase, Time::PortsMove)).controls(bit);
        let (clock, race) = (if is_latch { !clock } else { clock }, self.gates.leaf(Leaf::Race));
        let edge = self.gates.sum(&[&[clock.rises, !clock.first, clock.last], &[clock.rises, race]]);
        let is_sure = self.gates.and(&[!clock.first, clock.last]) == clock.rises && self.gates.is_binary(clock.rises);
        let (edge, mut value) =
            (if is_sure { clock.rises } else { edge }, self.level((phase.previous(), SETTLED), bit));
        if edge != Edge::FALSE {
            let data = self.at((phase, Time::PortsRace)).data(bit).first;
            value = if self.is_iterated() {
                self.gates.mux(edge, data, value)
            } else {
                self.gates.choose(edge, data, value)
            };
        }
        let value = self.gates.after_reset_pulses(value, [clear, preset], edge);
        self.gates.under_resets(value, [clear.last, preset.last])
    }

    /// What a flip-flop holds, given what reaches it in a round. No later round leaves more possible than the first.
    fn flip_flop(&mut self, phase: Phase, round: u8, bit: StateBit) -> Edge {
        let taken = self.level((phase, Time::PortsMoved), bit);
        if !self.may_be_late(phase, bit) {
            return taken;
        } else if self.is_iterated() {
            let changes = self.late_changes(phase, bit);
            let value = self.gates.blurred(taken, changes);
            return if round == 1 { value } else { self.reset((phase, Time::StateMoved(round)), bit, value) };
        } else if round == 1 {
            let is_late = self.is_late(phase, round, bit);
            return self.gates.spoiled(taken, is_late);
        }
        let [clock, clear, preset] = self.at((phase, Time::StateMoves(round))).controls(bit);
        let value = self.gates.spoiled(taken, clock.rises);
        let value = self.gates.after_reset_pulses(value, [clear, preset], Edge::FALSE);
        self.reset((phase, Time::StateMoved(round)), bit, value)
    }

    fn flip_flop_wave(&mut self, phase: Phase, round: u8, bit: StateBit, is_ideal: bool) -> Wave {
        let first = self.level((phase.previous(), SETTLED), bit);
        let Some(earlier) = round.checked_sub(1) else { return Wave::new(first, first, [Edge::TRUE; 2]) };
        let (mut acts, mut late) = (Edge::TRUE.is(phase.kind() == Phase::PULSE_ON), [Edge::FALSE; 2]);
        if !is_ideal {
            acts = self.stirs((phase, Time::PortsMove), bit, true);
            let may_be_late = self.may_be_late(phase, bit);
            if may_be_late && self.is_iterated() {
                late = [false, true].map(|falls| self.gates.leaf(Leaf::Late(Guess { phase: phase.0, bit, falls })));
            } else if may_be_late {
                late = [self.is_late(phase, earlier, bit); 2];
            }
        }
        let taken = self.level((phase, Time::PortsMoved), bit);
        Wave::new(
            first,
            first,
            [true, false].map(|level| {
                self.gates.sum(&[&[acts, first.is(!level), taken.is(level)], &[late[usize::from(!level)]]])
            }),
        )
    }

    fn latch(&mut self, phase: Phase, round: u8, bit: StateBit, start: Leaf) -> Edge {
        let moment = (phase, Time::StateMoved(round));
        let is_open = self.at(moment).controls(bit)[0].first;
        let data = if is_open == Edge::FALSE { Edge::FALSE } else { self.at(moment).data(bit).first };
        let kept = match phase {
            _ if is_open == Edge::TRUE => data,
            Phase::BEFORE => self.gates.leaf(start),
            _ => {
                let [enable, clear, preset] = self.at((phase, Time::StateMoves(round))).controls(bit);
                let taken = self.level((phase, Time::PortsMoved), bit);
                let kept = if enable.falls != Edge::FALSE {
                    let wave = self.get((phase, Time::StateMoves(round)), Item::State(bit));
                    let changes = [wave.rises, wave.falls].map(|change| self.gates.and(&[enable.falls, change]));
                    self.gates.blurred(taken, changes)
                } else {
                    taken
                };
                self.gates.after_reset_pulses(kept, [clear, preset], Edge::FALSE)
            }
        };
        let value = if self.is_iterated() {
            self.gates.mux(is_open, data, kept)
        } else {
            self.gates.choose(is_open, data, kept)
        };
        self.reset(moment, bit, value)
    }

    /// A latch rises if it opens on other data, or if its data rises and it is open then or later.
    fn latch_wave(&mut self, phase: Phase, round: u8, bit: StateBit) -> Wave {
        let (first, moments) = (
            self.level((phase.previous(), SETTLED), bit),
            [Time::PortsMove, Time::StateMoves(round)].map(|time| (phase, time)),
        );
        let [early, late] = moments.map(|moment| self.at(moment).controls(bit)[0]);
        let (open_early, open_late) = (early.ever(&mut self.gates), late.ever(&mut self.gates));
        let open = [self.gates.or(&[open_early, late.rises]), open_late];
        let data =
            [0, 1].map(|part| if open[part] == Edge::FALSE { first.into() } else { self.at(moments[part]).data(bit) });
        let (opens, [a, b]) =
            (self.gates.or(&[early.rises, late.rises]), moments.map(|moment| self.stirs(moment, bit, false)));
        let stays_open = early.falls == Edge::FALSE || (early.rises == Edge::FALSE && data[0].is_level());
        let is_guarded = stays_open
            && (!self.is_iterated() || self.gates.is_binary(late.first))
            && late.is_level()
            && [a, b] == [Edge::FALSE; 2];
        let mut rises = |first: Edge, [early_data, late_data]: [Wave; 2]| {
            let rises = self.gates.sum(&[
                &[opens, !first, early_data.first],
                &[open[0], early_data.rises],
                &[open[1], late_data.rises],
                &[a],
                &[b],
            ]);
            if is_guarded { self.gates.guarded(rises, late.first) } else { rises }
        };
        Wave::new(first, first, [rises(first, data), rises(!first, data.map(|wave| !wave))])
    }

    /// A latch while the ports change. It is X if its enable ends as X.
    fn held_latch(&mut self, phase: Phase, bit: StateBit) -> Edge {
        let (value, enable) =
            (self.level((phase.previous(), SETTLED), bit), self.at((phase, Time::PortsMove)).controls(bit)[0].last);
        let unknown_with_enable = if self.is_iterated() { Edge::FALSE } else { self.gates.and(&[enable, !enable]) };
        self.gates.xor(value, unknown_with_enable)
    }
}

impl At<'_, '_> {
    /// What the tester gets of the wave on an output.
    pub(crate) fn output_in_time(&mut self, output: usize, wave: Wave) -> Wave {
        self.0.in_time(self.1, Endpoint::Output(output), wave)
    }
}

impl Algebra for At<'_, '_> {
    type Value = Wave;

    fn constant(&mut self, value: bool) -> Wave {
        Edge::TRUE.is(value).into()
    }

    fn source(&mut self, source: Source) -> Wave {
        let Self(ref mut unroller, moment @ (phase, time)) = *self;
        let Structure { design, inputs, .. } = unroller.structure;
        match (source, source.state_bit(design)) {
            (Source::Input(net), _) => unroller.port(moment, Column::Input(inputs[&net])),
            (Source::Driven(port), _) => unroller.port(moment, Column::Input(design.bidirectional()[port])),
            (Source::Driving(port), _) => unroller.port(moment, Column::Drive(port)),
            (_, Some(bit)) => unroller
                .get(if time == Time::PortsMoved { (phase.previous(), SETTLED) } else { moment }, Item::State(bit)),
            _ => unroller.unknown(moment, source),
        }
    }

    fn net(&mut self, net: NetId) -> Wave {
        self.0.get(self.1, Item::Net(net))
    }

    fn is_clock(&self, port: usize) -> bool {
        let Structure { design, setup, .. } = self.0.structure;
        setup.protocol().is_some_and(|protocol| protocol.clocks().any(|clock| clock == design.bidirectional()[port]))
    }

    fn and(&mut self, values: &[Wave]) -> Wave {
        Wave::and(&mut self.0.gates, values)
    }

    fn xor(&mut self, a: Wave, b: Wave) -> Wave {
        Wave::xor(&mut self.0.gates, a, b)
    }

    fn table(&mut self, _: &TruthTable, _: &[Wave]) -> Wave {
        unreachable!("every table is expanded")
    }

    fn mux(&mut self, select: Wave, high: Wave, low: Wave) -> Wave {
        Wave::mux(&mut self.0.gates, select, high, low)
    }

    fn site(&mut self, site: Site, wave: Wave) -> Wave {
        let Self(ref mut unroller, moment) = *self;
        let structure = unroller.structure;
        match unroller.plan.faults {
            Faults::Built(_) | Faults::Slow(None, _) => wave,
            _ if matches!(site, Site::Branch(cell, pin) if !structure.design.has_branch_site(cell, pin as usize)) => {
                wave
            }
            Faults::Placed(is_left_out) => {
                unroller.gates.stuck_places(site, wave, |value| structure.has_place(site, value, is_left_out))
            }
            Faults::Slow(Some(launch), is_left_out) => {
                let Some(period) = Period::of(launch, moment) else { return wave };
                // A site that keeps one constant through both cycles makes no transition.
                let is_steady = wave.is_level()
                    && wave.first.constant().is_some_and(|level| {
                        let launched = unroller.at((Phase::MEASURE.in_cycle(launch), SETTLED)).entering(site);
                        launched[usize::from(!level)].first == Edge::FALSE
                    });
                let is_needed = |value: bool| !is_steady && structure.has_place(site, value, is_left_out);
                unroller.gates.slow_places(site, wave, (period, moment.1), is_needed)
            }
        }
    }

    fn arrival(&mut self, cell: CellId, pin: usize, wave: Wave) -> Wave {
        let is_endpoint = self.0.launch.is_some() && self.0.structure.design.cells()[cell].kind.has_storage();
        if is_endpoint { self.0.in_time(self.1, Endpoint::Pin(cell, pin), wave) } else { wave }
    }

    fn as_constant(&self, wave: Wave) -> Option<bool> {
        wave.first.constant().filter(|_| wave.is_level())
    }

    fn is_late(&self, net: Option<NetId>) -> bool {
        net.is_none_or(|net| self.0.structure.follows_state[net])
    }

    fn expansion(&self, table: &TruthTable) -> Option<Arc<Expr>> {
        self.0.structure.tables.get(table).cloned()
    }

    fn row_fault(&mut self, site: Site) -> Option<(Wave, Vec<Wave>)> {
        self.0.gates.row_places(self.0.structure, self.0.plan.faults, site)
    }
}
