//! Errors and warnings.

use atpg_sat_netlist as netlist;
use serde::Serialize;
use std::fmt;

/// Something wrong with an input. It displays as its place, cause and remedy.
#[derive(Clone, Debug, Serialize)]
pub struct Problem(pub(crate) netlist::Problem);

impl Problem {
    /// An error of the caller's, to be shown among the library's.
    pub fn error(code: &'static str, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self(netlist::Problem::error(code, message, remedy))
    }

    /// The place and the cause, without the remedy.
    pub fn finding(&self) -> String {
        self.0.finding()
    }

    /// How many more of its kind were found, and are not listed. Only the last listed one has a count.
    pub fn hidden(&self) -> usize {
        self.0.hidden as usize
    }

    /// A stable name for this kind of problem, such as `undriven-net`.
    pub fn code(&self) -> &str {
        self.0.code
    }

    /// The file, if the problem lies in one.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line, from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line.map(|line| line as usize)
    }

    /// The cause.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn remedy(&self) -> &str {
        &self.0.remedy
    }

    /// Whether it would not stop the work by itself.
    pub fn is_warning(&self) -> bool {
        self.0.severity == netlist::Severity::Warning
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Why an input or an option cannot be used, or a file cannot be written.
#[derive(Clone, Debug)]
pub struct Error(Vec<Problem>);

impl Error {
    pub(crate) fn new(problems: impl Into<Vec<netlist::Problem>>) -> Self {
        let mut problems: Vec<Problem> = problems.into().into_iter().map(Problem).collect();
        problems.sort_by_key(Problem::is_warning);
        Self(problems)
    }

    pub(crate) fn into_problems(self) -> Vec<netlist::Problem> {
        self.0.into_iter().map(|problem| problem.0).collect()
    }

    /// At least one error, and then any warnings that may explain it.
    pub fn problems(&self) -> &[Problem] {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let texts: Vec<String> = self.0.iter().map(Problem::to_string).collect();
        f.write_str(&texts.join("\n"))
    }
}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self(vec![problem])
    }
}

impl std::error::Error for Error {}

/// What the code behind a public function returns.
pub(crate) type Fallible<T> = Result<T, Vec<netlist::Problem>>;
