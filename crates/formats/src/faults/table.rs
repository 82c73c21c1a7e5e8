//! Our own tables of faults: the fault list with its classes, and the index of certificates.

use super::analysis;
use super::kind::TableKind;
use super::layout::{
    Cells, Layout, Splitter, bare, check_model, fault, note, starts_with_hash_name, stated_model, unwrapped,
    whole_number,
};
use crate::notes::{self, SCAN_MODES, Stated};
use crate::{Source, setup};
use atpg_sat_netlist::{Class, Design, FaultModel, Listed, Problem, Problems, Setup};

/// A table whose sites have not been looked up yet.
#[derive(Debug)]
pub struct Table<'a> {
    source: &'a Source,
    kind: TableKind,
    format: u32,
    /// What its `#` lines say, each with its line.
    notes: Vec<(u32, &'a str, &'a str)>,
    header_line: u32,
    layout: Layout,
    rows: Vec<(u32, &'a str)>,
}

impl<'a> Table<'a> {
    /// Reads a table of `faults` or `certificates`, also after a spreadsheet has saved it.
    pub fn read(source: &'a Source, kind: &'static str) -> Result<Self, Problem> {
        let kind = if kind == TableKind::Faults.name() { TableKind::Faults } else { TableKind::Certificates };
        let place = |line: u32, problem: Problem| problem.at(line).in_file(&source.name);
        let model = stated_model(source)?.map(|(_, model)| model).unwrap_or_default();
        let (mut format, mut notes, mut rows, mut doubtful) = (kind.format(model), Vec::new(), Vec::new(), Vec::new());
        let mut header: Option<(u32, Layout, Splitter)> = None;
        for (number, line) in (1..).zip(source.text().lines()).filter(|(_, line)| !bare(line).is_empty()) {
            if bare(line).starts_with('#') {
                if let Some((_, layout, splitter)) = &mut header {
                    if layout.is_quoted_row(splitter, line) {
                        rows.push((number, line));
                        continue;
                    } else if starts_with_hash_name(line) && layout.has_kind(splitter.split(line)) {
                        doubtful.push((number, line));
                        continue;
                    }
                }
                let stated = kind.read_format(bare(line), model).transpose();
                format = stated.map_err(|problem| place(number, problem))?.unwrap_or(format);
                notes.extend(note(line).map(|(key, value)| (number, key, value)));
            } else if let Some(layout) = Layout::of_header(line, model) {
                check_model(layout.model, model).map_err(|problem| place(number, problem))?;
                let splitter = layout.splitter();
                header = Some((number, layout, splitter));
            } else if header.is_some() {
                rows.push((number, line));
            }
        }
        let (header_line, layout, _) = header.ok_or_else(|| {
            let columns = "no line names the columns `site` and `stuck_at`, or `site` and `fault`";
            let message = format!("this is no table of {}: {columns}", kind.name());
            place(1, Problem::error("syntax", message, "give a file that atpg-sat wrote"))
        })?;
        let mut table = Self { source, kind, format, notes, header_line, layout, rows };
        // Only the count tells a row whose quotes a spreadsheet took away from one that was commented out.
        if table.notes(kind.name()).any(|(_, count)| count.parse() == Ok(table.rows.len() + doubtful.len())) {
            table.rows.extend(doubtful);
            table.rows.sort_by_key(|&(line, _)| line);
        }
        Ok(table)
    }

    /// The format that it states, or else the one that is written.
    pub fn format(&self) -> u32 {
        self.format
    }

    /// The model of its faults.
    pub fn fault_model(&self) -> FaultModel {
        self.layout.model
    }

    /// The error for a table of another fault model.
    pub fn other_model(&self, wanted: FaultModel) -> Option<Problem> {
        check_model(self.layout.model, wanted).err().map(|problem| self.place(self.header_line, problem))
    }

    /// Places a problem on one of its lines.
    pub fn place(&self, line: u32, problem: Problem) -> Problem {
        problem.at(line).in_file(&self.source.name)
    }

    fn notes(&self, key: &str) -> impl Iterator<Item = (u32, &'a str)> {
        self.notes.iter().filter(move |note| note.1.eq_ignore_ascii_case(key)).map(|&(line, _, value)| (line, value))
    }

    /// What it says about its test.
    pub fn stated(&self, design: &Design) -> Result<Stated, Problem> {
        let (mut holds, mut at_speed) = (Vec::new(), None);
        for &(line, key, value) in &self.notes {
            notes::read_at_speed(key, value, &mut at_speed).map_err(|problem| self.place(line, problem))?;
            holds.extend(notes::holds(key, value, self.source.decoding).map_err(|problem| self.place(line, problem))?);
        }
        let is_named = |known: &&str| self.notes("scan").any(|(_, mode)| mode.eq_ignore_ascii_case(known));
        let settings = setup::read_lines(self.source, &self.notes("setup").collect::<Vec<(u32, &str)>>(), design)?;
        Ok(Stated { scan: SCAN_MODES.into_iter().find(is_named).or(Some("full")), holds, settings, at_speed })
    }

    /// The error for a table that was written for another circuit.
    pub fn other_circuit(&self, design: &Design) -> Option<Problem> {
        let message = "the file was written for a circuit with another structure";
        let problem = Problem::error("other-circuit", message, "give the netlist and libraries that it was made from");
        self.other_note("circuit-hash", &design.fingerprint().to_string(), problem)
    }

    /// The error for one that was written under another set-up, or for another fault model.
    pub fn other_setup(&self, design: &Design, setup: &Setup) -> Option<Problem> {
        let message = "the file was written under another set-up";
        let problem = Problem::error(
            "other-setup",
            message,
            "give the `--scan`, `--setup`, `--sdc` and `--hold` that it was made with",
        );
        let hash = setup.fingerprint(design).to_string();
        let other_launch = |(key, due): (&str, &str)| {
            let (message, remedy) = (
                "the file was written for another launch",
                "give the `--launch` and `--fast-ports` that it was made with",
            );
            self.other_note(key, due, Problem::error("other-setup", message, remedy))
        };
        (self.other_model(setup.fault_model))
            .or_else(|| self.other_note("setup-hash", &hash, problem))
            .or_else(|| notes::at_speed_notes(setup.at_speed).into_iter().find_map(other_launch))
    }

    /// The error for one that does not say for what circuit and set-up it was written.
    pub fn unstamped(&self) -> Option<Problem> {
        let message = "the file has no hashes of its circuit and its set-up";
        let problem = Problem::error("no-hashes", message, "keep the `#` lines that atpg-sat wrote");
        ["circuit-hash", "setup-hash"]
            .iter()
            .any(|key| self.notes(key).next().is_none())
            .then(|| self.place(1, problem))
    }

    /// Whether the `untestable` ones among its rows are those that today's analysis wrote.
    pub fn is_current(&self, design: &Design, rows: &[Listed]) -> bool {
        let untestable = rows.iter().filter(|row| row.class == Class::Untestable).map(|row| row.fault);
        analysis::note(design, untestable).is_none_or(|due| self.notes("analysis").any(|(_, stated)| stated == due))
    }

    /// The error for one that has more or fewer rows than it says.
    pub fn miscount(&self) -> Option<Problem> {
        let (line, count) = self.notes(self.kind.name()).find(|(_, count)| count.parse() != Ok(self.rows.len()))?;
        let message =
            format!("the file counts {} {}, and lists {}", Problem::quote(count), self.kind.name(), self.rows.len());
        Some(self.place(
            line,
            Problem::error("cut-off", message, "copy it again; or, if you took rows out, delete this line"),
        ))
    }

    fn other_note(&self, key: &str, due: &str, problem: Problem) -> Option<Problem> {
        self.notes(key).find(|(_, stated)| !stated.eq_ignore_ascii_case(due)).map(|(line, _)| self.place(line, problem))
    }

    fn required_column(&self, title: &str) -> Result<usize, Problem> {
        self.layout.column(title).ok_or_else(|| {
            let message = format!("there is no column `{title}`");
            self.place(self.header_line, Problem::error("syntax", message, "keep the columns that atpg-sat wrote"))
        })
    }

    /// The text of a column that must be there, for each row.
    pub(crate) fn texts(&self, title: &str) -> Result<Vec<String>, Problem> {
        let (column, mut splitter) = (self.required_column(title)?, self.layout.splitter());
        Ok(self.rows.iter().map(|(_, row)| splitter.split(row).word(column).to_owned()).collect())
    }

    /// Each row's fault, with what is claimed of it.
    pub fn listed(&self, design: &Design) -> Result<Vec<Listed>, Vec<Problem>> {
        let (class, mut splitter) = (self.required_column("class")?, self.layout.splitter());
        let optional = ["reason", "pattern", "representative"].map(|title| self.layout.column(title));
        let (mut listed, mut problems) = (Vec::with_capacity(self.rows.len()), Problems::default());
        for &(line, row) in &self.rows {
            match self.row(design, line, splitter.split(row), class, optional) {
                Ok(row) => listed.push(row),
                Err(problem) if problems.has_room_for(problem.code) => problems.push(self.place(line, problem)),
                Err(_) => break,
            }
        }
        problems.into_result().map(|_| listed)
    }

    fn row(
        &self,
        design: &Design,
        line: u32,
        cells: Cells,
        class: usize,
        optional: [Option<usize>; 3],
    ) -> Result<Listed, Problem> {
        let (Layout { site, kind, model, .. }, class) = (&self.layout, cells.word(class));
        let [reason, pattern, other] = optional.map(|column| column.filter(|&column| !cells.word(column).is_empty()));
        let wrong = |text: &str, what: &str, remedy: &str| {
            Problem::error("syntax", format!("{} is not {what}", Problem::quote(text)), remedy)
        };
        let number = |text: &str| {
            let number = whole_number(text).parse();
            number.map_err(|_| wrong(text, "a pattern's number", "write it in digits, or leave it empty"))
        };
        let named = |name: &str, kind: &str| {
            self.source.decoding.check_names(name).and_then(|()| fault(design, *model, name, kind))
        };
        let representative = |text: &str| {
            let plain = unwrapped(text);
            let parts = plain.as_deref().unwrap_or(text).rsplit_once('/');
            let (name, kind) = parts.ok_or_else(|| wrong(text, "a fault", "write it as in `site/0`"))?;
            named(name, kind)
        };
        let unknown_class = || {
            let names = Class::ALL.map(Class::name);
            let otherwise = format!("write one of {}", names.join(", "));
            wrong(class, "a class", &Problem::suggest(class, names.into_iter(), &otherwise))
        };
        Ok(Listed {
            line,
            fault: named(cells.name(*site), cells.word(*kind))?,
            class: Class::ALL
                .into_iter()
                .find(|known| known.name().eq_ignore_ascii_case(class))
                .ok_or_else(unknown_class)?,
            reason: reason.map_or("", |column| cells.word(column)).to_ascii_lowercase(),
            pattern: pattern.map(|column| number(cells.word(column))).transpose()?,
            representative: other.map(|column| representative(cells.name(column))).transpose()?,
        })
    }
}
