//! Writing a certificate for each fault that has no test.

use crate::target::Target;
use atpg_sat_flow::{Options, Progress};
use atpg_sat_formats::certificates::{ProofFolder, StagedProofs};
use atpg_sat_generate::MOST_CONFLICTS;
use atpg_sat_miter::{Unrefuted, refute};
use atpg_sat_model::{FaultId, Lowering};
use atpg_sat_netlist::{Claim, DesignFault, Limit, Problem, Proof, Verdict};
use atpg_sat_sequence::Prover;
use atpg_sat_verify::{Checker, Structure};
use index_vec::IndexVec;
use rayon::prelude::*;

use std::path::Path;

/// Progress is shown between batches of this many faults.
const BATCH: usize = 512;
/// The faults that needed more than the solver share so many conflicts, each counted once for each clause.
const HARD_WORK: u64 = 200_000_000_000;

/// Certificates that are complete, but not yet in their place.
pub(crate) struct Certified<'a> {
    folder: &'a ProofFolder,
    staged: StagedProofs<'a>,
    rows: Vec<(usize, DesignFault, Claim)>,
    /// Whether the time was up before all were made.
    pub(crate) is_late: bool,
    /// How many the solver gave up on.
    given_up: usize,
}

impl Certified<'_> {
    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// The warning for classes that were proved, but that the solver found no certificate for.
    pub(crate) fn shortfall(&self) -> Option<Problem> {
        let message = format!(
            "the solver found no certificate for {} of the faults that were shown to have no test",
            self.given_up
        );
        let remedy = "they count as aborted; raise `--conflicts`, or leave `--proofs` out";
        (self.given_up > 0).then(|| Problem::warning("uncertified", message, remedy))
    }

    /// Puts them in their place, and gives their number.
    pub(crate) fn commit(self) -> Result<usize, Problem> {
        self.staged.commit(&self.rows).map(|()| self.rows.len())
    }
}

/// Proves each class anew, on the plain miter. One that is not done within the limits becomes
/// `aborted`, so that no fault is left with a claim and no certificate.
pub(crate) fn certify<'a>(
    target: &'a Target,
    verdicts: &mut IndexVec<FaultId, Verdict>,
    folder: &'a ProofFolder,
    options: &Options,
    progress: &dyn Fn(Progress),
) -> Result<Certified<'a>, Problem> {
    let (design, setup, deadline) = (&target.design, &target.setup, options.deadline.clone());
    let (Lowering { model, faults, map, .. }, found) = (&target.lowering, verdicts.clone());
    let claim = |(class, verdict): (FaultId, &Verdict)| Some((class, Claim::of(verdict.class())?));
    let claims: Vec<(usize, (FaultId, Claim))> = (1..).zip(verdicts.iter_enumerated().filter_map(claim)).collect();
    let structure = Structure::new(design, setup);
    // Each formula has one builder, the checker's, which shares nothing with the search's model.
    let (staged, checker) = (folder.stage(design, setup)?, Checker::new(&structure));
    // The invariant of an induction is found again, as it was by the search.
    let order = setup.clocking().map(|clocking| clocking.by_name(design));
    let prover = Prover::new(model, options);
    let is_hard = |verdict: &Verdict| matches!(verdict, Verdict::Redundant(Proof::Exhaustion | Proof::Invariant));
    let hard = found.iter().filter(|verdict| is_hard(verdict)).count() as u64;
    let prove = |&(number, (class, claim)): &(usize, (FaultId, Claim))| {
        if deadline.has_passed() {
            return Ok(Some(Limit::Time));
        }
        let (fault, mut invariant) = (map.representative(class), None);
        let cnf = match (found[class], &order) {
            (Verdict::Untestable(blocker), Some(order)) => {
                let Some(found) = prover.invariant(faults.get(class), blocker) else {
                    return Ok(Some(if deadline.has_passed() { Limit::Time } else { Limit::Conflicts }));
                };
                checker
                    .induction(fault, invariant.insert(found.reordered(order)))
                    .expect("an invariant holds at its start")
            }
            _ => checker.miter(fault, claim),
        };
        // A plain miter can take many times the conflicts that the search did.
        let share = || HARD_WORK / (hard * cnf.clauses().count().max(1) as u64);
        let conflicts = if is_hard(&found[class]) { share().min(MOST_CONFLICTS) } else { 10 * MOST_CONFLICTS };
        match refute(&cnf, conflicts.max(options.conflicts.unwrap_or(0)), &deadline) {
            Ok(steps) => staged.add(number, fault, claim, invariant.as_ref(), &cnf, &steps).map(|()| None),
            Err(Unrefuted::GaveUp(limit)) => Ok(Some(limit)),
            Err(Unrefuted::Satisfiable) => {
                let message =
                    format!("the plain miter of {} refutes its class", Problem::quote(&design.fault_name(fault)));
                Err(Problem::error(
                    "refuted",
                    message,
                    "if no `--classes` or `--resume` file gave it that class, please report this",
                ))
            }
        }
    };
    let (mut rows, mut given_up) = (Vec::new(), 0);
    for batch in claims.chunks(BATCH) {
        progress(Progress { stage: "proofs", done: rows.len() as u64, total: claims.len() as u64 });
        let limits = batch.par_iter().with_max_len(1).map(prove).collect::<Result<Vec<Option<Limit>>, Problem>>()?;
        for (&(number, (class, claim)), limit) in batch.iter().zip(limits) {
            match limit {
                Some(limit) => verdicts[class] = Verdict::Aborted(limit),
                None => rows.push((number, map.representative(class), claim)),
            }
            given_up += usize::from(limit == Some(Limit::Conflicts));
        }
    }
    Ok(Certified { is_late: rows.len() + given_up < claims.len(), given_up, folder, staged, rows })
}
