//! Writing the folder. Its earlier certificates stay until all new ones are complete, and other
//! files in it are left alone.

use super::INDEX;
use crate::faults::{TableKind, fault_column, write_stamp};
use crate::output::scratch::{Entry, Scratch};
use crate::output::unwritable;
use crate::patterns::write_setup;
use crate::{FileKind, OutputFile, dimacs, uninterrupted};
use atpg_sat_netlist::{Claim, Cnf, Design, DesignFault, Invariant, Literal, Problem, Procedure, Setup};
use std::ffi::OsString;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A folder that was found writable.
#[derive(Debug)]
pub struct ProofFolder {
    path: PathBuf,
    /// Its lock stands for the whole folder, and goes before the folder does.
    index: OutputFile,
    /// A folder that was made for this run goes again if it stays empty.
    _made: Option<Scratch>,
}

/// Certificates that are being written beside their place. Dropping this leaves the place as it was.
#[derive(Debug)]
pub struct StagedProofs<'a> {
    folder: &'a ProofFolder,
    design: &'a Design,
    setup: &'a Setup,
    draft: Scratch,
}

fn names(number: usize) -> [String; 2] {
    ["cnf", "lrat"].map(|extension| format!("{number:06}.{extension}"))
}

/// Whether a file is named as those of a certificate are.
fn is_certificate(name: &OsString) -> bool {
    let name = name.to_string_lossy();
    name.split('.')
        .next()
        .and_then(|number| number.parse().ok())
        .is_some_and(|number| names(number).contains(&name.to_string()))
}

fn folder_error(path: &Path, error: io::Error) -> Problem {
    Problem { message: format!("cannot write to the folder: {error}"), ..unwritable(path, "") }
}

impl ProofFolder {
    /// Checks that certificates can be written here without replacing anything else.
    pub fn claim(path: &Path) -> Result<Self, Problem> {
        let make = || match path.exists() {
            true => Err(io::ErrorKind::NotADirectory.into()),
            false => fs::create_dir(path).map(|()| ((), path.to_owned())),
        };
        let made = (!path.is_dir()).then(|| Scratch::new(Entry::EmptyFolder, make).map(|((), made)| made));
        let made = made.transpose().map_err(|error| folder_error(path, error))?;
        let index = OutputFile::claim(&path.join(INDEX))?.reserve(FileKind::Certificates)?;
        let folder = Self { path: path.to_owned(), index, _made: made };
        let text =
            fs::read(folder.index()).map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).unwrap_or_default();
        let is_ours = text.lines().next().is_some_and(|first| TableKind::Certificates.version(first).is_some());
        if !is_ours && (folder.index.exists() || !folder.certificates()?.is_empty()) {
            let message = "the folder has files with the names of certificates, but no index of atpg-sat's";
            return Err(Problem::error("overwrite", message, "name a new or empty folder").in_file(path.display()));
        }
        Ok(folder)
    }

    /// The path as the user gave it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The index's path.
    pub fn index(&self) -> PathBuf {
        self.path.join(INDEX)
    }

    /// Starts on a new set of certificates.
    pub fn stage<'a>(&'a self, design: &'a Design, setup: &'a Setup) -> Result<StagedProofs<'a>, Problem> {
        let path =
            self.index.reserved_draft().ok_or_else(|| unwritable(self.index.path(), "it is a device or a pipe"))?;
        let ((), draft) = Scratch::new(Entry::Tree, || fs::create_dir(&path).map(|()| ((), path)))
            .map_err(|error| self.error(error))?;
        Ok(StagedProofs { folder: self, design, setup, draft })
    }

    fn certificates(&self) -> Result<Vec<OsString>, Problem> {
        let entries =
            fs::read_dir(&self.path).and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
        let names: Vec<OsString> = entries.map_err(|error| self.error(error))?;
        Ok(names.into_iter().filter(is_certificate).collect())
    }

    fn error(&self, error: io::Error) -> Problem {
        folder_error(&self.path, error)
    }
}

impl StagedProofs<'_> {
    /// Writes one certificate. A step is a clause with its hints.
    pub fn add(
        &self,
        number: usize,
        fault: DesignFault,
        claim: Claim,
        invariant: Option<&Invariant>,
        cnf: &Cnf,
        steps: &[(Vec<Literal>, Vec<usize>)],
    ) -> Result<(), Problem> {
        // An induction may fail although its claim is true.
        let may_be_induction = claim == Claim::Untestable && *self.setup.procedure() != Procedure::FullScan;
        let title = format!(
            "atpg-sat miter, format {}: unsatisfiable {} if {} is {}",
            TableKind::Certificates.format(self.setup.fault_model),
            if may_be_induction { "only" } else { "just" },
            self.design.fault_name(fault),
            claim.class().name()
        );
        let mut comments = vec![
            title,
            format!("circuit-hash: {}", self.design.fingerprint()),
            format!("setup-hash: {}", self.setup.fingerprint(self.design)),
        ];
        comments.extend(invariant.into_iter().flat_map(super::invariant::lines));
        let texts = [dimacs::formula(&comments, cnf), dimacs::proof(cnf, steps)];
        let write = |(name, text): (&String, Vec<u8>)| fs::write(self.draft.path().join(name), text);
        // A folder that is being filled cannot be removed.
        uninterrupted(|| names(number).iter().zip(texts).try_for_each(write)).map_err(|error| self.folder.error(error))
    }

    /// Puts the certificates with these numbers in place of the folder's earlier ones.
    pub fn commit(self, rows: &[(usize, DesignFault, Claim)]) -> Result<(), Problem> {
        let (index, folder) = (&self.folder.index, &self.folder.path);
        // While the files move, the index lists none, and so names none wrongly.
        let (empty, full) =
            (index.stage(|out| self.write_index(out, &[]))?, index.stage(|out| self.write_index(out, rows))?);
        empty.commit()?;
        let mut new = rows.iter().flat_map(|&(number, ..)| names(number));
        (self.folder.certificates()?.iter().try_for_each(|old| fs::remove_file(folder.join(old))))
            .and_then(|()| new.try_for_each(|name| fs::rename(self.draft.path().join(&name), folder.join(&name))))
            .map_err(|error| self.folder.error(error))?;
        full.commit()
    }

    fn write_index(&self, out: &mut dyn Write, rows: &[(usize, DesignFault, Claim)]) -> io::Result<()> {
        write_stamp(out, TableKind::Certificates, self.design, self.setup)?;
        write_setup(out, '#', self.design, self.setup)?;
        let column = fault_column(self.setup.fault_model);
        writeln!(out, "# certificates: {}\nsite\t{column}\tclass\tformula\tproof", rows.len())?;
        rows.iter().try_for_each(|&(number, fault, claim)| {
            let (site, kind) = (self.design.site_name(fault.site), self.design.fault_kind(fault));
            writeln!(out, "{site}\t{kind}\t{}\t{}", claim.class().name(), names(number).join("\t"))
        })
    }
}
