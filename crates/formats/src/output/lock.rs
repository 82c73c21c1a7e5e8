//! Keeping two runs from writing one file.
//!
//! The lock is the system's, on a hidden file beside the output. It ends with the process, however that ends.

use super::scratch::{Entry, PREFIX, Scratch};
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use twox_hash::XxHash3_128;

/// The sole right to write a file.
#[derive(Debug)]
pub(super) struct Lock {
    /// It is dropped first, so that no run locks a file that is about to go.
    name: Scratch,
    _file: File,
}

/// Whether the holder before us has not removed the file since we opened it.
#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let opened = file.metadata()?;
    Ok(fs::metadata(path).is_ok_and(|named| (named.dev(), named.ino()) == (opened.dev(), opened.ino())))
}

#[cfg(not(unix))]
fn is_still_at(_: &File, path: &Path) -> io::Result<bool> {
    fs::exists(path)
}

fn open_locked(path: &Path) -> io::Result<File> {
    loop {
        // A file that another user's killed run has left can still be locked.
        let file = File::options().append(true).create(true).open(path);
        let file = file.or_else(|error| File::open(path).map_err(|_| error))?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => return Err(io::ErrorKind::WouldBlock.into()),
            // Some network file systems have no locks, and runs must still work there.
            Err(TryLockError::Error(_)) => return Ok(file),
            Ok(()) if is_still_at(&file, path)? => return Ok(file),
            Ok(()) => {}
        }
    }
}

impl Lock {
    /// The error is `WouldBlock` if a live run has the lock.
    pub(super) fn take(target: &Path) -> io::Result<Self> {
        // The output's own name may be as long as a name can be.
        let hash = XxHash3_128::oneshot(target.file_name().unwrap_or_default().as_encoded_bytes());
        let path = target.with_file_name(format!("{PREFIX}{:016x}.lock", hash as u64));
        let (file, name) = Scratch::new(Entry::File, || Ok((open_locked(&path)?, path)))?;
        let lock = Self { name, _file: file };
        // Only a run that was killed leaves its draft, which is a folder for certificates.
        _ = fs::remove_file(lock.draft()).or_else(|_| fs::remove_dir_all(lock.draft()));
        Ok(lock)
    }

    /// The name of the holder's draft.
    pub(super) fn draft(&self) -> PathBuf {
        self.name.path().with_extension("draft")
    }
}
