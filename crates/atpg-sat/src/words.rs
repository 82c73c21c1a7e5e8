//! Numbers, names and labelled lines, as every summary for people has them.

use atpg_sat_netlist::{Design, ResponseColumn, push_name, take_quoted};

/// A number with its thousands set apart.
pub(crate) fn grouped(number: usize) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

pub(crate) fn counted(number: usize, thing: &str) -> String {
    format!("{} {thing}{}", grouped(number), if number == 1 { "" } else { "s" })
}

pub(crate) fn entry(label: &str, value: impl std::fmt::Display) -> String {
    format!("  {label:<16}{value}")
}

pub(crate) fn figure(label: &str, number: usize, meaning: &str) -> String {
    entry(label, format!("{:>11}  {meaning}", grouped(number)).trim_end())
}

/// The first few names, one on each line.
pub(crate) fn listing(label: &str, names: &[String], rest: &str) -> Vec<String> {
    const MOST_NAMED: usize = 10;
    let more = (names.len() > MOST_NAMED).then(|| format!("and {} more in {rest}", grouped(names.len() - MOST_NAMED)));
    let labels = std::iter::once(label).chain(std::iter::repeat(""));
    labels.zip(names.iter().take(MOST_NAMED).chain(&more)).map(|(label, name)| entry(label, name)).collect()
}

/// A response column in words.
pub(crate) fn response_name(design: &Design, column: usize) -> String {
    let [_, outputs, registers] = design.column_names();
    match design.columns().in_response(column) {
        ResponseColumn::Output(output) => format!("output {}", quoted(outputs[output])),
        ResponseColumn::Register(register) => format!("flip-flop {}", quoted(registers[register])),
    }
}

/// The last line, if any file was written.
pub(crate) fn wrote(files: &[String]) -> String {
    if files.is_empty() { String::new() } else { entry("wrote", files.join(", ")) + "\n" }
}

/// A name as one word.
pub(crate) fn quoted(name: &str) -> String {
    let mut word = String::new();
    push_name(&mut word, name);
    word
}

/// The name that a word stands for. Files and summaries put a name in quotes if it has spaces or the like.
pub fn unquoted(word: &str) -> String {
    take_quoted(word).map_or_else(|| word.to_owned(), |(name, _)| name)
}
