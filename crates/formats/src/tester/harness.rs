//! What every testbench has: the design between a vector of inputs and one of outputs, and Verilog's spellings.

use super::pins;
use crate::source::opens_with;
use crate::verilog::{identifier, is_writable};
use atpg_sat_netlist::{Design, Problem};
use foldhash::HashMap;
use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::Path;

/// Simulators limit the length of a token.
const LONGEST_LITERAL: usize = 1000;

pub(super) const SCAN_SIGNATURE: &str = "// A self-checking scan testbench, written by atpg-sat.";
pub(super) const SEQUENCE_SIGNATURE: &str = "// A self-checking sequence testbench, written by atpg-sat.";

/// Whether a file is an earlier testbench, which a new one may replace.
pub fn is_testbench(path: &Path) -> bool {
    opens_with(path, SCAN_SIGNATURE) || opens_with(path, SEQUENCE_SIGNATURE)
}

/// Why no testbench can be written for a design, if that is so.
pub fn testbench_problem(design: &Design) -> Option<Problem> {
    let mut names = design.declared_ports().iter().map(|(port, _)| port.name.as_str()).chain(design.module());
    let (message, remedy) = match design.module() {
        _ if design.declared_ports().is_empty() => {
            ("a testbench needs a Verilog netlist", "write one with `convert`, and test that")
        }
        Some("tb") => ("the top module is called `tb`, as the testbench is", "give it another name"),
        _ if names.any(|name| !name.chars().all(is_writable)) => (
            "the name of the top module or of a port holds a character that not every simulator takes",
            "rename it, or write STIL",
        ),
        _ => return None,
    };
    Some(Problem::error("output-format", message, remedy))
}

pub(super) fn literal(bits: impl IntoIterator<Item = char>) -> String {
    let bits: Vec<char> = bits.into_iter().map(|bit| bit.to_ascii_lowercase()).collect();
    let parts: Vec<String> =
        bits.chunks(LONGEST_LITERAL).map(|part| format!("{}'b{}", part.len(), String::from_iter(part))).collect();
    if parts.len() == 1 { parts.concat() } else { format!("{{{}}}", parts.join(",\n      ")) }
}

fn string(text: &str) -> String {
    let mut quoted = String::from('"');
    for byte in text.bytes() {
        match (byte.is_ascii_graphic() || byte == b' ') && !b"\"\\`".contains(&byte) {
            true => quoted.push(char::from(byte)),
            // Writing to a string cannot fail.
            false => _ = write!(quoted, "\\{byte:03o}"),
        }
    }
    quoted + "\""
}

pub(super) fn task(out: &mut dyn Write, head: &str, statements: impl IntoIterator<Item = String>) -> io::Result<()> {
    writeln!(out, "  task {head};\n    begin")?;
    statements.into_iter().try_for_each(|statement| writeln!(out, "      {statement}"))?;
    writeln!(out, "    end\n  endtask\n")
}

/// A task that prints the name with an index.
pub(super) fn naming_task(out: &mut dyn Write, name: &str, names: Vec<&str>) -> io::Result<()> {
    let cases = names.into_iter().enumerate().map(|(at, name)| format!("  {at}: $write(\"%s\", {});", string(name)));
    let statements =
        ["case (index)".to_owned()].into_iter().chain(cases).chain(["  default: ;", "endcase"].map(str::to_owned));
    task(out, &format!("{name}(input integer index)"), statements)
}

/// Declares `in` and `out`, and puts the design between them.
pub(super) fn connect(out: &mut dyn Write, design: &Design) -> io::Result<()> {
    writeln!(out, "  reg [0:INPUTS-1] in;\n  wire [0:OUTPUTS-1] out;\n  supply0 ground;\n  supply1 power;")?;
    let pins = pins(design);
    for (position, pin) in pins.iter().enumerate() {
        write!(out, "  wire p{position};")?;
        pin.input.map(|input| write!(out, " assign p{position} = in[{input}];")).transpose()?;
        pin.output.map(|output| write!(out, " assign out[{output}] = p{position};")).transpose()?;
        writeln!(out)?;
    }
    let positions: HashMap<&str, usize> = pins.iter().map(|pin| pin.name).zip(0..).collect();
    let (mut unused, mut connections) = (0, Vec::new());
    for (port, _) in design.declared_ports() {
        let wire = |bit: String| match (positions.get(bit.as_str()), design.supply_level(&bit)) {
            (Some(position), _) => format!("p{position}"),
            (None, Some(level)) => if level { "power" } else { "ground" }.to_owned(),
            (None, None) => {
                unused += 1;
                format!("unused{}", unused - 1)
            }
        };
        let wires: Vec<String> = port.bit_names().into_iter().map(wire).collect();
        let wires = if wires.len() == 1 { wires.concat() } else { format!("{{{}}}", wires.join(", ")) };
        connections.push(format!("    .{}({wires})", identifier(&port.name)));
    }
    (0..unused).try_for_each(|position| writeln!(out, "  wire unused{position};"))?;
    writeln!(out, "\n  {} dut (\n{}\n  );\n", identifier(design.module().unwrap_or_default()), connections.join(",\n"))
}
