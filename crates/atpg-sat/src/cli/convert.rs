//! `atpg-sat convert`.

use super::args::Convert;
use super::claims::Claims;
use super::session::Session;
use super::summary::Summary;
use crate::pattern_files::PatternFormat;
use crate::{Coverage, Patterns, Scan};
use atpg_sat_formats::{NetlistFormat, OutputFile, Staged, write_models};
use atpg_sat_netlist::{Design, Problem};

pub(super) fn run(args: &Convert, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let (circuit, patterns) = match &args.patterns {
        Some(path) => {
            session.load_with_patterns(&args.netlist, path).map(|(circuit, patterns)| (circuit, Some(patterns)))?
        }
        None => {
            session.warn_of_no_test(&args.netlist);
            let design = session.read(&args.netlist)?;
            (session.lower(design, crate::LoadOptions { scan: Scan::Full, ..args.netlist.options() })?, None)
        }
    };
    let mut claims = Claims::new(&args.netlist, circuit.design(), args.patterns.as_deref());
    let mut claim = |path| match patterns {
        Some(_) => claims.patterns(path, &circuit).map(|(format, file)| (Some(format), file)),
        None => claims.netlist(path).map(|file| (None, file)),
    };
    let outputs = args.output.iter().map(|path| claim(path)).collect::<Result<Vec<_>, Problem>>()?;
    let models = args.models.as_deref().map(|path| claims.models(path)).transpose()?;

    let is_for_tester = outputs.iter().any(|(format, _)| format.is_some_and(|format| format != PatternFormat::Plain));
    if let Some((patterns, path)) = patterns.as_ref().zip(args.patterns.as_deref()).filter(|_| is_for_tester) {
        session.warn_of_no_responses(&patterns.rows, path);
    }
    let mut staged: Vec<Staged> = Vec::new();
    for (format, file) in &outputs {
        staged.push(match patterns.as_ref().zip(*format) {
            Some((patterns, format)) => patterns.stage(format, file)?,
            None => stage_netlist(file, circuit.design(), &mut session)?,
        });
    }
    if let Some(file) = &models {
        staged.push(file.stage(|out| write_models(out, circuit.design()))?);
    }
    Staged::commit_all(staged)?;
    let written =
        outputs.iter().map(|(_, file)| file).chain(&models).map(|file| file.path().display().to_string()).collect();
    Ok(Summary { written, ..session.finish(&Coverage::unknown(&circuit), patterns.as_ref().map_or(0, Patterns::len)) })
}

/// Writes a netlist beside its place, and reports what its format cannot keep.
pub(super) fn stage_netlist<'a>(
    file: &'a OutputFile,
    design: &Design,
    session: &mut Session,
) -> Result<Staged<'a>, Problem> {
    let (contents, warnings) = NetlistFormat::of(file.path())?.render(design)?;
    warnings.into_iter().for_each(|warning| session.report(warning.in_file(file.path().display())));
    file.stage(|out| out.write_all(&contents))
}
