//! Taking over the classes of earlier runs.

use super::stock::Stock;
use super::task::Task;
use crate::Circuit;
use crate::session::Session;
use atpg_sat_flow as flow;
use atpg_sat_formats::Source;
use atpg_sat_formats::faults::Table;
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Blocker, Class, Patterns, Problem, Severity, Verdict};
use index_vec::IndexVec;
use std::collections::{BTreeMap, BTreeSet};

/// The faults that fault lists give no test, with their verdicts.
#[derive(Debug, Default)]
pub(crate) struct Classes {
    pub(crate) verdicts: BTreeMap<FaultId, Verdict>,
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
    pub(crate) fn add(&mut self, source: &Source, circuit: &Circuit) -> Result<Option<Problem>, Vec<Problem>> {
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

    /// The classes of the files in the options and of a further list. One for another circuit or set-up is a warning.
    pub(crate) fn read(
        further: Option<&Source>,
        circuit: &Circuit,
        session: &mut Session,
    ) -> Result<Self, Vec<Problem>> {
        let mut classes = Self::default();
        for list in session.given.classes.iter().map(|path| Source::read(path)).chain(further.cloned().map(Ok)) {
            if let Some(stranger) = classes.add(&list?, circuit)? {
                let remedy = "its classes are not taken over".to_owned();
                session.report(Problem { severity: Severity::Warning, remedy, ..stranger });
            }
        }
        Ok(classes)
    }

    /// The proved classes of those files, for a command that has no search of its own.
    pub(crate) fn settled(
        circuit: &Circuit,
        options: &flow::Options,
        session: &mut Session,
    ) -> Result<BTreeMap<FaultId, Verdict>, Vec<Problem>> {
        let mut classes = Self::read(None, circuit, session)?;
        classes.search_doubted(circuit, options, session);
        Ok(classes.into_proved())
    }

    /// The faults that need no search.
    pub(crate) fn into_proved(mut self) -> BTreeMap<FaultId, Verdict> {
        self.verdicts.retain(|_, verdict| verdict.is_proof());
        self.verdicts
    }

    /// Gives the doubted faults today's classes, in half of a limited time. Returns the tests of those that have one.
    pub(crate) fn search_doubted(
        &mut self,
        circuit: &Circuit,
        options: &flow::Options,
        session: &mut Session,
    ) -> Patterns {
        let mut doubted = std::mem::take(&mut self.doubted);
        doubted.retain(|class| !self.verdicts.get(class).is_some_and(|verdict| verdict.is_proof()));
        if doubted.is_empty() {
            return Stock::new(circuit.target()).patterns(circuit.target());
        }
        log::info!("classes: {} untestable faults of an edited or older list are searched again", doubted.len());
        let progress = session.progress();
        let task = Task::new(circuit.target(), &progress, &mut session.stages).on(doubted.iter().copied());
        let found = task.classify(&options.in_half_the_time(), &mut session.stages);
        for class in doubted {
            // Only the command's own patterns can make it `detected`.
            let verdict = found.classes.verdicts[class];
            let has_test = matches!(verdict.class(), Class::Detected | Class::Testable);
            self.verdicts.insert(class, if has_test { Verdict::Undetected } else { verdict });
        }
        found.stock.patterns(circuit.target())
    }
}

/// The error for faults that were listed as redundant, and that a pattern detects. No release finds a test for such a
/// fault, so the list is damaged. What is `untestable` depends on the analysis, and a pattern simply overrules it.
pub(crate) fn refutation(
    circuit: &Circuit,
    listed: &BTreeMap<FaultId, Verdict>,
    verdicts: &IndexVec<FaultId, Verdict>,
) -> Option<Problem> {
    let is_refuted = |&(&class, verdict): &(&FaultId, &Verdict)| {
        matches!(verdict, Verdict::Redundant(_)) && verdicts[class].pattern().is_some()
    };
    let mut refuted = listed.iter().filter(is_refuted);
    let (name, count) = (Problem::quote(&circuit.class_name(*refuted.next()?.0)), 1 + refuted.count());
    let message =
        format!("the patterns detect {count} of the faults that a list says have no test; the first is {name}");
    Some(Problem::error("refuted", message, "do not trust that list's other classes; run without it"))
}
