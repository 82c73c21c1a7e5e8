//! State tables that describe one flip-flop or latch.

use crate::logic::recognize;
use atpg_sat_netlist::{Expr, Logic, Storage, StorageKind};

/// A table is worked out for every value of its inputs, so the work doubles with each.
const MOST_INPUTS: usize = 8;

/// The symbols of the inputs, of the present nodes and of the next ones. A row with `L/H` has become two.
type Row<'a> = [Vec<&'a str>; 3];

fn rows<'a>(table: &'a str, inputs: usize, nodes: usize) -> Result<Vec<Row<'a>>, String> {
    const SYMBOLS: [&[&str]; 3] =
        [&["L", "H", "-", "R", "F", "~R", "~F"], &["L", "H", "-"], &["L", "H", "-", "N", "X"]];
    let mut rows = Vec::new();
    for (text, half) in table.split(',').filter(|text| !text.trim().is_empty()).flat_map(|text| [(text, 0), (text, 1)])
    {
        let symbol = |both: &'a str| both.split('/').cycle().nth(half).unwrap_or_default();
        let fields: Vec<Vec<&str>> =
            text.split(':').map(|field| field.split_whitespace().map(symbol).collect()).collect();
        let is_whole = |row: &Row| {
            let mut fields = row.iter().zip([inputs, nodes, nodes]).zip(SYMBOLS);
            fields.all(|((field, length), known)| {
                field.len() == length && field.iter().all(|symbol| known.contains(symbol))
            })
        };
        let wrong = || format!("its state table cannot have the row {}", atpg_sat_netlist::Problem::quote(text.trim()));
        rows.push(Row::try_from(fields).ok().filter(is_whole).ok_or_else(wrong)?);
    }
    Ok(rows)
}

/// The next value of a node, by the first row that fits. A second node starts as the inverse of the first.
fn next(rows: &[Row], levels: usize, changed: usize, state: bool, node: usize) -> Logic {
    let fits = |symbol: &str, level: bool, has_changed: bool| match symbol {
        "L" | "H" => level == (symbol == "H"),
        "R" | "F" => has_changed && level == (symbol == "R"),
        "~R" | "~F" => !has_changed || level != (symbol == "~R"),
        _ => true,
    };
    let present = |node: usize| state == (node == 0);
    let found = rows.iter().find(|[inputs, nodes, _]| {
        inputs.iter().enumerate().all(|(pin, symbol)| fits(symbol, levels >> pin & 1 == 1, pin == changed))
            && nodes.iter().enumerate().all(|(node, symbol)| fits(symbol, present(node), false))
    });
    match found.map(|[.., next]| next[node]) {
        Some("N") => present(node).into(),
        Some(level @ ("L" | "H")) => (level == "H").into(),
        _ => Logic::X,
    }
}

/// The storage of a table whose rows are `inputs : present : next`, over these inputs. It has one node, or also its inverse.
pub(super) fn storage(table: &str, inputs: &[Expr], nodes: usize, state: &Expr) -> Result<Storage, String> {
    if inputs.len() > MOST_INPUTS {
        return Err(format!("its state table is past the limit of {MOST_INPUTS} inputs"));
    }
    let table = table.replace(['\\', '"'], " ");
    let rows = rows(&table, inputs.len(), nodes)?;
    let mut storage = match plain_latch(&rows, inputs).filter(|_| nodes == 1) {
        Some(latch) => latch,
        None => recognize(inputs, state, |levels, pin, state| next(&rows, levels, pin, state, 0))
            .map_err(|cause| format!("its state table is no flip-flop or latch, since {cause}"))?,
    };
    let cases = (0..1 << inputs.len())
        .flat_map(|levels| (0..inputs.len()).flat_map(move |pin| [(levels, pin, false), (levels, pin, true)]));
    for (levels, pin, state) in cases.filter(|_| nodes > 1) {
        let [first, second] = [0, 1].map(|node| next(&rows, levels, pin, state, node));
        if storage.controls().filter(|control| value(control, inputs, levels) == Logic::One).count() == 2 {
            storage.when_both[1] = second;
        } else if second != !first {
            return Err("the second node of its state table is not the inverse of the first".to_owned());
        }
    }
    Ok(storage)
}

fn value(expr: &Expr, inputs: &[Expr], levels: usize) -> Logic {
    let level = |pin: usize| {
        inputs.iter().position(|input| *input == Expr::Pin(pin)).map_or(Logic::X, |at| (levels >> at & 1 == 1).into())
    };
    expr.evaluate(&level, &|_| Logic::X)
}

/// The latch of a table in which the levels of the inputs alone say whether it keeps its state, and else what it takes. A
/// circuit's hash has these very expressions.
fn plain_latch(rows: &[Row], inputs: &[Expr]) -> Option<Storage> {
    let is_level = |symbol: &&str| matches!(*symbol, "L" | "H" | "-");
    rows.iter().all(|[inputs, nodes, _]| inputs.iter().all(is_level) && nodes[0] == "-").then_some(())?;
    // What each case of the inputs writes; X if it keeps the state.
    let outcome = |case: usize| match [false, true].map(|state| next(rows, case, 0, state, 0)) {
        [Logic::X, _] => None,
        [low, high] => Some(if low == high { low } else { Logic::X }),
    };
    let outcomes = (0..1 << inputs.len()).map(outcome).collect::<Option<Vec<Logic>>>()?;
    let writes = |case: usize| outcomes[case] != Logic::X;
    // The enable reads the inputs that decide whether it writes, and the data those that decide what.
    let cover = |matters: &dyn Fn(usize, usize) -> bool, is_on: &dyn Fn(usize) -> bool| {
        let cases = || 0..outcomes.len();
        let pins: Vec<usize> =
            (0..inputs.len()).filter(|pin| cases().any(|case| matters(case, case ^ 1 << pin))).collect();
        let mask: usize = pins.iter().map(|pin| 1 << pin).sum();
        let terms: std::collections::BTreeSet<usize> =
            cases().filter(|&case| is_on(case)).map(|case| case & mask).collect();
        let term =
            |case: usize| Expr::And(pins.iter().map(|&pin| inputs[pin].clone().active(case >> pin & 1 == 1)).collect());
        Expr::Or(terms.into_iter().map(term).collect())
    };
    let clock = cover(&|a, b| writes(a) != writes(b), &writes);
    let next = cover(&|a, b| outcomes[a].contradicts(outcomes[b]), &|case| outcomes[case] == Logic::One);
    let is_true_to_table = |case: usize| !writes(case) || value(&next, inputs, case) == outcomes[case];
    (0..outcomes.len()).all(is_true_to_table).then(|| Storage::new(StorageKind::Latch, clock, next))
}

/// A sum of products with each literal taken out of a term that does not need it. In three values it
/// is then known wherever one input decides, as the test pin of a clock gate does.
pub(super) fn widened(sum: &Expr) -> Option<Expr> {
    let (Expr::Or(terms), pins) = (sum, sum.pins()) else { return None };
    if pins.len() > MOST_INPUTS || sum.leaves().iter().any(|leaf| leaf.as_pin().is_none()) {
        return None;
    }
    let implies = |term: &Expr| {
        (0..1 << pins.len()).all(|case: usize| {
            let level = |pin: usize| Logic::from(case >> pins.partition_point(|&other| other < pin) & 1 == 1);
            [term, sum].map(|expr| expr.evaluate(&level, &|_| Logic::X)) != [Logic::One, Logic::Zero]
        })
    };
    let mut wide: Vec<Expr> = Vec::new();
    for term in terms {
        let mut literals = if let Expr::And(literals) = term { literals.clone() } else { vec![term.clone()] };
        for position in (0..literals.len()).rev() {
            let rest = [&literals[..position], &literals[position + 1..]].concat();
            if implies(&Expr::And(rest.clone())) {
                literals = rest;
            }
        }
        wide.extend(Some(Expr::And(literals)).filter(|term| !wide.contains(term)));
    }
    Some(Expr::Or(wide)).filter(|wide| wide != sum && wide.pins() == pins)
}
