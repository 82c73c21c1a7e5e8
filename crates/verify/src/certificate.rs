//! Checking the two files of a certificate.

use crate::lrat::check_proof;
use atpg_sat_netlist::{Cnf, Problem};

/// What is wrong with a file of a certificate, and on which line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The formula is not the fault's miter.
    Formula(u32, String),
    /// The proof does not refute it.
    Proof(u32, String),
}

/// Checks that the text of `formula` is `miter`, and that `proof` refutes it.
pub fn check_certificate(miter: &Cnf, formula: &str, proof: &str) -> Result<(), Flaw> {
    compare(miter, formula).map_err(|(line, cause)| Flaw::Formula(line, cause))?;
    check_proof(miter, proof).map_err(|(line, cause)| Flaw::Proof(line, cause))
}

/// The lines that are neither empty nor comments, each with its number.
pub(crate) fn statements(text: &str) -> impl Iterator<Item = (u32, &str)> {
    (1..).zip(text.lines().map(str::trim_ascii)).filter(|(_, line)| !line.is_empty() && !line.starts_with('c'))
}

pub(crate) fn number(word: &str) -> Result<i64, String> {
    let parsed = word.parse().ok().filter(|&number| number != i64::MIN);
    parsed.ok_or_else(|| format!("{} is not a whole number", Problem::quote(word)))
}

fn compare(miter: &Cnf, text: &str) -> Result<(), (u32, String)> {
    let mut lines = statements(text);
    let header = format!("p cnf {} {}", miter.variables(), miter.clauses().count());
    let (mut last, first) = lines.next().unwrap_or((1, ""));
    if !first.split_ascii_whitespace().eq(header.split(' ')) {
        return Err((last, format!("the miter starts with `{header}`, and this file with {}", Problem::quote(first))));
    }
    let mut expected = miter.literals().iter().map(|&literal| i64::from(literal));
    for (line, text) in lines {
        last = line;
        for word in text.split_ascii_whitespace() {
            if Some(number(word).map_err(|cause| (line, cause))?) != expected.next() {
                return Err((line, "the miter has another clause here".to_owned()));
            }
        }
    }
    expected.next().map_or(Ok(()), |_| Err((last, "the file ends before the miter does".to_owned())))
}
