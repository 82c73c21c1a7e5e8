//! Errors and warnings about the user's files.

use foldhash::HashSet;
use serde::Serialize;
use std::fmt;
use std::hash::BuildHasher;

/// Whether a problem stops the work.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The work goes on.
    Warning,
    /// The input cannot be used.
    Error,
}

/// Something wrong with an input, with its place, cause and remedy.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize)]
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
    /// How many more of its kind were found, and are not listed. Only the last listed one has a count.
    #[serde(skip_serializing_if = "is_zero")]
    pub hidden: u32,
}

fn is_zero(count: &u32) -> bool {
    *count == 0
}

/// The codes of the warnings whose cause keeps faults from being detected, with the usually dearest first.
const COSTLY: [&str; 14] = [
    "scan-mode",
    "time-limit",
    "chain-break",
    "off-chain",
    "left-out",
    "not-synchronous",
    "clock-control",
    "reset-control",
    "clock-as-data",
    "unknown-source",
    "black-box",
    "loop",
    "floating-net",
    "floating-pin",
];

impl Problem {
    /// The most problems of one kind that are listed for a file.
    pub const MOST_LISTED: usize = 20;

    /// An error that has no place yet.
    pub fn error(code: &'static str, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        let (message, remedy) = (message.into(), remedy.into());
        Self { severity: Severity::Error, code, file: None, line: None, message, remedy, hidden: 0 }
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

    /// The problems that share a code and a severity. Errors come first, and then the warnings that cost coverage.
    pub fn grouped(problems: &[Self]) -> Vec<Vec<&Self>> {
        let mut groups: Vec<Vec<&Self>> = Vec::new();
        for problem in problems {
            match groups.iter_mut().find(|group| group[0].kind() == problem.kind()) {
                Some(group) => group.push(problem),
                None => groups.push(vec![problem]),
            }
        }
        let cost = |code: &str| COSTLY.iter().position(|&costly| costly == code).unwrap_or(COSTLY.len());
        groups.sort_by_key(|group| (group[0].severity != Severity::Error, cost(group[0].code)));
        groups
    }

    /// How many problems these stand for, with those that are not listed.
    pub fn total<'a>(problems: impl IntoIterator<Item = &'a Self>) -> usize {
        problems.into_iter().map(|problem| 1 + problem.hidden as usize).sum()
    }

    /// The place and the cause, without the remedy.
    pub fn finding(&self) -> String {
        let message = &self.message;
        match (&self.file, self.line) {
            (Some(file), Some(line)) => format!("{file}:{line}: {message}"),
            (Some(file), None) => format!("{file}: {message}"),
            (None, Some(line)) => format!("line {line}: {message}"),
            (None, None) => message.clone(),
        }
    }

    fn kind(&self) -> Kind {
        (self.code, self.severity)
    }

    /// Quotes the user's text for a message: short, and with nothing that a terminal would obey.
    pub fn quote(text: &str) -> String {
        // One line of a terminal.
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
        write!(f, "{}\n  help: {}", self.finding(), self.remedy)?;
        match self.hidden {
            0 => Ok(()),
            hidden => write!(f, "\n  and {hidden} more of this kind, not shown"),
        }
    }
}

/// Some codes are used for errors and for warnings, and no number of warnings may crowd an error out.
type Kind = (&'static str, Severity);

/// Collects the first few problems of each kind, and counts the rest.
#[derive(Clone, Debug, Default)]
pub struct Problems {
    listed: Vec<Problem>,
    /// The hash of every problem so far, since a module's problem comes again with each of its instances.
    seen: HashSet<u64>,
    /// How many of each kind are not listed.
    hidden: Vec<(Kind, u32)>,
}

impl Problems {
    /// Whether another problem with this code would be listed.
    pub fn has_room_for(&self, code: &str) -> bool {
        self.listed.iter().filter(|problem| problem.code == code).count() < Problem::MOST_LISTED
    }

    /// Adds a problem.
    pub fn push(&mut self, problem: Problem) {
        if !self.seen.insert(self.seen.hasher().hash_one(&problem)) {
            return;
        }
        if self.listed.iter().filter(|listed| listed.kind() == problem.kind()).count() < Problem::MOST_LISTED {
            self.listed.push(problem);
        } else {
            self.count(problem.code, problem.severity);
        }
    }

    /// Counts a problem for which there is no room, and that would be costly to put into words.
    pub fn count(&mut self, code: &'static str, severity: Severity) {
        match self.hidden.iter_mut().find(|(kind, _)| *kind == (code, severity)) {
            Some((_, count)) => *count = count.saturating_add(1),
            None => self.hidden.push(((code, severity), 1)),
        }
    }

    /// The problems in the order in which they were found.
    pub fn into_found(mut self) -> Vec<Problem> {
        for (kind, count) in self.hidden {
            self.listed
                .iter_mut()
                .rfind(|listed| listed.kind() == kind)
                .into_iter()
                .for_each(|last| last.hidden += count);
        }
        self.listed
    }

    /// The warnings if there is no error, and otherwise all problems. Both are in the order of their places.
    pub fn into_result(mut self) -> Result<Vec<Problem>, Vec<Problem>> {
        self.listed.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
        // Errors come first, since they are what stops the work.
        self.listed.sort_by_key(|problem| problem.severity != Severity::Error);
        let found = self.into_found();
        if found.first().is_some_and(|first| first.severity == Severity::Error) { Err(found) } else { Ok(found) }
    }
}

impl From<Problem> for Vec<Problem> {
    fn from(problem: Problem) -> Self {
        vec![problem]
    }
}
