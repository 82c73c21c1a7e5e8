//! Following a waveform's changes.

use super::header::{ambiguous, candidates, next, plain, scopes};
use super::sampler::{Ports, Sampler};
use crate::Source;
use crate::cycles::{Context, Places, SequenceFile, TesterFile};
use crate::tester::pins;
use atpg_sat_netlist::{Problem, Settings};
use foldhash::HashMap;
use std::io::Read;
use vcd::{Command, IdCode, Parser, Value};

/// Whether a file starts as a waveform does. The extended form, which has `$var port`, is not meant.
pub(crate) fn is_vcd(source: &Source) -> bool {
    let opens = |word: &&str| source.text().trim_start().starts_with(word);
    ["$date", "$version", "$timescale", "$comment", "$scope", "$var"].iter().any(opens)
        && !split(source).0.contains("$var port ")
}

/// The definitions, and the rest.
fn split(source: &Source) -> (&str, &str) {
    source.text().split_at(source.text().find("$enddefinitions").unwrap_or(source.text().len()))
}

pub(crate) fn read(source: &Source, context: Context) -> Result<TesterFile, Problem> {
    let places = Places::new(source);
    sequences(source, context)
        .map(|file| TesterFile::without_scan(file, context.design))
        .map_err(|problem| places.place(problem))
}

fn sequences(source: &Source, Context { design, scope, infer, .. }: Context) -> Result<SequenceFile, Problem> {
    let (setup, pins, (definitions, changes)) = (infer("none", Settings::default())?, pins(design), split(source));
    let (clocking, definitions) = (setup.clocking().cloned().unwrap_or_default(), plain(definitions));
    // The parser wants white space after the last word.
    let parser = &mut Parser::new(definitions.as_bytes().chain(changes.as_bytes()).chain(&b" "[..]));
    let scopes = scopes(parser, &pins)?;
    let mut line = parser.line() as u32;
    let (scopes, ports) = (
        candidates(scopes, scope, &pins, design, &setup).map_err(|problem| problem.at(line))?,
        Ports::new(design, &pins, &clocking.clocks),
    );
    // For each variable, the scopes and pins that it feeds, with the place of each one's bit.
    let (mut readers, mut samplers) = (HashMap::<IdCode, Vec<[usize; 3]>>::default(), Vec::new());
    for (position, scope) in scopes.iter().enumerate() {
        scope
            .traces
            .iter()
            .for_each(|(&pin, &(code, offset))| readers.entry(code).or_default().push([position, pin, offset]));
        samplers.push(Sampler::new(
            SequenceFile::new(Places::new(source), design, clocking.clocks.clone()),
            &ports,
            &setup,
        ));
    }
    let mut time = None;
    while let Some(command) = next(parser)? {
        let mut change = |code: IdCode, bit: &dyn Fn(usize) -> Value| {
            readers
                .get(&code)
                .into_iter()
                .flatten()
                .for_each(|&[scope, pin, offset]| samplers[scope].set(pin, bit(offset)));
        };
        // A value that is too short goes on with 0, or with its X or Z.
        let extension = |first: Value| if first == Value::V1 { Value::V0 } else { first };
        match command {
            Command::ChangeScalar(code, value) => {
                change(code, &|offset| if offset == 0 { value } else { extension(value) })
            }
            Command::ChangeVector(code, bits) => change(code, &|offset| {
                let given = bits.len().checked_sub(offset + 1).and_then(|at| bits.get(at));
                given.or(bits.get(0).map(extension)).unwrap_or(Value::X)
            }),
            Command::Timestamp(now) if time.is_some_and(|before| now < before) => {
                let problem =
                    Problem::error("syntax", "the time runs backwards here", "give each simulation a file of its own");
                return Err(problem.at(parser.line() as u32));
            }
            Command::Timestamp(now) if time != Some(now) => {
                samplers.iter_mut().try_for_each(|sampler| sampler.settle(&ports, line))?;
                (time, line) = (Some(now), parser.line() as u32);
            }
            _ => {}
        }
    }
    samplers.iter_mut().try_for_each(|sampler| sampler.finish(&ports, line))?;
    if let Some(other) = samplers.iter().position(|other| other.file.patterns != samplers[0].file.patterns) {
        return Err(
            ambiguous(&scopes[0], &scopes[other], "both have the design's ports, with different values").at(line)
        );
    }
    let (Sampler { mut file, is_steady, .. }, scope) = (samplers.swap_remove(0), &scopes[0]);
    if file.patterns.numbers.is_empty() {
        let names: Vec<String> =
            clocking.clocks.iter().map(|&(clock, _)| Problem::quote(design.input_name(clock))).collect();
        let message = if names.is_empty() {
            "no input ever has a value".to_owned()
        } else {
            format!("no clock ever pulses: {}", names.join(", "))
        };
        let remedy = "check that the simulation ran; a set-up can name the `clocks`";
        return Err(Problem::error("empty", format!("in {}, {message}", Problem::quote(&scope.path)), remedy).at(line));
    }
    let mut lacking = (0..pins.len()).filter(|pin| pins[*pin].input.is_none() && !scope.traces.contains_key(pin));
    if let Some(first) = lacking.next() {
        let (count, name) = (1 + lacking.count(), Problem::quote(pins[first].name));
        let message = format!(
            "the scope {} lacks {count} of the outputs, so they show no fault; the first is {name}",
            Problem::quote(&scope.path)
        );
        file.warnings.push(Problem::warning("missing-outputs", message, "dump them too").at(1).in_file(&source.name));
    }
    // Where the sole clock pulses in every cycle, this is the same test as `generate` would make.
    file.noted = (is_steady && !clocking.chooses_pulses).then(Settings::default);
    file.is_waveform = true;
    Ok(file)
}
