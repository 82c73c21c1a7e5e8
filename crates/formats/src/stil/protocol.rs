//! The set-up that the procedures of a protocol file give.

use super::definitions::Definitions;
use super::errors::unsupported;
use super::expand::Runner;
use super::includes::Text;
use super::selection::Selection;
use super::syntax::Statement;
use crate::cycles::{Step, Times, Vector};
use atpg_sat_netlist::{Applied, Design, Logic, PinConstraint, Problem, Settings};
use std::collections::BTreeMap;

/// The cycles of the procedures.
struct Rehearsal {
    init: Vec<Vector>,
    load: Vec<Vector>,
    captures: Vec<Vector>,
}

fn vectors(steps: Vec<Step>) -> impl Iterator<Item = Vector> {
    steps.into_iter().map(|step| step.vector)
}

/// In a protocol, an input at `N` is one of which nothing is said.
fn level(applied: Applied) -> Option<bool> {
    if let Applied::Level(value) = applied { value.known() } else { None }
}

/// The procedures are known by the names that every tool gives them, and a load also by its `Shift` block.
fn rehearse(text: &Text, definitions: &Definitions, design: &Design) -> Result<Rehearsal, Problem> {
    let mut blocks: Vec<(&str, &Statement)> = definitions
        .blocks
        .iter()
        .filter(|((kind, _), _)| *kind != "PatList")
        .map(|(&(_, name), &block)| (name, block))
        .collect();
    blocks.sort_by_key(|&(name, block)| (name != "load_unload", block.line, name));
    let mut loads = blocks.iter().filter(|(_, block)| block.find("Shift").is_some());
    let load = match (loads.next(), loads.next()) {
        (Some(&(name, _)), Some(&(_, second))) if name != "load_unload" => {
            return Err(unsupported(second.line, "several procedures shift, and none is called `load_unload`"));
        }
        (Some(&(_, first)), _) => first,
        (None, _) => {
            let message = "the file has neither patterns nor a procedure with a `Shift` block";
            let problem = Problem::error("empty", message, "write the protocol again after scan insertion");
            return Err(problem.at(text.statements.last().map_or(1, |last| last.line)));
        }
    };
    let (mut runner, mut init, mut captures) = (Runner::new(text, definitions, design), Vec::new(), Vec::new());
    for &(_, block) in blocks.iter().filter(|&&(name, _)| name == "test_setup") {
        init.extend(vectors(runner.rehearse(block, true)?));
    }
    for &(_, block) in blocks.iter().filter(|(name, _)| name.contains("capture") || name.contains("launch")) {
        captures.extend(vectors(runner.rehearse(block, false)?));
    }
    let mut load: Vec<Vector> = vectors(runner.rehearse(load, false)?).filter(Vector::pulses).collect();
    load.dedup_by(|a, b| a.offs == b.offs);
    Ok(Rehearsal { init, load, captures })
}

pub(super) fn settings(text: &Text, design: &Design) -> Result<Settings, Problem> {
    if let Some(block) = text.all("CompressorStructures").next() {
        let message = "this protocol goes through a decompressor and a compactor, which are not supported";
        let remedy = "give the protocol file of the mode in which the chains lie between the ports";
        return Err(Problem::error("stil-unsupported", message, remedy).at(block.line));
    }
    let definitions = Definitions::read(text, &Selection::of(text)?, design)?;
    let Rehearsal { init, load, captures } = rehearse(text, &definitions, design)?;
    let [shift] = &load[..] else {
        let what = if load.is_empty() {
            "a load pulses no clock"
        } else {
            "a load pulses other clocks than those of its shifts"
        };
        return Err(unsupported(load.first().map_or(1, |first| first.line), what));
    };
    // The inputs that may pulse, and the time of the first measure in a shift's table.
    let (mut offs, mut strobe) = (BTreeMap::new(), None::<u64>);
    let mut tables: Vec<_> = definitions.tables.values().collect();
    tables.sort_by_key(|table| table.position);
    for table in tables {
        for (&(signal, _), waveform) in
            table.waveforms.iter().filter_map(|(key, read)| Some((key, read.as_ref().ok()?)))
        {
            let input = definitions.signals[signal].pin.and_then(|pin| pin.input);
            if let Some(input) = input.filter(|_| waveform.drive == Some(Applied::Pulse)) {
                offs.entry(input).and_modify(|off| *off &= waveform.off).or_insert(waveform.off);
            }
            let measure = waveform.expected.filter(|_| table.position == shift.table).map(|(_, at)| at);
            strobe = strobe.into_iter().chain(measure).min();
        }
    }
    let mut settings = Settings { timing: Times { strobe, ..shift.times }.timing(), ..Settings::default() };
    settings.chains = Some(definitions.chains.iter().map(|chain| chain.ends(&text.places)).collect::<Vec<_>>())
        .filter(|all| !all.is_empty());
    for (input, is_scan_in) in
        definitions.signals.iter().filter_map(|signal| Some((signal.pin?.input?, signal.is_scan_in)))
    {
        let fixed = |cycle: &Vector| level(cycle.applied[input]).filter(|_| cycle.fixed.contains(&input));
        let capture =
            captures.first().and_then(fixed).filter(|&first| captures.iter().all(|cycle| fixed(cycle) == Some(first)));
        let in_shift = level(shift.applied[input]).filter(|_| !is_scan_in);
        let constraint = match (shift.off(input), offs.get(&input)) {
            (Some(off), _) => PinConstraint::Clock(off),
            _ if capture.is_some() && !is_scan_in && in_shift.is_none_or(|level| Some(level) == capture) => {
                PinConstraint::Held(capture == Some(true))
            }
            (_, Some(&off)) if in_shift.is_none_or(|level| level == off) => {
                PinConstraint::Reset(in_shift.unwrap_or(off))
            }
            _ => PinConstraint::Data { shift: in_shift.map(Logic::from), capture },
        };
        settings.pin_constraints.extend((constraint != PinConstraint::FREE).then_some((input, constraint)));
    }
    let said = |cycle: &Vector| -> Vec<(usize, Applied)> {
        cycle.applied.iter().copied().enumerate().filter(|&(_, applied)| applied != Applied::Level(Logic::X)).collect()
    };
    let is_at_rest = |&(input, applied): &(usize, Applied)| {
        applied == settings.pin_constraints.get(&input).unwrap_or(&PinConstraint::FREE).at_rest(design, input)
    };
    let init: Vec<Vec<(usize, Applied)>> = init.iter().map(said).collect();
    Ok(Settings { init: if init.iter().flatten().all(is_at_rest) { Vec::new() } else { init }, ..settings })
}
