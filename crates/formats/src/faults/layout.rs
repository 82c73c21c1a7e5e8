//! The cells of a table of faults, as we write them and as a spreadsheet saves them again.

use crate::Source;
use crate::notes::{FAULT_MODEL, parse_fault_model};
use atpg_sat_netlist::{Design, DesignFault, FaultModel, Problem, Site, StuckAt, TRANSITIONS};
use csv::{Position, Reader, ReaderBuilder, StringRecord};
use std::io::{Cursor, SeekFrom};

/// Splits one line at a time, so that a stray quote cannot swallow the rows after it.
#[derive(Debug)]
pub(super) struct Splitter<'a> {
    reader: Reader<Cursor<&'a str>>,
    cells: StringRecord,
}

impl<'a> Splitter<'a> {
    /// Between tabs, quotes are left in their cells: there they may be those of a name, which holds no tab.
    fn new(delimiter: u8) -> Self {
        Self::with(ReaderBuilder::new().delimiter(delimiter).quoting(delimiter != b'\t'))
    }

    fn with(builder: &mut ReaderBuilder) -> Self {
        let reader = builder.has_headers(false).flexible(true).from_reader(Cursor::new(""));
        Self { reader, cells: StringRecord::new() }
    }

    pub(super) fn split(&mut self, line: &'a str) -> Cells<'_> {
        *self.reader.get_mut() = Cursor::new(line);
        let rewound = self.reader.seek_raw(SeekFrom::Start(0), Position::new());
        rewound.and_then(|()| self.reader.read_record(&mut self.cells)).expect("a string is readable and is UTF-8");
        Cells(&self.cells)
    }
}

/// The cells of one line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cells<'a>(&'a StringRecord);

impl<'a> Cells<'a> {
    /// A cell that holds a name, whose quotes may be its own.
    pub(super) fn name(self, column: usize) -> &'a str {
        self.0.get(column).unwrap_or_default().trim()
    }

    /// A cell that holds a word or a number.
    pub(super) fn word(self, column: usize) -> &'a str {
        self.name(column).trim_matches('"')
    }
}

/// A cell without the quotes that a spreadsheet has put around it.
pub(super) fn unwrapped(cell: &str) -> Option<String> {
    let is_wrapped = cell.starts_with('"') && cell.ends_with('"');
    is_wrapped.then(|| Splitter::with(ReaderBuilder::new().delimiter(b'\t')).split(cell).name(0).to_owned())
}

/// A line without the quotes and empty cells that a spreadsheet puts around it.
pub(super) fn bare(line: &str) -> &str {
    line.trim().trim_matches(['"', ',', ';', '\t', ' '])
}

/// The key and the value of a line such as `# scan: full`.
pub(super) fn note(line: &str) -> Option<(&str, &str)> {
    // A quote that ends a list of names is no spreadsheet's.
    let plain = line.strip_prefix('#').map(|note| note.trim_end().trim_end_matches([',', ';']));
    let (key, value) = plain.or_else(|| bare(line).strip_prefix('#'))?.split_once(':')?;
    Some((key.trim(), value.trim()))
}

/// What a header row says about the rows below it.
#[derive(Debug)]
pub(super) struct Layout {
    delimiter: u8,
    titles: Vec<String>,
    pub(super) site: usize,
    /// The column that tells a fault from the others on its site.
    pub(super) kind: usize,
    pub(super) model: FaultModel,
}

impl Layout {
    /// The layout of a line that names the column `site`, and `stuck_at` or `fault`. The second serves every model but
    /// stuck-at, so it is taken for that of the list.
    pub(super) fn of_header(line: &str, listed: FaultModel) -> Option<Self> {
        // This spares nearly every row the cost of three splitters.
        line.split(['\t', ',', ';']).find(|cell| bare(cell).eq_ignore_ascii_case("site"))?;
        let other = if listed == FaultModel::StuckAt { FaultModel::CellAware } else { listed };
        [b'\t', b',', b';'].into_iter().find_map(|delimiter| {
            let mut splitter = Splitter::new(delimiter);
            let cells = splitter.split(line);
            let title = |column: usize| cells.word(column).replace(' ', "_").to_ascii_lowercase();
            let titles: Vec<String> = (0..cells.0.len()).map(title).collect();
            let column = |wanted: &str| titles.iter().position(|title| title == wanted);
            let stuck_at = column("stuck_at").map(|kind| (kind, FaultModel::StuckAt));
            let (kind, model) = stuck_at.or_else(|| Some((column("fault")?, other)))?;
            Some(Self { delimiter, site: column("site")?, kind, model, titles })
        })
    }

    /// The layout of rows that have no header, and start with a site and a stuck value.
    pub(super) fn untitled(delimiter: u8) -> Self {
        Self { delimiter, titles: Vec::new(), site: 0, kind: 1, model: FaultModel::StuckAt }
    }

    pub(super) fn splitter<'a>(&self) -> Splitter<'a> {
        Splitter::new(self.delimiter)
    }

    pub(super) fn column(&self, wanted: &str) -> Option<usize> {
        self.titles.iter().position(|title| title == wanted)
    }

    /// Whether a row has a fault of its model in its place.
    pub(super) fn has_kind(&self, cells: Cells) -> bool {
        let kind = cells.word(self.kind);
        match self.model {
            FaultModel::StuckAt => level(kind).is_some(),
            FaultModel::Transition => is_transition(kind),
            FaultModel::CellAware => is_binary(whole_number(kind)),
        }
    }

    /// Whether a line is a row, whatever its site's name looks like. A spreadsheet may put quotes around a comment
    /// too, but a comment names no fault, and ours have a space after the `#`.
    pub(super) fn is_quoted_row<'a>(&self, splitter: &mut Splitter<'a>, line: &'a str) -> bool {
        line.trim_start().starts_with('"') && {
            let cells = splitter.split(line);
            let filled = cells.0.iter().filter(|cell| !bare(cell).is_empty()).count();
            self.has_kind(cells) || (starts_with_hash_name(line) && filled > 1)
        }
    }
}

pub(super) fn starts_with_hash_name(line: &str) -> bool {
    bare(line).strip_prefix('#').is_some_and(|rest| !rest.starts_with(' '))
}

/// The fault model that a list states, in a comment or by its header row and the row below, with the line that does.
pub(super) fn stated_model(source: &Source) -> Result<Option<(u32, FaultModel)>, Problem> {
    let model_below = |number: u32, layout: Layout| {
        let mut rows =
            source.lines().filter(|&(below, row)| below > number && !bare(row).is_empty() && note(row).is_none());
        let is_timed =
            rows.next().is_some_and(|(_, row)| is_transition(layout.splitter().split(row).word(layout.kind)));
        if is_timed && layout.model != FaultModel::StuckAt { FaultModel::Transition } else { layout.model }
    };
    let stated = |number: u32, line: &str| match note(line) {
        Some((key, name)) => key.eq_ignore_ascii_case(FAULT_MODEL).then(|| parse_fault_model(name)),
        None => Layout::of_header(line, FaultModel::StuckAt)
            .filter(|_| !bare(line).starts_with('#'))
            .map(|layout| Ok(model_below(number, layout))),
    };
    let Some((number, model)) = source.lines().find_map(|(number, line)| Some((number, stated(number, line)?))) else {
        return Ok(None);
    };
    Ok(Some((number, model.map_err(|problem| problem.at(number).in_file(&source.name))?)))
}

/// Refuses faults of one model where those of another are wanted.
pub(super) fn check_model(found: FaultModel, wanted: FaultModel) -> Result<(), Problem> {
    if found == wanted {
        return Ok(());
    }
    let (found, wanted) = (found.name(), wanted.name());
    let message = format!("the file lists {found} faults, and {wanted} faults are wanted here");
    Err(Problem::error("fault-model", message, format!("give `--fault-model {found}`, or a list of {wanted} faults")))
}

/// A spreadsheet may write a whole number with a decimal place.
pub(super) fn whole_number(text: &str) -> &str {
    text.strip_suffix(".0").unwrap_or(text)
}

pub(super) fn is_binary(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|digit| matches!(digit, b'0' | b'1'))
}

pub(super) fn is_transition(text: &str) -> bool {
    TRANSITIONS.iter().any(|name| name.eq_ignore_ascii_case(text))
}

pub(super) fn level(text: &str) -> Option<bool> {
    let is_among = |spellings: [&str; 4]| spellings.iter().any(|spelling| spelling.eq_ignore_ascii_case(text));
    if is_among(["0", "/0", "sa0", "0.0"]) { Some(false) } else { is_among(["1", "/1", "sa1", "1.0"]).then_some(true) }
}

/// The fault of a model with this site and kind.
pub(super) fn fault(design: &Design, model: FaultModel, name: &str, kind: &str) -> Result<DesignFault, Problem> {
    if model != FaultModel::StuckAt {
        return design.find_fault(model, site(design, name)?, whole_number(kind));
    }
    let wrong = || Problem::error("syntax", format!("{} is not a stuck value", Problem::quote(kind)), "write 0 or 1");
    Ok(StuckAt { value: level(kind).ok_or_else(wrong)?, site: site(design, name)? }.into())
}

fn site(design: &Design, name: &str) -> Result<Site, Problem> {
    let others: [&dyn Fn() -> Option<String>; 4] = [
        // A spreadsheet puts its own quotes around ours, or takes ours for its own.
        &|| unwrapped(name),
        &|| Some(format!("\"{name}\"")),
        // Commercial tools may start a path at the root, and escape names as Verilog does.
        &|| Some(name.trim_start_matches('/').replace(['\\', ' '], "")),
        // Atalanta has a gate for each output.
        &|| {
            let ends = name.split_once("->").filter(|(net, gate)| gate.strip_suffix("_PO") == Some(net));
            ends.map(|(net, _)| format!("{net}->"))
        },
    ];
    let found = design.site_named(name).or_else(|| others.iter().find_map(|other| design.site_named(&other()?)));
    found.map_or_else(|| design.find_site(name), Ok)
}
