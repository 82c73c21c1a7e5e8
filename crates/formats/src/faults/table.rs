//! Our own tables of faults: the fault list with its classes, and the index of certificates.

use super::analysis;
use super::read::{cells, has_stuck_value, header, is_row, level, site, starts_with_hash_name};
use crate::notes::{self, SCAN_MODES, check_version};
use crate::patterns::Stated;
use crate::{Source, setup};
use atpg_sat_netlist::{Class, Design, DesignFault, Listed, Problem, Problems, Setup};

/// A table whose sites have not been looked up yet.
#[derive(Debug)]
pub struct Table<'a> {
    source: &'a Source,
    kind: &'static str,
    /// What its `#` lines say, each with its line.
    notes: Vec<(u32, &'a str, &'a str)>,
    header: (u32, Vec<String>),
    rows: Vec<(u32, Vec<&'a str>)>,
}

/// The version that a line gives, if it is the first line of one of our tables of this kind.
pub(crate) fn version<'l>(line: &'l str, kind: &str) -> Option<&'l str> {
    // A spreadsheet may have taken the comma for a delimiter.
    let rest = line.strip_prefix("# atpg-sat ")?.strip_prefix(kind)?.trim_start_matches([',', ';', '\t', '"', ' ']);
    Some(rest.strip_prefix("format")?.trim())
}

/// A line without the quotes and empty cells that a spreadsheet puts around it.
pub(crate) fn bare(line: &str) -> &str {
    line.trim().trim_matches(['"', ',', ';', '\t', ' '])
}

impl<'a> Table<'a> {
    /// Reads a table of `faults` or `certificates`, also after a spreadsheet has saved it.
    pub fn read(source: &'a Source, kind: &'static str) -> Result<Self, Problem> {
        let mut table = Self { source, kind, notes: Vec::new(), header: (0, Vec::new()), rows: Vec::new() };
        let (mut layout, mut doubtful) = (None, Vec::new());
        for (number, line) in (1..).zip(source.text().lines()).filter(|(_, line)| !bare(line).is_empty()) {
            if let Some((delimiter, ..)) = layout.filter(|&layout| is_row(line, layout)) {
                table.rows.push((number, cells(line, delimiter)));
            } else if let Some((delimiter, ..)) =
                layout.filter(|&layout| starts_with_hash_name(line) && has_stuck_value(line, layout))
            {
                doubtful.push((number, cells(line, delimiter)));
            } else if let Some(version) = version(bare(line), kind) {
                check_version(version).map_err(|problem| table.place(number, problem))?;
            } else if let Some(note) = bare(line).strip_prefix('#') {
                // A quote that ends a list of names is no spreadsheet's.
                let note = line.strip_prefix('#').map_or(note, |note| note.trim_end().trim_end_matches([',', ';']));
                table.notes.extend(note.split_once(':').map(|(key, value)| (number, key.trim(), value.trim())));
            } else if let Some(found) = header(line) {
                let name = |cell: &str| cell.trim_matches('"').replace(' ', "_").to_ascii_lowercase();
                (layout, table.header) = (Some(found), (number, cells(line, found.0).into_iter().map(name).collect()));
            } else if let Some((delimiter, ..)) = layout {
                table.rows.push((number, cells(line, delimiter)));
            }
        }
        if layout.is_none() {
            let message = format!("this is no table of {kind}: no line names the columns `site` and `stuck_at`");
            return Err(table.place(1, Problem::error("syntax", message, "give a file that atpg-sat wrote")));
        }
        // Only the count tells a row whose quotes a spreadsheet took away from one that was commented out.
        if table.notes(kind).any(|(_, count)| count.parse() == Ok(table.rows.len() + doubtful.len())) {
            table.rows.extend(doubtful);
            table.rows.sort_by_key(|&(line, _)| line);
        }
        Ok(table)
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
        let mut holds = Vec::new();
        for &(line, key, value) in &self.notes {
            holds.extend(notes::holds(key, value).map_err(|problem| self.place(line, problem))?);
        }
        let is_named = |own: &&str| self.notes("scan").any(|(_, mode)| mode.eq_ignore_ascii_case(own));
        let settings =
            setup::read_lines(&self.source.name, &self.notes("setup").collect::<Vec<(u32, &str)>>(), design)?;
        Ok(Stated { scan: SCAN_MODES.into_iter().find(is_named).or(Some("full")), holds, settings })
    }

    /// The error for a table that was written for another circuit.
    pub fn other_circuit(&self, design: &Design) -> Option<Problem> {
        let message = "the file was written for a circuit with another structure";
        let problem = Problem::error("other-circuit", message, "give the netlist and libraries that it was made from");
        self.other_hash("circuit-hash", &design.fingerprint().to_string(), problem)
    }

    /// The error for one that was written under another set-up.
    pub fn other_setup(&self, design: &Design, setup: &Setup) -> Option<Problem> {
        let message = "the file was written under another set-up";
        let problem =
            Problem::error("other-setup", message, "give the `--scan`, `--setup` and `--hold` that it was made with");
        self.other_hash("setup-hash", &setup.fingerprint(design).to_string(), problem)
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
        let (line, count) = self.notes(self.kind).find(|(_, count)| count.parse() != Ok(self.rows.len()))?;
        let message = format!("the file counts {} {}, and lists {}", Problem::quote(count), self.kind, self.rows.len());
        Some(self.place(
            line,
            Problem::error("cut-off", message, "copy it again; or, if you took rows out, delete this line"),
        ))
    }

    fn other_hash(&self, key: &str, own: &str, problem: Problem) -> Option<Problem> {
        self.notes(key).find(|(_, hash)| !hash.eq_ignore_ascii_case(own)).map(|(line, _)| self.place(line, problem))
    }

    fn column(&self, name: &str) -> Option<usize> {
        self.header.1.iter().position(|own| own == name)
    }

    /// The text of a column that must be there, for each row.
    pub(crate) fn texts(&self, name: &str) -> Result<Vec<&'a str>, Problem> {
        let missing = || {
            let problem = Problem::error(
                "syntax",
                format!("there is no column `{name}`"),
                "keep the columns that atpg-sat wrote",
            );
            self.place(self.header.0, problem)
        };
        let column = self.column(name).ok_or_else(missing)?;
        Ok(self.rows.iter().map(|(_, cells)| cells.get(column).map_or("", |cell| cell.trim_matches('"'))).collect())
    }

    /// Each row's fault, with what is claimed of it.
    pub fn listed(&self, design: &Design) -> Result<Vec<Listed>, Vec<Problem>> {
        let columns = ["site", "stuck_at", "reason", "pattern", "representative"].map(|name| self.column(name));
        let (mut listed, mut problems) = (Vec::with_capacity(self.rows.len()), Problems::default());
        for ((line, cells), class) in self.rows.iter().zip(self.texts("class")?) {
            let cells = columns.map(|column| column.and_then(|column| cells.get(column).copied()).unwrap_or_default());
            match row(design, *line, class, cells) {
                Ok(row) => listed.push(row),
                Err(problem) if problems.has_room_for(problem.code) => problems.push(self.place(*line, problem)),
                Err(_) => break,
            }
        }
        problems.into_result().map(|_| listed)
    }
}

fn row(
    design: &Design,
    line: u32,
    class: &str,
    [name, value, reason, pattern, other]: [&str; 5],
) -> Result<Listed, Problem> {
    let wrong = |text: &str, what: &str, remedy: &str| {
        Problem::error("syntax", format!("{} is not {what}", Problem::quote(text)), remedy)
    };
    let fault = |name: &str, value: &str| {
        let value = level(value).ok_or_else(|| wrong(value, "a stuck value", "write 0 or 1"))?;
        Ok(DesignFault::from(atpg_sat_netlist::StuckAt { site: site(design, name)?, value }))
    };
    let number = |text: &str| {
        let digits = text.strip_suffix(".0").unwrap_or(text);
        digits.parse().map_err(|_| wrong(text, "a pattern's number", "write it in digits, or leave it empty"))
    };
    let representative = |text: &str| {
        let unwrapped =
            text.strip_prefix('"').and_then(|text| text.strip_suffix('"')).map(|text| text.replace("\"\"", "\""));
        let parts = unwrapped.as_deref().unwrap_or(text).rsplit_once('/');
        parts.map_or_else(
            || Err(wrong(text, "a fault", "write `site/0` or `site/1`")),
            |(name, value)| fault(name, value),
        )
    };
    let found = Class::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(class));
    let unknown = || {
        wrong(
            class,
            "a class",
            &Problem::suggest(
                class,
                Class::ALL.into_iter().map(Class::name),
                &format!("write one of {}", Class::ALL.map(Class::name).join(", ")),
            ),
        )
    };
    let is_given = |text: &&str| !text.trim_matches('"').is_empty();
    Ok(Listed {
        line,
        fault: fault(name, value)?,
        class: found.ok_or_else(unknown)?,
        reason: reason.trim_matches('"').to_ascii_lowercase(),
        pattern: Some(pattern.trim_matches('"')).filter(is_given).map(number).transpose()?,
        representative: Some(other).filter(is_given).map(representative).transpose()?,
    })
}
