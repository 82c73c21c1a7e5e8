//! Files that are replaced whole or not at all.

use atpg_sat_netlist::Problem;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// A place that was found writable. Nothing on disk has changed yet.
#[derive(Clone, Debug)]
pub struct OutputFile {
    /// As the user named it.
    path: PathBuf,
    /// With links followed, so that a link stays a link.
    target: PathBuf,
    /// A device or a pipe cannot be replaced, and is written directly.
    is_stream: bool,
}

/// Contents that are ready beside their place. Dropping this leaves the place as it was.
#[derive(Debug)]
pub struct Staged<'a> {
    output: &'a OutputFile,
    draft: Option<NamedTempFile>,
}

pub(crate) fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Problem {
    let remedy = "check that the folder exists, and has room and permission for the file";
    Problem::error("unwritable", format!("cannot write the file: {cause}"), remedy).in_file(path.display())
}

/// Where a path leads, whether or not a file is there yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    match fs::canonicalize(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            match (fs::read_link(path), path.file_name()) {
                (Ok(link), _) => resolve(&folder.join(link)),
                (_, Some(name)) if !path.to_string_lossy().ends_with(std::path::is_separator) => {
                    Ok(fs::canonicalize(folder)?.join(name))
                }
                _ => Err(error),
            }
        }
        other => other,
    }
}

impl OutputFile {
    /// Checks that a file can be written here, so that no work is done in vain.
    pub fn claim(path: &Path) -> Result<Self, Problem> {
        let existing = fs::metadata(path).ok();
        match &existing {
            Some(found) if found.is_dir() => return Err(unwritable(path, "it is a folder")),
            Some(found) if !found.is_file() => {
                return Ok(Self { path: path.to_owned(), target: path.to_owned(), is_stream: true });
            }
            Some(found) if found.permissions().readonly() => return Err(unwritable(path, "it is read-only")),
            _ => {}
        }
        let target = resolve(path).map_err(|error| unwritable(path, error))?;
        let output = Self { path: path.to_owned(), target, is_stream: false };
        output.draft().map_err(|error| unwritable(path, error.kind()))?;
        Ok(output)
    }

    /// The path as the user gave it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether writing this file would replace the one at `other`.
    pub fn replaces(&self, other: &Path) -> bool {
        !self.is_stream && resolve(other).is_ok_and(|other| other == self.target)
    }

    /// Whether it is a device or a pipe.
    pub fn is_stream(&self) -> bool {
        self.is_stream
    }

    /// Whether a regular file is there now.
    pub fn exists(&self) -> bool {
        !self.is_stream && self.target.exists()
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        let folder = self.target.parent().unwrap_or(Path::new("."));
        let draft = tempfile::Builder::new().prefix(".atpg-sat-").make_in(folder, |path| File::create_new(path))?;
        if let Ok(existing) = fs::metadata(&self.target) {
            draft.as_file().set_permissions(existing.permissions())?;
        }
        Ok(draft)
    }

    /// Writes the contents without replacing the file yet.
    pub fn stage(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Staged<'_>, Problem> {
        let fill = |file: &File| {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            write(&mut out).and_then(|()| out.flush())
        };
        let draft = if self.is_stream {
            File::options().write(true).open(&self.target).and_then(|file| fill(&file)).map(|()| None)
        } else {
            self.draft().and_then(|draft| fill(draft.as_file()).map(|()| Some(draft)))
        };
        Ok(Staged { output: self, draft: draft.map_err(|error| unwritable(&self.path, error))? })
    }
}

impl Staged<'_> {
    /// Puts the contents in their place, in one step.
    pub fn commit(self) -> Result<(), Problem> {
        match self.draft.map(|draft| draft.persist(&self.output.target)) {
            Some(Err(failure)) => Err(unwritable(&self.output.path, failure.error)),
            _ => Ok(()),
        }
    }
}
