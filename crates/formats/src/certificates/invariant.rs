//! An induction's invariant, as comment lines of its formula.

use crate::Source;
use atpg_sat_netlist::{Invariant, Logic, Pairs, Problem};

/// The lines, without their `c`. Flip-flops count from 1, and a negative one is 0.
pub(super) fn lines(invariant: &Invariant) -> Vec<String> {
    let spell = |pairs: &Pairs| {
        pairs.iter().map(|pair| String::from_iter(pair.map(Logic::symbol))).collect::<Vec<String>>().join(",")
    };
    let fact = |&(flip_flop, value): &(usize, bool)| format!("{}{}", if value { "" } else { "-" }, flip_flop + 1);
    let mut lines = vec![
        format!("start: {}", invariant.start.iter().map(|value| value.symbol()).collect::<String>()),
        format!("pairs: {}", invariant.pairs.iter().map(spell).collect::<Vec<String>>().join(" ")),
    ];
    lines.extend(
        invariant
            .never
            .iter()
            .map(|cube| format!("never: {}", cube.iter().map(fact).collect::<Vec<String>>().join(" "))),
    );
    lines
}

fn values(word: &str) -> Option<Vec<Logic>> {
    word.chars()
        .map(|symbol| Pairs::VALUES.into_iter().find(|value| value.symbol() == symbol.to_ascii_uppercase()))
        .collect()
}

/// The invariant that a formula states. Nothing says that it fits the circuit.
pub fn read_invariant(formula: &Source) -> Result<Invariant, Problem> {
    let mut invariant = Invariant::default();
    for (number, line) in formula.lines() {
        let Some((key, text)) = line.strip_prefix('c').and_then(|comment| comment.split_once(':')) else { continue };
        let pairs = |word: &str| word.split(',').map(|pair| values(pair)?.try_into().ok()).collect::<Option<Pairs>>();
        let fact = |word: &str| {
            Some((word.trim_start_matches('-').parse::<usize>().ok()?.checked_sub(1)?, !word.starts_with('-')))
        };
        let read = match key.trim() {
            "start" => values(text.trim()).map(|start| invariant.start = start),
            "pairs" => text.split_whitespace().map(pairs).collect::<Option<_>>().map(|pairs| invariant.pairs = pairs),
            "never" => text.split_whitespace().map(fact).collect::<Option<_>>().map(|cube| invariant.never.push(cube)),
            _ => Some(()),
        };
        read.ok_or_else(|| {
            let message = format!("the invariant's `{}` is not readable", key.trim());
            Problem::error("wrong-formula", message, "`--proofs` writes the certificates anew")
                .at(number)
                .in_file(&formula.name)
        })?;
    }
    Ok(invariant)
}
