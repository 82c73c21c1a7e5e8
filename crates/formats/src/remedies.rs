//! The errors for Verilog that is no netlist, and the commands that turn it into one.

use atpg_sat_netlist::Problem;
use std::path::Path;

/// The code of an error that synthesis can mend.
pub(crate) const RTL: &str = "rtl";

const TRANSISTORS: [&str; 11] =
    ["nmos", "pmos", "cmos", "rnmos", "rpmos", "rcmos", "tranif0", "tranif1", "rtranif0", "rtranif1", "trireg"];
/// What only a simulator can run.
#[rustfmt::skip]
const FOR_SIMULATION: [&str; 13] = [
    "assign", "deassign", "disable", "event", "force", "forever", "fork", "real", "realtime", "release", "table", "time",
    "wait",
];
const LEAVE_OUT: &str = "leave a memory or macro out with `--black-box`";

/// The refusal of something that synthesis has yet to turn into gates. [`Synthesis`] completes its remedy.
pub(crate) fn not_gate_level(what: &str) -> Problem {
    Problem::error(
        RTL,
        format!("{what} is RTL, not part of a gate-level netlist"),
        format!("give the cell's Liberty file with `--lib`, or {LEAVE_OUT}"),
    )
}

/// The refusal of something that no synthesis turns into gates.
pub(crate) fn not_synthesizable(what: &str) -> Problem {
    let remedy = "give the netlist and not a testbench; for a cell or a macro, give its Liberty file with `--lib`, or name it with `--black-box`";
    Problem::error("simulation-only", format!("{what} is for a simulator, and no gates do that"), remedy)
}

/// The refusal of a keyword. `place` says where it stands.
pub(crate) fn unread_keyword(word: &str, place: &str) -> Problem {
    let what = format!("`{word}`{place}");
    if TRANSISTORS.contains(&word) {
        let remedy = "give its cell's Liberty file with `--lib`, or name that cell with `--black-box`";
        Problem::error("switch-level", format!("{what} belongs to a model of transistors, which is not read"), remedy)
    } else if FOR_SIMULATION.contains(&word) {
        not_synthesizable(&what)
    } else {
        not_gate_level(&what)
    }
}

/// A name without what could end its quotes in a command, or what a terminal would obey.
fn tamed(name: &str) -> String {
    name.chars().filter(|&c| !c.is_control() && !matches!(c, '\'' | '"')).collect()
}

/// A file's name as one word of a shell command.
pub(crate) fn shell_word(name: &str) -> String {
    format!("'{}'", tamed(name))
}

/// What Yosys needs to synthesize a design.
pub(crate) struct Synthesis<'a> {
    /// The files with its modules, each with whether it is BLIF. The netlist's own is the last. Libraries of cells are
    /// left out, since Yosys reads no primitives, and it keeps the instances that it does not know.
    pub(crate) files: Vec<(&'a str, bool)>,
    pub(crate) defines: &'a [String],
    pub(crate) top: Option<&'a str>,
    pub(crate) black_boxes: &'a [String],
}

/// A name as one word of a Yosys command.
fn word(name: &str) -> String {
    tamed(name).replace([' ', ';', '#'], "")
}

/// The command that runs these steps, turns what they have read into gates, and names the result after a file.
fn yosys(steps: &[String], top: Option<&str>, file: &str) -> String {
    let top = top.map_or("-auto-top".to_owned(), |top| format!("-top {}", word(top)));
    let name = Path::new(file).file_name().unwrap_or_default().to_string_lossy();
    // The modules of other files must not be defined again, since those files may be given again.
    let flatten = if steps.iter().filter(|step| step.starts_with("read_")).count() > 1 { " -flatten" } else { "" };
    let (steps, stem) = (steps.join("; "), word(name.split('.').next().unwrap_or_default()));
    format!(
        "yosys -p '{steps}; hierarchy {top}; proc; synth{flatten} -run coarse:check; write_verilog -noattr {stem}.gates.v'"
    )
}

/// The remedy for a design in a format that Yosys reads with this command.
pub(crate) fn conversion(command: &str, file: &str) -> String {
    format!("write it as Verilog: {}", yosys(&[format!("{command} \"{}\"", tamed(file))], None, file))
}

impl Synthesis<'_> {
    pub(crate) fn remedy(&self) -> String {
        let defines: String = self.defines.iter().map(|define| format!("-D{} ", word(define))).collect();
        let read = |&(file, is_blif): &(&str, bool)| match is_blif {
            true => format!("read_blif \"{}\"", tamed(file)),
            false => format!("read_verilog -sv -icells {defines}\"{}\"", tamed(file)),
        };
        let mut steps: Vec<String> = self.files.iter().map(read).collect();
        steps.extend(self.black_boxes.iter().map(|name| format!("blackbox {}", word(name))));
        format!(
            "synthesize it first: {}; or {LEAVE_OUT}",
            yosys(&steps, self.top, self.files.last().map_or("", |last| last.0))
        )
    }
}
