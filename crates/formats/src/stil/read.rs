//! From a file to its cycles, or to its set-up if it is a protocol file.

use super::definitions::Definitions;
use super::expand::Runner;
use super::includes::Text;
use super::names::{SETUP_NOTE, WITHOUT_SCAN_NOTE};
use super::protocol;
use super::selection::Selection;
use super::syntax::Statement;
use crate::cycles::{Recording, Step};
use crate::notes::read_at_speed;
use crate::source::Includes;
use crate::{Source, setup};
use atpg_sat_netlist::{Design, Problem, Settings};

/// The set-up of a protocol file, which has procedures and no pattern. For any other STIL there is none.
pub fn read_protocol(source: &Source, design: &Design) -> Result<Option<Settings>, Problem> {
    let includes = Includes::beside(source);
    let text = Text::read(source, &includes)?;
    let settings = text.all("Pattern").next().is_none().then(|| protocol::settings(&text, design));
    settings.transpose().map_err(|problem| text.places.place(problem))
}

pub(crate) fn read(source: &Source, design: &Design) -> Result<Recording, Problem> {
    let includes = Includes::beside(source);
    let text = Text::read(source, &includes)?;
    record(source, &text, design).map_err(|problem| text.places.place(problem))
}

fn record(source: &Source, text: &Text, design: &Design) -> Result<Recording, Problem> {
    let (selection, last) = (Selection::of(text)?, text.statements.last().map_or(1, |last| last.line));
    let definitions = Definitions::read(text, &selection, design)?;
    if text.all("Pattern").next().is_none() {
        let remedy = "if it is a protocol file, give it with `--setup`; if it was cut off, copy it again";
        return Err(Problem::error("empty", "the file has no `Pattern` block", remedy).at(last));
    }
    let mut steps = Runner::new(text, &definitions, design).patterns(text, selection.exec)?;
    let history = text.all("Header").filter_map(|header| header.find("History")).flat_map(|history| &history.block);
    let annotations = history.filter_map(|note: &Statement| Some((note.line, note.value?)));
    let notes = annotations.clone().filter_map(|(line, note)| Some((line, note.strip_prefix(SETUP_NOTE)?)));
    let notes: Vec<(u32, &str)> = notes.collect();
    let is_without_scan = annotations.clone().any(|(_, note)| note == WITHOUT_SCAN_NOTE);
    let (mut noted, mut at_speed) = (None, None);
    if is_without_scan || !notes.is_empty() {
        for (line, (key, value)) in annotations.filter_map(|(line, note)| Some((line, note.split_once(':')?))) {
            read_at_speed(key.trim(), value.trim(), &mut at_speed).map_err(|problem| problem.at(line))?;
        }
        noted = Some((setup::read_lines(source, &notes, design)?, at_speed));
    } else if steps.is_empty() {
        return Err(Problem::error("empty", "the patterns have no vector", "write the file again").at(last));
    } else {
        // In another tool's file that annotation may mean anything.
        steps.iter_mut().for_each(|step: &mut Step| step.mark.starts_sequence = false);
    }
    let has_scan =
        if noted.is_some() { !is_without_scan } else { definitions.signals.iter().any(|signal| signal.is_scan_in) };
    Ok(Recording { places: text.places.clone(), steps, chains: definitions.chains.clone(), has_scan, noted })
}
