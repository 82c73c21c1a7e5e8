//! Reading which faults a list names.

use super::table::{bare, version};
use crate::Source;
use crate::notes::check_version;
use atpg_sat_netlist::{Design, DesignFault, Problem, Problems, Site};
use std::borrow::Cow;

/// The delimiter of a table, and the columns of its sites and values.
pub(super) type Layout = (char, usize, usize);

/// Reads our own list, also after a spreadsheet has saved it; Atalanta's `net /0` and `src->gate /1`;
/// and the commercial `sa0 DS inst/pin`.
pub fn read(source: &Source, design: &Design) -> Result<Vec<DesignFault>, Vec<Problem>> {
    let (mut faults, mut problems, mut layout) = (Vec::new(), Problems::default(), None);
    // A row may start with an empty cell, so its tabs are kept.
    for (number, row) in (1..).zip(source.text().lines()) {
        let line = row.trim();
        let bare = bare(line);
        let text = if layout.is_some() { row } else { line };
        let is_comment = bare.starts_with('#') || line.starts_with("//") || line.starts_with("* ") || line == "*";
        let read = if layout.is_some_and(|layout| is_row(row, layout))
            || is_comment && names_comment_like_site(design, text, layout)
        {
            fault(design, text, layout)
        } else if let Some(version) = version(bare, "faults") {
            let Err(problem) = check_version(version) else { continue };
            Err(problem)
        } else if bare.is_empty() || is_comment {
            continue;
        } else if let Some(header) = header(row) {
            if faults.is_empty() {
                // What stands above the header is a title.
                problems = Problems::default();
            }
            layout = Some(header);
            continue;
        } else {
            fault(design, text, layout)
        };
        match read {
            Ok(fault) => faults.push(fault),
            Err(problem) if problems.has_room_for(problem.code) => {
                problems.push(problem.at(number).in_file(&source.name))
            }
            Err(_) => break,
        }
    }
    problems.into_result()?;
    if faults.is_empty() {
        return Err(Problem::error("empty", "the file names no fault", "list one on each line")
            .at(1)
            .in_file(&source.name)
            .into());
    }
    Ok(faults)
}

pub(super) fn header(line: &str) -> Option<Layout> {
    ['\t', ',', ';'].into_iter().find_map(|delimiter| {
        let column = |name: &str| {
            line.split(delimiter)
                .position(|cell| cell.trim().trim_matches('"').replace(' ', "_").eq_ignore_ascii_case(name))
        };
        Some((delimiter, column("site")?, column("stuck_at")?))
    })
}

/// A row's cells as they are written. A delimiter between quotes does not count, save a tab, which no name holds.
pub(super) fn cells(line: &str, delimiter: char) -> Vec<&str> {
    let mut is_quoted = false;
    let ends_cell = |c: char| {
        is_quoted ^= c == '"';
        c == delimiter && (!is_quoted || c == '\t')
    };
    line.split(ends_cell).map(str::trim).collect()
}

pub(super) fn level(text: &str) -> Option<bool> {
    match text.trim_matches('"').to_ascii_lowercase().as_str() {
        "0" | "/0" | "sa0" | "0.0" => Some(false),
        "1" | "/1" | "sa1" | "1.0" => Some(true),
        _ => None,
    }
}

/// Whether a line under a table's header is a row, whatever its site's name looks like. A spreadsheet
/// may put quotes around a comment too, but a comment has no stuck value, and ours have a space after the `#`.
pub(super) fn is_row(line: &str, layout: Layout) -> bool {
    let has_cells = || cells(line, layout.0).into_iter().filter(|cell| !bare(cell).is_empty()).count() > 1;
    line.trim_start().starts_with('"')
        && (has_stuck_value(line, layout) || (starts_with_hash_name(line) && has_cells()))
}

pub(super) fn has_stuck_value(line: &str, (delimiter, _, value): Layout) -> bool {
    cells(line, delimiter).get(value).copied().and_then(level).is_some()
}

pub(super) fn starts_with_hash_name(line: &str) -> bool {
    bare(line).strip_prefix('#').is_some_and(|rest| !rest.starts_with(' '))
}

/// Whether a line that looks like a comment is a fault on a site whose own name starts as that line does.
fn names_comment_like_site(design: &Design, line: &str, layout: Option<Layout>) -> bool {
    let starts_line = |name: &str| line.trim_start().starts_with(name);
    fields(line, layout).is_some_and(|(name, _)| starts_line(name) && design.site_named(name).is_some())
}

fn fault(design: &Design, line: &str, layout: Option<Layout>) -> Result<DesignFault, Problem> {
    let (name, value) = fields(line, layout).ok_or_else(|| {
        let remedy = "write `site /0`, `sa0 -- site`, or a row of the list that `--faults` writes";
        Problem::error("syntax", format!("{} is not a fault", Problem::quote(line)), remedy)
    })?;
    Ok(atpg_sat_netlist::StuckAt { site: site(design, name)?, value }.into())
}

/// The site and the stuck value that a line gives, in any of the dialects.
fn fields(line: &str, layout: Option<Layout>) -> Option<(&str, bool)> {
    let row = |(delimiter, site, value): Layout| {
        let cells = cells(line, delimiter);
        Some((*cells.get(site)?, level(cells.get(value)?)?))
    };
    let commercial = || {
        let (kind, rest) =
            line.split_once(char::is_whitespace).filter(|(kind, _)| kind.to_ascii_lowercase().starts_with("sa"))?;
        let site = rest
            .trim_start()
            .split_once(char::is_whitespace)
            .filter(|(class, _)| class.len() == 2)
            .map_or(rest, |(_, site)| site);
        Some((site.split("   ").find(|part| !part.is_empty())?.trim(), level(kind)?))
    };
    let trailing = |(site, value): (&'_ str, &str)| level(value).map(|value| (site.trim_end().len(), value));
    let plain = || {
        line.rsplit_once(char::is_whitespace).and_then(trailing).or_else(|| line.rsplit_once('/').and_then(trailing))
    };
    match layout {
        Some(layout) => row(layout),
        None => row(('\t', 0, 1))
            .or_else(commercial)
            .or_else(|| plain().map(|(length, value)| (&line[..length], value)))
            .or_else(|| row((',', 0, 1))),
    }
}

pub(super) fn site(design: &Design, name: &str) -> Result<Site, Problem> {
    let others: [&dyn Fn() -> Option<Cow<'static, str>>; 4] = [
        // A spreadsheet puts its own quotes around ours, or takes ours for its own.
        &|| Some(name.strip_prefix('"')?.strip_suffix('"')?.replace("\"\"", "\"").into()),
        &|| Some(format!("\"{name}\"").into()),
        // Commercial tools may start a path at the root, and escape names as Verilog does.
        &|| Some(name.trim_start_matches('/').replace(['\\', ' '], "").into()),
        // Atalanta has a gate for each output.
        &|| {
            name.split_once("->")
                .filter(|(net, gate)| gate.strip_suffix("_PO") == Some(net))
                .map(|(net, _)| format!("{net}->").into())
        },
    ];
    let found = design.site_named(name).or_else(|| others.iter().find_map(|other| design.site_named(&other()?)));
    found.map_or_else(|| design.find_site(name), Ok)
}
