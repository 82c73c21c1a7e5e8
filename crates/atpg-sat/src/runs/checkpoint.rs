//! Keeping a long run's work in `<first output>.partial`.

use super::stock::Stock;
use crate::{Circuit, Control, Event};
use atpg_sat_flow::{Checkpoint, Classes, Snapshot};
use atpg_sat_formats::OutputFile;
use atpg_sat_formats::faults::Row;
use atpg_sat_formats::partial::{self, Purpose};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Patterns, Problem, Procedure, Schedule, Severity, Verdict};
use index_vec::IndexVec;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The first save comes after this long, and each later one after at most `LONGEST_PAUSE`.
const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);

/// Where a run keeps its work.
pub(crate) struct CheckpointFile {
    pub(crate) file: OutputFile,
    pub(crate) purpose: Purpose,
    /// Whether the file held an earlier run's work.
    pub(crate) is_inherited: bool,
}

/// Saves a run's work now and then.
pub(crate) struct Saver<'a> {
    circuit: &'a Circuit,
    control: &'a Control,
    /// There is none without an output, or beside a pipe or a device.
    file: Option<CheckpointFile>,
    start: Instant,
    state: Mutex<State>,
}

struct State {
    /// The faults that are proved to have no test.
    proved: BTreeMap<FaultId, Verdict>,
    /// Whether those are final, so that no snapshot adds to them.
    is_settled: bool,
    /// The time of the next save.
    due: Instant,
}

impl<'a> Saver<'a> {
    pub(crate) fn new(
        circuit: &'a Circuit,
        control: &'a Control,
        file: Option<CheckpointFile>,
        proved: BTreeMap<FaultId, Verdict>,
    ) -> Self {
        let start = Instant::now();
        Self {
            circuit,
            control,
            file,
            start,
            state: Mutex::new(State { proved, is_settled: false, due: start + FIRST_PAUSE }),
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the final classes.
    pub(crate) fn settle(&self, verdicts: &IndexVec<FaultId, Verdict>) {
        let proved = verdicts.iter_enumerated().filter(|(_, verdict)| verdict.is_proof());
        let mut state = self.state();
        (state.proved, state.is_settled) = (proved.map(|(class, &verdict)| (class, verdict)).collect(), true);
    }

    /// Adds what a search has proved so far.
    fn note(&self, Classes { verdicts, proofs }: &Classes, proved: &mut BTreeMap<FaultId, Verdict>) {
        let target = self.circuit.target();
        // Where no part of the set-up can be the cause, a fault without a test is redundant.
        let is_unhindered = *target.setup.procedure() == Procedure::FullScan
            && !target.setup.is_at_speed()
            && target.lowering.model.blockers().is_empty();
        for (class, &verdict) in verdicts.iter_enumerated().filter(|(_, verdict)| verdict.is_proof()) {
            let is_unsure =
                matches!(verdict, Verdict::Untestable(_)) && (target.is_beyond_induction() || target.gains_from_cycles);
            // The search does not model a fault that disturbs the shift.
            if !is_unsure && !target.has_hazard(class) {
                let redundant = proofs.get(&class).filter(|_| is_unhindered).map(|&proof| Verdict::Redundant(proof));
                proved.entry(class).or_insert(redundant.unwrap_or(verdict));
            }
        }
    }

    /// Saves some patterns with the classes so far, and gives the file's name.
    pub(crate) fn write(&self, patterns: &Patterns) -> Result<Option<String>, Problem> {
        let Some(CheckpointFile { file, purpose, .. }) = &self.file else { return Ok(None) };
        let (target, state) = (self.circuit.target(), self.state());
        let row = |(&class, &verdict): (&FaultId, &Verdict)| {
            let fault = target.lowering.map.representative(class);
            Row { fault, verdict, pattern: None, representative: fault }
        };
        let rows: Vec<Row> = state.proved.iter().map(row).collect();
        file.stage(|out| partial::write(out, &target.design, &target.setup, purpose, patterns, &rows))?.commit()?;
        Ok(Some(file.path().display().to_string()))
    }

    /// The same for a run that goes on even if it cannot be saved.
    fn write_or_warn(&self, patterns: &Patterns) -> Option<String> {
        self.write(patterns).unwrap_or_else(|problem| {
            self.control.tell(Event::Problems(&[crate::Problem(Problem { severity: Severity::Warning, ..problem })]));
            None
        })
    }

    /// Ends a run that has tried to write its outputs. The file is removed, unless they could not be written or time
    /// ran out on work that was taken over. Gives the file's name if it stays beside them.
    pub(crate) fn close(
        &self,
        outcome: Result<(), Problem>,
        is_late: bool,
        patterns: impl FnOnce() -> Patterns,
    ) -> Result<Option<String>, Problem> {
        match (&self.file, outcome) {
            (_, Err(problem)) => {
                // The work of a short run is not worth a file.
                if self.start.elapsed() >= FIRST_PAUSE {
                    self.write_or_warn(&patterns());
                }
                Err(problem)
            }
            // A short time limit may not even allow for simulating all the work that was taken over.
            (Some(kept), _) if is_late && kept.is_inherited => Ok(self.write_or_warn(&patterns())),
            (kept, _) => {
                // One that stays behind does no harm.
                kept.iter().for_each(|kept| _ = std::fs::remove_file(kept.file.path()));
                Ok(None)
            }
        }
    }

    /// Saves a run's stimuli if that is due.
    pub(crate) fn offer(&self, stock: &Stock) {
        if self.is_due() {
            self.write_or_warn(&stock.patterns(self.circuit.target()));
        }
    }

    fn is_due(&self) -> bool {
        let (mut state, now) = (self.state(), Instant::now());
        let is_due = now >= state.due && self.file.is_some();
        if is_due {
            state.due = now + (now - self.start).min(LONGEST_PAUSE);
        }
        is_due
    }
}

/// The checkpoint of the work on one schedule, which is saved with the rest of the run's stimuli.
pub(crate) struct PartSaver<'a> {
    pub(crate) saver: Option<&'a Saver<'a>>,
    pub(crate) stock: &'a Stock,
    pub(crate) schedule: Schedule,
}

impl Checkpoint for PartSaver<'_> {
    fn is_due(&self) -> bool {
        self.saver.is_some_and(Saver::is_due)
    }

    fn save(&self, Snapshot { stimuli, classes }: Snapshot) {
        let Some(saver) = self.saver else { return };
        if let (Some(classes), State { proved, is_settled: false, .. }) = (classes, &mut *saver.state()) {
            saver.note(classes, proved);
        }
        saver.write_or_warn(&self.stock.patterns_with(saver.circuit.target(), self.schedule, stimuli));
    }
}
