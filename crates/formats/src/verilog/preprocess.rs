//! The tokens of a file, after its directives: includes, conditions and macros without arguments.

use super::lexer::{Kind, Lexer, Token};
use super::transcript::Transcript;
use crate::Source;
use crate::remedies::shell_word;
use crate::source::{Decoding, Includes, cut_off, included_by_itself, is_same_file};
use atpg_sat_netlist::Problem;
use foldhash::HashMap;

/// The deepest nesting of includes and macros.
const MAX_DEPTH: usize = 64;
/// The most bytes that macros expand to.
const MAX_EXPANSION: usize = 1 << 24;
/// Directives that change no logic, and take the rest of their line.
const IGNORED: [&str; 8] = [
    "timescale",
    "default_nettype",
    "line",
    "pragma",
    "begin_keywords",
    "default_decay_time",
    "default_trireg_strength",
    "uselib",
];
/// Those that stand alone.
const IGNORED_WORDS: [&str; 11] = [
    "resetall",
    "end_keywords",
    "nounconnected_drive",
    "delay_mode_path",
    "delay_mode_unit",
    "delay_mode_zero",
    "delay_mode_distributed",
    "suppress_faults",
    "nosuppress_faults",
    "enable_portfaults",
    "disable_portfaults",
];

#[derive(Clone, Copy, PartialEq)]
enum Branch {
    Taken,
    /// No branch of this condition has been taken yet.
    Waiting,
    Done,
}

pub(super) struct Tokens<'a> {
    includes: &'a Includes,
    pub(super) lexer: Lexer<'a>,
    outer: Vec<Lexer<'a>>,
    macros: HashMap<&'a str, &'a str>,
    branches: Vec<Branch>,
    expanded: usize,
    /// Whether the modules from here on are cells.
    pub(super) defines_cells: bool,
    /// Lossy from the first file on that is, since a macro carries its text into others.
    pub(super) decoding: Decoding,
    /// The text of each `(* *)` just before the last token.
    attributes: Vec<&'a str>,
}

impl<'a> Tokens<'a> {
    /// Each of `defines` is `NAME` or `NAME=TEXT`.
    pub(super) fn new(includes: &'a Includes, defines: &'a [String]) -> Self {
        let (outer, branches) = Default::default();
        let macros = defines.iter().map(|define| define.split_once('=').unwrap_or((define, "1"))).collect();
        Self {
            includes,
            lexer: Lexer::new("", 1, ""),
            outer,
            macros,
            branches,
            expanded: 0,
            defines_cells: false,
            decoding: Decoding::default(),
            attributes: Vec::new(),
        }
    }

    /// Starts on a file. Macros stay defined.
    pub(super) fn open(&mut self, source: &'a Source) {
        (self.lexer, self.defines_cells) = (self.lexer_for(source), false);
    }

    fn lexer_for(&mut self, source: &'a Source) -> Lexer<'a> {
        self.decoding.is_lossy |= source.decoding.is_lossy;
        Lexer::new(&source.name, 1, source.text())
    }

    #[inline]
    pub(super) fn next(&mut self) -> Result<Token<'a>, Problem> {
        self.attributes.clear();
        loop {
            let token = self.lexer.next()?;
            match token.kind {
                Kind::Directive => self.directive(token.text)?,
                Kind::End => match self.outer.pop() {
                    Some(outer) => self.lexer = outer,
                    None if self.branches.is_empty() => return Ok(token),
                    None => return Err(cut_off("an `ifdef")),
                },
                _ if !self.is_active() => {}
                Kind::Attribute => self.attributes.push(token.text),
                Kind::Escaped | Kind::Symbol => return self.decoding.check_names(token.text).map(|()| token),
                _ => return Ok(token),
            }
        }
    }

    /// The attributes just before the last token, each on one line.
    pub(super) fn attributes(&self) -> Vec<String> {
        self.attributes.iter().flat_map(|text| split_attributes(text)).collect()
    }

    fn is_active(&self) -> bool {
        self.branches.last().is_none_or(|&branch| branch == Branch::Taken)
    }

    fn directive(&mut self, name: &'a str) -> Result<(), Problem> {
        let wrong = |cause: &str, remedy: &str| {
            Problem::error("directive", format!("{} {cause}", Problem::quote(name)), remedy)
        };
        let unopened = || wrong("follows no `ifdef`", "remove it");
        match name {
            "ifdef" | "ifndef" => {
                let holds = self.macros.contains_key(self.lexer.next()?.text) == (name == "ifdef");
                let branch = if holds { Branch::Taken } else { Branch::Waiting };
                self.branches.push(if self.is_active() { branch } else { Branch::Done });
            }
            "elsif" | "else" => {
                let holds = name == "else" || self.macros.contains_key(self.lexer.next()?.text);
                let branch = self.branches.last_mut().ok_or_else(unopened)?;
                *branch = match *branch {
                    Branch::Waiting if holds => Branch::Taken,
                    Branch::Waiting => Branch::Waiting,
                    _ => Branch::Done,
                };
            }
            "endif" => {
                self.branches.pop().ok_or_else(unopened)?;
                // Some models repeat the name of their guard here, without making it a comment.
                self.lexer.skip_word(|word| self.macros.contains_key(word));
            }
            _ if !self.is_active() || IGNORED_WORDS.contains(&name) => {}
            "celldefine" | "endcelldefine" => self.defines_cells = name == "celldefine",
            _ if IGNORED.contains(&name) => _ = self.lexer.rest_of_line(),
            "define" => _ = self.macros.insert(self.lexer.next()?.text, self.lexer.rest_of_line()),
            "undef" => _ = self.macros.remove(self.lexer.next()?.text),
            "include" => {
                let name = self.lexer.next()?.text;
                self.decoding.check_names(name)?;
                let source = self.includes.open(self.lexer.file, name)?;
                // A guard lets a file come back once, and then ends the loop.
                if self.outer.iter().filter(|outer| is_same_file(outer.file, &source.name)).count() > 1 {
                    return Err(included_by_itself(name));
                }
                let lexer = self.lexer_for(source);
                self.enter(lexer)?;
            }
            _ => match self.macros.get(name) {
                Some(body) if body.starts_with('(') => {
                    return Err(wrong(
                        "is a macro with arguments",
                        &format!("expand it with `iverilog -E -o expanded.v {}`", shell_word(self.lexer.file)),
                    ));
                }
                Some(&body) => {
                    self.expanded += body.len() + 1;
                    if self.expanded > MAX_EXPANSION {
                        return Err(Problem::limit("the text that macros expand to", MAX_EXPANSION));
                    }
                    self.enter(Lexer::new(self.lexer.file, self.lexer.line, body))?;
                }
                None => {
                    return Err(wrong(
                        "is no known directive or macro",
                        "define it before this line or with `--define`, or remove it",
                    ));
                }
            },
        }
        Ok(())
    }

    fn enter(&mut self, inner: Lexer<'a>) -> Result<(), Problem> {
        if self.outer.len() == MAX_DEPTH {
            return Err(Problem::limit("the nesting of includes and macros", MAX_DEPTH));
        }
        self.outer.push(std::mem::replace(&mut self.lexer, inner));
        Ok(())
    }
}

/// Splits at the commas that stand outside strings and brackets, and leaves comments out.
fn split_attributes(text: &str) -> Vec<String> {
    let (mut lexer, mut all, mut depth) = (Lexer::new("", 1, text), vec![Transcript::default()], 0_usize);
    while let Some(token) = lexer.next().ok().filter(|token| token.kind != Kind::End) {
        match (token.kind, token.text) {
            (Kind::Symbol, ",") if depth == 0 => {
                all.push(Transcript::default());
                continue;
            }
            (Kind::Symbol, "(" | "{") => depth += 1,
            (Kind::Symbol, ")" | "}") => depth = depth.saturating_sub(1),
            _ => {}
        }
        all.last_mut().expect("there is one from the start").push(token, false);
    }
    all.into_iter().map(|attribute| attribute.text.spell("")).filter(|attribute| !attribute.is_empty()).collect()
}
