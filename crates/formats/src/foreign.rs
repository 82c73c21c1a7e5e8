//! Naming a well-known format that was given where it cannot be read.
//!
//! Invariant: this is asked only once a file has been refused, so no guess here keeps a file from being read.

use crate::Source;
use crate::remedies::conversion;
use atpg_sat_netlist::Problem;

/// A signature is looked for in this many of the first lines.
const HEAD_LINES: usize = 200;

/// What a file was given as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Netlist,
    Library,
    Patterns,
    Faults,
}

#[derive(Clone, Copy)]
enum Remedy {
    /// It is read, but only in this role.
    Read(Option<Role>, &'static str),
    Text(&'static str),
    /// Yosys reads it with this command.
    Yosys(&'static str),
}

const WRITE_STIL: Remedy = Remedy::Text("have the tool that made it write STIL");
const WRITE_NETLIST: Remedy = Remedy::Text("have the tool that made it write a gate-level Verilog netlist");
const GIVE_CELLS: Remedy = Remedy::Text("give the cells' Liberty file or their Verilog models with `--lib`");
const GIVE_PATTERNS: Remedy =
    Remedy::Read(Some(Role::Patterns), "give it after the netlist, as in `simulate CIRCUIT FILE`");

/// Each format has its name, and sets of lines of which it needs all of one. A line is given by its start, in lower case.
#[rustfmt::skip]
const FORMATS: &[(&str, &[&[&str]], Remedy)] = &[
    ("STIL", &[&["stil 1"]], GIVE_PATTERNS),
    ("an extended VCD waveform", &[&["$var port"]], Remedy::Text("dump a plain one, with `$dumpvars` in place of `$dumpports`")),
    ("a VCD waveform", &[&["$timescale"], &["$enddefinitions"]], GIVE_PATTERNS),
    ("a file of Tessent's ASCII patterns", &[&["ascii_pattern_file_version"]], GIVE_PATTERNS),
    ("a file of WGL patterns", &[&["waveform ", "signal"]], WRITE_STIL),
    ("a file of SVF commands", &[&["sir ", "sdr "], &["enddr "], &["trst o"]], WRITE_STIL),
    ("a file of FAN_ATPG's own patterns", &[&["_num_of_pattern_"]], Remedy::Text("write them with its `write_to_STIL`")),
    ("a file of TDL patterns", &[&["connect p,"], &["connect p ,"]], WRITE_STIL),
    ("a Teradyne pattern file", &[&["import tset"], &["vm_vector"]], WRITE_STIL),
    ("a file of Advantest's AVC vectors", &[&["format ", "r1 "]], WRITE_STIL),
    ("a VHDL design", &[&["library ieee"], &["entity ", "port"], &["architecture "]], Remedy::Text("synthesize it, and write the result as Verilog")),
    ("an EDIF netlist", &[&["(edif "]], WRITE_NETLIST),
    ("an SDF file of delays", &[&["(delayfile"]], Remedy::Text("leave it out, since no delays are needed; `--sdc` takes false and multicycle paths")),
    ("a SPEF file of parasitics", &[&["*spef"]], WRITE_NETLIST),
    ("a netlist of transistors in SPICE or CDL", &[&[".subckt ", ".ends"]], WRITE_NETLIST),
    ("a DEF layout", &[&["design ", "units distance"], &["design ", "diearea"]], Remedy::Text("write its netlist with OpenROAD's `write_verilog`")),
    ("a LEF library, which has no logic", &[&["macro ", "size "], &["layer ", "type routing"]], GIVE_CELLS),
    ("a design in Yosys's JSON", &[&["\"creator\": \"yosys"]], Remedy::Yosys("read_json")),
    ("a design in Yosys's RTLIL", &[&["autoidx "],  &["attribute \\", "module "]], Remedy::Yosys("read_rtlil")),
    ("a library of Tessent's cell models", &[&["model ", "primitive"], &["model_format_version"]], GIVE_CELLS),
    ("a library in genlib", &[&["gate ", "pin "]], GIVE_CELLS),
    ("a PLA table", &[&[".i ", ".o "]], Remedy::Text("turn it into BLIF with ABC's `read_pla` and `write_blif`")),
    ("a UDFM file of cell-aware faults", &[&["udfm"]], Remedy::Text("`--fault-model cell-aware` takes every input row of every cell")),
    ("a BSDL description", &[&["use std_1149"]], WRITE_NETLIST),
    ("a file of SDC constraints", &[&["create_clock "], &["set_false_path "]], Remedy::Read(None, "give it with `--sdc`")),
];

/// The error that names a refused file's format, if that is well known and is not read in this role.
pub(crate) fn by_name(source: &Source, role: Role) -> Option<Problem> {
    let start =
        |line: &str| line.split_whitespace().take(3).map(|word| word.to_ascii_lowercase() + " ").collect::<String>();
    let head: Vec<(u32, String)> =
        source.lines().take(HEAD_LINES).map(|(number, line)| (number, start(line))).collect();
    let find = |opening: &&str| head.iter().find(|(_, line)| line.starts_with(opening)).map(|&(number, _)| number);
    // Verilog has words of many other formats, and is never one of them.
    let is_verilog = source.text().contains("endmodule");
    let (format, line, remedy) = FORMATS.iter().filter(|_| !is_verilog).find_map(|&(format, signatures, remedy)| {
        let line = signatures.iter().find_map(|lines| lines.iter().map(find).min().flatten())?;
        Some((format, line, remedy))
    })?;
    let wanted = match role {
        Role::Netlist => "a netlist",
        Role::Library => "a library",
        Role::Patterns => "patterns",
        Role::Faults => "a fault list",
    };
    let remedy = match remedy {
        Remedy::Read(read_as, _) if read_as == Some(role) => return None,
        Remedy::Read(_, text) | Remedy::Text(text) => text.to_owned(),
        Remedy::Yosys(command) => conversion(command, &source.name),
    };
    Some(
        Problem::error("other-format", format!("this is {format}, which is not read as {wanted}"), remedy)
            .at(line)
            .in_file(&source.name),
    )
}
