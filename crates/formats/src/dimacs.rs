//! DIMACS CNF, and LRAT proofs as text.

use atpg_sat_netlist::{Cnf, Literal};

/// About the text of one literal. It tells how much room to make.
const BYTES_PER_LITERAL: usize = 5;

fn push_number(text: &mut Vec<u8>, number: impl itoa::Integer, end: u8) {
    text.extend(itoa::Buffer::new().format(number).as_bytes());
    text.push(end);
}

/// A formula. Each comment is one line.
pub fn formula(comments: &[String], cnf: &Cnf) -> Vec<u8> {
    let head: String = comments.iter().flat_map(|comment| ["c ", comment, "\n"]).collect();
    let mut text = format!("{head}p cnf {} {}\n", cnf.variables(), cnf.clauses().count()).into_bytes();
    text.reserve(BYTES_PER_LITERAL * cnf.literals().len());
    cnf.literals().iter().for_each(|&literal| push_number(&mut text, literal, if literal == 0 { b'\n' } else { b' ' }));
    text
}

/// A proof that refutes a formula. A step is a clause with its hints.
pub fn proof(cnf: &Cnf, steps: &[(Vec<Literal>, Vec<usize>)]) -> Vec<u8> {
    let mut text = Vec::new();
    for (number, (clause, hints)) in (cnf.clauses().count() + 1..).zip(steps) {
        push_number(&mut text, number, b' ');
        clause.iter().chain(&[0]).for_each(|&literal| push_number(&mut text, literal, b' '));
        hints.iter().for_each(|&hint| push_number(&mut text, hint, b' '));
        text.extend(b"0\n");
    }
    text
}
