//! Errors and warnings about the user's files.

use serde::Serialize;
use std::fmt;

/// Whether a problem stops the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The work goes on.
    Warning,
    /// The input cannot be used.
    Error,
}

/// Something wrong with an input, with its place, cause and remedy.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Problem {
    /// Whether it stops the work.
    pub severity: Severity,
    /// A stable name for this kind of problem.
    pub code: &'static str,
    /// The file, as the user named it.
    pub file: Option<String>,
    /// The line, from 1.
    pub line: Option<u32>,
    /// The cause.
    pub message: String,
    /// What to do about it.
    pub remedy: String,
}

impl Problem {
    /// The most problems of one kind that are listed for a file.
    pub const MOST_LISTED: usize = 20;

    /// An error that has no place yet.
    pub fn error(code: &'static str, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { severity: Severity::Error, code, file: None, line: None, message: message.into(), remedy: remedy.into() }
    }

    /// The error for something that is past a stated limit.
    pub fn limit(what: impl fmt::Display, limit: usize) -> Self {
        let message = format!("{what} is past the limit of {limit}");
        Self::error("limit", message, "if the file is not damaged, simplify the design or test it block by block")
    }

    /// The remedy for an unknown name: the nearest known one, or else `otherwise`.
    pub fn suggest<'a>(name: &str, known: impl Iterator<Item = &'a str>, otherwise: &str) -> String {
        let near = crate::names::nearest_name(name, known);
        near.map_or_else(|| otherwise.to_owned(), |near| format!("did you mean {}?", Self::quote(near)))
    }

    /// A warning that has no place yet.
    pub fn warning(code: &'static str, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(code, message, remedy) }
    }

    /// Places the problem on a line. Line 0 stands for a design that was built, not read.
    #[must_use]
    pub fn at(mut self, line: u32) -> Self {
        self.line = (line != 0).then_some(line);
        self
    }

    /// Places the problem in a file.
    #[must_use]
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        self.file = Some(file.to_string());
        self
    }

    /// Quotes the user's text for a message: short, and with nothing that a terminal would obey.
    pub fn quote(text: &str) -> String {
        const LONGEST: usize = 80;
        let mut quoted = String::from("`");
        for c in text.chars().take(LONGEST) {
            if c.is_control() {
                quoted.extend(c.escape_default());
            } else {
                quoted.push(c);
            }
        }
        if text.chars().nth(LONGEST).is_some() {
            quoted.push_str("...");
        }
        quoted + "`"
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        write!(f, "{}\n  help: {}", self.message, self.remedy)
    }
}

/// Collects problems, but only the first few of each kind.
#[derive(Clone, Debug, Default)]
pub struct Problems(Vec<Problem>);

impl Problems {
    /// Whether another problem with this code would be kept.
    pub fn has_room_for(&self, code: &str) -> bool {
        self.0.iter().filter(|problem| problem.code == code).count() < Problem::MOST_LISTED
    }

    /// Adds a problem.
    pub fn push(&mut self, problem: Problem) {
        if self.has_room_for(problem.code) && !self.0.contains(&problem) {
            self.0.push(problem);
        }
    }

    /// The problems in the order in which they were found.
    pub fn into_found(self) -> Vec<Problem> {
        self.0
    }

    /// The warnings if there is no error, and otherwise all problems. Both are in the order of their places.
    pub fn into_result(mut self) -> Result<Vec<Problem>, Vec<Problem>> {
        self.0.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
        // Errors come first, since they are what stops the work.
        self.0.sort_by_key(|problem| problem.severity != Severity::Error);
        if self.0.first().is_some_and(|first| first.severity == Severity::Error) { Err(self.0) } else { Ok(self.0) }
    }
}

impl From<Problem> for Vec<Problem> {
    fn from(problem: Problem) -> Self {
        vec![problem]
    }
}
