//! Holding patterns and a fault list's claims against the plain simulator.

use crate::Equivalents;
use crate::chains::Chains;
use crate::checker::{Capture, Checker};
use crate::lanes::Lanes;
use crate::loads::{Attempt, Chip, Outcome};
use crate::program::{Program, captures};
use crate::word::{WIDTH, Word, columns};
use atpg_sat_netlist::{Claim, Class, Condition, DesignFault, Listed, Logic, LogicMatrix, Patterns};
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
    /// Each expected bit that the circuit does not give: its pattern's position, its column, and
    /// what the circuit gives. Only the first few are kept.
    pub first_mismatches: Vec<(usize, usize, Logic)>,
    /// How many there are.
    pub mismatches: u64,
    /// The positions of the patterns that break a hold or may let drivers fight.
    pub invalid: Vec<usize>,
}

impl<'a> Audit<'a> {
    /// Nothing is established yet.
    pub fn new(checker: &'a Checker<'a>) -> Self {
        let (evidence, breaking, first_mismatches, invalid) = Default::default();
        let equivalents = Equivalents::new(checker.structure.design);
        Self { checker, equivalents, evidence, breaking, first_mismatches, mismatches: 0, invalid }
    }

    /// The fault that stands for this one's class.
    pub fn representative(&self, fault: DesignFault) -> DesignFault {
        if fault.condition == Condition::Always {
            self.equivalents.representative(fault.effect()).into()
        } else {
            fault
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
        let (compared, mut seen) = (self.check_responses(patterns), HashSet::default());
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
            self.replay_loads(
                chains,
                &Program { chains, patterns, compared: &compared, captures: &captures(chains, patterns), fills: false },
                &classes,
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
        let tasks: Vec<(DesignFault, Option<usize>)> =
            claims.iter().map(|&(pattern, row)| (rows[row].fault, Some(pattern))).collect();
        let mut is_shown = vec![false; rows.len()];
        for (&(pattern, row), _) in
            claims.iter().zip(self.detect(patterns, &tasks)).filter(|(_, found)| found.is_some())
        {
            is_shown[row] = true;
            self.evidence.insert(self.representative(rows[row].fault), Evidence::Pattern(pattern));
        }
        let open: Vec<(DesignFault, Option<usize>)> =
            classes.into_iter().filter(|class| !self.evidence.contains_key(class)).map(|class| (class, None)).collect();
        let found = open.iter().zip(self.detect(patterns, &open));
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
    fn detect(&self, patterns: &Patterns, tasks: &[(DesignFault, Option<usize>)]) -> Vec<Option<usize>> {
        let checker = self.checker;
        if let Some(sequencer) = checker.sequencer() {
            return sequencer.detect(patterns, tasks).into_iter().map(|found| found.map(|(cycle, _)| cycle)).collect();
        }
        let mut found = vec![None; tasks.len()];
        let mut detect = |cycle: &Capture, mut open: Vec<usize>| {
            for first in (0..patterns.stimuli.rows()).step_by(WIDTH) {
                let due = open.partition_point(|&task| tasks[task].1.is_none_or(|named| named < first + WIDTH));
                let lanes =
                    |&task: &usize| (tasks[task].0, tasks[task].1.map_or(u64::MAX, |named| 1 << (named - first)));
                if due > 0 {
                    let word =
                        Word::new(checker.structure.design, checker.structure.setup, &cycle.linked, patterns, first);
                    let lanes = word.detect(&open[..due].iter().map(lanes).collect::<Vec<_>>());
                    open.iter().zip(lanes).for_each(|(&task, lane)| found[task] = lane.map(|lane| first + lane));
                    open.retain(|&task| {
                        found[task].is_none() && tasks[task].1.is_none_or(|named| named >= first + WIDTH)
                    });
                }
            }
        };
        let (usual, others): (Vec<usize>, Vec<usize>) =
            (0..tasks.len()).partition(|&task| checker.cycle().holds(tasks[task].0));
        detect(checker.cycle(), usual);
        if !others.is_empty() {
            detect(
                &checker.cycle_with(&others.iter().map(|&task| tasks[task].0).collect::<Vec<DesignFault>>()),
                others,
            );
        }
        found
    }

    /// Checks the expected bits. Through chains, it gives the circuit's responses as far as the tester compares them.
    fn check_responses(&mut self, patterns: &Patterns) -> LogicMatrix {
        let (checker, mut compared) = (self.checker, LogicMatrix::new(patterns.responses.width()));
        let cycles = checker.sequencer().map(|sequencer| sequencer.responses(patterns));
        for first in (0..patterns.stimuli.rows()).step_by(WIDTH) {
            let rows = first..patterns.stimuli.rows().min(first + WIDTH);
            let (response, valid) = match &cycles {
                Some(cycles) => {
                    let mut responses = LogicMatrix::new(patterns.responses.width());
                    cycles[rows.clone()].iter().for_each(|(outputs, _)| responses.push(outputs));
                    (
                        columns(&responses, 0),
                        cycles[rows.clone()]
                            .iter()
                            .rev()
                            .fold(0, |lanes, &(_, is_valid)| lanes << 1 | u64::from(is_valid)),
                    )
                }
                None => {
                    let word = Word::new(
                        checker.structure.design,
                        checker.structure.setup,
                        &checker.cycle().linked,
                        patterns,
                        first,
                    );
                    (word.response(), word.valid)
                }
            };
            self.compare(&response, valid, patterns, first);
            for row in rows.filter(|_| checker.chains.is_some()) {
                let seen = |(actual, expected): (&Lanes, Logic)| match actual.within(valid).get(row - first) {
                    actual if patterns.is_literal && actual != expected => Logic::X,
                    actual => actual,
                };
                compared.push(&response.iter().zip(patterns.responses.row(row)).map(seen).collect::<Vec<Logic>>());
            }
        }
        compared
    }

    /// An expected X accepts anything, and an expected 0 or 1 does not accept X.
    fn compare(&mut self, response: &[Lanes], valid: u64, patterns: &Patterns, first: usize) {
        const MOST_KEPT: usize = 10;
        let lanes = 0..WIDTH.min(patterns.stimuli.rows() - first);
        self.invalid.extend(lanes.clone().filter(|lane| valid >> lane & 1 == 0).map(|lane| first + lane));
        for (column, (expected, actual)) in columns(&patterns.responses, first).iter().zip(response).enumerate() {
            let wrong = (expected.one & !actual.one) | (expected.zero & !actual.zero);
            self.mismatches += u64::from(wrong.count_ones());
            let room = if wrong == 0 { 0 } else { MOST_KEPT - self.first_mismatches.len() };
            let lanes = lanes.clone().filter(|lane| wrong >> lane & 1 == 1).take(room);
            self.first_mismatches.extend(lanes.map(|lane| (first + lane, column, actual.get(lane))));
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
