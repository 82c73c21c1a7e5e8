//! Files that are replaced whole or not at all, and never by accident.

mod checksum;
mod kind;
mod lock;
pub(crate) mod scratch;

pub use kind::FileKind;
pub use scratch::{abandon, uninterrupted};

use crate::setup;
use atpg_sat_netlist::Problem;
use lock::Lock;
use scratch::{Entry, PREFIX, Scratch};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// Large enough that the calls to the system cost little beside the formatting.
const BUFFER_BYTES: usize = 1 << 16;

/// A place that was found writable. Nothing on disk has changed yet.
#[derive(Debug)]
pub struct OutputFile {
    /// As the user named it.
    path: PathBuf,
    /// With links followed, so that a link stays a link.
    target: PathBuf,
    /// A device or a pipe cannot be replaced, and is written directly.
    is_stream: bool,
    reservation: Option<Reservation>,
}

/// A place that no other run may write, with what it is to hold.
#[derive(Debug)]
struct Reservation {
    lock: Lock,
    kind: FileKind,
}

/// Contents that are ready beside their place. Dropping this leaves the place as it was.
#[derive(Debug)]
pub struct Staged<'a> {
    output: &'a OutputFile,
    draft: Option<Scratch>,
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

fn fill(file: &File, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, file);
    write(&mut out).and_then(|()| out.flush())
}

impl OutputFile {
    /// Checks that a file can be written here, so that no work is done in vain.
    pub fn claim(path: &Path) -> Result<Self, Problem> {
        let existing = fs::metadata(path).ok();
        match &existing {
            Some(found) if found.is_dir() => return Err(unwritable(path, "it is a folder")),
            Some(found) if !found.is_file() => {
                let (path, target) = (path.to_owned(), path.to_owned());
                return Ok(Self { path, target, is_stream: true, reservation: None });
            }
            Some(found) if found.permissions().readonly() => return Err(unwritable(path, "it is read-only")),
            _ => {}
        }
        let target = resolve(path).map_err(|error| unwritable(path, error))?;
        let output = Self { path: path.to_owned(), target, is_stream: false, reservation: None };
        output.draft().map_err(|error| unwritable(path, error.kind()))?;
        Ok(output)
    }

    /// Keeps other runs from writing the file. It will replace no file of another kind, and no set-up of the user's.
    pub fn reserve(self, kind: FileKind) -> Result<Self, Problem> {
        if self.is_stream {
            return Ok(self);
        }
        let lock = Lock::take(&self.target).map_err(|error| match error.kind() {
            io::ErrorKind::WouldBlock => {
                let remedy = "wait until that run has ended, or give this output another name";
                Problem::error("in-use", "another run is writing this file", remedy).in_file(self.path.display())
            }
            _ => unwritable(&self.path, error),
        })?;
        self.admit(kind, None)?;
        Ok(Self { reservation: Some(Reservation { lock, kind }), ..self })
    }

    fn refusal(&self, replaced: &str) -> Problem {
        let remedy = "give the output another name, or delete the file if you do not need it";
        Problem::error("overwrite", format!("this output would replace {replaced}"), remedy)
            .in_file(self.path.display())
    }

    /// Checks that what is there now may go. `new_setup` is the text of a set-up, once that is known.
    fn admit(&self, kind: FileKind, new_setup: Option<&[u8]>) -> Result<(), Problem> {
        match FileKind::found_at(&self.path, &self.target) {
            Some(found) if found != kind => Err(self.refusal(&format!("{} with {}", found.noun(), kind.noun()))),
            Some(FileKind::Setup) => self.admit_setup(new_setup),
            _ => Ok(()),
        }
    }

    /// A set-up is the one output that is meant to be edited.
    fn admit_setup(&self, new: Option<&[u8]>) -> Result<(), Problem> {
        let unreadable = |error: io::Error| self.refusal(&format!("a set-up that cannot be read: {error}"));
        let old = fs::read(&self.target).map_err(unreadable)?;
        Err(self.refusal(match checksum::is_intact(&old) {
            Some(true) => return Ok(()),
            Some(false) => "a set-up that was edited after atpg-sat wrote it",
            None if !old.starts_with(setup::OPENING.as_bytes()) => "a set-up that atpg-sat did not write",
            None if new.is_none_or(|new| new == old) => return Ok(()),
            None => "a set-up that differs, and has no checksum to show that it is unedited",
        }))
    }

    /// The name for a draft that the next run removes if this one is killed.
    pub(crate) fn reserved_draft(&self) -> Option<PathBuf> {
        self.reservation.as_ref().map(|reservation| reservation.lock.draft())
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

    fn draft(&self) -> io::Result<(File, Scratch)> {
        let folder = self.target.parent().unwrap_or(Path::new("."));
        let (file, draft) = Scratch::new(Entry::File, || {
            // The name is taken while an earlier draft waits, and where the file system has no locks.
            let reserved = self.reserved_draft().and_then(|path| Some((File::create_new(&path).ok()?, path)));
            let random = || tempfile::Builder::new().prefix(PREFIX).make_in(folder, |path| File::create_new(path));
            reserved.map_or_else(|| Ok(random()?.keep()?), Ok)
        })?;
        if let Ok(existing) = fs::metadata(&self.target) {
            file.set_permissions(existing.permissions())?;
        }
        Ok((file, draft))
    }

    /// Writes the contents without replacing the file yet.
    pub fn stage(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Staged<'_>, Problem> {
        let failed = |error: io::Error| unwritable(&self.path, error);
        if self.is_stream {
            let stream = File::options().write(true).open(&self.target).map_err(failed)?;
            return fill(&stream, write).map(|()| Staged { output: self, draft: None }).map_err(failed);
        }
        let (file, draft) = self.draft().map_err(failed)?;
        let (kind, mut new_setup) = (self.reservation.as_ref().map(|reservation| reservation.kind), None);
        match kind {
            Some(FileKind::Setup) => {
                let text = new_setup.insert(Vec::new());
                write(text).and_then(|()| (&file).write_all(&[&text[..], checksum::line(text).as_bytes()].concat()))
            }
            // It is there for the day on which the machine goes down.
            Some(FileKind::Partial) => fill(&file, write).and_then(|()| file.sync_data()),
            _ => fill(&file, write),
        }
        .map_err(failed)?;
        // A run is long enough for a user to have written there since.
        kind.map_or(Ok(()), |kind| self.admit(kind, new_setup.as_deref()))?;
        Ok(Staged { output: self, draft: Some(draft) })
    }
}

impl Staged<'_> {
    /// Puts the contents in their place, in one step.
    pub fn commit(self) -> Result<(), Problem> {
        let Some(draft) = &self.draft else { return Ok(()) };
        fs::rename(draft.path(), &self.output.target).map_err(|error| unwritable(&self.output.path, error))
    }

    /// Puts several in their places, so that a signal leaves all of them old or all new.
    pub fn commit_all(staged: Vec<Self>) -> Result<(), Problem> {
        uninterrupted(|| staged.into_iter().try_for_each(Self::commit))
    }
}
