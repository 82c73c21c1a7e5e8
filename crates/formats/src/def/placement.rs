//! Reading where the components of a DEF file lie.

use crate::Source;
use crate::sdc::unescaped;
use crate::source::cut_off;
use atpg_sat_netlist::{CellId, Design, Point, Problem};
use foldhash::HashMap;

/// What a file that states no unit is taken to have, in units for a micrometre.
const USUAL_UNITS: f64 = 100.0;
/// A coordinate is an integer of 32 bits.
const LARGEST_COORDINATE: f64 = u32::MAX as f64;

/// The words of a file.
struct Words<'a> {
    rest: &'a str,
    line: u32,
}

impl<'a> Words<'a> {
    fn advance(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += memchr::memchr_iter(b'\n', taken.as_bytes()).count() as u32;
        self.rest = rest;
        taken
    }

    /// The next word, semicolon or quoted text.
    fn next(&mut self) -> Option<&'a str> {
        loop {
            let blank = self.rest.find(|c: char| !c.is_whitespace())?;
            self.advance(blank);
            if !self.rest.starts_with('#') {
                break;
            }
            self.advance(self.rest.find('\n')?);
        }
        let (is_quoted, mut is_escaped) = (self.rest.starts_with('"'), false);
        let mut is_end = |c: char| {
            let was_escaped = is_escaped;
            is_escaped = c == '\\' && !was_escaped;
            if is_quoted { c == '"' && !was_escaped } else { c.is_whitespace() || (c == ';' && !was_escaped) }
        };
        let end = self.rest.char_indices().skip(usize::from(is_quoted)).find(|&(_, c)| is_end(c));
        Some(self.advance(end.map_or(self.rest.len(), |(end, _)| (end + usize::from(is_quoted)).max(1))))
    }

    /// The words up to a semicolon.
    fn statement(&mut self, inside: &str) -> Result<Vec<&'a str>, Problem> {
        let mut words = Vec::new();
        loop {
            match self.next().ok_or_else(|| cut_off(inside))? {
                ";" => return Ok(words),
                word => words.push(word),
            }
        }
    }

    /// Passes free text, in which quotes mean nothing.
    fn skip_past(&mut self, end: &str, inside: &str) -> Result<(), Problem> {
        self.advance(self.rest.find(end).ok_or_else(|| cut_off(inside))? + end.len());
        Ok(())
    }
}

fn is(word: &str, keyword: &str) -> bool {
    word.eq_ignore_ascii_case(keyword)
}

fn invalid(message: impl Into<String>) -> Problem {
    Problem::error("syntax", message, "write the DEF again from the layout tool")
}

fn number(word: &str) -> Result<f64, Problem> {
    let number = word.parse().ok().filter(|number: &f64| number.abs() <= LARGEST_COORDINATE);
    number.ok_or_else(|| invalid(format!("{} is no number that DEF allows", Problem::quote(word))))
}

/// Reads up to the first component, and gives the units of a micrometre.
fn heading(words: &mut Words) -> Result<f64, Problem> {
    let mut units = USUAL_UNITS;
    while let Some(word) = words.next() {
        match word.to_ascii_uppercase().as_str() {
            "COMPONENTS" => return words.statement("the components").map(|_| units),
            "UNITS" => match words.statement("the units")?[..] {
                [_, _, count] if number(count)? >= 1.0 => units = number(count)?,
                _ => return Err(invalid("the units are not `UNITS DISTANCE MICRONS` with a number")),
            },
            "END" => _ = words.next(),
            "PROPERTYDEFINITIONS" | ";" => {}
            "HISTORY" => words.skip_past(";", "the history")?,
            "BEGINEXT" => words.skip_past("ENDEXT", "an extension")?,
            _ => match words.statement("a statement") {
                Err(problem) if is(word, "VERSION") || units != USUAL_UNITS => return Err(problem),
                _ => {}
            },
        }
    }
    Err(Problem::error("no-placement", "the file has no `COMPONENTS`", "give a whole DEF, from after placement"))
}

/// The place in the words that follow a component's `-`, if it has one.
fn place(words: &[&str]) -> Result<Option<Point>, Problem> {
    if words.len() < 2 || words.contains(&"-") {
        return Err(invalid("a component lacks its name, its cell or its semicolon"));
    }
    let is_place =
        |pair: &[&str]| pair[0] == "+" && ["PLACED", "FIXED", "COVER"].iter().any(|status| is(pair[1], status));
    match words.windows(2).position(is_place).map(|at| &words[at + 2..]) {
        None => Ok(None),
        Some(["(", x, y, ")", ..]) => Ok(Some([number(x)?, number(y)?])),
        Some(_) => Err(invalid(format!("the place of {} is not `( x y )`", Problem::quote(words[0])))),
    }
}

fn components(words: &mut Words, source: &Source, design: &Design) -> Result<HashMap<CellId, Point>, Problem> {
    let named = design.cells().indices().filter(|&cell| design.is_named(cell));
    let cells: HashMap<String, CellId> = named.map(|cell| (unescaped(&design.cell_name(cell)), cell)).collect();
    let (units, mut places) = (heading(words)?, HashMap::default());
    loop {
        match words.next().ok_or_else(|| cut_off("the components"))? {
            "-" => {
                let component = words.statement("a component")?;
                let Some(point) = place(&component)? else { continue };
                source.decoding.check_names(component[0])?;
                if let Some(&cell) = cells.get(&unescaped(component[0]))
                    && places.insert(cell, point.map(|coordinate| coordinate / units)).is_some()
                {
                    return Err(invalid(format!("{} is placed twice", Problem::quote(component[0]))));
                }
            }
            end if is(end, "END") => return Ok(places),
            _ if words.rest.trim().is_empty() => return Err(cut_off("the components")),
            other => return Err(invalid(format!("{} stands where a component should start", Problem::quote(other)))),
        }
    }
}

/// The places of those cells of a design that a file has placed.
pub fn read_placement(source: &Source, design: &Design) -> Result<HashMap<CellId, Point>, Problem> {
    let mut words = Words { rest: source.text(), line: 1 };
    components(&mut words, source, design).map_err(|problem| problem.at(words.line).in_file(&source.name))
}
