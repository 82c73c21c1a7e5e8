//! Reading which faults a list names.

use super::kind::TableKind;
use super::layout::{Layout, Splitter, bare, check_model, fault, is_binary, is_transition, level, stated_model};
use crate::Source;
use crate::foreign::{Role, by_name};
use crate::hierarchy::supply_by_name;
use crate::source::Decoding;
use crate::tessent::{FaultRows, fault_rows};
use atpg_sat_netlist::{Design, DesignFault, FaultModel, Problem, Problems, TRANSITIONS};

/// The fault model of a list, if it has our comment on that, a header row, or first a transition fault. It needs no circuit.
pub fn fault_model(source: &Source) -> Result<Option<FaultModel>, Problem> {
    if let Some(list) = fault_rows(source) {
        return Ok(list?.model.map(|(_, model)| model));
    }
    let first = source.lines().map(|(_, line)| line.trim()).find(|line| !bare(line).is_empty() && !is_comment(line));
    let untitled = first.and_then(transition).map(|_| FaultModel::Transition);
    Ok(stated_model(source)?.map(|(_, model)| model).or(untitled))
}

fn is_comment(line: &str) -> bool {
    bare(line).starts_with('#') || line.starts_with("//") || line.starts_with("* ") || line == "*"
}

/// Reads our own list, also after a spreadsheet has saved it; Atalanta's `net /0` and `src->gate /1`;
/// the commercial `sa0 DS inst/pin` and `str DS inst/pin`; and Tessent's. Faults of another model are an error.
pub fn read(source: &Source, design: &Design, model: FaultModel) -> Result<Vec<DesignFault>, Vec<Problem>> {
    let read = match fault_rows(source) {
        Some(list) => tessents(source, &list?, design, model),
        None => {
            lines(source, design, model).map_err(|problems| by_name(source, Role::Faults).map_or(problems, Vec::from))
        }
    };
    let empty =
        || Problem::error("empty", "the file names no fault", "list one on each line").at(1).in_file(&source.name);
    read.and_then(|faults| if faults.is_empty() { Err(empty().into()) } else { Ok(faults) })
}

/// The fault with this site and kind. Other tools list the supplies too, which have none here.
fn unless_on_supply(
    design: &Design,
    model: FaultModel,
    name: &str,
    kind: &str,
) -> Result<Option<DesignFault>, Problem> {
    let is_supply = || match name.trim_start_matches('/') {
        port if design.supply_level(port).is_some() => true,
        path => path.rsplit_once('/').is_some_and(|(_, pin)| supply_by_name(pin).is_some()),
    };
    fault(design, model, name, kind).map(Some).or_else(|problem| if is_supply() { Ok(None) } else { Err(problem) })
}

fn tessents(
    source: &Source,
    list: &FaultRows,
    design: &Design,
    wanted: FaultModel,
) -> Result<Vec<DesignFault>, Vec<Problem>> {
    let place = |line: u32, problem: Problem| problem.at(line).in_file(&source.name);
    let (line, model) =
        list.model.unwrap_or((1, if wanted == FaultModel::Transition { wanted } else { FaultModel::StuckAt }));
    check_model(model, wanted).map_err(|problem| place(line, problem))?;
    let (kinds, mut faults, mut problems) =
        (if model == FaultModel::Transition { TRANSITIONS } else { ["0", "1"] }, Vec::new(), Problems::default());
    for (line, name, value) in &list.rows {
        match source
            .decoding
            .check_names(name)
            .and_then(|()| unless_on_supply(design, model, name, kinds[usize::from(*value)]))
        {
            Ok(fault) => faults.extend(fault),
            Err(problem) if problems.has_room_for(problem.code) => problems.push(place(*line, problem)),
            Err(_) => break,
        }
    }
    problems.into_result().map(|_| faults)
}

fn lines(source: &Source, design: &Design, model: FaultModel) -> Result<Vec<DesignFault>, Vec<Problem>> {
    let place = |line: u32, problem: Problem| problem.at(line).in_file(&source.name);
    if let Some((line, stated)) = stated_model(source)? {
        check_model(stated, model).map_err(|problem| place(line, problem))?;
    }
    let untitled = [b'\t', b','].map(|delimiter| Rows::new(Layout::untitled(delimiter)));
    let mut reader = Reader { design, decoding: source.decoding, model, table: None, untitled };
    let (mut faults, mut problems) = (Vec::new(), Problems::default());
    // A row may start with an empty cell, so its tabs are kept.
    for (number, row) in (1..).zip(source.text().lines()) {
        let (is_comment, bare) = (is_comment(row.trim()), bare(row));
        let read = if is_comment && reader.is_fault_after_all(row) {
            reader.fault(row)
        } else if let Some(Err(problem)) = TableKind::Faults.read_format(bare, model) {
            Err(problem)
        } else if bare.is_empty() || is_comment {
            continue;
        } else if let Some(layout) = Layout::of_header(row, model) {
            check_model(layout.model, model).map_err(|problem| place(number, problem))?;
            if faults.is_empty() {
                // What stands above the header is a title.
                problems = Problems::default();
            }
            reader.table = Some(Rows::new(layout));
            continue;
        } else {
            reader.fault(row)
        };
        match read {
            Ok(fault) => faults.extend(fault),
            Err(problem) if problems.has_room_for(problem.code) => problems.push(place(number, problem)),
            Err(_) => break,
        }
    }
    problems.into_result().map(|_| faults)
}

/// A line's site and kind of fault, and the model that its form is for.
type Fields<'a> = (&'a str, &'a str, FaultModel);

struct Rows<'a> {
    layout: Layout,
    splitter: Splitter<'a>,
}

impl<'a> Rows<'a> {
    fn new(layout: Layout) -> Self {
        Self { splitter: layout.splitter(), layout }
    }

    fn fields(&mut self, row: &'a str) -> Option<Fields<'_>> {
        let (layout, cells) = (&self.layout, self.splitter.split(row));
        layout.has_kind(cells).then(|| (cells.name(layout.site), cells.word(layout.kind), layout.model))
    }
}

struct Reader<'a> {
    design: &'a Design,
    decoding: Decoding,
    model: FaultModel,
    /// How to read the lines under the last header row.
    table: Option<Rows<'a>>,
    /// How to read those between tabs, and between commas, where there is no header.
    untitled: [Rows<'a>; 2],
}

impl<'a> Reader<'a> {
    /// Whether a line that looks like a comment is a fault on a site whose name starts as a comment does.
    fn is_fault_after_all(&mut self, row: &'a str) -> bool {
        let design = self.design;
        let is_site = |name: &str| row.trim_start().starts_with(name) && design.site_named(name).is_some();
        self.table.as_mut().is_some_and(|rows| rows.layout.is_quoted_row(&mut rows.splitter, row))
            || self.fields(row).is_some_and(|(name, ..)| is_site(name))
    }

    fn fault(&mut self, row: &'a str) -> Result<Option<DesignFault>, Problem> {
        let (design, decoding, wanted) = (self.design, self.decoding, self.model);
        let (name, kind, model) = self.fields(row).ok_or_else(|| {
            let remedy = match wanted {
                FaultModel::StuckAt => "write `site /0`, `sa0 -- site`, or a row of the list that `--faults` writes",
                FaultModel::Transition => {
                    "write `site/str`, `str -- site`, or a row of the list that `--faults` writes"
                }
                FaultModel::CellAware => "write `site/0110`, or a row of the list that `--faults` writes",
            };
            Problem::error("syntax", format!("{} is not a fault", Problem::quote(row.trim())), remedy)
        })?;
        decoding.check_names(name)?;
        let (found, digits) = (unless_on_supply(design, model, name, kind)?, kind.len());
        check_model(model, wanted)?;
        // Only a cell of a table can have lost its zeros, so elsewhere a lone digit for a wider cell is a stuck value.
        if self.table.is_none() && digits == 1 && found.is_some_and(|found| design.required_pins(found).count() > 1) {
            check_model(FaultModel::StuckAt, wanted)?;
        }
        Ok(found)
    }

    /// The fault that a line gives, in any of the dialects.
    fn fields(&mut self, row: &'a str) -> Option<Fields<'_>> {
        if let Some(rows) = &mut self.table {
            return rows.fields(row);
        }
        let ([tabs, commas], line, wanted) = (&mut self.untitled, row.trim(), self.model);
        let stuck_at = |(site, kind): (&'a str, &'a str)| {
            level(kind.trim_matches('"')).map(|_| (site.trim_end(), kind.trim_matches('"'), FaultModel::StuckAt))
        };
        let named = |(site, kind): (&'a str, &'a str)| {
            let model = if kind.len() > 1 { FaultModel::CellAware } else { wanted };
            is_binary(kind).then(|| (site.trim_end(), kind, model))
        };
        (tabs.fields(line))
            .or_else(|| commercial(line).and_then(stuck_at))
            .or_else(|| line.rsplit_once(char::is_whitespace).and_then(stuck_at))
            .or_else(|| line.rsplit_once('/').and_then(|parts| named(parts).or_else(|| stuck_at(parts))))
            .or_else(|| commas.fields(line))
            .or_else(|| transition(line).map(|(site, kind)| (site, kind, FaultModel::Transition)))
    }
}

/// The site and the kind of `str DS inst/pin`, or of a site before its `str` or `stf`.
fn transition(line: &str) -> Option<(&str, &str)> {
    let line = line.trim_end_matches([',', ';']);
    let last =
        line.rsplit_once(['/', ',', ';', '\t', ' ']).map(|(site, kind)| (site.trim_end(), kind.trim_matches('"')));
    [commercial(line), last].into_iter().flatten().find(|&(_, kind)| is_transition(kind))
}

/// The site and the kind of `sa0 DS inst/pin`.
fn commercial(line: &str) -> Option<(&str, &str)> {
    let is_kind = |kind: &str| kind.to_ascii_lowercase().starts_with("sa") || is_transition(kind);
    let (kind, rest) = line.split_once(char::is_whitespace).filter(|(kind, _)| is_kind(kind))?;
    let classed = rest.trim_start().split_once(char::is_whitespace).filter(|(class, _)| class.len() == 2);
    let site = classed.map_or(rest, |(_, site)| site);
    Some((site.split("   ").find(|part| !part.is_empty())?.trim(), kind))
}
