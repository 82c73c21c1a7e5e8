//! Taking over the classes of earlier runs.

use super::console::Meter;
use super::session::Session;
use crate::task::{Prior, Task, take_over};
use crate::{Circuit, Coverage};
use atpg_sat_flow::{self as flow, Progress};
use atpg_sat_formats::Source;
use atpg_sat_formats::faults::Table;
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Blocker, Class, LogicMatrix, Patterns, Problem, Proof, Severity, Verdict};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// The faults that fault lists give no test, with their verdicts.
#[derive(Debug, Default)]
pub(super) struct Classes {
    pub(super) verdicts: BTreeMap<FaultId, Verdict>,
    /// Those that are `untestable` in a list from another analysis or with such rows edited, and must be searched again.
    doubted: BTreeSet<FaultId>,
}

/// Of two verdicts on one fault, the one that says more is taken.
fn rank(verdict: Verdict) -> u8 {
    match verdict {
        Verdict::Undetected => 0,
        Verdict::Aborted(_) => 1,
        Verdict::Untestable(Blocker::Undecided) => 2,
        _ => 3,
    }
}

impl Classes {
    /// Adds a list's classes. If the list is not for this circuit and set-up, it adds none, and gives the reason.
    pub(super) fn add(&mut self, source: &Source, circuit: &Circuit) -> Result<Option<Problem>, Vec<Problem>> {
        let (table, design) = (Table::read(source, "faults")?, circuit.design());
        let stranger = table
            .unstamped()
            .or_else(|| table.other_circuit(design))
            .or_else(|| table.other_setup(design, circuit.setup()));
        if stranger.is_some() {
            return Ok(stranger);
        }
        table.miscount().map_or(Ok(()), Err)?;
        let rows = table.listed(design)?;
        let is_current = table.is_current(design, &rows);
        for row in rows {
            let left = (row.class == Class::Undetected).then_some(Verdict::Undetected);
            let verdict = Verdict::listed(row.class, &row.reason).or(left);
            match circuit.lowering().map.class(design, row.fault).zip(verdict) {
                Some((class, Verdict::Untestable(_))) if !is_current => _ = self.doubted.insert(class),
                Some((class, verdict)) => {
                    let known = self.verdicts.entry(class).or_insert(verdict);
                    *known = std::cmp::max_by_key(verdict, *known, |&verdict| rank(verdict));
                }
                None => {}
            }
        }
        Ok(None)
    }

    /// The classes of some files and of a further list. One for another circuit or set-up is a warning.
    pub(super) fn read(
        paths: &[PathBuf],
        further: Option<Source>,
        circuit: &Circuit,
        session: &mut Session,
    ) -> Result<Self, Vec<Problem>> {
        let mut classes = Self::default();
        for list in paths.iter().map(|path| Source::read(path)).chain(further.map(Ok)) {
            if let Some(stranger) = classes.add(&list?, circuit)? {
                let remedy = "its classes are not taken over".to_owned();
                session.report(Problem { severity: Severity::Warning, remedy, ..stranger });
            }
        }
        Ok(classes)
    }

    /// The proved classes of some files, for a command that has no search of its own.
    pub(super) fn settled(
        paths: &[PathBuf],
        circuit: &Circuit,
        options: &flow::Options,
        session: &mut Session,
    ) -> Result<Self, Vec<Problem>> {
        let mut classes = Self::read(paths, None, circuit, session)?;
        classes.search_doubted(circuit, options, session);
        Ok(Self { verdicts: classes.into_proved(), ..Self::default() })
    }

    /// The faults that need no search.
    pub(super) fn into_proved(mut self) -> BTreeMap<FaultId, Verdict> {
        self.verdicts.retain(|_, verdict| verdict.is_proof());
        self.verdicts
    }

    /// Gives the doubted faults today's classes, in half of a limited time. Returns the tests of those that have one.
    pub(super) fn search_doubted(
        &mut self,
        circuit: &Circuit,
        options: &flow::Options,
        session: &mut Session,
    ) -> Vec<LogicMatrix> {
        let mut doubted = std::mem::take(&mut self.doubted);
        doubted.retain(|class| !self.verdicts.get(class).is_some_and(|verdict| verdict.is_proof()));
        if doubted.is_empty() {
            return Vec::new();
        }
        log::info!("classes: {} untestable faults of an edited or older list are searched again", doubted.len());
        // A task spends nothing on a fault that has a class, whichever that is.
        let others = circuit.lowering().faults.ids().filter(|class| !doubted.contains(class));
        let classes = others.map(|class| (class, Verdict::Redundant(Proof::Unobservable))).collect();
        let (meter, options) = (Meter::new(session.common), options.in_half_the_time());
        let progress = |progress: Progress| meter.show(progress);
        let task =
            Task::new(circuit, &progress, &mut session.stages).resumed(Prior { stimuli: Vec::new(), classes }, &());
        let mut classified = task.classify(&options, &mut session.stages);
        for class in doubted {
            // Only the command's own patterns can make it `detected`.
            let verdict = classified.verdicts()[class];
            let has_test = matches!(verdict.class(), Class::Detected | Class::Testable);
            self.verdicts.insert(class, if has_test { Verdict::Undetected } else { verdict });
        }
        classified.stimuli().to_vec()
    }

    /// Gives them to the faults that some patterns miss.
    pub(super) fn apply(
        &self,
        patterns: &Patterns,
        coverage: &mut Coverage,
        options: &flow::Options,
        session: &mut Session,
    ) {
        let refuted = take_over(&coverage.circuit, &self.verdicts, (patterns, &mut coverage.verdicts), options);
        report_refuted(session, &coverage.circuit, &self.verdicts, &refuted);
    }
}

/// The error for faults that were listed as redundant, and that a pattern detects. No release finds a test for such a
/// fault, so the list is damaged. What is `untestable` depends on the analysis, and a pattern simply overrules it.
pub(super) fn report_refuted(
    session: &mut Session,
    circuit: &Circuit,
    listed: &BTreeMap<FaultId, Verdict>,
    refuted: &[FaultId],
) {
    let is_redundant = |class: &FaultId| matches!(listed.get(class), Some(Verdict::Redundant(_)));
    let refuted: Vec<FaultId> = refuted.iter().copied().filter(is_redundant).collect();
    if let Some(&first) = refuted.first() {
        let (count, name) = (refuted.len(), Problem::quote(&circuit.class_name(first)));
        let message =
            format!("the patterns detect {count} of the faults that a list says have no test; the first is {name}");
        session.report(Problem::error("refuted", message, "do not trust that list's other classes; run without it"));
    }
}
