//! The work of a run so far: a pattern file whose comments hold a fault list.

use crate::faults::{self, Row};
use crate::notes::{FAULT_MODEL, at_speed_notes};
use crate::{Source, patterns};
use atpg_sat_netlist::{AtSpeed, Design, DesignFault, FaultModel, Patterns, Setup};
use std::io::{self, BufRead, Write};
use twox_hash::XxHash3_128;

/// What opens each line of the list.
const MARK: &str = "* | ";

/// The key of the line that says which faults the run was for.
const SELECTION: &str = "selection-hash";

/// What a run is for. Only a run for the same may take the place of its work.
#[derive(Debug)]
pub struct Purpose {
    circuit: String,
    setup: String,
    /// The name of the fault model, unless that is stuck-at.
    model: Option<&'static str>,
    /// What the tester does at speed, if the faults are transition faults.
    at_speed: Option<AtSpeed>,
    /// A hash of the faults that `--only` and `--shard` have left, or `all`.
    selection: String,
}

/// How the work in a file is related to a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// The run does all that the work was for.
    Same,
    /// The circuit and the set-up are the same, but the work may be for more faults than the run is.
    Wider,
    /// It is for something else, as this says.
    Other(&'static str),
}

impl Purpose {
    const ALL: &str = "all";

    /// `selected` are the faults of a run that is not for all.
    pub fn new(design: &Design, setup: &Setup, selected: Option<impl Iterator<Item = DesignFault>>) -> Self {
        let selection = selected.map(|selected| faults::digest(design, selected));
        Self {
            circuit: design.fingerprint().to_string(),
            setup: setup.fingerprint(design).to_string(),
            model: (setup.fault_model != FaultModel::StuckAt).then(|| setup.fault_model.name()),
            at_speed: setup.is_at_speed().then_some(setup.at_speed),
            selection: selection.unwrap_or_else(|| Self::ALL.to_owned()),
        }
    }

    /// A few digits that set its file apart from that of another purpose.
    pub fn tag(&self) -> String {
        let launch: String = self.at_speed.into_iter().flat_map(at_speed_notes).map(|(_, value)| value).collect();
        let all = [&self.circuit, &self.setup, &self.selection, self.model.unwrap_or_default(), &launch].concat();
        format!("{:08x}", XxHash3_128::oneshot(all.as_bytes()) as u32)
    }

    /// What the work in a file is to a run for this purpose.
    pub fn relation(&self, work: &Source) -> Relation {
        let stated = |key: &str| {
            work.lines().find_map(|(_, line)| line.strip_prefix("* ")?.strip_prefix(key)?.strip_prefix(": "))
        };
        if !work.lines().any(|(_, line)| line.starts_with(MARK)) {
            return Relation::Other("is not the work of a run");
        }
        match stated(SELECTION) {
            _ if stated("circuit-hash") != Some(&self.circuit) => {
                Relation::Other("is the work of a run on another circuit")
            }
            _ if stated("setup-hash") != Some(&self.setup) => {
                Relation::Other("is the work of a run under another set-up")
            }
            _ if stated(FAULT_MODEL).filter(|&model| model != FaultModel::StuckAt.name()) != self.model => {
                Relation::Other("is the work of a run for another fault model")
            }
            _ if self.at_speed.into_iter().flat_map(at_speed_notes).any(|(key, value)| stated(key) != Some(value)) => {
                Relation::Other("is the work of a run with another launch")
            }
            Some(selection) if selection != self.selection => Relation::Other("is the work of a run for other faults"),
            None if self.selection != Self::ALL => Relation::Wider,
            _ => Relation::Same,
        }
    }
}

/// Writes the patterns, and the rows of the faults that are proved to have no test.
pub fn write(
    out: &mut dyn Write,
    design: &Design,
    setup: &Setup,
    purpose: &Purpose,
    patterns: &Patterns,
    rows: &[Row],
) -> io::Result<()> {
    patterns::write(out, design, setup, patterns)?;
    writeln!(out, "* {SELECTION}: {}", purpose.selection)?;
    let mut list = Vec::new();
    faults::write(&mut list, design, setup, rows.len(), || rows.iter().copied())?;
    list.lines().try_for_each(|line| writeln!(out, "{MARK}{}", line?))
}

/// The fault list that a pattern file holds, if it has one. Its lines keep their numbers.
pub fn fault_list(source: &Source) -> Option<Source> {
    let lines: Vec<&str> =
        source.text().lines().map(|line| line.trim_start().strip_prefix(MARK).unwrap_or_default()).collect();
    let has_list = lines.iter().any(|line| line.starts_with("# atpg-sat faults"));
    has_list.then(|| source.with_text(lines.join("\n")))
}
