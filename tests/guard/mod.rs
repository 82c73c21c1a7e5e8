//! The guard against wrong answers: random designs with gated clocks, latches, logic resets and three-state nets,
//! judged by Icarus Verilog on cell models of their own.
//!
//! It uses only the command line and the documented files, so it holds whatever the code behind them becomes.
//! `ATPG_SEEDS=FIRST..END` chooses other seeds than the usual few.

mod delays;
mod exceptions;
mod icarus;
mod insertion;
mod judged;
mod sequences;

use crate::support::{Folder, chosen_seeds, repository};
use atpg_sat_testkit::{Mixed, Purpose, random_mixed_design};
use serde_json::Value;
use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A design in a scratch folder, as `d.v`.
pub struct Case {
    pub folder: Folder,
    pub design: Mixed,
    pub seed: u64,
}

impl Case {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        let (folder, design) = (Folder::new(), random_mixed_design(seed, purpose));
        for name in ["cells.lib", "cells.v"] {
            folder.copy(&repository().join("tests/guard").join(name), name);
        }
        folder.write("d.v", design.schematic.verilog());
        folder.write("d.toml", &design.setup);
        Self { folder, design, seed }
    }

    pub fn json(&self, command: &str, rest: &str) -> Value {
        self.folder.json(&format!("{command} d.v {rest} --lib cells.lib --threads 1 -q"))
    }

    /// The faults that a list calls detected.
    pub fn detected(&self, list: &str) -> BTreeSet<String> {
        let rows = self.folder.fault_rows(list).into_iter().filter(|row| row[2] == "detected");
        rows.map(|row| format!("{}/{}", row[0], row[1])).collect()
    }
}

/// Runs a check on every seed, and names all that fail.
fn for_each_seed(usual: impl Iterator<Item = u64>, purpose: Purpose, check: impl Fn(&Case)) {
    let seeds: Vec<u64> = chosen_seeds().map_or_else(|| usual.collect(), Iterator::collect);
    assert!(!seeds.is_empty());
    let fails = |&seed: &u64| {
        let case = Case::new(seed, purpose);
        let has_failed = catch_unwind(AssertUnwindSafe(|| check(&case))).is_err();
        if has_failed {
            println!("seed {seed}:\n{}{}", case.design.schematic.verilog(), case.design.setup);
        }
        has_failed
    };
    let failed: Vec<u64> = seeds.into_iter().filter(fails).collect();
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
}
