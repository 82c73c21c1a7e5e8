//! The summary for people.

use super::losses::Loss;
use super::reasons::why;
use super::summary::{Duties, Explanation, Justified, Optimization, Structure, Summary, Verification, rows};
use super::words::{counted, entry, figure, grouped, listing, quoted};
use crate::coverage::percent;
use atpg_sat_netlist::Problem;

pub(super) fn render(summary: &Summary) -> String {
    let mut lines = match summary {
        Summary { explanation: Some(explanation), .. } => explain(explanation),
        Summary { structure: Some(structure), .. } => check(summary, structure),
        Summary { justified: Some(justified), .. } => justify(summary, justified),
        Summary { redundant: Some(names), .. } => redundant(summary, names),
        Summary { verification: Some(verification), .. } => verify(summary, verification),
        Summary { optimization: Some(optimization), .. } => optimize(summary, optimization),
        Summary { inserted: Some(inserted), .. } => [heading(summary), inserted.lines(), losses(summary)].concat(),
        Summary { command: "convert", .. } => heading(summary),
        Summary { dry_run: true, .. } => {
            [heading(summary), vec![entry("dry run", "the inputs were read, and the outputs can be written")]].concat()
        }
        _ => coverage(summary),
    };
    lines.push(wrote(&summary.written));
    lines.join("\n")
}

/// The last line, if any file was written.
pub(super) fn wrote(files: &[String]) -> String {
    if files.is_empty() { String::new() } else { entry("wrote", files.join(", ")) + "\n" }
}

/// The flip-flops that a pattern has a column for.
fn scanned(summary: &Summary) -> usize {
    if summary.scan == "full" {
        summary.circuit.flip_flops
    } else {
        summary.chains.iter().map(|chain| chain.length).sum()
    }
}

pub(super) fn heading(summary: &Summary) -> Vec<String> {
    let (size, title) = (&summary.circuit, quoted(&summary.circuit.name));
    let parts =
        [(size.inputs, "input"), (size.outputs, "output"), (size.flip_flops, "flip-flop"), (size.gates, "gate")];
    let mut lines = vec![format!("{title}: {}", parts.map(|(number, thing)| counted(number, thing)).join(", "))];
    if let Some(longest) = summary.chains.iter().map(|chain| chain.length).max() {
        let (cells, chains) = (counted(scanned(summary), "cell"), counted(summary.chains.len(), "scan chain"));
        lines.push(format!("Tested through {chains} with {cells}; a load takes {}.", counted(longest, "shift")));
    } else if summary.scan == "none" {
        lines.push(
            "Tested without scan: a pattern is one clock cycle, and each sequence starts from the unknown state."
                .to_owned(),
        );
    } else if size.flip_flops > 0 && summary.command != "convert" {
        lines.push("Coverage assumes full scan: every flip-flop is set and read directly.".to_owned());
    }
    lines.push(String::new());
    lines
}

/// The heading, and the classes that hold a fault or are `always` shown.
fn classes(summary: &Summary, always: &[&str]) -> Vec<String> {
    let mut lines = heading(summary);
    lines.push(entry("", format!("{:>11}{:>11}", "faults", "collapsed")));
    let mut table: Vec<_> = rows(&summary.faults).into_iter().zip(rows(&summary.collapsed)).collect();
    table.rotate_left(1);
    for ((class, faults), (_, collapsed)) in
        table.into_iter().filter(|((class, faults), _)| *faults > 0 || always.contains(class))
    {
        lines.push(entry(class, format!("{:>11}{:>11}", grouped(faults), grouped(collapsed))));
    }
    lines.push(String::new());
    lines
}

fn closing(summary: &Summary) -> impl Iterator<Item = String> {
    let certificates = summary.certificates.map(|count| figure("certificates", count, ""));
    let stopped = summary
        .stopped
        .map(|cause| entry("stopped", if cause == "interrupt" { "by an interrupt" } else { "at the time limit" }));
    let mismatches = summary.mismatches.map(|count| figure("mismatches", count as usize, ""));
    let seconds = entry("seconds", format!("{:>11.3}", summary.seconds.as_secs_f64()));
    [certificates, stopped, mismatches, Some(seconds)].into_iter().flatten()
}

fn redundant(summary: &Summary, names: &[String]) -> Vec<String> {
    let mut lines = classes(summary, &["testable", "redundant", "aborted"]);
    lines.extend(listing("redundant", names, "`--json` or `--faults FILE`"));
    lines.extend(losses(summary));
    lines.extend(closing(summary));
    lines
}

fn verify(summary: &Summary, found: &Verification) -> Vec<String> {
    let mut lines = classes(summary, &[]);
    if summary.mismatches.is_some() {
        lines.push(entry("test coverage", format!("{:>10.2}%  as far as this check has shown", summary.test_coverage)));
        lines.push(figure("patterns", summary.patterns, "replayed"));
    }
    lines.push(figure("certificates", found.certificates, "hold their fault's miter and a valid proof"));
    lines.push(figure("claims", found.confirmed, "confirmed by a pattern or a certificate"));
    lines.push(figure("unchecked", found.unchecked, "rest on an argument, or on a test that was not written"));
    lines.extend(closing(summary));
    let result = match (found.failures, found.unchecked) {
        (0, 0) => "every check passed".to_owned(),
        (0, unchecked) => format!("no check failed, and {} could not be checked", counted(unchecked, "claim")),
        (failures, _) => format!("FAILED: {}", counted(failures, "check")),
    };
    lines.push(entry("result", result));
    lines
}

fn optimize(summary: &Summary, done: &Optimization) -> Vec<String> {
    let row = |label: &str, before: String, after: String| entry(label, format!("{before:>11}{after:>11}"));
    let mut lines = vec![format!("{}: proved equivalent", quoted(&summary.circuit.name)), String::new()];
    lines.push(row("", "before".to_owned(), "after".to_owned()));
    let rows = [
        ("lines", done.lines_before, done.lines_after),
        ("gates", done.gates_before, done.gates_after),
        ("depth", done.depth_before, done.depth_after),
    ];
    lines.extend(rows.map(|(label, before, after)| row(label, grouped(before), grouped(after))));
    // A limit leaves only a lower bound.
    let bound = |count: usize| format!("{}{}", if done.unclassified > 0 { ">= " } else { "" }, grouped(count));
    lines.push(row("undetectable", bound(done.undetectable_before), bound(done.undetectable_after)));
    lines.push(entry("", "The result is counted as .bench, unless it has library cells."));
    lines.extend([String::new(), figure("removed", done.removed, "redundant sites")]);
    lines.extend(listing("kept", &done.kept, "`--json`"));
    lines.extend(closing(summary));
    lines
}

fn coverage(summary: &Summary) -> Vec<String> {
    let always: &[&str] =
        if summary.mismatches.is_some() { &["detected", "undetected"] } else { &["detected", "redundant", "aborted"] };
    let mut lines = classes(summary, always);
    lines.push(entry(
        "test coverage",
        format!("{:>10.2}%  detected, of the faults not proved redundant", summary.test_coverage),
    ));
    lines.push(entry("fault coverage", format!("{:>10.2}%  detected, of all faults", summary.fault_coverage)));
    let proviso = if summary.faults.untestable > 0 { " under this set-up" } else { "" };
    let efficiency = format!("{:>10.2}%  detected, or proved to have no test{proviso}", summary.efficiency);
    lines.push(entry("efficiency", efficiency));
    lines.extend(losses(summary));
    if let (Some(level), Some(process_yield)) = (summary.defect_level, summary.process_yield) {
        lines.push(entry(
            "defect level",
            format!("{:>11.1}  bad chips per million passed, at {process_yield}% yield", level * 1e6),
        ));
    }
    let [transitions, transitions_before] =
        [summary.transitions, summary.transitions_before].map(|own| own.map(|count| count as usize));
    for (label, now, before) in [
        ("patterns", Some(summary.patterns), summary.patterns_before),
        ("sequences", summary.sequences, summary.sequences_before),
        ("transitions", transitions, transitions_before),
    ] {
        let before = before.map(|before| format!("from {}", grouped(before))).unwrap_or_default();
        lines.extend(now.map(|now| figure(label, now, &before)));
    }
    let unit = if summary.command == "low-power" { "transitions" } else { "cycles" };
    lines.extend(summary.covering.into_iter().flat_map(|own| own.lines(unit)));
    lines.extend(summary.savings.into_iter().flat_map(|own| own.lines()));
    if let Some(bound) = summary.lower_bound {
        let meaning = if summary.minimal == Some(true) {
            "the set is proved minimal"
        } else {
            "no smaller set detects these faults"
        };
        lines.push(entry("lower bound", format!("{:>11}  {meaning}", grouped(bound))));
    }
    let bits = summary.patterns * (summary.circuit.inputs + scanned(summary));
    if let Some(specified) = summary.specified_bits.filter(|&specified| specified < bits) {
        lines
            .push(entry("specified bits", format!("{:>11}  of {}; the rest are X", grouped(specified), grouped(bits))));
    }
    lines.extend(closing(summary));
    lines
}

fn check(summary: &Summary, structure: &Structure) -> Vec<String> {
    let mut lines = heading(summary);
    const MOST_TYPES: usize = 12;
    lines.extend(structure.top.as_ref().map(|top| entry("top module", quoted(top))));
    let mut cells: Vec<(&String, &usize)> = structure.cells.iter().collect();
    cells.sort_by_key(|&(_, &number)| std::cmp::Reverse(number));
    let mut cells: Vec<String> =
        cells.into_iter().map(|(kind, &number)| format!("{} {}", grouped(number), quoted(kind))).collect();
    if cells.len() > MOST_TYPES {
        let rest = cells.drain(MOST_TYPES..).len();
        cells.push(format!("and {} in `--json`", counted(rest, "more type")));
    }
    let separator = if structure.sites == "pins" { format!("\n{}", entry("", "")) } else { ", ".to_owned() };
    lines.push(entry("cells", if cells.is_empty() { "none".to_owned() } else { cells.join(&separator) }));
    let kinds = [
        ("scan cells", structure.scan_cells),
        ("latches", structure.latches),
        ("clock gates", structure.clock_gates),
        ("black boxes", structure.black_boxes),
        ("physical cells", structure.physical_cells),
        ("3-state nets", structure.three_state_nets),
    ];
    lines
        .extend(kinds.into_iter().filter(|&(_, number)| number > 0).map(|(kind, number)| entry(kind, grouped(number))));
    lines.extend(structure.setup.iter().flat_map(|pin_constraints| scan_setup(summary, pin_constraints)));
    lines.push(entry("fault sites", if structure.sites == "pins" { "pins and ports" } else { "stems and branches" }));
    lines.push(entry("depth", counted(structure.depth, "gate")));
    lines.push(entry(
        "faults",
        format!("{}, collapsed to {}", grouped(summary.faults.total), grouped(summary.collapsed.total)),
    ));
    lines.extend(losses(summary));
    lines.push(entry("circuit hash", &structure.circuit_hash));
    lines.push(entry(
        "problems",
        if summary.problems.is_empty() {
            "none".to_owned()
        } else {
            counted(Problem::total(&summary.problems), "warning")
        },
    ));
    lines
}

/// The total of the lost faults, and a line for each cause.
fn losses(summary: &Summary) -> Vec<String> {
    let Some(losses) = summary.losses.as_ref().filter(|losses| losses.is_telling()) else { return Vec::new() };
    let share = |faults: usize| percent(faults, summary.faults.total);
    let (about, caveat) = if losses.estimated { ("about ", "; a search mostly finds more") } else { ("", "") };
    let (all, lost) = (grouped(summary.faults.total), grouped(losses.faults));
    let total = format!("{:>10.2}%  {about}{lost} of the {all} faults{caveat}", share(losses.faults));
    let cause = |loss: &Loss| {
        entry("", format!("{:>10.2}%  {} to {}", share(loss.faults), grouped(loss.faults), loss.description()))
    };
    std::iter::once(entry("coverage lost", total)).chain(losses.causes.iter().map(cause)).collect()
}

fn scan_setup(summary: &Summary, pin_constraints: &Duties) -> Vec<String> {
    let Duties { clocks, resets, hold, shift, capture, joined, constants } = pin_constraints;
    let chains = summary
        .chains
        .iter()
        .map(|own| format!("{} -> {}, {}", quoted(&own.input), quoted(&own.output), counted(own.length, "cell")));
    let mut lines = listing("chains", &chains.collect::<Vec<String>>(), "`--json`");
    let lists = [
        ("clocks", clocks, " off at "),
        ("resets", resets, " off at "),
        ("held", hold, "="),
        ("in shift", shift, "="),
        ("in capture", capture, "="),
        ("after init", constants, "="),
    ];
    for (label, ports, joint) in lists {
        let names: Vec<String> = ports.iter().map(|(name, level)| format!("{}{joint}{level}", quoted(name))).collect();
        lines.extend(listing(label, &names, "`--json`"));
    }
    let pairs: Vec<String> =
        joined.iter().map(|[a, b]| format!("{} and {}, since a path joins them", quoted(a), quoted(b))).collect();
    lines.extend(listing("pulse apart", &pairs, "`--json`"));
    lines
}

fn justify(summary: &Summary, justified: &Justified) -> Vec<String> {
    let values: Vec<String> =
        justified.lines.iter().map(|line| format!("{}={}", quoted(&line.line), line.value)).collect();
    let rank = if justified.minimum { "the minimum" } else { "which may not be the minimum" };
    let bits = format!("{} of {}, {rank}", summary.specified_bits.unwrap_or(0), justified.cube.len());
    vec![entry("cube", &justified.cube), entry("gives", values.join(" ")), entry("specified bits", bits)]
}

fn explain(explanation: &Explanation) -> Vec<String> {
    let Explanation { site, stuck_at, class, .. } = explanation;
    let mut lines = vec![format!("{site} stuck at {stuck_at}: {class}"), String::new()];
    if let (Some(cube), Some(observed_at)) = (&explanation.cube, &explanation.observed_at) {
        let inputs: Vec<String> = explanation.inputs.iter().map(|(name, value)| format!("{name}={value}")).collect();
        lines.push(entry("test cube", cube));
        lines.push(entry(
            "sets",
            if inputs.is_empty() { "nothing: every pattern is a test".to_owned() } else { inputs.join(" ") },
        ));
        lines.push(entry("path", "good/faulty"));
        lines.extend(
            explanation.path.iter().map(|step| entry("", format!("{}/{}  {}", step.good, step.faulty, step.site))),
        );
        lines.push(entry("observed at", observed_at));
    }
    if let (Some(sequence), Some(observed_at)) = (&explanation.sequence, &explanation.observed_at) {
        lines.extend(
            sequence.iter().zip(1..).map(|(inputs, cycle): (&String, usize)| entry(&format!("cycle {cycle}"), inputs)),
        );
        lines.push(entry("observed at", format!("{observed_at}, in the last cycle")));
    }
    lines.extend(why(explanation.verdict).map(|why| entry("why", why)));
    lines.push(entry("representative", &explanation.representative));
    lines
}
