//! A checker of text LRAT proofs.
//!
//! A step `id literals 0 hints 0` adds a clause. With its literals false, each hinted clause must
//! have one literal left, which becomes true, until one has none. A hint `-id` opens the case of a
//! clause that holds the inverse of the step's first literal. A step `id d ids 0` deletes clauses.

use atpg_sat_netlist::{Cnf, Problem};
use foldhash::{HashMap, HashSet};

/// The lines that are neither empty nor comments, each with its number.
pub(crate) fn statements(text: &str) -> impl Iterator<Item = (u32, &str)> {
    (1..).zip(text.lines().map(str::trim_ascii)).filter(|(_, line)| !line.is_empty() && !line.starts_with('c'))
}

pub(crate) fn number(word: &str) -> Result<i64, String> {
    let parsed = word.parse().ok().filter(|&number| number != i64::MIN);
    parsed.ok_or_else(|| format!("{} is not a whole number", Problem::quote(word)))
}

struct Clauses<'a> {
    /// Numbered from 1. A deleted one is `None`.
    given: Vec<Option<&'a [i32]>>,
    added: HashMap<i64, Vec<i32>>,
}

impl Clauses<'_> {
    fn get(&self, id: i64) -> Result<&[i32], String> {
        let given = usize::try_from(id - 1).ok().and_then(|position| *self.given.get(position)?);
        given.or_else(|| self.added.get(&id).map(Vec::as_slice)).ok_or_else(|| format!("there is no clause {id}"))
    }

    fn delete(&mut self, id: i64) {
        self.added.remove(&id);
        if let Some(given) = usize::try_from(id - 1).ok().and_then(|position| self.given.get_mut(position)) {
            *given = None;
        }
    }

    /// Follows hints from the true literals on, and tells whether they end in a conflict.
    fn propagate(&self, truths: &mut HashSet<i32>, hints: &[i64]) -> Result<bool, String> {
        for (position, &hint) in hints.iter().enumerate() {
            let mut open = self.get(hint)?.iter().filter(|&&literal| !truths.contains(&-literal));
            match open.next() {
                None if position + 1 == hints.len() => return Ok(true),
                None => return Err(format!("hints go on after the conflict in clause {hint}")),
                Some(&unit) if open.all(|&other| other == unit) => _ = truths.insert(unit),
                Some(_) => return Err(format!("clause {hint} has more than one literal left")),
            }
        }
        Ok(false)
    }

    fn check_step(&self, clause: &[i32], hints: &[i64], truths: &mut HashSet<i32>) -> Result<(), String> {
        let (shared, cases) = hints.split_at(hints.iter().position(|&hint| hint < 0).unwrap_or(hints.len()));
        truths.clear();
        if assume_false(truths, clause.iter().copied()) || self.propagate(truths, shared)? {
            return Ok(());
        }
        let no_conflict = || "the hints end without a conflict".to_owned();
        let pivot = *clause.first().ok_or_else(no_conflict)?;
        let cases: HashMap<i64, &[i64]> =
            cases.chunk_by(|_, &next| next > 0).map(|case| (-case[0], &case[1..])).collect();
        let given = (1..).zip(&self.given).filter_map(|(id, clause)| Some((id, (*clause)?)));
        let all = given.chain(self.added.iter().map(|(&id, clause)| (id, &clause[..])));
        for (id, other) in all.filter(|(_, other)| other.contains(&-pivot)) {
            let (mut truths, rest) = (truths.clone(), other.iter().copied().filter(|&literal| literal != -pivot));
            if !assume_false(&mut truths, rest) && !self.propagate(&mut truths, cases.get(&id).unwrap_or(&&[][..]))? {
                return Err(no_conflict());
            }
        }
        Ok(())
    }
}

/// Tells whether one of the literals was true.
fn assume_false(truths: &mut HashSet<i32>, mut literals: impl Iterator<Item = i32>) -> bool {
    literals.any(|literal| {
        truths.insert(-literal);
        truths.contains(&literal)
    })
}

/// The numbers up to the next 0.
fn list<'t>(words: &mut impl Iterator<Item = &'t str>) -> Result<Vec<i64>, String> {
    let mut numbers = Vec::new();
    loop {
        match number(words.next().ok_or("a list does not end in 0")?)? {
            0 => return Ok(numbers),
            other => numbers.push(other),
        }
    }
}

/// Checks every step, and that one of them adds the empty clause. An error has its line.
pub(crate) fn check_proof(formula: &Cnf, proof: &str) -> Result<(), (u32, String)> {
    let mut clauses = Clauses { given: formula.clauses().map(Some).collect(), added: HashMap::default() };
    let (mut truths, mut latest, mut is_refuted, mut last) = (HashSet::default(), clauses.given.len() as i64, false, 1);
    let mut step = |text: &str| {
        let mut words = text.split_ascii_whitespace().peekable();
        let id = number(words.next().unwrap_or_default())?;
        if words.next_if_eq(&"d").is_some() {
            list(&mut words)?.into_iter().for_each(|id| clauses.delete(id));
        } else {
            if std::mem::replace(&mut latest, id) >= id {
                return Err(format!("the number {id} is not above those of the earlier clauses"));
            }
            let literal = |number: i64| i32::try_from(number).ok().filter(|&literal| literal != i32::MIN);
            let clause: Option<Vec<i32>> = list(&mut words)?.into_iter().map(literal).collect();
            let clause = clause.ok_or("a literal is too large")?;
            clauses.check_step(&clause, &list(&mut words)?, &mut truths)?;
            is_refuted |= clause.is_empty();
            clauses.added.insert(id, clause);
        }
        words.next().map_or(Ok(()), |_| Err("the line goes on after its last 0".to_owned()))
    };
    for (line, text) in statements(proof) {
        last = line;
        step(text).map_err(|cause| (line, cause))?;
    }
    if is_refuted { Ok(()) } else { Err((last, "the proof ends without the empty clause".to_owned())) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formula(clauses: &[&[i32]]) -> Cnf {
        let mut cnf = Cnf::default();
        clauses.iter().for_each(|clause| cnf.add(clause.iter().copied()));
        cnf
    }

    const SQUARE: &[&[i32]] = &[&[1, 2], &[-1, 2], &[1, -2], &[-1, -2]];

    #[test]
    fn steps_by_propagation_by_cases_and_deletions_are_accepted() {
        for proof in [
            "5 2 0 1 2 0\n6 0 5 3 4 0\n",
            "c a comment\r\n5 2 0 1 2 0\r\n5 d 1 2 0\r\n\r\n9 0 5 3 4 0",
            "5 3 1 0 0\n6 -3 2 0 -5 1 0\n7 2 0 1 2 0\n8 0 7 3 4 0\n",
        ] {
            assert_eq!(check_proof(&formula(SQUARE), proof), Ok(()), "{proof}");
        }
    }

    #[test]
    fn each_wrong_step_is_refused_on_its_line() {
        for (proof, line, cause) in [
            ("", 1, "without the empty clause"),
            ("5 2 0 1 2 0\n", 1, "without the empty clause"),
            ("5 0 0\n", 1, "without a conflict"),
            ("5 2 0 1 0\n", 1, "without a conflict"),
            ("5 0 1 0\n", 1, "more than one literal"),
            ("5 2 0 1 2 3 0\n", 1, "go on after"),
            ("5 2 0 1 2 0\n5 d 3 0\n6 0 5 3 4 0\n", 3, "no clause 3"),
            ("5 2 0 5 0\n", 1, "no clause 5"),
            ("4 2 0 1 2 0\n", 1, "not above"),
            ("5 3 0 0\n6 -3 0 0\n7 0 5 6 0\n", 2, "without a conflict"),
            ("5 2 0 1 2\n", 1, "does not end in 0"),
            ("5 2 0 1 2 0 7\n", 1, "after its last 0"),
            ("5 4294967298 0 1 2 0\n", 1, "too large"),
            ("5 2 0 -9223372036854775808 0\n", 1, "whole number"),
        ] {
            let (at, message) = check_proof(&formula(SQUARE), proof).unwrap_err();
            assert!(at == line && message.contains(cause), "{proof}: {at}: {message}");
        }
    }

    #[test]
    fn a_step_that_would_make_a_satisfiable_formula_unsatisfiable_is_refused() {
        let satisfiable = formula(&SQUARE[..3]);
        assert!(check_proof(&satisfiable, "4 -1 -2 0 -1 -3 0\n5 2 0 1 2 0\n6 0 5 3 4 0\n").is_err());
    }
}
