//! Building the page. All text passes through [`escaped`].

use crate::words::grouped;
use std::io::{self, Write};

/// Text that stays text, in an element or in an attribute.
pub(super) fn escaped(text: &str) -> String {
    let spell = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        _ if c.is_control() && c != '\n' => c.escape_unicode().to_string(),
        _ => c.to_string(),
    };
    text.chars().map(spell).collect()
}

pub(super) enum Cell {
    Text(String),
    Count(usize),
    Figure(String),
    /// A percentage, with a bar.
    Share(f64),
}

impl Cell {
    pub(super) fn text(text: &str) -> Self {
        Self::Text(text.to_owned())
    }

    fn is_number(&self) -> bool {
        !matches!(self, Self::Text(_))
    }

    fn content(&self) -> String {
        match self {
            Self::Text(text) | Self::Figure(text) => escaped(text),
            &Self::Count(count) => grouped(count),
            Self::Share(share) => format!("{share:.2}% <span class=bar><i style=\"width:{share:.1}%\"></i></span>"),
        }
    }

    fn html(&self) -> String {
        format!("<td{}>{}", if self.is_number() { " class=n" } else { "" }, self.content())
    }
}

/// A row of a tree, with the rows that it folds away.
pub(super) struct Branch {
    pub(super) cells: Vec<Cell>,
    pub(super) parts: Vec<Branch>,
}

impl Branch {
    fn row(&self, depth: usize) -> String {
        let cells: String = self.cells.iter().map(|cell| format!("<span>{}</span>", cell.content())).collect();
        format!(" class=row style=--depth:{depth}>{cells}")
    }

    /// It folds with no script.
    fn html(&self, depth: usize) -> String {
        if self.parts.is_empty() {
            return format!("<div{}</div>\n", self.row(depth));
        }
        let parts: String = self.parts.iter().map(|part| part.html(depth + 1)).collect();
        format!("<details><summary{}</summary>\n{parts}</details>\n", self.row(depth))
    }
}

pub(super) struct Page {
    title: String,
    body: String,
}

impl Page {
    pub(super) fn new(title: &str, command: &str) -> Self {
        let (title, version) = (escaped(title), env!("CARGO_PKG_VERSION"));
        Self { body: format!("<header><h1>{title}</h1><span>atpg-sat {version} {command}</span></header>\n"), title }
    }

    pub(super) fn section(&mut self, title: &str) {
        self.body += &format!("<h2>{}</h2>\n", escaped(title));
    }

    pub(super) fn note(&mut self, text: &str) {
        self.body += &format!("<p>{}</p>\n", escaped(text));
    }

    pub(super) fn figures<'a>(&mut self, figures: impl Iterator<Item = (&'a str, String)>) {
        let tiles: String =
            figures.map(|(label, value)| format!("<div><b>{}</b>{}</div>", escaped(&value), escaped(label))).collect();
        self.body += &format!("<div class=figures>{tiles}</div>\n");
    }

    pub(super) fn table(
        &mut self,
        class: &'static str,
        header: &[&'static str],
        rows: impl Iterator<Item = Vec<Cell>>,
    ) {
        let mut rows = rows.peekable();
        let mut title = |(column, title): (usize, &&str)| match rows.peek().is_some_and(|row| row[column].is_number()) {
            true => format!("<th class=n>{title}"),
            false => format!("<th>{title}"),
        };
        let header: String = header.iter().enumerate().map(&mut title).collect();
        let rows: String =
            rows.map(|row| format!("<tr>{}\n", row.iter().map(Cell::html).collect::<String>())).collect();
        self.body +=
            &format!("<div class=scroll><table class={class}><thead><tr>{header}<tbody>\n{rows}</table></div>\n");
    }

    /// A tree that shows its root and the root's parts, each of them folded.
    pub(super) fn tree(&mut self, header: &[&'static str], root: &Branch) {
        let header: String = header.iter().map(|title| format!("<span>{title}</span>")).collect();
        let parts: String = root.parts.iter().map(|part| part.html(1)).collect();
        self.body += &format!(
            "<div class=scroll><div class=tree><div class=\"row titles\">{header}</div>\n<div{}</div>\n{parts}</div></div>\n",
            root.row(0)
        );
    }

    /// A line that unfolds to what `fill` adds.
    pub(super) fn fold(&mut self, title: &str, fill: impl FnOnce(&mut Self)) {
        self.body += &format!("<details class=fold><summary>{}</summary>\n", escaped(title));
        fill(self);
        self.body += "</details>\n";
    }

    /// The chart is SVG.
    pub(super) fn chart(&mut self, chart: &str) {
        self.body += chart;
    }

    /// The searchable list. `packed` is Base64.
    pub(super) fn fault_list(&mut self, packed: &str) {
        let [controls, script] = [include_str!("faults.html"), include_str!("faults.js")];
        self.body +=
            &format!("{controls}<script id=packed type=text/plain>{packed}</script>\n<script>\n{script}</script>\n");
    }

    pub(super) fn write(self, out: &mut dyn Write) -> io::Result<()> {
        let Self { title, body } = self;
        writeln!(out, "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n<title>{title}</title>")?;
        writeln!(out, "<meta name=viewport content=\"width=device-width, initial-scale=1\">")?;
        let policy = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";
        writeln!(out, "<meta http-equiv=Content-Security-Policy content=\"{policy}\">")?;
        writeln!(out, "<style>\n{}</style>\n<main>\n{body}</main>\n</html>", include_str!("page.css"))
    }
}
