//! A scan design in a scratch folder, as `d.v`.

use crate::support::{Folder, Ran, benchmarks, finish, repository};
use atpg_sat_formats::Source;
use serde_json::Value;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// The project's own designs, each with the options that it needs.
pub const OWN: [(&str, &str); 8] = [
    ("two_clocks", ""),
    ("both_edges", ""),
    ("clock_gates", ""),
    ("unknowns", ""),
    ("logic_resets", ""),
    ("buses", ""),
    ("unlocked", "--setup unlocked.toml"),
    ("shared_pins", "--scan chains"),
];

pub struct Bench {
    pub folder: Folder,
    libraries: &'static str,
}

impl Bench {
    /// A design on the project's own cells.
    pub fn of(text: &str) -> Self {
        let folder = Folder::with_cells();
        for name in ["scan.lib", "unlocked.toml"] {
            folder.copy(&repository().join("benchmarks/circuits/scan").join(name), name);
        }
        folder.write("d.v", text);
        Self { folder, libraries: "--lib cells.lib --lib scan.lib" }
    }

    pub fn example(name: &str) -> Self {
        Self::of(&std::fs::read_to_string(repository().join(format!("benchmarks/circuits/scan/{name}.v"))).unwrap())
    }

    /// An example with one piece of its text replaced.
    pub fn edited(name: &str, from: &str, to: &str) -> Self {
        let bench = Self::example(name);
        bench.edit("d.v", "d.v", from, to);
        bench
    }

    /// One of the benchmark data, with Yosys's models of its cells as `models.v`.
    pub fn real(netlist: &str, library: &str) -> Self {
        let bench = Self { folder: Folder::new(), libraries: "--lib cells.lib" };
        bench.unpack(&format!("netlists/{netlist}"), "d.v");
        bench.unpack(&format!("lib/{library}"), "cells.lib");
        let script = "read_liberty -ignore_miss_func cells.lib; write_verilog -noattr models.v";
        bench.folder.must("yosys", &["-q", "-p", script]);
        bench
    }

    /// Makes room for the project's own models, since `--models` replaces no other tool's file.
    pub fn drop_models(&self) {
        std::fs::remove_file(self.folder.path("models.v")).unwrap();
    }

    pub fn unpack(&self, path: &str, name: &str) {
        self.folder.write(name, Source::read(&benchmarks().join("designs").join(path)).unwrap().text());
    }

    /// Copies a file with the first `from` replaced.
    pub fn edit(&self, name: &str, copy: &str, from: &str, to: &str) {
        let text = self.folder.read(name);
        assert!(text.contains(from), "{name} has no {from}");
        self.folder.write(copy, text.replacen(from, to, 1));
    }

    pub fn run(&self, command: &str, rest: &str) -> Ran {
        self.folder.run(&format!("{command} d.v {rest} {}", self.libraries))
    }

    pub fn json(&self, command: &str, rest: &str) -> Value {
        self.folder.json(&format!("{command} d.v {rest} {}", self.libraries))
    }

    /// The message of a run that must be refused.
    pub fn refusal(&self, command: &str, rest: &str) -> String {
        let ran = self.run(command, rest);
        assert_eq!(ran.status, 2, "{command} {rest}: {}{}", ran.out, ran.err);
        ran.err
    }

    /// The class and the reason of a fault in `f.tsv`.
    pub fn class(&self, site: &str, value: u8) -> String {
        let row = self.folder.fault_rows("f.tsv").into_iter().find(|row| row[0] == site && row[1] == value.to_string());
        row.unwrap()[2..4].join(" ").trim().to_owned()
    }

    /// The stimulus and the response of each cycle in a file.
    pub fn rows(&self, name: &str) -> Vec<[String; 2]> {
        let text = self.folder.read(name);
        let fields = text.lines().filter(|line| !line.starts_with('*')).map(|line| line.split(' ').collect::<Vec<_>>());
        fields.map(|fields| [fields[1], fields.get(2).unwrap_or(&"")].map(str::to_owned)).collect()
    }

    /// Compiles a testbench with a netlist and `models.v`, and runs it.
    pub fn icarus(&self, testbench: &str, netlist: &str, arguments: &[&str]) -> Ran {
        // A large design takes seconds to compile, and most are run several times.
        let sources = [testbench, netlist, "models.v"];
        let compiled = format!(
            "{:x}.vvp",
            BuildHasherDefault::<DefaultHasher>::new().hash_one(sources.map(|name| self.folder.read(name)))
        );
        if !self.folder.path(&compiled).exists() {
            self.folder.must("iverilog", &[&["-o", &compiled], &sources[..]].concat());
        }
        finish(self.folder.tool("vvp").args(["-n", &compiled]).args(arguments))
    }
}
