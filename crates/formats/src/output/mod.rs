//! Files that are replaced whole or not at all, and never by accident.

mod checksum;
mod kind;
mod lock;
pub(crate) mod scratch;

pub use checksum::is_edited;
pub use kind::FileKind;
pub use scratch::{abandon, uninterrupted};

use atpg_sat_netlist::Problem;
use kind::Earlier;
use lock::Lock;
use scratch::{Entry, PREFIX, Scratch};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// A place that was found writable. Nothing on disk has changed yet.
#[derive(Debug)]
pub struct OutputFile {
    /// As the user named it.
    path: PathBuf,
    /// With links followed, so that a link stays a link.
    target: PathBuf,
    /// A device or a pipe cannot be replaced, and is written directly.
    is_stream: bool,
    kind: Option<FileKind>,
    reservation: Option<Reservation>,
}

/// A place that no other run may write, with what was there when it was taken.
#[derive(Debug)]
struct Reservation {
    lock: Lock,
    earlier: Earlier,
    version: Option<Version>,
}

/// A file's length and the time of its last change.
type Version = (u64, SystemTime);

fn version(path: &Path) -> Option<Version> {
    fs::metadata(path).ok().and_then(|found| Some((found.len(), found.modified().ok()?)))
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

impl OutputFile {
    /// Checks that a file can be written here, so that no work is done in vain.
    pub fn claim(path: &Path) -> Result<Self, Problem> {
        let existing = fs::metadata(path).ok();
        match &existing {
            Some(found) if found.is_dir() => return Err(unwritable(path, "it is a folder")),
            Some(found) if !found.is_file() => {
                let (path, target) = (path.to_owned(), path.to_owned());
                return Ok(Self { path, target, is_stream: true, kind: None, reservation: None });
            }
            Some(found) if found.permissions().readonly() => return Err(unwritable(path, "it is read-only")),
            _ => {}
        }
        let target = resolve(path).map_err(|error| unwritable(path, error))?;
        let output = Self { path: path.to_owned(), target, is_stream: false, kind: None, reservation: None };
        output.draft().map_err(|error| unwritable(path, error.kind()))?;
        Ok(output)
    }

    /// Says what the file will hold, so that it gets a checksum. It still replaces whatever is there.
    #[must_use]
    pub fn holding(self, kind: FileKind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// The same, but that it replaces only an unedited output of its kind, and no other run may write it meanwhile.
    pub fn reserve(self, kind: FileKind) -> Result<Self, Problem> {
        self.locked(kind, |file| file.admit(kind))
    }

    /// The same for an input that the user has asked to be replaced, whoever wrote it.
    pub fn reserve_in_place(self, kind: FileKind) -> Result<Self, Problem> {
        self.locked(kind, |_| Ok(Earlier::Replaceable))
    }

    fn locked(self, kind: FileKind, admit: impl FnOnce(&Self) -> Result<Earlier, Problem>) -> Result<Self, Problem> {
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
        let reservation = Reservation { lock, version: version(&self.target), earlier: admit(&self)? };
        Ok(Self { reservation: Some(reservation), ..self.holding(kind) })
    }

    fn refusal(&self, replaced: &str) -> Problem {
        let remedy = "give the output another name, or delete the file if you do not need it";
        Problem::error("overwrite", format!("this output would replace {replaced}"), remedy)
            .in_file(self.path.display())
    }

    /// What is there now, unless it is plain that it must stay.
    fn admit(&self, kind: FileKind) -> Result<Earlier, Problem> {
        match kind.earlier(&self.target) {
            Ok(Earlier::Foreign) => {
                Err(self.refusal(&format!("a file that atpg-sat did not write as {}", kind.noun())))
            }
            Ok(Earlier::Edited) => Err(self.refusal("a file that was edited after atpg-sat wrote it")),
            Ok(earlier) => Ok(earlier),
            Err(error) => Err(self.refusal(&format!("a file that cannot be read: {error}"))),
        }
    }

    /// Checks that contents with this hash may take the place. A run is long enough for a user to write there.
    fn admit_contents(&self, hash: u128) -> Result<(), Problem> {
        let Some((kind, reservation)) = self.kind.zip(self.reservation.as_ref()) else { return Ok(()) };
        let is_unchanged = version(&self.target) == reservation.version;
        match if is_unchanged { reservation.earlier } else { self.admit(kind)? } {
            Earlier::Unsure(earlier) if earlier != hash => {
                Err(self
                    .refusal(&format!("{} that differs, and has no checksum to show that it is unedited", kind.noun())))
            }
            _ => Ok(()),
        }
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

    /// Whether writing it would replace a file that holds anything.
    pub fn is_occupied(&self) -> bool {
        !self.is_stream && version(&self.target).is_some_and(|(length, _)| length > 0)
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
            return checksum::fill(&stream, None, write).map(|_| Staged { output: self, draft: None }).map_err(failed);
        }
        let (file, draft) = self.draft().map_err(failed)?;
        let hash = checksum::fill(&file, self.kind.and_then(FileKind::comment), write).map_err(failed)?;
        if self.kind == Some(FileKind::Partial) {
            // It is there for the day on which the machine goes down.
            file.sync_data().map_err(failed)?;
        }
        self.admit_contents(hash)?;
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
