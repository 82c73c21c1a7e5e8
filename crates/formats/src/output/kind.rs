//! The kinds of file that are written, and telling the kind of a file that is there.

use crate::tester::{SVF_OPENING, is_testbench};
use crate::{Source, are_models, bsdl, def, sdc, setup};
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

/// A signature is looked for in this much of a file's start.
const HEAD_BYTES: u64 = 1 << 16;
/// A larger file is not parsed to see whether it is a set-up.
const LARGEST_SETUP_BYTES: u64 = 1 << 20;

/// What an output holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// `.pat` or `.test`, also as Atalanta or quaigh has them.
    Patterns,
    /// The work of a run so far.
    Partial,
    /// Patterns as STIL.
    Stil,
    /// Patterns as a Verilog testbench.
    Testbench,
    /// Patterns as CSV.
    TesterCycles,
    /// Patterns as SVF.
    Svf,
    /// Scan chains as DEF.
    ScanDef,
    /// Timing constraints as SDC.
    Constraints,
    /// The description of a test access port.
    Bsdl,
    /// A fault list, ours or Atalanta's.
    FaultList,
    /// The index of a folder of certificates.
    Certificates,
    /// The HTML report.
    Report,
    /// A set-up.
    Setup,
    /// A netlist. Ours have no signature, so no file is ever found to be one.
    Netlist,
    /// Simulation models of cells.
    Models,
    /// One fault's miter, as DIMACS.
    Miter,
    /// A drawing, as SVG or for Graphviz.
    Drawing,
    /// The table of `compare`, in any of its formats.
    Comparison,
    /// Atalanta's log.
    Log,
}

impl FileKind {
    /// What it is called in a message.
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Patterns => "a pattern file",
            Self::Partial => "the saved work of a run",
            Self::Stil => "a STIL file",
            Self::Testbench => "a testbench",
            Self::TesterCycles => "a table of tester cycles",
            Self::Svf => "an SVF file",
            Self::ScanDef => "a SCANDEF file",
            Self::Constraints => "timing constraints",
            Self::Bsdl => "a BSDL file",
            Self::FaultList => "a fault list",
            Self::Certificates => "an index of certificates",
            Self::Report => "a report",
            Self::Setup => "a set-up",
            Self::Netlist => "a netlist",
            Self::Models => "cell models",
            Self::Miter => "a miter",
            Self::Drawing => "a drawing",
            Self::Comparison => "a table of engines",
            Self::Log => "a log",
        }
    }

    /// Whether a file is of this kind, and was written by us.
    pub fn is_ours(self, path: &Path) -> bool {
        Self::by_signature(path) == Some(self)
    }

    /// The kind that a file opens as, where only our writers open a file so.
    fn by_signature(path: &Path) -> Option<Self> {
        let mut head = Vec::new();
        File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)).ok()?;
        let head = String::from_utf8_lossy(&head);
        let opens = |opening: &str| head.starts_with(opening);
        let titles = head.split([',', ' ']).filter(|title| !title.is_empty()).take(4);
        let signatures = [
            (
                Self::Log,
                opens("* ")
                    && !opens("* atpg-sat ")
                    && head.contains("* Number of faults detected by each test pattern"),
            ),
            (Self::Patterns, opens("* atpg-sat patterns, format")),
            (Self::Patterns, opens("* Test patterns, written by atpg-sat") || opens("* Name of circuit:")),
            (Self::Stil, opens("STIL ") && head.contains("\n  Source \"atpg-sat\";\n")),
            (Self::Testbench, is_testbench(path)),
            (Self::TesterCycles, opens("cycle,pattern,phase,")),
            (Self::Svf, opens(SVF_OPENING)),
            (Self::ScanDef, opens(def::OPENING)),
            (Self::Constraints, opens(sdc::OPENING)),
            (Self::Bsdl, opens(bsdl::OPENING)),
            (Self::FaultList, opens("# atpg-sat faults, format")),
            (Self::Certificates, opens("# atpg-sat certificates, format")),
            (Self::Report, opens("<!doctype html>\n") && head.contains("</h1><span>atpg-sat ")),
            (Self::Setup, opens(setup::OPENING)),
            (Self::Models, are_models(path)),
            (Self::Miter, opens("c atpg-sat miter")),
            (
                Self::Drawing,
                opens("<") && head.contains("<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n<defs>"),
            ),
            (Self::Drawing, opens("digraph fault {\n  rankdir=LR;\n  labelloc=t;\n")),
            (Self::Comparison, titles.eq(["circuit", "engine", "faults", "detected"])),
            (Self::Comparison, opens("{\"format\":1,\"command\":\"compare\"")),
        ];
        signatures.into_iter().find_map(|(kind, is_met)| is_met.then_some(kind))
    }

    /// The kind of the file at `target`, which the user calls `name`, if there is one and it can be told.
    pub(super) fn found_at(name: &Path, target: &Path) -> Option<Self> {
        // Scripts make an empty file to get a name.
        let length = fs::metadata(target).ok().map(|found| found.len()).filter(|&length| length > 0)?;
        let ends_in = |wanted: &str| {
            [name, target].iter().filter_map(|path| path.extension()).any(|end| end.eq_ignore_ascii_case(wanted))
        };
        let reads_as_setup =
            || length <= LARGEST_SETUP_BYTES && Source::read(target).is_ok_and(|source| setup::is_setup(&source));
        match Self::by_signature(target) {
            None | Some(Self::Patterns) if ends_in("partial") => Some(Self::Partial),
            None if ends_in("toml") || reads_as_setup() => Some(Self::Setup),
            kind => kind,
        }
    }
}
