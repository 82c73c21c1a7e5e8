//! What the result of every command begins with. Its JSON form is part of the interface.

use crate::words::{counted, entry, figure, grouped, quoted, wrote};
use crate::{Class, Counts, FaultModel, Launch, Problem, Scan, Stopped};
use atpg_sat_netlist::{Chain, Design, Protocol, Setup};
use serde::{Serialize, Serializer};
use std::fmt;
use std::time::Duration;

/// The version of the results' JSON form.
pub const JSON_FORMAT: u32 = 1;

/// What every command says of its run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    pub(crate) format: u32,
    /// The command, as the program names it.
    pub command: &'static str,
    /// The scan mode, which is never `Auto`.
    pub scan: Scan,
    /// The fault model.
    pub fault_model: FaultModel,
    /// For transition faults: how they are launched.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub launch: Option<Launch>,
    /// For those too: whether inputs change and outputs are measured at speed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fast_ports: Option<bool>,
    /// The chains that the test goes through.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub chains: Vec<ChainSize>,
    /// Through chains: the shifts of one load.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shift_length: Option<usize>,
    /// Through chains, from a command that has patterns: all cycles of their test, as a tester file has them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tester_cycles: Option<u64>,
    /// Why the work ended early.
    pub stopped: Option<Stopped>,
    /// The circuit's name and size.
    pub circuit: Size,
    /// The classes of all faults.
    pub faults: Counts,
    /// The classes, with equivalent faults counted once.
    pub collapsed: Counts,
    /// The number of patterns.
    pub patterns: usize,
    /// See [`Counts::fault_coverage`].
    pub fault_coverage: f64,
    /// See [`Counts::test_coverage`].
    pub test_coverage: f64,
    /// See [`Counts::efficiency`].
    pub efficiency: f64,
    /// The files that were written.
    pub written: Vec<String>,
    /// The warnings, with those of the inputs, and an error for each check that failed.
    pub problems: Vec<Problem>,
    /// The wall time.
    #[serde(serialize_with = "seconds")]
    pub seconds: Duration,
    /// The wall time of each stage. Their names may change between releases.
    #[serde(serialize_with = "stages")]
    pub stages: Vec<(&'static str, Duration)>,
}

/// A circuit's name and size.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Size {
    /// Its name.
    pub name: String,
    /// Its input ports.
    pub inputs: usize,
    /// Its output ports.
    pub outputs: usize,
    /// Its flip-flops and latches.
    pub flip_flops: usize,
    /// Its gates, without physical cells.
    pub gates: usize,
}

/// A scan chain's ports and length.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ChainSize {
    /// The port that feeds it.
    #[serde(rename = "in")]
    pub input: String,
    /// The port that shows its last cell.
    #[serde(rename = "out")]
    pub output: String,
    /// The number of its cells.
    pub length: usize,
}

/// How often an engine had to go back. A count that it does not keep is `None`.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Work {
    /// The backtracks of the searches on the gates.
    pub backtracks: Option<u64>,
    /// The conflicts of the SAT solver.
    pub conflicts: Option<u64>,
}

impl Work {
    pub(crate) fn of(work: atpg_sat_flow::Work) -> Self {
        Self { backtracks: work.backtracks, conflicts: work.conflicts }
    }
}

impl Summary {
    pub(crate) fn new(
        command: &'static str,
        design: &Design,
        setup: &Setup,
        [faults, collapsed]: [Counts; 2],
        patterns: usize,
    ) -> Self {
        let size = |chain: &Chain| ChainSize {
            input: design.input_name(chain.input).to_owned(),
            output: design.output_name(chain.output).to_owned(),
            length: chain.cells.len(),
        };
        Self {
            format: JSON_FORMAT,
            command,
            scan: Scan::from_name(setup.scan()).expect("every scan mode is public"),
            fault_model: FaultModel::of(setup.fault_model),
            launch: setup.is_at_speed().then(|| Launch::of(setup.at_speed.launch)),
            fast_ports: setup.is_at_speed().then_some(setup.at_speed.fast_ports),
            chains: setup.protocol().iter().flat_map(|protocol| &protocol.chains).map(size).collect(),
            shift_length: setup.protocol().map(Protocol::longest),
            tester_cycles: None,
            stopped: None,
            circuit: Size {
                name: design.name().to_owned(),
                inputs: design.inputs().len(),
                outputs: design.outputs().len(),
                flip_flops: design.registers().len(),
                gates: design.gate_count(),
            },
            faults,
            collapsed,
            patterns,
            fault_coverage: faults.fault_coverage(),
            test_coverage: faults.test_coverage(),
            efficiency: faults.efficiency(),
            written: Vec::new(),
            problems: Vec::new(),
            seconds: Duration::ZERO,
            stages: Vec::new(),
        }
    }

    /// The same for patterns that have so many capture cycles in all.
    pub(crate) fn with_captures(self, setup: &Setup, captures: usize) -> Self {
        Self { tester_cycles: setup.protocol().map(|protocol| protocol.tester_cycles(self.patterns, captures)), ..self }
    }

    /// The flip-flops that a pattern has a column for.
    pub(crate) fn scanned(&self) -> usize {
        if self.scan == Scan::Full {
            self.circuit.flip_flops
        } else {
            self.chains.iter().map(|chain| chain.length).sum()
        }
    }

    /// The first lines of the text for people.
    pub(crate) fn heading(&self) -> Vec<String> {
        let (size, title) = (&self.circuit, quoted(&self.circuit.name));
        let parts =
            [(size.inputs, "input"), (size.outputs, "output"), (size.flip_flops, "flip-flop"), (size.gates, "gate")];
        let mut lines = vec![format!("{title}: {}", parts.map(|(number, thing)| counted(number, thing)).join(", "))];
        if let Some(longest) = self.chains.iter().map(|chain| chain.length).max() {
            let (cells, chains) = (counted(self.scanned(), "cell"), counted(self.chains.len(), "scan chain"));
            lines.push(format!("Tested through {chains} with {cells}; a load takes {}.", counted(longest, "shift")));
        } else if self.scan == Scan::None {
            lines.push(
                "Tested without scan: a pattern is one clock cycle, and each sequence starts from the unknown state."
                    .to_owned(),
            );
        } else if size.flip_flops > 0 && self.command != "convert" {
            lines.push("Coverage assumes full scan: every flip-flop is set and read directly.".to_owned());
        }
        if let Some(launch) = self.launch {
            let ports = if self.fast_ports == Some(true) { "fast ports" } else { "slow ports" };
            let by = if launch == Launch::Any { "capture or shift" } else { launch.name() };
            lines.push(format!("Transition faults, launched by {by}, with {ports}."));
        }
        lines.push(String::new());
        lines
    }

    /// The heading, and the classes that hold a fault or are `always` shown.
    pub(crate) fn classes(&self, always: &[Class]) -> Vec<String> {
        let row = |label: &str, all: usize, collapsed: usize| {
            entry(label, format!("{:>11}{:>11}", grouped(all), grouped(collapsed)))
        };
        let mut lines = self.heading();
        lines.push(entry("", format!("{:>11}{:>11}", "faults", "collapsed")));
        for ((class, all), (_, collapsed)) in self.faults.rows().zip(self.collapsed.rows()) {
            lines.extend((all > 0 || always.contains(&class)).then(|| row(class.name(), all, collapsed)));
        }
        lines.extend((self.faults.total > 0).then(|| row("total", self.faults.total, self.collapsed.total)));
        lines.push(String::new());
        lines
    }

    /// The lines that end the figures of a run.
    pub(crate) fn closing(&self, mismatches: Option<u64>) -> impl Iterator<Item = String> {
        let stopped = self.stopped.map(|cause| match cause {
            Stopped::Interrupt => entry("stopped", "by an interrupt"),
            Stopped::TimeLimit => entry("stopped", "at the time limit"),
        });
        let mismatches = mismatches.map(|count| figure("mismatches", count as usize, ""));
        let seconds = entry("seconds", format!("{:>11.3}", self.seconds.as_secs_f64()));
        [stopped, mismatches, Some(seconds)].into_iter().flatten()
    }

    /// Writes a command's text, and then the names of its files.
    pub(crate) fn display(&self, lines: &[String], f: &mut fmt::Formatter) -> fmt::Result {
        lines.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        f.write_str(&wrote(&self.written))
    }
}

fn rounded(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e6
}

pub(crate) fn seconds<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(rounded(*time))
}

fn stages<S: Serializer>(stages: &[(&str, Duration)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(stages.iter().map(|&(stage, time)| (stage, rounded(time))))
}
