//! Reading the index.

use super::INDEX;
use crate::Source;
use crate::faults::Table;
use atpg_sat_netlist::{Claim, Design, DesignFault, Problem};
use std::path::{Path, PathBuf};

/// A row of the index. Nothing says that its files prove anything.
#[derive(Clone, Debug)]
pub struct Entry {
    /// Its line.
    pub line: u32,
    /// The fault.
    pub fault: DesignFault,
    /// What is said to be proved.
    pub claim: Claim,
    /// The formula and the proof.
    pub files: [PathBuf; 2],
}

/// The text of a folder's index.
pub fn read_index(folder: &Path) -> Result<Source, Problem> {
    Source::read(&folder.join(INDEX)).map_err(|problem| match problem.code {
        "unreadable" => Problem { remedy: "give a folder that `--proofs` wrote".to_owned(), ..problem },
        _ => problem,
    })
}

/// The rows of an index.
pub fn entries(index: &Table, folder: &Path, design: &Design) -> Result<Vec<Entry>, Vec<Problem>> {
    let names = index.texts("formula")?.into_iter().zip(index.texts("proof")?);
    let mut entries = Vec::new();
    for (row, (formula, proof)) in index.listed(design)?.into_iter().zip(names) {
        let wrong = |message: String| {
            index.place(row.line, Problem::error("syntax", message, "restore the row as atpg-sat wrote it"))
        };
        let claim =
            Claim::of(row.class).ok_or_else(|| wrong(format!("no certificate proves a fault {}", row.class.name())))?;
        // The index may come from anyone, so it cannot send the checker out of its folder.
        let file = |name: &str| match Path::new(name).file_name() {
            Some(plain) if plain == name => Ok(folder.join(name)),
            _ => Err(wrong(format!("{} is not the name of a file in the index's folder", Problem::quote(name)))),
        };
        entries.push(Entry { line: row.line, fault: row.fault, claim, files: [file(&formula)?, file(&proof)?] });
    }
    Ok(entries)
}
