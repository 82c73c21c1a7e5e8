//! Inferring the pin constraint of each port of which the user has said nothing.
//!
//! Nothing here needs to be right: the chains are traced again under the result.

use crate::clock_path::data_nets;
use crate::constants::constants;
use crate::frame::{Conditions, Frame, Phase};
use crate::score::Score;
use crate::search::{Assignment, Cone};
use crate::selects::{multiplexer_selects, test_mode};
use crate::signal::{Origin, Signal};
use crate::trace::{SCAN_OUT_WORDS, Trace, feeders, is_named_like};
use crate::tuning::{SEARCH_BUDGET, SEARCH_BUDGET_FOR_A_NET};
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Applied, ChainEnds, Expr, NetId, PinConstraint, Settings, StateBit, first_cycles};
use foldhash::{HashMap, HashSet};
use std::cell::{Cell, LazyCell};
use std::cmp::Reverse;

struct Inference<'a> {
    conditions: Conditions<'a>,
    settings: &'a Settings,
    /// The ports that were given a value in shift, and may yet be held.
    modes: Vec<usize>,
    deadline: Deadline,
    /// Whether the deadline has kept anything from being tried.
    is_cut_short: &'a Cell<bool>,
}

/// Completes the pin constraints and the scan inputs of some conditions, and tells whether the deadline has cut that short.
pub(crate) fn infer(known: &mut Conditions, settings: &Settings, deadline: &Deadline) -> bool {
    let (conditions, is_cut_short) = (Conditions { is_provisional: true, ..known.clone() }, &Cell::new(false));
    let mut inference = Inference { conditions, settings, modes: Vec::new(), deadline: deadline.clone(), is_cut_short };
    inference.keep_constants();
    if inference.wanted().is_none_or(|wanted| inference.trace().1.chains.len() < wanted.len()) {
        inference.find_enables();
        while (inference.join_cells() || inference.reach_outputs()) && inference.is_in_time() {}
    }
    let design = inference.conditions.layout.design;
    let (_, Trace { chains, .. }) = inference.trace();
    let cells = chains.iter().flat_map(|chain| &chain.cells).map(|cell| design.registers()[cell.register].bit());
    let bits: Vec<StateBit> = cells.chain(chains.iter().flat_map(|chain| chain.latches.iter().copied())).collect();
    inference.conditions.scan_inputs.extend(chains.iter().map(|chain| chain.input));
    if let Some(mode) = test_mode(&inference.conditions, &bits, |port| inference.is_open(port)) {
        inference.set_in_shift(&[mode]);
    }
    inference.find_clocks(&bits);
    inference.find_resets(&bits);
    inference.conditions.is_provisional = false;
    inference.choose_levels();
    (known.pin_constraints, known.scan_inputs) =
        (inference.conditions.pin_constraints, inference.conditions.scan_inputs);
    is_cut_short.get()
}

impl<'a> Inference<'a> {
    fn wanted(&self) -> Option<&'a [ChainEnds]> {
        self.settings.chains.as_deref()
    }

    /// It is asked before each further turn of a loop whose turns cost the whole design. A first turn is always taken,
    /// so a plain design gets the same set-up under any limit.
    fn is_in_time(&self) -> bool {
        self.is_cut_short.set(self.deadline.has_passed());
        !self.is_cut_short.get()
    }

    fn budget(&self) -> usize {
        SEARCH_BUDGET + SEARCH_BUDGET_FOR_A_NET * self.conditions.layout.order.len()
    }

    fn trace(&self) -> (Frame<'a>, Trace) {
        let mut frame = Frame::new(&self.conditions, Phase::Shift);
        let trace = Trace::new(&mut frame, self.wanted());
        (frame, trace)
    }

    /// Whether a port may be given any pin constraint.
    fn is_open(&self, port: usize) -> bool {
        self.conditions.pin_constraints[port] == PinConstraint::FREE && !self.conditions.scan_inputs.contains(&port)
    }

    fn set_in_shift(&mut self, assignment: &[(usize, bool)]) {
        for &(port, level) in assignment {
            self.modes.extend(self.is_open(port).then_some(port));
            self.conditions.pin_constraints[port] = PinConstraint::Data {
                shift: Some(level.into()),
                capture: self.conditions.pin_constraints[port].fixed(),
            };
        }
    }

    /// Holds those ports of the `init` sequence that must stay as it leaves them for registers to stay constant.
    fn keep_constants(&mut self) {
        let (design, init) = (self.conditions.layout.design, &self.settings.init);
        let last = first_cycles(design, &self.conditions.pin_constraints, init).pop().expect("there is a cycle");
        let mut ports: Vec<usize> =
            init.iter().flatten().map(|&(port, _)| port).filter(|&port| self.is_open(port)).collect();
        ports.sort_unstable();
        ports.dedup();
        // A port that is held starts at that value, so the sequence must name it from the first cycle on.
        ports.retain(|&port| last[port] != true.into() || init[0].iter().any(|&(named, _)| named == port));
        ports.retain(|&port| {
            matches!(last[port], Applied::Pulse) || [false, true].map(Applied::from).contains(&last[port])
        });
        ports
            .iter()
            .for_each(|&port| self.conditions.pin_constraints[port] = PinConstraint::Held(last[port] == true.into()));
        // A clock of scan cells has to pulse, whatever that does to other registers.
        let mut frame = Frame::new(
            &Conditions { pin_constraints: vec![PinConstraint::FREE; last.len()], ..self.conditions.clone() },
            Phase::Shift,
        );
        for (bit, storage) in design.state_bits().filter(|(bit, _)| self.conditions.layout.scan_cells.contains(&bit.0))
        {
            if let Some(Origin::Port(port)) = frame.function(bit.0, &storage.clock).signal.origin()
                && ports.binary_search(&port).is_ok()
            {
                self.conditions.pin_constraints[port] = PinConstraint::FREE;
            }
        }
        ports.retain(|&port| self.conditions.pin_constraints[port] != PinConstraint::FREE);
        self.conditions.constants = constants(&self.conditions, init).0;
        self.release(&ports);
    }

    /// Frees each of these held ports in turn, unless that loses a constant. Few do, so all are tried at once first.
    fn release(&mut self, ports: &[usize]) {
        let mut trial = self.conditions.clone();
        ports.iter().for_each(|&port| trial.pin_constraints[port] = PinConstraint::FREE);
        let count = self.conditions.constants.len();
        if count == 0 || constants(&trial, &self.settings.init).0.len() >= count {
            self.conditions = trial;
        } else if ports.len() > 1 {
            ports.chunks(ports.len().div_ceil(2)).for_each(|half| self.release(half));
        }
    }

    /// The nets that may select the scan inputs, each with the level that would.
    fn selects(&self, frame: &Frame) -> Vec<Vec<(NetId, bool)>> {
        let (layout, design) = (self.conditions.layout, self.conditions.layout.design);
        let (mut selects, mut seen) = (Vec::new(), HashSet::default());
        for (bit, _) in design.state_bits() {
            let ways: Vec<(NetId, bool)> = layout.selects(bit).collect();
            if ways.first().is_some_and(|&(net, _)| seen.insert(frame.net(net).signal)) {
                selects.push(ways);
            }
        }
        if selects.is_empty() {
            selects.push(multiplexer_selects(frame).into_iter().flat_map(|net| [(net, true), (net, false)]).collect());
        }
        selects
    }

    fn find_enables(&mut self) {
        let (design, mut budget) = (self.conditions.layout.design, self.budget());
        let mut frame = Frame::new(&self.conditions, Phase::Shift);
        // Ordinary logic can look like a short chain too. So this prefers the chains of a port that is named for scan,
        // then the most scan cells, those with a port for a clock, the fewest others, and the signals that some cell takes as they are.
        let score = |this: &Self, assignment: &[(usize, bool)]| {
            let (mut frame, trace) = this.trace();
            let plain =
                trace.feeders.iter().filter(|(bit, fed)| fed.is_plain() && fed.origin() != Some(Origin::State(*bit)));
            let cells = trace.chains.iter().flat_map(|chain| &chain.cells);
            let cells: Vec<StateBit> = cells.map(|cell| design.registers()[cell.register].bit()).collect();
            let scanned = || cells.iter().filter(|bit| trace.scan_cells.contains(bit));
            let mut has_port = |&&bit: &&StateBit| {
                let clock = &design.storage(bit).expect("it has named pins").clock;
                matches!(frame.function(bit.0, clock).signal.origin(), Some(Origin::Port(_)))
            };
            (
                !cells.is_empty()
                    && assignment.iter().any(|&(port, _)| is_named_like(design.input_name(port), &["scan"])),
                [scanned().count(), scanned().filter(&mut has_port).count()],
                Reverse(cells.len()),
                plain.filter_map(|(_, signal)| signal.origin()).collect::<HashSet<Origin>>().len(),
            )
        };
        for (turn, ways) in self.selects(&frame).into_iter().enumerate() {
            if turn > 0 && ways.iter().all(|&(net, _)| frame.net(net).signal.constant().is_none()) && !self.is_in_time()
            {
                break;
            }
            let mut found: Vec<Assignment> = Vec::new();
            for (net, level) in ways {
                let goal =
                    |frame: &mut Frame, _: &[_]| (frame.net(net).signal == Signal::Constant(level)).then_some(());
                let cone = Cone::new(&frame, [net], &mut budget);
                found.extend(cone.and_then(|cone| cone.search(&mut frame, &mut budget, goal)));
            }
            // With no library cell to say so, a select must show its worth.
            if self.conditions.layout.scan_cells.is_empty() {
                found.insert(0, Vec::new());
            }
            let tried = |assignment: &&Assignment| {
                let mut trial = Self {
                    conditions: self.conditions.clone(),
                    modes: Vec::new(),
                    deadline: self.deadline.clone(),
                    ..*self
                };
                trial.set_in_shift(assignment);
                Reverse(score(&trial, assignment))
            };
            let best = if found.len() > 1 { found.iter().min_by_key(tried) } else { found.first() };
            let Some(assignment) = best else { continue };
            self.set_in_shift(assignment);
            // One port must be able to end the shift. A test mode has other readers too.
            let rank = |port: &usize| {
                (
                    design.uses(design.inputs()[*port]),
                    !is_named_like(design.input_name(*port), &["se", "scan", "shift"]),
                )
            };
            let enable = assignment.iter().map(|&(port, _)| port).min_by_key(rank);
            self.modes.retain(|&port| Some(port) != enable);
            frame = Frame::new(&self.conditions, Phase::Shift);
        }
    }

    /// Sets the ports that let scan cells take one signal as it is. Tells whether there were any.
    fn join_cells(&mut self) -> bool {
        let (design, mut budget) = (self.conditions.layout.design, self.budget());
        let mut frame = Frame::new(&self.conditions, Phase::Shift);
        let all = feeders(&mut frame);
        let scan_cells = || all.iter().filter(|(bit, _)| self.conditions.layout.scan_cells.contains(&bit.0));
        let taken: HashSet<Origin> = scan_cells().filter_map(|(_, signal)| signal.origin()).collect();
        // A lock-up latch is there for the cell that it feeds.
        let needed = |bit: StateBit| {
            self.conditions.layout.scan_cells.contains(&bit.0)
                || (self.conditions.layout.follows(bit) && taken.contains(&Origin::State(bit)))
        };
        let found = all.iter().filter(|(bit, _)| needed(*bit)).find_map(|&(bit, signal)| {
            let Origin::Net(net) = signal.origin()? else { return None };
            let goal = |frame: &mut Frame, _: &[_]| match frame.net(net).signal.origin()? {
                Origin::Net(_) => None,
                origin if taken.contains(&origin) || origin == Origin::State(bit) => None,
                Origin::Port(port) => {
                    Some((false, is_named_like(design.input_name(port), &["scan", "si", "sdi", "tdi"])))
                }
                Origin::State(_) => Some((true, true)),
            };
            Cone::new(&frame, [net], &mut budget)?.search(&mut frame, &mut budget, goal)
        });
        found.map(|assignment| self.set_in_shift(&assignment)).is_some()
    }

    /// Sets the ports that let an output show the last cell of a chain. Tells whether there were any.
    fn reach_outputs(&mut self) -> bool {
        let (design, mut budget) = (self.conditions.layout.design, self.budget());
        let (mut frame, trace) = self.trace();
        // For each input, the most scan cells that an output shows already.
        let mut shown: HashMap<usize, usize> = HashMap::default();
        for (_, stage, _) in (0..design.outputs().len()).filter_map(|output| trace.shown(&frame, output)) {
            shown
                .entry(stage.input)
                .and_modify(|most| *most = stage.scan_cells().max(*most))
                .or_insert(stage.scan_cells());
        }
        let passed: HashSet<Origin> = trace
            .feeders
            .iter()
            .filter(|(bit, _)| trace.scan_cells.contains(bit))
            .filter_map(|(_, signal)| signal.origin())
            .collect();
        let is_tail = |origin: Option<Origin>| match origin {
            Some(Origin::State(bit)) if !passed.contains(&Origin::State(bit)) => trace
                .stages
                .get(&bit)
                .is_some_and(|stage| stage.scan_cells() > shown.get(&stage.input).copied().unwrap_or(0)),
            _ => false,
        };
        let mut outputs: Vec<usize> = match self.wanted() {
            _ if !trace.stages.keys().any(|&bit| is_tail(Some(Origin::State(bit)))) => return false,
            Some(wanted) => wanted.iter().map(|ends| ends.output).collect(),
            None => (0..design.outputs().len()).collect(),
        };
        outputs.sort_by_key(|&output| !is_named_like(design.output_name(output), SCAN_OUT_WORDS));
        let found = outputs.into_iter().map(|output| design.outputs()[output]).find_map(|net| {
            let cone = Cone::new(&frame, [net], &mut budget)?;
            cone.nets.iter().find(|&&inner| is_tail(frame.net(inner).signal.origin()))?;
            cone.search(&mut frame, &mut budget, |frame, _| is_tail(frame.net(net).signal.origin()).then_some(()))
        });
        found.map(|assignment| self.set_in_shift(&assignment)).is_some()
    }

    fn cone_of(frame: &Frame, bit: StateBit, expr: &Expr, budget: &mut usize) -> Option<Cone> {
        Cone::new(
            frame,
            expr.pins().into_iter().map(|pin| frame.conditions.layout.design.cell_inputs(bit.0)[pin]),
            budget,
        )
    }

    fn find_clocks(&mut self, bits: &[StateBit]) {
        let (design, mut budget) = (self.conditions.layout.design, self.budget());
        let (mut frame, mut tried) = (Frame::of_controls(&self.conditions, Phase::Shift), HashSet::default());
        // Plain clocks come first, so that a search knows them.
        for (may_search, &bit) in [false, true].into_iter().flat_map(|pass| bits.iter().map(move |bit| (pass, bit))) {
            let clock = &design.storage(bit).expect("it has named pins").clock;
            let port = |frame: &mut Frame| match frame.function(bit.0, clock).signal.origin()? {
                Origin::Port(port) => Some(port),
                _ => None,
            };
            let is_new = may_search && port(&mut frame).is_none() && tried.insert(frame.function(bit.0, clock).signal);
            if is_new && (tried.len() == 1 || self.is_in_time()) {
                let goal = |frame: &mut Frame, _: &[_]| {
                    let port = port(frame)?;
                    let is_clock = matches!(self.conditions.pin_constraints[port], PinConstraint::Clock(_));
                    (is_clock || self.is_open(port))
                        .then(|| (is_clock, is_named_like(design.input_name(port), &["clk", "clock", "ck", "tck"])))
                };
                let cone = Self::cone_of(&frame, bit, clock, &mut budget);
                if let Some(assignment) = cone.and_then(|cone| cone.search(&mut frame, &mut budget, goal)) {
                    self.set_in_shift(&assignment);
                    frame = Frame::of_controls(&self.conditions, Phase::Shift);
                }
            }
            if let Some(port) = port(&mut frame).filter(|&port| self.is_open(port)) {
                self.conditions.pin_constraints[port] = PinConstraint::Clock(false);
                frame.conditions.pin_constraints[port] = PinConstraint::Clock(false);
            }
        }
    }

    /// Turns every set and reset off: for good where that can be done, and else in shift.
    fn find_resets(&mut self, bits: &[StateBit]) {
        let (design, mut budget) = (self.conditions.layout.design, self.budget());
        let is_data = LazyCell::new(|| data_nets(design));
        for phase in [Phase::ResetsOff, Phase::Shift] {
            let (mut frame, mut tried) = (Frame::of_controls(&self.holding(&self.modes), phase), HashSet::default());
            let controls = bits.iter().flat_map(|&bit| {
                design
                    .storage(bit)
                    .into_iter()
                    .flat_map(|storage| storage.controls())
                    .map(move |control| (bit, control))
            });
            // Plain resets come first, so that no other takes their ports for test modes.
            let mut controls: Vec<(StateBit, &Expr)> = controls.collect();
            controls.sort_by_cached_key(|&(bit, control)| {
                !matches!(frame.function(bit.0, control).signal.origin(), Some(Origin::Port(_)))
            });
            for (bit, control) in controls {
                let signal = frame.function(bit.0, control).signal;
                if signal.constant().is_some() || !tried.insert(signal) || (tried.len() > 1 && !self.is_in_time()) {
                    continue;
                }
                let is_named = |port: usize| {
                    is_named_like(design.input_name(port), &["rst", "res", "nrst", "arst", "set", "clr", "clear"])
                };
                let Some(cone) = Self::cone_of(&frame, bit, control, &mut budget) else { continue };
                let goal = |frame: &mut Frame, assignment: &[(usize, bool)]| {
                    let is_off = frame.function(bit.0, control).signal == Signal::Constant(false);
                    // A port that is held is lost as data.
                    let is_spare = |&(port, _): &(usize, bool)| {
                        is_named_like(design.input_name(port), &["test"]) || !is_data[design.inputs()[port]]
                    };
                    is_off
                        .then(|| (assignment.iter().any(|&(port, _)| is_named(port)), assignment.iter().all(is_spare)))
                };
                let Some(assignment) = cone.search(&mut frame, &mut budget, goal) else { continue };
                // A port is a reset if no state decides what it does, and it makes no glitch.
                let is_reset = |&&(port, off): &&(usize, bool)| {
                    let mut trial = self.holding(&self.modes);
                    assignment
                        .iter()
                        .for_each(|&(other, level)| trial.pin_constraints[other] = PinConstraint::Held(level));
                    trial.pin_constraints[port] = PinConstraint::Reset(off);
                    let mut frame = Frame::of_controls(&trial, Phase::Capture);
                    self.is_open(port)
                        && !frame.function(bit.0, control).reach.has_state
                        && !frame.may_glitch(bit.0, control)
                };
                let (resets, assignment): (Assignment, Assignment) = assignment.iter().partition(is_reset);
                resets
                    .into_iter()
                    .for_each(|(port, off)| self.conditions.pin_constraints[port] = PinConstraint::Reset(off));
                self.set_in_shift(&assignment);
                frame = Frame::of_controls(&self.holding(&self.modes), phase);
            }
        }
    }

    /// The conditions, with these ports held at their values in shift.
    fn holding(&self, ports: &[usize]) -> Conditions<'a> {
        let mut conditions = self.conditions.clone();
        for &port in ports {
            if let PinConstraint::Data { shift: Some(level), .. } = conditions.pin_constraints[port] {
                conditions.pin_constraints[port] = PinConstraint::Held(level == true.into());
            }
        }
        conditions
    }

    /// Chooses each clock's off level, and holds the test modes that keep cells under control.
    fn choose_levels(&mut self) {
        let mut conditions = self.holding(&self.modes);
        let is_inferred = |port: &usize| {
            matches!(conditions.pin_constraints[*port], PinConstraint::Clock(_))
                && !self.settings.pin_constraints.contains_key(port)
        };
        let clocks: Vec<usize> = (0..conditions.pin_constraints.len()).filter(is_inferred).collect();
        let mut best = Score::of(&conditions, self.wanted());
        // All at once, since chains that cross clocks may gain nothing from one alone; then each by itself.
        for ports in std::iter::once(&clocks[..]).chain(clocks.chunks(1).filter(|_| clocks.len() > 1)) {
            if !ports.iter().any(|&port| best.may_gain_by_inverting(port))
                || (ports.len() < clocks.len() && !self.is_in_time())
            {
                continue;
            }
            let mut trial = conditions.clone();
            ports.iter().for_each(|&port| {
                trial.pin_constraints[port] = PinConstraint::Clock(!trial.pin_constraints[port].pulses_from())
            });
            let score = Score::of(&trial, self.wanted());
            if best.gains_by_inverting(ports, &score) {
                (conditions, best) = (trial, score);
            }
        }
        for (_, &port) in self.modes.iter().enumerate().take_while(|&(turn, _)| turn == 0 || self.is_in_time()) {
            let held = std::mem::replace(&mut conditions.pin_constraints[port], self.conditions.pin_constraints[port]);
            if Score::of(&conditions, self.wanted()).cost > best.cost {
                conditions.pin_constraints[port] = held;
            }
        }
        self.conditions = conditions;
    }
}
