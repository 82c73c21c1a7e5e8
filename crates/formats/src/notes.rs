//! What the header lines of our pattern files and of our tables have in common.

use crate::source::Decoding;
use atpg_sat_netlist::{FaultModel, Problem, Settings, take_quoted};
use std::io::{self, Write};

/// The keys of the lists of held ports, each with its level.
pub(crate) const HELD: [(&str, bool); 2] = [("held-at-0", false), ("held-at-1", true)];

/// The scan modes. A table that names several is taken to be for the first.
pub(crate) const SCAN_MODES: [&str; 3] = ["chains", "none", "full"];

/// The key of the line that names a fault model. Files for stuck-at faults have none.
pub(crate) const FAULT_MODEL: &str = "fault-model";

/// What a file says about the test that it belongs to.
#[derive(Clone, Debug, Default)]
pub struct Stated {
    /// The scan mode: `full`, `chains` or `none`.
    pub scan: Option<&'static str>,
    /// The ports that it holds, unless it goes through chains.
    pub holds: Vec<(String, bool)>,
    /// Its set-up for chains.
    pub settings: Settings,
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
        let remedy = format!("this release knows {}", FaultModel::ALL.map(FaultModel::name).join(" and "));
        Problem::error("fault-model", message, remedy)
    })
}

/// Names any fault model but stuck-at, on a header line that starts with `mark`.
pub(crate) fn write_fault_model(out: &mut dyn Write, mark: char, model: FaultModel) -> io::Result<()> {
    if model == FaultModel::StuckAt { Ok(()) } else { writeln!(out, "{mark} {FAULT_MODEL}: {}", model.name()) }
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
