//! DIMACS CNF.

use std::io::{self, Write};

/// Writes a formula. Each comment is one line.
pub fn write(out: &mut dyn Write, comments: &[String], variables: usize, clauses: &[&[i32]]) -> io::Result<()> {
    comments.iter().try_for_each(|comment| writeln!(out, "c {comment}"))?;
    writeln!(out, "p cnf {variables} {}", clauses.len())?;
    for clause in clauses {
        clause.iter().try_for_each(|literal| write!(out, "{literal} "))?;
        writeln!(out, "0")?;
    }
    Ok(())
}
