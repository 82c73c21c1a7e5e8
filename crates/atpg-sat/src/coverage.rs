//! What is known of each fault of a circuit.

use crate::evidence::certify;
use crate::{Circuit, Class, Counts, Error, FaultFormat};
use atpg_sat_formats::OutputFile;
use atpg_sat_formats::certificates::ProofFolder;
use atpg_sat_formats::faults::{self, Row};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{self as netlist, DesignFault, StuckAt, Verdict};
use index_vec::IndexVec;
use std::io::{self, Write};
use std::path::Path;

/// One fault: a row of the fault list.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// Its place, named as in a fault list.
    pub site: String,
    /// The value at which it is stuck, or which it forces on its site while it acts.
    pub stuck_at: bool,
    /// What tells it from the other faults of its site: its stuck value, or for a cell its input row.
    pub fault: String,
    /// Its class.
    pub class: Class,
    /// What the class rests on, as in a fault list.
    pub reason: String,
    /// The position, from 0, of a pattern that detects it.
    pub pattern: Option<usize>,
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

    /// The stuck-at fault at a site, such as `n`, `n->gate`, `n->` or `u1/A`.
    pub fn fault(&self, site: &str, stuck_at: bool) -> Result<Fault, Error> {
        let fault =
            StuckAt { site: self.circuit.design().find_site(site).map_err(Error::new)?, value: stuck_at }.into();
        Ok(self.describe(fault, self.circuit.class_of(fault).map_err(Error::new)?))
    }

    /// The fault of any model that has this site and this [`Fault::fault`].
    pub fn find(&self, site: &str, fault: &str) -> Result<Fault, Error> {
        let (fault, class) = self.circuit.find_fault(site, fault).map_err(Error::new)?;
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
        self.write_as(out, FaultFormat::Table)
    }

    pub(crate) fn write_as(&self, out: &mut dyn Write, format: FaultFormat) -> io::Result<()> {
        let (design, map) = (self.circuit.design(), &self.circuit.lowering().map);
        let row = |(fault, class): (DesignFault, FaultId)| {
            let verdict = self.verdicts[class];
            let number = |position: usize| self.numbers.get(position).copied().unwrap_or(position as u64 + 1);
            Row { fault, verdict, pattern: verdict.pattern().map(number), representative: map.representative(class) }
        };
        let (setup, rows) = (self.circuit.setup(), || self.classes().map(row));
        match format {
            FaultFormat::Table => faults::write(out, design, setup, self.counts().total, rows),
            FaultFormat::Commercial => faults::write_commercial(out, design, setup.fault_model, rows()),
        }
    }

    fn tally(&self, weight: impl Fn(FaultId) -> usize) -> Counts {
        let (mut counts, mut detected) = (Counts::default(), 0);
        for (class, &verdict) in self.verdicts.iter_enumerated() {
            match verdict {
                Verdict::Detected(_) => detected += weight(class),
                _ => counts.add(verdict.class(), weight(class)),
            }
        }
        counts.add(atpg_sat_netlist::Class::Detected, detected);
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
            fault: design.fault_kind(fault),
            class: Class::of(verdict.class()),
            reason: verdict.reason().to_owned(),
            pattern: verdict.pattern(),
        }
    }
}
