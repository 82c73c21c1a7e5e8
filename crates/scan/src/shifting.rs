//! The faults that keep a chain from shifting, and the chain test that shows them.
//!
//! No model of a capture says anything about such a fault, since the cells would not hold what the pattern says.
//! A search in the model of one shift proposes loads, and the simulation of those loads with the fault gives the credit.

use crate::analysis::Analysis;
use crate::chain_test::{ChainTest, Load, Runs};
use crate::rules::contention;
use atpg_sat_miter::{SatEngine, SolverKind};
use atpg_sat_model::{Cycle, Deadline, Engine, FaultMap, Lit, Model, Outcome, Target, row_of};
use atpg_sat_netlist::{
    Blocker, Design, DesignFault, FaultModel, Logic, LogicMatrix, Patterns, Problem, Proof, Protocol,
};
use atpg_sat_shift::{Effort, Hazard, Program, ShiftSimulator};
use atpg_sat_sim::{Isa, LANES, Simulator, Word};
use foldhash::{HashMap, HashSet};
use std::ops::Range;

/// The conflicts after which a search for a chain test's load gives up. Its fault then counts as disturbing, which
/// costs coverage but is safe.
const CONFLICTS: u64 = 20_000;
/// How many plain loads are tried for faults which disturb a single shift, but whose wrong bits do not come out.
/// With the first load, that uses each of the four fills.
const FURTHER_LOADS: usize = 3;
/// How many random patterns with a pulse are tried for those that no load and unload alone shows, and their seed.
/// Each costs a capture of the whole design for each such fault.
const PULSED_TRIES: usize = 12;
const PULSED_SEED: u64 = 1;

fn engine<'a>(model: &'a Model, deadline: &Deadline) -> SatEngine<'a> {
    SatEngine::new(model, SolverKind::Batsat, Some(CONFLICTS)).until(deadline)
}

/// What is known of the faults that may keep a design's chains from shifting. Each stands for its class.
#[derive(Debug)]
pub struct Shifting {
    simulator: ShiftSimulator,
    hazards: HashMap<DesignFault, Hazard>,
    /// The stimuli of the chain test, and after them any with a pulse that such a fault needs.
    pub stimuli: LogicMatrix,
    /// How many of them are the chain test.
    pub chain_tests: usize,
    /// The faults that it shows, each with the position of a pattern.
    pub shown: Vec<(DesignFault, usize)>,
    /// The nets whose drivers can fight in shift.
    pub warnings: Vec<Problem>,
}

/// A chain test in the making.
struct Builder<'a> {
    shifting: Shifting,
    test: ChainTest<'a>,
    capture: &'a Model,
    deadline: Deadline,
    /// The faults that it does not show yet.
    open: Vec<DesignFault>,
}

impl Shifting {
    /// Finds those faults and their test. `capture` is the model of the protocol's capture cycle. After the deadline,
    /// a fault that is still open counts as disturbing, and is not shown.
    pub fn new(
        design: &Design,
        analysis: &Analysis,
        capture: &Model,
        fault_model: FaultModel,
        deadline: &Deadline,
    ) -> Self {
        let Analysis { protocol, init_critical, .. } = analysis;
        let (simulator, classes) = rayon::join(
            || ShiftSimulator::new(design, protocol, init_critical.clone()),
            // Shifting is slow, so no transition fault disturbs it.
            || {
                if fault_model == FaultModel::Transition {
                    Vec::new()
                } else {
                    FaultMap::representatives_of(design, fault_model)
                }
            },
        );
        let (hazards, stimuli) = (simulator.hazards(design, &classes), LogicMatrix::new(design.stimulus_width()));
        // The simulation knows no conditions, so a fault that has one is neither shown nor cleared.
        let open = hazards.iter().map(|&(fault, _)| fault).filter(|&fault| row_of(design, fault).is_none()).collect();
        let shifting = Self {
            simulator,
            hazards: hazards.into_iter().collect(),
            stimuli,
            chain_tests: 0,
            shown: Vec::new(),
            warnings: Vec::new(),
        };
        let test = ChainTest { design, protocol };
        let mut builder = Builder { shifting, test, capture, deadline: deadline.clone(), open };
        // One load cannot give a lone cell both values.
        let has_lone_cell = protocol.chains.iter().any(|chain| chain.cells.len() == 1);
        builder.append(&vec![test.open(); 1 + usize::from(has_lone_cell)]);
        builder.credit(Effort::Brief, 0);
        builder.shifting.chain_tests = builder.shifting.stimuli.rows();
        if !deadline.has_passed() && (!builder.open.is_empty() || !design.buses().is_empty()) {
            let effects: Vec<DesignFault> = builder.open.iter().map(|fault| fault.effect().into()).collect();
            builder.search(&Target::new(design, Cycle::Shift(&analysis.shift), &effects, |_| true));
        }
        builder.shifting
    }

    /// What the class that this fault represents may do beside changing captured data.
    pub fn hazard(&self, representative: DesignFault) -> Option<Hazard> {
        self.hazards.get(&representative).copied()
    }

    /// Whether no capture may be credited with it.
    pub fn disturbs(&self, representative: DesignFault) -> bool {
        self.hazard(representative).is_some_and(|hazard| hazard != Hazard::Capture)
    }

    /// Those of the chain test's faults that `is_wanted` picks and that some patterns show, each with the position of one.
    pub fn credit(
        &self,
        (design, protocol): (&Design, &Protocol),
        capture: &Model,
        patterns: &Patterns,
        is_wanted: impl Fn(DesignFault) -> bool,
        deadline: &Deadline,
    ) -> Vec<(DesignFault, usize)> {
        let wanted = self.shown.iter().copied().filter(|&(fault, _)| is_wanted(fault));
        if self.is_led_by_chain_test(capture, patterns) {
            return wanted.collect();
        }
        let faults: Vec<DesignFault> = wanted.map(|(fault, _)| fault).collect();
        if faults.is_empty() {
            return Vec::new();
        }
        // A broken chain may keep what it has captured, and the simulation knows only captures of one cycle.
        let longer = (0..patterns.sequels.len()).find(|&row| patterns.cycles(row) > 1);
        let start = longer.map(|row| patterns.select(0..row + 1));
        let program = program(ChainTest { design, protocol }, capture, start.as_ref().unwrap_or(patterns));
        let found = self.simulator.credit(&program, &faults, Effort::Full, 0, deadline);
        faults.into_iter().zip(found).filter_map(|(fault, position)| Some((fault, position?))).collect()
    }

    /// Whether the first patterns are the very ones that were simulated when the chain test was made.
    fn is_led_by_chain_test(&self, capture: &Model, patterns: &Patterns) -> bool {
        let rows = 0..self.stimuli.rows();
        rows.end <= patterns.stimuli.rows()
            && !patterns.has_other_padding
            && rows.clone().all(|row| patterns.cycles(row) == 1)
            && patterns.stimuli.select(rows.clone()) == self.stimuli
            && (!patterns.is_literal || patterns.responses.select(rows) == respond(capture, &self.stimuli).0)
    }
}

impl Builder<'_> {
    /// Finds loads for the open faults that can disturb a shift, and clears those that are proved not to.
    fn search(&mut self, shift: &Target) {
        let (design, suspects) = (self.test.design, self.open.clone());

        let (faults, mut lifted) = (&shift.faults, shift.model.clone());
        lifted.lift(Blocker::Unknown);
        self.shifting.warnings = contention(design, shift, engine(&lifted, &self.deadline));
        let (mut runs, mut excited) = (Runs::new(self.test), HashSet::default());
        let mut engines = [&shift.model, &lifted].map(|model| engine(model, &self.deadline));
        for (fault, suspect) in faults.ids().zip(suspects).take_while(|_| !self.deadline.has_passed()) {
            let injections = faults.get(fault);
            let mut search =
                |is_lifted: bool| match injections.sites.iter().any(|site| lifted.node(site.node).is_observable()) {
                    true => engines[usize::from(is_lifted)].search(&[injections]).remove(0),
                    false => Outcome::NoTest(Proof::Unobservable),
                };
            if let Outcome::Test(cube) = search(false) {
                runs.add(&cube);
                excited.insert(suspect);
            } else if self.shifting.hazards[&suspect] == Hazard::Shift && matches!(search(true), Outcome::NoTest(_)) {
                self.shifting.hazards.remove(&suspect);
            }
        }
        self.open.retain(|fault| self.shifting.hazards.contains_key(fault));
        let mut further: Vec<Load> = Vec::new();
        for loads in runs.loads {
            let rows = self.append(&loads);
            if !self.credit(Effort::Least, rows) {
                self.shifting.stimuli.truncate(rows);
                further.extend(loads);
            }
        }
        if self.open.iter().any(|fault| excited.contains(fault)) {
            further.extend(vec![self.test.open(); FURTHER_LOADS]);
        }
        let rows = self.append(&further);
        self.keep_useful(rows);
        self.shifting.chain_tests = self.shifting.stimuli.rows();
        self.open.retain(|&fault| {
            excited.contains(&fault) && self.shifting.simulator.follows_through_pulses(design, fault.effect())
        });
        if !self.open.is_empty() {
            self.append_pulses();
            self.keep_useful(self.shifting.chain_tests);
        }
    }

    /// Adds a pattern for each load with which no drivers need fight. Tells how many there were before.
    fn append(&mut self, loads: &[Load]) -> usize {
        let rows = self.shifting.stimuli.rows();
        for load in loads {
            let stimulus = self.test.stimulus(load, self.shifting.stimuli.rows());
            self.made_valid(load, stimulus).inspect(|valid| self.shifting.stimuli.push(valid));
        }
        rows
    }

    /// Drops the open faults that the chain test shows. Tells whether there were any. The first `rows` patterns were
    /// tried before.
    fn credit(&mut self, effort: Effort, rows: usize) -> bool {
        let (found, before) =
            (self.simulate(rows..self.shifting.stimuli.rows(), &self.open, effort), self.shifting.shown.len());
        for (fault, position) in std::mem::take(&mut self.open).into_iter().zip(found) {
            match position {
                Some(position) => self.shifting.shown.push((fault, position)),
                None => self.open.push(fault),
            }
        }
        self.shifting.shown.len() > before
    }

    /// Credits all patterns, and leaves out the last ones after the first `rows` if no fault needs them.
    fn keep_useful(&mut self, rows: usize) {
        let before = self.shifting.shown.len();
        self.credit(Effort::Full, rows);
        let shown = &self.shifting.shown[before..];
        let needed = shown.iter().map(|&(_, position)| position + 1).fold(rows, usize::max);
        // The last pattern comes out while the next one goes in, and that load may matter.
        let last: Vec<DesignFault> =
            shown.iter().filter(|&&(_, at)| at + 1 == needed).map(|&(fault, _)| fault).collect();
        let is_enough = needed >= self.shifting.stimuli.rows()
            || last.is_empty()
            || self.simulate(rows..needed, &last, Effort::Full).iter().all(Option::is_some);
        self.shifting.stimuli.truncate(needed + usize::from(!is_enough));
    }

    /// Simulates the patterns up to the end of a range. No single shift before its start shows any of the faults.
    fn simulate(&self, rows: Range<usize>, faults: &[DesignFault], effort: Effort) -> Vec<Option<usize>> {
        let responses = LogicMatrix::unknown(self.capture.outputs().len(), rows.end);
        let patterns = Patterns::new(self.shifting.stimuli.select(0..rows.end), responses);
        let program = program(self.test, self.capture, &patterns);
        self.shifting.simulator.credit(&program, faults, effort, rows.start, &self.deadline)
    }

    /// Adds random patterns with a pulse. A capture sees the wrong bits before they cancel.
    fn append_pulses(&mut self) {
        let word = Word::random(self.capture, PULSED_SEED, 0);
        let random = word.rows(word.lanes);
        let (invalid, columns) = (respond(self.capture, &random).1, self.capture.pulse_columns());
        let is_wanted = |&row: &usize| {
            columns.iter().any(|&(column, _)| random.get(row, column) == Logic::One)
                && invalid.binary_search(&row).is_err()
        };
        self.shifting.stimuli.append(&random.select((0..random.rows()).filter(is_wanted).take(PULSED_TRIES)));
    }

    /// The stimulus, changed outside the load's known bits so that no drivers fight, if that can be done.
    fn made_valid(&self, load: &Load, stimulus: Vec<Logic>) -> Option<Vec<Logic>> {
        let (capture, mut rows) = (self.capture, LogicMatrix::new(stimulus.len()));
        rows.push(&stimulus);
        if respond(capture, &rows).1.is_empty() {
            return Some(stimulus);
        }
        let mut needed = self.test.cells(load);
        capture.pulse_columns().iter().for_each(|&(column, _)| needed[column] = Logic::Zero);
        let bits = capture.inputs().iter().zip(needed).filter_map(|(&node, bit)| Some(Lit::new(node, !bit.known()?)));
        let goals: Vec<Lit> = bits.chain(capture.constraints().iter().copied()).collect();
        let Outcome::Test(cube) = engine(capture, &self.deadline).justify(&goals) else { return None };
        let chosen = cube.to_stimulus(stimulus.len()).into_iter();
        Some(chosen.zip(stimulus).map(|(chosen, given)| if chosen == Logic::X { given } else { chosen }).collect())
    }
}

fn program<'a>(test: ChainTest<'a>, capture: &Model, patterns: &'a Patterns) -> Program<'a> {
    let (responses, mut invalid) = respond(capture, &patterns.stimuli);
    invalid.extend((0..patterns.sequels.len()).filter(|&row| patterns.cycles(row) > 1));
    Program::new(test.design, test.protocol, patterns, &responses, &invalid)
}

/// The responses to some stimuli, and the positions of those that are invalid.
fn respond(capture: &Model, stimuli: &LogicMatrix) -> (LogicMatrix, Vec<usize>) {
    let (mut responses, mut invalid) = (LogicMatrix::new(capture.outputs().len()), Vec::new());
    let mut simulator = Simulator::new(capture, Isa::default());
    for first in (0..stimuli.rows()).step_by(LANES) {
        let word = Word::from_rows(stimuli, first);
        simulator.load(&word);
        responses.append(&simulator.responses().rows(word.lanes));
        invalid.extend((word.lanes & !simulator.valid_lanes()).lanes().map(|lane| first + lane));
    }
    (responses, invalid)
}
