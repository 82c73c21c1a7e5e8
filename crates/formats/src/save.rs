//! Writing a netlist in the format that its file's name asks for.

use crate::primitives::{self, Primitives};
use crate::{aiger, bench, blif, verilog};
use atpg_sat_netlist::{Design, Logic, Problem};
use std::path::Path;

/// A netlist format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NetlistFormat {
    /// `.bench`.
    Bench,
    /// `.blif`.
    Blif,
    /// `.aig`.
    BinaryAiger,
    /// `.aag`.
    AsciiAiger,
    /// `.v`.
    Verilog,
}

impl NetlistFormat {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Result<Self, Problem> {
        match path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase().as_str() {
            "bench" => Ok(Self::Bench),
            "blif" => Ok(Self::Blif),
            "aig" => Ok(Self::BinaryAiger),
            "aag" => Ok(Self::AsciiAiger),
            "v" | "sv" => Ok(Self::Verilog),
            _ => {
                let remedy = "end the name in `.bench`, `.blif`, `.aig`, `.aag` or `.v`";
                Err(Problem::error("output-format", "the extension names no netlist format", remedy)
                    .in_file(path.display()))
            }
        }
    }

    /// Checks that a design has nothing that this format must refuse.
    pub fn can_hold(self, design: &Design) -> Result<(), Problem> {
        if self == Self::Verilog { Ok(()) } else { primitives::check(design) }
    }

    /// The contents of a design's file, and warnings about what the format could not keep.
    pub fn render(self, design: &Design) -> Result<(Vec<u8>, Vec<Problem>), Problem> {
        let mut out = Vec::new();
        let view = (self != Self::Verilog).then(|| Primitives::of(design)).transpose()?;
        let written = match (&view, self) {
            (None, _) => verilog::write(&mut out, design),
            (Some(view), Self::Bench) => bench::write(&mut out, &view.design),
            (Some(view), Self::Blif) => blif::write(&mut out, view),
            (Some(view), _) => aiger::write(&mut out, &view.design, self == Self::BinaryAiger).map(|()| Vec::new()),
        };
        let mut warnings = written.expect("writing to memory does not fail");
        let loses_clocks = view.is_some_and(|view| {
            view.has_lost_controls || (self != Self::Blif && view.clocks.iter().any(Option::is_some))
        });
        let loses_state = self == Self::Bench && design.cells().iter().any(|cell| cell.initial != Logic::X);
        if loses_clocks || loses_state {
            let message = "the format cannot hold all of the registers' clocks, sets, resets and initial values; each is a plain flip-flop";
            warnings.push(Problem::warning(
                "controls-lost",
                message,
                "a full-scan test sees the same logic; write a `.v` file to keep them",
            ));
        }
        Ok((out, warnings))
    }
}
