//! The definitions, one cycle at a time in the plain simulator.

use super::Case;
use atpg_sat_netlist::{AtSpeed, Condition, DesignFault, Launch, Logic, Patterns, StuckAt};
use atpg_sat_testkit::all_stimuli;
use atpg_sat_verify::{Machine, detects};
use std::collections::HashSet;

type Bits = Vec<Logic>;

fn differ(good: &[Logic], faulty: &[Logic]) -> bool {
    good.iter().zip(faulty).any(|(a, &b)| a.contradicts(b))
}

/// The state after a shift in the order of the registers.
fn shifted(state: &[Logic], bit: Logic) -> Bits {
    [bit].into_iter().chain(state.iter().copied()).take(state.len()).collect()
}

impl Case {
    /// The outputs of one cycle, and the state after it. The bit of a clock says whether it pulses.
    fn cycle(&self, inputs: &[Logic], state: &[Logic], fault: Option<StuckAt>) -> (Bits, Bits) {
        let mut outputs = Machine::run(&self.design, &[inputs, state].concat(), fault).response();
        let next = outputs.split_off(self.design.outputs().len());
        let pulses = self.controls.is_none_or(|[clock, _]| inputs[clock] == Logic::One);
        (outputs, if pulses { next } else { state.to_vec() })
    }

    /// A state with X off the chain, as a load gives it and an unload shows it.
    fn scanned(&self, state: &[Logic]) -> Bits {
        let cells = self.setup.protocol().map(|protocol| protocol.scanned());
        let is_scanned = |register: usize| cells.as_ref().is_none_or(|cells| cells.contains(&register));
        (0..state.len()).map(|register| if is_scanned(register) { state[register] } else { Logic::X }).collect()
    }

    fn has_value(&self, inputs: &[Logic], state: &[Logic], fault: StuckAt) -> bool {
        let good = Machine::run(&self.design, &[inputs, state].concat(), None);
        good.net(self.design.site_net(fault.site)) == fault.value.into()
    }

    /// The outputs of each cycle of a pattern, and then what is unloaded.
    pub fn play(&self, patterns: &Patterns, row: usize, fault: Option<DesignFault>) -> Vec<Bits> {
        let (columns, sequel, cycles) = (self.design.columns(), patterns.sequel(row), patterns.cycles(row));
        let mut state = self.scanned(&patterns.stimuli.row(row).collect::<Bits>()[columns.loads()]);
        let (mut seen, mut acting) = (Vec::new(), fault.filter(|fault| fault.condition == Condition::Always));
        for cycle in 0..cycles {
            let inputs = patterns.ports(columns, row, cycle);
            let (outputs, mut next) = self.cycle(&inputs, &state, acting.map(DesignFault::effect));
            if sequel.is_at_speed && cycle + 2 == cycles {
                acting = acting.or(fault.filter(|fault| self.has_value(&inputs, &state, fault.effect())));
                next = sequel.shifted_in.map_or(next, |bit| shifted(&state, bit));
            }
            seen.push(outputs);
            state = next;
        }
        seen.push(self.scanned(&state));
        seen
    }

    /// Whether the inputs of a launch and of its capture fit a scheme.
    fn allows(&self, scheme: AtSpeed, launch: &[Logic], capture: &[Logic]) -> bool {
        let is_kept =
            |input: usize| launch[input] == capture[input] || self.controls.is_some_and(|all| all.contains(&input));
        let is_enabled = self.controls.is_none_or(|[_, enable]| {
            let levels = [launch[enable], capture[enable]];
            scheme.launch == Launch::Any || levels == [(scheme.launch == Launch::Shift).into(), Logic::Zero]
        });
        is_enabled && (scheme.fast_ports || (0..launch.len()).all(is_kept))
    }

    /// The effects of the transition faults that have a test of two cycles.
    pub fn slow_faults_with_tests(&self, scheme: AtSpeed) -> HashSet<StuckAt> {
        let (design, width) = (&self.design, self.design.inputs().len());
        // Each capture cycle, with the faults whose site some launch before it gives their value.
        let mut captures: std::collections::HashMap<Bits, HashSet<StuckAt>> = Default::default();
        for stimulus in all_stimuli(design.stimulus_width()) {
            let ((inputs, state), good) = (stimulus.split_at(width), Machine::run(design, &stimulus, None));
            let mut states = vec![self.cycle(inputs, state, None).1];
            if self.controls.is_none() && scheme.launch != Launch::Capture {
                states.truncate(usize::from(scheme.launch == Launch::Any));
                states.extend([Logic::Zero, Logic::One].map(|bit| shifted(state, bit)));
            }
            let is_launched = |fault: &StuckAt| good.net(design.site_net(fault.site)) == fault.value.into();
            let launched: Vec<StuckAt> = design.faults().filter(is_launched).collect();
            for next in all_stimuli(width).filter(|next| self.allows(scheme, inputs, next)) {
                states
                    .iter()
                    .for_each(|state| captures.entry([&next[..], state].concat()).or_default().extend(&launched));
            }
        }
        let mut found = HashSet::new();
        for (stimulus, launched) in captures {
            let (inputs, state) = stimulus.split_at(width);
            let good = self.cycle(inputs, state, None);
            for fault in launched {
                if !found.contains(&fault) {
                    let (outputs, next) = self.cycle(inputs, state, Some(fault));
                    found.extend(
                        (differ(&good.1, &next) || (scheme.fast_ports && differ(&good.0, &outputs))).then_some(fault),
                    );
                }
            }
        }
        found
    }

    /// Whether a transition fault's site is constant, or its stuck-at fault redundant.
    pub fn is_slow_fault_redundant(&self, fault: StuckAt) -> bool {
        let stimuli = || all_stimuli(self.design.stimulus_width());
        !stimuli().any(|stimulus| self.has_value(&stimulus, &[], fault))
            || !stimuli().any(|stimulus| detects(&self.design, &stimulus, fault))
    }

    /// The fewest cycles of a pattern that detects a stuck-at fault. There is none if no number serves.
    pub fn fewest_cycles(&self, fault: StuckAt) -> Option<usize> {
        let loads =
            all_stimuli(self.design.registers().len()).map(|state| [self.scanned(&state), self.scanned(&state)]);
        let mut seen: HashSet<[Bits; 2]> = loads.collect();
        let (mut newest, mut cycles) = (Vec::from_iter(seen.iter().cloned()), 0);
        while !newest.is_empty() {
            cycles += 1;
            for [good, faulty] in std::mem::take(&mut newest) {
                for inputs in all_stimuli(self.design.inputs().len()) {
                    let [good, faulty] = [self.cycle(&inputs, &good, None), self.cycle(&inputs, &faulty, Some(fault))];
                    if differ(&good.0, &faulty.0) || differ(&self.scanned(&good.1), &faulty.1) {
                        return Some(cycles);
                    }
                    let next = [good.1, faulty.1];
                    newest.extend(seen.insert(next.clone()).then_some(next));
                }
            }
        }
        None
    }
}
