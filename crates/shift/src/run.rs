//! Simulating a test from power-up, cycle by cycle, with a power-up state in each lane.
//!
//! With many cells that ignore their scan inputs, no three-valued simulation ever leaves X, although no real chip would
//! pass. So the lanes start from all 0, all 1 and 62 random states, and a fault counts only if every lane fails.

use crate::breaks::{Breaks, IdleEffect};
use crate::cone::Scope;
use crate::gates::{Element, Place};
use crate::lanes::Lanes;
use crate::machine::Machine;
use crate::modes::Modes;
use crate::node::Leaf;
use crate::program::{Capture, Program};
use crate::tuning::{
    BREAKS_FOR_NOISE, MOST_SHIFTS, MOST_WORK, PASSES_IN_A_CAPTURE, SHIFTS_WITHOUT_LOADS, WORK_WITH_PULSES,
};
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Logic, Role};
use foldhash::HashMap;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use std::collections::{BTreeMap, VecDeque};

fn capture_work(modes: &Modes) -> u64 {
    PASSES_IN_A_CAPTURE * modes.gates.nodes.len() as u64
}

fn allowance(breaks: &Breaks) -> u64 {
    MOST_WORK.min(WORK_WITH_PULSES * breaks.places.len().max(1) as u64)
}

/// Whether a fault's allowance is enough for a pulsed capture at all.
pub(crate) fn affords_a_capture(modes: &Modes, breaks: &Breaks) -> bool {
    capture_work(modes) < allowance(breaks)
}

/// The position of the pattern by which every lane has failed.
pub(crate) fn simulate(modes: &Modes, program: &Program, breaks: &Breaks, deadline: &Deadline) -> Option<usize> {
    let (mut run, lead) = (Run::new(modes, program, breaks), program.leading_unpulsed());
    let capture_work = capture_work(modes);
    let (mut budget, mut shifts, ignores_loads) = (MOST_WORK, 0, run.ignores_loads());
    for phase in 0..=program.patterns() {
        if phase == lead + usize::from(lead > 0) {
            budget = run.work() + allowance(breaks);
        }
        let first = match phase {
            _ if breaks.spans.is_empty() => program.longest,
            0 if ignores_loads && lead > 0 => program.longest.saturating_sub(SHIFTS_WITHOUT_LOADS),
            _ => 0,
        };
        // The first load shows nothing by itself.
        let least = (program.longest - first) as u64 * run.machine.size() + if lead == 0 { capture_work } else { 0 };
        if phase == 0 && (least > budget || program.longest - first >= MOST_SHIFTS) {
            return None;
        }
        for shift in first..program.longest {
            run.shift(phase, shift);
            shifts += 1;
            if run.failed == u64::MAX {
                return Some(phase - 1);
            } else if run.work() > budget || shifts > MOST_SHIFTS || deadline.has_passed() {
                return None;
            }
        }
        match program.capture(phase)? {
            Capture::Quiet => run.keep_quiet(phase),
            Capture::Idle => run.idle(),
            Capture::Pulsed if run.work() + capture_work > budget => return None,
            Capture::Pulsed => run.capture(phase, capture_work),
        }
        if run.failed == u64::MAX {
            return Some(phase);
        }
    }
    None
}

/// A bit for each lane. The first is always 0, and the second 1.
fn sample(random: &mut SplitMix64) -> Lanes {
    let one = random.next_u64() & !0b01 | 0b10;
    Lanes { one, zero: !one }
}

fn power_up(element: usize) -> Lanes {
    sample(&mut SplitMix64::seed_from_u64(element as u64))
}

struct Run<'a> {
    modes: &'a Modes,
    program: &'a Program<'a>,
    breaks: &'a Breaks,
    /// The broken cells, those right after them, and the storage off the chains that they follow.
    machine: Machine,
    /// The last breaks whose bits come out as they are, each with its position among the machine's cells.
    tails: Vec<(Place, usize)>,
    /// The positions of the machine's cells that feed a cell which it does not simulate.
    exits: Vec<usize>,
    /// The bits in each chain that is broken, or that the machine reads. For a cell that it simulates, they are brought
    /// up to date only when they are needed.
    chains: BTreeMap<usize, VecDeque<Lanes>>,
    /// The whole design, once a capture has needed it.
    whole: Option<Machine>,
    noise: Option<SplitMix64>,
    other_work: u64,
    failed: u64,
}

impl<'a> Run<'a> {
    fn new(modes: &'a Modes, program: &'a Program<'a>, breaks: &'a Breaks) -> Self {
        let gates = &modes.gates;
        // The next cell is simulated too, since a broken one may change at any time.
        let with_next =
            |&(chain, position): &(usize, usize)| gates.chains[chain].iter().skip(position).take(2).copied();
        let mut elements: Vec<usize> = breaks.places.iter().flat_map(with_next).collect();
        elements.dedup();
        let outputs: Vec<usize> = breaks.spans.iter().map(|span| program.protocol.chains[span.chain].output).collect();
        let constant = |node: usize| modes.shift.faulty_value(&breaks.effect, node);
        let scope =
            Scope { gates, fault: &breaks.fault, constant: &constant, follows: &|element| element.place.is_none() };
        let machine = Machine::new(scope.cone(&elements, &outputs));

        let is_tail = |element: &Element, (chain, position): Place| {
            breaks.span(chain).is_some_and(|span| span.last == position) && breaks.is_read_at_rest(modes, element)
        };
        let cells = elements.iter().map(|&element| &gates.elements[element]).zip(0..);
        let tails = cells
            .filter_map(|(element, cell)| Some((element.place.filter(|&place| is_tail(element, place))?, cell)))
            .collect();
        let places = elements.iter().filter_map(|&element| gates.elements[element].place);
        let next_places = places.clone().skip(1).map(Some).chain([None]);
        let is_exit = places.zip(next_places).map(|((chain, position), next)| next != Some((chain, position + 1)));
        let exits = (0..).zip(is_exit).filter_map(|(cell, is_exit)| is_exit.then_some(cell)).collect();
        let read = machine.sources().filter_map(|element| Some(gates.elements[element].place?.0));
        let mut chains = BTreeMap::new();
        for chain in read.chain(breaks.spans.iter().map(|span| span.chain)) {
            let bit =
                |(position, &element): (usize, &usize)| program.with_polarity((chain, position), power_up(element));
            chains.entry(chain).or_insert_with(|| gates.chains[chain].iter().enumerate().map(bit).collect());
        }
        let noise = (breaks.places.len() >= BREAKS_FOR_NOISE).then(|| SplitMix64::seed_from_u64(u64::MAX));
        let mut run = Self {
            modes,
            program,
            breaks,
            machine,
            tails,
            exits,
            chains,
            whole: None,
            noise,
            other_work: 0,
            failed: 0,
        };
        run.resume(|element| match gates.elements[element].role {
            Some(Role::Constant(_)) => Lanes::X,
            _ => power_up(element),
        });
        run
    }

    /// Whether the machine reads neither a scan input nor a cell that one reaches.
    fn ignores_loads(&self) -> bool {
        let is_cut_off = |(chain, position): Place| self.breaks.span(chain).is_some_and(|span| span.first < position);
        self.machine.sources().all(|element| self.modes.gates.elements[element].place.is_some_and(is_cut_off))
            && self.machine.ports().all(|leaf| self.program.fed_by(leaf).is_none())
    }

    fn work(&self) -> u64 {
        self.machine.work + self.other_work
    }

    /// Starts the machine with the ports as in shift, and with these values in the storage off the chains.
    fn resume(&mut self, others: impl Fn(usize) -> Lanes) {
        let (program, chains, elements) = (self.program, &self.chains, &self.modes.gates.elements);
        let state = |element: usize| held(program, chains, &elements[element]).unwrap_or_else(|| others(element));
        self.machine.load(|leaf| program.port(&program.shift, leaf, false).into(), state);
        self.machine.apply(|_| None);
    }

    /// Copies what the machine's scan cells hold into their chains: all, or just the exits.
    fn note_states(&mut self, is_complete: bool) {
        let others = is_complete.then(|| self.machine.states()).into_iter().flatten();
        for (element, state) in self.exits.iter().map(|&cell| self.machine.state(cell)).chain(others) {
            if let Some(place @ (chain, position)) = self.modes.gates.elements[element].place {
                self.chains.get_mut(&chain).expect("a broken chain is kept")[position] =
                    self.program.with_polarity(place, state);
            }
        }
    }

    fn shift(&mut self, phase: usize, shift: usize) {
        let (program, elements) = (self.program, &self.modes.gates.elements);
        let entering = |chain: usize| Lanes::from(program.entering(phase, chain, shift));
        let unknown = self.noise.as_mut().map_or(Lanes::X, sample);
        let change =
            |leaf: Leaf| if leaf == Leaf::Unknown { Some(unknown) } else { program.fed_by(leaf).map(entering) };
        if self.machine.ports().any(|leaf| change(leaf).is_some()) {
            self.machine.apply(change);
        }
        self.note_states(false);
        for (span, seen) in self.breaks.spans.iter().zip(self.machine.outputs()).filter(|_| phase > 0) {
            let length = self.modes.gates.chains[span.chain].len();
            if let Some(position) = length.checked_sub(shift + 1) {
                let expected =
                    program.with_polarity((span.chain, length), program.expected(phase - 1, (span.chain, position)));
                self.failed |= seen.contradicts(Lanes::from(expected));
            }
        }
        // An X that is about to be compared either is what the tester expects, or fails the chip.
        for &(place @ (chain, position), cell) in self.tails.iter().filter(|tail| phase > 0 && shift <= tail.0.1) {
            let expected = program.expected(phase - 1, (chain, position - shift));
            self.machine.assume(cell, Lanes::from(program.with_polarity(place, expected)));
        }
        for (&chain, bits) in &mut self.chains {
            bits.pop_back();
            bits.push_front(entering(chain));
        }
        for is_on in [true, false] {
            let is_noise = |leaf: Leaf| leaf == Leaf::Unknown && unknown != Lanes::X;
            let source = |element: usize| {
                held(program, &self.chains, Some(&elements[element]).filter(|source| source.is_trailing() != is_on)?)
            };
            self.machine
                .step(|leaf| program.pulsed_port(&program.shift, leaf, is_on).filter(|_| !is_noise(leaf)), source);
        }
        self.other_work += self.chains.len() as u64;
    }

    fn keep_quiet(&mut self, pattern: usize) {
        let program = self.program;
        for cycle in [&program.applied(pattern), &program.shift] {
            self.machine.apply(|leaf| Some(program.port(cycle, leaf, false).into()));
        }
    }

    /// The machine knows only the ports of a shift. So all that the other levels may move becomes X.
    fn idle(&mut self) {
        self.note_states(true);
        let (gates, rest) = (&self.modes.gates, IdleEffect::new(self.modes, &self.breaks.fault));
        for (&chain, bits) in &mut self.chains {
            let cells = bits.iter_mut().zip(&gates.chains[chain]);
            cells
                .filter(|(_, element)| !rest.leaves_alone(&gates.elements[**element]))
                .for_each(|(bit, _)| *bit = Lanes::X);
        }
        let kept: HashMap<usize, Lanes> =
            self.machine.states().filter(|&(element, _)| rest.leaves_alone(&gates.elements[element])).collect();
        self.resume(|element| kept.get(&element).copied().unwrap_or(Lanes::X));
    }

    fn capture(&mut self, pattern: usize, work: u64) {
        self.note_states(true);
        let (program, gates, applied) = (self.program, &self.modes.gates, self.program.applied(pattern));
        let mut whole = self.whole.take().unwrap_or_else(|| self.whole_design());
        let simulated: HashMap<usize, Lanes> = self.machine.states().collect();
        let port = |leaf: Leaf| {
            let last = program.fed_by(leaf).map(|chain| program.entering(pattern, chain, program.longest - 1));
            last.unwrap_or_else(|| program.port(&program.shift, leaf, false)).into()
        };
        whole.load(port, |position| {
            let element = &gates.elements[position];
            match (element.place, element.role) {
                (Some(place @ (chain, _)), _) if self.breaks.span(chain).is_none() => {
                    Lanes::from(program.with_polarity(place, program.loaded(pattern, place)))
                }
                (_, Some(Role::Constant(value))) if !self.breaks.fault.corrupts_init => Logic::from(value).into(),
                _ => held(program, &self.chains, element).or(simulated.get(&position).copied()).unwrap_or(Lanes::X),
            }
        });
        whole.apply(|leaf| Some(program.port(&applied, leaf, false).into()));
        for (output, seen) in whole.outputs().enumerate() {
            self.failed |= seen.contradicts(Lanes::from(program.measured(pattern, output)));
        }
        [true, false].into_iter().for_each(|is_on| whole.apply(|leaf| program.pulsed_port(&applied, leaf, is_on)));
        whole.apply(|leaf| Some(program.port(&program.shift, leaf, false).into()));

        let states: Vec<Lanes> = whole.states().map(|(_, state)| state).collect();
        for (place, &state) in
            gates.elements.iter().zip(&states).filter_map(|(element, state)| Some((element.place?, state)))
        {
            let bit = program.with_polarity(place, state);
            self.chains.get_mut(&place.0).into_iter().for_each(|bits| bits[place.1] = bit);
            // A sound chain brings its bits out as they are.
            if self.breaks.span(place.0).is_none() {
                self.failed |= bit.contradicts(Lanes::from(program.expected(pattern, place)));
            }
        }
        self.resume(|element| states[element]);
        (self.whole, self.other_work) = (Some(whole), self.other_work + work);
    }

    fn whole_design(&self) -> Machine {
        let gates = &self.modes.gates;
        let [elements, outputs] =
            [gates.elements.len(), gates.outputs.len()].map(|count| (0..count).collect::<Vec<usize>>());
        let scope = Scope { gates, fault: &self.breaks.fault, constant: &|_| Logic::X, follows: &|_| true };
        Machine::new(scope.cone(&elements, &outputs))
    }
}

/// What a cell holds, if it is on one of these chains.
fn held(program: &Program, chains: &BTreeMap<usize, VecDeque<Lanes>>, element: &Element) -> Option<Lanes> {
    let place @ (chain, position) = element.place?;
    Some(program.with_polarity(place, chains.get(&chain)?[position]))
}
