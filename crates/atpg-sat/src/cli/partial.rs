//! Keeping a long run's work in `<first output>.partial`.

use super::console::print_problem;
use super::resume::Checkpoint;
use crate::Circuit;
use atpg_sat_flow::{Keep, Kept};
use atpg_sat_formats::faults::Row;
use atpg_sat_formats::partial;
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Blocker, LogicMatrix, Patterns, Problem, Severity, Verdict};

use index_vec::IndexVec;
use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The first save comes after this long, and each later one after at most `LONGEST_PAUSE`.
const FIRST_PAUSE: Duration = Duration::from_secs(2);
const LONGEST_PAUSE: Duration = Duration::from_secs(15);

pub(super) struct Keeper<'a> {
    circuit: &'a Circuit,
    /// There is none beside a pipe or a device.
    checkpoint: Option<Checkpoint>,
    classes: Mutex<Classes>,
    start: Instant,
    due: Mutex<Instant>,
}

struct Classes {
    /// The faults that are proved to have no test.
    proved: BTreeMap<FaultId, Verdict>,
    /// Until the search is over, it calls every fault without a test redundant, though a set-up may be the cause.
    is_searching: bool,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Keeper<'a> {
    pub(super) fn new(
        circuit: &'a Circuit,
        checkpoint: Option<Checkpoint>,
        proved: BTreeMap<FaultId, Verdict>,
    ) -> Self {
        let (start, classes) = (Instant::now(), Mutex::new(Classes { proved, is_searching: true }));
        Self { circuit, checkpoint, classes, start, due: Mutex::new(start + FIRST_PAUSE) }
    }

    /// Takes the final classes.
    pub(super) fn settle(&self, verdicts: &IndexVec<FaultId, Verdict>) {
        let proved = verdicts.iter_enumerated().filter(|own| own.1.is_proof()).map(|(class, &own)| (class, own));
        *locked(&self.classes) = Classes { proved: proved.collect(), is_searching: false };
    }

    fn note(&self, verdicts: &IndexVec<FaultId, Verdict>, proved: &mut BTreeMap<FaultId, Verdict>) {
        let (circuit, model) = (self.circuit, &self.circuit.lowering().model);
        let has_causes = circuit.scan().is_some() || !model.blockers().is_empty();
        for (class, &verdict) in verdicts.iter_enumerated() {
            let sure = match (verdict, circuit.setup().clocking()) {
                (Verdict::Redundant(_), None) if has_causes => Verdict::Untestable(Blocker::Undecided),
                (Verdict::Untestable(_), _) if circuit.target().is_beyond_induction(class) => continue,
                _ => verdict,
            };
            // The search does not model a fault that disturbs the shift.

            if sure.is_proof() && !circuit.target().disturbs(class) {
                proved.entry(class).or_insert(sure);
            }
        }
    }

    /// Gives the file's name.
    pub(super) fn save(&self, Kept { stimuli, verdicts }: Kept) -> Result<Option<String>, Problem> {
        let Some(Checkpoint { file, purpose, .. }) = &self.checkpoint else { return Ok(None) };
        let classes = &mut *locked(&self.classes);
        if let Some(verdicts) = verdicts.filter(|_| classes.is_searching) {
            self.note(verdicts, &mut classes.proved);
        }
        let (design, setup, lowering) = (self.circuit.design(), self.circuit.setup(), self.circuit.lowering());
        let row = |(&class, &verdict): (&FaultId, &Verdict)| {
            let fault = lowering.map.representative(class);
            Row { fault, verdict, pattern: None, representative: fault }
        };
        let rows: Vec<Row> = classes.proved.iter().map(row).collect();
        let patterns = Patterns::joined(stimuli, setup.widths(design), lowering.model.is_sequential());
        file.stage(|out| partial::write(out, design, setup, purpose, &patterns, &rows))?.commit()?;
        Ok(Some(file.path().display().to_string()))
    }

    /// Keeps the result of a long run whose outputs could not be written.
    pub(super) fn rescue(&self, stimuli: &[LogicMatrix]) {
        if self.start.elapsed() >= FIRST_PAUSE {
            self.keep(Kept { stimuli, verdicts: None });
        }
    }

    /// Removes the file once the outputs are written, unless time ran out on work that was taken over.
    /// Gives the file's name if it stays.
    pub(super) fn close(&self, stimuli: impl FnOnce() -> Vec<LogicMatrix>, is_late: bool) -> Option<String> {
        let checkpoint = self.checkpoint.as_ref()?;
        // A short time limit may not even allow for simulating all the work that was taken over.
        if is_late && checkpoint.is_inherited {
            return self.save(Kept { stimuli: &stimuli(), verdicts: None }).unwrap_or_else(warn);
        }
        // One that stays behind does no harm.
        _ = std::fs::remove_file(checkpoint.file.path());
        None
    }
}

impl Keep for Keeper<'_> {
    fn is_due(&self) -> bool {
        let (mut due, now) = (locked(&self.due), Instant::now());
        let is_due = now >= *due && self.checkpoint.is_some();
        if is_due {
            *due = now + (now - self.start).min(LONGEST_PAUSE);
        }
        is_due
    }

    /// A run goes on even if it cannot be saved.
    fn keep(&self, kept: Kept) {
        self.save(kept).unwrap_or_else(warn);
    }
}

fn warn(problem: Problem) -> Option<String> {
    print_problem(&Problem { severity: Severity::Warning, ..problem });
    None
}
