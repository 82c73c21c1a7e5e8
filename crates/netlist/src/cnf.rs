//! Formulas in conjunctive normal form, as plain data.

/// A literal as in DIMACS: a variable from 1, negative if inverted.
pub type Literal = i32;

/// A formula.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cnf {
    variables: usize,
    literals: Vec<Literal>,
}

impl Cnf {
    /// The highest variable.
    pub fn variables(&self) -> usize {
        self.variables
    }

    /// The clauses, each ended by 0.
    pub fn literals(&self) -> &[Literal] {
        &self.literals
    }

    /// The clauses.
    pub fn clauses(&self) -> impl Iterator<Item = &[Literal]> {
        self.literals.split_inclusive(|&literal| literal == 0).map(|clause| &clause[..clause.len() - 1])
    }

    /// The next variable.
    #[inline]
    pub fn add_variable(&mut self) -> Literal {
        self.variables += 1;
        self.variables as Literal
    }

    /// Adds a clause.
    pub fn add(&mut self, clause: impl IntoIterator<Item = Literal>) {
        self.literals.extend(clause);
        self.literals.push(0);
    }

    /// Adds a clause, with each literal only where it first stands.
    pub fn add_distinct(&mut self, clause: impl IntoIterator<Item = Literal>) {
        let start = self.literals.len();
        for literal in clause {
            if !self.literals[start..].contains(&literal) {
                self.literals.push(literal);
            }
        }
        self.literals.push(0);
    }
}
