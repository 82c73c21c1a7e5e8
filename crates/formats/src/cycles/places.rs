//! Line numbers that run on through a file and all that it includes.

use crate::Source;
use atpg_sat_netlist::Problem;

/// The files of one text, each with the number of the lines before it.
#[derive(Clone, Debug)]
pub(crate) struct Places {
    files: Vec<(u32, String)>,
}

impl Places {
    pub(crate) fn new(first: &Source) -> Self {
        Self { files: vec![(0, first.name.clone())] }
    }

    /// Numbers a file's lines after this many others.
    pub(crate) fn add(&mut self, before: u32, file: &Source) {
        self.files.push((before, file.name.clone()));
    }

    /// The file that has a line, and the line's own number there.
    pub(crate) fn find(&self, line: u32) -> (String, u32) {
        let (before, name) = &self.files[self.files.partition_point(|&(before, _)| before < line).max(1) - 1];
        (name.clone(), line - before)
    }

    /// Puts a problem into its file, unless it names one.
    pub(crate) fn place(&self, problem: Problem) -> Problem {
        let (file, line) = self.find(problem.line.unwrap_or(1));
        if problem.file.is_some() { problem } else { problem.at(line).in_file(file) }
    }
}
