//! The clauses of a certificate's operators, as `docs/certificates.md` defines them.

use crate::{Algebra, Source};
use atpg_sat_netlist::{Claim, Cnf, Design, Literal, NetId, Setup, TruthTable};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use std::ops::Not;

pub(crate) const TRUE: Literal = 1;

/// The literals that say "surely 1" and "surely 0".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Value(pub(crate) Literal, pub(crate) Literal);

impl Value {
    pub(crate) const X: Self = Self(-TRUE, -TRUE);

    pub(crate) fn of(literal: Literal) -> Self {
        Self(literal, -literal)
    }

    fn is_binary(self) -> bool {
        self.0 == -self.1
    }
}

impl Not for Value {
    type Output = Self;
    fn not(self) -> Self {
        Self(self.1, self.0)
    }
}

#[derive(Debug)]
pub(crate) struct Formula<'a> {
    design: &'a Design,
    held: HashMap<NetId, bool>,
    pub(crate) claim: Claim,
    pub(crate) cnf: Cnf,
    sources: HashMap<Source, Literal>,
    /// The good and the faulty value of each net so far.
    pub(crate) nets: IndexVec<NetId, [Value; 2]>,
    pub(crate) is_faulty: bool,
}

impl<'a> Formula<'a> {
    pub(crate) fn new(design: &'a Design, setup: &Setup) -> Self {
        let held = design.inputs().iter().enumerate().filter_map(|(port, &net)| Some((net, setup.held(port)?)));
        Self {
            design,
            held: held.collect(),
            claim: Claim::Redundant,
            cnf: Cnf::default(),
            sources: HashMap::default(),
            nets: index_vec![[Value::of(TRUE); 2]; design.nets().len()],
            is_faulty: false,
        }
    }

    /// Starts on an empty formula.
    pub(crate) fn begin(&mut self, claim: Claim) {
        self.claim = claim;
        self.sources.clear();
        self.cnf.add_variable();
        self.cnf.add([TRUE]);
    }

    /// A new variable that says that one value is 0 and the other 1.
    pub(crate) fn difference(&mut self, good: Value, faulty: Value) -> Literal {
        let differs = self.cnf.add_variable();
        self.cnf.add_distinct([-differs, good.0, faulty.0]);
        self.cnf.add_distinct([-differs, good.1, faulty.1]);
        differs
    }

    fn all(&mut self, literals: impl ExactSizeIterator<Item = Literal> + Clone) -> Literal {
        if literals.len() <= 1 {
            return literals.last().unwrap_or(TRUE);
        }
        let output = self.cnf.add_variable();
        literals.clone().for_each(|literal| self.cnf.add_distinct([-output, literal]));
        self.cnf.add_distinct([output].into_iter().chain(literals.map(|literal| -literal)));
        output
    }

    fn any(&mut self, literals: impl ExactSizeIterator<Item = Literal> + Clone) -> Literal {
        -self.all(literals.map(|literal| -literal))
    }

    /// Whether one is surely 1 and the other surely 0.
    fn contradiction(&mut self, a: Value, b: Value) -> Literal {
        let ways = [[a.0, b.1], [a.1, b.0]].map(|way| self.all(way.into_iter()));
        self.any(ways.into_iter())
    }

    /// Whether the inputs rule out every row that has this output.
    fn excludes(&mut self, table: &TruthTable, inputs: &[Value], output: bool) -> Literal {
        let mut rows = Vec::new();
        for row in (0..table.rows().len()).filter(|&row| table.rows()[row] == output) {
            let against = |(pin, input): (usize, &Value)| if row >> pin & 1 == 1 { input.1 } else { input.0 };
            rows.push(self.any(inputs.iter().enumerate().map(against)));
        }
        self.all(rows.into_iter())
    }
}

impl Algebra for Formula<'_> {
    type Value = Value;

    fn constant(&mut self, value: bool) -> Value {
        Value::of(if value { TRUE } else { -TRUE })
    }

    fn source(&mut self, source: Source) -> Value {
        let port = |position: usize| self.design.inputs()[self.design.bidirectional()[position]];
        let held = match source {
            _ if self.claim == Claim::Redundant => None,
            Source::Pin(..) | Source::Latch(..) | Source::Unknown(..) => return Value::X,
            Source::Input(net) => self.held.get(&net).copied(),
            Source::Driven(position) => self.held.get(&port(position)).copied(),
            Source::Driving(position) => self.held.get(&port(position)).map(|_| true),
            Source::Register(_) => None,
        };
        match held {
            Some(value) => self.constant(value),
            None => Value::of(*self.sources.entry(source).or_insert_with(|| self.cnf.add_variable())),
        }
    }

    fn net(&mut self, net: NetId) -> Value {
        self.nets[net][usize::from(self.is_faulty)]
    }

    fn and(&mut self, values: &[Value]) -> Value {
        let one = self.all(values.iter().map(|value| value.0));
        let is_binary = values.iter().all(|value| value.is_binary());
        Value(one, if is_binary { -one } else { self.any(values.iter().map(|value| value.1)) })
    }

    fn xor(&mut self, a: Value, b: Value) -> Value {
        if !(a.is_binary() && b.is_binary()) {
            return Value(self.contradiction(a, b), self.contradiction(a, !b));
        }
        let (output, a, b) = (self.cnf.add_variable(), a.0, b.0);
        for clause in [[-output, a, b], [-output, -a, -b], [output, -a, b], [output, a, -b]] {
            self.cnf.add_distinct(clause);
        }
        Value::of(output)
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Value]) -> Value {
        let one = self.excludes(table, inputs, false);
        let is_binary = inputs.iter().all(|value| value.is_binary());
        Value(one, if is_binary { -one } else { self.excludes(table, inputs, true) })
    }
}
