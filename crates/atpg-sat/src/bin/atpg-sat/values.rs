//! How the values of options are spelled.

use atpg_sat::Simd;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use std::time::Duration;

/// No cluster has more jobs.
const MOST_SHARDS: usize = 1_000_000;

/// Names for the values of a library type, which is kept free of clap's traits.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(choices.iter().map(|(name, _)| PossibleValue::new(name)));
    names.try_map(|given: String| {
        choices.iter().find(|(name, _)| *name == given).map(|&(_, value)| value).ok_or("no such value")
    })
}

pub(crate) fn hold(text: &str) -> Result<(String, bool), &'static str> {
    match text.rsplit_once('=') {
        Some((port, value @ ("0" | "1"))) => Ok((atpg_sat::unquoted(port), value == "1")),
        _ => Err("expected a port and its value, as in `reset=0`"),
    }
}

pub(crate) fn fault_kind(text: &str) -> Result<String, &'static str> {
    let is_binary = !text.is_empty() && text.bytes().all(|digit| matches!(digit, b'0' | b'1'));
    let is_transition = ["str", "stf"].iter().any(|kind| kind.eq_ignore_ascii_case(text));
    (is_binary || is_transition)
        .then(|| text.to_owned())
        .ok_or("expected 0 or 1, `str` or `stf`, or for a cell-aware fault a row of them")
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

pub(crate) fn percentage(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').unwrap_or(text).parse::<f64>().ok();
    number.filter(|number| (0.0..=100.0).contains(number)).ok_or("expected a percentage from 0 to 100")
}

pub(crate) fn positive_percentage(text: &str) -> Result<f64, &'static str> {
    percentage(text).ok().filter(|&number| number > 0.0).ok_or("expected a percentage above 0, up to 100")
}

pub(crate) fn instruction_set(text: &str) -> Result<Simd, String> {
    let sets = Simd::available();
    let names: Vec<&str> = sets.iter().map(|set| set.name()).collect();
    sets.iter()
        .copied()
        .find(|set| set.name() == text)
        .ok_or_else(|| format!("this processor has {}", names.join(", ")))
}

/// Part K, from 1, of N.
pub(crate) fn shard(text: &str) -> Result<(usize, usize), String> {
    let parts =
        text.split_once('/').and_then(|(part, all)| Some((part.trim().parse().ok()?, all.trim().parse().ok()?)));
    let is_valid = |&(part, all): &(usize, usize)| (1..=all).contains(&part) && all <= MOST_SHARDS;
    parts.filter(is_valid).ok_or_else(|| "write K/N with K from 1 to N, such as 2/8".to_owned())
}
