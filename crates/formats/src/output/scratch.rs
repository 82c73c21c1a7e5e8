//! The drafts and locks that a run has on disk.
//!
//! Invariant: each is on one list from before it exists until it is gone, so a signal can remove them all.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};

/// What every such name starts with.
pub(crate) const PREFIX: &str = ".atpg-sat-";

/// What a path holds, and so how it is removed.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Entry {
    File,
    /// A folder, with all that is in it.
    Tree,
    /// A folder that stays once it holds anything.
    EmptyFolder,
}

static LISTED: Mutex<Vec<(PathBuf, Entry)>> = Mutex::new(Vec::new());
/// Whoever reads this is in a step that must not be left half done.
static STEPS: RwLock<()> = RwLock::new(());

fn listed() -> MutexGuard<'static, Vec<(PathBuf, Entry)>> {
    LISTED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Nothing more can be done about a path that will not go.
fn remove(path: &Path, entry: Entry) {
    _ = match entry {
        Entry::File => fs::remove_file(path),
        Entry::Tree => fs::remove_dir_all(path),
        Entry::EmptyFolder => fs::remove_dir(path),
    };
}

/// A path that is removed when this is dropped, or when the run is abandoned.
#[derive(Debug)]
pub(crate) struct Scratch(PathBuf);

impl Scratch {
    /// `make` creates the entry, and gives its path.
    pub(crate) fn new<T>(entry: Entry, make: impl FnOnce() -> io::Result<(T, PathBuf)>) -> io::Result<(T, Self)> {
        let mut listed = listed();
        let (made, path) = make()?;
        listed.push((path.clone(), entry));
        Ok((made, Self(path)))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let mut listed = listed();
        if let Some(position) = listed.iter().rposition(|(path, _)| *path == self.0) {
            remove(&self.0, listed.remove(position).1);
        }
    }
}

/// Runs a short step that [`abandon`] waits for, such as putting all outputs in their places. Steps must not nest.
pub fn uninterrupted<T>(step: impl FnOnce() -> T) -> T {
    let _running = STEPS.read().unwrap_or_else(PoisonError::into_inner);
    step()
}

/// Removes every draft and lock, and ends the process before another can be made.
pub fn abandon(status: i32) -> ! {
    let _no_more_steps = STEPS.write().unwrap_or_else(PoisonError::into_inner);
    let listed = listed();
    // A folder is listed before what it holds.
    listed.iter().rev().for_each(|(path, entry)| remove(path, *entry));
    std::process::exit(status)
}
