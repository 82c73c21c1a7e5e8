//! The formula that an untestable fault's certificate must hold without scan, as `docs/certificates.md` defines it.

use crate::formula::{Formula, Value};
use crate::graph::{Leaf, Operator};
use crate::sequences::Sequencer;
use atpg_sat_netlist::{Cnf, DesignFault, Invariant, Literal, Logic, Pairs};
use smallvec::SmallVec;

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
            .map(|cube| cube.iter().flat_map(|&(register, value)| facts(good[register], value.into())).collect()),
    );
    all
}

fn check_start(invariant: &Invariant, registers: usize) -> Result<(), &'static str> {
    let Invariant { start, pairs, never } = invariant;
    if start.len() != registers
        || pairs.len() != registers
        || never.iter().flatten().any(|&(register, _)| register >= registers)
    {
        return Err("its invariant is for another number of flip-flops");
    }
    let is_inside = start.iter().zip(pairs).all(|(&value, pairs)| pairs.contains([value; 2]))
        && !never.iter().any(|cube| cube.iter().all(|&(register, value)| start[register] == value.into()));
    if is_inside { Ok(()) } else { Err("its invariant does not hold at its start") }
}

/// The formula that is unsatisfiable just if no cycle leaves an invariant or shows the fault; or why
/// that would prove nothing. The invariant has its flip-flops in the order of their names.
pub(crate) fn induction_formula(
    sequencer: &Sequencer,
    fault: DesignFault,
    invariant: &Invariant,
) -> Result<Cnf, &'static str> {
    let (Sequencer { design, cycle, positions, .. }, mut formula) = (sequencer, Formula::new());
    check_start(invariant, positions.len())?;
    let (cnf, mut states) = (&mut formula.0, [Vec::new(), Vec::new()]);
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
        let good = fresh(0);
        states[0].push(good);
        states[1].push(if pairs.is_alike() { good } else { fresh(1) });
    }
    for breach in breaches(invariant, [&states[0], &states[1]]) {
        cnf.add_distinct(breach.into_iter().map(|fact| -fact));
    }

    // The two circuits share what the fault leaves alone.
    let (forced, mut values) = (cycle.forced(design, fault), Vec::<[Value; 2]>::new());
    for (id, node) in cycle.graph.nodes.iter().enumerate() {
        let operands: [SmallVec<[Value; 4]>; 2] =
            [0, 1].map(|side| Formula::operands(node, |source| values[source][side]));
        values.push(match node.operator {
            Operator::Leaf(leaf @ (Leaf::State(_) | Leaf::Earlier(_))) => {
                [0, 1].map(|side| states[side][positions[&leaf]])
            }
            Operator::Leaf(Leaf::Column(_) | Leaf::Pulse(_)) => [formula.free(); 2],
            Operator::Leaf(_) => [Value::X; 2],
            operator => {
                let good = formula.gate(operator, &operands[0]);
                let stuck = forced.iter().find(|forced| forced.0 == id).map(|&(_, value)| Value::constant(value));
                [
                    good,
                    stuck.unwrap_or_else(|| {
                        if operands[0] == operands[1] { good } else { formula.gate(operator, &operands[1]) }
                    }),
                ]
            }
        });
    }
    let [good, faulty] = [0, 1]
        .map(|side| cycle.graph.outputs.iter().map(|edge| edge.of(values[edge.node()][side])).collect::<Vec<Value>>());
    let mut outputs: Vec<usize> =
        (0..design.outputs().len()).filter(|&output| good[output] != faulty[output]).collect();
    outputs.sort_by_key(|&output| design.output_name(output));
    let mut failures: Vec<Literal> =
        outputs.into_iter().map(|output| formula.difference(good[output], faulty[output])).collect();
    let Formula(mut cnf) = formula;
    for breach in breaches(invariant, [&good, &faulty].map(|response| &response[design.outputs().len()..])) {
        let flag = cnf.add_variable();
        breach.into_iter().for_each(|fact| cnf.add([-flag, fact]));
        failures.push(flag);
    }
    cnf.add(failures);
    Ok(cnf)
}
