//! `convert`.

use crate::options::options;
use crate::pattern_files::PatternFormat;
use crate::runs::claims::{Claims, names};
use crate::runs::outputs::stage_netlist;
use crate::{Circuit, Coverage, Error, Netlist, Patterns, Summary, flaws, session};
use atpg_sat_formats::{Staged, write_models};
use atpg_sat_netlist::Problem;
use serde::Serialize;
use std::fmt;
use std::path::PathBuf;

options! {
    /// The options of [`convert`].
    ConvertOptions { output: Vec<PathBuf> }
    /// A file of patterns, which are then written in place of the netlist.
    patterns: Option<PathBuf>,
    /// The `.v` file for simulation models of the netlist's cells.
    models: Option<PathBuf>,
}

/// The result of [`convert`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Converted {
    /// What every command says.
    #[serde(flatten)]
    pub summary: Summary,
    /// The circuit.
    #[serde(skip)]
    pub circuit: Circuit,
}

/// Writes a netlist or its patterns in other formats, or models of its cells.
pub fn convert(netlist: impl Into<Netlist>, options: &ConvertOptions) -> Result<Converted, Error> {
    let netlist = netlist.into();
    session::run("convert", &options.shared(), |session, _| {
        session.start_from(&netlist.design, &netlist.origin);
        let (circuit, patterns) = match &options.patterns {
            Some(path) => netlist.settle_with(path, session).map(|(circuit, patterns)| (circuit, Some(patterns)))?,
            None => (netlist.settle_plain(session)?, None),
        };
        session.introduce(&circuit);
        session.report_all(patterns.iter().flat_map(|patterns| patterns.warnings.clone()));
        let mut claims = Claims::of(&circuit);
        claims.keep(&options.patterns);
        let mut claim = |path| match patterns {
            Some(_) => claims.patterns(path, &circuit).map(|(format, file)| (Some(format), file)),
            None => claims.netlist(path).map(|file| (None, file)),
        };
        let outputs = options.output.iter().map(|path| claim(path)).collect::<Result<Vec<_>, Problem>>()?;
        let models = options.models.as_deref().map(|path| claims.models(path)).transpose()?;

        let is_for_tester =
            outputs.iter().any(|(format, _)| format.is_some_and(|format| format != PatternFormat::Plain));
        if let Some((patterns, path)) = patterns.as_ref().zip(options.patterns.as_deref()).filter(|_| is_for_tester) {
            session.report_all(flaws::no_responses(&patterns.rows, path));
            session.report_all(flaws::no_functional_period(patterns));
        }
        let mut staged: Vec<Staged> = Vec::new();
        for (format, file) in &outputs {
            staged.push(match patterns.as_ref().zip(*format) {
                Some((patterns, format)) => patterns.stage(format, file)?,
                None => stage_netlist(file, circuit.design(), session)?,
            });
        }
        if let Some(file) = &models {
            staged.push(file.stage(|out| write_models(out, circuit.design()))?);
        }
        Staged::commit_all(staged)?;
        let written = names(outputs.iter().map(|(_, file)| file).chain(&models));
        let mut summary = session.summary(&Coverage::unknown(&circuit), patterns.as_ref().map_or(0, Patterns::len));
        if let Some(patterns) = &patterns {
            summary = summary.with_captures(circuit.setup(), patterns.rows.all_cycles());
        }
        Ok(Converted { summary: Summary { written, ..summary }, circuit })
    })
}

impl fmt::Display for Converted {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.summary.display(&self.summary.heading(), f)
    }
}
