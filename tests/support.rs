//! Running the program in a scratch folder.

use serde_json::Value;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub fn benchmarks() -> PathBuf {
    let folder = env::var_os("ATPG_BENCHMARKS").expect("set ATPG_BENCHMARKS to the folder of the benchmark data");
    repository().join(folder)
}

/// The seeds that `ATPG_SEEDS=FIRST..END` chooses in place of the usual few.
pub fn chosen_seeds() -> Option<Range<u64>> {
    let text = env::var("ATPG_SEEDS").ok()?;
    let (first, end) = text.split_once("..").expect("ATPG_SEEDS is FIRST..END");
    Some(first.parse().unwrap()..end.parse().unwrap())
}

pub struct Folder(tempfile::TempDir);

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    /// A folder that holds the example circuit as `acc.bench`.
    pub fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.copy(&repository().join("benchmarks/circuits/accumulator.bench"), "acc.bench");
        folder
    }

    /// One that also holds `counter.v` and `cells.lib`.
    pub fn with_cells() -> Self {
        let folder = Self::new();
        ["counter.v", "cells.lib"]
            .iter()
            .for_each(|name| folder.copy(&repository().join("benchmarks/circuits").join(name), name));
        folder
    }

    /// The output of an outside tool that must succeed.
    pub fn must(&self, tool: &str, arguments: &[&str]) -> String {
        let ran = finish(self.tool(tool).args(arguments));
        assert_eq!(ran.status, 0, "{tool}: {}{}", ran.out, ran.err);
        ran.out
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn copy(&self, from: &Path, name: &str) {
        self.write(name, fs::read(from).unwrap());
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn program(&self) -> Command {
        self.tool(env!("CARGO_BIN_EXE_atpg-sat"))
    }

    pub fn tool(&self, name: &str) -> Command {
        let mut command = Command::new(name);
        command.current_dir(self.0.path()).env_remove("RUST_LOG");
        command
    }

    /// Runs the program with arguments that are separated by spaces.
    pub fn run(&self, arguments: &str) -> Ran {
        finish(self.program().args(arguments.split_whitespace()))
    }

    /// The summary of a run that must succeed.
    pub fn json(&self, arguments: &str) -> Value {
        let ran = self.run(&format!("{arguments} --json"));
        assert_eq!(ran.status, 0, "{arguments}: {}", ran.err);
        serde_json::from_str(&ran.out).unwrap()
    }

    /// The rows of a fault list, each as its six columns.
    pub fn fault_rows(&self, name: &str) -> Vec<Vec<String>> {
        let text = self.read(name);
        let rows = text.lines().filter(|line| !line.starts_with('#')).skip(1);
        rows.map(|row| row.split('\t').map(str::to_owned).collect()).collect()
    }
}

pub fn finish(command: &mut Command) -> Ran {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { status: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
}
