//! Putting included files in the place of their `Include` statements.

use super::syntax::{MOST_DEPTH, Statement, parse};
use crate::Source;
use crate::cycles::Places;
use crate::source::{Includes, included_by_itself, is_same_file};
use atpg_sat_netlist::Problem;

/// A file with all that it includes.
pub(super) struct Text<'a> {
    pub(super) statements: Vec<Statement<'a>>,
    pub(super) places: Places,
    pub(super) bytes: usize,
}

struct Splicer<'a> {
    includes: &'a Includes,
    places: Places,
    bytes: usize,
    lines: u32,
    /// The files that are being read, from the outermost.
    open: Vec<&'a str>,
}

impl<'a> Text<'a> {
    pub(super) fn read(source: &'a Source, includes: &'a Includes) -> Result<Self, Problem> {
        let mut splicer = Splicer { includes, places: Places::new(source), bytes: 0, lines: 0, open: Vec::new() };
        let statements = splicer.file(source, 0).map_err(|problem| splicer.places.place(problem))?;
        Ok(Self { statements, places: splicer.places, bytes: splicer.bytes })
    }

    /// The statements at the top with this keyword.
    pub(super) fn all(&self, keyword: &'static str) -> impl Iterator<Item = &Statement<'a>> + Clone {
        self.statements.iter().filter(move |statement| statement.keyword() == keyword)
    }
}

impl<'a> Splicer<'a> {
    fn file(&mut self, source: &'a Source, depth: usize) -> Result<Vec<Statement<'a>>, Problem> {
        let mut statements = parse(source, self.lines)?;
        self.lines += 1 + memchr::memchr_iter(b'\n', source.text().as_bytes()).count() as u32;
        self.bytes += source.text().len();
        self.open.push(&source.name);
        self.splice(&mut statements, depth)?;
        self.open.pop();
        Ok(statements)
    }

    fn splice(&mut self, block: &mut Vec<Statement<'a>>, depth: usize) -> Result<(), Problem> {
        if let Some(first) = block.first().filter(|_| depth > MOST_DEPTH) {
            return Err(Problem::limit("the nesting of blocks and includes", MOST_DEPTH).at(first.line));
        }
        block.iter_mut().try_for_each(|statement| self.splice(&mut statement.block, depth + 1))?;
        let is_include = |statement: &Statement| statement.keyword() == "Include" && statement.value.is_none();
        if !block.iter().any(is_include) {
            return Ok(());
        }
        for statement in std::mem::take(block) {
            if !is_include(&statement) {
                block.push(statement);
                continue;
            }
            let placed = |problem: Problem| if problem.file.is_some() { problem } else { problem.at(statement.line) };
            let file =
                self.includes.open(self.open.last().expect("a file is open"), statement.name()).map_err(placed)?;
            if self.open.iter().any(|open| is_same_file(open, &file.name)) {
                return Err(placed(included_by_itself(statement.name())));
            }
            self.places.add(self.lines, file);
            let included = self.file(file, depth + 1)?.into_iter();
            block.extend(included.filter(|statement| !matches!(statement.keyword(), "STIL" | "Header")));
        }
        Ok(())
    }
}
