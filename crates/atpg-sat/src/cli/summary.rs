//! What a command has found. Its JSON form is part of the interface.

use super::insert::Inserted;
use super::losses::Losses;
use super::power::{Covering, Savings};
use crate::Counts;
use atpg_sat_flow::{self as flow, Stages};
use atpg_sat_netlist::{Chain, Design, Problem, Setup, Verdict};
use serde::{Serialize, Serializer};
use std::collections::BTreeMap;
use std::time::Duration;

pub(super) const FORMAT: u32 = 1;

#[derive(Debug, Serialize)]
pub(super) struct Summary {
    pub(super) format: u32,
    pub(super) command: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) engine: Option<&'static str>,
    pub(super) scan: &'static str,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) chains: Vec<ChainSize>,
    /// Why the work ended early.
    pub(super) stopped: Option<&'static str>,
    pub(super) circuit: Size,
    #[serde(serialize_with = "counts")]
    pub(super) faults: Counts,
    #[serde(serialize_with = "counts")]
    pub(super) collapsed: Counts,
    pub(super) patterns: usize,
    pub(super) fault_coverage: f64,
    pub(super) test_coverage: f64,
    pub(super) efficiency: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) mismatches: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) patterns_before: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sequences: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sequences_before: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) transitions: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) transitions_before: Option<u64>,
    #[serde(flatten)]
    pub(super) covering: Option<Covering>,
    #[serde(flatten)]
    pub(super) savings: Option<Savings>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) lower_bound: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) minimal: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) specified_bits: Option<usize>,
    #[serde(rename = "yield", skip_serializing_if = "Option::is_none")]
    pub(super) process_yield: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) defect_level: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) certificates: Option<usize>,
    /// The collapsed redundant faults, by name.
    #[serde(rename = "redundant_faults", skip_serializing_if = "Option::is_none")]
    pub(super) redundant: Option<Vec<String>>,
    #[serde(flatten)]
    pub(super) verification: Option<Verification>,
    #[serde(flatten)]
    pub(super) optimization: Option<Optimization>,
    #[serde(flatten)]
    pub(super) work: Option<Work>,
    #[serde(flatten)]
    pub(super) structure: Option<Structure>,
    #[serde(flatten)]
    pub(super) explanation: Option<Explanation>,
    #[serde(flatten)]
    pub(super) justified: Option<Justified>,
    #[serde(flatten)]
    pub(super) inserted: Option<Inserted>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) costs: Option<Vec<Cost>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) losses: Option<Losses>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(super) dry_run: bool,
    pub(super) written: Vec<String>,
    pub(super) problems: Vec<Problem>,
    #[serde(serialize_with = "seconds")]
    pub(super) seconds: Duration,
    #[serde(serialize_with = "stages")]
    pub(super) stages: Stages,
}

#[derive(Debug, Serialize)]
pub(super) struct Size {
    pub(super) name: String,
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    pub(super) flip_flops: usize,
    pub(super) gates: usize,
}

#[derive(Debug, Serialize)]
pub(super) struct ChainSize {
    #[serde(rename = "in")]
    pub(super) input: String,
    #[serde(rename = "out")]
    pub(super) output: String,
    pub(super) length: usize,
}

/// The ports' duties in a test through chains, by the keys of a set-up file.
#[derive(Debug, Default, Serialize)]
pub(super) struct Duties {
    pub(super) clocks: BTreeMap<String, u8>,
    pub(super) resets: BTreeMap<String, u8>,
    pub(super) hold: BTreeMap<String, u8>,
    pub(super) shift: BTreeMap<String, u8>,
    pub(super) capture: BTreeMap<String, u8>,
    /// The pairs of clocks that never pulse in one capture.
    pub(super) joined: Vec<[String; 2]>,
    /// The registers that the `init` sequence leaves constant.
    pub(super) constants: BTreeMap<String, u8>,
}

/// How often an engine had to go back.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Work {
    pub(super) backtracks: Option<u64>,
    pub(super) conflicts: Option<u64>,
}

impl From<flow::Work> for Work {
    fn from(flow::Work { backtracks, conflicts }: flow::Work) -> Self {
        Self { backtracks, conflicts }
    }
}

/// What `check` adds.
#[derive(Debug, Serialize)]
pub(super) struct Structure {
    pub(super) top: Option<String>,
    pub(super) sites: &'static str,
    pub(super) cells: BTreeMap<String, usize>,
    pub(super) scan_cells: usize,
    pub(super) latches: usize,
    pub(super) clock_gates: usize,
    pub(super) black_boxes: usize,
    pub(super) physical_cells: usize,
    pub(super) three_state_nets: usize,
    pub(super) depth: usize,
    pub(super) circuit_hash: String,
    pub(super) setup_hash: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) setup: Option<Duties>,
}

/// Something that keeps faults from being detected, and about how many.
#[derive(Debug, Serialize)]
pub(super) struct Cost {
    pub(super) kind: &'static str,
    pub(super) name: String,
    pub(super) faults: usize,
}

/// What `explain` adds.
#[derive(Debug, Serialize)]
pub(super) struct Explanation {
    pub(super) site: String,
    pub(super) stuck_at: u8,
    pub(super) class: &'static str,
    pub(super) reason: &'static str,
    pub(super) representative: String,
    pub(super) cube: Option<String>,
    /// Without scan: the inputs of each cycle of a test.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sequence: Option<Vec<String>>,
    pub(super) path: Vec<Step>,
    pub(super) observed_at: Option<String>,
    /// The position of that among the responses, if a path leads there.
    #[serde(skip)]
    pub(super) column: Option<usize>,
    #[serde(skip)]
    pub(super) verdict: Verdict,
    /// The cube's specified bits, by name.
    #[serde(skip)]
    pub(super) inputs: Vec<(String, char)>,
}

/// What `verify` adds.
#[derive(Debug, Default, Serialize)]
pub(super) struct Verification {
    pub(super) verified: bool,
    pub(super) failures: usize,
    pub(super) certificates: usize,
    pub(super) confirmed: usize,
    pub(super) unchecked: usize,
}

/// What `optimize` adds.
#[derive(Debug, Serialize)]
pub(super) struct Optimization {
    pub(super) lines_before: usize,
    pub(super) lines_after: usize,
    pub(super) gates_before: usize,
    pub(super) gates_after: usize,
    pub(super) depth_before: usize,
    pub(super) depth_after: usize,
    pub(super) undetectable_before: usize,
    pub(super) undetectable_after: usize,
    pub(super) unclassified: usize,
    pub(super) removed: usize,
    pub(super) kept: Vec<String>,
    pub(super) equivalent: bool,
}

/// What `justify` adds.
#[derive(Debug, Serialize)]
pub(super) struct Justified {
    pub(super) cube: String,
    pub(super) minimum: bool,
    pub(super) lines: Vec<LineValue>,
}

#[derive(Debug, Serialize)]
pub(super) struct LineValue {
    pub(super) line: String,
    pub(super) value: u8,
}

/// A site on a sensitized path.
#[derive(Debug, Serialize)]
pub(super) struct Step {
    pub(super) site: String,
    pub(super) good: u8,
    pub(super) faulty: u8,
}

/// What a command prints in place of a summary when it cannot use its input.
#[derive(Debug, Serialize)]
pub(super) struct Refusal<'a> {
    format: u32,
    command: &'a str,
    problems: Vec<Problem>,
}

impl<'a> Refusal<'a> {
    pub(super) fn new(command: &'a str, problems: Vec<Problem>) -> Self {
        Self { format: FORMAT, command, problems }
    }
}

impl Summary {
    pub(super) fn new(
        command: &'static str,
        design: &Design,
        setup: &Setup,
        faults: Counts,
        collapsed: Counts,
        patterns: usize,
    ) -> Self {
        let size = |chain: &Chain| ChainSize {
            input: design.input_name(chain.input).to_owned(),
            output: design.output_name(chain.output).to_owned(),
            length: chain.cells.len(),
        };
        Self {
            format: FORMAT,
            command,
            scan: setup.scan(),
            chains: setup.protocol().iter().flat_map(|protocol| &protocol.chains).map(size).collect(),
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
            mismatches: None,
            patterns_before: None,
            sequences: None,
            sequences_before: None,
            transitions: None,
            transitions_before: None,
            covering: None,
            savings: None,
            lower_bound: None,
            minimal: None,
            specified_bits: None,
            justified: None,
            process_yield: None,
            defect_level: None,
            certificates: None,
            redundant: None,
            verification: None,
            optimization: None,
            engine: None,
            work: None,
            structure: None,
            explanation: None,
            inserted: None,
            costs: None,
            losses: None,
            dry_run: false,
            written: Vec::new(),
            problems: Vec::new(),
            seconds: Duration::ZERO,
            stages: Stages::default(),
        }
    }
}

/// Each class with its count, and the total first.
pub(super) fn rows(counts: &Counts) -> [(&'static str, usize); 7] {
    [
        ("total", counts.total),
        ("detected", counts.detected),
        ("testable", counts.testable),
        ("redundant", counts.redundant),
        ("untestable", counts.untestable),
        ("aborted", counts.aborted),
        ("undetected", counts.undetected),
    ]
}

pub(super) fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("every key is a string") + "\n"
}

fn counts<S: Serializer>(counts: &Counts, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(rows(counts))
}

fn rounded(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e6
}

pub(super) fn seconds<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(rounded(*time))
}

fn stages<S: Serializer>(stages: &Stages, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(stages.0.iter().map(|&(stage, time)| (stage, rounded(time))))
}
