//! The formula that an untestable fault's certificate must hold without scan, as `docs/certificates.md` defines it.

use super::Schedule;
use crate::formula::{Formula, Value};
use crate::{Algebra, Source};
use atpg_sat_netlist::{Claim, Cnf, Invariant, Literal, Logic, NetId, Pairs, Setup, StuckAt, TruthTable};
use foldhash::HashMap;

#[derive(PartialEq, Eq, Hash)]
enum Operator {
    And,
    Xor,
    Table(TruthTable),
}

/// Encodes an operator on the same operands only once, so that the circuits share what the fault leaves alone.
struct Shared<'a> {
    formula: Formula<'a>,
    known: HashMap<(Operator, Vec<Value>), Value>,
}

impl Algebra for Shared<'_> {
    type Value = Value;

    fn constant(&mut self, value: bool) -> Value {
        self.formula.constant(value)
    }

    fn source(&mut self, source: Source) -> Value {
        self.formula.source(source)
    }

    fn net(&mut self, net: NetId) -> Value {
        self.formula.net(net)
    }

    fn and(&mut self, values: &[Value]) -> Value {
        *self.known.entry((Operator::And, values.to_vec())).or_insert_with(|| self.formula.and(values))
    }

    fn xor(&mut self, a: Value, b: Value) -> Value {
        *self.known.entry((Operator::Xor, vec![a, b])).or_insert_with(|| self.formula.xor(a, b))
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Value]) -> Value {
        *self
            .known
            .entry((Operator::Table(table.clone()), inputs.to_vec()))
            .or_insert_with(|| self.formula.table(table, inputs))
    }
}

/// Literals that are all true just if a value is this one.
fn facts(value: Value, wanted: Logic) -> Vec<Literal> {
    wanted.known().map_or(vec![-value.0, -value.1], |level| vec![if level { value.0 } else { value.1 }])
}

/// For each thing that an invariant rules out, the literals that say that two states have it.
fn breaches(invariant: &Invariant, [good, faulty]: [&[Value]; 2]) -> Vec<Vec<Literal>> {
    let mut all = Vec::new();
    for ((pairs, &good), &faulty) in invariant.pairs.iter().zip(good).zip(faulty) {
        let others = Pairs::every().filter(|&pair| !pairs.contains(pair));
        all.extend(others.map(|[a, b]| [facts(good, a), facts(faulty, b)].concat()));
    }
    all.extend(
        invariant
            .never
            .iter()
            .map(|cube| cube.iter().flat_map(|&(own, value)| facts(good[own], value.into())).collect()),
    );
    all
}

fn check_start(invariant: &Invariant, registers: usize) -> Result<(), &'static str> {
    let Invariant { start, pairs, never } = invariant;
    if start.len() != registers || pairs.len() != registers || never.iter().flatten().any(|&(own, _)| own >= registers)
    {
        return Err("its invariant is for another number of flip-flops");
    }
    let is_inside = start.iter().zip(pairs).all(|(&value, pairs)| pairs.contains([value; 2]))
        && !never.iter().any(|cube| cube.iter().all(|&(own, value)| start[own] == value.into()));
    if is_inside { Ok(()) } else { Err("its invariant does not hold at its start") }
}

/// The formula that is unsatisfiable just if no cycle leaves an invariant or shows the fault; or why
/// that would prove nothing. The invariant has its flip-flops in the order of their names.
pub fn induction_formula(
    schedule: &Schedule,
    setup: &Setup,
    fault: StuckAt,
    invariant: &Invariant,
) -> Result<Cnf, &'static str> {
    check_start(invariant, schedule.registers.len())?;
    let mut shared = Shared { formula: Formula::new(schedule.design, setup), known: HashMap::default() };
    shared.formula.begin(Claim::Untestable);
    let (cnf, mut good, mut faulty) = (&mut shared.formula.cnf, Vec::new(), Vec::new());
    for pairs in &invariant.pairs {
        let mut fresh = |side: usize| {
            let one = cnf.add_variable();
            if pairs.iter().all(|pair| pair[side] != Logic::X) {
                return Value::of(one);
            }
            let zero = cnf.add_variable();
            cnf.add([-one, -zero]);
            Value(one, zero)
        };
        let own = fresh(0);
        good.push(own);
        faulty.push(if pairs.is_alike() { own } else { fresh(1) });
    }
    breaches(invariant, [&good, &faulty])
        .into_iter()
        .for_each(|breach| cnf.add_distinct(breach.into_iter().map(|fact| -fact)));

    let [good_outputs, good] = schedule.run(&mut shared, None, &good);
    let [faulty_outputs, faulty] = schedule.run(&mut shared, Some(fault), &faulty);
    let (mut formula, mut failures) = (shared.formula, Vec::new());
    let mut outputs: Vec<(&str, Value, Value)> = (0..good_outputs.len())
        .map(|own| (schedule.design.output_name(own), good_outputs[own], faulty_outputs[own]))
        .collect();
    outputs.sort_by_key(|&(name, ..)| name);
    failures.extend(outputs.into_iter().filter(|(_, a, b)| a != b).map(|(_, a, b)| formula.difference(a, b)));
    for breach in breaches(invariant, [&good, &faulty]) {
        let flag = formula.cnf.add_variable();
        breach.into_iter().for_each(|fact| formula.cnf.add([-flag, fact]));
        failures.push(flag);
    }
    formula.cnf.add(failures);
    Ok(formula.cnf)
}
