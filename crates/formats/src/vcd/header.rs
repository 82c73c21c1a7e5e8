//! The scopes of a waveform that have the design's ports.

use crate::source::cut_off;
use crate::tester::Pin;
use atpg_sat_netlist::{Design, Problem, Setup, Span};
use foldhash::HashMap;
use std::io::{self, BufRead};
use vcd::{Command, IdCode, ParseError, Parser, ReferenceIndex};

/// The most scopes that are sampled and compared, and their deepest nesting.
const MOST_CANDIDATES: usize = 8;
const MOST_DEPTH: usize = 1024;

/// Where a waveform has a port's bit: its variable, and its place in that from the least significant bit.
pub(super) type Trace = (IdCode, usize);

/// A scope that has some of the ports.
#[derive(Debug, Default)]
pub(super) struct Scope {
    pub(super) path: String,
    /// By the position of the pin.
    pub(super) traces: HashMap<usize, Trace>,
}

/// The definitions in the words of the first standard. SystemVerilog has further kinds of scopes and of variables, and none matters here.
pub(super) fn plain(definitions: &str) -> String {
    let line = |line: &str| {
        let mut words: Vec<&str> = line.split_whitespace().collect();
        match &mut words[..] {
            ["$scope", kind, _, ..] => *kind = "module",
            ["$var", kind, _, ..] => *kind = "wire",
            [other @ ("$attrbegin" | "$attrend" | "$timezero" | "$timescale"), ..] => *other = "$comment",
            _ => {}
        }
        words.join(" ") + "\n"
    };
    definitions.lines().map(line).collect()
}

/// The next command of a file.
pub(super) fn next(parser: &mut Parser<impl BufRead>) -> Result<Option<Command>, Problem> {
    parser.next().transpose().map_err(|error| {
        let cause =
            error.get_ref().and_then(|inner| inner.downcast_ref::<ParseError>()).map(|inner| inner.kind().to_string());
        let message = format!("this is not valid VCD: {}", cause.unwrap_or_default());
        let wrong = Problem::error("syntax", message, "dump four-valued VCD, as `$dumpvars` does");
        if error.kind() == io::ErrorKind::UnexpectedEof { cut_off("a command") } else { wrong }.at(parser.line() as u32)
    })
}

/// The pins by their names without an index, each with its index if it has one.
type Ports<'a> = HashMap<&'a str, Vec<(Option<i32>, usize)>>;

/// A name and the range at its end.
fn split_range(name: &str) -> Option<(&str, ReferenceIndex)> {
    let (base, range) = name.split_at(name.rfind('[')?);
    Some((base, range.parse().ok()?))
}

impl Scope {
    fn add(&mut self, ports: &Ports, size: u32, code: IdCode, name: &str, index: Option<ReferenceIndex>) {
        let name = name.trim_start_matches('\\');
        let (base, index) = index
            .map(|index| (name, index))
            .or(split_range(name))
            .map_or((name, None), |(base, index)| (base, Some(index)));
        let bits = ports.get(base).map_or(&[][..], Vec::as_slice);
        let span = match index {
            Some(ReferenceIndex::BitSelect(index)) => Some(Span { left: index, right: index }),
            Some(ReferenceIndex::Range(left, right)) => Some(Span { left, right }),
            None => None,
        };
        for (position, &(index, pin)) in bits.iter().rev().enumerate() {
            let offset = match (span, index) {
                (Some(Span { left, right }), Some(index)) if (left.min(right)..=left.max(right)).contains(&index) => {
                    index.abs_diff(right) as usize
                }
                (None, _) | (_, None) if size as usize == bits.len() => position,
                _ => continue,
            };
            self.traces.entry(pin).or_insert((code, offset));
        }
    }
}

/// Reads the definitions, and gives each scope that has a port.
pub(super) fn scopes(parser: &mut Parser<impl BufRead>, pins: &[Pin]) -> Result<Vec<Scope>, Problem> {
    let mut ports = Ports::default();
    for (position, pin) in pins.iter().enumerate() {
        match split_range(pin.name) {
            Some((base, ReferenceIndex::BitSelect(index))) => {
                ports.entry(base).or_default().push((Some(index), position))
            }
            _ => ports.entry(pin.name).or_default().push((None, position)),
        }
    }
    // A simulator may open one scope several times.
    let (mut scopes, mut path, mut lengths) = (HashMap::<String, Scope>::default(), String::new(), Vec::new());
    loop {
        let (command, line) = (next(parser)?, parser.line() as u32);
        match command.ok_or_else(|| cut_off("its definitions").at(line))? {
            Command::Enddefinitions => break,
            Command::ScopeDef(..) if lengths.len() == MOST_DEPTH => {
                return Err(Problem::limit("the nesting of scopes", MOST_DEPTH).at(line));
            }
            Command::ScopeDef(_, name) => {
                lengths.push(path.len());
                path.extend([if path.is_empty() { "" } else { "." }, name.trim_start_matches('\\')]);
            }
            Command::Upscope => path.truncate(lengths.pop().unwrap_or(0)),
            Command::VarDef(_, size, code, name, index) => {
                let mut found = Scope::default();
                found.add(&ports, size, code, &name, index);
                if !found.traces.is_empty() {
                    let scope =
                        scopes.entry(path.clone()).or_insert_with(|| Scope { path: path.clone(), ..Scope::default() });
                    found.traces.into_iter().for_each(|(pin, trace)| _ = scope.traces.entry(pin).or_insert(trace));
                }
            }
            _ => {}
        }
    }
    let mut scopes: Vec<Scope> = scopes.into_values().collect();
    scopes.sort_by(|a, b| b.traces.len().cmp(&a.traces.len()).then(a.path.cmp(&b.path)));
    Ok(scopes)
}

/// The scopes that may be the design: the one that is `wanted`, or those with the most ports, or of those the ones with its name.
pub(super) fn candidates(
    mut scopes: Vec<Scope>,
    wanted: Option<&str>,
    pins: &[Pin],
    design: &Design,
    setup: &Setup,
) -> Result<Vec<Scope>, Problem> {
    let ends_in = |scope: &Scope, name: &str| {
        scope.path.strip_suffix(name).is_some_and(|outer| outer.is_empty() || outer.ends_with('.'))
    };
    if let Some(wanted) = wanted {
        let remedy = Problem::suggest(
            wanted,
            scopes.iter().map(|scope| scope.path.as_str()),
            "name the design's instance, as in `tb.dut`",
        );
        let is_whole = scopes.iter().any(|scope| scope.path == wanted);
        scopes.retain(|scope| if is_whole { scope.path == wanted } else { ends_in(scope, wanted) });
        if scopes.is_empty() {
            return Err(Problem::error(
                "scope",
                format!("no scope {} has a port of the design", Problem::quote(wanted)),
                remedy,
            ));
        }
    }
    let is_needed = |pin: &Pin| pin.input.is_some_and(|input| setup.held(input).is_none());
    let lacking = |scope: &Scope| (0..pins.len()).find(|pin| is_needed(&pins[*pin]) && !scope.traces.contains_key(pin));
    let Some(most) = scopes.iter().find(|scope| lacking(scope).is_none()).map(|best| best.traces.len()) else {
        let Some((best, pin)) = scopes.first().and_then(|best| Some((best, lacking(best)?))) else {
            return Err(Problem::error(
                "columns",
                "the waveform has no port of the design",
                "dump the design's instance with `$dumpvars`",
            ));
        };
        let message =
            format!("the scope {} lacks the input {}", Problem::quote(&best.path), Problem::quote(pins[pin].name));
        return Err(Problem::error(
            "columns",
            message,
            "dump it too; or, if the simulated design did not have it, give it a level with `--hold`",
        ));
    };
    scopes.retain(|scope| scope.traces.len() == most && lacking(scope).is_none());
    let is_namesake = |scope: &Scope| design.module().is_some_and(|module| ends_in(scope, module));
    if scopes.iter().any(is_namesake) {
        scopes.retain(is_namesake);
    }
    if scopes.len() > MOST_CANDIDATES {
        Err(ambiguous(&scopes[0], &scopes[1], "both have the design's ports, as others do"))
    } else {
        Ok(scopes)
    }
}

pub(super) fn ambiguous(a: &Scope, b: &Scope, cause: &str) -> Problem {
    let message = format!("the scopes {} and {} {cause}", Problem::quote(&a.path), Problem::quote(&b.path));
    Problem::error("scope", message, "name the design's instance with `--scope`")
}
