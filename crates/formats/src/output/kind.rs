//! The kinds of file that are written, and telling whether an existing file is an earlier one of a kind.

use super::checksum::{self, Checksum, Comment};
use crate::tester::is_testbench;
use crate::{NetlistFormat, are_models, setup};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

/// A kind is told from this much of a file's start.
const HEAD_BYTES: u64 = 1 << 16;

/// What an output holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    /// `.pat` or `.test`.
    Patterns,
    /// The work of a run so far.
    Partial,
    /// Patterns as STIL.
    Stil,
    /// Patterns as a Verilog testbench.
    Testbench,
    /// Patterns as CSV.
    TesterCycles,
    /// Our own fault list.
    FaultList,
    /// The index of a folder of certificates.
    Certificates,
    /// The HTML report.
    Report,
    /// A set-up.
    Setup,
    /// A netlist.
    Netlist(NetlistFormat),
    /// Simulation models of cells.
    Models,
    /// One fault's miter, as DIMACS.
    Miter,
    /// A drawing, as SVG.
    Svg,
    /// A drawing, for Graphviz.
    Dot,
    /// The table of `compare`, in any of its formats.
    Comparison,
    /// Patterns or responses, as Atalanta or quaigh has them.
    CompatPatterns,
    /// Atalanta's log.
    CompatLog,
    /// Atalanta's list of faults.
    CompatFaults,
}

/// What is at an output's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Earlier {
    /// Nothing, or an output of this kind that shows no sign of an edit.
    Replaceable,
    /// A file with no checksum, which a user may as well have written. It has this hash.
    Unsure(u128),
    Edited,
    Foreign,
}

/// Whether a netlist is laid out as our writers lay it out. They write no comment but the name in `.bench`.
fn has_our_layout(format: NetlistFormat, head: &str) -> bool {
    let is_bare = |line: &str| !line.is_empty() && !line.starts_with('#');
    match format {
        NetlistFormat::Bench | NetlistFormat::Blif => head.lines().skip(1).all(is_bare),
        NetlistFormat::BinaryAiger | NetlistFormat::AsciiAiger => true,
        NetlistFormat::Verilog => {
            let mut lines =
                head.rsplit_once('\n').unwrap_or_default().0.lines().take_while(|&line| line != "endmodule");
            let opens = lines.next().is_some_and(|line| line.starts_with("module ") && line.ends_with('('));
            // The header has a port's bare name on each line, and the body a statement.
            let is_port = |line: &str| {
                line.strip_prefix("    ").is_some_and(|name| !name.trim_end_matches([',', ')', ';', ' ']).contains(' '))
            };
            let is_statement = |line: &str| line.starts_with("  ") && line.ends_with(';') && !line.contains(" //");
            opens && lines.all(|line| is_port(line) || is_statement(line))
        }
    }
}

impl FileKind {
    /// What it is called in a message.
    pub(super) fn noun(self) -> &'static str {
        match self {
            Self::Patterns | Self::CompatPatterns => "a pattern file",
            Self::Partial => "the work of a run",
            Self::Stil => "a STIL file",
            Self::Testbench => "a testbench",
            Self::TesterCycles => "a table of tester cycles",
            Self::FaultList | Self::CompatFaults => "a fault list",
            Self::Certificates => "an index of certificates",
            Self::Report => "a report",
            Self::Setup => "a set-up",
            Self::Netlist(_) => "a netlist",
            Self::Models => "cell models",
            Self::Miter => "a miter",
            Self::Svg | Self::Dot => "a drawing",
            Self::Comparison => "a table of engines",
            Self::CompatLog => "a log",
        }
    }

    /// A checksum goes only where every reader of the format takes it for a comment.
    pub(super) fn comment(self) -> Option<Comment> {
        use NetlistFormat::{AsciiAiger, Bench, BinaryAiger, Blif, Verilog};
        match self {
            Self::Patterns | Self::Partial | Self::CompatPatterns => Some(Comment::SecondLine("* ")),
            Self::FaultList | Self::Certificates => Some(Comment::SecondLine("# ")),
            Self::Miter => Some(Comment::SecondLine("c ")),
            Self::Setup | Self::Netlist(Bench | Blif) => Some(Comment::LastLine("# ", "")),
            Self::Stil | Self::Testbench | Self::Models | Self::Dot | Self::Netlist(Verilog) => {
                Some(Comment::LastLine("// ", ""))
            }
            Self::Report | Self::Svg => Some(Comment::LastLine("<!-- ", " -->")),
            Self::Netlist(BinaryAiger | AsciiAiger) => Some(Comment::AigerSection),
            Self::TesterCycles | Self::Comparison | Self::CompatLog | Self::CompatFaults => None,
        }
    }

    /// Whether a file opens as one of this kind does.
    fn opens(self, path: &Path, head: &str) -> bool {
        let opens_with = |openings: &[&str]| openings.iter().any(|opening| head.starts_with(opening));
        match self {
            Self::Patterns | Self::Partial => opens_with(&["* atpg-sat patterns, format"]),
            Self::Stil => opens_with(&["STIL "]) && head.contains("\n  Source \"atpg-sat\";\n"),
            Self::Testbench => is_testbench(path),
            Self::TesterCycles => opens_with(&["cycle,pattern,phase,"]),
            Self::FaultList => opens_with(&["# atpg-sat faults, format"]),
            Self::Certificates => opens_with(&["# atpg-sat certificates, format"]),
            Self::Report => opens_with(&["<!doctype html>\n<html lang=en>\n"]) && head.contains("</h1><span>atpg-sat "),
            Self::Setup => opens_with(&[setup::OPENING]),
            Self::Netlist(NetlistFormat::Verilog) => {
                head.lines().any(|line| line.starts_with("module ")) && !is_testbench(path) && !are_models(path)
            }
            Self::Netlist(NetlistFormat::Bench) => opens_with(&["# "]) && !opens_with(&["# atpg-sat ", setup::OPENING]),
            Self::Netlist(NetlistFormat::Blif) => opens_with(&[".model "]),
            Self::Netlist(NetlistFormat::BinaryAiger) => opens_with(&["aig "]),
            Self::Netlist(NetlistFormat::AsciiAiger) => opens_with(&["aag "]),
            Self::Models => are_models(path),
            Self::Miter => opens_with(&["c atpg-sat miter of "]),
            Self::Svg => head.contains("<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n<defs>"),
            Self::Dot => opens_with(&["digraph fault {\n  rankdir=LR;\n  labelloc=t;\n"]),
            Self::Comparison => {
                let titles = head.split([',', ' ']).filter(|title| !title.is_empty());
                titles.take(4).eq(["circuit", "engine", "faults", "detected"])
                    || opens_with(&["{\"format\":1,\"command\":\"compare\""])
            }
            // A flow that changes over to us still has the other tool's files.
            Self::CompatPatterns => {
                opens_with(&["* Test patterns, written by atpg-sat", "* Name of circuit:"])
                    || opens_with(&["* "]) && head.contains("* generated by quaigh")
            }
            Self::CompatLog => opens_with(&["* "]) && head.contains("* Number of faults detected by each test pattern"),
            Self::CompatFaults => {
                let whole_lines = head.rsplit_once('\n').map_or(head, |(lines, _)| lines);
                whole_lines.lines().all(|line| line.ends_with(" /0") || line.ends_with(" /1"))
            }
        }
    }

    /// Looks at what an output of this kind would replace.
    pub(super) fn earlier(self, path: &Path) -> io::Result<Earlier> {
        let mut file = match File::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Earlier::Replaceable),
            opened => opened?,
        };
        let mut head = Vec::new();
        (&file).take(HEAD_BYTES).read_to_end(&mut head)?;
        let head = String::from_utf8_lossy(&head);
        // Scripts make an empty file to get a name.
        if head.is_empty() {
            return Ok(Earlier::Replaceable);
        } else if !self.opens(path, &head) {
            return Ok(Earlier::Foreign);
        } else if self.comment().is_none() {
            return Ok(Earlier::Replaceable);
        }
        file.rewind()?;
        Ok(match (checksum::check(BufReader::new(file))?, self) {
            (Checksum::Broken, _) => Earlier::Edited,
            (Checksum::Missing(_), Self::Netlist(format)) if !has_our_layout(format, &head) => Earlier::Foreign,
            (Checksum::Missing(_), Self::Netlist(NetlistFormat::Verilog)) => Earlier::Replaceable,
            // A set-up is meant to be edited, and the other netlist formats leave little room for a style.
            (Checksum::Missing(hash), Self::Setup | Self::Netlist(_)) => Earlier::Unsure(hash),
            (Checksum::Intact | Checksum::Missing(_), _) => Earlier::Replaceable,
        })
    }
}
