//! Simulating a test from power-up, cycle by cycle, with a power-up state in each lane.
//!
//! With many cells deaf to their scan inputs, no three-valued simulation ever leaves X, although no real chip would
//! pass. So the lanes start from all 0, all 1 and 62 random states, and a fault counts only if every lane fails.

use super::Shifter;
use super::breaks::{Breaks, Rest};
use super::cone::Scope;
use super::gates::{Leaf, Place, Store};
use super::machine::Machine;
use super::program::{Capture, Program};
use crate::lanes::Lanes;
use atpg_sat_netlist::{Applied, Logic, Role};
use foldhash::HashMap;
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use std::collections::{BTreeMap, VecDeque};

/// The most shifts for one fault. That is enough for chains of some thousand cells, and keeps the cost of all faults
/// together in proportion to the design.
const MOST_SHIFTS: usize = 20_000;
/// The work, for each cell that a fault breaks, on the patterns from the first pulse on. A pulsed capture costs the
/// whole design.
const WORK_WITH_PULSES: u64 = 400_000;
/// The most work for one fault, which is some seconds.
const MOST_WORK: u64 = 2_000_000_000;
/// Where no loaded bit gets in, the first load only leads from one unknown state to another. So many of its last shifts
/// are simulated then.
const SHIFTS_WHILE_DEAF: usize = 32;
/// About how often a capture evaluates each gate, counting the building of its cone.
const PASSES_IN_A_CAPTURE: u64 = 30;

/// From this many broken cells on, black boxes and floating nets give random bits in shift, since their X would soon
/// be in every cell. With fewer, such a source might happen to give the very bits that are expected.
const BREAKS_FOR_NOISE: usize = 16;

fn capture_work(shifter: &Shifter) -> u64 {
    PASSES_IN_A_CAPTURE * shifter.gates.nodes.len() as u64
}

fn allowance(breaks: &Breaks) -> u64 {
    MOST_WORK.min(WORK_WITH_PULSES * breaks.places.len().max(1) as u64)
}

/// Whether a fault's allowance is enough for a pulsed capture at all.
pub(super) fn affords_a_capture(shifter: &Shifter, breaks: &Breaks) -> bool {
    capture_work(shifter) < allowance(breaks)
}

/// The position of the pattern by which every lane has failed.
pub(super) fn simulate(
    shifter: &Shifter,
    program: &Program,
    breaks: &Breaks,
    is_late: &dyn Fn() -> bool,
) -> Option<usize> {
    let (mut run, lead) = (Run::new(shifter, program, breaks), program.leading_rests());
    let capture_work = capture_work(shifter);
    let (mut budget, mut shifts, is_deaf) = (MOST_WORK, 0, run.is_deaf());
    for phase in 0..=program.patterns() {
        if phase == lead + usize::from(lead > 0) {
            budget = run.work() + allowance(breaks);
        }
        let first = match phase {
            _ if breaks.spans.is_empty() => program.longest,
            0 if is_deaf && lead > 0 => program.longest.saturating_sub(SHIFTS_WHILE_DEAF),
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
            } else if run.work() > budget || shifts > MOST_SHIFTS || is_late() {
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

fn power_up(store: usize) -> Lanes {
    sample(&mut SplitMix64::seed_from_u64(store as u64))
}

struct Run<'a> {
    shifter: &'a Shifter,
    program: &'a Program<'a>,
    breaks: &'a Breaks,
    /// The broken cells, those right after them, and the storage off the chains that they follow.
    machine: Machine,
    /// The last breaks whose bits come out as they are, each with its position among the machine's cells.
    tails: Vec<(Place, usize)>,
    /// The bits in each chain that is broken, or that the machine reads.
    chains: BTreeMap<usize, VecDeque<Lanes>>,
    /// The whole design, once a capture has needed it.
    whole: Option<Machine>,
    noise: Option<SplitMix64>,
    other_work: u64,
    failed: u64,
}

impl<'a> Run<'a> {
    fn new(shifter: &'a Shifter, program: &'a Program<'a>, breaks: &'a Breaks) -> Self {
        let gates = &shifter.gates;
        // The next cell is simulated too, since a broken one may change at any time.
        let with_next =
            |&(chain, position): &(usize, usize)| gates.chains[chain].iter().skip(position).take(2).copied();
        let mut stores: Vec<usize> = breaks.places.iter().flat_map(with_next).collect();
        stores.dedup();
        let outputs: Vec<usize> = breaks.spans.iter().map(|span| program.protocol.chains[span.chain].output).collect();
        let constant = |node: usize| shifter.shift.faulty_value(&breaks.effect, node);
        let scope = Scope { gates, fault: &breaks.fault, constant: &constant, follows: &|store| store.place.is_none() };
        let machine = Machine::new(scope.cone(&stores, &outputs));

        let is_tail = |store: &Store, (chain, position): Place| {
            breaks.span(chain).is_some_and(|span| span.last == position) && breaks.is_read_at_rest(shifter, store)
        };
        let cells = stores.iter().map(|&store| &gates.stores[store]).zip(0..);
        let tails = cells
            .filter_map(|(store, cell)| Some((store.place.filter(|&place| is_tail(store, place))?, cell)))
            .collect();
        let read = machine.leaves().filter_map(|leaf| match leaf {
            Leaf::State(store) => gates.stores[store as usize].place.map(|(chain, _)| chain),
            _ => None,
        });
        let mut chains = BTreeMap::new();
        for chain in read.chain(breaks.spans.iter().map(|span| span.chain)) {
            let bit = |(position, &store): (usize, &usize)| program.turned((chain, position), power_up(store));
            chains.entry(chain).or_insert_with(|| gates.chains[chain].iter().enumerate().map(bit).collect());
        }
        let noise = (breaks.places.len() >= BREAKS_FOR_NOISE).then(|| SplitMix64::seed_from_u64(u64::MAX));
        let mut run =
            Self { shifter, program, breaks, machine, tails, chains, whole: None, noise, other_work: 0, failed: 0 };
        run.resume(|store| match gates.stores[store].role {
            Some(Role::Constant(_)) => Lanes::X,
            _ => power_up(store),
        });
        run
    }

    /// Whether the machine reads neither a scan input nor a cell that one reaches.
    fn is_deaf(&self) -> bool {
        self.machine.leaves().all(|leaf| match leaf {
            Leaf::State(store) => self.shifter.gates.stores[store as usize]
                .place
                .is_some_and(|(chain, position)| self.breaks.span(chain).is_some_and(|span| span.first < position)),
            _ => self.program.fed_by(leaf).is_none(),
        })
    }

    fn work(&self) -> u64 {
        self.machine.work + self.other_work
    }

    /// Starts the machine with the ports as in shift, and with these values in the storage off the chains.
    fn resume(&mut self, others: impl Fn(usize) -> Lanes) {
        let (program, chains, stores) = (self.program, &self.chains, &self.shifter.gates.stores);
        self.machine.load(|leaf| match leaf {
            Leaf::State(store) => {
                held(program, chains, &stores[store as usize]).unwrap_or_else(|| others(store as usize))
            }
            _ => Lanes::all(program.port(&program.shift, leaf, false)),
        });
        self.machine.step(|_| None);
        self.note_states();
    }

    /// Copies the cells that the machine simulates into their chains.
    fn note_states(&mut self) {
        for (store, state) in self.machine.states() {
            if let Some(place @ (chain, position)) = self.shifter.gates.stores[store].place {
                self.chains.get_mut(&chain).expect("a broken chain is kept")[position] =
                    self.program.turned(place, state);
            }
        }
    }

    fn shift(&mut self, phase: usize, shift: usize) {
        let (program, stores) = (self.program, &self.shifter.gates.stores);
        let entering = |chain: usize| Lanes::all(program.entering(phase, chain, shift));
        let unknown = self.noise.as_mut().map_or(Lanes::X, sample);
        let change =
            |leaf: Leaf| if leaf == Leaf::Unknown { Some(unknown) } else { program.fed_by(leaf).map(entering) };
        if self.machine.leaves().any(|leaf| change(leaf).is_some()) {
            self.machine.step(change);
            self.note_states();
        }
        for (span, seen) in self.breaks.spans.iter().zip(self.machine.outputs()).filter(|_| phase > 0) {
            let length = self.shifter.gates.chains[span.chain].len();
            if let Some(position) = length.checked_sub(shift + 1) {
                let expected =
                    program.turned((span.chain, length), program.expected(phase - 1, (span.chain, position)));
                self.failed |= seen.contradicts(Lanes::all(expected));
            }
        }
        // An X that is about to be compared either is what the tester expects, or fails the chip.
        for &(place @ (chain, position), cell) in self.tails.iter().filter(|tail| phase > 0 && shift <= tail.0.1) {
            let expected = program.expected(phase - 1, (chain, position - shift));
            self.machine.assume(cell, Lanes::all(program.turned(place, expected)));
        }
        for (&chain, bits) in &mut self.chains {
            bits.pop_back();
            bits.push_front(entering(chain));
        }
        for is_on in [true, false] {
            self.machine.step(|leaf| match leaf {
                Leaf::Unknown if unknown != Lanes::X => None,
                Leaf::State(store) if stores[store as usize].is_trailing() == is_on => None,
                Leaf::State(store) => held(program, &self.chains, &stores[store as usize]),
                _ => program.pulsed_port(&program.shift, leaf, is_on),
            });
        }
        self.note_states();
        self.other_work += self.chains.len() as u64;
    }

    fn keep_quiet(&mut self, pattern: usize) {
        let program = self.program;
        for cycle in [&program.applied(pattern), &program.shift] {
            self.machine.step(|leaf| changed_port(program, cycle, leaf));
        }
        self.note_states();
    }

    /// The machine knows only the ports of a shift. So all that the other levels may move becomes X.
    fn idle(&mut self) {
        let (gates, rest) = (&self.shifter.gates, Rest::new(self.shifter, &self.breaks.fault));
        for (&chain, bits) in &mut self.chains {
            let cells = bits.iter_mut().zip(&gates.chains[chain]);
            cells.filter(|(_, store)| !rest.leaves_alone(&gates.stores[**store])).for_each(|(bit, _)| *bit = Lanes::X);
        }
        let kept: HashMap<usize, Lanes> =
            self.machine.states().filter(|&(store, _)| rest.leaves_alone(&gates.stores[store])).collect();
        self.resume(|store| kept.get(&store).copied().unwrap_or(Lanes::X));
    }

    fn capture(&mut self, pattern: usize, work: u64) {
        let (program, gates, applied) = (self.program, &self.shifter.gates, self.program.applied(pattern));
        let mut whole = self.whole.take().unwrap_or_else(|| self.whole_design());
        let simulated: HashMap<usize, Lanes> = self.machine.states().collect();
        whole.load(|leaf| {
            let Leaf::State(position) = leaf else {
                let last = program.fed_by(leaf).map(|chain| program.entering(pattern, chain, program.longest - 1));
                return Lanes::all(last.unwrap_or_else(|| program.port(&program.shift, leaf, false)));
            };
            let store = &gates.stores[position as usize];
            match (store.place, store.role) {
                (Some(place @ (chain, _)), _) if self.breaks.span(chain).is_none() => {
                    Lanes::all(program.turned(place, program.loaded(pattern, place)))
                }
                (_, Some(Role::Constant(value))) if !self.breaks.fault.spoils_init => Lanes::all(value.into()),
                _ => held(program, &self.chains, store)
                    .or(simulated.get(&(position as usize)).copied())
                    .unwrap_or(Lanes::X),
            }
        });
        whole.step(|leaf| changed_port(program, &applied, leaf));
        for (output, seen) in whole.outputs().enumerate() {
            self.failed |= seen.contradicts(Lanes::all(program.measured(pattern, output)));
        }
        [true, false].into_iter().for_each(|is_on| whole.step(|leaf| program.pulsed_port(&applied, leaf, is_on)));
        whole.step(|leaf| changed_port(program, &program.shift, leaf));

        let states: Vec<Lanes> = whole.states().map(|(_, state)| state).collect();
        for (place, &state) in gates.stores.iter().zip(&states).filter_map(|(store, state)| Some((store.place?, state)))
        {
            let bit = program.turned(place, state);
            self.chains.get_mut(&place.0).into_iter().for_each(|bits| bits[place.1] = bit);
            // A sound chain brings its bits out as they are.
            if self.breaks.span(place.0).is_none() {
                self.failed |= bit.contradicts(Lanes::all(program.expected(pattern, place)));
            }
        }
        self.resume(|store| states[store]);
        (self.whole, self.other_work) = (Some(whole), self.other_work + work);
    }

    fn whole_design(&self) -> Machine {
        let gates = &self.shifter.gates;
        let [stores, outputs] =
            [gates.stores.len(), gates.outputs.len()].map(|count| (0..count).collect::<Vec<usize>>());
        let scope = Scope { gates, fault: &self.breaks.fault, constant: &|_| Logic::X, follows: &|_| true };
        Machine::new(scope.cone(&stores, &outputs))
    }
}

/// What a cell holds, if it is on one of these chains.
fn held(program: &Program, chains: &BTreeMap<usize, VecDeque<Lanes>>, store: &Store) -> Option<Lanes> {
    let place @ (chain, position) = store.place?;
    Some(program.turned(place, chains.get(&chain)?[position]))
}

/// A port's leaf at the start of a cycle.
fn changed_port(program: &Program, cycle: &[Applied], leaf: Leaf) -> Option<Lanes> {
    (!matches!(leaf, Leaf::State(_))).then(|| Lanes::all(program.port(cycle, leaf, false)))
}
