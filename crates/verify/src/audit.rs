//! Holding patterns and a fault list's claims against the plain simulator.

use crate::lanes::Lanes;
use crate::replay::{WIDTH, Word, columns};
use crate::{Equivalents, Program, Schedule, Shifter, Thoroughness, Wiring};
use atpg_sat_netlist::{Claim, Class, DesignFault, Listed, Logic, LogicMatrix, Patterns, Setup};
use foldhash::{HashMap, HashSet};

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
    /// It rests on a test that was not written.
    Unchecked,
    /// It claims neither a test nor a proof.
    Open,
    /// It is false, or lacks its evidence, for this reason.
    Refuted(String),
}

/// All that a check has established.
#[derive(Debug)]
pub struct Audit<'a> {
    wiring: &'a Wiring<'a>,
    equivalents: Equivalents<'a>,
    /// By representative.
    evidence: HashMap<DesignFault, Evidence>,
    /// The representatives that no capture says anything about.
    exempt: HashSet<DesignFault>,
    /// Their simulator, and those of them that are simulated even if no row says that they are detected.
    shifter: Option<(&'a Shifter, HashSet<DesignFault>)>,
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
    pub fn new(wiring: &'a Wiring<'a>) -> Self {
        let (evidence, first_mismatches, invalid) = Default::default();
        Self {
            wiring,
            equivalents: Equivalents::new(wiring.design),
            evidence,
            exempt: HashSet::default(),
            first_mismatches,
            shifter: None,
            mismatches: 0,
            invalid,
        }
    }

    /// Leaves the faults that may keep a chain from shifting to the simulation of whole loads and unloads, since the
    /// cells would not hold what a pattern says. That is slow for a fault that never shows, so it takes only the
    /// `hopeful` ones and those that a row calls detected.
    pub fn shift_with(
        &mut self,
        shifter: &'a Shifter,
        disturbs: impl Fn(DesignFault) -> bool,
        hopeful: impl Iterator<Item = DesignFault>,
    ) {
        self.shifter = Some((shifter, hopeful.map(|fault| self.representative(fault)).collect()));
        let classes = self.wiring.design.faults().map(|fault| self.representative(fault.into()));
        self.exempt = classes.filter(|&class| disturbs(class)).collect();
    }

    /// The fault that stands for this one's class.
    pub fn representative(&self, fault: DesignFault) -> DesignFault {
        self.equivalents.representative(fault.effect()).into()
    }

    /// What was established of a fault.
    pub fn evidence(&self, fault: DesignFault) -> Option<Evidence> {
        self.evidence.get(&self.representative(fault)).copied()
    }

    /// Takes a certificate that was checked. A fault that is redundant is untestable too, and the
    /// stronger claim stays.
    pub fn certify(&mut self, fault: DesignFault, claim: Claim) {
        let known = self
            .evidence
            .entry(self.equivalents.representative(fault.effect()).into())
            .or_insert(Evidence::Certificate(claim));
        if claim == Claim::Redundant {
            *known = Evidence::Certificate(claim);
        }
    }

    /// Replays the patterns, finds which of `faults` they detect, and judges each row.
    pub fn judge(
        &mut self,
        setup: &Setup,
        patterns: Option<&Patterns>,
        faults: &[DesignFault],
        rows: &[Listed],
    ) -> Vec<Finding> {
        let position = |row: &Listed| patterns?.numbers.binary_search(&row.pattern?).ok();
        let mut claimed: Vec<(usize, usize)> = (0..rows.len())
            .filter(|&row| rows[row].class == Class::Detected)
            .filter(|&row| self.exempt.is_empty() || !self.exempt.contains(&self.representative(rows[row].fault)))
            .filter_map(|row| Some((position(&rows[row])?, row)))
            .collect();
        claimed.sort_unstable();
        let mut is_shown = vec![false; rows.len()];
        if let Some(patterns) = patterns {
            let schedule = setup.clocking().map(|clocking| Schedule::new(self.wiring.design, clocking));
            let tasks: Vec<(DesignFault, usize)> = claimed.iter().map(|&(at, row)| (rows[row].fault, at)).collect();
            let shown = match &schedule {
                Some(schedule) => self.replay_sequences(schedule, setup, patterns, &tasks),
                None => {
                    let (shown, responses) = self.replay(setup, patterns, &tasks);
                    self.replay_shifts(setup, patterns, &responses, faults, rows);
                    shown
                }
            };
            for (&(at, row), _) in claimed.iter().zip(shown).filter(|&(_, is_shown)| is_shown) {
                is_shown[row] = true;
                self.evidence.insert(self.representative(rows[row].fault), Evidence::Pattern(at));
            }
            let mut seen = self.exempt.clone();
            let all = faults.iter().copied().chain(rows.iter().map(|row| row.fault));
            let classes = all.map(|fault| self.representative(fault)).filter(|&class| seen.insert(class));
            let open = classes.filter(|class| !self.evidence.contains_key(class)).collect();
            self.find(schedule.as_ref(), setup, patterns, open);
        }
        rows.iter().zip(is_shown).map(|(row, is_shown)| self.finding(row, is_shown, patterns)).collect()
    }

    /// Checks the responses, and tells whether the pattern at each rising position detects its fault. Through chains it
    /// also gives the circuit's responses.
    fn replay(
        &mut self,
        setup: &Setup,
        patterns: &Patterns,
        claimed: &[(DesignFault, usize)],
    ) -> (Vec<bool>, LogicMatrix) {
        let (mut shown, mut responses) = (Vec::new(), LogicMatrix::new(patterns.responses.width()));
        for first in (0..patterns.stimuli.rows()).step_by(WIDTH) {
            let word = Word::new(self.wiring, setup, patterns, first);
            self.compare(&word.response, word.valid, patterns, first);
            for lane in (0..WIDTH.min(patterns.stimuli.rows() - first)).filter(|_| self.shifter.is_some()) {
                responses.push(&word.response.iter().map(|column| column.get(lane)).collect::<Vec<Logic>>());
            }
            let due = claimed[shown.len()..].iter().take_while(|&&(_, at)| at < first + WIDTH);
            let tasks: Vec<(_, u64)> = due.map(|&(fault, at)| (fault.effect(), 1 << (at - first))).collect();
            shown.extend(word.detect(&tasks).iter().map(Option::is_some));
        }
        (shown, responses)
    }

    /// Simulates the loads and unloads with the faults that may keep a chain from shifting.
    fn replay_shifts(
        &mut self,
        setup: &Setup,
        patterns: &Patterns,
        responses: &LogicMatrix,
        faults: &[DesignFault],
        rows: &[Listed],
    ) {
        let Some(((shifter, hopeful), protocol)) = self.shifter.as_ref().zip(setup.protocol()) else { return };
        let claimed = rows.iter().filter(|row| row.class != Class::Undetected && row.class != Class::Aborted);
        let listed = claimed.map(|row| self.representative(row.fault)).filter(|class| self.exempt.contains(class));
        let counted = faults.iter().map(|&fault| self.representative(fault)).filter(|class| hopeful.contains(class));
        let classes: Vec<DesignFault> = listed.chain(counted).collect::<HashSet<DesignFault>>().into_iter().collect();
        let program = Program::new(shifter, (self.wiring.design, protocol), patterns, responses, &self.invalid);
        let found = classes.iter().zip(shifter.credit(
            &program,
            &classes.iter().map(|class| class.effect()).collect::<Vec<_>>(),
            Thoroughness::Full,
            &|| false,
        ));
        self.evidence.extend(found.filter_map(|(&class, position)| Some((class, Evidence::Shift(position?)))));
    }

    /// The same as [`Self::replay`] without scan.
    fn replay_sequences(
        &mut self,
        schedule: &Schedule,
        setup: &Setup,
        patterns: &Patterns,
        claimed: &[(DesignFault, usize)],
    ) -> Vec<bool> {
        for (cycles, first) in schedule.responses(setup, patterns).chunks(WIDTH).zip((0..).step_by(WIDTH)) {
            let mut responses = LogicMatrix::new(patterns.responses.width());
            cycles.iter().for_each(|(outputs, _)| responses.push(outputs));
            let valid = cycles.iter().rev().fold(0, |lanes, &(_, is_valid)| lanes << 1 | u64::from(is_valid));
            self.compare(&columns(&responses, 0), valid, patterns, first);
        }
        let tasks: Vec<(_, Option<usize>)> = claimed.iter().map(|&(fault, at)| (fault.effect(), Some(at))).collect();
        schedule.detect(setup, patterns, &tasks).iter().map(Option::is_some).collect()
    }

    /// Finds a pattern for each of some classes that has one.
    fn find(&mut self, schedule: Option<&Schedule>, setup: &Setup, patterns: &Patterns, mut open: Vec<DesignFault>) {
        let mut credit = |open: &mut Vec<DesignFault>, found: Vec<Option<usize>>, first: usize| {
            self.evidence.extend(
                open.iter().zip(found).filter_map(|(&class, at)| Some((class, Evidence::Pattern(first + at?)))),
            );
            open.retain(|class| !self.evidence.contains_key(class));
        };
        if let Some(schedule) = schedule {
            let found =
                schedule.detect(setup, patterns, &open.iter().map(|&class| (class.effect(), None)).collect::<Vec<_>>());
            return credit(&mut open, found, 0);
        }
        for first in (0..patterns.stimuli.rows()).step_by(WIDTH) {
            if !open.is_empty() {
                let tasks: Vec<(_, u64)> = open.iter().map(|&class| (class.effect(), u64::MAX)).collect();
                credit(&mut open, Word::new(self.wiring, setup, patterns, first).detect(&tasks), first);
            }
        }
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
        let is_pattern = |number: u64| numbers.binary_search(&number).is_ok();
        Finding::Refuted(match (row.class, self.evidence(row.fault)) {
            (Class::Detected, _) if is_shown => return Finding::Confirmed,
            // What a faulty chain holds hangs on the patterns before, so the test as a whole must show the fault.
            (Class::Detected, Some(Evidence::Shift(_))) if row.pattern.is_some_and(is_pattern) => {
                return Finding::Confirmed;
            }
            (Class::Testable, Some(Evidence::Pattern(_) | Evidence::Shift(_))) => return Finding::Confirmed,
            (class, Some(Evidence::Certificate(claim))) if class == claim.class() => return Finding::Confirmed,
            // A list may be cautious about a fault that disturbs the shift.
            (Class::Aborted | Class::Undetected, None | Some(Evidence::Certificate(_) | Evidence::Shift(_))) => {
                return Finding::Open;
            }
            (_, Some(Evidence::Certificate(claim))) => format!("its certificate proves it {}", claim.class().name()),
            (Class::Testable, None) => return Finding::Unchecked,
            (Class::Detected, _) => match row.pattern {
                _ if patterns.is_none() => "no patterns were given".to_owned(),
                None => "its row names no pattern".to_owned(),
                Some(number) if !is_pattern(number) => format!("there is no pattern {number}"),
                Some(_) if self.exempt.contains(&self.representative(row.fault)) => {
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
