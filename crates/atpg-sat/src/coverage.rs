//! What is known of each fault of a circuit.

use crate::evidence::certify;
use crate::{Circuit, Error};
use atpg_sat_formats::OutputFile;
use atpg_sat_formats::certificates::ProofFolder;
use atpg_sat_formats::faults::{self, Row};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{self as netlist, DesignFault, Verdict};
use index_vec::IndexVec;
use std::io::{self, Write};
use std::path::Path;

/// What is known of a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Class {
    /// The patterns detect it.
    Detected,
    /// A test exists, and none was written.
    Testable,
    /// Proved to have no test, whatever the set-up.
    Redundant,
    /// Proved to have no test under this set-up.
    Untestable,
    /// Targeted, and a limit was reached.
    Aborted,
    /// No pattern detects it, and nothing is proved.
    Undetected,
}

impl Class {
    fn of(class: netlist::Class) -> Self {
        match class {
            netlist::Class::Detected => Self::Detected,
            netlist::Class::Testable => Self::Testable,
            netlist::Class::Redundant => Self::Redundant,
            netlist::Class::Untestable => Self::Untestable,
            netlist::Class::Aborted => Self::Aborted,
            netlist::Class::Undetected => Self::Undetected,
        }
    }
}

/// One stuck-at fault: a row of the fault list.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// Its place, named as in a fault list.
    pub site: String,
    /// The value at which it is stuck.
    pub stuck_at: bool,
    /// Its class.
    pub class: Class,
    /// What the class rests on, as in a fault list.
    pub reason: String,
    /// The position, from 0, of a pattern that detects it.
    pub pattern: Option<usize>,
}

/// How many faults each class holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// All faults.
    pub total: usize,
    /// See [`Class::Detected`].
    pub detected: usize,
    /// See [`Class::Testable`].
    pub testable: usize,
    /// See [`Class::Redundant`].
    pub redundant: usize,
    /// See [`Class::Untestable`].
    pub untestable: usize,
    /// See [`Class::Aborted`].
    pub aborted: usize,
    /// See [`Class::Undetected`].
    pub undetected: usize,
}

/// Rounded down to two decimals, so that 100 means all.
pub(crate) fn percent(part: usize, whole: usize) -> f64 {
    (part as u64 * 10_000).checked_div(whole as u64).map_or(100.0, |hundredths| hundredths as f64 / 100.0)
}

impl Counts {
    pub(crate) fn add(&mut self, class: netlist::Class, faults: usize) {
        self.total += faults;
        *match Class::of(class) {
            Class::Detected => &mut self.detected,
            Class::Testable => &mut self.testable,
            Class::Redundant => &mut self.redundant,
            Class::Untestable => &mut self.untestable,
            Class::Aborted => &mut self.aborted,
            Class::Undetected => &mut self.undetected,
        } += faults;
    }

    pub(crate) fn include(&mut self, other: Self) {
        let Self { total, detected, testable, redundant, untestable, aborted, undetected } = other;
        self.total += total;
        self.detected += detected;
        self.testable += testable;
        self.redundant += redundant;
        self.untestable += untestable;
        self.aborted += aborted;
        self.undetected += undetected;
    }

    /// The percentage of all faults that are detected, rounded down to two decimals.
    pub fn fault_coverage(&self) -> f64 {
        percent(self.detected, self.total)
    }

    /// The same percentage among the faults that are not redundant.
    pub fn test_coverage(&self) -> f64 {
        percent(self.detected, self.total - self.redundant)
    }

    /// The percentage of faults that are neither aborted nor undetected, rounded down likewise.
    pub fn efficiency(&self) -> f64 {
        percent(self.total - self.aborted - self.undetected, self.total)
    }
}

/// The class of every fault of a circuit.
#[derive(Clone, Debug)]
pub struct Coverage {
    pub(crate) circuit: Circuit,
    pub(crate) verdicts: IndexVec<FaultId, Verdict>,
    /// The patterns' numbers. Those past its end are numbered by position.
    pub(crate) numbers: Vec<u64>,
}

impl Coverage {
    pub(crate) fn new(circuit: &Circuit, verdicts: IndexVec<FaultId, Verdict>) -> Self {
        Self { circuit: circuit.clone(), verdicts, numbers: Vec::new() }
    }

    /// Nothing is known yet.
    pub(crate) fn unknown(circuit: &Circuit) -> Self {
        Self::new(circuit, index_vec::index_vec![Verdict::Undetected; circuit.lowering().faults.len()])
    }

    /// The classes of all faults.
    pub fn counts(&self) -> Counts {
        self.tally(|class| self.circuit.lowering().map.size(class))
    }

    /// The classes, with equivalent faults counted once.
    pub fn collapsed_counts(&self) -> Counts {
        self.tally(|_| 1)
    }

    /// Every fault, in the order of the fault list.
    pub fn faults(&self) -> impl Iterator<Item = Fault> {
        self.classes().map(|(fault, class)| self.describe(fault, class))
    }

    /// The fault at a site, such as `n`, `n->gate`, `n->` or `u1/A`.
    pub fn fault(&self, site: &str, stuck_at: bool) -> Result<Fault, Error> {
        let (fault, class) = self.circuit.find_fault(site, stuck_at).map_err(Error::new)?;
        Ok(self.describe(fault, class))
    }

    /// Writes the fault list. The file is replaced whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        OutputFile::claim(path.as_ref())
            .and_then(|file| file.stage(|out| self.write(out))?.commit())
            .map_err(Error::new)
    }

    /// Writes a certificate for each collapsed redundant or untestable fault, as `--proofs` does,
    /// and gives their number. Earlier certificates in the folder are replaced. It is an error if the solver
    /// gives up on one.
    pub fn save_proofs(&self, folder: impl AsRef<Path>) -> Result<usize, Error> {
        let options = atpg_sat_flow::Options::default();
        let write = |folder: ProofFolder| {
            let certified = certify(self.circuit.target(), &mut self.verdicts.clone(), &folder, &options, &|_| {})?;
            match certified.shortfall() {
                Some(problem) => Err(netlist::Problem { severity: netlist::Severity::Error, ..problem }),
                None => certified.commit(),
            }
        };
        ProofFolder::claim(folder.as_ref()).and_then(write).map_err(Error::new)
    }

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let (design, map) = (self.circuit.design(), &self.circuit.lowering().map);
        let row = |(fault, class): (DesignFault, FaultId)| {
            let verdict = self.verdicts[class];
            let number = |position: usize| self.numbers.get(position).copied().unwrap_or(position as u64 + 1);
            Row { fault, verdict, pattern: verdict.pattern().map(number), representative: map.representative(class) }
        };
        faults::write(out, design, self.circuit.setup(), self.counts().total, || self.classes().map(row))
    }

    fn tally(&self, weight: impl Fn(FaultId) -> usize) -> Counts {
        let mut counts = Counts::default();
        self.verdicts.iter_enumerated().for_each(|(class, &verdict)| counts.add(verdict.class(), weight(class)));
        counts
    }

    pub(crate) fn classes(&self) -> impl Iterator<Item = (DesignFault, FaultId)> {
        self.circuit.lowering().map.faults(self.circuit.design())
    }

    fn describe(&self, fault: DesignFault, class: FaultId) -> Fault {
        let (design, verdict) = (self.circuit.design(), self.verdicts[class]);
        Fault {
            site: design.site_name(fault.site),
            stuck_at: fault.value,
            class: Class::of(verdict.class()),
            reason: verdict.reason().to_owned(),
            pattern: verdict.pattern(),
        }
    }
}
