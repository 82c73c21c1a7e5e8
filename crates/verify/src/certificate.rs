//! Checking the two files of a certificate.

use crate::lrat::{check_proof, number, statements};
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

/// Checks that `proof` refutes the text of `formula`, whatever that stands for.
pub fn check_refutation(formula: &str, proof: &str) -> Result<(), Flaw> {
    let (mut cnf, mut clause) = (Cnf::default(), Vec::new());
    for (line, text) in statements(formula).skip(1) {
        for word in text.split_ascii_whitespace() {
            // No formula has more variables than bytes.
            let is_small = |literal: i64| {
                i32::try_from(literal).ok().filter(|literal| literal.unsigned_abs() as usize <= formula.len())
            };
            match number(word).and_then(|literal| is_small(literal).ok_or("there is no such variable".to_owned())) {
                Ok(0) => cnf.add(clause.drain(..)),
                Ok(literal) => {
                    (cnf.variables() as i32..literal.abs()).for_each(|_| _ = cnf.add_variable());
                    clause.push(literal);
                }
                Err(cause) => return Err(Flaw::Formula(line, cause)),
            }
        }
    }
    check_certificate(&cnf, formula, proof)
}

fn compare(miter: &Cnf, text: &str) -> Result<(), (u32, String)> {
    let mut lines = statements(text);
    let header = format!("p cnf {} {}", miter.variables(), miter.clauses().count());
    let (mut last, first) = lines.next().unwrap_or((1, ""));
    if !first.split_ascii_whitespace().eq(header.split(' ')) {
        return Err((last, format!("the miter starts with `{header}`, and this file with {}", Problem::quote(first))));
    }
    let mut expected = miter.literals().iter().map(|&literal| i64::from(literal));
    // Lines matter only for comments among the clauses, and to tell where a difference is.
    let clauses = &text[first.as_ptr().addr() - text.as_ptr().addr() + first.len()..];
    if clauses.split_ascii_whitespace().map(|word| word.parse().ok()).eq(expected.clone().map(Some)) {
        return Ok(());
    }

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
