//! The summary for people.

use super::summary::{Explanation, Size, Structure, Summary, rows};
use atpg_sat_netlist::{Limit, Proof, Verdict, push_name};

pub(super) fn render(summary: &Summary) -> String {
    let mut lines = match (&summary.explanation, &summary.structure) {
        (Some(explanation), _) => explain(explanation),
        (_, Some(structure)) => check(summary, structure),
        _ => coverage(summary),
    };
    if !summary.written.is_empty() {
        lines.push(entry("wrote", summary.written.join(", ")));
    }
    lines.join("\n") + "\n"
}

/// A number with its thousands set apart.
fn grouped(number: usize) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

fn counted(number: usize, thing: &str) -> String {
    format!("{} {thing}{}", grouped(number), if number == 1 { "" } else { "s" })
}

fn entry(label: &str, value: impl std::fmt::Display) -> String {
    format!("  {label:<16}{value}")
}

fn heading(size: &Size) -> Vec<String> {
    let mut title = String::new();
    push_name(&mut title, &size.name);
    let parts =
        [(size.inputs, "input"), (size.outputs, "output"), (size.flip_flops, "flip-flop"), (size.gates, "gate")];
    let mut lines = vec![format!("{title}: {}", parts.map(|(number, thing)| counted(number, thing)).join(", "))];
    if size.flip_flops > 0 {
        lines.push("Coverage assumes full scan: every flip-flop is set and read directly.".to_owned());
    }
    lines.push(String::new());
    lines
}

fn coverage(summary: &Summary) -> Vec<String> {
    let mut lines = heading(&summary.circuit);
    lines.push(entry("", format!("{:>11}{:>11}", "faults", "collapsed")));
    let mut table: Vec<_> = rows(&summary.faults).into_iter().zip(rows(&summary.collapsed)).collect();
    table.rotate_left(1);
    let always: &[&str] =
        if summary.mismatches.is_some() { &["detected", "undetected"] } else { &["detected", "redundant", "aborted"] };
    for ((class, faults), (_, collapsed)) in
        table.into_iter().filter(|((class, faults), _)| *faults > 0 || always.contains(class))
    {
        lines.push(entry(class, format!("{:>11}{:>11}", grouped(faults), grouped(collapsed))));
    }
    lines.push(String::new());
    lines.push(entry(
        "test coverage",
        format!("{:>10.2}%  detected, of the faults not proved redundant", summary.test_coverage),
    ));
    lines.push(entry("fault coverage", format!("{:>10.2}%  detected, of all faults", summary.fault_coverage)));
    lines.push(entry("efficiency", format!("{:>10.2}%  detected, or proved to have no test", summary.efficiency)));
    if let (Some(level), Some(process_yield)) = (summary.defect_level, summary.process_yield) {
        lines.push(entry(
            "defect level",
            format!("{:>11.1}  bad chips per million passed, at {process_yield}% yield", level * 1e6),
        ));
    }
    lines.push(entry("patterns", format!("{:>11}", grouped(summary.patterns))));
    if let Some(mismatches) = summary.mismatches {
        lines.push(entry("mismatches", format!("{:>11}", grouped(mismatches as usize))));
    }
    lines.push(entry("seconds", format!("{:>11.3}", summary.seconds.as_secs_f64())));
    lines
}

fn check(summary: &Summary, structure: &Structure) -> Vec<String> {
    let mut lines = heading(&summary.circuit);
    let cells: Vec<String> =
        structure.cells.iter().map(|(kind, &number)| format!("{} {kind}", grouped(number))).collect();
    lines.push(entry("cells", if cells.is_empty() { "none".to_owned() } else { cells.join(", ") }));
    lines.push(entry("depth", counted(structure.depth, "gate")));
    lines.push(entry(
        "faults",
        format!("{}, collapsed to {}", grouped(summary.faults.total), grouped(summary.collapsed.total)),
    ));
    lines.push(entry("circuit hash", &structure.circuit_hash));
    lines.push(entry(
        "problems",
        if summary.problems.is_empty() { "none".to_owned() } else { counted(summary.problems.len(), "warning") },
    ));
    lines
}

fn explain(explanation: &Explanation) -> Vec<String> {
    let Explanation { site, stuck_at, class, .. } = explanation;
    let mut lines = vec![format!("{site} stuck at {stuck_at}: {class}"), String::new()];
    if let (Some(cube), Some(observed_at)) = (&explanation.cube, &explanation.observed_at) {
        let inputs: Vec<String> =
            explanation.inputs.iter().map(|(name, value)| format!("{name}={}", u8::from(*value))).collect();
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
    let why = match explanation.verdict {
        Verdict::Detected(_) | Verdict::Undetected => None,
        Verdict::Redundant(Proof::Unobservable) => Some("no path leads from it to an output or a flip-flop"),
        Verdict::Redundant(Proof::Search) => {
            Some("PODEM ruled out every input: none both excites it and carries the effect to an output")
        }
        Verdict::Redundant(Proof::Sat) => {
            Some("its miter is unsatisfiable: no input both excites it and carries the effect to an output")
        }
        Verdict::Untestable(_) => Some("no test exists under this set-up"),
        Verdict::Aborted(Limit::Backtracks) => {
            Some("the search reached its limit; raise `--backtracks`, or use `--engine auto`")
        }
        Verdict::Aborted(Limit::Conflicts) => Some("the solver reached its limit; raise `--conflicts`"),
        Verdict::Aborted(Limit::Solver) => Some("the solver stopped without an answer; try another `--solver`"),
    };
    lines.extend(why.map(|why| entry("why", why)));
    lines.push(entry("representative", &explanation.representative));
    lines
}
