//! What the header lines of our pattern files and of our tables have in common.

use crate::source::Decoding;
use atpg_sat_netlist::{AtSpeed, FaultModel, Launch, Problem, Settings, take_quoted};
use std::io::{self, Write};

/// The keys of the lists of held ports, each with its level.
pub(crate) const HELD: [(&str, bool); 2] = [("held-at-0", false), ("held-at-1", true)];

/// The scan modes. A table that names several is taken to be for the first.
pub(crate) const SCAN_MODES: [&str; 3] = ["chains", "none", "full"];

/// The key of the line that names a fault model. Files for stuck-at faults have none.
pub(crate) const FAULT_MODEL: &str = "fault-model";

/// The keys of the lines that say what the tester does at speed.
pub(crate) const LAUNCH: &str = "launch";
pub(crate) const FAST_PORTS: &str = "fast-ports";

/// What a file says about the test that it belongs to.
#[derive(Clone, Debug, Default)]
pub struct Stated {
    /// The scan mode: `full`, `chains` or `none`.
    pub scan: Option<&'static str>,
    /// The ports that it holds, unless it goes through chains.
    pub holds: Vec<(String, bool)>,
    /// Its set-up for chains.
    pub settings: Settings,
    /// What its tester does at speed.
    pub at_speed: Option<AtSpeed>,
}

/// The number of a file's format, unless it is later than the latest that is known.
pub(crate) fn check_version(version: &str, latest: u32) -> Result<u32, Problem> {
    version.parse().ok().filter(|format| (1..=latest).contains(format)).ok_or_else(|| {
        let message = format!(
            "the file has format {}, and this release reads such a file up to format {latest}",
            Problem::quote(version)
        );
        Problem::error("format-version", message, "use a later release of atpg-sat")
    })
}

pub(crate) fn parse_fault_model(name: &str) -> Result<FaultModel, Problem> {
    FaultModel::ALL.into_iter().find(|model| model.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
        let message = format!("the file is for the fault model {}", Problem::quote(name));
        let remedy = format!("this release knows {}", FaultModel::ALL.map(FaultModel::name).join(", "));
        Problem::error("fault-model", message, remedy)
    })
}

/// Names any fault model but stuck-at, on a header line that starts with `mark`.
pub(crate) fn write_fault_model(out: &mut dyn Write, mark: char, model: FaultModel) -> io::Result<()> {
    if model == FaultModel::StuckAt { Ok(()) } else { writeln!(out, "{mark} {FAULT_MODEL}: {}", model.name()) }
}

/// The keys and values of the lines that say what the tester does at speed.
pub(crate) fn at_speed_notes(AtSpeed { launch, fast_ports }: AtSpeed) -> [(&'static str, &'static str); 2] {
    [(LAUNCH, launch.name()), (FAST_PORTS, if fast_ports { "yes" } else { "no" })]
}

/// Writes those lines, each after `mark`.
pub(crate) fn write_at_speed(out: &mut dyn Write, mark: char, at_speed: AtSpeed) -> io::Result<()> {
    at_speed_notes(at_speed).into_iter().try_for_each(|(key, value)| writeln!(out, "{mark} {key}: {value}"))
}

/// Takes what a header line says, if it is one of them.
pub(crate) fn read_at_speed(key: &str, value: &str, at_speed: &mut Option<AtSpeed>) -> Result<(), Problem> {
    let wrong =
        |remedy: &str| Problem::error("syntax", format!("{} is no value of `{key}`", Problem::quote(value)), remedy);
    if key.eq_ignore_ascii_case(LAUNCH) {
        let launch = Launch::ALL.into_iter().find(|launch| launch.name().eq_ignore_ascii_case(value));
        at_speed.get_or_insert_default().launch = launch.ok_or_else(|| wrong("write `capture`, `shift` or `any`"))?;
    } else if key.eq_ignore_ascii_case(FAST_PORTS) {
        let position = ["no", "yes"].iter().position(|answer| answer.eq_ignore_ascii_case(value));
        at_speed.get_or_insert_default().fast_ports = position.ok_or_else(|| wrong("write `yes` or `no`"))? == 1;
    }
    Ok(())
}

/// The ports that a line holds, each with its level. There are none unless its key is one of [`HELD`].
pub(crate) fn holds(key: &str, value: &str, decoding: Decoding) -> Result<Vec<(String, bool)>, Problem> {
    let Some((_, level)) = HELD.into_iter().find(|(known, _)| key.eq_ignore_ascii_case(known)) else {
        return Ok(Vec::new());
    };
    Ok(split_names(value, decoding)?.into_iter().map(|name| (name, level)).collect())
}

pub(crate) fn split_names(mut text: &str, decoding: Decoding) -> Result<Vec<String>, Problem> {
    decoding.check_names(text)?;
    let mut names = Vec::new();
    while !text.is_empty() {
        let broken = || {
            Problem::error(
                "syntax",
                format!("the name at {} is not a JSON string", Problem::quote(text)),
                "close its quotes",
            )
        };
        let (name, rest) = if text.starts_with('"') {
            take_quoted(text).ok_or_else(broken)?
        } else {
            let (name, rest) = text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()));
            (name.to_owned(), rest)
        };
        names.push(name);
        text = rest.trim_start();
    }
    Ok(names)
}
