//! Holding patterns and a fault list's claims against the plain simulator.

use crate::Equivalents;
use crate::capture::Origin;
use crate::chains::Chains;
use crate::checker::Checker;
use crate::lanes::Lanes;
use crate::loads::{Attempt, Chip, Outcome};
use crate::program::{Program, captures};
use crate::simulation::Task;
use crate::word::{WIDTH, Word, columns};
use atpg_sat_netlist::{
    Claim, Class, Condition, DesignFault, FaultModel, Listed, Logic, LogicMatrix, Part, Patterns, Schedule,
};
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

/// The nodes that may be evaluated for a fault that breaks a chain, without following it through a pulse. Nearly all show
/// within the first few shifts.
const WORK_FOR_A_BREAK: u64 = 20_000_000;
/// The same in each further attempt, if a row says that it is detected. That is some seconds.
const WORK_FOR_A_CLAIM: u64 = 2_000_000_000;
/// If no row does, it is followed through pulses only in designs of at most so many cells, and for the first work.
const MOST_CELLS_UNCLAIMED: usize = 2_000;

/// What was established of a class of faults.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// The pattern at this position detects it.
    Pattern(usize),
    /// It keeps a chain from shifting, and the chip has failed once the pattern at this position is unloaded.
    Shift(usize),
    /// A certificate that was checked proves this.
    Certificate(Claim),
}

/// How a row of a fault list stands up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    /// The evidence shows it.
    Confirmed,
    /// It rests on a test that was not written, or that would take too long to simulate.
    Unchecked,
    /// It claims neither a test nor a proof.
    Open,
    /// It is false, or lacks its evidence, for this reason.
    Refuted(String),
}

/// All that a check has established.
#[derive(Debug)]
pub struct Audit<'a> {
    checker: &'a Checker<'a>,
    equivalents: Equivalents<'a>,
    /// By representative.
    evidence: HashMap<DesignFault, Evidence>,
    /// The representatives that may break a chain, so that no capture says anything about them.
    breaking: HashMap<DesignFault, Outcome>,
    /// Each expected bit that the circuit does not give: its pattern's position, its [column](atpg_sat_netlist::UnrolledColumns), and
    /// what the circuit gives. Only the first few are kept.
    pub first_mismatches: Vec<(usize, usize, Logic)>,
    /// How many there are.
    pub mismatches: u64,
    /// The positions of the patterns that break the set-up or may let drivers fight.
    pub invalid: Vec<usize>,
}

impl<'a> Audit<'a> {
    /// Nothing is established yet.
    pub fn new(checker: &'a Checker<'a>) -> Self {
        let (evidence, breaking, first_mismatches, invalid) = Default::default();
        let equivalents = match checker.structure.setup.fault_model {
            FaultModel::Transition => Equivalents::of_transitions(checker.structure.design),
            FaultModel::StuckAt | FaultModel::CellAware => Equivalents::new(checker.structure.design),
        };
        Self { checker, equivalents, evidence, breaking, first_mismatches, mismatches: 0, invalid }
    }

    /// The fault that stands for this one's class.
    pub fn representative(&self, fault: DesignFault) -> DesignFault {
        match fault.condition {
            Condition::Always => self.equivalents.representative(fault.effect()).into(),
            Condition::Transition => DesignFault::slow(self.equivalents.representative(fault.effect())),
            Condition::Row(_) => fault,
        }
    }

    /// What was established of a fault.
    pub fn evidence(&self, fault: DesignFault) -> Option<Evidence> {
        self.evidence.get(&self.representative(fault)).copied()
    }

    /// Takes a certificate that was checked. A fault that is redundant is untestable too, and the
    /// stronger claim stays.
    pub fn certify(&mut self, fault: DesignFault, claim: Claim) {
        let known = self.evidence.entry(self.representative(fault)).or_insert(Evidence::Certificate(claim));
        if claim == Claim::Redundant {
            *known = Evidence::Certificate(claim);
        }
    }

    /// Replays the patterns, finds which of `faults` they detect, and judges each row.
    pub fn judge(&mut self, patterns: Option<&Patterns>, faults: &[DesignFault], rows: &[Listed]) -> Vec<Finding> {
        let is_shown = patterns.map_or_else(|| vec![false; rows.len()], |patterns| self.replay(patterns, faults, rows));
        rows.iter().zip(is_shown).map(|(row, is_shown)| self.finding(row, is_shown, patterns)).collect()
    }

    /// Tells for each row whether the pattern that it names detects its fault.
    fn replay(&mut self, patterns: &Patterns, faults: &[DesignFault], rows: &[Listed]) -> Vec<bool> {
        let parts = self.checker.structure.setup.parts(self.checker.structure.design, patterns);
        let (compared, mut seen) = (self.check_responses(patterns, &parts), HashSet::default());
        let all =
            faults.iter().copied().chain(rows.iter().map(|row| row.fault)).map(|fault| self.representative(fault));
        let mut classes: Vec<DesignFault> = all.filter(|&class| seen.insert(class)).collect();
        let position =
            |row: &Listed| patterns.numbers.binary_search(&row.pattern?).ok().filter(|_| row.class == Class::Detected);
        if let Some(chains) = &self.checker.chains {
            let listed = rows.iter().map(|row| (self.representative(row.fault), (row.class, position(row))));
            let listed: HashMap<DesignFault, (Class, Option<usize>)> = listed.collect();
            // A list may be cautious about a fault on the way to a clock or a reset, or one that breaks a chain.
            let is_open = |class: &DesignFault| {
                listed.get(class).is_some_and(|row| !matches!(row.0, Class::Detected | Class::Testable))
            };
            // The shift is too slow for a transition fault to disturb it.
            let steady: Vec<DesignFault> =
                classes.iter().copied().filter(|class| class.condition != Condition::Transition).collect();
            self.replay_loads(
                chains,
                &Program { chains, patterns, compared: &compared, captures: &captures(chains, patterns), fills: false },
                &steady,
                |class| (!is_open(&class)).then(|| listed.get(&class).and_then(|row| row.1)),
            );
            classes.retain(|class| {
                !(self.breaking.contains_key(class) || is_open(class) && chains.is_near_controls(*class))
            });
        }
        let named =
            rows.iter().enumerate().filter(|(_, row)| !self.breaking.contains_key(&self.representative(row.fault)));
        let mut claims: Vec<(usize, usize)> = named.filter_map(|(at, row)| Some((position(row)?, at))).collect();
        claims.sort_unstable();
        let tasks: Vec<Task> = claims.iter().map(|&(pattern, row)| (rows[row].fault, Some(pattern))).collect();
        let mut is_shown = vec![false; rows.len()];
        for (&(pattern, row), _) in claims.iter().zip(self.detect(&parts, &tasks)).filter(|(_, found)| found.is_some())
        {
            is_shown[row] = true;
            self.evidence.insert(self.representative(rows[row].fault), Evidence::Pattern(pattern));
        }
        // A certificate of format 1 speaks only of patterns with one cycle.
        let is_open = |class: &DesignFault| match self.evidence.get(class) {
            Some(Evidence::Certificate(Claim::Untestable)) => {
                class.condition == Condition::Always && patterns.has_sequels()
            }
            evidence => evidence.is_none(),
        };
        let open: Vec<Task> = classes.into_iter().filter(is_open).map(|class| (class, None)).collect();
        let found = open.iter().zip(self.detect(&parts, &open));
        self.evidence.extend(found.filter_map(|(&(class, _), found)| Some((class, Evidence::Pattern(found?)))));
        is_shown
    }

    /// Finds the classes that may break a chain, and simulates the whole test with them. `claim` gives nothing for one
    /// that is to be left alone, and else the pattern that is said to detect it, if any.
    fn replay_loads(
        &mut self,
        chains: &Chains,
        program: &Program,
        classes: &[DesignFault],
        claim: impl Fn(DesignFault) -> Option<Option<usize>> + Sync,
    ) {
        let is_small = chains.structure.design.cells().len() <= MOST_CELLS_UNCLAIMED;
        let simulate = |&class: &DesignFault| {
            let breaks = chains.breaks(class)?;
            let Some(named) = claim(class).filter(|_| !self.evidence.contains_key(&class)) else {
                return Some((class, Outcome::MayPass));
            };
            let chip = Chip::new(chains, breaks)?;
            let quick = Attempt { first: 0, follows_pulses: false, fills: false, work: WORK_FOR_A_BREAK };
            let whole = Attempt {
                follows_pulses: true,
                work: if named.is_some() { WORK_FOR_A_CLAIM } else { quick.work },
                ..quick
            };
            let further = [
                named.map(|first| Attempt { first, fills: true, work: quick.work, ..whole }),
                named.map(|_| Attempt { follows_pulses: false, ..whole }),
                (is_small || named.is_some()).then_some(whole),
            ];
            let mut outcome = chip.simulate(program, quick);
            for attempt in further.into_iter().flatten() {
                if !matches!(outcome, Outcome::Fails(_)) {
                    outcome = chip.simulate(program, attempt);
                }
            }
            Some((class, outcome))
        };
        self.breaking = classes.par_iter().filter_map(simulate).collect::<Vec<_>>().into_iter().collect();
        let failing = self.breaking.iter().filter_map(|(&class, outcome)| {
            if let &Outcome::Fails(pattern) = outcome { Some((class, Evidence::Shift(pattern))) } else { None }
        });
        self.evidence.extend(failing);
    }

    /// For each fault, a pattern that detects it; or, if one is named, that one if it does. Named patterns rise.
    fn detect(&self, parts: &[Part], tasks: &[Task]) -> Vec<Option<usize>> {
        let Some(sequencer) = self.checker.sequencer() else { return self.checker.detect(parts, tasks) };
        sequencer.detect(&parts[0].patterns, tasks).into_iter().map(|found| found.map(|(cycle, _)| cycle)).collect()
    }

    /// Checks the expected bits. Through chains, it gives the responses of the patterns with one cycle as far as the
    /// tester compares them, and X for the others.
    fn check_responses(&mut self, patterns: &Patterns, parts: &[Part]) -> LogicMatrix {
        let (checker, width) = (self.checker, patterns.responses.width());
        let mut compared = LogicMatrix::new(width);
        if let Some(sequencer) = checker.sequencer() {
            self.check_sequences(&sequencer.responses(patterns), &parts[0]);
            return compared;
        }
        let pad = |compared: &mut LogicMatrix, rows: usize| {
            (compared.rows()..rows).for_each(|_| compared.push(&vec![Logic::X; width]));
        };
        for part in parts.iter().filter(|part| !part.rows.is_empty()) {
            let is_kept = checker.chains.is_some() && part.schedule == Schedule::SINGLE;
            checker.with_capture(part.schedule, Origin::Load, |capture| {
                for first in (0..part.rows.len()).step_by(WIDTH) {
                    let word = Word::new(checker.structure, &capture.linked, part, first);
                    let response = word.response();
                    self.compare(&response, word.valid, part, first);
                    for (lane, &row) in part.rows[first..].iter().take(WIDTH).enumerate().filter(|_| is_kept) {
                        let seen = |(actual, expected): (&Lanes, Logic)| match actual.within(word.valid).get(lane) {
                            actual if patterns.is_literal && actual != expected => Logic::X,
                            actual => actual,
                        };
                        pad(&mut compared, row);
                        compared.push(&response.iter().zip(patterns.responses.row(row)).map(seen).collect::<Vec<_>>());
                    }
                }
            });
        }
        if checker.chains.is_some() {
            pad(&mut compared, patterns.responses.rows());
        }
        self.invalid.sort_unstable();
        compared
    }

    /// The same without scan, given the outputs of each cycle and whether it is valid.
    fn check_sequences(&mut self, cycles: &[(Vec<Logic>, bool)], part: &Part) {
        for (cycles, first) in cycles.chunks(WIDTH).zip((0..).step_by(WIDTH)) {
            let mut responses = LogicMatrix::new(part.patterns.responses.width());
            cycles.iter().for_each(|(outputs, _)| responses.push(outputs));
            let valid = cycles.iter().rev().fold(0, |lanes, &(_, is_valid)| lanes << 1 | u64::from(is_valid));
            self.compare(&columns(&responses, 0), valid, part, first);
        }
    }

    /// An expected X accepts anything, and an expected 0 or 1 does not accept X.
    fn compare(&mut self, response: &[Lanes], valid: u64, part: &Part, first: usize) {
        const MOST_KEPT: usize = 10;
        let (patterns, rows) = (&part.patterns, &part.rows[first..]);
        let lanes = 0..WIDTH.min(rows.len());
        self.invalid.extend(lanes.clone().filter(|lane| valid >> lane & 1 == 0).map(|lane| rows[lane]));
        for (column, (expected, actual)) in columns(&patterns.responses, first).iter().zip(response).enumerate() {
            let wrong = (expected.one & !actual.one) | (expected.zero & !actual.zero);
            self.mismatches += u64::from(wrong.count_ones());
            let room = if wrong == 0 { 0 } else { MOST_KEPT - self.first_mismatches.len() };
            let lanes = lanes.clone().filter(|lane| wrong >> lane & 1 == 1).take(room);
            self.first_mismatches.extend(lanes.map(|lane| (rows[lane], column, actual.get(lane))));
        }
    }

    fn finding(&self, row: &Listed, is_shown: bool, patterns: Option<&Patterns>) -> Finding {
        if row.representative.is_some_and(|other| self.representative(other) != self.representative(row.fault)) {
            return Finding::Refuted("its representative is not equivalent to it".to_owned());
        }
        let numbers = patterns.map_or(&[][..], |patterns| &patterns.numbers);
        let breaking = self.breaking.get(&self.representative(row.fault));
        let is_pattern = |number: u64| numbers.binary_search(&number).is_ok();
        Finding::Refuted(match (row.class, self.evidence(row.fault)) {
            (Class::Detected, _) if is_shown => return Finding::Confirmed,
            // What a faulty chain holds hangs on the patterns before, so the test as a whole must show the fault.
            (Class::Detected, Some(Evidence::Shift(_))) if row.pattern.is_some_and(is_pattern) => {
                return Finding::Confirmed;
            }
            (Class::Testable, Some(Evidence::Pattern(_) | Evidence::Shift(_))) => return Finding::Confirmed,
            (class, Some(Evidence::Certificate(claim))) if class == claim.class() => return Finding::Confirmed,
            (Class::Aborted | Class::Undetected, None | Some(Evidence::Certificate(_) | Evidence::Shift(_))) => {
                return Finding::Open;
            }
            (_, Some(Evidence::Certificate(claim))) => format!("its certificate proves it {}", claim.class().name()),
            (Class::Testable, None) => return Finding::Unchecked,
            (Class::Detected, _) => match row.pattern {
                _ if patterns.is_none() => "no patterns were given".to_owned(),
                None => "its row names no pattern".to_owned(),
                Some(number) if !is_pattern(number) => format!("there is no pattern {number}"),
                Some(_) if breaking == Some(&Outcome::OutOfWork) => return Finding::Unchecked,
                Some(_) if breaking.is_some() => {
                    "it may disturb the chains, and a simulation of the loads and unloads does not show it".to_owned()
                }
                Some(number) => format!("pattern {number} does not detect it"),
            },
            (_, Some(Evidence::Pattern(position) | Evidence::Shift(position))) => {
                format!("pattern {} detects it", numbers[position])
            }
            (Class::Redundant | Class::Untestable, None) => "no valid certificate proves that".to_owned(),
        })
    }
}
